"""Permutation p-values, against enumeration, shuffles and classical tests."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import gammaln, xlogy

from skidm import mutual_info_pvalue
from skidm._stats.kernels.cumulants import null_cumulants
from skidm._stats.kernels.margins import reduce_tables
from skidm._stats.pvalues import conditional_pvalues, pvalues
from skidm._stats.tables import Tables


def statistic(tables):
    rows, columns = tables.sum(-1, keepdims=True), tables.sum(-2, keepdims=True)
    expected = rows * columns / rows.sum(-2, keepdims=True)
    return xlogy(tables, tables / expected).sum((-2, -1))


def all_tables(rows, columns):
    """Every table with these margins, and its probability under shuffling."""
    tables = np.zeros((1, 0, len(columns)), int)
    for total in rows[:-1]:
        heads = np.array([*product(*(range(min(total, c) + 1) for c in columns[:-1]))])
        lines = np.column_stack([heads, total - heads.sum(1)])[heads.sum(1) <= total]
        old, new = np.nonzero((tables.sum(1)[:, None] + lines <= columns).all(2))
        tables = np.concatenate([tables[old], lines[new, None]], axis=1)
    tables = np.concatenate([tables, (columns - tables.sum(1))[:, None]], axis=1)
    logs = -gammaln(tables + 1).sum((1, 2))
    weights = np.exp(logs - logs.max())
    return tables, weights / weights.sum()


def tail_shares(values, probabilities):
    order = np.argsort(values)
    tails = probabilities[order][::-1].cumsum()[::-1]
    return tails[np.searchsorted(values[order], values - 1e-9)]


def shuffles(rows, columns, size, rng):
    return stats.random_table(rows, columns).rvs(size, random_state=rng)


def of_stack(stack):
    return pvalues(Tables.from_stack(np.asarray(stack, float)))


def of_cubes(cubes):
    """Take a stack with the axes (X, W, Y)."""
    offsets = np.arange(len(cubes) + 1) * cubes.shape[1]
    return conditional_pvalues(np.concatenate(cubes).astype(float), offsets)


def assert_calibrated(p, least=0.0, most=1.5):
    assert least <= np.mean(p <= 0.05) / 0.05 <= most
    for alpha in (0.01, 0.001):
        assert np.sum(p <= alpha) <= stats.poisson.ppf(0.99, most * alpha * len(p))


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ([15, 15], [15, 15]),
        ([100, 100], [97, 103]),
        ([5, 995], [20, 980]),
        ([3, 4, 5], [2, 4, 6]),
        ([6, 6, 6, 6], [8, 8, 8]),
        ([3] * 6, [9, 9]),
        ([1, 1, 2, 7], [1, 2, 3, 5]),
        ([4, 596], [100] * 6),
    ],
)
def test_small_tables_agree_with_a_full_enumeration(rows, columns):
    tables, probabilities = all_tables(rows, columns)
    expected = tail_shares(statistic(tables), probabilities)
    assert_allclose(mutual_info_pvalue(tables), expected, rtol=1e-9)


def test_a_balanced_two_by_two_table_gives_fishers_p_value():
    table = [[70, 30], [30, 70]]
    expected = stats.fisher_exact(table).pvalue
    assert mutual_info_pvalue(table) == pytest.approx(expected, rel=1e-9, abs=0)


def test_rare_against_rare_is_exact_among_billions_of_rows():
    r, c, n, k = 100_000, 150_000, 3 * 10**9, np.arange(60)
    tables = np.stack([k, r - k, c - k, n - r - c + k], axis=1).reshape(-1, 2, 2)
    steps = (r - k) * (c - k) / ((k + 1) * (n - r - c + k + 1))
    weights = np.r_[1, steps[:-1].cumprod()]
    expected = tail_shares(statistic(tables), weights / weights.sum())
    assert_allclose(mutual_info_pvalue(tables[:30]), expected[:30], rtol=1e-6)


FITTED = [
    ([50] * 4, [100, 100]),
    ([20] * 3, [20] * 3),
    ([11, 14, 89, 26397], [2635, 23876]),
    ([2, 11, 16, 39, 115], [91, 92]),
    ([129, 396, 1428], [142, 1811]),
]


@pytest.mark.parametrize(("rows", "columns"), FITTED)
def test_the_fitted_curve_holds_far_into_the_tail(rows, columns):
    tables, probabilities = all_tables(rows, columns)
    p = mutual_info_pvalue(tables)
    ratios = [probabilities[p <= a].sum() / a for a in (0.05, 1e-2, 1e-3, 1e-5, 1e-7)]
    assert ratios[0] > 0.7
    assert max(ratios) <= 1.5


@pytest.mark.parametrize(("rows", "columns"), FITTED)
def test_the_cumulants_are_those_of_a_full_enumeration(rows, columns):
    tables, probabilities = all_tables(rows, columns)
    values = statistic(tables)
    mean = probabilities @ values
    _, margins = reduce_tables(Tables.from_stack(tables[:1]))
    found = null_cumulants(margins)[0]
    assert found[0] == pytest.approx(mean, rel=1e-3)
    assert found[1] == pytest.approx(probabilities @ (values - mean) ** 2, rel=0.01)
    assert found[2] == pytest.approx(probabilities @ (values - mean) ** 3, rel=0.05)


@pytest.mark.parametrize(
    ("rows", "columns", "least"),
    [
        ([6] * 4, [6] * 4, 0.7),
        ([4] * 30, [60, 60], 0.7),
        ([3] * 50, [30] * 5, 0.7),
        ([125] * 8, [20, 980], 0.8),
        ([8, 8, 16, 31, 62, 125, 250, 500], [20, 980], 0.8),
        ([30, 19970], [1000] * 20, 0.8),
        ([5, 11695], range(490, 690, 10), 0.3),
        ([2] * 20 + [1] * 60, [50, 50], 0.3),
    ],
)
def test_shuffled_tables_are_calibrated(rows, columns, least, rng):
    p = mutual_info_pvalue(shuffles(rows, list(columns), 10_000, rng))
    assert_calibrated(p, least)


@pytest.mark.parametrize("shape", [(2, 2), (3, 3), (8, 2), (6, 5)])
def test_the_power_is_that_of_pearsons_test(shape, rng):
    signs = np.outer(*(np.linspace(-1, 1, size) for size in shape))
    chances = (1 + 0.12 * signs / signs.std()) / signs.size
    tables = rng.multinomial(600, chances.ravel(), 3000).reshape(-1, *shape)
    expected = tables.sum(2, keepdims=True) * tables.sum(1, keepdims=True) / 600
    pearson = ((tables - expected) ** 2 / expected).sum((1, 2))
    power = np.mean(stats.chi2.sf(pearson, (shape[0] - 1) * (shape[1] - 1)) <= 0.05)
    assert 0.3 < power < 0.9
    assert np.mean(mutual_info_pvalue(tables) <= 0.05) == pytest.approx(power, abs=0.03)


@pytest.mark.parametrize("shape", [(2, 2), (5, 3)])
def test_billions_of_rows_follow_the_chi_squared_limit(shape, rng):
    chances = np.outer(*(rng.dirichlet([5] * size) for size in shape))
    tables = rng.multinomial(3 * 10**9, chances.ravel(), 50).reshape(-1, *shape)
    expected = stats.chi2.sf(2 * statistic(tables), (shape[0] - 1) * (shape[1] - 1))
    assert_allclose(mutual_info_pvalue(tables), expected, rtol=0.01)


TABLES = arrays(
    float,
    array_shapes(min_dims=2, max_dims=2, max_side=6),
    elements=st.integers(0, 12) | st.sampled_from([0, 0, 1, 300, 3e9, 1e50]),
)
SCALES = st.sampled_from([1, 1, 0.93, 0.31, 1e-3, 1e-200])


@given(TABLES, SCALES, st.randoms())
def test_only_the_counts_matter(table, scale, random):
    table = table * scale
    padded = np.pad(table, 1)
    rows, columns = (random.sample(range(size), size) for size in padded.shape)
    p = of_stack(table)
    assert 0 <= p[0] <= 1
    assert_array_equal(of_stack(padded[rows][:, columns].T), p)


@given(st.lists(TABLES, min_size=1, max_size=5), SCALES)
def test_a_batch_gives_what_its_tables_give_alone(tables, scale):
    batches = [Tables.from_stack(table * scale) for table in tables]
    alone = np.concatenate([pvalues(batch) for batch in batches])
    assert_array_equal(pvalues(Tables.join(batches)), alone)


@pytest.mark.parametrize(
    "table", [[[0, 0], [0, 0]], [[3, 4]], [[3, 0], [4, 0]], np.eye(5), [[2, 4], [3, 6]]]
)
def test_a_table_that_no_shuffle_undercuts_has_a_p_value_of_one(table):
    assert mutual_info_pvalue(table) == 1


def test_a_stack_keeps_its_leading_axes():
    assert isinstance(mutual_info_pvalue([[1, 2], [3, 4]]), float)
    assert mutual_info_pvalue(np.ones((3, 4, 2, 2))).shape == (3, 4)
    assert mutual_info_pvalue(np.ones((0, 2, 2))).shape == (0,)


@pytest.mark.parametrize("table", [[[8, 2], [1, 7]], [[3, 1], [0, 400]]])
def test_fractional_counts_move_the_p_value_continuously(table):
    scales = np.linspace(1, 1.5, 20_001)
    logs = np.log(of_stack(scales[:, None, None] * table))
    assert logs[-1] < logs[0] - 1
    assert np.abs(np.diff(logs)).max() < 0.2
    nearly = of_stack(np.add(table, 1e-6))
    assert nearly == pytest.approx(mutual_info_pvalue(table), rel=1e-6)


@pytest.mark.parametrize(("n_rows", "n_levels"), [(60, 2), (200, 8), (400, 30)])
def test_effective_counts_of_weighted_rows_are_calibrated(n_rows, n_levels, rng):
    weights, y = rng.lognormal(sigma=0.7, size=n_rows), np.arange(n_rows) % 2
    weights *= weights.sum() / (weights @ weights)
    x = rng.integers(n_levels, size=(4000, n_rows))
    cells = (np.arange(4000)[:, None] * n_levels + x) * 2 + y
    tables = np.bincount(cells.ravel(), np.tile(weights, 4000), 8000 * n_levels)
    assert_calibrated(of_stack(tables.reshape(-1, n_levels, 2)), least=0.1, most=2)


def test_strata_agree_with_a_full_enumeration():
    strata = [all_tables([3, 2, 2], [4, 3]), all_tables([1, 4, 3], [2, 6])]
    tables, shares = zip(*strata, strict=True)
    cubes = np.array([np.stack(pair, axis=1) for pair in product(*tables)])
    values = statistic(cubes.swapaxes(1, 2)).sum(1)
    expected = tail_shares(values, np.outer(*shares).ravel())
    assert_allclose(of_cubes(cubes), expected, rtol=1e-9)


@pytest.mark.parametrize(("size", "n_strata"), [(1, 12), (4, 4), (50, 3)])
def test_a_common_cause_is_no_evidence_within_its_levels(size, n_strata, rng):
    sides = [size * np.array([1, 2, 5]), size * np.array([2, 6])]
    strata = [
        shuffles(*(side[:: (-1) ** w] for side in sides), 10_000, rng)
        for w in range(n_strata)
    ]
    assert_calibrated(of_cubes(np.stack(strata, axis=2)), least=0.5)
    assert np.mean(mutual_info_pvalue(sum(strata)) <= 0.05) > 0.2


def test_one_stratum_among_empty_ones_gives_the_plain_p_values(rng):
    strip, offsets = rng.poisson(6, (12, 3)).astype(float), np.array([0, 2, 3, 12])
    cube = np.stack([0 * strip, strip, 0 * strip], axis=1)
    plain = pvalues(Tables.from_rows(strip, offsets))
    assert_array_equal(conditional_pvalues(cube, offsets), plain)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[1.5, 2], [3, 4]], "whole counts.*1.5"),
        ([[-1, 2], [3, 4]], "non-negative"),
        ([[np.nan, 2], [3, 4]], "finite"),
        ([1, 2], "2 or more axes"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(ValueError, match=f"table .*{message}"):
        mutual_info_pvalue(table)
