"""Credible intervals of the entropy, against draws from the posterior."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import entr

from skidm import entropy_credible_interval, entropy_interval
from skidm._stats.moments import entropy_variance_and_skewness

COUNTS = [
    [3, 6],
    [1, 1],
    [5, 5],
    [500, 500],
    [520, 480],
    [20] * 6,
    [1] * 12,
    [0, 0, 0],
    [0, 1, 1],
    [33, 47, 39, 39, 0, 0, 0],
    [10, 0],
    [1000, 1],
    [50, 50, 0],
    [7, 2, 1, 0, 0, 0],
    [300, 0, 0, 0, 0],
    [0.3, 2.5, 0],
]


def draws(alpha, rng, size=10_000):
    return entr(rng.dirichlet(alpha[alpha > 0], size)).sum(axis=1)


@pytest.mark.parametrize("counts", COUNTS, ids=str)
@pytest.mark.parametrize("s", [1, 2])
def test_the_interval_holds_the_posterior_under_each_prior(counts, s, rng):
    sides = ["both", "lower", "upper"]
    intervals = [entropy_credible_interval(counts, side=side, s=s) for side in sides]
    corners = np.eye(len(counts))[np.unique(counts, return_index=True)[1]]
    for prior in [*corners, np.full(len(counts), 1 / len(counts))]:
        values = draws(counts + s * prior, rng)
        for each in intervals:
            inside = (each.lower - 1e-12 <= values) & (values <= each.upper + 1e-12)
            assert inside.mean() >= 0.93


@pytest.mark.parametrize("counts", [[3000, 6000], [4000] * 5, [900, 500, 300, 100]])
def test_with_many_rows_the_interval_is_no_wider_than_needed(counts, rng):
    values = draws(np.add(counts, 1 / len(counts)), rng)
    interval = entropy_credible_interval(counts)
    needed = np.ptp(np.quantile(values, [0.025, 0.975]))
    assert 0.95 < (interval.upper - interval.lower) / needed < 1.15


@pytest.mark.parametrize("alpha", [[3, 7], [0.5, 0.5], [9, 0, 0.2]])
def test_the_variance_of_two_outcomes_is_that_by_quadrature(alpha):
    posterior = stats.beta(alpha[0], alpha[-1])
    mean, square = (
        posterior.expect(lambda p, k=k: (entr(p) + entr(1 - p)) ** k) for k in (1, 2)
    )
    variance, _ = entropy_variance_and_skewness(np.array(alpha, float))
    assert variance == pytest.approx(square - mean**2, rel=1e-6)


@pytest.mark.parametrize("alpha", [[60, 60, 60], [30, 60], [200, 200, 5], [500, 20, 9]])
def test_the_variance_and_the_skewness_are_those_of_draws(alpha, rng):
    values = draws(np.array(alpha), rng, 200_000)
    variance, skewness = entropy_variance_and_skewness(np.array(alpha, float))
    assert variance == pytest.approx(values.var(), rel=0.02)
    assert skewness == pytest.approx(stats.skew(values), abs=0.06)


@given(
    st.lists(st.integers(0, 30) | st.sampled_from([0, 0.01, 3e9, 1e50]), min_size=1),
    st.sampled_from([0, 1e-3, 1, 50]),
)
def test_intervals_are_nested_and_ignore_the_order(counts, s):
    means = entropy_interval(counts, s=s)
    narrow, wide = (entropy_credible_interval(counts, p, s=s) for p in (0.5, 0.99))
    ends = [wide.lower, narrow.lower, means.lower, narrow.upper, wide.upper]
    assert (np.diff([0, *ends, np.log(len(counts))]) >= -1e-11).all()
    assert means.upper <= narrow.upper + 1e-11
    assert entropy_credible_interval(counts[::-1], 0.99, s=s) == wide


def test_one_sided_limits_are_the_ends_of_a_wider_level():
    both = entropy_credible_interval([30, 60, 5], 0.8)
    lower = entropy_credible_interval([30, 60, 5], 0.9, side="lower")
    upper = entropy_credible_interval([30, 60, 5], 0.9, side="upper")
    assert_allclose([lower.lower, lower.upper], [both.lower, np.log(3)])
    assert_allclose([upper.lower, upper.upper], [0, both.upper])


def test_a_stack_gives_what_its_rows_give_alone(rng):
    counts = rng.poisson(2, (2, 3, 4))
    stacked = entropy_credible_interval(counts)
    for index in np.ndindex(2, 3):
        alone = entropy_credible_interval(counts[index])
        assert (stacked.lower[index], stacked.upper[index]) == (
            alone.lower,
            alone.upper,
        )
    assert entropy_credible_interval(np.ones((0, 3))).lower.shape == (0,)


@pytest.mark.parametrize(
    "bad",
    [
        {"counts": [1, -1]},
        {"counts": [1, np.nan]},
        {"counts": 3},
        {"counts": []},
        {"level": 95},
        {"side": "left"},
        {"s": -1},
    ],
    ids=str,
)
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        entropy_credible_interval(**{"counts": [3, 6], **bad})
