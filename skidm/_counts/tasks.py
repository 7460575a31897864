"""What a Dask worker does with a partition, and with the results of others."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._checks import Floats, Indices, Mask
from .._codes.encoders import Encoder
from .._columns.keys import Kind
from .._columns.levels import Levels
from .._columns.union import unite
from .._levels.rules import MAX_VALUES, Rules
from .._levels.summary import refine, summarize
from .._tables.names import Titles
from .._tables.wrapping import as_table
from .._text.spelling import Spelling
from .._workers import Workers
from .batch import Batch
from .counts import Counts, TooManyCellsError, count_cells
from .spellings import forget_clashes, read_as

# Within these, the first pass counts as it goes, and no second one is needed.
_EAGER_NUMBERS = 256
_EAGER_CELLS = 2**22
_RANGES = 4096

# For each column to refine, its levels so far and which of them to split.
Plan = dict[int, tuple[Levels, Mask]]


def read_partition(reader: Any, partition: Any) -> tuple[int, Any]:
    """Return the number of rows, and what is read of them if any has weight."""
    (read, view, titles), (X, y, weights) = reader, partition
    batch = Batch(as_table(X), y, weights, titles, Workers())
    if not batch.n_rows:
        return batch.table.n_rows, None
    return batch.table.n_rows, read(batch.through(view, titles) if view else batch)


def merge_all(merger: Any, *results: tuple[int, Any]) -> tuple[int, Any]:
    """Merge what `read_partition` or earlier merges have returned."""
    found = [result for _, result in results if result is not None]
    return sum(n for n, _ in results), reduce(merger[0], found) if found else None


def explore(rules: Rules, agreed: dict[int, Spelling], batch: Batch) -> Counts:
    """Count a partition by its distinct values if they are few. Else give no tables."""

    def distinct(encoder: Encoder, _: slice) -> Levels:
        if not _are_few(levels := encoder.distinct()):
            raise TooManyCellsError
        return levels

    def summary(encoder: Encoder, at: slice) -> Levels:
        return _summarize(read_as(encoder.distinct(), at, agreed), rules[at])

    if not agreed:
        with suppress(TooManyCellsError):
            return batch.count_at(distinct, rules.size.weighting, _EAGER_CELLS)
    rules = replace(rules, size=batch.size(rules.size.weighting))
    levels = Levels.join(batch.map_columns(summary))
    return Counts(levels, [], rules.size, rules.n_targets, np.zeros(0))


def merge(rules: Rules, titles: Titles, first: Counts, second: Counts) -> Counts:
    """Merge what `explore` has found. Tables stay while they are small."""
    size = first.size + second.size
    levels = unite(forget_clashes(first.levels, second.levels), second.levels, titles)
    is_small = _are_few(levels) and count_cells(levels, rules.n_targets) <= _EAGER_CELLS
    if first.tables and second.tables and is_small:
        return first.regroup(levels).add(second.regroup(levels))
    levels = _summarize(levels, replace(rules, size=size))
    return replace(first, levels=levels, tables=[], size=size)


def refined(plan: Plan, batch: Batch) -> dict[int, Levels]:
    """Sum up the columns of the plan more finely."""

    def of_encoder(encoder: Encoder, at: slice) -> dict[int, Levels]:
        columns = [j for j in range(at.start, at.stop) if j in plan]
        levels: Any = columns and encoder.distinct()
        return {j: refine(levels[j - at.start], *plan[j]) for j in columns}

    return {j: own for each in batch.map_columns(of_encoder) for j, own in each.items()}


def merge_refined(
    plan: Plan, titles: Titles, first: dict[int, Levels], second: dict[int, Levels]
) -> dict[int, Levels]:
    """Merge what `refined` has returned."""
    return {j: refine(unite(first[j], second[j], [titles[j]]), *plan[j]) for j in plan}


def count(levels: Levels, weighting: str, batch: Batch) -> list[Floats]:
    """Return a partition's tables under the agreed levels, and then its `squares`."""
    counts = batch.count_at(lambda _, at: levels[at], weighting)
    return [*counts.tables, counts.squares]


def cross(
    levels: Levels, columns: Indices, givens: Sequence[tuple[int, ...]], batch: Batch
) -> list[Floats]:
    """Return a partition's share of `Partitions.cross`."""
    return batch.encode(levels, once=True).cross(columns, givens)


def add(first: list[Floats], second: list[Floats]) -> list[Floats]:
    """Add up the counts of two partitions."""
    return list(map(np.add, first, second))


def _are_few(levels: Levels) -> bool:
    most = np.where(levels.kinds >= Kind.OBJECT, MAX_VALUES, _EAGER_NUMBERS)
    return bool((levels.sizes <= most).all())


def _summarize(levels: Levels, rules: Rules) -> Levels:
    return summarize(levels, rules, max(_RANGES, 32 * (rules.n_bins or 0)))
