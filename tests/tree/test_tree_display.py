"""The picture of a tree or a forest."""

from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import chain, graded, noisy_copy
from pictures import AWKWARD, SHOWN, assert_readable, close_figures, legend_of, words
from sklearn.exceptions import NotFittedError

from skidm import RobustChowLiuTree, RobustMISelector, TreeDisplay

__all__ = ["close_figures"]


def edges_of(display):
    """Return the names at the two ends of each line."""
    names = {
        tuple(np.round(text.get_position(), 6)): text.get_text()
        for text in display.ax_.texts
    }
    ends = (line.get_xydata()[[0, -1]].round(6) for line in display.ax_.lines)
    return [(names[tuple(first)], names[tuple(last)]) for first, last in ends]


@pytest.mark.parametrize("shape", ["random", "star", "chain"])
def test_forty_nodes_are_readable_and_strong_edges_solid(shape, rng):
    columns = [rng.integers(3, size=80)]
    for j in range(1, 40):
        parent = {"random": rng.integers(j), "star": 0, "chain": j - 1}[shape]
        columns.append(noisy_copy(columns[parent], 0.45, 3, rng))
    X = pd.DataFrame(np.transpose(columns)).add_prefix("WWW MMM ")
    tree = RobustChowLiuTree().fit(X)
    display = TreeDisplay.from_estimator(tree)
    assert_readable(display)
    assert edges_of(display) == tree.edges_
    styles = ["-" if edge in tree.strong_edges_ else "--" for edge in tree.edges_]
    assert [line.get_linestyle() for line in display.ax_.lines] == styles
    assert set(styles) == {"-", "--"}


def test_a_forest_shows_its_labels_and_isolated_columns_last(rng):
    parts = rng.integers(3, size=(300, 2)), chain(rng, 300, 3), chain(rng, 300, 2)
    X = pd.DataFrame(np.hstack(parts), columns=range(2020, 2027))
    display = TreeDisplay.from_estimator(RobustChowLiuTree(fdr=0.01).fit(X))
    assert edges_of(display) == [("2022", "2023"), ("2023", "2024"), ("2025", "2026")]
    heights = [text.get_position()[1] for text in display.ax_.texts]
    assert min(heights[:2]) > min(heights[5:]) > max(heights[2:5])
    assert legend_of(display)[-1] == "isolated"
    assert_readable(display)


@pytest.mark.parametrize("n_nodes", [1, 200])
def test_isolated_columns_fill_lines(n_nodes):
    nodes = [f"column {j}" for j in range(n_nodes)]
    display = TreeDisplay(nodes=nodes, edges=[], strong=[]).plot()
    assert words(display.ax_.texts) == nodes
    assert display.figure_.get_size_inches().max() < 12
    assert_readable(display)


def test_awkward_names_stay_text(rng):
    tree = RobustChowLiuTree().fit(pd.DataFrame(graded(rng)[0], columns=AWKWARD))
    display = TreeDisplay.from_estimator(tree)
    assert set(words(display.ax_.texts)) > SHOWN
    assert_readable(display)


def test_names_shrink_to_fit_given_axes(rng):
    X = pd.DataFrame(chain(rng, 300, 8)).add_prefix("a long name ")
    ax = plt.subplots()[1]
    display = TreeDisplay.from_estimator(RobustChowLiuTree().fit(X), ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    ends = [text.get_window_extent().intervalx for text in ax.texts]
    assert (np.diff(np.ravel(ends)) > 0).all()


def test_each_edge_shows_its_weight_clear_of_the_names(rng):
    tree = RobustChowLiuTree().fit(graded(rng)[0])
    display = TreeDisplay.from_estimator(tree)
    display.figure_.canvas.draw()
    shown = [float(box.offsetbox.get_text()) for box in display.ax_.artists]
    weights = [tree.to_networkx().edges[edge]["weight"] for edge in tree.edges_]
    assert shown == pytest.approx(weights, abs=0.005)
    boxes = [each.get_window_extent() for each in display.ax_.texts]
    boxes += [each.offsetbox.get_window_extent() for each in display.ax_.artists]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["random", "star", "chain"])
def test_five_hundred_columns_show_a_readable_neighbourhood(shape, rng):
    columns = [rng.integers(2, size=300)]
    for j in range(1, 500):
        parent = {"random": rng.integers(j), "star": 0, "chain": j - 1}[shape]
        columns.append(noisy_copy(columns[parent], 0.7, 2, rng))
    tree = RobustChowLiuTree().fit(np.transpose(columns))
    graph = tree.to_networkx().to_undirected()
    for column in None, 250:
        display = TreeDisplay.from_estimator(tree, column=column)
        assert_readable(display)
        assert display.figure_.get_size_inches().max() < 16
        nodes = display.nodes
        assert len(nodes) + sum(display.n_hidden) == 500
        for (u, v), weight in zip(display.edges, display.weights, strict=True):
            assert graph.edges[nodes[u], nodes[v]]["weight"] == weight
        steps = nx.shortest_path_length(graph, nodes[0])
        assert max(map(steps.get, nodes)) <= min(map(steps.get, steps.keys() - nodes))
    title = display.ax_.get_legend().get_title().get_text()
    assert title == f"{len(nodes)} of 500 columns, around 250"


def test_max_columns_cuts_around_the_root(rng):
    tree = RobustChowLiuTree(root=4).fit(chain(rng, 300, 6))
    cut = TreeDisplay.from_estimator(tree, max_columns=3)
    assert set(words(cut.ax_.texts)) == {"4", "5", "3  +3"}
    assert len(TreeDisplay.from_estimator(tree, max_columns=None).nodes) == 6
    with pytest.raises(ValueError, match="max_columns must be an integer"):
        TreeDisplay.from_estimator(tree, max_columns=0)
    with pytest.raises(ValueError, match="column has 'x', which is no column"):
        TreeDisplay.from_estimator(tree, column="x")


def test_misuse_is_named():
    with pytest.raises(NotFittedError):
        TreeDisplay.from_estimator(RobustChowLiuTree())
    with pytest.raises(TypeError, match="must be a fitted RobustChowLiuTree"):
        TreeDisplay.from_estimator(RobustMISelector())
