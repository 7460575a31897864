"""Count Dask collections in passes, whose results merge in a tree.

The first pass sums up each column, and also counts if all levels are few. Further ones
split the ranges that a bin edge runs through, so that the edges are exact.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any, Self

import numpy as np

from .._counting.counts import Counts, check_cells, count_cells
from .._counting.rows import InMemoryRows, View, check_targets, refuse_empty
from .._counting.stream import at_finest_levels, warn_of_collapsed
from .._frames.names import ColumnNames
from .._levels.binning import find_unresolved, finest_of_all
from .._levels.levels import Levels
from .._levels.params import BinningParams
from .._levels.sketch import margins_of
from .._levels.text_infer import read_text
from .._levels.text_parse import TextFormat
from .._parallel import Pool
from .._validation import Floats, Indices, import_extra
from . import tasks, text
from .pairing import paired_partitions

_MERGED_AT_ONCE = 8


class DaskRows:
    """The rows of Dask collections. Each count is one pass over them."""

    reads_everything = True
    levels: Levels
    _sketch: Levels  # the columns in as much detail as the count has seen

    def __init__(
        self,
        X: Any,
        y: Any,
        weights: Any,
        column_names: ColumnNames,
        pool: Pool,
        groups: Any = None,
    ) -> None:
        self._delayed = import_extra("dask", "dask", "Fitting on Dask").delayed
        self._partitions = paired_partitions(X, y, weights, groups)
        self._column_names = column_names
        self._pool = pool
        self._view: View | None = None

    def with_columns(self, view: View, column_names: ColumnNames) -> Self:
        """Return the same rows, with other columns made from those of X."""
        other = copy(self)
        other._view = view
        other._column_names = column_names
        return other

    def count(self, params: BinningParams) -> Counts:
        """Count the rows at their finest levels."""
        seen = self._explore(params, {})
        params = replace(params, sample_size=seen.sample_size)
        seen = self._agree_on_text(seen, params)
        check_targets(seen.levels[params.n_features :], self._column_names)
        warn_of_collapsed(None, seen.levels, self._column_names)
        self._sketch = read_text(seen.levels, params)
        if seen.tables:
            return at_finest_levels(seen, params)
        summary = self._sketch = self._resolve(self._sketch, params)
        levels = finest_of_all(summary, params)
        check_cells(
            count_cells(levels, params.n_targets), levels.sizes, self._column_names
        )
        counted = self._pass(
            partial(tasks.count, levels, seen.sample_size.weighting), tasks.add
        )
        margins = margins_of(summary, params) if params.is_pairwise else None
        split = params.n_targets or len(levels) - 1
        tables = counted[:split], counted[split:]
        counts = Counts.of(levels, *tables, seen.sample_size, params.n_targets)
        return replace(counts, margins=margins)

    def encode(self, levels: Levels) -> "DaskRows":
        """Fix the levels of further counts."""
        other = copy(self)
        other.levels = levels
        return other

    def coded(self, levels: Levels) -> "DaskRows":
        """Fix the levels of further passes."""
        return self.encode(levels)

    def reduce(self, read: Callable[[Any], Any], combine: Callable[..., Any]) -> Any:
        """Read each partition as a `CodedBatch`, and combine the results."""
        return self._pass(partial(tasks.read_coded, self.levels, read), combine)

    def distribution(self, j: int) -> tuple[Floats, Floats]:
        """Return the middles of a column's narrow ranges, and their weights."""
        column = self._sketch[j]
        own = slice(column.n_ordered[0])
        low = column.low[own].astype(float)
        high = column.high[own].astype(float)
        return np.where(low == high, low, low / 2 + high / 2), column.weight[own]

    def head(self, columns: Indices, n_rows: int) -> InMemoryRows:
        """Return the first rows of some columns of X as it was given, with y."""
        opened = self._delayed(partial(tasks.head, self._column_names, columns, n_rows))
        return opened(self._partitions[0]).compute(optimize_graph=False)

    def crosstab(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[Floats]:
        """Count some columns against the combinations of each set of given ones."""
        count = methodcaller("crosstab", columns, givens)
        return self._pass(partial(tasks.crosstab, self.levels, count), tasks.add)

    def crosstab_sparse(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[Any]:
        """Return a sparse table for each of the columns and each of `givens`."""
        count = methodcaller("crosstab_sparse", columns, givens)
        return self._pass(partial(tasks.crosstab, self.levels, count), tasks.add)

    def _explore(self, params: BinningParams, agreed: dict[int, TextFormat]) -> Counts:
        merge = partial(tasks.add_explored, params, self._column_names)
        return self._pass(partial(tasks.explore, params, agreed), merge)

    def _agree_on_text(self, seen: Counts, params: BinningParams) -> Counts:
        if seen.tables or not (doubtful := text.find_doubtful(seen.levels, params)):
            return seen
        sample = partial(text.sample, doubtful, params)
        samples = self._pass(sample, text.merge_samples)
        revised, agreed = text.decide(samples, seen.levels, params)
        is_misread = agreed or (revised.feature_types != params.feature_types).any()
        return self._explore(revised, agreed) if is_misread else seen

    def _resolve(self, levels: Levels, params: BinningParams) -> Levels:
        while (unresolved := find_unresolved(levels, params)).any():
            plan = {
                j: (levels[j], unresolved[levels.span(j)])
                for j in np.flatnonzero(levels.sum(unresolved)).tolist()
            }
            merge = partial(tasks.add_refined, plan, self._column_names)
            levels = levels.with_columns(
                self._pass(partial(tasks.refined, plan), merge)
            )
        return levels

    def _pass(
        self, read: Callable[[InMemoryRows], Any], merge: Callable[[Any, Any], Any]
    ) -> Any:
        delayed = self._delayed
        # As nodes of their own, these travel once to each worker.
        reader = delayed((read, self._view, self._column_names), traverse=False)
        merger = delayed((merge,), traverse=False)
        results = [
            delayed(tasks.read_partition)(reader, each) for each in self._partitions
        ]
        while len(results) > 1:
            results = [
                delayed(tasks.reduce_results)(
                    merger, *results[start : start + _MERGED_AT_ONCE]
                )
                for start in range(0, len(results), _MERGED_AT_ONCE)
            ]
        # Dask's optional fusion of delayed tasks fails on some graphs.
        ((n_rows, result),) = self._pool.map(
            lambda last: last.compute(optimize_graph=False),
            results,
            "Pass over the partitions",
        )
        if result is None:
            raise refuse_empty(n_rows, self._column_names.n_features)
        return result
