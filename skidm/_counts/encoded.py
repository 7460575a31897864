"""Count pairs and triples of columns whose codes are held in memory."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import Floats, Indices
from .._codes.bits import Bits
from .._codes.codes import CodeTable, Partner
from .._columns.levels import Levels
from .._workers import Workers, split_evenly
from .tally import Tally

# With fewer rows, packing bits takes longer than it saves.
_ROWS_FOR_BITS = 1000
_CELLS_A_TASK = 2**25


@dataclass(frozen=True)
class Encoded:
    """A batch as codes. Without a y, `target` has a single level."""

    levels: Levels
    codes: CodeTable
    target: Partner
    workers: Workers
    bits: Bits | None = None

    is_local = True

    def with_bits(self) -> "Encoded":
        """Prepare for many counts, where bit planes can serve them."""
        target = self.target
        if (
            target.weights is not None
            or len(target.codes) < _ROWS_FOR_BITS
            or not self.codes.is_dense
        ):
            return self
        return replace(self, bits=Bits(self.codes, target, self.levels, self.workers))

    def cross(self, given: int, columns: Indices, with_target: bool) -> Floats:
        """Count some columns against another, or against its pairs of levels with y.

        The columns come in rising order, and their tables lie one below the other.
        """
        if (
            self.bits
            and (counts := self.bits.cross(given, columns, with_target)) is not None
        ):
            return counts
        size = self.levels.size(given)
        is_target = given == len(self.codes)
        codes = self.target.codes if is_target else self.codes.column(given)
        if with_target:
            return self.codes.count(self.target.within(codes, size), columns)
        partner = Partner(codes, size, self.target.weights)
        return self.codes.count(partner, columns)

    def tally_target(self) -> Tally:
        """Count each column against y."""
        columns = np.arange(len(self.codes))
        runs = self._runs(np.ones(len(columns)))
        strips = self.workers.map(
            lambda run: self.cross(len(columns), columns[run], False), runs
        )
        return Tally(self.levels, [np.concatenate(strips)])

    def tally_pairs(self) -> Tally:
        """Count each column against all columns before it."""
        columns = np.arange(1, len(self.codes))

        def count(run: slice) -> list[Floats]:
            return [self.cross(j, np.arange(j), False) for j in columns[run]]

        strips = self.workers.map(count, self._runs(columns), "Counting pairs")
        return Tally(self.levels, [strip for run in strips for strip in run])

    def _runs(self, n_tables: np.ndarray) -> list[slice]:
        cells = n_tables * float(len(self.target.codes))
        return split_evenly(cells, _CELLS_A_TASK, self.workers.count)
