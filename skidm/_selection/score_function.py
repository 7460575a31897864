"""The selector's scores as a plain function."""

from typing import Any

from .._validation import Floats
from .selector import RobustMISelector


def robust_mutual_info(X: Any, y: Any, **params: Any) -> Floats:
    """Return the score of each column, for `SelectKBest` and its kin.

    Parameters
    ----------
    X : array-like, sparse matrix, dataframe or Dask collection
        The table, of shape (n_samples, n_features).
    y : array-like of shape (n_samples,)
        The target.
    **params
        Arguments of `RobustMISelector` that bear on the scores, and `sample_weight`
        and `groups` for its `fit`.

    Returns
    -------
    ndarray of shape (n_features,)
        The selector's `scores_`.

    See Also
    --------
    RobustMISelector : The selector, with p-values and greedy criteria too.
    sklearn.feature_selection.mutual_info_classif : An estimate without intervals.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.feature_selection import SelectKBest
    >>> from skidm import robust_mutual_info
    >>> X, y = load_wine(return_X_y=True)
    >>> best = SelectKBest(robust_mutual_info, k=2).fit(X, y)
    >>> best.get_support(indices=True).tolist()
    [6, 12]
    """
    sample_weight = params.pop("sample_weight", None)
    groups = params.pop("groups", None)
    # With a cut that nothing passes, no warning about a selection can arise.
    nothing: dict[str, Any] = {"threshold": 1e9, "min_features": 0}
    selector = RobustMISelector(**nothing | params)
    return selector.fit(X, y, sample_weight, groups=groups).scores_
