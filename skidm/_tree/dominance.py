"""Which edges the intervals settle, after Zaffalon and Hutter (2005).

An edge dominates another if its weight is larger under every prior. It is strong if the
edges that it does not dominate cannot connect its ends without it. It is possible
unless the edges that dominate it connect them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import cophenet, leaves_list, linkage
from scipy.spatial.distance import squareform

from .._levels.levels import ranges_at
from .._parallel import split_evenly
from .._stats.differences import Differences
from .._validation import Floats, Indices, Mask

_CELLS_AT_ONCE = 2**19


@dataclass(frozen=True)
class Dominance:
    """Symmetric matrices that bound the weight of each edge.

    A required edge is at +inf in all four, and an absent one at -inf.
    """

    low: Floats
    high: Floats
    # The ends to compare edges that share a variable by, with the slopes of `joint`.
    low_center: Floats
    high_center: Floats
    joint: Differences
    offsets: Indices

    def is_strong(self, u: int, v: int) -> bool:
        """Tell whether the edge is in the best tree of every prior."""
        from_u = self._survivors(u, v)
        into_v = self._survivors(v, u)
        reached = from_u.copy()
        frontier = from_u
        reached[[u, v]] = True
        while frontier.any():
            if (frontier & into_v).any():
                return False
            frontier = (self.high[frontier] >= self.low[u, v]).any(axis=0) & ~reached
            reached |= frontier
        return True

    def possible_edges(self) -> Mask:
        """Return the upper triangle of the edges that the bounds cannot rule out."""
        possible = np.triu(
            (self.high > -np.inf) & (self.high >= self._bottlenecks[0]), 1
        )
        u, v = np.nonzero(possible)
        sizes = np.diff(self.offsets)
        for run in split_evenly((sizes[u] + sizes[v]) * len(sizes), _CELLS_AT_ONCE):
            possible[u[run], v[run]] = ~self._are_bypassed(u[run], v[run])
        return possible

    def _survivors(self, hub: int, end: int) -> Mask:
        """Tell which other edges at `hub` its edge to `end` does not dominate."""
        levels = slice(self.offsets[hub], self.offsets[hub + 1])
        slopes = (self.joint.least[levels, end, None] - self.joint.most[levels]).min(
            axis=0
        )
        survive = self.low_center[hub, end] + slopes <= self.high_center[hub]
        survive &= self.low[hub, end] <= self.high[hub]
        survive[end] = False
        return survive

    def _dominators(self, hubs: Indices, ends: Indices) -> Mask:
        """Mark each hub, and the far ends of its edges that dominate the given one."""
        levels, starts = ranges_at(self.offsets, hubs)
        own = self.joint.most[levels, np.repeat(ends, np.diff(starts))]
        slopes = np.minimum.reduceat(
            self.joint.least[levels] - own[:, None], starts[:-1]
        )
        dominate = self.low_center[hubs] + slopes > self.high_center[hubs, ends, None]
        edges = np.arange(len(hubs))
        dominate[edges, hubs] = True
        dominate[edges, ends] = False
        return dominate

    def _are_bypassed(self, u: Indices, v: Indices) -> Mask:
        """Tell for each edge whether edges that dominate it connect its ends."""
        bottlenecks, order = self._bottlenecks
        # The edges above a weight split `order` into runs that they connect.
        breaks = bottlenecks[order[:-1], order[1:]] <= self.high[u, v, None]
        runs = np.arange(len(u) * len(order), step=len(order))[:, None]
        runs = runs + np.cumsum(np.pad(breaks, ((0, 0), (1, 0))), axis=1)
        touched = np.zeros(runs.size, bool)
        touched[runs[self._dominators(u, v)[:, order]]] = True
        return np.any(touched[runs] & self._dominators(v, u)[:, order], axis=1)

    @cached_property
    def _bottlenecks(self) -> tuple[Floats, Indices]:
        """The best least `low` on any path between two nodes, and an order of nodes.

        Single linkage finds both: its clusters are runs of its leaves.
        """
        values, ranks = np.unique(
            -squareform(self.low, checks=False), return_inverse=True
        )
        merges = linkage(ranks.astype(float), "single")
        return squareform(-values[cophenet(merges).astype(np.intp)]), leaves_list(
            merges
        )
