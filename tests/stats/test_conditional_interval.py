"""Bounds on the conditional mutual information, against its value at many priors."""

from dataclasses import astuple

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from skidm import conditional_mutual_info_interval, mutual_info_interval
from skidm._stats.kernels.intervals import conditional_bounds

CUBES = arrays(
    float,
    array_shapes(min_dims=3, max_dims=3, max_side=3),
    elements=st.integers(0, 20) | st.sampled_from([0, 0.25, 500, 3e9]),
)
STRENGTHS = st.sampled_from([0.01, 1, 2, 30])


def expected(alpha):
    return naive.conditional_info(alpha.swapaxes(1, 2))


@given(CUBES, STRENGTHS)
def test_the_outer_pair_encloses_and_corners_attain_the_inner(cube, s):
    interval, rng = (
        conditional_mutual_info_interval(cube, s=s),
        np.random.default_rng(0),
    )
    corners = np.eye(cube.size).reshape(-1, *cube.shape)
    at_corners = [expected(cube + s * corner) for corner in corners]
    inside = [
        expected(cube + s * naive.random_prior(cube.shape, rng)) for _ in range(20)
    ]
    assert interval.lower - 1e-14 <= min(at_corners + inside)
    assert max(at_corners + inside) <= interval.upper + 1e-14
    assert_allclose(
        astuple(interval)[2:], [min(at_corners), max(at_corners)], rtol=0, atol=1e-13
    )


def test_the_bounds_hold_where_an_extreme_is_not_at_a_corner():
    cube = np.zeros((2, 2, 1))
    cube[0, 0] = cube[1, 1] = 1
    interval = conditional_mutual_info_interval(cube)
    assert interval.inner_upper < expected(1.5 * cube) <= interval.upper
    assert interval.lower <= expected(cube + (1 - cube) / 2) < interval.inner_lower


@given(CUBES, STRENGTHS)
def test_the_lower_end_is_that_of_the_greedy_criteria(cube, s):
    cube[0, 0, 0] += 1
    strip = np.ascontiguousarray(cube.swapaxes(1, 2))
    greedy = conditional_bounds(strip, np.array([0, len(cube)]), s)[0, 0]
    lower = conditional_mutual_info_interval(cube, s=s).lower
    assert lower == pytest.approx(greedy, abs=1e-10)


def test_one_stratum_encloses_the_plain_interval_closely():
    table = np.array([[300, 100, 50], [100, 400, 80]])
    plain = mutual_info_interval(table, tol=1e-6)
    interval = conditional_mutual_info_interval(table[..., None])
    assert interval.lower <= plain.inner_lower < plain.inner_upper <= interval.upper
    assert interval.width < 1.02 * plain.width


def test_the_slack_is_of_second_order(rng):
    cube = rng.integers(5, 20, (3, 2, 4))
    small, large = (conditional_mutual_info_interval(k * cube) for k in (10, 100))
    assert small.slack / large.slack == pytest.approx(100, rel=0.1)


def test_no_prior_gives_a_point(rng):
    cube = rng.poisson(3, (3, 2, 4))
    point = astuple(conditional_mutual_info_interval(cube, s=0))
    assert len(set(point)) == 1
    assert point[0] == pytest.approx(expected(cube))
    assert astuple(conditional_mutual_info_interval(0 * cube, s=0)) == (0,) * 4


def test_a_stack_gives_what_its_tables_give_in_any_order(rng):
    cubes = rng.poisson(9, (2, 3, 4, 2, 3))
    stacked = np.array(astuple(conditional_mutual_info_interval(cubes)))
    for i, j in np.ndindex(2, 3):
        alone = conditional_mutual_info_interval(cubes[i, j, ::-1, :, ::-1])
        assert_array_equal(stacked[:, i, j], astuple(alone))
    assert conditional_mutual_info_interval(cubes[:0]).lower.shape == (0, 3)


@pytest.mark.parametrize(
    "bad",
    [
        {"table": np.ones((2, 2))},
        {"table": np.ones((2, 0, 2))},
        {"table": -np.ones((2, 2, 2))},
        {"table": np.full((2, 2, 2), np.inf)},
        {"s": -1},
    ],
)
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        conditional_mutual_info_interval(**{"table": np.ones((2, 2, 2)), **bad})
