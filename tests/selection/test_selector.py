"""Ranking, cutting, verdicts and output of the selector."""

import naive
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import graded, scored, untidy
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal
from scipy import sparse
from sklearn.feature_selection import SelectKBest
from sklearn.metrics import mutual_info_score

from skidm import RobustMISelector, mutual_info_interval, robust_mutual_info

SHARES = np.linspace(0.7, 0, 12)


def test_many_rows_without_a_prior_approach_the_plug_in_estimate(rng):
    X, y = graded(rng, 200_000)
    expected = [mutual_info_score(x, y) for x in X.T]
    assert_allclose(scored(X, y, s=0).lower_, expected, atol=3e-5)


@pytest.mark.parametrize(
    "params",
    [
        {"s": 3},
        {"idm": "product"},
        {"method": "taylor"},
        {"method": "crude"},
        {"tol": 1e-4},
    ],
)
def test_the_model_arguments_reach_the_intervals(params, rng):
    X, y = graded(rng, 25, SHARES)
    selector = scored(X, y, **params)
    expected = [mutual_info_interval(naive.crosstab(x, y), **params).lower for x in X.T]
    assert_allclose(selector.lower_, expected, atol=1e-15)
    assert (selector.lower_ != scored(X, y).lower_).any()


def test_scores_subtract_chance_unless_told_not_to(rng):
    X, y = graded(rng)
    adjusted, plain = scored(X, y), scored(X, y, adjust_for_chance=False)
    assert_allclose(
        adjusted.chance_, [naive.chance(naive.crosstab(x, y), 1) for x in X.T]
    )
    assert_array_equal(adjusted.scores_, adjusted.lower_ - adjusted.chance_)
    assert_array_equal(plain.scores_, adjusted.lower_)
    assert_array_equal(robust_mutual_info(X, y, adjust_for_chance=False), plain.scores_)


@pytest.mark.parametrize(
    ("k", "count"), [(2, 2), (0.25, 3), (0.3, 3), (0.01, 1), ("all", 12)]
)
def test_k_selects_the_best_scores(k, count, rng):
    X, y = graded(rng, shares=rng.permutation(SHARES))
    peer = SelectKBest(robust_mutual_info, k=count).fit(X, y)
    assert_array_equal(RobustMISelector(k).fit(X, y).get_support(), peer.get_support())


def test_k_above_the_number_of_columns_keeps_all(rng):
    with pytest.warns(UserWarning, match="k=9 is above"):
        assert RobustMISelector(9).fit(*graded(rng)).get_support().all()


@pytest.mark.parametrize("threshold", [0, 0.1, -0.005])
def test_auto_cuts_at_the_threshold(threshold, rng):
    selector = RobustMISelector(threshold=threshold).fit(*graded(rng, shares=SHARES))
    assert_array_equal(selector.get_support(), selector.scores_ > threshold)
    assert_array_equal(
        selector.verdict_ == "out", selector.upper_ - selector.chance_ <= threshold
    )


def test_a_stronger_prior_selects_fewer_columns(rng):
    X, y = graded(rng, 40, np.linspace(0.9, 0, 30))
    counts = [RobustMISelector(s=s).fit(X, y).get_support().sum() for s in (0.1, 2, 8)]
    assert counts[0] > counts[1] > counts[2]


def test_a_short_selection_is_topped_up_by_rank(rng):
    X, y = graded(rng)
    with pytest.warns(UserWarning, match="min_features=2"):
        selector = RobustMISelector(threshold=5, min_features=2).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0, 1]
    assert (selector.verdict_ == "out").all()


@pytest.mark.parametrize("build", [np.asarray, pd.DataFrame, sparse.csr_matrix])
def test_an_empty_selection_keeps_its_rows(build, rng):
    X, y = graded(rng)
    selector = RobustMISelector(threshold=5, min_features=0).fit(build(X), y)
    with pytest.warns(UserWarning, match="No features were selected"):
        assert selector.transform(build(X)).shape == (len(X), 0)


@pytest.mark.parametrize("k", [1, 4, 8])
def test_verdicts_hold_under_every_prior(k, rng):
    X, y = graded(rng, 80, SHARES)
    selector = RobustMISelector(k).fit(X, y)
    tables = [naive.crosstab(x, y) for x in X.T]
    for _ in range(100):
        values = [
            naive.mutual_info(t + naive.random_prior(t.shape, rng)) for t in tables
        ]
        top = np.isin(np.arange(12), np.argsort(selector.chance_ - values)[:k])
        assert top[selector.verdict_ == "in"].all()
        assert not top[selector.verdict_ == "out"].any()
    assert (selector.verdict_ != "undecided").sum() >= 5


def test_rules_follow_the_verdicts(rng):
    X, y = graded(rng)
    X = X[:, [0, 1, 1, 3, 4]]
    for rule, selected in (
        ("certain", [0]),
        ("lower", [0, 1]),
        ("possible", [0, 1, 2]),
    ):
        selector = RobustMISelector(2, rule=rule).fit(X, y)
        assert selector.verdict_.tolist() == [
            "in",
            "undecided",
            "undecided",
            "out",
            "out",
        ]
        assert selector.get_support(indices=True).tolist() == selected


@pytest.mark.parametrize("keep", [["id"], "id", [6], [-2, "id"]])
@pytest.mark.parametrize("rule", ["lower", "certain"])
def test_kept_columns_count_towards_k(keep, rule, rng):
    selector = RobustMISelector(2, keep=keep, rule=rule).fit(*untidy(rng))
    assert selector.get_feature_names_out().tolist() == ["word", "id"]
    assert selector.verdict_[1] == "out"


def test_summary_lists_the_attributes_in_rank_order(rng):
    X, y = untidy(rng)
    selector = RobustMISelector(3).fit(X, y)
    summary = selector.summary()
    assert summary["rank"].tolist() == list(range(1, 9))
    assert summary.index[[0, -2, -1]].tolist() == ["word", "id", "constant"]
    by_column = summary.loc[X.columns]
    for name in ("lower", "upper", "chance", "verdict", "n_levels", "binned"):
        assert_array_equal(by_column[name], getattr(selector, f"{name}_"))
    assert_array_equal(by_column["selected"], selector.get_support())
    credible = RobustMISelector(credible_level=0.9).fit(X, y).summary()
    assert_allclose(credible["score"], credible["credible_lower"] - credible["chance"])


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_pandas_frames_keep_dtypes_and_index(output, rng):
    X, y = untidy(rng)
    X.index = X["id"].rename("key")[::-1]
    selector = RobustMISelector(5).set_output(transform=output).fit(X, y)
    X.loc["row 0", "word"] = "never seen"
    selected = selector.transform(X)
    pd.testing.assert_frame_equal(selected, X.iloc[:, :5])
    restored = selector.inverse_transform(selected)
    pd.testing.assert_frame_equal(restored, X.assign(number=0, id=0, constant=0))
    selected.iloc[1, 0] = "changed"
    assert X.iloc[1, 0] != "changed"


@pytest.mark.parametrize("output", ["default", "polars"])
def test_polars_frames_keep_dtypes(output, rng):
    X, y = untidy(rng)
    X = pl.from_pandas(X).with_columns(
        pl.col("category").cast(pl.String).cast(pl.Enum(["mid", "low", "high"]))
    )
    selector = RobustMISelector(5).set_output(transform=output).fit(X, y)
    assert_frame_equal(selector.transform(X), X[:, :5])
    restored = selector.inverse_transform(selector.transform(X))
    assert_frame_equal(restored[:, :5], X[:, :5])
    assert restored.columns == X.columns
    assert not restored[:, 5:].to_numpy().any()


@pytest.mark.parametrize(
    "build", [np.asarray, np.ndarray.tolist, sparse.coo_matrix, sparse.csc_array]
)
def test_arrays_come_back_unbinned_and_with_their_gaps(build, rng):
    X, y = graded(rng)
    X = X[:, ::-1] + rng.random(X.shape)
    X[0] = np.nan
    selector = RobustMISelector(2).fit(build(X), y)
    selected = selector.transform(build(X))
    restored = selector.inverse_transform(selected)
    assert (
        sparse.issparse(selected)
        == sparse.issparse(restored)
        == sparse.issparse(build(X))
    )
    if sparse.issparse(selected):
        selected, restored = selected.toarray(), restored.toarray()
    assert_array_equal(selected, X[:, 3:])
    assert_array_equal(restored, np.where(selector.get_support(), X, 0))


def test_verbose_shows_progress_and_silence_is_the_default(capsys, rng):
    X, y = graded(rng)
    RobustMISelector(2, criterion="jmi").fit(X, y)
    assert capsys.readouterr() == ("", "")
    RobustMISelector(2, criterion="jmi", verbose=1).fit(X, y)
    assert "Picking: 100%" in capsys.readouterr().err
