"""Allow for having tried several tests."""

import numpy as np
from scipy.stats import false_discovery_control

from .._checks import Floats, Indices, Mask


def sidak(pvalues: Floats, n_tries: Indices) -> Floats:
    """Allow for the choice among several tests, which depend positively if at all."""
    with np.errstate(divide="ignore"):
        return np.where(n_tries > 1, -np.expm1(n_tries * np.log1p(-pvalues)), pvalues)


def bonferroni(pvalues: list[Floats]) -> Floats:
    """Return the p-values for all hypotheses at once, however the tests depend."""
    return np.minimum(len(pvalues) * np.min(pvalues, axis=0), 1)


def benjamini_hochberg(pvalues: Floats, tested: Mask, fdr: float) -> Mask:
    """Tell which of the tested hypotheses are rejected at this false discovery rate."""
    passed = np.zeros(len(pvalues), bool)
    if tested.any():
        passed[tested] = false_discovery_control(pvalues[tested]) <= fdr
    return passed
