"""P-values and false discovery rates, as the selector gives them."""

from itertools import combinations

import numpy as np
import pytest
from helpers import assert_same_fit, graded, noisy_copy, scored
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from scipy.stats import binom, chi2_contingency, false_discovery_control
from scipy.stats.contingency import crosstab
from sklearn.datasets import load_breast_cancer
from sklearn.metrics import mutual_info_score

from skidm import RobustMISelector, mutual_info_pvalue

GREEDY = "cmim", "jmi", "mrmr"
WIDTH = 3000


def selected(X, y, **params):
    selector = RobustMISelector(**{"min_features": 0} | params)
    return selector.fit(X, y).get_support(indices=True).tolist()


def parents(rng, are_floats):
    """Three parents of y, a noisy copy of the first, and 56 noise columns."""
    if are_floats:
        X = rng.normal(size=(1500, 60))
        X[:, 3] = X[:, 0] + X[:, 3] / 2
    else:
        X = rng.integers(3, size=(1500, 60))
        X[:, 3] = noisy_copy(X[:, 0], 0.8, 3, rng)
    total = X[:, :3].sum(axis=1)
    return X, rng.random(1500) < expit(total - total.mean())


NULLS = {
    "24 rows": lambda r: (r.integers(3, size=(24, WIDTH)), np.arange(24) % 2),
    "30 levels": lambda r: (r.integers(30, size=(120, WIDTH)), np.arange(120) % 3),
    "a rare class": lambda r: (r.integers(6, size=(500, WIDTH)), np.arange(500) < 10),
    "rare words": lambda r: (
        sparse.csr_array(r.random((1000, WIDTH)) < 0.008),
        np.arange(1000) % 20,
    ),
    "floats": lambda r: (r.normal(size=(200, WIDTH)), np.arange(200) % 2),
    "a float target": lambda r: (r.normal(size=(200, WIDTH)), r.normal(size=200)),
    "a target that is read both ways": lambda r: (
        r.integers(4, size=(300, WIDTH)),
        r.integers(40, size=300),
    ),
    "correlated targets": lambda r: (
        r.integers(4, size=(200, WIDTH)),
        r.normal(size=(200, 1)) + r.normal(size=(200, 3)) / 2,
    ),
}


@pytest.mark.parametrize("name", NULLS)
def test_noise_passes_about_as_often_as_the_level_says(name, rng):
    pvalues = scored(*NULLS[name](rng), method="crude").pvalues_
    for alpha in (0.05, 0.01, 0.001):
        assert (pvalues <= alpha).sum() <= binom.isf(0.005, WIDTH, 1.1 * alpha)
    assert (pvalues <= 0.05).mean() > 0.015


def test_small_tables_agree_with_a_count_of_all_shuffles(rng):
    X, y = rng.integers(3, size=(9, 4)), np.arange(9) < 4
    deals = [np.isin(range(9), ones) for ones in combinations(range(9), 4)]
    values = np.array([[mutual_info_score(x, deal) for x in X.T] for deal in deals])
    found = scored(X, y, discrete_features=True).pvalues_
    assert_allclose(found, (values >= values[0] - 1e-12).mean(axis=0))


def test_the_power_is_that_of_pearsons_test(rng):
    y = rng.integers(3, size=300)
    X = np.column_stack([noisy_copy(y, 0.12, 3, rng) for _ in range(400)])
    peer = np.array([chi2_contingency(crosstab(x, y).count).pvalue for x in X.T])
    ours = scored(X, y, discrete_features=True).pvalues_
    assert np.mean(ours <= 0.05) == pytest.approx(np.mean(peer <= 0.05), abs=0.03)


def test_a_choice_of_bins_raises_the_pvalue_of_the_chosen_table(rng):
    y = rng.integers(2, size=100)  # with room for 2, 4, 8 and 16 bins, and the tails
    X = rng.normal(size=(100, 1)) * (1 + 3 * y[:, None])  # no trend
    for n_bins, n_tries in (("auto", 5), (4, 1)):
        selector = scored(X, y, n_bins=n_bins)
        plain = mutual_info_pvalue(selector.contingency(0).to_numpy())
        assert selector.pvalues_[0] == pytest.approx(2 - 2 * (1 - plain) ** n_tries)


def test_a_choice_of_the_targets_reading_raises_the_pvalue(rng):
    y = rng.integers(40, size=400)
    X = noisy_copy(y % 2, 0.4, 2, rng)[:, None]
    plain = scored(X, y, discrete_target=True).pvalues_[0]
    found = scored(X, y, discrete_features=True).pvalues_[0]
    assert found == pytest.approx(2 * plain, rel=0.01)


def test_one_related_target_among_several_is_enough(rng):
    X, y = graded(rng, shares=(0.3, 0.15, 0))
    Y = np.column_stack([rng.permutation(y), y])
    each = [scored(X, target).pvalues_ for target in Y.T]
    assert_allclose(scored(X, Y).pvalues_, np.minimum(2 * np.min(each, axis=0), 1))


def test_shifted_floats_are_found_with_few_false_ones(rng):
    false, found = [], []
    for _ in range(8):
        X, y = rng.normal(size=(200, 1000)), rng.integers(2, size=200)
        X[:, :30] += y[:, None]
        kept = np.array(selected(X, y, fdr=0.1))
        false.append(np.mean(kept >= 30))
        found.append(np.sum(kept < 30) / 30)
    assert np.mean(false) <= 0.13
    assert np.mean(found) >= 0.9


def test_shuffled_labels_of_a_real_table_select_nothing(rng):
    X, y = load_breast_cancer(return_X_y=True)
    assert len(selected(X, y, fdr=0.05)) >= 25
    assert sum(bool(selected(X, rng.permutation(y), fdr=0.05)) for _ in range(20)) <= 3


@given(st.integers(0, 10**6), st.floats(0.01, 0.5))
def test_the_selection_is_that_of_benjamini_and_hochberg(seed, fdr):
    X, y = graded(np.random.default_rng(seed), 150, np.linspace(0, 0.3, 12))
    selector = scored(X, y, fdr=fdr, min_features=0)
    passed = false_discovery_control(selector.pvalues_) <= fdr
    assert_array_equal(selector.get_support(), passed)
    assert (selector.verdict_[~passed] == "out").all()


@pytest.mark.parametrize("criterion", ["mi", *GREEDY])
def test_k_is_an_upper_limit_and_kept_columns_stay(criterion, rng):
    X, y = graded(rng, 600)
    params = {"fdr": 0.01, "criterion": criterion}
    assert selected(X, y, k=2, **params) == [0, 1]
    assert selected(X, y, k=5, **params) == [0, 1, 2]
    assert selected(X, y, k=5, keep=[4], **params) == [0, 1, 2, 4]


@pytest.mark.slow
@pytest.mark.parametrize("are_floats", [False, True])
@pytest.mark.parametrize("criterion", GREEDY)
def test_greedy_picks_stop_at_the_parents(criterion, are_floats, rng):
    samples = (parents(rng, are_floats) for _ in range(10))
    picks = [selected(*each, criterion=criterion, fdr=0.05) for each in samples]
    assert picks.count([0, 1, 2]) >= 8


@pytest.mark.parametrize("criterion", ["mi", *GREEDY])
def test_the_warning_says_that_nothing_passed(criterion, rng):
    X, y = graded(rng, shares=[0] * 6)
    with pytest.warns(UserWarning, match=r"fdr=0\.01: nothing passed.*min_features=2"):
        selector = scored(X, y, fdr=0.01, min_features=2, criterion=criterion)
    assert selector.get_support().sum() == 2
    assert (selector.verdict_ == "out").all()


@pytest.mark.parametrize("criterion", ["mi", "cmim"])
def test_sparse_input_gives_what_dense_input_does(criterion, rng):
    X, y = graded(rng, 500, (0.5, 0.3, 0.1, 0, 0))
    X = X * rng.lognormal(size=X.shape)
    fits = [
        scored(each, y, fdr=0.05, criterion=criterion)
        for each in (X, sparse.csr_array(X))
    ]
    assert_same_fit(*fits)


def test_batches_give_the_pvalues_of_one_fit(rng):
    X, y = graded(rng)
    stream = RobustMISelector("all", fdr=0.05)
    for rows in np.split(np.arange(300), 3):
        assert stream.partial_fit(X[rows], y[rows]).pvalues_[0] < 1e-6
    assert_same_fit(stream, scored(X, y, fdr=0.05))


@pytest.mark.parametrize("fdr", [0, 1, -0.05, 5, np.nan, "0.05"])
def test_a_rate_outside_the_unit_interval_is_refused(fdr, rng):
    for method in ("fit", "partial_fit"):
        with pytest.raises(ValueError, match="fdr"):
            getattr(RobustMISelector(fdr=fdr), method)(*graded(rng))


@pytest.mark.parametrize(
    ("name", "value"), [("credible_level", 0.9), ("rule", "certain")]
)
def test_what_a_greedy_stop_cannot_honour_is_refused(name, value, rng):
    with pytest.raises(ValueError, match=f"{name}=.*criterion='jmi'"):
        scored(*graded(rng), fdr=0.05, criterion="jmi", **{name: value})


@pytest.mark.parametrize(("n_rows", "n_classes"), [(120, 2), (120, 5), (2000, 2)])
def test_an_unrelated_number_has_no_advantage(n_rows, n_classes, rng):
    X = [rng.integers(size, size=(n_rows, 1000)) for size in (2, 4, 10, 20)]
    X = np.hstack([rng.normal(size=(n_rows, 1000)), *X])
    scores = scored(X, np.arange(n_rows) % n_classes).scores_.reshape(5, -1)
    assert scores[0].mean() <= 0
    assert 0.1 <= np.mean(scores.argmax(axis=0) == 0) <= 0.28
