"""Columns of few levels as one bit a row and level, for counts of many pairs."""

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices
from .._columns.levels import Levels, offsets_of
from .._workers import Workers, split_evenly
from . import _kernels
from .codes import CodeTable, Partner

# A word covers 64 rows for one pair of levels, so bits pay while the pairs are few.
_MOST_LEVELS = 16
_MOST_PAIRS = 100
_WORDS_A_TASK = 2**17


class Bits:
    """The bit planes of those columns of X, and of y, that have few levels."""

    def __init__(
        self, codes: CodeTable, target: Partner, levels: Levels, workers: Workers
    ) -> None:
        n_words = -(-len(target.codes) // 64)
        self._sizes = np.where(levels.sizes <= _MOST_LEVELS, levels.sizes, 0)
        self._offsets = offsets_of(self._sizes)
        self._planes = np.empty((self._offsets[-1], n_words), np.uint64)

        def pack(columns: Indices) -> None:
            own = [codes.column(j) if j < len(codes) else target.codes for j in columns]
            at = slice(self._offsets[columns[0]], self._offsets[columns[-1] + 1])
            _kernels.pack_bits(
                np.array(own, np.uint8), self._sizes[columns], self._planes[at]
            )

        packed = self._sizes.nonzero()[0]
        runs = split_evenly(self._sizes[packed] * n_words, _WORDS_A_TASK, workers.count)
        workers.map(pack, [packed[run] for run in runs])
        self._totals = _kernels.count_set_bits(self._planes)

    def cross(self, given: int, columns: Indices, with_target: bool) -> Floats | None:
        """Count as `Encoded.cross` does, or give None if bits would be slower."""
        sizes, partner = self._sizes[columns], self._planes_of(given)
        target = self._planes_of(len(self._sizes) - 1)
        height, width = sizes.sum(), len(partner) * (len(target) if with_target else 1)
        if not (width and sizes.all()) or width * height > _MOST_PAIRS * len(columns):
            return None
        if with_target:
            partner = (partner[:, None] & target).reshape(width, -1)
        out = np.empty((height, width))
        _kernels.count_bits(
            self._planes, self._offsets, columns, partner, self._totals, out
        )
        return out

    def _planes_of(self, column: int) -> NDArray[np.uint64]:
        return self._planes[self._offsets[column] : self._offsets[column + 1]]
