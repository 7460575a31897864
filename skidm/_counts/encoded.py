"""Count pairs and triples of columns whose codes are held in memory."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices
from .._codes.bits import Bits
from .._codes.codes import Codes, DenseCodes, Factor
from .._columns.levels import Levels, offsets_of
from .._workers import Workers, split_evenly

# With fewer rows, packing bits takes longer than it saves.
_ROWS_FOR_BITS = 1000
_CELLS_A_TASK = 2**25


class EncodedBatch:
    """The codes of all columns of a batch, the targets included."""

    reads_everything = False

    def __init__(
        self, levels: Levels, pieces: list[Codes], weights: Floats | None
    ) -> None:
        self.levels, self._sizes, self._weights = levels, levels.sizes, weights
        self._pieces: list[Codes] = []
        for _, run in groupby(pieces, lambda each: (type(each), each.values.dtype)):
            self._pieces += _join_dense(list(run))
        self._starts = offsets_of(np.array([len(each.sizes) for each in self._pieces]))
        self._bits: Bits | None = None

    def with_bits(self, workers: Workers) -> "EncodedBatch":
        """Prepare for many counts, where bit planes can serve them."""
        is_dense = all(isinstance(piece, DenseCodes) for piece in self._pieces)
        if is_dense and self._weights is None and len(self.column(0)) >= _ROWS_FOR_BITS:
            self._bits = Bits(self.column, self._sizes, workers)
        return self

    def column(self, j: int) -> NDArray[Any]:
        """Return the codes of one column."""
        piece = int(self._starts.searchsorted(j, side="right")) - 1
        return self._pieces[piece].column(j - self._starts[piece])

    def cross(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[Floats]:
        """Count some columns against each given column, or pair of columns."""
        return [self._cross(columns, given) for given in givens]

    def count_pairs(self, workers: Workers) -> list[Floats]:
        """Count each column against all columns before it."""
        columns = np.arange(1, len(self.levels))

        def count(run: slice) -> list[Floats]:
            return [self._cross(np.arange(j), (j,)) for j in columns[run]]

        cells = columns * float(len(self.column(0)))
        runs = split_evenly(cells, _CELLS_A_TASK, workers.count)
        return [
            each for run in workers.map(count, runs, "Counting pairs") for each in run
        ]

    def _cross(self, columns: Indices, given: tuple[int, ...]) -> Floats:
        if self._bits and (table := self._bits.cross(columns, given)) is not None:
            return table
        *outer, factor = (
            Factor(self.column(j), int(self._sizes[j]), self._weights) for j in given
        )
        factor = factor.within(*outer) if outer else factor
        cuts = columns.searchsorted(self._starts)
        tables = [
            self._pieces[k].count(
                factor, columns[cuts[k] : cuts[k + 1]] - self._starts[k]
            )
            for k in np.flatnonzero(cuts[1:] > cuts[:-1])
        ]
        return tables[0] if len(tables) == 1 else np.concatenate(tables)


def _join_dense(pieces: list[Codes]) -> list[Codes]:
    """Join pieces of one dtype, so that a count is one call and not one a column."""
    if len(pieces) == 1 or not isinstance(pieces[0], DenseCodes):
        return pieces
    values = np.concatenate([piece.values for piece in pieces])
    return [DenseCodes(values, np.concatenate([piece.sizes for piece in pieces]))]
