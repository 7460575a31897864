"""From the counts of all pairs to the best tree, and what is settled of its edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet

from .._counting.counts import Counts
from .._parallel import Pool
from .._persistence import stored
from .._stats.differences import Differences
from .._stats.scoring import Scorer
from .._validation import Floats, Indices, Mask
from .dominance import Dominance, Hubs
from .network import ignored_levels
from .pairs import PairScores, of_pairs, symmetric
from .pvalues import PairTests, find_failing
from .spanning import SpanningForest


@stored("edges")
@dataclass(frozen=True, eq=False)
class Edges:
    """First those of the best tree, from parent to child, and then the others."""

    pairs: Indices
    weights: Floats
    strong: Mask  # for each edge of the tree


Edge = tuple[int, int]
Overrides = NDArray[np.float16]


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

    def overrides(self, is_id: Mask, constant: Mask) -> Overrides:
        """Return +inf for required edges, -inf for absent ones and 0 for the others."""
        isolated = is_id | constant
        overrides = np.zeros((len(isolated), len(isolated)), np.float16)
        overrides[isolated] = overrides[:, isolated] = -np.inf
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
) -> tuple[PairScores, Edges]:
    """Return the evidence on all pairs, and the edges that it supports."""
    levels = counts.levels
    is_ignored = ignored_levels(levels, tests.ignores_missing)
    has_gaps = levels.sum(is_ignored) > 0
    is_constant = levels.is_constant | (has_gaps & (levels.sizes == 2))
    overrides = constraints.overrides(levels.is_uncounted, is_constant)
    # The tests come first, while there is most room for them.
    pvalues = None if constraints.fdr is None else tests.pvalues
    scores, low, high = PairScores.of(counts, is_ignored, scorer, pool)
    if len(levels) == 1:
        return scores, Edges(np.zeros((0, 2), np.intp), np.zeros(0), np.zeros(0, bool))
    forest = _best_forest(scores.weights, overrides, pvalues, constraints.fdr)
    low += overrides
    high += overrides
    del overrides
    tree = forest.edges(constraints.root)
    hubs_of = partial(_hubs_of, counts, scorer.s, scores, (low, high), has_gaps)
    strong, possible = Dominance(low, high, hubs_of, levels.sizes, pool).settle(tree)
    numbers = [len(levels), 1]
    is_other = ~np.isin(possible @ numbers, np.sort(tree) @ numbers)
    pairs = np.concatenate([tree, possible[is_other]])
    weights = of_pairs(scores.weights, *pairs.T)
    return scores, Edges(pairs, np.nan_to_num(weights, neginf=0), strong)


def _best_forest(
    of_all_pairs: Floats,
    overrides: Overrides,
    pvalues: Floats | None,
    fdr: float | None,
) -> SpanningForest:
    """Return the best forest, and mark the pairs that it may not join as absent."""
    weights = symmetric(of_all_pairs, len(overrides))
    overrides[(weights == -np.inf) & (overrides == 0)] = -np.inf
    np.copyto(weights, overrides, where=overrides != 0)
    if pvalues is not None and fdr is not None:
        failing = find_failing(pvalues, weights, fdr)
        overrides[failing] = weights[failing] = -np.inf
    forest = SpanningForest.of(weights)
    overrides[forest.parts != forest.parts[:, None]] = -np.inf
    return forest


def _hubs_of(
    counts: Counts,
    s: float,
    scores: PairScores,
    limits: tuple[Floats, Floats],
    has_gaps: Mask,
    hubs: slice,
) -> Hubs:
    offsets = counts.levels.offsets
    joint = Differences.of_pairs(counts.tables, counts.levels.weight, offsets, s, hubs)
    columns = np.arange(len(has_gaps))
    at = columns[hubs, None], columns
    # The centers move as the scores do, by the chance level and any credible limits.
    low_center = joint.centers + (limits[0][hubs] - of_pairs(scores.lower, *at))
    high_center = joint.centers + (limits[1][hubs] - of_pairs(scores.upper, *at))
    # The bound on a difference needs both edges to have the same rows.
    lacks_rows = has_gaps[hubs, None] | has_gaps
    low_center[lacks_rows] = -np.inf
    high_center[lacks_rows] = np.inf
    own = offsets[hubs.start : hubs.stop + 1] - offsets[hubs.start]
    return Hubs(low_center, high_center, joint.least, joint.most, own)
