"""The trend test, Akaike's bins and cell-wise weights, against SciPy and simulation."""

import numpy as np
import pandas as pd
import pytest
from helpers import scored
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from skidm import RobustMISelector, mutual_info_pvalue
from skidm._stats.kernels.trend import rank_statistics
from skidm._stats.pvalues import cell_design_effects
from skidm._stats.trend import Scale

WORDS = np.array(list("abcdefgh"))


def near(pvalue):
    """SciPy takes other curves for the tails, so small p-values differ more."""
    return pytest.approx(pvalue, rel=-np.log(pvalue) / 40)


def trend_pvalue(x, y, **params):
    """Return half of the p-value, which in these tests is that of the trend."""
    return scored(pd.DataFrame({"x": x}), y, **params).pvalues_[0] / 2


@pytest.fixture
def pair(rng):
    """Two ordered columns of eight values with a weak trend."""
    x = rng.integers(8, size=4000)
    return x, np.clip(np.round(0.05 * x + 2 * rng.normal(size=4000) + 3), 0, 7)


def test_the_trend_test_agrees_with_scipy(pair):
    x, y = pair
    labels, is_high = WORDS[x // 2], y > 3
    spearman = stats.spearmanr(x, y).pvalue
    assert trend_pvalue(x, y) == near(spearman)
    whitney = stats.mannwhitneyu(x[is_high], x[~is_high]).pvalue
    assert trend_pvalue(x, is_high) == near(whitney)
    wallis = stats.kruskal(*(y[labels == each] for each in WORDS[:4])).pvalue
    assert trend_pvalue(labels, y) == near(wallis)
    assert trend_pvalue(y, labels) == near(wallis)


def test_an_ordered_categorical_has_the_trend_of_its_order(pair):
    x, y = pair
    column = pd.Categorical.from_codes(x, list("hbfdcega"), ordered=True)
    assert trend_pvalue(column, y) == pytest.approx(trend_pvalue(x, y))


def test_missing_values_stay_out_of_the_trend(pair):
    x, y = pair
    padded = np.append(x, np.full(500, np.nan)), np.append(y, y[:500])
    assert trend_pvalue(*padded) == pytest.approx(trend_pvalue(x, y))


def test_labels_and_declared_columns_keep_the_pvalue_of_their_table(pair):
    x, y = pair
    plain = mutual_info_pvalue(stats.contingency.crosstab(x, y).count)
    assert 2 * trend_pvalue(x, y, discrete_features=True) == pytest.approx(plain)
    assert 2 * trend_pvalue(WORDS[x], y.astype(int).astype(str)) == pytest.approx(plain)


def test_sparse_input_batches_and_repeats_give_the_same_trend(pair):
    x, y = pair
    X, expected = x[:, None], 2 * trend_pvalue(x, y)
    stream = RobustMISelector().partial_fit(X[:999], y[:999])
    rows, repeats = np.unique(np.column_stack(pair), axis=0, return_counts=True)
    for fitted in [
        scored(sparse.csr_array(X), y),
        stream.partial_fit(X[999:], y[999:]),
        RobustMISelector().fit(rows[:, :1], rows[:, 1], repeats),
    ]:
        assert fitted.pvalues_[0] == pytest.approx(expected)


@given(st.integers(0, 2**32), st.booleans())
def test_the_order_of_rows_changes_no_bit_of_a_trend(seed, is_weighted):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"a": rng.choice(WORDS, 90), "b": rng.choice(WORDS[:2], 90)})
    X["c"], y = rng.normal(size=(2, 90))
    weights, order = rng.lognormal(size=90) ** is_weighted, rng.permutation(90)
    y = y if seed % 2 else WORDS[(y > 0) + 1 * (y > 1)]
    first, second = (
        RobustMISelector("all").fit(X.iloc[rows], y[rows], weights[rows]).pvalues_
        for rows in (order, order[::-1])
    )
    assert_array_equal(first, second)


def test_rank_statistics_has_the_variance_of_the_shuffles(rng):
    rows, columns, n = [12, 9, 9, 6, 4], [4, 6, 30], 40_000
    tables = stats.random_table(rows, columns).rvs(n, random_state=rng)
    layout = np.arange(n) * 5, np.full(n, 5), np.full(n, Scale.ORDINAL, np.int8)
    cells = tables.reshape(-1, 3).astype(float)
    excess, variance, *_ = rank_statistics(cells, None, *layout, 3, Scale.NOMINAL).T
    assert excess.mean() == pytest.approx(0, abs=0.03)
    assert excess.var() == pytest.approx(variance[0], rel=0.03)


@pytest.mark.parametrize("shares", [[0.05, 0.95], [0.05, 0.2, 0.75]])
def test_rare_genotypes_beside_a_rare_class_get_valid_pvalues(shares, rng):
    X = rng.binomial(2, np.geomspace(0.005, 0.1, 8000), size=(400, 8000))
    y = rng.choice(len(shares), 400, p=shares)
    pvalues = scored(X, y, method="crude").pvalues_
    for alpha in (0.05, 0.005, 0.0005):
        assert (pvalues <= alpha).sum() <= stats.binom.isf(0.01, 8000, alpha)


def test_weak_trends_pass_fdr_nearly_as_often_as_by_spearman(rng):
    y, X = rng.normal(size=1000), rng.normal(size=(1000, 400))
    X[:, :50] += 0.15 * y[:, None]
    selector = RobustMISelector(fdr=0.05).fit(X, y)
    assert selector.get_support()[:50].sum() >= 40
    assert selector.get_support()[50:].sum() <= 5
    assert np.mean(selector.n_levels_[50:] <= 4) > 0.99


def test_the_chosen_bins_have_the_best_akaike_criterion(rng):
    X = rng.normal(size=(2000, 30))
    y = np.sin(X * np.linspace(0, 9, 30)).sum(axis=1) + rng.normal(size=2000) > 0

    def criteria(selector):
        tables = (selector.contingency(j).to_numpy() for j in range(30))
        tests = (stats.chi2_contingency(each, False, 0) for each in tables)
        return np.array([each.statistic / 2 - each.dof for each in tests])

    chosen = scored(X, y)
    others = [criteria(scored(X, y, n_bins=2**k)) for k in range(1, 8)]
    assert (criteria(chosen) >= np.max(others, axis=0) - 1e-6).all()
    assert len(set(chosen.n_levels_)) > 2


@pytest.mark.parametrize("criterion", ["cmim", "jmi"])
def test_greedy_criteria_find_a_number_that_only_interacts(criterion, rng):
    for _ in range(5):
        X, g = rng.uniform(-1, 1, size=(400, 10)), rng.integers(2, size=400)
        selector = RobustMISelector(2, criterion=criterion, keep=[10])
        y = (np.abs(X[:, 7]) > 0.5) ^ (g == 1)
        assert selector.fit(np.column_stack([X, g]), y).get_support()[7]


def test_cell_design_effects_follow_from_the_eigenvalues(rng):
    rows, columns = rng.dirichlet([5] * 4), rng.dirichlet([5] * 3)
    table, effects = 500 * np.outer(rows, columns), rng.uniform(1, 9, (4, 3))
    sides = (np.eye(len(p)) - np.sqrt(np.outer(p, p)) for p in (rows, columns))
    projection = np.kron(*sides)
    values = np.linalg.eigvalsh(projection * effects.ravel() @ projection)
    found = cell_design_effects(table, table * effects, np.array([0, 4]))
    assert_allclose(found, values @ values / values.sum())


def test_weights_in_one_cell_give_valid_pvalues(rng):
    weight = np.array([10.0, 1, 1, 1])
    sampled = np.outer([0.1, 0.9], [0.1, 0.9]).ravel() / weight
    selector, found = RobustMISelector("all", weighting="importance"), []
    for cells in rng.choice(4, (200, 8000), p=sampled / sampled.sum()):
        found.append(
            selector.fit(cells[:, None] // 2, cells % 2, weight[cells]).pvalues_
        )
    assert 0.01 <= np.mean(np.less(found, 0.05)) <= 0.1
