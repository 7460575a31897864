"""Count Dask collections in passes, whose results merge in a tree."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._checks import Floats, Indices, import_extra
from .._columns.binning import Reading
from .._columns.keys import RETIRED
from .._columns.levels import Levels, offsets_of
from .._columns.names import Titles
from .._columns.rows import refuse_empty
from .._columns.wrapping import as_column
from .._workers import Workers
from . import tasks
from .batch import Batch, Settle
from .sketch import Sketch
from .stream import report_retired
from .tally import Tally, check_tally

_MERGED_AT_ONCE = 8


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
            partial(tasks.explore, sketch), partial(tasks.merge, sketch, self._titles)
        )
        levels = tasks.levels_of(seen)
        while finer := sketch.after(levels):
            sketch, merge = finer, partial(tasks.merge, finer, self._titles)
            levels = self._pass(partial(tasks.survey, sketch), merge)
        report_retired(levels.kinds == RETIRED, self._titles)
        self.levels = levels = settle(levels, slice(None))
        if isinstance(seen, Tally):
            return seen.regroup(levels)
        check_tally(levels, self._has_target, self._titles)
        return Tally(levels, self._pass(partial(tasks.count, levels), tasks.add_strips))

    def cross(self, given: int, columns: Indices, with_target: bool) -> Floats:
        """Count some columns against another, or against its pairs of levels with y."""
        return self._pass(
            partial(tasks.cross, self.levels, given, columns, with_target), np.add
        )

    def _pass(
        self, read: Callable[[Batch], Any], merge: Callable[[Any, Any], Any]
    ) -> Any:
        delayed = self._dask.delayed
        # As nodes of their own, these travel once to each worker.
        reader = delayed((read, self._titles), traverse=False)
        merger = delayed((merge,), traverse=False)
        partitions = enumerate(zip(self._X, self._y, self._weights, strict=True))
        results = [
            delayed(tasks.read_partition)(reader, k, *each) for k, each in partitions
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
            raise refuse_empty(n_rows, len(self._titles) - 1)
        return result

    def _split_like_table(self, values: Any, name: str) -> list[Any]:
        if values is None or np.isscalar(values):
            return [values] * len(self._X)
        parts = _split(values) if is_dask(values) else self._split_local(values, name)
        if len(parts) != len(self._X):
            raise ValueError(
                f"The partitions of X and {name} do not line up: X has "
                f"{len(self._X)} and {name} has {len(parts)}. {tasks.ADVICE}"
            )
        return parts

    def _split_local(self, values: Any, name: str) -> list[Any]:
        column = as_column(values, name)
        lengths = self._dask.compute(*map(self._dask.delayed(tasks.length), self._X))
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
