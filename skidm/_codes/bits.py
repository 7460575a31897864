"""Columns of few levels as one bit a row and level, for counts of many pairs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices
from .._columns.levels import offsets_of
from .._workers import Workers, split_evenly
from . import _kernels

# A word covers 64 rows for one pair of levels, so bits pay while the pairs are few.
_MOST_LEVELS = 16
_MOST_PAIRS = 100
_WORDS_A_TASK = 2**17


class Bits:
    """The bit planes of those columns that have few levels."""

    def __init__(
        self, codes_of: Callable[[int], NDArray[Any]], sizes: Indices, workers: Workers
    ) -> None:
        n_words = -(-len(codes_of(0)) // 64)
        self._sizes = np.where(sizes <= _MOST_LEVELS, sizes, 0)
        self._offsets = offsets_of(self._sizes)
        self._planes = np.empty((self._offsets[-1], n_words), np.uint64)

        def pack(columns: Indices) -> None:
            codes = np.array([codes_of(j) for j in columns], np.uint8)
            at = slice(self._offsets[columns[0]], self._offsets[columns[-1] + 1])
            _kernels.pack_bits(codes, self._sizes[columns], self._planes[at])

        packed = self._sizes.nonzero()[0]
        runs = split_evenly(self._sizes[packed] * n_words, _WORDS_A_TASK, workers.count)
        workers.map(pack, [packed[run] for run in runs])
        self._totals = _kernels.count_set_bits(self._planes)

    def cross(self, columns: Indices, given: tuple[int, ...]) -> Floats | None:
        """Count as `Encoded.cross` does, or give None if bits would be slower."""
        sizes, planes = self._sizes[columns], [self._planes_of(j) for j in given]
        height, width = sizes.sum(), int(np.prod([len(each) for each in planes]))
        if not (width and sizes.all()) or width * height > _MOST_PAIRS * len(columns):
            return None
        factor = planes[0] if len(planes) == 1 else planes[0][:, None] & planes[1]
        out = np.empty((height, width))
        _kernels.count_bits(
            self._planes,
            self._offsets,
            columns,
            factor.reshape(width, -1),
            self._totals,
            out,
        )
        return out

    def _planes_of(self, column: int) -> NDArray[np.uint64]:
        return self._planes[self._offsets[column] : self._offsets[column + 1]]
