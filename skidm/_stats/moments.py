"""Mean and variance of entropy and mutual information under one Dirichlet."""

import numpy as np
from scipy.special import digamma, polygamma

from .._validation import Floats

_MAX_TERMS = 400


def mean_entropy(alpha: Floats) -> Floats:
    """Return the expected entropy along the last axis; 0 where there is no mass."""
    total = alpha.sum(axis=-1, keepdims=True)
    terms = _shares(alpha, total) * (digamma(total + 1) - digamma(alpha + 1))
    return terms.sum(axis=-1)


def mean_mutual_info(alpha: Floats) -> Floats:
    """Return the expected mutual information of each table."""
    total = alpha.sum(axis=(-2, -1), keepdims=True)
    mean = (_shares(alpha, total) * _log_ratios(alpha)).sum(axis=(-2, -1))
    return np.clip(mean, 0, np.log(min(alpha.shape[-2:])))


def exact_variance(alpha: Floats) -> Floats:
    """Return the variance of the mutual information of each table.

    docs/method.md gives the formula. Unlike the expansions in 1 / n, it holds near
    independence and on sparse tables.
    """
    if min(alpha.shape[-2:]) == 1:
        return np.zeros(alpha.shape[:-2])
    rows, columns, total = _margins(alpha)
    scaled = (
        _spread(alpha, _log_ratios(alpha))
        + (_excess(alpha) + 2 * _cross_terms(alpha, rows, columns)).sum(axis=(-2, -1))
        - sum(_excess(sums).sum(axis=(-2, -1)) for sums in (rows, columns, total))
    )
    total = total[..., 0, 0]
    return np.maximum(_shares(scaled, total) / (total + 1), 0)


def entropy_variance_and_skewness(alpha: Floats) -> tuple[Floats, Floats]:
    """Return the entropy's exact variance, and its skewness to second order."""
    total = alpha.sum(axis=-1, keepdims=True)
    logs = digamma(alpha + 1)
    shares = _shares(alpha, total)
    slopes = (shares * logs).sum(axis=-1, keepdims=True) - logs
    linear, cubic = ((shares * slopes**k).sum(axis=-1) for k in (2, 3))
    excess = _excess(alpha).sum(axis=-1, keepdims=True) - _excess(total)
    curved = _shares(excess, total)[..., 0]
    total = total[..., 0]
    variance = np.maximum(linear + curved, 0) / (total + 1)
    third = (2 * cubic - 3 * linear - 2 * curved) / (total + 1) / (total + 2)
    return variance, _shares(third, variance**1.5) * (variance > 0)


def first_order_variance(alpha: Floats) -> Floats:
    """Return the leading term in 1 / n of the variance, which the paper uses."""
    rows, columns, total = _margins(alpha)
    ratios = _shares(alpha, rows) * _shares(total, columns)
    logs = np.log(ratios, out=np.zeros_like(ratios), where=ratios > 0)
    total = total[..., 0, 0]
    return _shares(_shares(_spread(alpha, logs), total), total)


def _shares(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, 1)


def _margins(alpha: Floats) -> tuple[Floats, Floats, Floats]:
    rows = alpha.sum(axis=-1, keepdims=True)
    return rows, alpha.sum(axis=-2, keepdims=True), rows.sum(axis=-2, keepdims=True)


def _log_ratios(alpha: Floats) -> Floats:
    rows, columns, total = (digamma(sums + 1) for sums in _margins(alpha))
    return (digamma(alpha + 1) - rows) + (total - columns)


def _spread(alpha: Floats, values: Floats) -> Floats:
    """Return the sum of squares of `values` about their mean, weighted by `alpha`."""
    shares = _shares(alpha, alpha.sum(axis=(-2, -1), keepdims=True))
    mean = (shares * values).sum(axis=(-2, -1), keepdims=True)
    return (alpha * (values - mean) ** 2).sum(axis=(-2, -1))


def _excess(z: Floats) -> Floats:
    """Return z ((z + 1) psi'(z + 1) - 1); a series avoids cancellation at large z."""
    inverse = 1 / (z + 1)
    excess = inverse * (
        1 / 2 + inverse * (1 / 6 - inverse**2 * (1 / 30 - inverse**2 / 42))
    )
    small = z < 50
    distinct, position = np.unique(z[small] + 1, return_inverse=True)
    excess[small] = (distinct * polygamma(1, distinct) - 1)[position]
    return z * excess


def _cross_terms(alpha: Floats, rows: Floats, columns: Floats) -> Floats:
    """Sum the series that couples each cell's row with its column."""
    sums = np.zeros(alpha.size)
    active = np.flatnonzero(alpha)
    a, r, c = (
        np.broadcast_to(x, alpha.shape).ravel()[active] for x in (alpha, rows, columns)
    )
    term = a / (r + 1) * (a + 1) / (c + 1) / 2
    total = term.copy()
    for k in range(2, _MAX_TERMS):
        term = term * ((k - 1) ** 2 / (k + 1)) * (a + k) / (r + k) / (c + k)
        total += term
        if k % 8 == 0:
            sums[active] = total
            going = term * k > 1e-14 * total
            active = active[going]
            term = term[going]
            total = total[going]
            a = a[going]
            r = r[going]
            c = c[going]
            if not len(active):
                break
    # What is left falls like a power of k, whose tail has a closed form.
    k = _MAX_TERMS
    power = 3 + r + c - a
    ratio = (k - 1) ** 2 / (k + 1) * (a + k) / (r + k) / (c + k)
    sums[active] = total + term * ratio / (1 - ratio) * power / (power - 1)
    return sums.reshape(alpha.shape)
