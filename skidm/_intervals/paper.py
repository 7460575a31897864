"""The intervals of Hutter (2009), written with the general tools of skidm.bounds."""

from collections.abc import Callable

import numpy as np
from scipy.special import digamma

from .._checks import Floats
from .._results import Interval
from ..bounds import Expansion, concave_sum_expansion, concave_sum_interval
from ._kernels import tangents_and_chords

Function = Callable[[Floats], Floats]


def exact_entropy(counts: Floats, s: float) -> Interval:
    """Return the range of the expected entropy, which is a concave sum."""
    h, _ = _entropy_term(counts, s)
    return _allow_rounding(concave_sum_interval(h, counts, s=s), counts, s)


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


def clip(interval: Interval, ceiling: float) -> Interval:
    """Cut an interval to [0, ceiling], with its inner pair inside its outer."""
    lower = np.clip(interval.lower, 0, ceiling)
    upper = np.clip(interval.upper, lower, ceiling)
    inner = interval.inner_lower, interval.inner_upper
    return Interval(lower, upper, *(np.clip(end, lower, upper) for end in inner))


def rounding_allowance(total: Floats, n_terms: int | Floats, s: float) -> Floats:
    """Bound the rounding in a sum of entropy terms. s = 0 asks for a point."""
    return (s > 0) * np.finfo(float).eps * (16 + n_terms) * (np.log1p(total) + 1)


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
    return concave_sum_expansion(*_entropy_term(counts, s), counts, s=s, groups=groups)


def _allow_rounding(interval: Interval, counts: Floats, s: float) -> Interval:
    padding = rounding_allowance(counts.sum(axis=-1) + s, counts.shape[-1], s)
    return Interval(
        interval.lower - padding,
        interval.upper + padding,
        interval.inner_lower,
        interval.inner_upper,
    )
