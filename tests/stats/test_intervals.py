"""Intervals of the expected mutual information."""

import dataclasses

import mpmath
import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from known_values import CASES
from numpy.testing import assert_allclose, assert_array_equal

from skidm import (
    chance_mutual_info,
    entropy_interval,
    expected_entropy,
    expected_mutual_info,
    mutual_info_credible_interval,
    mutual_info_interval,
    mutual_info_variance,
)

IDMS = ["full", "product"]
may_stop_early = pytest.mark.filterwarnings("ignore:The search reached its work limit")
tables = arrays(
    float,
    st.tuples(st.integers(1, 5), st.integers(1, 4)),
    elements=st.integers(0, 6) | st.floats(0, 50) | st.just(0),
    fill=st.nothing(),
)
strengths = st.sampled_from([1e-6, 0.1, 1, 2, 10, 100])


def random_table(shape, n, rng):
    chances = rng.dirichlet(np.full(np.prod(shape), rng.choice([0.3, 1, 50])))
    return rng.multinomial(n, chances).reshape(shape).astype(float)


@pytest.mark.parametrize("case", CASES)
def test_known_values(case):
    for expected, params in [
        (case.taylor, {"method": "taylor"}),
        (case.full, {"tol": 1e-6}),
        (case.product, {"idm": "product", "tol": 1e-5}),
    ]:
        interval = mutual_info_interval(case.table, s=case.s, **params)
        assert_allclose([interval.lower, interval.upper], expected, atol=5e-6)
        assert interval.lower <= expected[0] + 1e-8
        assert interval.upper >= expected[1] - 1e-8
    alpha = np.add(case.table, case.s / np.size(case.table))
    assert expected_mutual_info(alpha) == pytest.approx(case.mean, abs=1e-8)
    assert mutual_info_variance(alpha) == pytest.approx(case.variance, abs=1e-9)


@pytest.mark.slow
@may_stop_early
@pytest.mark.parametrize("idm", IDMS)
@pytest.mark.parametrize("s", [1e-6, 0.3, 1, 100])
@pytest.mark.parametrize("kind", ["plain", "empty lines", "no rows", "fractional"])
def test_an_optimiser_stays_between_the_bounds(kind, s, idm, rng):
    for shape in [(2, 2), (2, 5), (4, 3)]:
        table = random_table(shape, 0 if kind == "no rows" else 12, rng)
        if kind == "empty lines":
            table[0], table[:, -1] = 0, 0
        if kind == "fractional":
            table *= rng.random(shape)
        interval = mutual_info_interval(table, s=s, idm=idm, tol=1e-3)
        least, most = naive.optimised_range(table, s, idm, rng, n_starts=2)
        assert interval.lower <= least + 1e-14
        assert interval.upper >= most - 1e-14


def exact_mutual_info(table, prior):
    alpha = np.vectorize(mpmath.mpf)(table) + prior

    def g(values):
        return sum(a * mpmath.digamma(a + 1) for a in np.ravel(values))

    total = alpha.sum()
    return (g(alpha) - g(alpha.sum(0)) - g(alpha.sum(1)) + g(total)) / total


@pytest.mark.parametrize(
    "params", [{}, {"idm": "product"}, {"method": "taylor"}, {"method": "crude"}]
)
@pytest.mark.parametrize("scale", [1, 1e6, 1e12])
@pytest.mark.parametrize("s", [1e-6, 1, 100])
def test_rounding_does_not_break_the_enclosure(s, scale, params, rng):
    for table in (np.ones((2, 2)), np.eye(2), random_table((3, 2), 9, rng)):
        table = table * scale
        interval = mutual_info_interval(table, s=s, **params)
        priors = [*np.eye(table.size), np.full(table.size, 1 / table.size)]
        with mpmath.workdps(50):
            for prior in priors:
                value = exact_mutual_info(table, s * prior.reshape(table.shape))
                assert interval.lower <= value <= interval.upper


@may_stop_early
@given(
    tables,
    strengths,
    st.sampled_from(IDMS),
    st.sampled_from(["tight", "taylor", "crude"]),
)
def test_bounds_enclose_random_priors(table, s, idm, method):
    rng = np.random.default_rng(0)
    interval = mutual_info_interval(table, s=s, idm=idm, method=method)
    assert 0 <= interval.lower <= interval.inner_lower <= interval.inner_upper
    assert interval.inner_upper <= interval.upper <= np.log(min(table.shape))
    for _ in range(25):
        value = naive.mutual_info(table + s * naive.random_prior(table.shape, rng, idm))
        assert interval.lower - 1e-14 <= value <= interval.upper + 1e-14


@may_stop_early
@given(tables, strengths)
def test_each_interval_lies_inside_the_looser_one(table, s):
    product, full = (mutual_info_interval(table, s=s, idm=idm) for idm in IDMS[::-1])
    assert full.lower <= product.lower <= product.upper <= full.upper
    for method in ("taylor", "crude"):
        paper = mutual_info_interval(table, s=s, method=method)
        assert paper.lower <= full.inner_lower + 1e-14
        assert paper.upper >= full.inner_upper - 1e-14


@may_stop_early
@given(tables, st.sampled_from(IDMS), st.randoms(use_true_random=False))
def test_renaming_levels_changes_no_bit(table, idm, random):
    rows, columns = (random.sample(range(size), size) for size in table.shape)
    renamed = table[rows][:, columns]
    assert mutual_info_interval(renamed, idm=idm) == mutual_info_interval(
        table, idm=idm
    )
    assert chance_mutual_info(renamed) == chance_mutual_info(table)


@pytest.mark.parametrize(("idm", "tol"), [("full", 1e-4), ("product", 0.01)])
@pytest.mark.parametrize("shape", [(2, 2), (3, 3), (4, 4), (8, 2)])
def test_small_tables_reach_their_tolerance(shape, idm, tol, rng):
    stack = [random_table(shape, n, rng) for n in (5, 12, 30, 100, 1000) * 8]
    flat = [np.full(shape, count) for count in (1, 2, 10)]
    interval = mutual_info_interval(stack + flat, idm=idm, tol=tol)
    assert (interval.slack <= tol * interval.width).all()


def test_the_product_search_finds_an_end_at_no_corner():
    table = np.array([[4, 0, 1], [0, 3, 0], [1, 0, 5]])
    corners = [naive.mutual_info(table + each.reshape(3, 3)) for each in np.eye(9)]
    interval = mutual_info_interval(table, idm="product", tol=1e-4)
    assert interval.inner_lower == pytest.approx(0.5494, abs=1e-4)
    assert interval.inner_lower < min(corners) - 1e-3


@pytest.mark.parametrize("idm", IDMS)
def test_a_search_that_stops_early_warns_once_and_still_encloses(idm, rng):
    row_id = np.eye(20)[rng.integers(20, size=1000)]
    with pytest.warns(UserWarning, match="work limit") as caught:
        interval = mutual_info_interval([row_id, row_id], idm=idm)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert (interval.slack > 0.01 * interval.width).all()
    for prior in (
        np.full(row_id.shape, 1 / row_id.size),
        naive.margin_prior(row_id, 1),
    ):
        assert (
            interval.lower[0] <= naive.mutual_info(row_id + prior) <= interval.upper[0]
        )


@pytest.mark.parametrize("method", ["tight", "taylor", "crude"])
def test_no_prior_gives_a_point(method):
    table = np.array([[3.0, 1], [2, 7]])
    interval = mutual_info_interval(table, s=0, method=method)
    assert interval.width == 0
    assert interval.lower == pytest.approx(naive.mutual_info(table))


def test_stacks_keep_their_leading_axes(rng):
    stack = rng.integers(6, size=(2, 3, 4, 2))
    for function in (
        expected_mutual_info,
        mutual_info_variance,
        chance_mutual_info,
        lambda table: mutual_info_interval(table).upper,
        lambda table: mutual_info_interval(table, method="taylor").upper,
        lambda table: mutual_info_credible_interval(table).lower,
    ):
        assert_allclose(function(stack), [[function(t) for t in row] for row in stack])
        assert function(stack[:0]).shape == (0, 3)
    assert_array_equal(
        entropy_interval(stack).lower[1, 2], entropy_interval(stack[1, 2]).lower
    )


def test_results_are_frozen():
    interval = mutual_info_interval([[[1, 2], [3, 4]]])
    with pytest.raises(dataclasses.FrozenInstanceError):
        interval.lower = 0
    with pytest.raises(ValueError, match="read-only"):
        interval.lower[0] = 0


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"table": [[1, -1], [0, 1]]}, "table must hold finite, non-negative"),
        ({"table": [[1, np.nan], [0, 1]]}, "table must hold finite"),
        ({"table": [[1, np.inf], [0, 1]]}, "table must hold finite"),
        ({"table": [1, 2]}, "table needs 2 or more axes"),
        ({"table": [[1, 2], [3]]}, "rectangular"),
        ({"table": np.broadcast_to(0, (10**5, 10**5))}, "limit"),
        ({"s": -1}, "s must be"),
        ({"s": np.inf}, "s must be"),
        ({"s": np.nan}, "s must be"),
        ({"tol": -1}, "tol must be"),
        ({"idm": "half"}, "idm must be one of 'full', 'product'"),
        ({"method": "best"}, "method must be one of"),
    ],
)
def test_bad_arguments_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        mutual_info_interval(**{"table": [[1, 2], [3, 4]]} | params)


def test_expected_values_match_monte_carlo(rng):
    alpha = np.array([[3.2, 0.1, 1], [0.5, 2, 0.2]])
    draws = naive.posterior_draws(alpha, 200_000, rng)
    assert expected_mutual_info(alpha) == pytest.approx(draws.mean(), rel=0.005)
    assert mutual_info_variance(alpha) == pytest.approx(draws.var(), rel=0.02)
    chances = rng.dirichlet(alpha[0], 200_000)
    assert expected_entropy(alpha[0]) == pytest.approx(
        naive.entr(chances).sum(1).mean(), rel=0.005
    )
