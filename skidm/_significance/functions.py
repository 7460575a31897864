"""The public p-value of a contingency table."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_counts
from .._intervals.tables import Tables
from .._results import as_result
from ._margins import distances_from_whole
from .permutation import pvalues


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
