"""Count candidates against a picked variable and the targets, for greedy steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._counting.counts import check_cells
from .._counting.rows import EncodedRows
from .._levels.levels import offsets_of
from .._levels.weights import SampleSize, on_grid
from .._parallel import Pool, split_evenly
from .._stats.strata import Strata
from .._validation import Floats, Indices

# The most cells to count at once: in memory, and where each count is a pass.
_LOCAL_CELLS = 2**19
_PASS_CELLS = 2**24
# Of a larger table, only the cells that occur are counted.
_DENSE_CELLS = 2**20
# Fewer candidates than this are not worth handing to threads.
_FEW = 64

# From some columns, their tables and those tables' offsets to a value for each column.
Rate = Callable[[Indices, list[Floats], Indices], Floats]
# From one column and its tables to its value.
RateStrata = Callable[[int, list[Strata]], Any]


@dataclass(frozen=True)
class ConditionalCounter:
    """The encoded rows. The targets follow the variables."""

    rows: EncodedRows
    n_variables: int
    sample_size: SampleSize
    column_names: Sequence[str]
    pool: Pool
    ignores_missing: bool

    @cached_property
    def sizes(self) -> Indices:
        """The number of levels of each variable and target."""
        return self.rows.levels.sizes

    def with_targets(self, pick: int) -> list[tuple[int, ...]]:
        """Return the pick together with each target."""
        return [(pick, target) for target in range(self.n_variables, len(self.sizes))]

    def in_observations(self, table: Floats) -> Floats:
        """Return weights as the effective numbers of observations."""
        scale = self.sample_size.scale
        return (
            table
            if scale == 1
            else on_grid(table * scale, 2 * self.sample_size.effective)
        )

    def map(
        self,
        rate: Rate,
        rate_strata: RateStrata,
        columns: Indices,
        givens: list[tuple[int, ...]],
    ) -> Floats:
        """Count rising columns against each of `givens`, and rate their tables.

        A table has the levels of the columns along its first axis, and those of the
        first given column along its second. A column whose tables would be mostly
        empty, or must leave missing values out, is rated by the pairs that occur.
        """
        sizes = self.sizes
        widths = [np.prod(sizes[[*each]], dtype=float) for each in givens]
        is_sparse = sizes[columns] * max(widths) > _DENSE_CELLS
        if self.ignores_missing:
            has_missing = self.rows.levels.has_missing
            is_sparse |= has_missing[columns] | any(has_missing[g[0]] for g in givens)
        found = self._map_dense(rate, columns[~is_sparse], givens, sum(widths))
        if not is_sparse.any():
            return np.concatenate(found)
        found += self._map_sparse(rate_strata, columns[is_sparse], givens)
        return np.concatenate(found)[np.argsort(is_sparse, kind="stable").argsort()]

    def present(self, strata: Strata, column: int, given: int) -> tuple[Strata, float]:
        """Return the pairs that count, in observations, and their share of the rows."""
        strata = replace(strata, counts=self.in_observations(strata.counts))
        if not self.ignores_missing:
            return strata, 1.0
        n_present = self.sizes - self.rows.levels.has_missing
        is_kept = (strata.x < n_present[column]) & (strata.w < n_present[given])
        kept = strata.where(is_kept, n_present[column])
        return kept, kept.counts.sum() / strata.counts.sum()

    def _map_dense(
        self, rate: Rate, columns: Indices, givens: list[tuple[int, ...]], width: float
    ) -> list[Floats]:
        sizes = self.sizes

        def of_run(run: slice) -> Floats:
            tables = zip(self.rows.crosstab(columns[run], givens), givens, strict=True)
            cubes = [
                table.reshape(len(table), sizes[each[0]], -1) for table, each in tables
            ]
            return rate(columns[run], cubes, offsets_of(sizes[columns[run]]))

        cells = sizes[columns] * width
        if self.rows.reads_everything:
            return [of_run(run) for run in split_evenly(cells, _PASS_CELLS)]
        n_threads = self.pool.count if len(columns) >= _FEW else 1
        return self.pool.map(of_run, split_evenly(cells, _LOCAL_CELLS, n_threads))

    def _map_sparse(
        self, rate: RateStrata, columns: Indices, givens: list[tuple[int, ...]]
    ) -> list[Floats]:
        found = []
        step = _FEW if self.rows.reads_everything else 1
        for start in range(0, len(columns), step):
            own = columns[start : start + step]
            tables = iter(self.rows.crosstab_sparse(own, givens))
            for j in own.tolist():
                strata = [self._as_strata(next(tables), j, each[0]) for each in givens]
                found.append(np.array([rate(j, strata)]))
        return found

    def _as_strata(self, table: Any, column: int, given: int) -> Strata:
        size = int(self.sizes[column])
        width = table.shape[1] // size
        cells = table.tocoo()
        x, y = np.divmod(cells.col.astype(np.int64), width)
        pairs, rows = np.unique(
            cells.row.astype(np.int64) * size + x, return_inverse=True
        )
        self.check_cells(len(pairs) * width, column, given)
        counts = np.zeros((len(pairs), width))
        counts[rows, y] = cells.data
        return Strata(pairs // size, pairs % size, counts, size)

    def check_cells(self, n_cells: float, *pair: int) -> None:
        """Refuse too large a table of two variables."""
        check_cells(n_cells, self.sizes[[*pair]], [self.column_names[j] for j in pair])
