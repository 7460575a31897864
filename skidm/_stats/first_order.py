"""First-order bounds by the sum rule of Hutter (2009), built on skidm.bounds."""

from collections.abc import Callable
from math import ldexp, prod, ulp

import numpy as np
from scipy.special import digamma

from .._results import Interval
from .._validation import MAX_COUNT, Floats
from ..bounds import Expansion, concave_sum_expansion, concave_sum_interval
from .kernels.intervals import tangents_and_chords

Function = Callable[[Floats], Floats]


def exact_entropy(counts: Floats, s: float) -> Interval:
    """Return the range of the expected entropy, which is a concave sum."""
    h, _ = _entropy_term(counts, s)
    scaled, strength = _within_limit(counts, s)
    return _allow_rounding(concave_sum_interval(h, scaled, s=strength), counts, s)


def taylor_entropy(counts: Floats, s: float) -> Interval:
    """Return the Taylor bound on the expected entropy."""
    return _allow_rounding(_entropy_expansion(counts, s).interval(), counts, s)


def taylor_mutual_info(stack: Floats, s: float) -> Interval:
    """Return the Taylor bound on H(row) + H(column) - H(cell), by the sum rule."""
    cells = stack.reshape(len(stack), -1)
    row, column = np.divmod(np.arange(cells.shape[1]), stack.shape[2])
    expansion = (
        _entropy_expansion(cells, s, row)
        + _entropy_expansion(cells, s, column)
        - _entropy_expansion(cells, s)
    )
    return _allow_rounding(expansion.interval(), cells, s)


def crude_mutual_info(stack: Floats, s: float) -> Interval:
    """Combine three exact entropy intervals, as if each had a prior of its own."""
    row = exact_entropy(stack.sum(axis=2), s)
    column = exact_entropy(stack.sum(axis=1), s)
    cell = exact_entropy(stack.reshape(len(stack), -1), s)
    attained = taylor_mutual_info(stack, s)
    return Interval(
        row.lower + column.lower - cell.upper,
        row.upper + column.upper - cell.lower,
        attained.inner_lower,
        attained.inner_upper,
    )


def ceiling_for(n_levels: int, total: Floats) -> Floats:
    """Bound the expected entropy from above, rounding included (Lemma 2)."""
    most = np.log(n_levels) * (1 + np.finfo(float).eps * (total > 1e12))
    return np.where(total < 1e-290, np.minimum(most, 2 * total), most)


def clip_interval(interval: Interval, ceiling: Floats | float) -> Interval:
    """Cut an interval to [0, ceiling], with its inner pair inside its outer."""
    lower = np.clip(interval.lower, 0, ceiling)
    upper = np.clip(interval.upper, lower, ceiling)
    inner = interval.inner_lower, interval.inner_upper
    return Interval(lower, upper, *(np.clip(end, lower, upper) for end in inner))


def rounding_allowance(total: Floats, n_terms: int | Floats, s: float) -> Floats:
    """Bound the rounding in a sum of entropy terms. s = 0 asks for a point."""
    if s == 0:
        return np.zeros_like(total * n_terms)
    limits = np.finfo(float)
    underflow = limits.tiny / total  # in terms that are then divided by the total
    return limits.eps * (16 + n_terms) * (np.log1p(total) + 1) + underflow


def _entropy_term(counts: Floats, s: float) -> tuple[Function, Function]:
    """Return the paper's h, for which E[H] = sum(h(u)), and its derivative."""
    total = counts.sum(axis=-1, keepdims=True) + s
    top = digamma(total + 1)

    def h(u: Floats) -> Floats:
        return u * (top - digamma(total * u + 1))

    def derivative(u: Floats) -> Floats:
        return top - tangents_and_chords((total * u).ravel(), 0)[1].reshape(u.shape)

    return h, derivative


def _entropy_expansion(
    counts: Floats, s: float, groups: np.ndarray | None = None
) -> Expansion:
    h, derivative = _entropy_term(counts, s)
    scaled, strength = _within_limit(counts, s)
    return concave_sum_expansion(h, derivative, scaled, s=strength, groups=groups)


def _within_limit(counts: Floats, s: float) -> tuple[Floats, float]:
    """Scale down sums of legal counts, for the tools that need only their shares."""
    if counts.max(initial=0) <= MAX_COUNT:
        return counts, s
    return np.ldexp(counts, -100), max(ldexp(s, -100), ulp(0))


def _allow_rounding(interval: Interval, counts: Floats, s: float) -> Interval:
    padding = rounding_allowance(counts.sum(axis=-1) + s, counts.shape[-1], s)
    return Interval(
        interval.lower - padding,
        interval.upper + padding,
        interval.inner_lower,
        interval.inner_upper,
    )


# Bounds on the expected I(X; Y | W), by the paper's sum rule (Lemma 16).
#
# N times it is g summed over the cells and the strata of W, less g summed over the
# margins XW and YW. The convex g lies above its tangents and below its chords, so each
# end has a bound that is linear in the prior, and extreme at a corner. Chords are exact
# at the corners, which gives the inner bounds.

_CELLS = (-3, -2, -1)


def conditional_interval(cubes: Floats, s: float) -> Interval:
    """Return the bounds for tables whose last axes are X, Y and W."""
    added, added_tangents, added_chords = _terms(cubes, s, (), (-3, -2))
    taken, taken_tangents, taken_chords = _terms(cubes, s, (-3,), (-2,))
    at_corners = added_chords - taken_chords
    slopes = (
        (added_tangents - taken_chords).min(axis=_CELLS),
        (added_chords - taken_tangents).max(axis=_CELLS),
        at_corners.min(axis=_CELLS),
        at_corners.max(axis=_CELLS),
    )
    total = _sum_sorted(cubes) + s
    divisor = np.where(total > 0, total, 1)
    lower, upper, *inner = ((added - taken + s * slope) / divisor for slope in slopes)
    padding = 4 * rounding_allowance(total, prod(cubes.shape[-3:]), s)
    interval = Interval(lower - padding, upper + padding, *inner)
    return clip_interval(interval, ceiling_for(min(cubes.shape[-3:-1]), total))


def _terms(
    cubes: Floats, s: float, *summed_axes: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    """Return g summed over some margins, and each cell's tangent and chord slopes."""
    values = np.zeros(cubes.shape[:-3])
    tangents, chords = np.zeros((2, *cubes.shape))
    for axes in summed_axes:
        margin = cubes.sum(axis=axes, keepdims=True)
        terms = tangents_and_chords(margin.ravel(), s).reshape(3, *margin.shape)
        values += _sum_sorted(terms[0])
        tangents += terms[1]
        chords += terms[2]
    return values, tangents, chords


def _sum_sorted(cubes: Floats) -> Floats:
    """Sum each table in an order that does not depend on that of its levels."""
    cells = cubes.reshape(*cubes.shape[:-3], prod(cubes.shape[-3:]))
    return np.sort(np.ascontiguousarray(cells), axis=-1).sum(axis=-1)
