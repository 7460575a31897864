"""The two displays."""

import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import graded, noisy_copy, untidy
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skidm import MutualInfoDisplay, RobustChowLiuTree, RobustMISelector, TreeDisplay

AWKWARD = [
    "$\\nonsense{$",
    "cost in $ and $",
    "two\nlines",
    "x" * 300 + "end",
    "_hidden",
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def assert_readable(display, texts):
    display.figure_.canvas.draw()
    boxes, page = [text.get_window_extent() for text in texts], display.figure_.bbox
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    assert min(text.get_fontsize() for text in texts) >= 8


def test_intervals_are_drawn_in_rank_order_with_chance_and_cut(rng):
    selector = RobustMISelector(3).fit(*untidy(rng))
    summary, ax = selector.summary(), plt.subplots()[1]
    display = MutualInfoDisplay.from_estimator(selector, ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert [
        label.get_text() for label in ax.get_yticklabels()
    ] == summary.index.tolist()
    bars = sorted(
        (bar for each in ax.collections for bar in each.get_segments()),
        key=lambda bar: bar[0, 1],
    )
    assert_allclose(np.array(bars)[:, :, 0], summary[["lower", "upper"]])
    lines = {line.get_label(): line for line in ax.lines}
    assert_allclose(lines["chance"].get_xdata(), summary["chance"])
    assert lines["cut"].get_ydata()[0] == 2.5
    assert_allclose(lines["in"].get_ydata(), np.flatnonzero(summary["verdict"] == "in"))


def test_a_wide_table_shows_its_top_rows(rng):
    X, y = rng.integers(3, size=(50, 20_000)), rng.integers(2, size=50)
    display = MutualInfoDisplay.from_estimator(
        RobustMISelector(credible_level=0.9).fit(X, y)
    )
    assert len(display.ax_.get_yticklabels()) == 30
    assert "30 of 20,000" in display.ax_.get_xlabel()
    assert_readable(display, display.ax_.get_yticklabels())


def test_awkward_names_stay_text(rng):
    X, y = graded(rng)
    X = pd.DataFrame(X, columns=AWKWARD)
    intervals = MutualInfoDisplay.from_estimator(RobustMISelector().fit(X, y))
    tree = TreeDisplay.from_estimator(RobustChowLiuTree().fit(X))
    for display, texts in (
        (intervals, intervals.ax_.get_yticklabels()),
        (tree, tree.ax_.texts),
    ):
        assert_readable(display, texts)
        assert {AWKWARD[0], AWKWARD[1], "two lines"} < {
            text.get_text() for text in texts
        }


@pytest.mark.parametrize("shape", ["random", "star", "chain"])
def test_forty_nodes_are_readable_and_strong_edges_solid(shape, rng):
    columns = [rng.integers(3, size=80)]
    for j in range(1, 40):
        parent = {"random": rng.integers(j), "star": 0, "chain": j - 1}[shape]
        columns.append(noisy_copy(columns[parent], 0.45, 3, rng))
    tree = RobustChowLiuTree().fit(
        pd.DataFrame(np.transpose(columns)).add_prefix("column ")
    )
    display = TreeDisplay.from_estimator(tree)
    assert_readable(display, display.ax_.texts)
    styles = ["-" if edge in tree.strong_edges_ else "--" for edge in tree.edges_]
    assert [line.get_linestyle() for line in display.ax_.lines] == styles
    assert set(styles) == {"-", "--"}


def test_misuse_is_named(rng, monkeypatch):
    with pytest.raises(NotFittedError):
        TreeDisplay.from_estimator(RobustChowLiuTree())
    with pytest.raises(TypeError, match="must be a fitted RobustMISelector"):
        MutualInfoDisplay.from_estimator(RobustChowLiuTree())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skidm\[plot\]"):
        MutualInfoDisplay.from_estimator(RobustMISelector().fit(*graded(rng)))
