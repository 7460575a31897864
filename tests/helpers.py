"""Data and comparisons that several test files use."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

from skidm import RobustMISelector


def noisy_copy(values, share, n_levels, rng):
    """Keep this share of the values, and draw the others at random."""
    others = rng.integers(n_levels, size=len(values))
    return np.where(rng.random(len(values)) < share, values, others)


def graded(rng, n_rows=300, shares=(0.8, 0.5, 0.3, 0, 0), n_levels=3):
    """Columns that tell less and less about y."""
    y = rng.integers(n_levels, size=n_rows)
    return np.column_stack([noisy_copy(y, p, n_levels, rng) for p in shares]), y


def chain(rng, n_rows, n_columns=5, share=0.7, n_levels=3):
    """Columns that each depend on the one before."""
    columns = [rng.integers(n_levels, size=n_rows)]
    for _ in range(n_columns - 1):
        columns.append(noisy_copy(columns[-1], share, n_levels, rng))
    return np.column_stack(columns)


def untidy(rng, n_rows=400):
    """A frame with discrete columns of many dtypes and an ID, and its target."""
    X, y = graded(rng, n_rows, (0.8, 0.6, 0.4, 0.3, 0.2, 0))
    gaps = rng.random(n_rows) < 0.1
    frame = {
        "word": np.where(gaps, None, np.array(["a", "b", "c"], object)[X[:, 0]]),
        "category": pd.Categorical.from_codes(X[:, 1], ["low", "mid", "high"]),
        "nullable": pd.Series(X[:, 2], dtype="Int64").mask(gaps[::-1]),
        "flag": X[:, 3] == 1,
        "day": np.datetime64("2020-01-01") + X[:, 4] // 2,
        "number": X[:, 5] * 1000 - 7,
        "id": [f"row {i}" for i in range(n_rows)],
        "constant": 1.5,
    }
    return pd.DataFrame(frame), pd.Series(np.array(["no", "maybe", "yes"])[y], name="y")


def scored(X, y, sample_weight=None, **params):
    """A selector that keeps everything, so that no warning is about the cut."""
    return RobustMISelector(**{"k": "all"} | params).fit(X, y, sample_weight)


def assert_same_fit(first, second, rtol=0):
    """Compare all public fitted attributes, by default to the last bit."""
    for name in [*vars(first), "pvalues_"]:
        if not name.endswith("_") or name == "feature_names_in_":
            continue
        value, other = getattr(first, name), getattr(second, name)
        if isinstance(value, list):
            assert value == other, name
        elif rtol and np.asarray(value).dtype == float:
            tolerance = 1e3 * rtol if name == "pvalues_" else rtol
            assert_allclose(value, other, tolerance, 1e-12, err_msg=name)
        else:
            assert_array_equal(value, other, name)
