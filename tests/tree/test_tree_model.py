"""The tree as a distribution."""

from itertools import product

import naive
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import chain, untidy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skidm import RobustChowLiuTree

ALL_ROWS = np.array(list(product(range(3), repeat=3)))


@pytest.mark.parametrize("root", [0, 1, 2])
def test_the_likelihood_is_that_of_the_smoothed_chain(root, rng):
    X = chain(rng, 300, 3)
    tables = [naive.crosstab(X[:, j], X[:, j + 1]) for j in (0, 1)]
    first, second = ((t + naive.margin_prior(t, 2)) / 302 for t in tables)
    expected = first[:, :, None] * second / second.sum(1, keepdims=True)
    tree = RobustChowLiuTree(s=2, root=root).fit(X)
    assert_allclose(np.exp(tree.score_samples(ALL_ROWS)), expected.ravel())
    assert tree.score(sparse.csr_array(X)) == pytest.approx(
        np.log(expected[tuple(X.T)]).mean()
    )


def test_samples_follow_the_likelihood(rng):
    tree = RobustChowLiuTree().fit(chain(rng, 300, 3))
    shares = naive.crosstab(*tree.sample(200_000, 0).T).ravel() / 200_000
    assert_allclose(shares, np.exp(tree.score_samples(ALL_ROWS)), atol=0.003)


@pytest.mark.parametrize("s", [0, 1])
def test_unseen_levels_are_unlikely_but_finite(s, rng):
    X = untidy(rng)[0].assign(real=rng.normal(size=400))
    tree, rows = RobustChowLiuTree(s=s).fit(X), X[:20]
    usual = tree.score_samples(rows)
    for changes in (
        {"word": "new"},
        {"number": 12},
        {"number": "text"},
        {"real": np.nan},
        {"day": 3},
        {"constant": 0},
    ):
        scores = tree.score_samples(rows.assign(**changes))
        assert np.isfinite(scores).all()
        assert scores.mean() < usual.mean() - 2
    assert_array_equal(tree.score_samples(rows.assign(id="new")), usual)
    assert_array_equal(tree.score_samples(rows.astype({"number": "category"})), usual)
    beyond, largest = (rows.assign(real=value) for value in (np.inf, X["real"].max()))
    assert_array_equal(tree.score_samples(beyond), tree.score_samples(largest))


@pytest.mark.parametrize("build", [pd.DataFrame, pl.from_pandas])
def test_samples_come_back_as_the_fitted_values(build, rng):
    X = untidy(rng)[0].assign(
        real=rng.normal(size=400), large=2**60 + rng.integers(2, size=400)
    )
    X["moment"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(
        rng.integers(10**15, size=400)
    )
    tree = RobustChowLiuTree().fit(build(X))
    drawn = tree.sample(2000, random_state=0)
    assert type(drawn) is type(build(X))
    assert tree.score(drawn) == pytest.approx(tree.score(build(X)), abs=0.3)
    drawn = drawn if isinstance(drawn, pd.DataFrame) else drawn.to_pandas()
    for name in (
        "word",
        "category",
        "nullable",
        "flag",
        "day",
        "number",
        "constant",
        "large",
    ):
        assert set(drawn[name].dropna()) == set(X[name].dropna())
        assert drawn[name].isna().any() == X[name].isna().any()
    for name in ("real", "moment"):
        assert drawn[name].between(X[name].min(), X[name].max()).all()
        assert drawn[name].nunique() > 1000
    assert drawn["id"].isna().all()


def test_a_seed_fixes_the_samples_whatever_the_row_order(rng):
    X = untidy(rng)[0]
    first, second = RobustChowLiuTree().fit(X), RobustChowLiuTree().fit(X[::-1])
    pd.testing.assert_frame_equal(first.sample(50, 1), second.sample(50, 1))
    assert not first.sample(50, 1).equals(first.sample(50, np.random.default_rng(2)))
