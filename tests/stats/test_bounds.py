"""Entropy intervals, and the paper's general tools behind them."""

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skidm import entropy_interval, expected_entropy
from skidm.bounds import (
    concave_sum_expansion,
    concave_sum_interval,
    convex_sum_interval,
    taylor_expansion,
)

counts = st.lists(st.integers(0, 9) | st.floats(0, 30), min_size=2, max_size=5).map(
    np.array
)
strengths = st.sampled_from([1e-3, 1, 2, 50])


def chances_at_priors(counts, s):
    rng = np.random.default_rng(0)
    priors = [naive.random_prior(counts.shape, rng) for _ in range(40)]
    return (counts + s * np.array([*np.eye(len(counts)), *priors])) / (counts.sum() + s)


def assert_encloses(interval, values):
    assert interval.lower - 1e-14 <= np.min(values)
    assert interval.upper + 1e-14 >= np.max(values)


def test_the_papers_exact_entropy_example():
    assert expected_entropy([3, 7]) == pytest.approx(
        2761 / 8400 + 847 / 3600, abs=1e-15
    )
    assert expected_entropy([4, 6]) == pytest.approx(
        2131 / 6300 + 1207 / 4200, abs=1e-15
    )
    interval = entropy_interval([3, 6])
    assert_allclose(
        [interval.lower, interval.upper], [7106 / 12600, 7883 / 12600], atol=1e-13
    )


def test_the_papers_taylor_entropy_example():
    interval = entropy_interval([3, 6], method="taylor")
    lower = 69 / 112 + (91717 / 8400 - 7 * np.pi**2 / 6) / 10
    upper = 69 / 112 + (13051 / 2520 - np.pi**2 / 2) / 10
    assert_allclose([interval.lower, interval.upper], [lower, upper], atol=1e-13)
    inner = interval.inner_lower, interval.inner_upper
    assert_allclose(inner, [7106 / 12600, 7883 / 12600], atol=1e-13)


@given(counts, strengths, st.sampled_from(["tight", "taylor"]))
def test_entropy_bounds_enclose_random_priors(counts, s, method):
    alphas = chances_at_priors(counts, s) * (counts.sum() + s)
    assert_encloses(
        entropy_interval(counts, s=s, method=method), [*map(naive.entropy, alphas)]
    )


@pytest.mark.parametrize("counts", [[0, 0, 0], [1, 1.5, 9], [0, 4, 4], [2, 2, 2]])
def test_exact_sums_match_a_grid_of_priors(counts):
    steps = [(a, b, 120 - a - b) for a in range(121) for b in range(121 - a)]
    chances = (np.array(counts) + 2 * np.array(steps) / 120) / (sum(counts) + 2)
    for function, f in ((concave_sum_interval, np.sqrt), (convex_sum_interval, np.exp)):
        interval, values = function(f, counts, s=2), f(chances).sum(axis=1)
        assert_allclose([interval.lower, interval.upper], [values.min(), values.max()])


def gini(counts, s):
    return concave_sum_expansion(
        lambda u: u * (1 - u), lambda u: 1 - 2 * u, counts, s=s
    )


def squares(counts, s):
    return taylor_expansion(
        lambda u: (u**2).sum(axis=-1),
        lambda low, high: (2 * low, 2 * high),
        counts,
        s=s,
    )


@pytest.mark.parametrize(
    "combine",
    [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: a * b,
        lambda a, b: (a - 0.5) * (0.4 - b),
        lambda a, b: np.float64(-3) * a * a * b + 2,
    ],
)
@given(counts, strengths)
def test_expansions_combine_soundly(combine, counts, s):
    u = chances_at_priors(counts, s)
    interval = combine(gini(counts, s), squares(counts, s)).interval()
    values = combine((u * (1 - u)).sum(axis=1), (u**2).sum(axis=1))
    assert_encloses(interval, values)
    for inner in (interval.inner_lower, interval.inner_upper):
        assert np.abs(values - inner).min() < 1e-12


def test_the_slack_of_an_expansion_is_of_second_order():
    small, large = (
        (gini(c, 1) * squares(c, 1)).interval() for c in ([30, 69], [300, 699])
    )
    assert small.slack / large.slack == pytest.approx(100, rel=0.1)


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="same counts"):
        gini([1, 2], 1) + gini([1, 3], 1)
    with pytest.raises(ValueError, match="concave"):
        concave_sum_expansion(np.square, lambda u: 2 * u, [1, 2])
    with pytest.raises(ValueError, match="method must be"):
        entropy_interval([1, 2], method="crude")
