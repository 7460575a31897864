"""Approximate robust credible limits of the mutual information."""

import numpy as np
from scipy.special import betaincinv, ndtri

from .._checks import Floats
from .moments import exact_variance, first_order_variance
from .tables import Tables

# Past this sum of parameters, a Beta distribution is normal to many digits.
_NORMAL_BETA = 1e7


def beta_limit(
    means: Floats, variances: Floats, ceilings: Floats, probability: float
) -> Floats:
    """Return a quantile of the Beta distributions on [0, ceiling] with these moments."""
    if probability in (0, 1):
        return ceilings * probability
    scale = np.where(ceilings > 0, ceilings, 1)
    mean, variance = means / scale, variances / scale**2
    limits = mean + ndtri(probability) * np.sqrt(variance)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        size = mean * (1 - mean) / variance - 1
    a, b = mean * np.minimum(size, 1e300), (1 - mean) * np.minimum(size, 1e300)
    skewed = (size > 0) & (np.minimum(a, b) < _NORMAL_BETA)
    limits[skewed] = betaincinv(a[skewed], b[skewed], probability)
    # No distribution on the range has so large a variance: claim nothing.
    limits[(size <= 0) | np.isnan(limits)] = probability >= 0.5
    return np.clip(limits, 0, 1) * ceilings


def normal_limit(
    means: Floats, variances: Floats, ceilings: Floats, probability: float
) -> Floats:
    """Return a normal quantile, cut to [0, ceiling]."""
    if probability in (0, 1):
        return ceilings * probability
    return np.clip(means + ndtri(probability) * np.sqrt(variances), 0, ceilings)


def uniform_prior_variances(tables: Tables, s: float, *, exact: bool) -> Floats:
    """Return the variance of each table under the prior that is even over its cells."""
    variance = exact_variance if exact else first_order_variance
    variances = np.empty(len(tables))
    for members, stack in tables.stacks():
        variances[members] = variance(stack + s / stack[0].size)
    return variances
