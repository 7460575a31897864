"""Count candidates against a picked variable and the targets, for greedy steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import Floats, Indices
from .._columns.levels import offsets_of
from .._columns.weights import SampleSize, on_grid
from .._counts.counts import check_cells
from .._counts.source import Encoded
from .._workers import Workers, split_evenly

# The most cells to count at once: in memory, and where each count is a pass.
_LOCAL_CELLS = 2**19
_PASS_CELLS = 2**24
# Fewer candidates than this are not worth handing to threads.
_FEW = 64

# From some columns, their tables and those tables' offsets to a value for each column.
Rate = Callable[[Indices, list[Floats], Indices], Floats]


@dataclass(frozen=True)
class Triples:
    """The encoded rows. The targets follow the variables."""

    rows: Encoded
    n_variables: int
    size: SampleSize
    titles: Sequence[str]
    workers: Workers

    @cached_property
    def sizes(self) -> Indices:
        """The number of levels of each variable and target."""
        return self.rows.levels.sizes

    def with_targets(self, pick: int) -> list[tuple[int, ...]]:
        """Return the pick together with each target."""
        return [(pick, target) for target in range(self.n_variables, len(self.sizes))]

    def in_observations(self, table: Floats) -> Floats:
        """Return weights as the effective numbers of observations."""
        scale = self.size.scale
        return table if scale == 1 else on_grid(table * scale, 2 * self.size.effective)

    def map(
        self, rate: Rate, columns: Indices, givens: list[tuple[int, ...]]
    ) -> Floats:
        """Count rising columns against each of `givens`, and rate their tables.

        A table has the levels of the columns along its first axis, and those of the
        first given column along its second.
        """
        sizes = self.sizes
        cells = sizes[columns] * sum(
            np.prod(sizes[[*each]], dtype=float) for each in givens
        )
        pair = [columns[cells.argmax()], givens[0][0]]
        check_cells(cells.max(), sizes[pair], [self.titles[j] for j in pair])

        def of_run(run: slice) -> Floats:
            tables = zip(self.rows.cross(columns[run], givens), givens, strict=True)
            cubes = [
                table.reshape(len(table), sizes[each[0]], -1) for table, each in tables
            ]
            return rate(columns[run], cubes, offsets_of(sizes[columns[run]]))

        if self.rows.reads_everything:
            return np.concatenate(
                [of_run(run) for run in split_evenly(cells, _PASS_CELLS)]
            )
        n_threads = self.workers.count if len(columns) >= _FEW else 1
        runs = split_evenly(cells, _LOCAL_CELLS, n_threads)
        return np.concatenate(self.workers.map(of_run, runs))
