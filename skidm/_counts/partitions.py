"""Count Dask collections in passes, whose results merge in a tree.

The first pass sums up each column, and also counts if all levels are few. Further ones
split the ranges that a bin edge runs through, so that the edges are exact.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._checks import Floats, Indices, import_extra
from .._columns.keys import Kind
from .._columns.levels import Levels
from .._levels.finest import find_unresolved, finest_of_all
from .._levels.rules import Rules
from .._levels.summary import margins_of
from .._levels.text import read_text
from .._tables.names import Titles
from .._tables.pairing import paired_partitions
from .._text.spelling import Spelling
from .._workers import Workers
from . import spellings, tasks
from .batch import Batch, check_targets, refuse_empty
from .counts import Counts, check_cells, count_cells
from .source import View
from .stream import at_finest_levels, report_forgotten

_MERGED_AT_ONCE = 8


class Partitions:
    """The rows of Dask collections. Each count is one pass over them."""

    reads_everything = True
    levels: Levels

    def __init__(
        self, X: Any, y: Any, weights: Any, titles: Titles, workers: Workers
    ) -> None:
        self._delayed = import_extra("dask", "dask", "Fitting on Dask").delayed
        self._partitions = paired_partitions(X, y, weights)
        self._titles, self._workers = titles, workers
        self._view: View | None = None

    def through(self, view: View, titles: Titles) -> Self:
        """Return the same rows, with other columns made from those of X."""
        other = copy(self)
        other._view, other._titles = view, titles
        return other

    def count(self, rules: Rules) -> Counts:
        """Count the rows at their finest levels."""
        seen = self._explore(rules, {})
        rules = replace(rules, size=seen.size)
        seen = self._agree_on_text(seen, rules)
        check_targets(seen.levels[rules.n_features :], self._titles)
        report_forgotten(seen.levels.kinds == Kind.FORGOTTEN, self._titles)
        if seen.tables:
            return at_finest_levels(seen, rules)
        summary = self._resolve(read_text(seen.levels, rules), rules)
        levels = finest_of_all(summary, rules)
        check_cells(count_cells(levels, rules.n_targets), levels.sizes, self._titles)
        counted = self._pass(
            partial(tasks.count, levels, seen.size.weighting), tasks.add
        )
        margins = None if rules.n_targets else margins_of(summary, rules)
        return Counts(
            levels, counted[:-1], seen.size, rules.n_targets, counted[-1], margins
        )

    def encode(self, levels: Levels) -> "Partitions":
        """Fix the levels of further counts."""
        other = copy(self)
        other.levels = levels
        return other

    def cross(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[Floats]:
        """Count some columns against each given column, or pair of columns."""
        return self._pass(partial(tasks.cross, self.levels, columns, givens), tasks.add)

    def _explore(self, rules: Rules, agreed: dict[int, Spelling]) -> Counts:
        merge = partial(tasks.merge, rules, self._titles)
        return self._pass(partial(tasks.explore, rules, agreed), merge)

    def _agree_on_text(self, seen: Counts, rules: Rules) -> Counts:
        if seen.tables or not (doubtful := spellings.find_doubtful(seen.levels, rules)):
            return seen
        sample = partial(spellings.sample, doubtful, rules)
        samples = self._pass(sample, spellings.merge_samples)
        held, agreed = spellings.decide(samples, seen.levels, rules)
        is_misread = agreed or (held.stated != rules.stated).any()
        return self._explore(held, agreed) if is_misread else seen

    def _resolve(self, levels: Levels, rules: Rules) -> Levels:
        while (unresolved := find_unresolved(levels, rules)).any():
            plan = {
                j: (levels[j], unresolved[levels.span(j)])
                for j in np.flatnonzero(levels.sum(unresolved)).tolist()
            }
            merge = partial(tasks.merge_refined, plan, self._titles)
            levels = levels.with_columns(
                self._pass(partial(tasks.refined, plan), merge)
            )
        return levels

    def _pass(
        self, read: Callable[[Batch], Any], merge: Callable[[Any, Any], Any]
    ) -> Any:
        delayed = self._delayed
        # As nodes of their own, these travel once to each worker.
        reader = delayed((read, self._view, self._titles), traverse=False)
        merger = delayed((merge,), traverse=False)
        results = [
            delayed(tasks.read_partition)(reader, each) for each in self._partitions
        ]
        while len(results) > 1:
            results = [
                delayed(tasks.merge_all)(
                    merger, *results[start : start + _MERGED_AT_ONCE]
                )
                for start in range(0, len(results), _MERGED_AT_ONCE)
            ]
        ((n_rows, result),) = self._workers.map(
            lambda last: last.compute(), results, "Pass over the partitions"
        )
        if result is None:
            raise refuse_empty(n_rows, self._titles.n_features)
        return result
