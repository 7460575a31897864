"""The facts about g, and the allowances for rounding, in 50-digit arithmetic."""

import mpmath
import numpy as np
import pytest

from skidm import mutual_info_interval
from skidm._stats.kernels.intervals import tangents_and_chords

UNIT = 2.0**-53
COUNTS = [0, *np.geomspace(1e-9, 1e15, 25), *np.linspace(0.01, 11, 40)]


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(50):
        yield


def g(a, order=0):
    """A derivative of a psi(a + 1)."""
    a = mpmath.mpf(a)
    lower = order * mpmath.psi(order - 1, a + 1) if order else 0
    return a * mpmath.psi(order, a + 1) + lower


def test_the_curvature_of_g_falls_no_faster_than_its_square():
    for a in COUNTS[::4]:
        assert 0 < -g(a, 3) <= g(a, 2) ** 2
        assert abs(g(a, 1)) <= mpmath.log1p(a) + 1


def test_that_also_holds_below_zero_where_the_inverse_of_e_needs_it():
    assert mpmath.exp(g(-0.2, 1) - 1) < 1 / 8
    for a in np.linspace(-0.9, 0, 10):
        assert 0 < -g(a, 3) <= g(a, 2) ** 2


@pytest.mark.parametrize("s", [1e-9, 0.3, 64])
def test_g_is_as_accurate_as_the_allowance_assumes(s):
    terms = tangents_and_chords(np.array(COUNTS), s).T
    for a, (value, slope, chord) in zip(COUNTS, terms, strict=True):
        delta = 4 * UNIT * (np.log1p(a + s) + 5)
        assert abs(value - g(a)) <= delta * a
        assert abs(slope - g(a, 1)) <= delta
        rise = g(mpmath.mpf(a) + s) - g(a)
        assert abs(mpmath.mpf(chord) * s - rise) <= delta * (s + a / 100)


@pytest.mark.filterwarnings("ignore:The search reached its work limit")
@pytest.mark.parametrize("scale", [5e-324, 1e-320, 1e-12, 1e-3, 1, 1e9])
@pytest.mark.parametrize("strength", [1e-17, 1, 1e3])
def test_a_search_with_no_tolerance_encloses_each_corner(scale, strength, rng):
    s = max(scale * strength, 5e-324)
    for table in (np.eye(2), *rng.uniform(0, 9, (4, 2, 2)) ** 2):
        interval = mutual_info_interval(table * scale, s=s, tol=0)
        for corner in np.eye(4).reshape(4, 2, 2):
            alpha = np.vectorize(mpmath.mpf)(table * scale) + s * corner
            added = sum(map(g, [*alpha.ravel(), alpha.sum()]))
            value = (added - sum(map(g, [*alpha.sum(0), *alpha.sum(1)]))) / alpha.sum()
            assert interval.lower - 1e-40 <= value <= interval.upper + 1e-40
