"""Count Dask collections in passes, whose results merge in a tree."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._checks import Floats, Indices, import_extra
from .._columns.binning import Reading
from .._columns.keys import RETIRED
from .._columns.levels import Levels
from .._columns.rows import refuse_empty
from .._tables.names import Titles
from .._tables.pairing import paired_partitions
from .._workers import Workers
from . import tasks
from .batch import Batch, Settle
from .sketch import Sketch
from .stream import report_retired
from .tally import Tally, check_tally

_MERGED_AT_ONCE = 8


class Partitions:
    """The rows of Dask collections. Each count is one pass over them."""

    is_local = False
    levels: Levels

    def __init__(
        self, X: Any, y: Any, weights: Any, titles: Titles, workers: Workers
    ) -> None:
        self._dask = import_extra("dask", "dask", "Fitting on Dask")
        self._titles, self._workers, self._has_target = titles, workers, y is not None
        self._partitions = paired_partitions(X, y, weights)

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
            raise refuse_empty(n_rows, len(self._titles) - 1)
        return result
