"""Robust credible intervals of a family of distributions, after Hutter (2009).

An interval is robustly credible at a level if it holds that share of *every* member
of the family. A family is a sequence of frozen, continuous SciPy distributions with
one mode each; represent a continuum of priors by a grid that includes its extremes.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ._results import CredibleInterval
from ._smallest_set import smallest_pieces
from ._validation import Floats, check_level, check_option

__all__ = ["one_sided_interval", "shortest_interval", "smallest_set", "union_interval"]

_GRID_POINTS = 129


def union_interval(family: Iterable[Any], level: float = 0.95) -> CredibleInterval:
    """Return the hull of each member's own shortest credible interval.

    It is robustly credible, but often longer than `shortest_interval`.

    Parameters
    ----------
    family : iterable of frozen SciPy distributions
        The posteriors, one for each prior.
    level : float, default=0.95
        The share of each member to hold.

    Returns
    -------
    CredibleInterval
        The two limits.

    See Also
    --------
    shortest_interval : The shortest interval with the same guarantee.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 8.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from skidm.credible import union_interval
    >>> interval = union_interval([norm(-1), norm(1)])
    >>> round(interval.lower, 3), round(interval.upper, 3)
    (-2.96, 2.96)
    """
    intervals = [shortest_interval([member], level) for member in _members(family)]
    return CredibleInterval(
        min(each.lower for each in intervals), max(each.upper for each in intervals)
    )


def shortest_interval(family: Iterable[Any], level: float = 0.95) -> CredibleInterval:
    """Return the shortest interval that holds `level` of every member.

    The coverage holds by construction. The length is minimised numerically.

    Parameters
    ----------
    family : iterable of frozen SciPy distributions
        The posteriors, one for each prior.
    level : float, default=0.95
        The share of each member to hold.

    Returns
    -------
    CredibleInterval
        The two limits.

    See Also
    --------
    smallest_set : A set that may have gaps, and so be smaller.
    union_interval : A simpler interval that is never shorter.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 8.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from skidm.credible import shortest_interval
    >>> interval = shortest_interval([norm(-1), norm(1)])
    >>> round(interval.lower, 3), round(interval.upper, 3)
    (-2.646, 2.646)
    """
    members = _members(family)
    level = check_level("level", level)

    def limits(tail: Any) -> tuple[Floats, Floats]:
        lower = np.min([member.ppf(tail) for member in members], axis=0)
        uppers = [
            member.ppf(np.minimum(member.cdf(lower) + level, 1)) for member in members
        ]
        return lower, np.max(uppers, axis=0)

    def length(tail: Any) -> Floats:
        lower, upper = limits(tail)
        return upper - lower

    return CredibleInterval(*limits(_minimise(length, 1 - level)))


def smallest_set(family: Iterable[Any], level: float = 0.95) -> list[CredibleInterval]:
    """Return the smallest set that holds `level` of every member.

    It need not be an interval, and the members may have several modes. The coverage
    holds by construction. The total length is minimised numerically, and is at most
    that of `shortest_interval`.

    The gaps fall where the given members can spare them. If those stand for a
    continuum, one in between may be covered less, so use a fine grid.

    Parameters
    ----------
    family : iterable of frozen SciPy distributions
        The posteriors, one for each prior.
    level : float, default=0.95
        The share of each member to hold.

    Returns
    -------
    list of CredibleInterval
        Disjoint pieces, in rising order.

    See Also
    --------
    shortest_interval : The best set without gaps.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 8.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from skidm.credible import smallest_set
    >>> pieces = smallest_set([norm(-6), norm(6)])
    >>> [(round(each.lower, 2), round(each.upper, 2)) for each in pieces]
    [(-7.96, -4.04), (4.04, 7.96)]
    """
    members = _members(family)
    level = check_level("level", level)
    interval = shortest_interval(members, level)
    pieces = smallest_pieces(
        members, level, np.array([[interval.lower, interval.upper]])
    )
    return [CredibleInterval(*piece) for piece in pieces]


def one_sided_interval(
    family: Iterable[Any], level: float = 0.95, *, side: str = "lower"
) -> CredibleInterval:
    """Return the sharpest one-sided limit that holds `level` of every member.

    Parameters
    ----------
    family : iterable of frozen SciPy distributions
        The posteriors, one for each prior.
    level : float, default=0.95
        The share of each member to hold.
    side : {"lower", "upper"}, default="lower"
        The limit to find. The other is the end of the family's support.

    Returns
    -------
    CredibleInterval
        The two limits.

    See Also
    --------
    shortest_interval : Limits on both sides.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 8.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from skidm.credible import one_sided_interval
    >>> interval = one_sided_interval([norm(-1), norm(1)])
    >>> round(interval.lower, 3), interval.upper
    (-2.645, inf)
    """
    members = _members(family)
    level = check_level("level", level)
    check_option("side", side, ("lower", "upper"))
    below, above = (1 - level, 1) if side == "lower" else (0, level)
    return CredibleInterval(
        min(member.ppf(below) for member in members),
        max(member.ppf(above) for member in members),
    )


def _members(family: Iterable[Any]) -> list[Any]:
    members = list(family) if isinstance(family, Iterable) else []
    if not members or not all(map(_is_one_continuous_distribution, members)):
        raise ValueError(
            "family must be a non-empty sequence of frozen, continuous SciPy "
            "distributions with valid scalar parameters, such as [norm(0), norm(1)]."
        )
    return members


def _is_one_continuous_distribution(member: Any) -> bool:
    if not all(hasattr(member, method) for method in ("pdf", "cdf", "ppf")):
        return False
    median = member.ppf(0.5)
    return np.ndim(median) == 0 and bool(np.isfinite(median))


def _minimise(function: Callable[[Any], Floats], stop: float) -> float:
    """Minimise over [0, stop]: a grid finds the valley, Brent's method its floor."""
    grid = np.linspace(0, stop, _GRID_POINTS)
    values = function(grid)
    best = int(values.argmin())
    valley = grid[max(best - 1, 0)], grid[min(best + 1, _GRID_POINTS - 1)]
    found = minimize_scalar(
        function, bounds=valley, method="bounded", options={"xatol": 1e-13}
    )
    return float(found.x if found.fun < values[best] else grid[best])
