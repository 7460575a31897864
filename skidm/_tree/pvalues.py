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


def pair_tables(counts: Counts) -> Tables:
    """Return the tables of all pairs, row by row of the lower triangle."""
    offsets = counts.levels.offsets
    pairs = zip(counts.columns, counts.tables, strict=True)
    return Tables.join(
        [Tables.from_rows(table, offsets[: j + 1]) for j, table in pairs]
    )


def symmetric(values: Floats, size: int, diagonal: float = 0) -> Floats:
    """Return the matrix with these values for the pairs of `pair_tables`."""
    matrix = np.full((size, size), float(diagonal))
    below = np.tril_indices(size, -1)
    matrix[below] = matrix.T[below] = values
    return matrix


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
        size = len(counts.levels)
        n_tries = np.outer(counts.n_candidates, counts.n_candidates)
        found = pvalues(tables_to_test(counts, self.ignores_missing))
        found = sidak(found, n_tries[np.tril_indices(size, -1)])
        if self.is_declared is not None:
            scales = scales_of(counts.levels, self.is_declared)
            found = with_trends(found, np.concatenate(trend_statistics(counts, scales)))
        return symmetric(found, size, 1)


def find_failing(pvalues: Floats, weights: Floats, fdr: float) -> Mask:
    """Tell which pairs may not be joined at this false discovery rate.

    A tree on m columns has m - 1 edges to discover, so Benjamini and Hochberg's
    threshold is `fdr` times the share of those that pass it. Weights of +inf mark
    required edges, and -inf absent ones.
    """
    n_columns = int((weights > -np.inf).any(axis=1).sum())
    pvalues = np.where(
        weights == np.inf, 0, np.where(weights > -np.inf, pvalues, np.inf)
    )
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
    passing = pvalues * (n_columns - 1) <= threshold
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
