"""One column and a target that depends on it."""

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
