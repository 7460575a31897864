"""Tell from a collection's recipe whether Dask has moved its rows.

An index cannot show this: `from_pandas` leaves it sorted, and a merge numbers the rows
anew. Dask has no function for it either, so the names of its steps are read here, and
only here. A step that is not recognised counts as one that moves nothing.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import dask
from dask.core import get, get_dependencies, reverse_dict
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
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
        ours = self.unsorted
        theirs = other.unsorted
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


# Take X, y and the weights out of a shuffled partition in a single task.
#
# As tasks of their own, one could survive the loss of a worker while another is
# computed again, from the same rows in a new order.


_SEVERAL = -1


def apply_together(
    functions: Sequence[Callable[..., Any]], groups: Sequence[Sequence[Any]]
) -> list[Any]:
    """Return a delayed call of each function on its group of delayed partitions."""
    if len(groups[0]) > 1:
        functions, groups = _fused(functions, groups)
    # Never in a list, whose items Dask optimises apart: that mixes up a P2P rechunk.
    return [
        dask.delayed(function)(*group)
        for function, group in zip(functions, groups, strict=True)
    ]


def _fused(
    functions: Sequence[Callable[..., Any]], groups: Sequence[Sequence[Any]]
) -> tuple[Sequence[Callable[..., Any]], Sequence[Sequence[Any]]]:
    """Move the tasks between a shuffle and each group into that group's function."""
    graph: dict[Any, Any] = {}
    for each in groups[0]:
        graph |= dict(each.__dask_graph__())
    if not (shuffled := shuffled_partitions(graph)):
        return functions, groups
    roots = [[each.key for each in group] for group in groups]
    needs = {key: get_dependencies(graph, key) for key in graph}
    owners = _owners(needs, roots)
    # The scheduler has to see a shuffle's own tasks, and what a task waits for.
    movable = _reached(reverse_dict(needs), shuffled) - shuffled
    movable -= _reached(needs, shuffled)
    own: list[dict[Any, Any]] = [{} for _ in groups]
    for key in movable:
        if owners.get(key, _SEVERAL) != _SEVERAL:
            own[owners[key]][key] = graph[key]
    layer = f"partitions-{dask.base.tokenize(roots)}"
    whole = HighLevelGraph.from_collections(layer, graph, dependencies=())
    fused = [
        _Fused(function, tasks, keys, set(keys).union(*map(needs.__getitem__, tasks)))
        for function, tasks, keys in zip(functions, own, roots, strict=True)
    ]
    return fused, [
        [Delayed(key, whole, layer=layer) for key in each.inputs] for each in fused
    ]


class _Fused:
    """A function with the part of a graph that feeds it, hidden from Dask."""

    def __init__(
        self,
        function: Callable[..., Any],
        tasks: dict[Any, Any],
        keys: list[Any],
        needed: set[Any],
    ) -> None:
        self._function = function
        self._tasks = tasks
        self._keys = keys
        self.inputs = list(needed - set(tasks))

    def __call__(self, *values: Any) -> Any:
        known = dict(zip(self.inputs, values, strict=True))
        wanted = [key for key in self._keys if key not in known]
        known |= zip(wanted, get(self._tasks, wanted, dict(known)), strict=True)
        return self._function(*(known[key] for key in self._keys))


def _owners(needs: Mapping[Any, set[Any]], roots: list[list[Any]]) -> dict[Any, int]:
    """Return for each task the one group that needs it, or else `_SEVERAL`."""
    owners: dict[Any, int] = {}
    waiting = [(key, group) for group, keys in enumerate(roots) for key in keys]
    while waiting:
        key, group = waiting.pop()
        if owners.get(key) not in (group, _SEVERAL):
            owners[key] = _SEVERAL if key in owners else group
            waiting += [(each, owners[key]) for each in needs.get(key, ())]
    return owners


def _reached(links: Mapping[Any, set[Any]], starts: set[Any]) -> set[Any]:
    reached = set(starts)
    waiting = list(starts)
    while waiting:
        new = links.get(waiting.pop(), set()) - reached
        reached |= new
        waiting += new
    return reached
