"""What the report shows of the joint criterion."""

import pickle
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import AWKWARD, SHOWN, assert_readable, close_figures, legend_of, words
from sklearn.exceptions import NotFittedError

from skidm import (
    MutualInfoDisplay,
    RobustChowLiuTree,
    RobustMISelector,
    SelectionPathDisplay,
)

__all__ = ["close_figures"]

draw = SelectionPathDisplay.from_estimator


def joint(rng, names="abcde", **params):
    """Fit on columns that explain 16, 4, 1, 0 and 0 parts of a variance of 25."""
    X = pd.DataFrame(rng.normal(size=(2000, 5)), columns=list(names))
    y = X @ np.array([1, 4, 0, 2, 0]) + 2 * rng.normal(size=len(X))
    return RobustMISelector(criterion="joint", **params).fit(X, y)


def test_the_bars_end_at_the_explained_variance_and_the_cut_follows_retain(rng):
    selector = joint(rng, retain=0.9)
    display = draw(pickle.loads(pickle.dumps(selector)))
    assert words(display.ax_.get_yticklabels()) == ["b", "d", "a"]
    ends = [bar.get_x() + bar.get_width() for bar in display.ax_.patches[3:]]
    assert_allclose(ends, selector.explained_[[1, 3, 0]])
    assert_allclose(ends, np.array([16, 20, 21]) / 25, atol=0.04)
    assert display.ax_.lines[0].get_ydata()[0] == 1.5
    assert legend_of(display) == ["adds", "not selected", "cut"]
    assert_readable(display)
    assert_readable(MutualInfoDisplay.from_estimator(selector))


def test_the_summary_ends_with_the_limits_of_each_gain(rng):
    selector = joint(rng)
    summary = selector.summary()
    assert summary.columns[-5:-2].tolist() == ["gain_lower", "gain_upper", "explained"]
    assert_array_equal(summary["explained"].sort_index(), selector.explained_)
    picks = summary[:3]
    assert (picks["gain_lower"] < picks["gain"]).all()
    assert (picks["gain"] < picks["gain_upper"]).all()
    assert summary[3:][["gain_lower", "gain_upper"]].isna().all(axis=None)
    selector.set_params(criterion="cmim").fit(np.eye(9)[:, :2], np.eye(9)[0])
    assert "explained" not in selector.summary()


def test_the_page_says_what_the_selected_picks_explain_together(rng):
    selector = joint(rng, retain=0.9)
    page = selector.to_html()
    assert f"Together they explain {selector.explained_[3]:.0%} of the variance" in page
    assert "picked after the cut.</td><td><div><bdi>a</bdi>" in page


def test_awkward_names_groups_and_a_limit_on_the_rows(rng):
    selector = joint(rng, AWKWARD, k=5)
    display = draw(selector)
    assert set(words(display.ax_.get_yticklabels())) > SHOWN
    assert_readable(display)
    ax = plt.subplots()[1]
    assert "the first 2 of 5" in draw(selector, max_features=2, ax=ax).ax_.get_xlabel()
    assert len(ax.texts) == 2
    assert draw(joint(rng, feature_groups={"pair": ["b", "c"]})).names[0] == "pair"


def test_a_path_without_picks_says_so(rng):
    selector = joint(rng, threshold=9, min_features=0)
    assert "no column was picked" in draw(selector).ax_.get_xlabel()
    assert "none was selected" in selector.to_html()


def test_misuse_is_named(rng):
    with pytest.raises(NotFittedError):
        draw(RobustMISelector())
    with pytest.raises(TypeError, match="must be a fitted RobustMISelector"):
        draw(RobustChowLiuTree())
    with pytest.raises(ValueError, match="fitted with criterion='joint'"):
        draw(RobustMISelector(1).fit(np.eye(9), np.eye(9)[0]))
    with pytest.raises(ValueError, match="max_features"):
        draw(joint(rng), max_features=0)
    assert not plt.get_fignums()


@pytest.mark.slow
def test_the_example_finds_the_leaks_and_writes_its_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples/write_report.py"))
    assert "{'boat': 'leak', 'body': 'order'}" in capsys.readouterr().out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "selected for <bdi>survived</bdi>: <bdi>sex</bdi>" in page
