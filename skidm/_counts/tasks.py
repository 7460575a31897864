"""What a Dask worker does with a partition, and with the results of others."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._checks import Floats, Indices
from .._codes.parts import Part
from .._columns.keys import LABEL
from .._columns.levels import Levels
from .._columns.matching import unite
from .._columns.rows import Rows
from .._tables.names import Titles
from .._tables.wrapping import as_table
from .._workers import Workers
from .batch import Batch, given_levels
from .sketch import Sketch
from .tally import Tally, TooManyCellsError, count_cells

# Within these, the first pass counts as it goes, and no second one is needed.
_EAGER_NUMBERS = 256
_EAGER_CELLS = 2**22


def read_partition(reader: Any, partition: Any) -> tuple[int, Any]:
    """Return the number of rows, and what is read of them if any has weight."""
    (read, titles), (X, y, weights) = reader, partition
    rows = Rows.check(as_table(X), y, weights)
    return X.shape[0], read(Batch(rows, titles, Workers())) if len(rows) else None


def merge_all(merger: Any, *results: tuple[int, Any]) -> tuple[int, Any]:
    """Merge what `read_partition` or earlier merges have returned."""
    found = [result for _, result in results if result is not None]
    return sum(n for n, _ in results), reduce(merger[0], found) if found else None


def _is_brief(levels: Levels) -> bool:
    return bool(((levels.sizes <= _EAGER_NUMBERS) | (levels.kinds == LABEL)).all())


def explore(sketch: Sketch, batch: Batch) -> Tally | Levels:
    """Count a partition by its distinct values if they are few, or else survey it."""

    def distinct(part: Part, _: slice) -> Levels:
        if not _is_brief(part.levels):
            raise TooManyCellsError
        return part.levels

    try:
        return replace(batch, max_cells=_EAGER_CELLS).tally(distinct)
    except TooManyCellsError:
        return survey(sketch, batch)


def survey(sketch: Sketch, batch: Batch) -> Levels:
    """Return a partition's levels, summed up by the sketch."""
    return batch.survey(lambda part, columns: sketch.coarsen(part.levels, columns))


def levels_of(seen: Tally | Levels) -> Levels:
    """Return the levels of what `explore` has seen."""
    return seen.levels if isinstance(seen, Tally) else seen


def merge(
    sketch: Sketch, titles: Titles, first: Tally | Levels, second: Tally | Levels
) -> Tally | Levels:
    """Merge what two readings have seen. Counts stay while they are few."""
    levels = unite(levels_of(first), levels_of(second), titles)
    levels = sketch.coarsen(levels, slice(0, len(levels)))
    if isinstance(first, Tally) and isinstance(second, Tally):
        is_small = count_cells(levels, len(first.strips) == 1) <= _EAGER_CELLS
        if is_small and _is_brief(levels):
            return first.merge(second, levels)
    return levels


def count(levels: Levels, batch: Batch) -> list[Floats]:
    """Return a partition's counts under the agreed levels."""
    return batch.tally(given_levels(levels)).strips


def add_strips(first: list[Floats], second: list[Floats]) -> list[Floats]:
    """Add up the counts of two partitions."""
    return list(map(np.add, first, second))


def cross(
    levels: Levels, given: int, columns: Indices, with_target: bool, batch: Batch
) -> Floats:
    """Return a partition's share of `Partitions.cross`."""
    return batch.encode(given_levels(levels)).cross(given, columns, with_target)
