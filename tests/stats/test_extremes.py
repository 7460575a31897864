"""All bounds hold from the least float to the largest count that is allowed."""

from dataclasses import astuple
from functools import partial
from itertools import product

import mpmath
import numpy as np
import pytest

import skidm

SCALES = [0, 5e-324, 1e-318, 1e-300, 1e-150, 1, 1e17, 1e50]
TABLES = np.array([[[1, 0], [0, 1]], [[1, 1], [0.5, 0]], [[1, 1], [1, 1]]])


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(40):
        yield


def entropy(alpha):
    total = alpha.sum()
    top = mpmath.digamma(total + 1)
    return sum(a / total * (top - mpmath.digamma(a + 1)) for a in alpha.flat)


def mutual_info(alpha):
    return entropy(alpha.sum(0)) + entropy(alpha.sum(1)) - entropy(alpha)


def of_cells(table, **options):
    return skidm.entropy_interval(table.ravel(), **options)


def conditional(table, s):
    return skidm.conditional_mutual_info_interval(table[..., None], s=s)


BOUNDS = {
    "entropy": (of_cells, entropy, 4),
    "entropy, taylor": (partial(of_cells, method="taylor"), entropy, 4),
    "conditional": (conditional, mutual_info, 2),
    "product": (partial(skidm.mutual_info_interval, idm="product"), mutual_info, 2),
} | {
    method: (partial(skidm.mutual_info_interval, method=method), mutual_info, 2)
    for method in ("tight", "taylor", "crude")
}


@pytest.mark.filterwarnings("ignore:The search reached its work limit")
@pytest.mark.parametrize("name", BOUNDS)
def test_bounds_enclose_the_truth_and_keep_to_its_range(name):
    bound, statistic, n_levels = BOUNDS[name]
    priors = [*np.eye(4).reshape(4, 2, 2)[:2], np.full((2, 2), mpmath.mpf(1) / 4)]
    for table, scale, s in product(TABLES, SCALES, SCALES[1:]):
        counts = table * scale
        interval = bound(counts, s=s)
        lower, upper, inner_lower, inner_upper = astuple(interval)
        assert 0 <= lower <= inner_lower <= inner_upper <= upper, (counts, s)
        assert upper <= np.log(n_levels) + 1e-15, (counts, s)
        for prior in priors:
            value = statistic(np.vectorize(mpmath.mpf)(counts) + s * prior)
            assert lower - 1e-30 <= value <= upper + 1e-30, (counts, s)
        if counts.sum() + s < 1e-100:  # no prior gives more than twice the total
            assert inner_upper < 1e-14, (counts, s)


@pytest.mark.filterwarnings("ignore:The search reached its work limit")
@pytest.mark.parametrize("name", ["conditional", "tight", "product"])
def test_rounding_in_denormal_numbers_lifts_no_lower_bound(name):
    least = 5e-324
    for table in (np.diag([1, 0]), np.diag([1, 1]), np.array([[1, 2], [3, 1]])):
        for units, s in product([0, 1, 2, 3, 50], [1, 2, 3]):
            alpha = table * units + np.diag([s, 0.0])
            # To first order, g(a) is a multiple of a plus pi**2 / 6 times its square.
            squares = [(alpha.sum(axis) ** 2).sum() for axis in ((), (0, 1), 0, 1)]
            truth = np.pi**2 / 6 * np.dot([1, 1, -1, -1], squares) / alpha.sum()
            interval = BOUNDS[name][0](table * units * least, s=s * least)
            assert interval.lower / least <= truth <= interval.upper / least


def test_a_tiny_prior_alone_gives_an_entropy_in_proportion():
    of_uniform = np.pi**2 / 6 * (1 - 1 / 100) * 1e-300  # to first order in the total
    assert of_uniform <= skidm.entropy_interval(np.zeros(100), s=1e-300).upper < 3e-300


@pytest.mark.parametrize("method", ["tight", "taylor", "crude"])
def test_legal_weights_may_add_up_to_more_than_the_limit(method):
    X = np.arange(8)[:, None] % 2
    selector = skidm.RobustMISelector(1, method=method)
    selector.fit(X, X[:, 0], sample_weight=np.full(8, 9e49))
    assert selector.lower_[0] == pytest.approx(np.log(2))
