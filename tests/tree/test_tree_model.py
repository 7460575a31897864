"""The tree as a distribution."""

from itertools import product

import naive
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import chain, untidy
from hypothesis import given
from hypothesis import strategies as st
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


def test_a_forest_is_the_product_of_its_parts(rng):
    parts = chain(rng, 400, 2), chain(rng, 400, 2), rng.integers(3, size=(400, 1))
    forest = RobustChowLiuTree(fdr=0.01).fit(np.hstack(parts))
    assert forest.edges_ == [(0, 1), (2, 3)]
    rows = np.array(list(product(range(3), repeat=5)))
    expected = sum(
        RobustChowLiuTree().fit(part).score_samples(own)
        for part, own in zip(parts, np.hsplit(rows, [2, 4]), strict=True)
    )
    assert_allclose(forest.score_samples(rows), expected)
    shares = naive.crosstab(*forest.sample(100_000, 0).T).ravel() / 100_000
    assert_allclose(shares, np.exp(expected), atol=0.003)


WORDS = pd.CategoricalDtype(list("abcd"))
EVERY_ROW = pd.DataFrame(product("abcd", "abcd", [False, True]), columns=list("uvw"))
seen_rows = st.lists(st.integers(0, len(EVERY_ROW) - 1), min_size=1, max_size=8)


@given(seen_rows, st.sampled_from([0, 1, 30]), st.sampled_from([None, 0.2]))
def test_all_rows_of_declared_categories_have_probability_one(seen, s, fdr):
    every = EVERY_ROW.astype({"u": WORDS, "v": WORDS})
    tree = RobustChowLiuTree(s=s, fdr=fdr).fit(every.iloc[seen * 3])
    assert np.exp(tree.score_samples(every)).sum() == pytest.approx(1)


def test_each_library_declares_its_categories(frame_kind):
    every = EVERY_ROW.astype({"u": WORDS, "v": WORDS})
    seen = frame_kind.make(every.iloc[[0, 2, 8, 10, 10] * 4])
    if isinstance(seen, pl.DataFrame):
        seen = seen.cast({"u": pl.Enum(list("abcd")), "v": pl.Enum(list("abcd"))})
    tree = RobustChowLiuTree().fit(seen)
    assert np.exp(tree.score_samples(every)).sum() == pytest.approx(1)


def test_undeclared_levels_of_earlier_batches_do_not_hide_unseen_ones():
    tree = RobustChowLiuTree().partial_fit(pd.DataFrame({"u": list("xyzw") * 3}))
    tree.partial_fit(pd.DataFrame({"u": ["a"] * 9}, dtype=WORDS))
    every = pd.DataFrame({"u": list("abcdxyzw")})
    assert np.exp(tree.score_samples(every)).sum() == pytest.approx(1)
