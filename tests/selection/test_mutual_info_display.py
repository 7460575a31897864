"""The picture of a ranking."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import graded, noisy_copy, untidy
from numpy.testing import assert_allclose, assert_array_equal
from pictures import AWKWARD, SHOWN, assert_readable, close_figures, legend_of, words
from sklearn.exceptions import NotFittedError

from skidm import MutualInfoDisplay, RobustChowLiuTree, RobustMISelector

__all__ = ["close_figures"]


def draw(X, y, **params):
    selector = RobustMISelector(**params).fit(X, y)
    return MutualInfoDisplay.from_estimator(selector), selector.summary()


def bars_of(display):
    """Return the length of each row's bar. All start at zero."""
    assert all(bar.get_x() == 0 for bar in display.ax_.patches)
    found = {round(bar.get_center()[1]): bar.get_width() for bar in display.ax_.patches}
    return pd.Series(found).sort_index()


def line_of(display, label):
    (line,) = (each for each in display.ax_.lines if each.get_label() == label)
    return line


def segments_of(display, width):
    own = [each for each in display.ax_.collections if each.get_linewidth()[0] == width]
    found = np.concatenate([each.get_segments() for each in own])
    return found[found[:, 0, 1].argsort(), :, 0]


def beside(display, row):
    return [text.get_text() for text in display.ax_.texts if text.xy[1] == row]


@pytest.mark.parametrize("level", [None, 0.9])
def test_scores_start_at_zero_and_intervals_are_net_of_chance(level, rng):
    display, summary = draw(*untidy(rng), k=3, credible_level=level)
    assert words(display.ax_.get_yticklabels()) == summary.index.tolist()
    assert [beside(display, row) for row in (6, 7)] == [["ID"], ["constant"]]
    summary = summary[:6]
    net = summary.select_dtypes(float).sub(summary["chance"], axis=0)
    assert_allclose(bars_of(display), summary["score"])
    assert_allclose(segments_of(display, 3.5), net[["lower", "upper"]])
    if level:
        limits = net[["credible_lower", "credible_upper"]]
        assert_allclose(segments_of(display, 1), limits)
    assert float(beside(display, 0)[0]) == round(summary["score"].iloc[0], 3)
    assert line_of(display, "cut").get_ydata()[0] == 2.5
    inside = np.flatnonzero(summary["verdict"] == "in")
    assert_array_equal(line_of(display, "in").get_ydata(), inside)
    assert "above chance" in display.ax_.get_xlabel()
    assert_readable(display)


def test_plain_scores_show_chance_and_the_threshold(rng):
    display, summary = draw(*graded(rng), adjust_for_chance=False, threshold=0.1)
    assert_allclose(bars_of(display), summary["lower"])
    assert_allclose(line_of(display, "chance").get_xdata(), summary["chance"])
    assert line_of(display, "threshold").get_xdata()[0] == 0.1
    assert "above chance" not in display.ax_.get_xlabel()


def test_what_fails_fdr_is_marked_even_above_the_cut(rng):
    y = rng.integers(2, size=200)
    X = np.column_stack([noisy_copy(y, 0.3, 2, rng), rng.integers(10, size=(200, 9))])
    display, summary = draw(X, y, fdr=0.05, adjust_for_chance=False, k=5)
    cut = np.flatnonzero(summary["selected"]).max()
    failed = np.flatnonzero(~summary["selected"])
    assert failed[0] < cut
    assert_array_equal(line_of(display, "fails fdr").get_ydata(), failed)
    assert line_of(display, "cut").get_ydata()[0] == cut + 0.5
    assert float(beside(display, 9)[1]) == round(summary["pvalue"].iloc[9], 4)
    weights = [label.get_fontweight() for label in display.ax_.get_yticklabels()]
    assert_array_equal(np.equal(weights, "bold"), summary["selected"])


@pytest.mark.parametrize("criterion", ["cmim", "jmi", "mrmr"])
def test_greedy_picks_show_their_gains_in_order(criterion, rng):
    X, y = graded(rng, 1000, (0.6, 0.4, 0))
    X = pd.DataFrame(X, columns=["best", "other", "noise"])
    X["twin"] = X["best"]
    display, summary = draw(X, y, k=3, criterion=criterion, keep=["noise"])
    assert words(display.ax_.get_yticklabels()) == ["noise", "best", "other", "twin"]
    assert bars_of(display).index.tolist() == [1, 2]
    assert_allclose(bars_of(display), summary["gain"][1:3])
    assert_allclose(line_of(display, "score alone").get_xdata(), summary["score"])
    assert beside(display, 0)[-1] == "kept"
    assert beside(display, 3)[-1] == "redundant with best"
    assert_readable(display)


def test_a_group_has_one_row_and_labels_are_shown(rng):
    X, y = graded(rng)
    X = pd.DataFrame(X, columns=range(2020, 2025))
    display, summary = draw(X, y, k=2, feature_groups={"early": [2020, 2022]})
    names = words(display.ax_.get_yticklabels())
    assert (names[:2], sorted(names[2:])) == (["early", "2021"], ["2023", "2024"])
    assert_allclose(bars_of(display), summary["score"][1:])
    assert beside(display, 0)[-1] == "2 columns"
    assert line_of(display, "cut").get_ydata()[0] == 1.5


def test_every_kind_of_table_and_batches_give_one_picture(table_kind, rng):
    X, y = graded(rng)
    expected = RobustMISelector(fdr=0.05).partial_fit(X[:99], y[:99])
    expected = MutualInfoDisplay.from_estimator(expected.partial_fit(X[99:], y[99:]))
    display, _ = draw(table_kind.make(pd.DataFrame(X).add_prefix("x")), y, fdr=0.05)
    assert display.names == expected.names
    assert_allclose(bars_of(display), bars_of(expected))


def test_a_wide_table_shows_its_top_rows_under_distinct_names(rng):
    names = [
        f"questionnaire, part B, item {j}: how do you like it?" for j in range(500)
    ]
    X = pd.DataFrame(rng.integers(3, size=(50, 500)), columns=names)
    display, _ = draw(X, rng.integers(2, size=50), k=4, credible_level=0.9)
    assert len(set(words(display.ax_.get_yticklabels()))) == 30
    assert "30 of 500; 4 selected" in display.ax_.get_xlabel()
    assert_readable(display)


def test_awkward_names_stay_text(rng):
    X, y = graded(rng)
    X = pd.DataFrame(X, columns=AWKWARD).assign(twin=X[:, 0])
    display, _ = draw(X, y, k=2, criterion="cmim")
    assert set(words(display.ax_.get_yticklabels())) > SHOWN
    assert f"redundant with {AWKWARD[0]}" in words(display.ax_.texts)
    assert_readable(display)


def test_a_display_is_made_from_arrays_on_given_axes():
    display = MutualInfoDisplay(
        names=["a", "b"],
        lower=[0.5, 0.1],
        upper=[0.6, 0.3],
        chance=[0.1, 0.2],
        scores=[0.4, -0.1],
        verdicts=["in", "undecided"],
        selected=[True, False],
    )
    ax = plt.subplots()[1]
    assert display.plot(ax) is display
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert_allclose(segments_of(display, 3.5), [[0.4, 0.5], [-0.1, 0.1]])
    assert legend_of(display) == ["in", "undecided", "cut"]
    assert words(display.plot(max_features=1).ax_.get_yticklabels()) == ["a"]


@pytest.mark.parametrize("criterion", ["mi", "cmim"])
def test_a_table_of_constants_has_no_bars(criterion):
    X, y = np.ones((6, 2)), [0, 1] * 3
    display, _ = draw(X, y, criterion=criterion, min_features=0)
    assert not display.ax_.patches
    assert_readable(display)


def test_misuse_is_named(rng, monkeypatch):
    selector = RobustMISelector().fit(*graded(rng))
    with pytest.raises(NotFittedError):
        MutualInfoDisplay.from_estimator(RobustMISelector())
    with pytest.raises(TypeError, match="must be a fitted RobustMISelector"):
        MutualInfoDisplay.from_estimator(RobustChowLiuTree())
    with pytest.raises(ValueError, match="max_features"):
        MutualInfoDisplay.from_estimator(selector, max_features=0)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skidm\[plot\]"):
        MutualInfoDisplay.from_estimator(selector)


def test_with_confounders_the_bars_are_the_gains_over_them(rng):
    X, y = graded(rng)
    selector = RobustMISelector(2, adjust_for=[0]).fit(X, y)
    display = MutualInfoDisplay.from_estimator(selector)
    drawn = sorted(bar.get_width() for bar in display.ax_.patches)
    assert drawn == pytest.approx(sorted(selector.gains_[1:]))
    assert (display.names[-1], display.notes[-1]) == ("x0", "confounder")
    assert_readable(display)
