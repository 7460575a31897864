"""The public functions on count tables."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._results import CredibleInterval, Interval, as_result
from .._validation import (
    Floats,
    check_counts,
    check_level,
    check_number,
    check_option,
    warn,
)
from . import first_order, moments
from .credible_limits import beta_limits, entropy_limits, normal_limits
from .first_order import conditional_interval
from .kernels.margins import distances_from_whole
from .pvalues import pvalues
from .scoring import Scorer
from .tables import Tables


def expected_entropy(alpha: ArrayLike) -> Any:
    """Return the mean entropy of probabilities under a Dirichlet distribution.

    Parameters
    ----------
    alpha : array-like of shape (..., n_outcomes)
        Counts plus prior.

    Returns
    -------
    float or ndarray of shape (...)
        The expected entropy in nats.

    See Also
    --------
    entropy_interval : Its range over all priors.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 3.

    Examples
    --------
    >>> from skidm import expected_entropy
    >>> round(expected_entropy([3, 7]) * 12600)
    7106
    """
    return as_result(moments.mean_entropy(check_counts("alpha", alpha, 1)))


def expected_mutual_info(alpha: ArrayLike) -> Any:
    """Return the mean mutual information under a Dirichlet distribution.

    Parameters
    ----------
    alpha : array-like of shape (..., n_rows, n_columns)
        Counts plus prior.

    Returns
    -------
    float or ndarray of shape (...)
        The expected mutual information in nats.

    See Also
    --------
    mutual_info_interval : Its range over all priors.
    mutual_info_variance : The variance about this mean.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 6.

    Examples
    --------
    >>> from skidm import expected_mutual_info
    >>> round(expected_mutual_info([[5.25, 0.25], [0.25, 5.25]]), 4)
    0.5174
    """
    return as_result(moments.mean_mutual_info(check_counts("alpha", alpha, 2)))


def mutual_info_variance(alpha: ArrayLike) -> Any:
    """Return the exact variance of the mutual information under a Dirichlet.

    Parameters
    ----------
    alpha : array-like of shape (..., n_rows, n_columns)
        Counts plus prior.

    Returns
    -------
    float or ndarray of shape (...)
        The variance in squared nats.

    See Also
    --------
    expected_mutual_info : The mean under the same distribution.
    mutual_info_credible_interval : Limits that are built on this variance.

    Examples
    --------
    >>> from skidm import mutual_info_variance
    >>> round(mutual_info_variance([[5.25, 0.25], [0.25, 5.25]]), 4)
    0.0181
    """
    return as_result(moments.exact_variance(check_counts("alpha", alpha, 2)))


def chance_mutual_info(table: ArrayLike, *, s: float = 1.0) -> Any:
    """Return the expected mutual information that shuffled data would show.

    This is the mean over all tables with the same margins, at the prior that is the
    product of those margins. Fractional margins are interpolated.

    Parameters
    ----------
    table : array-like of shape (..., n_rows, n_columns)
        Counts.
    s : float, default=1.0
        The strength of the prior.

    Returns
    -------
    float or ndarray of shape (...)
        The chance level in nats.

    See Also
    --------
    mutual_info_interval : The bounds to compare it with.
    mutual_info_pvalue : How often shuffled data would show as much.

    Examples
    --------
    >>> from skidm import chance_mutual_info
    >>> round(chance_mutual_info([[5, 0], [0, 5]]), 4)
    0.0864
    """
    stack = check_counts("table", table, 2)
    levels = Scorer(s).chance(Tables.from_stack(stack))
    return as_result(levels.reshape(stack.shape[:-2]))


def entropy_interval(
    counts: ArrayLike, *, s: float = 1.0, method: str = "tight"
) -> Interval:
    """Return the range of the expected entropy over all priors of the IDM.

    Parameters
    ----------
    counts : array-like of shape (..., n_outcomes)
        Counts. A zero is an outcome that could occur.
    s : float, default=1.0
        The strength of the prior. 0 gives a single point.
    method : {"tight", "taylor"}, default="tight"
        The exact range, or the paper's first-order bound.

    Returns
    -------
    Interval
        Outer and inner bounds in nats, within ``[0, log(n_outcomes)]``.

    See Also
    --------
    expected_entropy : The value under one prior.
    entropy_credible_interval : Also allow for sampling noise.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, sections 3 and 5.

    Examples
    --------
    >>> from skidm import entropy_interval
    >>> interval = entropy_interval([3, 6])
    >>> round(interval.lower * 12600), round(interval.upper * 12600)
    (7106, 7883)
    """
    array = check_counts("counts", counts, 1)
    strength = check_number("s", s)
    check_option("method", method, ("tight", "taylor"))
    if strength == 0:
        return Interval(*[moments.mean_entropy(array)] * 4)
    bound = (
        first_order.exact_entropy if method == "tight" else first_order.taylor_entropy
    )
    most = first_order.ceiling_for(array.shape[-1], array.sum(axis=-1) + strength)
    return first_order.clip_interval(bound(array, strength), most)


def entropy_credible_interval(
    counts: ArrayLike, level: float = 0.95, *, side: str = "both", s: float = 1.0
) -> CredibleInterval:
    """Approximate an interval that holds `level` of the entropy under every prior.

    Unlike `entropy_interval`, this covers sampling noise too, and it is an
    approximation, not a guarantee. It centres skewed distributions with the exact
    variance on each end of that interval.

    Parameters
    ----------
    counts : array-like of shape (..., n_outcomes)
        Counts. A zero is an outcome that could occur.
    level : float, default=0.95
        The share of the posterior to hold.
    side : {"both", "lower", "upper"}, default="both"
        The limits to find. An open side ends at 0 or ``log(n_outcomes)``.
    s : float, default=1.0
        The strength of the prior.

    Returns
    -------
    CredibleInterval
        The limits in nats.

    See Also
    --------
    entropy_interval : Guaranteed bounds that cover only the choice of prior.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 8.

    Examples
    --------
    >>> from skidm import entropy_credible_interval
    >>> interval = entropy_credible_interval([30, 60])
    >>> round(interval.lower, 2), round(interval.upper, 2)
    (0.54, 0.69)
    """
    array = check_counts("counts", counts, 1)
    probabilities = _probabilities(level, side)
    rows = np.sort(array.reshape(-1, array.shape[-1]))
    strength = check_number("s", s)
    means = entropy_interval(rows, s=strength)
    limits = entropy_limits(rows, strength, means.lower, means.upper, *probabilities)
    return CredibleInterval(*(end.reshape(array.shape[:-1]) for end in limits))


def mutual_info_interval(
    table: ArrayLike,
    *,
    s: float = 1.0,
    idm: str = "full",
    method: str = "tight",
    tol: float = 0.01,
) -> Interval:
    """Bound the range of the expected mutual information over all priors of the IDM.

    Parameters
    ----------
    table : array-like of shape (..., n_rows, n_columns)
        Counts. An all-zero row or column is an outcome that could occur.
    s : float, default=1.0
        The strength of the prior. 0 gives a single point.
    idm : {"full", "product"}, default="full"
        Allow every prior on the cells, or only products of a row and a column prior.
        The paper's two bounds are the same for both.
    method : {"tight", "taylor", "crude"}, default="tight"
        Search by branch and bound, or use one of the paper's bounds.
    tol : float, default=0.01
        "tight" searches until ``slack <= tol * width``, or until its work limit.

    Returns
    -------
    Interval
        Bounds in nats, within ``[0, log(min(n_rows, n_columns))]``. The outer pair
        encloses the true range even if the search stops early.

    Warns
    -----
    UserWarning
        Once a call, if the search stops at its work limit before it reaches `tol`.

    See Also
    --------
    mutual_info_credible_interval : Also allow for sampling noise.
    expected_mutual_info : The value under one prior.
    chance_mutual_info : What shuffled data would show.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, sections 6 and 7.

    Examples
    --------
    >>> from skidm import mutual_info_interval
    >>> interval = mutual_info_interval([[5, 0], [0, 5]], tol=1e-4)
    >>> round(interval.lower, 3), round(interval.upper, 3)
    (0.411, 0.65)
    """
    stack = check_counts("table", table, 2)
    scorer = Scorer(s, idm, method, tol)
    *ends, rounding = scorer.bounds(Tables.from_stack(stack)).reshape(
        5, *stack.shape[:-2]
    )
    interval = Interval(*ends)
    if method == "tight":
        _warn_if_loose(interval, scorer.tol, rounding)
    return interval


def conditional_mutual_info_interval(table: ArrayLike, *, s: float = 1.0) -> Interval:
    """Bound the expected I(X; Y | W) over all priors of the IDM.

    The lower end is the one that the greedy criteria use. There is no search: the
    bounds are of first order in ``s / n``, and loose where cells are nearly empty. They
    hold for the full and the product IDM.

    Parameters
    ----------
    table : array-like of shape (..., n_x, n_y, n_w)
        Counts of X, Y and the condition W. An all-zero slice is an outcome that could
        occur.
    s : float, default=1.0
        The strength of the prior. 0 gives a single point.

    Returns
    -------
    Interval
        Bounds in nats, within ``[0, log(min(n_x, n_y))]``. The inner pair is the range
        over the priors that put all their weight on one cell.

    See Also
    --------
    mutual_info_interval : The same without a third variable.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, sections 5 and 7.

    Examples
    --------
    Y is X xor W, so it says nothing of X until W is known:

    >>> from skidm import conditional_mutual_info_interval
    >>> table = [[[25, 0], [0, 25]], [[0, 25], [25, 0]]]
    >>> interval = conditional_mutual_info_interval(table)
    >>> round(interval.lower, 2), round(interval.upper, 2)
    (0.64, 0.68)
    """
    return conditional_interval(check_counts("table", table, 3), check_number("s", s))


def mutual_info_credible_interval(
    table: ArrayLike,
    level: float = 0.95,
    *,
    side: str = "both",
    s: float = 1.0,
    idm: str = "full",
    approximation: str = "beta",
) -> CredibleInterval:
    """Approximate an interval that holds `level` of the posterior under every prior.

    Unlike `mutual_info_interval`, this covers sampling noise too, and it is an
    approximation, not a guarantee.

    Parameters
    ----------
    table : array-like of shape (..., n_rows, n_columns)
        Counts.
    level : float, default=0.95
        The share of the posterior to hold.
    side : {"both", "lower", "upper"}, default="both"
        The limits to find. An open side ends at 0 or ``log(min(n_rows, n_columns))``.
    s : float, default=1.0
        The strength of the prior.
    idm : {"full", "product"}, default="full"
        The set of priors.
    approximation : {"beta", "normal"}, default="beta"
        "beta" centres a Beta distribution with the exact variance on each end of the
        tight interval, and allows for the longer lower tail of weak dependence.
        "normal" is the paper's recipe, the Taylor bound plus a multiple of the
        first-order standard deviation; it is far too narrow near independence.

    Returns
    -------
    CredibleInterval
        The limits in nats.

    See Also
    --------
    mutual_info_interval : Guaranteed bounds that cover only the choice of prior.
    mutual_info_pvalue : Test whether the variables are related at all.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 8.

    Examples
    --------
    >>> from skidm import mutual_info_credible_interval
    >>> interval = mutual_info_credible_interval([[30, 10], [10, 40]])
    >>> round(interval.lower, 2), round(interval.upper, 2)
    (0.06, 0.28)
    """
    stack = check_counts("table", table, 2)
    probabilities = _probabilities(level, side)
    check_option("approximation", approximation, ("beta", "normal"))
    scorer = Scorer(s, idm, "tight" if approximation == "beta" else "taylor")
    tables = Tables.from_stack(stack)
    lower, upper = scorer.bounds(tables)[:2]
    widen = beta_limits if approximation == "beta" else normal_limits
    limits = widen(tables, scorer.s, lower, upper, *probabilities)
    return CredibleInterval(*(end.reshape(stack.shape[:-2]) for end in limits))


def _probabilities(level: float, side: str) -> tuple[float, float]:
    """Return the shares of the posterior below the two credible limits."""
    level = check_level("level", level)
    selections = {
        "both": ((1 - level) / 2, (1 + level) / 2),
        "lower": (1 - level, 1.0),
        "upper": (0.0, level),
    }
    check_option("side", side, tuple(selections))
    return selections[side]


def _warn_if_loose(interval: Interval, tol: float, rounding: Floats) -> None:
    slack, width = np.atleast_1d(interval.slack, interval.width)
    loose = slack > tol * width + 4 * rounding
    if loose.any():
        worst = (slack[loose] / width[loose]).max()
        warn(
            f"The search reached its work limit before tol={tol:g} on {loose.sum()} of "
            f"{loose.size} tables, with up to {worst:.2%} of the width as slack. The "
            "bounds still enclose the true range. Raise tol to accept that."
        )


def mutual_info_pvalue(table: ArrayLike) -> Any:
    """Return the p-value of a contingency table for "the variables are unrelated".

    This is the share of all shuffles of one variable that give at least the observed
    plug-in mutual information. Nothing is drawn at random: the share is exact where
    few tables have these margins, and is otherwise approximated by a curve with the
    first three moments of the shuffles. The curve errs on the large side where most
    cells are nearly empty.

    Parameters
    ----------
    table : array-like of shape (..., n_rows, n_columns)
        Whole counts. Empty rows and columns make no difference.

    Returns
    -------
    float or ndarray of shape (...)
        The p-value. It is 0 where it is too small for a float.

    See Also
    --------
    chance_mutual_info : The mean information of shuffled data.
    scipy.stats.chi2_contingency : A test that needs large counts.

    Examples
    --------
    Two of the 252 ways to deal out the labels separate them this well:

    >>> from skidm import mutual_info_pvalue
    >>> round(mutual_info_pvalue([[5, 0], [0, 5]]) * 252, 6)
    2.0
    """
    stack = check_counts("table", table, 2)
    tables = Tables.from_stack(stack)
    if distances_from_whole(tables).any():
        worst = stack.flat[np.abs(stack - np.rint(stack)).argmax()]
        raise ValueError(
            f"table must hold whole counts, as only rows can be shuffled; got {worst}. "
            "For weighted rows, fit an estimator with sample_weight and read pvalues_."
        )
    return as_result(pvalues(tables).reshape(stack.shape[:-2]))
