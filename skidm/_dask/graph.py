"""Take X, y and the weights out of a shuffled partition in a single task.

As tasks of their own, one could survive the loss of a worker while another is computed
again, from the same rows in a new order.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import dask
from dask.core import get, get_dependencies, reverse_dict
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from .lineage import shuffled_partitions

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
