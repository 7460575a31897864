"""Tests for a trend, which use the order that mutual information ignores.

Two ordered sides, or one beside two labels, get the linear-by-linear statistic of their
mid-ranks: Spearman's, Mann and Whitney's, or Cochran and Armitage's. An ordered side
beside more labels gets Kruskal and Wallis's.
"""

import numpy as np

from .._validation import Floats
from .pvalues import gamma_tails


class Scale:
    """What a trend test may assume of a side of a table. These numbers are stored."""

    UNTESTED = 0
    NOMINAL = 1
    ORDINAL = 2


def with_trends(pvalues: Floats, statistics: Floats) -> Floats:
    """Combine p-values with those of the rows that `rank_statistics` returns.

    Twice the smaller one is valid, whatever the two tests share.
    """
    tested = np.flatnonzero(statistics[:, 3])
    excess, variance, third, n_tails = statistics[tested].T
    trend = n_tails * gamma_tails(excess, variance, third)
    combined = pvalues.copy()
    combined[tested] = np.minimum(2 * np.minimum(pvalues[tested], trend), 1)
    return combined
