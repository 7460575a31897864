"""Approximate robust credible limits of the mutual information and the entropy."""

import numpy as np
from scipy.special import betaincinv, ndtri
from scipy.stats import pearson3

from .._validation import Floats
from .kernels.intervals import tangents_and_chords
from .moments import entropy_variance_and_skewness, exact_variance, first_order_variance
from .tables import Tables

# Past this sum of parameters, a Beta distribution is normal to many digits.
_NORMAL_BETA = 1e7
# Above that of chi-squared with one degree of freedom, which two equal counts give.
_MAX_SKEWNESS = 3


def beta_limits(
    tables: Tables, s: float, lower: Floats, upper: Floats, below: float, above: float
) -> tuple[Floats, Floats]:
    """Widen robust intervals to the `below` and `above` quantiles of Beta fits."""
    variances = np.empty(len(tables))
    ceilings = tables.ceilings
    for members, stack in tables.stacks():
        priors = [s / stack[0].size, *_telling_corners(stack, s)]
        variances[members] = np.max([exact_variance(stack + x) for x in priors], axis=0)
    least = [lower, _beta_quantile(lower, variances, ceilings, below)]
    most = [upper, _beta_quantile(upper, variances, ceilings, above)]
    if 0 < below < 0.5:
        least.append(_root_normal_quantile(lower, variances, below))
    return np.min(least, axis=0), np.max(most, axis=0)


def normal_limits(
    tables: Tables, s: float, lower: Floats, upper: Floats, below: float, above: float
) -> tuple[Floats, Floats]:
    """Widen robust intervals by multiples of the first-order standard deviation."""
    deviations = np.empty(len(tables))
    ceilings = tables.ceilings
    for members, stack in tables.stacks():
        deviations[members] = np.sqrt(first_order_variance(stack + s / stack[0].size))

    def quantile(means: Floats, probability: float) -> Floats:
        if probability in (0, 1):
            return ceilings * probability
        return np.clip(means + ndtri(probability) * deviations, 0, ceilings)

    return quantile(lower, below), quantile(upper, above)


def entropy_limits(
    counts: Floats, s: float, lower: Floats, upper: Floats, below: float, above: float
) -> tuple[Floats, Floats]:
    """Widen the robust entropy intervals of rows of rising counts, as `beta_limits`.

    A Beta's skewness follows from the ceiling, and is wrong where some outcomes are
    rare. So each limit also allows for a gamma with the skewness under each prior.
    """
    moments = list(map(entropy_variance_and_skewness, _telling_posteriors(counts, s)))
    variances, skewness = np.swapaxes(moments, 0, 1)
    ceilings = np.full(len(counts), np.log(counts.shape[1]))
    largest = variances.max(axis=0)
    least = [lower, _beta_quantile(lower, largest, ceilings, below)]
    most = [upper, _beta_quantile(upper, largest, ceilings, above)]
    least.extend(_gamma_quantile(lower, variances, skewness, below))
    most.extend(_gamma_quantile(upper, variances, skewness, above))
    if 0.5 < above < 1:
        # The entropy falls short of its ceiling by a divergence, like the MI above 0.
        shortfall = np.maximum(ceilings - upper, 0)
        most.append(ceilings - _root_normal_quantile(shortfall, largest, 1 - above))
    return np.maximum(np.min(least, 0), 0), np.minimum(np.max(most, 0), ceilings)


def _telling_posteriors(counts: Floats, s: float) -> list[Floats]:
    """Add priors to rising counts: one that levels them, and three corners.

    The corners are on the rarest outcome, the rarest that was seen and the commonest.
    """
    outcomes = np.arange(counts.shape[1])
    level = ((counts.cumsum(axis=1) + s) / (outcomes + 1)).min(axis=1, keepdims=True)
    corners = 0, (counts > 0).argmax(axis=1)[:, None], outcomes[-1]
    return [np.maximum(counts, level), *(counts + s * (outcomes == k) for k in corners)]


def _telling_corners(stack: Floats, s: float) -> list[Floats]:
    """Return the priors on one cell that can give far more variance than the even one.

    They raise the mean most, lower it most, and fill the cell with the fewest rows.
    """
    cells, rows, columns = (
        tangents_and_chords(counts.ravel(), s)[2].reshape(counts.shape)
        for counts in (stack, stack.sum(2, keepdims=True), stack.sum(1, keepdims=True))
    )
    gains = (cells - rows - columns).reshape(len(stack), -1)
    rarity = -(1e3 * cells + rows + columns).reshape(gains.shape)
    return [
        s * (np.arange(stack[0].size) == best[:, None]).reshape(stack.shape)
        for best in np.argmax([gains, -gains, rarity], axis=2)
    ]


def _beta_quantile(
    means: Floats, variances: Floats, ceilings: Floats, probability: float
) -> Floats:
    """Return a quantile of the Betas on [0, ceiling] that have these moments."""
    if probability in (0, 1):
        return ceilings * probability
    scale = np.where(ceilings > 0, ceilings, 1)
    mean = means / scale
    variance = variances / scale**2
    limits = mean + ndtri(probability) * np.sqrt(variance)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        size = mean * (1 - mean) / variance - 1
    a = mean * np.minimum(size, 1e300)
    b = (1 - mean) * np.minimum(size, 1e300)
    skewed = (size > 0) & (np.minimum(a, b) < _NORMAL_BETA)
    limits[skewed] = betaincinv(a[skewed], b[skewed], probability)
    # No distribution on the range has so large a variance: claim nothing.
    limits[(size <= 0) | np.isnan(limits)] = probability >= 0.5
    return np.clip(limits, 0, 1) * ceilings


def _root_normal_quantile(
    means: Floats, variances: Floats, probability: float
) -> Floats:
    """Return a low quantile of the square of a normal variable with these moments.

    Weak dependence has such a posterior, with more mass near zero than a Beta gives.
    """
    squared_centre = np.sqrt(np.maximum(means**2 - variances / 2, 0))
    deviation = np.sqrt(np.maximum(means - squared_centre, 0))
    return np.maximum(np.sqrt(squared_centre) + ndtri(probability) * deviation, 0) ** 2


def _gamma_quantile(
    means: Floats, variances: Floats, skewness: Floats, probability: float
) -> Floats:
    """Return a quantile of the shifted gammas with these moments, unless it is open."""
    if probability in (0, 1):
        return np.empty((0, len(means)))
    skewness = np.clip(skewness, -_MAX_SKEWNESS, _MAX_SKEWNESS)
    return means + np.sqrt(variances) * pearson3.ppf(probability, skewness)
