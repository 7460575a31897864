"""One column and a target that depends on it."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import scored

from skidm import RobustChowLiuTree, RobustMISelector

each_estimator = pytest.mark.parametrize(
    "make",
    [lambda **params: RobustMISelector("all", **params), RobustChowLiuTree],
    ids=["selector", "tree"],
)
each_way = pytest.mark.parametrize("way", ["fit", "batches", "dask"])


def read(estimator, column, y, way="fit"):
    """Fit on a column and on y as a second one, at once or in two parts."""
    X = pd.DataFrame({"x": column, "y": y})
    if way == "fit":
        return estimator.fit(X, y)
    half = len(X) // 2
    if way == "batches":
        with warnings.catch_warnings(action="ignore"):  # of the first half alone
            estimator.partial_fit(X[:half], y[:half])
        return estimator.partial_fit(X[half:], y[half:])
    dask = pytest.importorskip("dask")
    frames = pytest.importorskip("dask.dataframe")
    with dask.config.set({"dataframe.convert-string": False, "scheduler": "sync"}):
        lazy = frames.from_pandas(X, 2)
        return estimator.fit(lazy, lazy["y"])


def measured(rng, n_rows=400):
    """Prices with cents, and two classes that follow them."""
    x = rng.uniform(1000, 90_000, n_rows).round(2)
    return x, (x + rng.normal(0, 15_000, n_rows) > 45_000) * 1


def fit_column(column, y, **params):
    return scored(pd.DataFrame({"x": column}), y, **params)


def score(column, y, **params):
    return fit_column(column, y, **params).scores_[0]


def reading(column, y, **params):
    """The column's row of the summary."""
    return fit_column(column, y, **params).summary().loc["x"]


def with_cells(column, cells):
    """The column as objects, with its first cells replaced."""
    return np.array([*cells, *list(column)[len(cells) :]], object)


def in_batches(estimator, X, y, size):
    for start in range(0, len(y), size):
        estimator.partial_fit(X[start : start + size], y[start : start + size])
    return estimator
