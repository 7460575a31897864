"""The p-value of each pair of columns, and the pairs that a forest may use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from .._counting.counts import Counts
from .._counting.effective import tables_to_test
from .._counting.trends import scales_of, trend_statistics
from .._persistence import stored
from .._stats.pvalues import pvalues, sidak
from .._stats.tables import Tables
from .._stats.trend import with_trends
from .._validation import Floats, Mask
from .pairs import split_columns, symmetric


@stored("pairs")
@dataclass(frozen=True, eq=False)
class PairTests:
    """The counts of all pairs as they were read, and their p-values on first use."""

    counts: Counts
    ignores_missing: bool = False
    # The columns declared discrete. Formats 0 and 1 had no trend test, and have None.
    is_declared: Mask | None = None

    @cached_property
    def pvalues(self) -> Floats:
        """The matrix of p-values, with allowance for the binnings that were tried."""
        counts = self.counts
        if not counts.tables:
            return np.ones((1, 1))
        found = _of_tables(tables_to_test(counts, self.ignores_missing))
        of_columns = np.split(found, np.cumsum(counts.columns[:-1]))
        for j, own in zip(counts.columns, of_columns, strict=True):
            own[:] = sidak(own, counts.n_candidates[:j] * counts.n_candidates[j])
        if self.is_declared is not None:
            scales = scales_of(counts.levels, self.is_declared)
            trends = trend_statistics(counts, scales)
            for own, statistics in zip(of_columns, trends, strict=True):
                own[:] = with_trends(own, statistics)
        return symmetric(found, len(counts.levels), 1)


def _of_tables(tables: Tables) -> Floats:
    """Test in parts, since a test takes several times the memory of its table."""
    runs = split_columns(tables.heights * tables.widths)
    return np.concatenate([pvalues(tables[run]) for run in runs])


def find_failing(pvalues: Floats, weights: Floats, fdr: float) -> Mask:
    """Tell which pairs may not be joined at this false discovery rate.

    A tree on m columns has m - 1 edges to discover, so Benjamini and Hochberg's
    threshold is `fdr` times the share of those that pass it. Weights of +inf mark
    required edges, and -inf absent ones.
    """
    n_columns = int((weights > -np.inf).any(axis=1).sum())
    pvalues = np.where(weights > -np.inf, pvalues, np.inf)
    pvalues[weights == np.inf] = 0
    n_required = (weights == np.inf).sum() // 2
    most = max(n_columns - 1, 1)
    n_open = n_found = max(most - n_required, 1)
    while True:
        passing, n_edges = _grow(pvalues, weights, fdr * n_found / n_open, most + 1)
        if n_edges - n_required >= n_found:
            return ~passing
        n_found = n_edges - n_required


def _grow(
    pvalues: Floats, weights: Floats, threshold: float, n_columns: int
) -> tuple[Mask, int]:
    """Grow the best forest, and return the pairs that passed and its number of edges.

    An edge allows for all pairs that could have joined its smaller side to the rest.
    """
    passing = pvalues <= threshold / (n_columns - 1)
    u, v = np.nonzero(np.triu(passing, 1))
    order = np.argsort(-weights[u, v], kind="stable")
    parts = DisjointSet(range(len(weights)))
    for a, b in zip(u[order].tolist(), v[order].tolist(), strict=True):
        if not parts.connected(a, b):
            size = min(parts.subset_size(a), parts.subset_size(b))
            if pvalues[a, b] * size * (n_columns - size) <= threshold:
                parts.merge(a, b)
            else:
                passing[a, b] = passing[b, a] = False
    return passing, len(weights) - parts.n_subsets
