"""The maximum spanning forest of a dense graph, and the direction of its edges."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order

from .._validation import Floats, Indices


@dataclass(frozen=True)
class SpanningForest:
    """The nodes as Prim's algorithm meets them, each with the edge that it came by.

    A weight of -inf is no edge, and starts a new tree. The edges above any weight
    connect runs of `order`, so the best path between two nodes is as heavy as the
    least of the `weights` after the first, up to the second.
    """

    order: Indices
    parents: Indices
    weights: Floats

    @classmethod
    def of(cls, matrix: Floats) -> Self:
        """Take symmetric weights. Ties go to the earlier columns.

        SciPy's version would need several copies of the matrix.
        """
        size = len(matrix)
        order = np.zeros(size, np.intp)
        parents = np.zeros(size, np.intp)
        weights = np.full(size, -np.inf)
        is_waiting = np.ones(size, bool)
        for k in range(1, size):
            node = order[k - 1]
            is_waiting[node] = False
            row = matrix[node]
            is_better = np.where(node < parents, row >= weights, row > weights)
            is_better &= is_waiting
            parents[is_better] = node
            weights[is_better] = row[is_better]
            (best,) = (is_waiting & (weights == weights[is_waiting].max())).nonzero()
            if len(best) > 1:
                ends = np.sort([best, parents[best]], axis=0)
                best = best[[np.argmin(ends[0] * size + ends[1])]]
            order[k] = best[0]
        return cls(order, parents[order], weights[order])

    @property
    def parts(self) -> Indices:
        """The number of each node's tree."""
        return np.cumsum(self.weights == -np.inf)[self.order.argsort()]

    def edges(self, root: int | None) -> Indices:
        """Point edges away from the root, or else from their tree's first column."""
        size = len(self.order)
        is_edge = self.weights > -np.inf
        ends = np.array([self.order[is_edge], self.parents[is_edge]], np.int32)
        forest = coo_array((np.ones(is_edge.sum()), tuple(ends)), (size, size))
        graph = csr_array(forest + forest.T).sorted_indices()
        edges: list[tuple[int, int]] = []
        is_waiting = np.diff(graph.indptr) > 0
        for start in ([] if root is None else [root]) + list(range(size)):
            if is_waiting[start]:
                order, parents = breadth_first_order(graph, start)
                edges += zip(parents[order[1:]], order[1:], strict=True)
                is_waiting[order] = False
        return np.array(edges, np.intp).reshape(-1, 2)
