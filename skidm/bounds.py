"""Robust intervals for your own statistics, by the tools of Hutter (2009).

With counts ``n_i``, their total ``n`` and ``N = n + s``, a prior ``t`` on the simplex
gives the posterior mean probabilities ``u_i = (n_i + s t_i) / N``. The functions here
bound a statistic ``F(u)`` over all ``t``. Outcomes lie along the last axis of
``counts``, and leading axes form a stack. The bounds allow for the rounding of their
own arithmetic, but not for errors in the functions that you pass.
"""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._results import Interval
from ._validation import Floats, check_counts, check_number

__all__ = [
    "Expansion",
    "concave_sum_expansion",
    "concave_sum_interval",
    "convex_sum_interval",
    "taylor_expansion",
]

Function = Callable[[Floats], Any]
_EPSILON = np.finfo(float).eps


def concave_sum_interval(f: Function, counts: ArrayLike, *, s: float = 1.0) -> Interval:
    """Return the exact range of ``sum(f(u_i))`` for a concave ``f``.

    The minimum puts the prior on the largest count. The maximum levels the smallest
    counts up, as water would.

    Parameters
    ----------
    f : callable
        A concave function on [0, 1] that acts on each element of an array.
    counts : array-like of shape (..., n_outcomes)
        Non-negative counts.
    s : float, default=1.0
        The strength of the prior.

    Returns
    -------
    Interval
        The range. Its slack is rounding only.

    See Also
    --------
    convex_sum_interval : The same for a convex function.
    concave_sum_expansion : Bounds that can be combined with others.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 3.

    Examples
    --------
    >>> from skidm.bounds import concave_sum_interval
    >>> gini = concave_sum_interval(lambda u: u * (1 - u), [3, 6])
    >>> round(gini.lower, 6), round(gini.upper, 6)
    (0.42, 0.48)
    """
    start, sigma = _start_and_sigma(counts, s)
    at_corner = np.asarray(f(_corner(start, sigma, start.argmax(axis=-1))), float)
    levelled = np.asarray(f(np.maximum(start, _water_level(start, sigma))), float)
    ends = at_corner.sum(axis=-1), levelled.sum(axis=-1)
    low = np.minimum(*ends)
    high = np.maximum(*ends)
    size = np.maximum(np.abs(at_corner), np.abs(levelled)).sum(axis=-1)
    padding = _padding(size, start, sigma)
    return Interval(low - padding, high + padding, low, high)


def convex_sum_interval(f: Function, counts: ArrayLike, *, s: float = 1.0) -> Interval:
    """Return the exact range of ``sum(f(u_i))`` for a convex ``f``.

    Parameters
    ----------
    f : callable
        A convex function on [0, 1] that acts on each element of an array.
    counts : array-like of shape (..., n_outcomes)
        Non-negative counts.
    s : float, default=1.0
        The strength of the prior.

    Returns
    -------
    Interval
        The range. Its slack is rounding only.

    See Also
    --------
    concave_sum_interval : The same for a concave function.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 3.

    Examples
    --------
    >>> from skidm.bounds import convex_sum_interval
    >>> match = convex_sum_interval(lambda u: u**2, [3, 6])
    >>> round(match.lower, 6), round(match.upper, 6)
    (0.52, 0.58)
    """
    mirror = concave_sum_interval(lambda u: -np.asarray(f(u)), counts, s=s)
    return Interval(
        -mirror.upper, -mirror.lower, -mirror.inner_upper, -mirror.inner_lower
    )


@dataclass(frozen=True, eq=False)
class Expansion:
    """A statistic to first order in ``sigma = s / N``, with a bounded remainder.

    For every prior ``t``, the statistic less `center` lies between
    ``sigma * sum(t * lower_slopes)`` and ``sigma * sum(t * upper_slopes)``.
    Expansions on the same counts, and plain numbers, combine with ``+``, ``-`` and
    ``*``. Slopes combine outcome by outcome, which is sharper than combining finished
    intervals. Make one with `taylor_expansion` or `concave_sum_expansion`.

    Attributes
    ----------
    statistic : callable
        Maps probabilities of shape (..., n_outcomes) to the statistic.
    start : ndarray of shape (..., n_outcomes)
        The point of expansion, ``counts / N``.
    sigma : ndarray of shape (..., 1)
        The weight of the prior.
    center : ndarray of shape (...)
        The statistic at `start`.
    lower_slopes, upper_slopes : ndarray of shape (..., n_outcomes)
        Bounds on the partial derivatives.

    See Also
    --------
    taylor_expansion : Expand any differentiable statistic.
    concave_sum_expansion : Expand a sum of concave terms.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, sections 4 and 5.

    Examples
    --------
    >>> from skidm.bounds import taylor_expansion
    >>> first = taylor_expansion(lambda u: u[..., 0], lambda *_: ([1, 0],) * 2, [3, 6])
    >>> variance = (first * (1 - first)).interval()
    >>> round(variance.inner_lower, 6), round(variance.inner_upper, 6)
    (0.21, 0.24)
    >>> variance.lower <= 0.21 and 0.24 <= variance.upper
    True
    """

    statistic: Function
    start: Floats
    sigma: Floats
    center: Floats
    lower_slopes: Floats
    upper_slopes: Floats

    __array_ufunc__ = None  # so that NumPy scalars defer to the operators below

    def interval(self) -> Interval:
        """Return the outer bounds, and the statistic at the corners that set them.

        Returns
        -------
        Interval
            Its slack is of order ``sigma ** 2``.
        """
        low, high = self._outer_bounds()
        inner = [
            self.statistic(_corner(self.start, self.sigma, outcome))
            for outcome in (self.lower_slopes.argmin(-1), self.upper_slopes.argmax(-1))
        ]
        size = np.abs(self.center) + np.abs(low) + np.abs(high)
        padding = _padding(size, self.start, self.sigma)
        low = low - padding
        high = high + padding
        inner_low = np.minimum(*inner)
        inner_high = np.maximum(*inner)
        return Interval(
            low, high, np.clip(inner_low, low, high), np.clip(inner_high, low, high)
        )

    def __add__(self, other: "Expansion | float") -> "Expansion":
        term = self._lift(other)
        return self._derive(
            lambda u: self.statistic(u) + term.statistic(u),
            self.center + term.center,
            self.lower_slopes + term.lower_slopes,
            self.upper_slopes + term.upper_slopes,
        )

    def __neg__(self) -> "Expansion":
        return self._derive(
            lambda u: -self.statistic(u),
            -self.center,
            -self.upper_slopes,
            -self.lower_slopes,
        )

    def __sub__(self, other: "Expansion | float") -> "Expansion":
        return self + -self._lift(other)

    def __rsub__(self, other: float) -> "Expansion":
        return -self + other

    def __mul__(self, other: "Expansion | float") -> "Expansion":
        # GH - G0 H0 = (G - G0) (H + H0) / 2 + (H - H0) (G + G0) / 2, for any signs.
        factor = self._lift(other)
        left = self._slopes_times(factor)
        right = factor._slopes_times(self)
        return self._derive(
            lambda u: self.statistic(u) * factor.statistic(u),
            self.center * factor.center,
            left.min(axis=0) + right.min(axis=0),
            left.max(axis=0) + right.max(axis=0),
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def _outer_bounds(self) -> tuple[Floats, Floats]:
        sigma = self.sigma[..., 0]
        return (
            self.center + _weigh(sigma, self.lower_slopes.min(axis=-1)),
            self.center + _weigh(sigma, self.upper_slopes.max(axis=-1)),
        )

    def _slopes_times(self, other: "Expansion") -> Floats:
        return np.array(
            [
                _weigh(np.asarray((other.center + end) / 2)[..., None], slopes)
                for end in other._outer_bounds()
                for slopes in (self.lower_slopes, self.upper_slopes)
            ]
        )

    def _derive(
        self, statistic: Function, center: Any, lower: Floats, upper: Floats
    ) -> "Expansion":
        return Expansion(statistic, self.start, self.sigma, center, lower, upper)

    def _lift(self, other: Any) -> "Expansion":
        if isinstance(other, Real):
            value = np.full(self.start.shape[:-1], float(other))
            flat = np.zeros_like(self.start)
            return self._derive(lambda _: value, value, flat, flat)
        if not isinstance(other, Expansion):
            raise TypeError(
                f"An Expansion combines with a number or another one; got {other!r}."
            )
        if not (
            np.array_equal(self.start, other.start)
            and np.array_equal(self.sigma, other.sigma)
        ):
            raise ValueError(
                "Expansions combine only on the same counts and the same s."
            )
        return other


def taylor_expansion(
    statistic: Function,
    slope_bounds: Callable[[Floats, Floats], tuple[ArrayLike, ArrayLike]],
    counts: ArrayLike,
    *,
    s: float = 1.0,
) -> Expansion:
    """Expand any differentiable statistic around ``counts / N``.

    Parameters
    ----------
    statistic : callable
        Maps probabilities of shape (..., n_outcomes) to values of shape (...).
    slope_bounds : callable
        ``slope_bounds(low, high)`` returns a lower and an upper bound on each partial
        derivative of the statistic over the box ``low <= u <= high``.
    counts : array-like of shape (..., n_outcomes)
        Non-negative counts.
    s : float, default=1.0
        The strength of the prior.

    Returns
    -------
    Expansion
        Call its `interval` method, or combine it with others first.

    See Also
    --------
    concave_sum_expansion : The special case of a sum of concave terms.
    Expansion : Add, subtract and multiply expansions.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 4.

    Examples
    --------
    >>> from skidm.bounds import taylor_expansion
    >>> squares = taylor_expansion(
    ...     lambda u: (u**2).sum(axis=-1), lambda low, high: (2 * low, 2 * high), [3, 6]
    ... ).interval()
    >>> round(squares.lower, 6), round(squares.upper, 6)
    (0.51, 0.59)
    """
    start, sigma = _start_and_sigma(counts, s)
    lower, upper = (
        np.broadcast_to(np.asarray(slopes, float), start.shape)
        for slopes in slope_bounds(start, start + sigma)
    )
    if not (lower <= upper + 1e-9 * np.minimum(np.abs(upper), 1e300) + 1e-12).all():
        raise ValueError(
            "Each lower bound on a slope must be a number, at most its upper bound. "
            "Check slope_bounds, or that f is concave."
        )
    center = np.asarray(statistic(start), float)
    return Expansion(statistic, start, sigma, center, lower, upper)


def concave_sum_expansion(
    f: Function,
    derivative: Function,
    counts: ArrayLike,
    *,
    s: float = 1.0,
    groups: ArrayLike | None = None,
) -> Expansion:
    """Expand ``sum(f(u_i))``, or the same sum over a margin, for a concave ``f``.

    For a convex ``f``, expand ``-f`` and negate the result.

    Parameters
    ----------
    f, derivative : callable
        A concave function and its derivative. Both act on each element of an array.
    counts : array-like of shape (..., n_outcomes)
        Non-negative counts.
    s : float, default=1.0
        The strength of the prior.
    groups : array-like of shape (n_outcomes,), optional
        A label for each outcome. ``f`` then takes the total probability of each label,
        such as the row sums of a flattened table.

    Returns
    -------
    Expansion
        Call its `interval` method, or combine it with others first.

    See Also
    --------
    concave_sum_interval : The exact range of one such sum.
    Expansion : Add, subtract and multiply expansions.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 5.

    Examples
    --------
    >>> from skidm.bounds import concave_sum_expansion
    >>> table, rows = [1, 2, 2, 4], [0, 0, 1, 1]
    >>> row_gini = concave_sum_expansion(
    ...     lambda u: u * (1 - u), lambda u: 1 - 2 * u, table, groups=rows
    ... ).interval()
    >>> round(row_gini.lower, 6), round(row_gini.upper, 6)
    (0.41, 0.49)
    """
    n_outcomes = check_counts("counts", counts, 1).shape[-1]
    labels = np.arange(n_outcomes) if groups is None else np.asarray(groups)
    if labels.shape != (n_outcomes,):
        raise ValueError(
            f"groups must hold one label for each of the {n_outcomes} outcomes; "
            f"got shape {labels.shape}."
        )
    _, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    order = np.argsort(group, kind="stable")
    starts = np.cumsum(sizes) - sizes

    def margin(u: Floats) -> Floats:
        return np.add.reduceat(u[..., order], starts, axis=-1)

    def slope_bounds(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        # A group gains at most sigma, however many outcomes it has.
        least = margin(low)
        sigma = (high - low).max(axis=-1, keepdims=True)
        return derivative(least + sigma)[..., group], derivative(least)[..., group]

    return taylor_expansion(
        lambda u: np.sum(f(margin(u)), axis=-1), slope_bounds, counts, s=s
    )


def _start_and_sigma(counts: ArrayLike, s: float) -> tuple[Floats, Floats]:
    array = check_counts("counts", counts, 1)
    strength = check_number("s", s)
    total = array.sum(axis=-1, keepdims=True) + strength
    if not total.all():
        raise ValueError("counts are all zero and s is 0. Pass an s above 0.")
    return array / total, strength / total


def _corner(start: Floats, sigma: Floats, outcome: Any) -> Floats:
    return start + sigma * (
        np.arange(start.shape[-1]) == np.asarray(outcome)[..., None]
    )


def _water_level(start: Floats, sigma: Floats) -> Floats:
    filled = np.cumsum(np.sort(start, axis=-1), axis=-1) + sigma
    levels = filled / np.arange(1, start.shape[-1] + 1)
    return np.where(sigma > 0, levels.min(axis=-1, keepdims=True), 0)


def _weigh(weight: Any, slopes: Any) -> Floats:
    """Multiply, taking an infinite slope with no weight as zero."""
    return weight * np.where(weight == 0, 0, slopes)


def _padding(size: Floats, start: Floats, sigma: Floats) -> Floats:
    return _weigh(sigma[..., 0] > 0, (start.shape[-1] + 8) * _EPSILON * size)
