"""The smallest robust credible set, against cases with a known answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from skidm.credible import shortest_interval, smallest_set


def checked_ends(family, level):
    """The ends of the pieces, once their order, coverage and length are checked."""
    ends = np.array([(each.lower, each.upper) for each in smallest_set(family, level)])
    assert (np.diff(ends.ravel()) > 0).all()
    assert min(np.diff(member.cdf(ends)).sum() for member in family) >= level - 1e-12
    interval = shortest_interval(family, level)
    assert np.diff(ends).sum() <= interval.upper - interval.lower
    return ends


@pytest.mark.parametrize("level", [0.01, 0.5, 0.95, 1 - 1e-6])
@pytest.mark.parametrize(("centre", "scale"), [(6, 1), (6e-9, 1e-9), (1e9, 1e3)])
def test_distant_normals_get_a_piece_each(level, centre, scale):
    family = [stats.norm(-centre, scale), stats.norm(centre, scale)]
    ends = checked_ends(family, level)
    assert len(ends) == 2
    best = 4 * scale * stats.norm.ppf((1 + level) / 2)
    assert np.diff(ends).sum() == pytest.approx(best, rel=1e-3)


def test_close_members_get_the_shortest_interval():
    family = [stats.norm(-1), stats.norm(1)]
    assert smallest_set(iter(family)) == [shortest_interval(family)]


def test_a_member_with_two_modes_gets_its_highest_density_region():
    arcsine = stats.beta(0.5, 0.5)
    cut = arcsine.ppf(0.4)
    assert_allclose(checked_ends([arcsine], 0.8), [[0, cut], [1 - cut, 1]], atol=2e-3)


def test_flat_densities_are_not_cut_into_fragments():
    ends = checked_ends([stats.uniform(0, 1), stats.uniform(5, 2)], 0.9)
    assert_allclose(np.diff(ends).ravel(), [0.9, 1.8], rtol=1e-3)


def test_a_narrow_member_gets_a_piece_in_the_tail_of_a_wide_one():
    ends = checked_ends([stats.norm(0, 1), stats.norm(3, 1e-3)], 0.9)
    assert len(ends) == 2
    assert np.diff(ends).sum() == pytest.approx(1.001 * 2 * 1.64485, rel=1e-3)


def test_gaps_beat_the_papers_interval_for_widely_spread_triangles():
    gamma, level = 2, 0.75
    family = [stats.triang(0.5, t - 1, 2) for t in np.linspace(-gamma, gamma, 21)]
    papers = 2 * (gamma + 1 - np.sqrt(2 * (1 - level)))
    assert np.diff(checked_ends(family, level)).sum() < 0.9 * papers


MEMBERS = st.builds(
    lambda shape, centre, scale: shape(loc=centre, scale=scale),
    st.sampled_from([stats.norm, stats.cauchy, stats.expon, stats.uniform]),
    st.integers(-20, 20),
    st.sampled_from([1e-3, 0.5, 1, 10]),
)


@settings(max_examples=15)
@given(st.lists(MEMBERS, min_size=1, max_size=4), st.sampled_from([0.1, 0.8, 0.999]))
def test_the_set_is_no_longer_than_the_members_own_intervals(family, level):
    own = [shortest_interval([member], level) for member in family]
    length = np.diff(checked_ends(family, level)).sum()
    assert length <= 1.002 * sum(each.upper - each.lower for each in own)


@pytest.mark.parametrize(
    "bad",
    [
        {"family": []},
        {"family": stats.norm()},
        {"family": [stats.poisson(3)]},
        {"family": [stats.norm(0, -1)]},
        {"level": 1},
    ],
)
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        smallest_set(**{"family": [stats.norm()], **bad})
