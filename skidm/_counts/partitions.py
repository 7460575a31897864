"""Count Dask collections: workers read their partitions, and counts merge in a tree."""

import sys
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .._checks import Floats, Indices, import_extra
from .._codes.parts import Part
from .._columns.binning import Reading
from .._columns.keys import LABEL, RETIRED
from .._columns.levels import Levels, offsets_of
from .._columns.matching import unite
from .._columns.names import Titles
from .._columns.rows import Rows, refuse_empty
from .._columns.wrapping import as_column, as_table
from .._workers import Workers
from .batch import Batch, Settle, given_levels
from .sketch import Sketch
from .stream import report_retired
from .tally import Tally, TooManyCellsError, check_tally, count_cells

_MERGED_AT_ONCE = 8
# Within these, the first pass counts as it goes, and no second one is needed.
_EAGER_NUMBERS = 256
_EAGER_CELLS = 2**22

_ADVICE = (
    "Take X, y and sample_weight from one Dask collection, or repartition them alike."
)


def is_dask(data: Any) -> bool:
    """Tell whether this is a Dask collection, without importing Dask."""
    dask = sys.modules.get("dask")
    return dask is not None and dask.is_dask_collection(data)


def empty_like(X: Any) -> Any:
    """Return a table in memory with the columns of a Dask collection and no rows."""
    if hasattr(X, "columns"):
        return import_extra("dask.dataframe.utils", "dask", "A Dask frame").make_meta(X)
    if getattr(X, "ndim", None) != 2 or np.isnan(X.shape[1]):
        raise ValueError(
            "X must be a Dask DataFrame, or a 2-D Dask array with a known number of "
            "columns. Use to_frame(), reshape(-1, 1) or compute_chunk_sizes()."
        )
    return np.empty((0, X.shape[1]), X.dtype)


class Partitions:
    """The rows of Dask collections. Each count is one pass over them."""

    is_local = False
    levels: Levels

    def __init__(
        self, X: Any, y: Any, weights: Any, titles: Titles, workers: Workers
    ) -> None:
        self._dask = import_extra("dask", "dask", "Fitting on Dask")
        self._titles, self._workers, self._has_target = titles, workers, y is not None
        self._X = _split(X)
        self._y = self._split_like_table(y, "y")
        self._weights = self._split_like_table(weights, "sample_weight")

    def tally(self, reading: Reading, settle: Settle) -> Tally:
        """Find the levels, let `settle` decide how they are read, and count by them."""
        sketch = Sketch.first(reading)
        seen = self._pass(
            partial(_explore, sketch), partial(_merge, sketch, self._titles)
        )
        levels = _levels_of(seen)
        while finer := sketch.after(levels):
            sketch, merge = finer, partial(_merge, finer, self._titles)
            levels = self._pass(partial(_survey, sketch), merge)
        report_retired(levels.kinds == RETIRED, self._titles)
        self.levels = levels = settle(levels, slice(None))
        if isinstance(seen, Tally):
            return seen.regroup(levels)
        check_tally(levels, self._has_target, self._titles)
        return Tally(levels, self._pass(partial(_count, levels), _add_strips))

    def cross(self, given: int, columns: Indices, with_target: bool) -> Floats:
        """Count some columns against another, or against its pairs of levels with y."""
        return self._pass(
            partial(_cross, self.levels, given, columns, with_target), np.add
        )

    def _pass(
        self, read: Callable[[Batch], Any], merge: Callable[[Any, Any], Any]
    ) -> Any:
        delayed = self._dask.delayed
        # As nodes of their own, these travel once to each worker.
        reader, merger = (
            delayed(tuple(each), traverse=False)
            for each in ([read, self._titles], [merge])
        )
        results = [
            delayed(_read_partition)(reader, index, *parts)
            for index, parts in enumerate(
                zip(self._X, self._y, self._weights, strict=True)
            )
        ]
        while len(results) > 1:
            results = [
                delayed(_merge_all)(merger, *results[start : start + _MERGED_AT_ONCE])
                for start in range(0, len(results), _MERGED_AT_ONCE)
            ]
        ((n_rows, result),) = self._workers.map(
            lambda last: last.compute(), results, "Pass over the partitions"
        )
        if result is None:
            raise refuse_empty(n_rows, len(self._titles) - 1)
        return result

    def _split_like_table(self, values: Any, name: str) -> list[Any]:
        if values is None or np.isscalar(values):
            return [values] * len(self._X)
        parts = _split(values) if is_dask(values) else self._split_local(values, name)
        if len(parts) != len(self._X):
            raise ValueError(
                f"The partitions of X and {name} do not line up: X has "
                f"{len(self._X)} and {name} has {len(parts)}. {_ADVICE}"
            )
        return parts

    def _split_local(self, values: Any, name: str) -> list[Any]:
        column = as_column(values, name)
        lengths = self._dask.compute(*map(self._dask.delayed(_length), self._X))
        starts = offsets_of(np.array(lengths))
        if starts[-1] != column.n_rows:
            raise ValueError(
                f"X has {starts[-1]} rows and {name} has {column.n_rows}. Pass one "
                f"value of {name} for each row of X."
            )
        data = getattr(column.data, "iloc", column.data)
        return [
            data[start : start + size]
            for start, size in zip(starts, lengths, strict=False)
        ]


def _split(collection: Any) -> list[Any]:
    # Optimised apart, X and y could each be fused into other partitions.
    if hasattr(collection, "rechunk"):
        whole_rows = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
        return list(whole_rows.to_delayed(optimize_graph=False).ravel())
    return list(collection.to_delayed(optimize_graph=False))


def _length(partition: Any) -> int:
    return partition.shape[0]


def _read_partition(
    reader: Any, index: int, X: Any, y: Any, weights: Any
) -> tuple[int, Any]:
    """Return the number of rows, and what is read of them if any has weight."""
    read, titles = reader
    for name, values in (("y", y), ("sample_weight", weights)):
        if hasattr(values, "__len__") and len(values) != _length(X):
            raise ValueError(
                f"The partitions of X and {name} do not line up: partition {index} has "
                f"{_length(X)} rows in X and {len(values)} in {name}. {_ADVICE}"
            )
    if np.ndim(weights) == 2 and weights.shape[1] == 1:
        weights = np.asarray(weights)[:, 0]
    rows = Rows.check(as_table(X), y, weights)
    return _length(X), read(Batch(rows, titles, Workers())) if len(rows) else None


def _merge_all(merger: Any, *results: tuple[int, Any]) -> tuple[int, Any]:
    found = [result for _, result in results if result is not None]
    return sum(n for n, _ in results), reduce(merger[0], found) if found else None


def _is_brief(levels: Levels) -> bool:
    return bool(((levels.sizes <= _EAGER_NUMBERS) | (levels.kinds == LABEL)).all())


def _explore(sketch: Sketch, batch: Batch) -> Tally | Levels:
    """Count a partition by its distinct values if they are few, or else survey it."""

    def distinct(part: Part, _: slice) -> Levels:
        if not _is_brief(part.levels):
            raise TooManyCellsError
        return part.levels

    try:
        return Batch(batch.rows, batch.titles, batch.workers, _EAGER_CELLS).tally(
            distinct
        )
    except TooManyCellsError:
        return _survey(sketch, batch)


def _survey(sketch: Sketch, batch: Batch) -> Levels:
    return batch.survey(lambda part, columns: sketch.coarsen(part.levels, columns))


def _levels_of(seen: Tally | Levels) -> Levels:
    return seen.levels if isinstance(seen, Tally) else seen


def _merge(
    sketch: Sketch, titles: Titles, first: Tally | Levels, second: Tally | Levels
) -> Tally | Levels:
    levels = unite(_levels_of(first), _levels_of(second), titles)
    levels = sketch.coarsen(levels, slice(0, len(levels)))
    if isinstance(first, Tally) and isinstance(second, Tally):
        is_small = count_cells(levels, len(first.strips) == 1) <= _EAGER_CELLS
        if is_small and _is_brief(levels):
            return first.merge(second, levels)
    return levels


def _count(levels: Levels, batch: Batch) -> list[Floats]:
    return batch.tally(given_levels(levels)).strips


def _add_strips(first: list[Floats], second: list[Floats]) -> list[Floats]:
    return list(map(np.add, first, second))


def _cross(
    levels: Levels, given: int, columns: Indices, with_target: bool, batch: Batch
) -> Floats:
    return batch.encode(given_levels(levels)).cross(given, columns, with_target)
