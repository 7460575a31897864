"""From the counts of all pairs to the best tree, and what is settled of its edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import (
    breadth_first_order,
    connected_components,
    minimum_spanning_tree,
)

from .._counting.counts import Counts
from .._parallel import Pool
from .._persistence import stored
from .._stats.differences import Differences
from .._stats.scoring import Scorer, Scores
from .._validation import Floats, Indices, Mask
from .dominance import Dominance
from .pvalues import PairTests, find_failing, pair_tables, symmetric


@stored("edges")
@dataclass(frozen=True, eq=False)
class Edges:
    """First those of the best tree, from parent to child, and then the others."""

    pairs: Indices
    weights: Floats
    strong: Mask  # for each edge of the tree


Edge = tuple[int, int]


@dataclass(frozen=True)
class Constraints:
    """What the user demands of the tree. Edges are sorted pairs of positions."""

    root: int | None
    required: list[Edge]
    forbidden: list[Edge]
    names: Sequence[Any]
    fdr: float | None

    def __post_init__(self) -> None:
        banned = set(self.forbidden)
        joined = DisjointSet(range(len(self.names)))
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


def learn(
    counts: Counts,
    tests: PairTests,
    scorer: Scorer,
    constraints: Constraints,
    pool: Pool,
) -> tuple[Scores, Edges]:
    """Return the evidence on all pairs as matrices, and the edges that it supports."""
    levels = counts.levels
    overrides = constraints.overrides(levels.is_uncounted, levels.is_constant)
    if len(levels) == 1:
        no_edges = Edges(np.zeros((0, 2), np.intp), np.zeros(0), np.zeros(0, bool))
        return Scores(*np.zeros((6, 1, 1))), no_edges
    scores, weights = _score_pairs(counts, scorer, pool)
    if constraints.fdr is not None:
        failing = find_failing(tests.pvalues, weights + overrides, constraints.fdr)
        overrides[failing] = -np.inf
    forest = _best_forest(weights + overrides)
    parts = connected_components(forest)[1]
    overrides[parts != parts[:, None]] = -np.inf
    tree = np.array(_orient(forest, constraints.root), np.intp).reshape(-1, 2)
    dominance = _dominance(counts, scorer.s, scores, overrides)
    strong = np.array([dominance.is_strong(*edge) for edge in tree.tolist()], bool)
    others = dominance.possible_edges()
    others[tree.min(axis=1), tree.max(axis=1)] = False
    pairs = np.concatenate([tree, np.argwhere(others)])
    return scores, Edges(pairs, weights[tuple(pairs.T)], strong)


def _score_pairs(counts: Counts, scorer: Scorer, pool: Pool) -> tuple[Scores, Floats]:
    """Return the evidence on each pair, and its weight under the margins' own prior."""
    tables = pair_tables(counts)
    size = len(counts.levels)
    scores = scorer.score(tables, pool, "Bounding")
    # Rounding must not put the weight outside the range that it is compared by.
    weights = np.clip(scorer.at_margins(tables, pool), scores.lower, scores.upper)
    matrices = Scores(*(symmetric(each, size) for each in vars(scores).values()))
    return matrices, symmetric(weights - scores.baseline, size)


def _dominance(
    counts: Counts, s: float, scores: Scores, overrides: Floats
) -> Dominance:
    offsets = counts.levels.offsets
    joint = Differences.of_pairs(counts.tables, counts.levels.weight, offsets, s)
    centers = joint.centers - scores.baseline + overrides
    return Dominance(
        scores.score_lower + overrides,
        scores.score_upper + overrides,
        centers - (scores.lower - scores.credible_lower),
        centers + (scores.credible_upper - scores.upper),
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
