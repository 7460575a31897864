"""missing="ignore", and greedy tables that hold only the cells that occur."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import graded, noisy_copy, scored
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skidm import RobustMISelector
from skidm._selection import conditional_counts
from skidm._stats.kernels.intervals import conditional_bounds
from skidm._stats.pvalues import conditional_pvalues
from skidm._stats.strata import Strata

GREEDY = ["cmim", "jmi", "mrmr"]


def test_ignore_scores_the_rows_with_a_value_times_their_share(rng):
    X, y = graded(rng, 400)
    X = np.where(rng.random(X.shape) < [0.1, 0.5, 0, 0.3, 1], np.nan, X)
    selector = scored(X, y, missing="ignore")
    for j in range(4):
        rows = ~np.isnan(X[:, j])
        alone = scored(X[rows, j : j + 1], y[rows])
        for name in "lower_", "upper_", "chance_":
            assert_allclose(
                getattr(selector, name)[j], rows.mean() * getattr(alone, name)
            )
        assert_allclose(selector.pvalues_[j], alone.pvalues_)
    assert (selector.scores_[4], selector.pvalues_[4]) == (0, 1)


@pytest.mark.parametrize("criterion", ["mi", "joint", *GREEDY])
def test_ignore_takes_no_evidence_from_being_skipped(criterion, rng):
    y = rng.integers(2, size=600)
    X = pd.DataFrame({"real": noisy_copy(y, 0.3, 2, rng)})
    is_skipped = noisy_copy(y, 0.8, 2, rng) == 1
    X["number"] = np.where(is_skipped, np.nan, rng.normal(size=600))
    X["word"] = np.where(is_skipped, None, rng.choice(["a", "b", "c"], 600))
    selector = RobustMISelector(criterion=criterion, fdr=0.01)
    assert selector.fit(X, y).ranking_[0] > 1
    selector.set_params(missing="ignore")
    assert selector.fit(X, y).get_feature_names_out().tolist() == ["real"]


@given(st.integers(0, 2**32), st.sampled_from([0, 0.5, 4]), st.sampled_from([0.2, 3]))
def test_strata_give_what_the_whole_table_does(seed, s, mean):
    cube = np.random.default_rng(seed).poisson(mean, (6, 5, 3)).astype(float)
    cube[0, :, 0] += 1
    w, x = np.nonzero(cube.any(axis=2).T)
    strata, offsets = Strata(w, x, cube[x, w], 6), np.array([0, 6])
    assert_allclose(
        strata.bounds(s), conditional_bounds(cube, offsets, s)[:, 0], atol=1e-9
    )
    assert_allclose(strata.pvalue(), conditional_pvalues(cube, offsets)[0])


@pytest.mark.parametrize("criterion", GREEDY)
@pytest.mark.parametrize("is_weighted", [False, True])
def test_sparse_counts_pick_as_dense_ones(criterion, is_weighted, rng, monkeypatch):
    X, y = graded(rng, 600, (0.6, 0.5, 0.4, 0.3, 0))
    X = (
        pd.DataFrame(X)
        .add_prefix("x")
        .assign(copy=2 - X[:, 0], z=y + rng.normal(size=600))
    )
    weights = rng.lognormal(0, 0.3, 600) if is_weighted else None
    selector = RobustMISelector(5, criterion=criterion, fdr=0.05)
    expected = selector.fit(X, y, weights).summary()
    monkeypatch.setattr(conditional_counts, "_DENSE_CELLS", 20)
    for table in X, dd.from_pandas(X, npartitions=2):
        found = selector.fit(table, y, weights).summary()
        assert_array_equal(found["verdict"], expected["verdict"])
        assert_allclose(found["gain"], expected["gain"], atol=1e-9)


def test_greedy_criteria_take_two_columns_of_many_labels(rng):
    codes = rng.zipf(1.2, (30_000, 2)) % 1300
    X = pd.DataFrame(codes).astype("category")
    y = rng.normal(size=(2, 1300))[[0, 1], codes].sum(axis=1)
    selector = RobustMISelector(2, criterion="cmim", fdr=0.05).fit(X, y)
    assert (selector.gains_ > 0.1).all()


@pytest.mark.parametrize("criterion", GREEDY)
def test_redundant_with_names_no_pick_that_leaves_most_of_a_score(criterion, rng):
    a, other = rng.integers(4, size=(2, 20_000))
    b = noisy_copy(a, 0.27, 4, rng)
    X = np.column_stack([a, b, noisy_copy(a, 0.9, 4, rng), other])
    y = 1.1 * a + b + 2 * rng.normal(size=20_000) > 3
    found = scored(X, y, k=1, criterion=criterion).summary()["redundant_with"]
    assert found[["x1", "x2", "x3"]].tolist() == [None, "x0", None]
