"""`selection_frequency`."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import graded
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline
from table_kinds import KINDS

from skidm import RobustMISelector, selection_frequency


@pytest.fixture
def fits(monkeypatch):
    """What each refit was given, and what it selected."""
    seen = []
    fit = RobustMISelector.fit

    def spy(self, X, y, sample_weight=None, *, groups=None):
        fit(self, X, y, sample_weight)
        given = {"X": X, "y": y, "groups": groups, "weights": sample_weight}
        seen.append(given | {"support": self.get_support()})
        return self

    monkeypatch.setattr(RobustMISelector, "fit", spy)
    return seen


def test_frequency_and_stability_follow_from_the_refits(fits, rng):
    X, y = graded(rng, 100, (0.9, 0.3, 0.2, 0, 0, 0))
    selector = RobustMISelector(2)
    result = selection_frequency(selector, X, y, n_resamples=12, random_state=0)
    supports = np.array([each["support"] for each in fits])
    assert_array_equal(result.frequency, supports.mean(axis=0))
    assert result.frequency[0] == 1
    # For selections of one size, the index is the mean of Kuncheva's over all pairs.
    overlaps = (1 * supports @ supports.T)[np.triu_indices(12, 1)]
    assert result.stability == pytest.approx((overlaps.mean() - 4 / 6) / (2 - 4 / 6))
    assert 0 < result.stability < 1
    assert not hasattr(selector, "scores_")


def test_halves_keep_classes_in_proportion_and_weights_with_their_rows(fits, rng):
    y = rng.permutation(np.repeat(["a", "b", "c"], [90, 7, 4]))
    rows = np.arange(101)
    selection_frequency(
        RobustMISelector(1),
        rows[:, None],
        y,
        sample_weight=1 + rows % 2,
        random_state=0,
    )
    for each in fits:
        own = each["X"][:, 0]
        assert (
            np.abs(np.unique(y[own], return_counts=True)[1] - [45, 3.5, 2]).max() <= 1
        )
        assert_array_equal(each["y"].ravel(), y[own])
        assert_array_equal(each["weights"], 1 + own % 2)
    assert len({each["X"].tobytes() for each in fits}) == 50


def test_halves_take_whole_groups_and_pass_them_on(fits, rng):
    codes = rng.integers(20, size=300)
    groups = pd.Series([f"site {k}" for k in codes])
    selector = RobustMISelector(1)
    selection_frequency(
        selector, codes[:, None], codes < 4, groups=groups, random_state=0
    )
    for each in fits:
        own = np.unique(each["X"])
        assert (len(own), (own < 4).sum()) == (10, 2)
        assert np.ravel(each["groups"]).tolist() == groups[np.isin(codes, own)].tolist()


@pytest.mark.parametrize("kind", [k for k in KINDS if not k.is_lazy], ids=str)
def test_the_seed_fixes_the_result_for_any_table_and_n_jobs(kind, rng):
    X, y = graded(rng, 60, (0.3, 0.3, 0.2, 0))
    frame = pd.DataFrame(X).add_prefix("x")
    options = {"n_resamples": 6, "random_state": 1}
    first = selection_frequency(RobustMISelector(2), X, y, **options)
    second = selection_frequency(
        RobustMISelector(2), kind.make(frame), pd.Series(y), n_jobs=2, **options
    )
    assert_array_equal(first.frequency, second.frequency)


def test_a_group_of_columns_counts_once_and_several_targets_work(rng):
    X, y = graded(rng, 80, (0.4, 0.4, 0.3, 0))
    Y = np.column_stack([y, y + rng.normal(size=80)])
    options = {"n_resamples": 8, "random_state": 0}
    plain = selection_frequency(RobustMISelector(1, criterion="cmim"), X, Y, **options)
    grouped = RobustMISelector(1, criterion="cmim", feature_groups={"twins": [3, 4]})
    twice = selection_frequency(grouped, X[:, [0, 1, 2, 3, 3]], Y, **options)
    assert twice.stability == pytest.approx(plain.stability)
    assert np.isnan(
        selection_frequency(RobustMISelector("all"), X, y, **options).stability
    )


def test_verbose_shows_one_bar(capsys, rng):
    selection_frequency(RobustMISelector(1, verbose=1), *graded(rng), n_resamples=3)
    shown = capsys.readouterr().err
    assert "3/3" in shown
    assert "Reading columns" not in shown


def test_misuse_is_named(rng):
    X, y = graded(rng)
    selector = RobustMISelector()
    with pytest.raises(TypeError, match="pass that step"):
        selection_frequency(make_pipeline(selector), X, y)
    for options, message in [
        ({"n_resamples": 1}, "n_resamples must be"),
        ({"groups": y[:9]}, "but groups has 9"),
        ({"groups": X}, "groups must be one column"),
        ({"groups": 0 * y}, "two different labels"),
        ({"groups": np.where(y, y, np.nan)}, "groups has missing"),
        ({"groups": da.from_array(y)}, "needs groups in memory"),
    ]:
        with pytest.raises(ValueError, match=message):
            selection_frequency(selector, X, y, **options)
    with pytest.raises(ValueError, match="y has missing"):
        selection_frequency(selector, X, np.where(y, y, np.nan))
