"""What a Dask worker does with a partition, and with the results of others."""

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._counting.block_encoders import BlockEncoder
from .._counting.codes import Codes
from .._counting.counts import Counts, TooManyCellsError, count_cells
from .._counting.rows import InMemoryRows
from .._frames.names import ColumnNames
from .._frames.wrap import as_table
from .._levels.align import union
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._levels.params import MAX_VALUES, BinningParams
from .._levels.sketch import refine, sketch
from .._levels.text_parse import TextFormat
from .._parallel import Pool
from .._validation import Floats, Indices, Mask
from .text import apply_formats, collapse_clashes

# Within these, the first pass counts as it goes, and no second one is needed.
_EAGER_NUMBERS = 256
_EAGER_CELLS = 2**22
_RANGES = 4096

# For each column to refine, its levels so far and which of them to split.
Plan = dict[int, tuple[Levels, Mask]]


def read_partition(reader: Any, partition: Any) -> tuple[int, Any]:
    """Return the number of rows, and what is read of them if any has weight."""
    read, view, column_names = reader
    batch = open_partition(column_names, partition)
    if not batch.n_rows:
        return batch.table.n_rows, None
    return batch.table.n_rows, read(
        batch.with_columns(view, column_names) if view else batch
    )


def open_partition(column_names: ColumnNames, partition: Any) -> InMemoryRows:
    """Return the rows of X, y, the weights and any groups."""
    X, y, weights, *groups = partition
    return InMemoryRows(as_table(X), y, weights, column_names, Pool(), False, *groups)


def head(
    column_names: ColumnNames, columns: Indices, n_rows: int, partition: Any
) -> InMemoryRows:
    """Return `InMemoryRows.head` of a partition."""
    return open_partition(column_names, partition).head(columns, n_rows)


def read_coded(levels: Levels, read: Any, batch: InMemoryRows) -> Any:
    """Return a partition's share of `DaskRows.reduce`."""
    return read(batch.coded(levels))


def reduce_results(merger: Any, *results: tuple[int, Any]) -> tuple[int, Any]:
    """Merge what `read_partition` or earlier merges have returned."""
    found = [result for _, result in results if result is not None]
    return sum(n for n, _ in results), reduce(merger[0], found) if found else None


def explore(
    params: BinningParams, agreed: dict[int, TextFormat], batch: InMemoryRows
) -> Counts:
    """Count a partition by its distinct values if they are few. Else give no tables."""

    def distinct(encoder: BlockEncoder, _: slice) -> Levels:
        if not _are_few(levels := encoder.distinct()):
            raise TooManyCellsError
        return levels

    def summary(encoder: BlockEncoder, at: slice) -> Levels:
        return _sketch(apply_formats(encoder.distinct(), at, agreed), params[at])

    if not agreed:
        with suppress(TooManyCellsError):
            return batch.count_at(distinct, params.sample_size.weighting, _EAGER_CELLS)
    params = replace(
        params, sample_size=batch.sample_size(params.sample_size.weighting)
    )
    levels = Levels.join(batch.map_columns(summary))
    return Counts(levels, [], params.sample_size, params.n_targets, np.zeros(0))


def add_explored(
    params: BinningParams, column_names: ColumnNames, first: Counts, second: Counts
) -> Counts:
    """Merge what `explore` has found. Tables stay while they are small."""
    size = first.sample_size + second.sample_size
    levels = union(
        collapse_clashes(first.levels, second.levels), second.levels, column_names
    )
    is_small = (
        _are_few(levels) and count_cells(levels, params.n_targets) <= _EAGER_CELLS
    )
    if first.tables and second.tables and is_small:
        return first.regroup(levels).add(second.regroup(levels))
    levels = _sketch(levels, replace(params, sample_size=size))
    return replace(first, levels=levels, tables=[], sample_size=size)


def refined(plan: Plan, batch: InMemoryRows) -> dict[int, Levels]:
    """Sum up the columns of the plan more finely."""

    def of_encoder(encoder: BlockEncoder, at: slice) -> dict[int, Levels]:
        columns = [j for j in range(at.start, at.stop) if j in plan]
        levels: Any = columns and encoder.distinct()
        return {j: refine(levels[j - at.start], *plan[j]) for j in columns}

    return {j: own for each in batch.map_columns(of_encoder) for j, own in each.items()}


def add_refined(
    plan: Plan,
    column_names: ColumnNames,
    first: dict[int, Levels],
    second: dict[int, Levels],
) -> dict[int, Levels]:
    """Merge what `refined` has returned."""
    return {
        j: refine(union(first[j], second[j], [column_names[j]]), *plan[j]) for j in plan
    }


def count(levels: Levels, weighting: str, batch: InMemoryRows) -> list[Floats]:
    """Return a partition's tables under the agreed levels, and their squares."""
    counts = batch.count_at(lambda _, at: levels[at], weighting)
    return [*counts.tables, *counts.squared_tables]


def crosstab(levels: Levels, count: Callable[[Codes], Any], batch: InMemoryRows) -> Any:
    """Return a partition's share of `DaskRows.crosstab` or of its sparse twin."""
    return count(batch.encode(levels, once=True))


def add(first: list[Floats], second: list[Floats]) -> list[Floats]:
    """Add up the counts of two partitions."""
    return list(map(operator.add, first, second))


def _are_few(levels: Levels) -> bool:
    most = np.where(levels.kinds >= Kind.OBJECT, MAX_VALUES, _EAGER_NUMBERS)
    return bool((levels.sizes <= most).all())


def _sketch(levels: Levels, params: BinningParams) -> Levels:
    return sketch(levels, params, max(_RANGES, 32 * (params.n_bins or 0)))
