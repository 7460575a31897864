"""The bounds on conditional information and on differences, at every corner."""

import mpmath
import naive
import numpy as np
import pytest
from search_audit import g, rise, slope

from skidm._stats.differences import Differences
from skidm._stats.kernels.intervals import conditional_bounds


def conditional_bound(cube, s):
    return conditional_bounds(cube, np.array([0, len(cube)], np.intp), s)[0, 0]


def difference_bounds(cube, s):
    """Lower bounds on I(A; B) - I(B; C) and on its negative, for axes (A, B, C)."""
    strips = [cube.sum(2), np.vstack([cube.sum(1), cube.sum(0)])]
    margins = np.concatenate([cube.sum((1, 2)), cube.sum((0, 2)), cube.sum((0, 1))])
    offsets = np.cumsum([0, *cube.shape])
    terms = Differences.of_pairs(strips, margins, offsets, s)
    least, most = (each[offsets[1] : offsets[2]] for each in (terms.least, terms.most))
    return [
        terms.centers[1, a] - terms.centers[1, c] + np.min(least[:, a] - most[:, c])
        for a, c in [(0, 2), (2, 0)]
    ]


def conditional_info(alpha, entropy):
    added = entropy(alpha.sum(2)) + entropy(alpha.sum(0))
    return added - entropy(alpha) - entropy(alpha.sum((0, 2)))


def difference(alpha, entropy):
    added = entropy(alpha.sum((1, 2))) + entropy(alpha.sum(0))
    return added - entropy(alpha.sum(2)) - entropy(alpha.sum((0, 1)))


def exact_entropy(alpha):
    total = alpha.sum()
    weighted = sum(a * mpmath.digamma(a + 1) for a in alpha.ravel())
    return mpmath.digamma(total + 1) - weighted / total


def check(cube, alphas, s, entropy, margin):
    lower, (below, above) = conditional_bound(cube, s), difference_bounds(cube, s)
    for alpha in alphas:
        assert lower <= conditional_info(alpha, entropy) + margin
        assert below - margin <= difference(alpha, entropy) <= margin - above


@pytest.mark.parametrize("s", [0.1, 1, 10])
@pytest.mark.parametrize("n", [10, 100, 3000])
def test_the_bounds_hold_at_corners_and_between_them(n, s, rng):
    for _ in range(12):
        shape = tuple(rng.integers(2, 4, size=3))
        chances = rng.dirichlet(np.full(np.prod(shape), rng.choice([0.2, 1])))
        cube = rng.multinomial(n, chances).reshape(shape).astype(float)
        priors = [*np.eye(cube.size).reshape(-1, *shape)]
        priors += [naive.random_prior(shape, rng) for _ in range(10)]
        check(cube, cube + s * np.array(priors), s, naive.entropy, 1e-14)


def sum_rule(cube, s, added, subtracted):
    """Tangents of the margins that are added, and chords of the others.

    A margin is named by the axes that it sums over.
    """
    value, slopes = 0, np.zeros(cube.shape)
    for axes in added:
        margin = cube.sum(axes, keepdims=True)
        value, slopes = value + g(margin).sum(), slopes + s * slope(margin)
    for axes in subtracted:
        margin = cube.sum(axes, keepdims=True)
        value, slopes = value - g(margin).sum(), slopes - rise(margin, s)
    return (value + slopes.min()) / (cube.sum() + s)


@pytest.mark.parametrize("s", [0.1, 1, 10])
def test_each_term_is_bounded_from_its_own_side(s, rng):
    """The slack of one term can hide an error in another from the test above."""
    for cube in rng.gamma(0.5, 60, (10, 3, 2, 4)).round():
        expected = max(0, sum_rule(cube, s, [(), (0, 2)], [2, 0]))
        assert conditional_bound(cube, s) == pytest.approx(expected, abs=1e-11)
        sides = [2, (0, 1)], [0, (1, 2)]
        expected = [sum_rule(cube, s, *sides), sum_rule(cube, s, *sides[::-1])]
        assert difference_bounds(cube, s) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e12])
def test_the_bounds_allow_for_rounding(scale, rng):
    s = 1e-20 * scale  # so that rounding is all that a bound has to allow for
    with mpmath.workdps(50):
        for cube in scale * rng.uniform(1, 9, (8, 2, 2, 2)) ** 3:
            alpha = np.vectorize(mpmath.mpf)(cube) + s / 8
            check(cube, [alpha], s, exact_entropy, 0)
