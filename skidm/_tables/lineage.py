"""Tell from a collection's recipe whether Dask has moved its rows.

An index cannot show this: `from_pandas` leaves it sorted, and a merge numbers the rows
anew. Dask has no function for it either, so the names of its steps are read here, and
only here. A step that is not recognised counts as one that moves nothing.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from dask.core import get_dependencies
from dask.utils import key_split


@dataclass(frozen=True)
class Lineage:
    """The steps behind a collection that bear on the order of its rows."""

    steps: frozenset[str] = frozenset()
    shuffles: frozenset[str] = frozenset()
    resets: frozenset[str] = frozenset()
    # The indexes that `from_pandas` has sorted. None if an array hides whether it has.
    unsorted: tuple[Any, ...] | None = ()

    @classmethod
    def of(cls, collection: Any, *, has_index: bool) -> Self:
        """Read the graph of a frame, series or array."""
        graph = dict(collection.__dask_graph__())
        steps = frozenset(map(_step, graph))
        shuffles = {_step(key) for key in shuffled_partitions(graph)}
        shuffles |= {each for each in steps if key_split(each) == "taskshuffle"}
        resets = frozenset(each for each in steps if key_split(each) == "reset_index")
        if not has_index:
            is_hidden = any("frompandas" in each for each in steps)
            return cls(steps, frozenset(shuffles), resets, None if is_hidden else ())
        sources = list(_row_sources(collection.expr))
        shuffles |= {str(each) for each in sources if _reorders(each)}
        return cls(steps, frozenset(shuffles), resets, tuple(_unsorted(sources)))

    def why_apart(self, other: "Lineage") -> str | None:
        """Say how Dask has moved the rows of only one of two collections, if it has."""
        if self.shuffles != other.shuffles:
            return "a shuffle, merge, sort or sample on Dask has moved the rows"
        ours, theirs = self.unsorted, other.unsorted
        if ours is None or theirs is None or _are_same(ours, theirs):
            return None
        return "dask.dataframe.from_pandas has sorted the rows by their index"

    def why_moved(self, index: Any = None) -> str | None:
        """Say how Dask has moved the rows from values in memory with this index."""
        is_unsorted = index is not None and not index.is_monotonic_increasing
        if self.unsorted is None and is_unsorted:
            return "dask.dataframe.from_pandas may have sorted the rows by their index"
        return self.why_apart(Lineage())

    def shares_labels(self, other: "Lineage") -> bool:
        """Tell whether two collections have their indexes from one source."""
        return self.resets == other.resets and not self.steps.isdisjoint(other.steps)


def shuffled_partitions(graph: Mapping[Any, Any]) -> set[Any]:
    """Return the tasks that collect a shuffle's rows in the order of their arrival."""
    barriers = {
        key
        for key in graph
        if _step(key).startswith(("barrier-", "shuffle-barrier-"))
        # An array's rechunking has a barrier too, and keeps the order.
        and not any("rechunk" in _step(each) for each in get_dependencies(graph, key))
    }
    if not barriers:
        return set()
    return {key for key in graph if barriers & get_dependencies(graph, key)}


def splits_csv_files(frame: Any) -> bool:
    """Tell whether a CSV file is read in blocks, which get the first one's header."""
    for source in _row_sources(frame.expr):
        if _is(source, "FromMap", "FromMapProjectable") and "csv" in str(
            source.operand("label")
        ):
            blocks = source.operand("iterables")[-1]
            if not all(is_first for *_, is_first, _is_last in blocks):
                return True
    return False


def _step(key: Any) -> str:
    return str(key[0] if isinstance(key, tuple) else key)


def _is(expression: Any, *names: str) -> bool:
    return type(expression).__name__ in names


def _reorders(expression: Any) -> bool:
    """Tell whether a step can move rows even without a shuffle."""
    if _is(expression, "Merge"):
        get = expression.operand
        is_lookup = get("right").npartitions == 1
        is_on_index = get("left_index") and get("right_index")
        return not ((is_lookup or is_on_index) and get("how") in ("left", "inner"))
    return _is(expression, "SetIndex", "SortValues", "Sample")


def _row_sources(expression: Any) -> Iterator[Any]:
    """Yield the expressions that the rows pass through, without masks and lookups."""
    waiting = [expression]
    while waiting:
        yield (each := waiting.pop())
        inputs = each.dependencies()
        waiting += inputs if _is(each, "Concat") else inputs[:1]


def _unsorted(sources: list[Any]) -> Iterator[Any]:
    for each in sources:
        if _is(each, "FromPandas") and each.operand("sort"):
            index = each.operand("frame").index
            if not index.is_monotonic_increasing:
                yield index


def _are_same(ours: tuple[Any, ...], theirs: tuple[Any, ...]) -> bool:
    return all(
        any(index.equals(each) for each in others)
        for indexes, others in ((ours, theirs), (theirs, ours))
        for index in indexes
    )
