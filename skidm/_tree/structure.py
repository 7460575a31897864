"""From the counts of all pairs to the best tree, and what is settled of its edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from .._checks import Floats, Indices, Mask
from .._counts.tally import Tally
from .._intervals.differences import Differences
from .._intervals.evidence import Evidence, Scorer
from .._intervals.tables import Tables
from .._workers import Workers
from .dominance import Dominance

Edge = tuple[int, int]


@dataclass(frozen=True)
class Constraints:
    """What the user demands of the tree. Edges are sorted pairs of positions."""

    root: int | None
    required: list[Edge]
    forbidden: list[Edge]
    names: Sequence[Any]

    def __post_init__(self) -> None:
        banned, joined = set(self.forbidden), DisjointSet(range(len(self.names)))
        for u, v in self.required:
            edge = self.names[u], self.names[v]
            if (u, v) in banned:
                raise ValueError(
                    f"The edge {edge} is in both required_edges and forbidden_edges. "
                    "Take it out of one."
                )
            if not joined.merge(u, v):
                raise ValueError(
                    f"The edge {edge} closes a cycle in required_edges, and a tree has "
                    "none. Take out one edge of that cycle."
                )

    def overrides(self, is_id: Mask, constant: Mask) -> Floats:
        """Return +inf for required edges, -inf for absent ones and 0 for the others."""
        isolated = is_id | constant
        overrides = np.where(isolated | isolated[:, None], -np.inf, 0)
        np.fill_diagonal(overrides, -np.inf)
        for u, v in self.forbidden:
            overrides[u, v] = overrides[v, u] = -np.inf
        for u, v in self.required:
            if is_id[u] or is_id[v]:
                raise ValueError(
                    f"required_edges has {self.names[u], self.names[v]}, but "
                    f"{self.names[u if is_id[u] else v]!r} is an ID column, which "
                    "stays isolated. Take the edge out, or merge its rare levels."
                )
            overrides[u, v] = overrides[v, u] = np.inf
        return overrides


@dataclass(frozen=True)
class Structure:
    """The evidence on all pairs as matrices, and the edges that follow from it."""

    evidence: Evidence
    weights: Floats
    edges: list[Edge]  # from parent to child, each parent before its children
    strong: Mask  # for each of those
    possible: Mask  # the upper triangle


def learn(
    tally: Tally, scorer: Scorer, constraints: Constraints, workers: Workers
) -> Structure:
    """Return the structure that a tally of all pairs supports."""
    levels, n_columns = tally.levels, len(tally.levels)
    overrides = constraints.overrides(levels.is_id, levels.is_constant)
    if n_columns == 1:
        nothing = np.zeros((6, 1, 1))
        return Structure(
            Evidence(*nothing), nothing[0], [], np.zeros(0, bool), nothing[0] > 0
        )
    evidence, weights = _weigh_pairs(tally, scorer, workers)
    edges = _orient(_best_forest(weights + overrides), constraints.root)
    dominance = _dominance(tally, scorer.model.s, evidence, overrides)
    strong = np.array([dominance.is_strong(*edge) for edge in edges], bool)
    return Structure(evidence, weights, edges, strong, dominance.possible_edges())


def _weigh_pairs(
    tally: Tally, scorer: Scorer, workers: Workers
) -> tuple[Evidence, Floats]:
    """Return the evidence on each pair, and its weight under the margins' own prior."""
    offsets = tally.levels.offsets
    tables = Tables.join(
        [
            Tables.from_strip(strip, offsets[: j + 1])
            for j, strip in zip(tally.columns, tally.strips, strict=True)
        ]
    )
    evidence = scorer.weigh(tables, workers, "Bounding")
    # Rounding must not put the weight outside the range that it is compared by.
    weights = np.clip(
        scorer.at_margins(tables, workers), evidence.lower, evidence.upper
    )
    below = np.tril_indices(len(tally.levels), -1)

    def symmetric(values: Floats) -> Floats:
        matrix = np.zeros((len(tally.levels),) * 2)
        matrix[below] = matrix.T[below] = values
        return matrix

    matrices = Evidence(*map(symmetric, vars(evidence).values()))
    return matrices, symmetric(weights - evidence.baseline)


def _dominance(
    tally: Tally, s: float, evidence: Evidence, overrides: Floats
) -> Dominance:
    offsets = tally.levels.offsets
    joint = Differences.of_pairs(tally.strips, tally.levels.weight, offsets, s)
    centers = joint.centers - evidence.baseline + overrides
    return Dominance(
        evidence.low_score + overrides,
        evidence.high_score + overrides,
        centers - (evidence.lower - evidence.least),
        centers + (evidence.most - evidence.upper),
        joint,
        offsets,
    )


def _best_forest(weights: Floats) -> csr_array:
    """Return the maximum spanning forest. Ties go to the earlier columns."""
    u, v = np.nonzero(np.triu(weights > -np.inf, 1))
    order = np.argsort(-weights[u, v], kind="stable")
    ends: Any = u[order].astype(np.int32), v[order].astype(np.int32)
    ranks = coo_array((np.arange(1.0, len(order) + 1), ends), weights.shape)
    forest = minimum_spanning_tree(ranks)
    return csr_array(forest + forest.T).sorted_indices()


def _orient(forest: csr_array, root: int | None) -> list[Edge]:
    """Point edges away from the root, or else from the first column of their tree."""
    edges: list[Edge] = []
    waiting: Indices = np.diff(forest.indptr) > 0
    for start in ([] if root is None else [root]) + list(range(len(waiting))):
        if waiting[start]:
            order, parents = breadth_first_order(forest, start)
            edges += zip(parents[order[1:]].tolist(), order[1:].tolist(), strict=True)
            waiting[order] = False
    return edges
