"""What a sample weight means under each `weighting`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, graded, scored
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit
from scipy.stats import binom
from sklearn.base import clone
from sklearn.utils.class_weight import compute_sample_weight

from skidm import RobustChowLiuTree, RobustMISelector

WIDTH = 2000
ONE_PASS = [RobustMISelector("all", fdr=0.05), RobustChowLiuTree(fdr=0.05)]
ALL = [*ONE_PASS, RobustMISelector("all", fdr=0.05, criterion="cmim")]


def fit(estimator, X, y, weights, **params):
    return clone(estimator).set_params(**params).fit(X, y, weights)


def mixed(rng, n_rows=240):
    """Categories and a measurement, with weights that follow the first column."""
    X, y = graded(rng, n_rows)
    X = np.column_stack([X, y + rng.normal(size=n_rows)])
    return X, y, rng.lognormal(size=n_rows) * (1 + X[:, 0])


def balanced(rng):
    y = np.arange(1000) < 20
    return rng.integers(6, size=(1000, WIDTH)), y, compute_sample_weight("balanced", y)


def survey(rng):
    X, y = rng.integers(4, size=(500, WIDTH)), rng.integers(3, size=500)
    return X, y, 1000 * rng.lognormal(0, 0.8, 500)


def rare_against_rare(rng):
    X, y = rng.random((1000, WIDTH)) < 0.03, np.arange(1000) < 50
    return X, y, 1000 * rng.lognormal(0, 0.8, 1000)


def propensity(rng):
    """The columns and y share a confounder, which the weights undo."""
    confounder = rng.normal(size=600)
    treated = expit(confounder - 1)
    y = rng.random(600) < treated
    X = confounder[:, None] / 2 + rng.normal(size=(600, WIDTH))
    return X, y, 1 / np.where(y, treated, 1 - treated)


def heavy_level(rng, width):
    """One level of each column holds the few rows that stand for ten times as many."""
    stratum = np.arange(500) < 20
    X = stratum[:, None] ^ (rng.random((500, width)) < 0.02)
    return X, rng.integers(2, size=(500, width)), np.where(stratum, 10.5, 1.05)


@pytest.mark.parametrize("sample", [balanced, survey, rare_against_rare, propensity])
def test_weights_do_not_make_noise_look_real(sample, rng):
    selector = RobustMISelector(credible_level=0.9, min_features=0).fit(*sample(rng))
    assert selector.get_support().mean() <= 0.06
    for alpha in (0.05, 0.01, 0.001):
        assert (selector.pvalues_ <= alpha).sum() <= binom.isf(0.01, WIDTH, 1.5 * alpha)


def test_a_level_of_heavy_rows_counts_as_the_few_that_it_has(rng):
    X, Y, weights = heavy_level(rng, 100)
    alone = np.array([scored(X[:, :3], y, weights).pvalues_ for y in Y.T])
    tree = RobustChowLiuTree().fit(np.hstack([X[:, :3], Y]), sample_weight=weights)
    for pvalues in (alone, tree.pvalues_[:3, 3:]):
        assert 0.01 <= np.mean(pvalues <= 0.05) <= 0.1


def test_a_greedy_step_allows_for_a_level_of_heavy_rows(rng):
    X, Y, weights = heavy_level(rng, 100)
    X[:, 0] = rng.integers(2, size=500)
    params = {"fdr": 0.05, "criterion": "cmim", "keep": [0]}
    picks = [scored(X[:, :2], y, weights, **params).get_support()[1] for y in Y.T]
    assert 1 <= sum(picks) <= 10


def test_real_columns_still_pass(rng):
    X, y = graded(rng, 600)
    selector = scored(X, y, rng.lognormal(0, 0.8, 600), fdr=0.01)
    assert selector.get_support(indices=True).tolist() == [0, 1, 2]


def test_weights_that_follow_the_class_leave_pvalues_as_they_were(rng):
    X, y = graded(rng, 200, (0.3, 0.1, 0, 0))
    y = y == 0
    weighted = scored(X, y, compute_sample_weight("balanced", y))
    assert_allclose(weighted.pvalues_, scored(X, y).pvalues_, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:Neighbouring rows are alike")  # as copies are
@pytest.mark.parametrize("weighting", ["auto", "frequency"])
@pytest.mark.parametrize("estimator", ALL, ids=str)
def test_whole_weights_are_repeated_rows(estimator, weighting, rng):
    X, y, _ = mixed(rng)
    counts = rng.integers(4, size=len(y))
    repeated = fit(estimator, X.repeat(counts, axis=0), y.repeat(counts), None)
    assert_same_fit(fit(estimator, X, y, counts, weighting=weighting), repeated)


@pytest.mark.parametrize("estimator", ALL, ids=str)
@settings(max_examples=10)
@given(exponent=st.floats(-12, 6))
def test_a_constant_factor_changes_nothing_under_importance(estimator, exponent):
    X, y, weights = mixed(np.random.default_rng(0))
    fits = [
        fit(estimator, X, y, weights * factor, weighting="importance")
        for factor in (1, 10**exponent)
    ]
    assert_same_fit(*fits, rtol=1e-7)


@pytest.mark.parametrize("estimator", ALL, ids=str)
@pytest.mark.parametrize("weights", [None, 7, 0.003])
def test_equal_importances_are_no_weights(estimator, weights, rng):
    X, y, _ = mixed(rng)
    weighted = fit(estimator, X, y, weights, weighting="importance")
    assert_same_fit(weighted, fit(estimator, X, y, None), rtol=1e-7)


@pytest.mark.parametrize(
    ("weighting", "factor", "size"),
    [
        ("frequency", 0.5, 300),
        ("importance", 0.3, 200),  # 600² / 1800
        ("auto", 0.75, 200),
        ("auto", 0.3, 180),  # the sum, where that is less
    ],
)
def test_the_scored_table_has_the_effective_size(weighting, factor, size, rng):
    weights = factor * np.tile([1, 1, 4], 100)
    selector = scored(*graded(rng), weights, weighting=weighting)
    assert selector.contingency(0).to_numpy().sum() == pytest.approx(size)


@pytest.mark.parametrize("estimator", ALL, ids=str)
def test_row_order_sparse_input_and_storage_change_nothing(estimator, rng):
    X, y, weights = mixed(rng)
    order, plain = rng.permutation(len(y)), fit(estimator, X, y, weights)
    stored = pickle.dumps(plain)
    assert_same_fit(fit(estimator, X[order], y[order], weights[order]), plain)
    assert_same_fit(fit(estimator, sparse.csr_array(X), y, weights), plain)
    assert_same_fit(pickle.loads(stored), plain)


@pytest.mark.parametrize("estimator", ONE_PASS, ids=str)
@pytest.mark.parametrize("weighting", ["auto", "importance", "frequency"])
@pytest.mark.parametrize("unweighted", [None, 0, 2], ids="batch {} without".format)
def test_batches_equal_one_fit(estimator, weighting, unweighted, rng):
    X, y, weights = mixed(rng)
    stream = clone(estimator).set_params(weighting=weighting)
    for k, rows in enumerate(np.split(np.arange(len(y)), 3)):
        if k == unweighted:
            weights[rows] = 1
        stream.partial_fit(X[rows], y[rows], None if k == unweighted else weights[rows])
    assert_same_fit(stream, fit(estimator, X, y, weights, weighting=weighting), 1e-7)


@pytest.mark.parametrize("estimator", ALL, ids=str)
def test_dask_equals_memory(estimator, rng):
    da = pytest.importorskip("dask.array")
    data = mixed(rng, 900)
    lazy = [da.from_array(each, chunks=300) for each in data]
    assert_same_fit(fit(estimator, *lazy), fit(estimator, *data), rtol=1e-7)


def test_each_target_has_its_own_effective_sizes(rng):
    X, y, weights = mixed(rng)
    Y = np.column_stack([rng.integers(4, size=len(y)), y])
    each = [scored(X, target, weights).pvalues_ for target in Y.T]
    expected = np.minimum(2 * np.min(each, axis=0), 1)
    assert_allclose(scored(X, Y, weights).pvalues_, expected)


def doubtful(rng):
    X, y = graded(rng)
    frame = pd.DataFrame({"real": X[:, 1], "respondent": [f"r{i}" for i in range(300)]})
    return {
        "a whole number for each class": (X, y, np.where(y == 0, 10, 1)),
        "its own text in .*respondent": (frame, y, rng.integers(200, 5000, 300)),
        "far smaller sample": (X, y, np.full(300, 1 / 300)),
    }


@pytest.mark.parametrize("cause", doubtful(np.random.default_rng(0)))
def test_auto_warns_of_weights_that_look_like_importances(cause, rng):
    data = doubtful(rng)[cause]
    for method in ("fit", "partial_fit"):
        with pytest.warns(UserWarning, match=f"{cause}.*weighting='importance'"):
            getattr(RobustMISelector("all"), method)(*data)
    scored(*data, weighting="frequency")  # a warning would be an error
    assert scored(*data, weighting="importance").ranking_[0] == 1


def test_counts_from_a_group_by_get_no_warning(rng):
    X, y = graded(rng, 2000)
    rows, counts = np.unique(np.column_stack([X, y]), axis=0, return_counts=True)
    assert_same_fit(scored(rows[:, :-1], rows[:, -1], counts), scored(X, y))


@pytest.mark.parametrize("estimator", ONE_PASS, ids=str)
@pytest.mark.parametrize("weighting", ["survey", None, 1])
def test_an_unknown_weighting_is_refused(estimator, weighting, rng):
    with pytest.raises(ValueError, match=r"weighting.*'frequency'.*'importance'"):
        fit(estimator, *mixed(rng), weighting=weighting)
