"""Credible intervals of the mutual information, and of families of distributions."""

import naive
import numpy as np
import pytest
from helpers import scored
from numpy.testing import assert_allclose
from scipy import stats

from skidm import RobustMISelector, mutual_info_credible_interval, mutual_info_interval
from skidm.credible import one_sided_interval, shortest_interval, union_interval

TABLES = [
    [[25, 25], [25, 25]],
    [[2, 2], [2, 2]],
    [[5, 0], [0, 5]],
    [[30, 10], [10, 40]],
    [[4, 0, 1], [0, 3, 0], [1, 0, 5]],
    [[10, 11, 9], [12, 10, 10], [9, 10, 11]],
    [[500, 490], [510, 500]],
    [[50, 1], [3, 0]],
    [[1, 0], [0, 1]],
    [[3, 1], [0, 2], [1, 1], [0, 0], [2, 0]],
    [[100, 0], [0, 100]],
    [[99, 0], [0, 1]],
    [[1000, 0], [0, 0]],
    [[8, 21], [0, 1]],
    [[258, 290], [237, 215]],
    [[17, 38], [7, 38]],
]


def least_coverage(table, interval, s, rng):
    table = np.array(table)
    priors = [*np.eye(table.size), np.full(table.size, 1 / table.size)]
    shares = []
    for prior in priors:
        draws = naive.posterior_draws(
            table + s * prior.reshape(table.shape), 10_000, rng
        )
        shares.append(
            np.mean(
                (interval.lower - 1e-12 <= draws) & (draws <= interval.upper + 1e-12)
            )
        )
    return min(shares)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("s", [1, 2])
def test_the_beta_interval_holds_the_posterior_under_each_prior(table, s, rng):
    assert (
        least_coverage(table, mutual_info_credible_interval(table, s=s), s, rng) >= 0.92
    )


def test_the_normal_recipe_is_the_taylor_bound_plus_deviations():
    table = np.array([[30, 10], [10, 40]])
    u = (table + 0.25) / 91
    logs = np.log(u / np.outer(u.sum(1), u.sum(0)))
    margin = stats.norm.ppf(0.975) * np.sqrt(
        ((u * logs**2).sum() - (u * logs).sum() ** 2) / 91
    )
    taylor = mutual_info_interval(table, method="taylor")
    interval = mutual_info_credible_interval(table, approximation="normal")
    assert_allclose(
        [interval.lower, interval.upper], [taylor.lower - margin, taylor.upper + margin]
    )


def test_one_sided_limits_are_the_ends_of_a_wider_level():
    both = mutual_info_credible_interval(TABLES[3], 0.8)
    lower = mutual_info_credible_interval(TABLES[3], 0.9, side="lower")
    upper = mutual_info_credible_interval(TABLES[3], 0.9, side="upper")
    assert_allclose([lower.lower, lower.upper], [both.lower, np.log(2)])
    assert_allclose([upper.lower, upper.upper], [0, both.upper])


@pytest.mark.parametrize("n_rows", [30, 100, 1000])
@pytest.mark.parametrize("n_levels", [2, 5, 20])
def test_a_credible_level_keeps_little_noise(n_rows, n_levels, rng):
    X, y = rng.integers(n_levels, size=(n_rows, 3000)), rng.integers(2, size=n_rows)
    selector = RobustMISelector(credible_level=0.9, min_features=0).fit(X, y)
    assert selector.get_support().mean() <= 0.025


def test_the_selector_scores_by_the_lower_credible_limit(rng):
    x, y = rng.integers(3, size=(2, 50))
    plain, credible = (
        scored(x[:, None], x + y),
        scored(x[:, None], x + y, credible_level=0.9),
    )
    limit = mutual_info_credible_interval(
        naive.crosstab(x, x + y), 0.9, side="lower"
    ).lower
    assert credible.scores_ == pytest.approx(limit - plain.chance_)
    assert credible.lower_ == plain.lower_


def triangles(gamma):
    return [stats.triang(0.5, t - 1, 2) for t in np.linspace(-gamma, gamma, 9)]


@pytest.mark.parametrize(
    ("gamma", "alpha"), [(0.1, 0.9), (0.2, 0.6), (0.5, 0.9), (2, 0.75)]
)
def test_the_papers_triangular_example_in_both_regimes(gamma, alpha):
    union = union_interval(triangles(gamma), alpha)
    half = gamma + 1 - np.sqrt(1 - alpha)
    assert_allclose([union.lower, union.upper], [-half, half], atol=1e-6)
    shortest = shortest_interval(triangles(gamma), alpha)
    if gamma**2 <= (1 - alpha) / 2:
        half = 1 - np.sqrt(1 - alpha - gamma**2)
    else:
        half = gamma + 1 - np.sqrt(2 * (1 - alpha))
    assert_allclose([shortest.lower, shortest.upper], [-half, half], atol=1e-6)


@pytest.mark.parametrize(
    "function",
    [
        union_interval,
        shortest_interval,
        one_sided_interval,
        lambda *args: one_sided_interval(*args, side="upper"),
    ],
)
def test_intervals_hold_each_member_of_a_skewed_family(function):
    family = [stats.beta(1 + t, 8 - t) for t in np.linspace(0, 1, 5)]
    interval = function(family, 0.9)
    shares = [each.cdf(interval.upper) - each.cdf(interval.lower) for each in family]
    assert 0.9 - 1e-9 <= min(shares) < 0.96


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="family must be"):
        shortest_interval([])
    with pytest.raises(ValueError, match="level must lie"):
        mutual_info_credible_interval(TABLES[0], 95)
    with pytest.raises(ValueError, match="side must be"):
        mutual_info_credible_interval(TABLES[0], side="left")
