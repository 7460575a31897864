"""The chance level, and bounds on conditional information and on differences."""

from itertools import permutations

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from known_values import CASES

from skidm import chance_mutual_info, mutual_info_interval
from skidm._stats.differences import Differences
from skidm._stats.kernels.intervals import conditional_bounds

cubes = arrays(
    float,
    st.tuples(*[st.integers(1, 3)] * 3),
    elements=st.integers(0, 9),
    fill=st.nothing(),
).filter(np.any)
strengths = st.sampled_from([0.01, 1.0, 20.0])


@pytest.mark.parametrize("case", CASES)
def test_known_values(case):
    assert chance_mutual_info(case.table, s=case.s) == pytest.approx(
        case.chance, abs=1e-8
    )


@pytest.mark.parametrize("n", [7, 60, 500, 2000, 6000])
@pytest.mark.parametrize("s", [0, 1, 30])
def test_sum_and_expansion_match_the_hypergeometric(n, s, rng):
    for shape in [(2, 2), (3, 4)]:
        table = rng.multinomial(n, rng.dirichlet(np.ones(np.prod(shape)))).reshape(
            shape
        )
        assert chance_mutual_info(table, s=s) == pytest.approx(
            naive.chance(table, s), rel=1e-6, abs=1e-11
        )


def test_fractional_counts_join_the_whole_ones_continuously():
    table = np.array([[3.0, 1], [2, 5]])
    for nudge in (-1e-7, 1e-7):
        nudged = table + np.diag([nudge, 2 * nudge])
        assert chance_mutual_info(nudged) == pytest.approx(
            naive.chance(table, 1), abs=1e-6
        )


def test_huge_counts_approach_the_chi_squared_limit():
    table = np.array([[3, 1, 2], [2, 5, 1]]) * 1e8
    assert chance_mutual_info(table) == pytest.approx(2 / table.sum(), rel=1e-4)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=2, max_size=6),
    strengths,
)
def test_the_mean_score_over_all_shuffles_is_at_most_zero(pairs, s):
    x, y = zip(*pairs, strict=True)
    stack = np.array([naive.crosstab(shuffled, y) for shuffled in set(permutations(x))])
    level = chance_mutual_info(stack[0], s=s)
    prior = naive.margin_prior(stack[0], s)
    assert level == pytest.approx(
        np.mean([naive.mutual_info(t + prior) for t in stack]), abs=1e-12
    )
    assert mutual_info_interval(stack, s=s, tol=0.1).lower.mean() <= level + 1e-12


def conditional(cube, s):
    return conditional_bounds(cube, np.array([0, len(cube)], np.intp), s)[:, 0]


@given(cubes, strengths)
def test_the_conditional_bound_is_below_the_value_at_random_priors(cube, s):
    rng, lower = np.random.default_rng(0), conditional(cube, s)[0]
    for _ in range(30):
        value = naive.conditional_info(cube + s * naive.random_prior(cube.shape, rng))
        assert lower <= value + 1e-14


def test_the_conditional_bound_is_sharp_on_large_counts(rng):
    cube = rng.integers(200, 900, size=(3, 2, 2)).astype(float)
    corners = [
        naive.conditional_info(cube + each.reshape(cube.shape)) for each in np.eye(12)
    ]
    assert conditional(cube, 1)[0] == pytest.approx(min(corners), abs=1e-6)


@given(cubes, strengths)
def test_the_conditional_chance_level_shuffles_within_strata(cube, s):
    n, expected = cube.sum(), 0
    for stratum in cube.transpose(1, 0, 2):
        if stratum.any():
            expected += stratum.sum() / n * naive.chance(stratum, s * stratum.sum() / n)
    assert conditional(cube, s)[1] == pytest.approx(expected, abs=1e-11)


@given(cubes, strengths)
def test_the_joint_bound_is_below_the_difference_at_random_priors(cube, s):
    rng = np.random.default_rng(0)
    strips = [cube.sum(2), np.vstack([cube.sum(1), cube.sum(0)])]
    margins = np.concatenate([cube.sum((1, 2)), cube.sum((0, 2)), cube.sum((0, 1))])
    offsets = np.cumsum([0, *cube.shape])
    joint = Differences.of_pairs(strips, margins, offsets, s)
    for a, b, c in permutations(range(3)):
        levels = slice(offsets[b], offsets[b + 1])
        bound = joint.centers[b, a] - joint.centers[b, c]
        bound += (joint.least[levels, a] - joint.most[levels, c]).min()
        for _ in range(8):
            alpha = cube + s * naive.random_prior(cube.shape, rng)
            assert bound <= naive.mutual_info(alpha.sum(c)) - naive.mutual_info(
                alpha.sum(a)
            )
