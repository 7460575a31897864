"""Which edges the intervals settle, after Zaffalon and Hutter (2005).

An edge dominates another if its weight is larger under every prior. It is strong if the
edges that it does not dominate cannot connect its ends without it. It is possible
unless the edges that dominate it connect them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._levels.levels import ranges_at
from .._parallel import Pool, split_evenly
from .._validation import Floats, Indices, Mask
from .pairs import split_columns
from .spanning import SpanningForest

_CELLS_AT_ONCE = 2**16
# One pass over the tables settles up to this many edges for each column.
_EDGES_A_COLUMN = 16
_LEAST_EDGES = 4096

# A set of columns for each end of some edges, as bits.
Marks: TypeAlias = NDArray[np.uint8]


@dataclass(frozen=True)
class Hubs:
    """What compares two edges at one column, for a run of columns.

    Each array has a column for each far end. The centers have a row for each hub, and
    the slopes, which are those of `Differences`, one for each of its levels.
    """

    low_center: Floats
    high_center: Floats
    least: Floats
    most: Floats
    offsets: Indices

    def survivors(self, hubs: Indices, ends: Indices) -> Mask:
        """Tell which edges at each hub its edge to the end does not dominate."""
        levels, starts = ranges_at(self.offsets, hubs)
        own = self.least[levels, np.repeat(ends, np.diff(starts))]
        slopes = np.minimum.reduceat(own[:, None] - self.most[levels], starts[:-1])
        return self.low_center[hubs, ends, None] + slopes <= self.high_center[hubs]

    def dominators(self, hubs: Indices, ends: Indices) -> Mask:
        """Tell which edges at each hub dominate its edge to the end."""
        levels, starts = ranges_at(self.offsets, hubs)
        own = self.most[levels, np.repeat(ends, np.diff(starts))]
        slopes = np.minimum.reduceat(self.least[levels] - own[:, None], starts[:-1])
        return self.low_center[hubs] + slopes > self.high_center[hubs, ends, None]


Question: TypeAlias = tuple[Callable[[Hubs, Indices, Indices], Mask], Indices]


@dataclass(frozen=True)
class Dominance:
    """Symmetric matrices that bound the weight of each edge.

    A required edge is at +inf in both, and an absent one at -inf. `hubs_of` is asked
    for a few columns at a time, since all would take more memory than the tables.
    """

    low: Floats
    high: Floats
    hubs_of: Callable[[slice], Hubs]
    sizes: Indices  # the number of each column's levels
    pool: Pool = field(default_factory=Pool)

    def settle(self, edges: Indices) -> tuple[Mask, Indices]:
        """Tell which of some edges are strong, and list all that are possible."""
        candidates = self._candidates()
        most = max(_EDGES_A_COLUMN * len(self.sizes), _LEAST_EDGES)
        first, *later = np.split(candidates, range(most, len(candidates), most))
        survivors, dominators = self._mark(
            (Hubs.survivors, edges), (Hubs.dominators, first)
        )
        strong = [
            self._is_strong(u, v, self._unpack(own))
            for (u, v), own in zip(edges.tolist(), survivors, strict=True)
        ]
        possible = list(self._unless_bypassed(first, dominators))
        for some in later:
            possible += self._unless_bypassed(
                some, *self._mark((Hubs.dominators, some))
            )
        return np.array(strong, bool), np.concatenate([first[:0], *possible])

    @cached_property
    def _forest(self) -> SpanningForest:
        return SpanningForest.of(self.low)

    def _candidates(self) -> Indices:
        """Return the edges that no path of disjoint intervals rules out, in order."""
        order = self._forest.order
        size = len(order)
        found = []
        for k, node in enumerate(order.tolist(), start=1):
            high = self.high[node, order[k:]]
            bottlenecks = np.minimum.accumulate(self._forest.weights[k:])
            ends = order[k:][(high > -np.inf) & (high >= bottlenecks)]
            found.append(np.minimum(ends, node) * size + np.maximum(ends, node))
        return np.column_stack(np.divmod(np.sort(np.concatenate(found)), size))

    def _mark(self, *questions: Question) -> list[Marks]:
        """Ask a method of `Hubs` about both ends of some edges, for each question."""
        size = len(self.sizes)
        marks = [np.empty((len(e), 2, -(-size // 8)), np.uint8) for _, e in questions]

        def mark(run: slice) -> None:
            hubs = self.hubs_of(run)
            for (ask, edges), own in zip(questions, marks, strict=True):
                k, side = np.nonzero((run.start <= edges) & (edges < run.stop))
                near = edges[k, side]
                far = edges[k, 1 - side]
                for at in split_evenly(self.sizes[near] * size, _CELLS_AT_ONCE):
                    found = ask(hubs, near[at] - run.start, far[at])
                    own[k[at], side[at]] = np.packbits(found, axis=1)

        self.pool.map(mark, split_columns(self.sizes * self.sizes.sum()))
        return marks

    def _unpack(self, marks: Marks) -> Mask:
        return np.unpackbits(marks, axis=-1, count=len(self.sizes)).view(bool)

    def _is_strong(self, u: int, v: int, survivors: Mask) -> bool:
        """Tell whether the edge is in the best tree of every prior."""
        from_u, into_v = survivors & (self.low[u, v] <= self.high[[u, v]])
        from_u[v] = into_v[u] = False
        reached = from_u.copy()
        frontier = from_u
        reached[[u, v]] = True
        step = max(_CELLS_AT_ONCE // len(reached), 1)
        while frontier.any():
            if (frontier & into_v).any():
                return False
            nodes = frontier.nonzero()[0]
            frontier = np.zeros(len(reached), bool)
            for k in range(0, len(nodes), step):
                high = self.high[nodes[k : k + step]]
                frontier |= (high >= self.low[u, v]).any(axis=0)
            frontier &= ~reached
            reached |= frontier
        return True

    def _unless_bypassed(self, edges: Indices, marks: Marks) -> Iterator[Indices]:
        step = max(_CELLS_AT_ONCE // len(self.sizes), 1)
        for k in range(0, len(edges), step):
            some = edges[k : k + step]
            dominators = self._unpack(marks[k : k + step])
            yield some[~self._are_bypassed(some[:, 0], some[:, 1], dominators)]

    def _are_bypassed(self, u: Indices, v: Indices, dominators: Mask) -> Mask:
        """Tell for each edge whether edges that dominate it connect its ends."""
        edges = np.arange(len(u))
        dominators[edges, 0, u] = dominators[edges, 1, v] = True
        dominators[edges, 0, v] = dominators[edges, 1, u] = False
        order = self._forest.order
        # The edges above a weight split `order` into runs that they connect.
        is_start = self._forest.weights <= self.high[u, v, None]
        runs = is_start.cumsum().reshape(is_start.shape)
        touched = np.zeros(runs.size + 1, bool)
        touched[runs[dominators[:, 0, order]]] = True
        return np.any(touched[runs] & dominators[:, 1, order], axis=1)
