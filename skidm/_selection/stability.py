"""How much a selection changes from one half of the rows to another."""

from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import check_random_state
from sklearn.utils.validation import has_fit_parameter

from .._dask.collections import is_dask
from .._frames.blocks import Factorized, find_missing
from .._frames.frame import Frame
from .._frames.table import Table
from .._frames.wrap import as_table, as_targets
from .._levels.weights import check_weights
from .._parallel import Pool
from .._validation import Floats, Indices, Mask, check_whole
from .selector import RobustMISelector


@dataclass(frozen=True, eq=False)
class SelectionFrequency:
    """What `selection_frequency` returns.

    Attributes
    ----------
    frequency : ndarray of shape (n_features,)
        The share of the halves on which each column was selected.
    stability : float
        The index of Nogueira, Sechidis and Brown (2018). It is 1 if every half gave the
        same selection, and near 0 if the selections overlap no more than random ones of
        their size would. It is NaN if all halves select every column, or none.

    See Also
    --------
    selection_frequency : Refit a selector on random halves of the rows.

    References
    ----------
    .. [1] S. Nogueira, K. Sechidis and G. Brown, "On the Stability of Feature Selection
       Algorithms", 2018.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skidm import RobustMISelector, selection_frequency
    >>> X, y = load_iris(return_X_y=True)
    >>> selection_frequency(RobustMISelector(2), X, y, random_state=0).stability
    1.0
    """

    frequency: Floats
    stability: float


def selection_frequency(
    selector: RobustMISelector,
    X: Any,
    y: Any,
    *,
    n_resamples: int = 50,
    groups: Any = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    sample_weight: Any = None,
) -> SelectionFrequency:
    """Refit a selector on random halves of the rows, and count what it selects.

    Each half has the classes of y in proportion, or an even spread of a numeric y. It
    has less evidence than the whole table, so weak columns are selected less often than
    they would be on a new table of full size.

    Parameters
    ----------
    selector : RobustMISelector
        The settings to try. It is cloned, and need not be fitted. Its `verbose` shows
        one progress bar for all refits.
    X : array-like, sparse matrix or dataframe
        The table, in memory.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        Its target.
    n_resamples : int, default=50
        The number of halves.
    groups : array-like of shape (n_samples,), optional
        A label for each row. Each half then takes half of the groups, with all their
        rows, and its labels are passed on to `fit`.
    random_state : int or RandomState, optional
        The seed of the halves.
    n_jobs : int, optional
        The number of refits that run at once, on threads. Results do not depend on it.
    sample_weight : array-like of shape (n_samples,), optional
        Weights for `fit`. A row goes into a half with all its weight.

    Returns
    -------
    SelectionFrequency
        With the `frequency` of each column, and the `stability` of the selection.

    See Also
    --------
    RobustMISelector.summary : The evidence on each column in one fit.

    References
    ----------
    .. [1] S. Nogueira, K. Sechidis and G. Brown, "On the Stability of Feature Selection
       Algorithms", 2018.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skidm import RobustMISelector, selection_frequency
    >>> X, y = load_iris(return_X_y=True)
    >>> result = selection_frequency(RobustMISelector(2), X, y, random_state=0)
    >>> result.frequency.tolist()
    [0.0, 0.0, 1.0, 1.0]
    """
    if not isinstance(selector, RobustMISelector):
        raise TypeError(
            f"selector must be a RobustMISelector; got {type(selector).__name__}. "
            "From a pipeline or search, pass that step."
        )
    check_whole("n_resamples", n_resamples, 2)
    tables = _check_tables(X, y, groups, sample_weight)
    units = _units_of_rows(tables)
    strata = _strata_of_units(tables["y"], units)
    seeds = check_random_state(random_state).randint(2**31 - 1, size=n_resamples)
    if not has_fit_parameter(selector, "groups"):  # a subclass may have its own fit
        tables.pop("groups", None)

    def refit(seed: int) -> Mask:
        rows = np.flatnonzero(_draw_half(strata, seed)[units])
        half = {name: _take_rows(table, rows) for name, table in tables.items()}
        if "sample_weight" in half:
            half["sample_weight"] = half["sample_weight"].ravel()
        return clone(selector).set_params(verbose=0).fit(**half).get_support()

    with Pool(n_jobs, selector.verbose) as pool:
        supports = np.array(pool.map(refit, seeds.tolist(), "Refitting on halves"))
    labels = tables["X"].labels or range(tables["X"].n_columns)
    variables = selector._check_feature_groups(labels).first_columns
    return SelectionFrequency(supports.mean(axis=0), _stability(supports[:, variables]))


def _check_tables(X: Any, y: Any, groups: Any, sample_weight: Any) -> dict[str, Table]:
    """Wrap the arguments of `fit` that were given, under their names."""
    given = {"X": X, "y": y, "groups": groups, "sample_weight": sample_weight}
    if lazy := [name for name, value in given.items() if is_dask(value)]:
        raise ValueError(
            f"selection_frequency refits many times, so it needs {lazy[0]} in memory. "
            "Compute the Dask collection, or a sample of its rows."
        )
    table = as_table(X)
    tables = {"X": table, "y": as_targets(y)}
    if groups is not None:
        tables["groups"] = as_targets(groups, "groups")
    if sample_weight is not None:
        tables["sample_weight"] = as_targets(check_weights(sample_weight, table.n_rows))
    for name, other in tables.items():
        if other.n_rows != table.n_rows:
            raise ValueError(
                f"X has {table.n_rows} rows, but {name} has {other.n_rows}. Pass one "
                f"value of {name} for each row of X."
            )
    return tables


def _units_of_rows(tables: dict[str, Table]) -> Indices:
    """Return what each row goes into a half with: its group, or else itself."""
    has_groups = "groups" in tables
    if has_groups and tables["groups"].n_columns != 1:
        raise ValueError("groups must be one column, with a label for each row of X.")
    units = (
        _ranks(tables["groups"], 0, "groups")
        if has_groups
        else np.arange(tables["X"].n_rows)
    )
    if units.max(initial=0) == 0:
        what = "different labels in groups" if has_groups else "rows in X"
        raise ValueError(f"selection_frequency needs at least two {what} to halve.")
    return units


def _strata_of_units(targets: Table, units: Indices) -> list[Floats]:
    """Return each unit's mean rank on each target."""
    return [
        np.bincount(units, _ranks(targets, j, "y")) / np.bincount(units)
        for j in range(targets.n_columns)
    ]


def _ranks(table: Table, column: int, name: str) -> Indices:
    """Return codes for a column: of numbers as they rise, of labels as they come."""
    values = Factorized.of(table.objects(column))
    if find_missing(values.values).any():
        raise ValueError(f"{name} has missing values. Drop or fill those rows.")
    if all(isinstance(value, int | float) for value in values.values):
        return np.unique(values.values, return_inverse=True)[1][values.codes]
    return values.codes.astype(np.intp)


def _draw_half(strata: list[Floats], seed: int) -> Mask:
    """Line the units up by their targets, and take one of each two neighbours."""
    rng = np.random.default_rng(seed)
    size = len(strata[0])
    order = np.lexsort([rng.random(size), *reversed(strata)])
    places = np.arange(size)
    is_taken = np.zeros(size, bool)
    is_taken[order] = rng.integers(2, size=size)[places // 2] == places % 2
    return is_taken


def _take_rows(table: Table, rows: Indices) -> Any:
    if table.library == "pandas":  # whose labels may repeat, which narwhals refuses
        return table.data.iloc[rows]
    if isinstance(table, Frame):
        return nw.from_native(table.data, eager_only=True)[rows].to_native()
    return (table.data.tocsr() if sparse.issparse(table.data) else table.data)[rows]


def _stability(supports: Mask) -> float:
    """Compare each variable's variance over the halves with that of random picks."""
    share = supports.mean()
    if share in (0, 1):
        return np.nan
    return float(1 - supports.var(axis=0, ddof=1).mean() / (share * (1 - share)))
