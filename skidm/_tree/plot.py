"""A dependency tree, with its strong edges solid and the others dashed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._plotting import (
    BLUE,
    GREY,
    PLAIN_TEXT,
    add_legend,
    axes_or_new,
    check_type,
    matplotlib,
    shorten,
    shorten_all,
    widths_of,
)
from .._validation import Floats, Indices, Mask, check_whole
from .chow_liu import RobustChowLiuTree

_STYLES = {
    True: {"color": BLUE, "linestyle": "-", "linewidth": 2, "label": "strong"},
    False: {"color": GREY, "linestyle": "--", "linewidth": 1.3, "label": "not settled"},
}
_JOINED = {"facecolor": "white", "edgecolor": "0.6"}
_ISOLATED = {"facecolor": "0.92", "edgecolor": "0.92"}
_NAME_LENGTH = 28
_FONT_SIZE = 9
# In inches: the room around a name, the gap to its children, and a row's height.
_PADDING = 0.14
_GAP = 0.8
_ROW = 0.28
_LEAST_WIDTH = 4
_LARGEST_SIDE = 100
_LEVEL_END = 0.45  # of an edge, which holds its weight
# A part of a wide tree reaches this many edges from its column.
_MOST_STEPS = 6


class TreeDisplay:
    """Plot a tree from left to right, strong edges solid and the others dashed.

    Each edge shows its weight. The parts of a forest lie one below the other, and
    isolated columns come last, in grey. Of a wide tree, it shows the neighbourhood of
    one column. Make one with `from_estimator`. This needs the extra ``skidm[plot]``.

    Parameters
    ----------
    nodes : sequence
        The names of the columns.
    edges : sequence of pairs of int
        The positions in `nodes` of each parent and child, parents first.
    strong : sequence of bool
        Whether each edge is strong.
    weights : sequence of float, optional
        The weight of each edge, in nats.
    n_hidden : sequence of int, optional
        For each node, how many columns that are left out hang on it.
    note : str, optional
        What the legend says of the part that is shown.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the plot.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    RobustChowLiuTree.summary : The evidence on each edge, as a table.

    References
    ----------
    .. [1] M. Zaffalon and M. Hutter, "Robust inference of trees", 2005.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from skidm import RobustChowLiuTree, TreeDisplay
    >>> tree = RobustChowLiuTree().fit(load_wine(as_frame=True).data)
    >>> len(TreeDisplay.from_estimator(tree).ax_.texts)
    13
    """

    # The displays of earlier releases were stored without these.
    weights: Sequence[float] | None = None
    n_hidden: Sequence[int] | None = None
    note: str | None = None

    def __init__(
        self,
        *,
        nodes: Sequence[Any],
        edges: Sequence[Sequence[int]],
        strong: Sequence[bool],
        weights: Sequence[float] | None = None,
        n_hidden: Sequence[int] | None = None,
        note: str | None = None,
    ) -> None:
        self.nodes = list(nodes)
        self.edges = list(edges)
        self.strong = list(strong)
        self.weights = weights
        self.n_hidden = n_hidden
        self.note = note

    @classmethod
    def from_estimator(
        cls,
        estimator: RobustChowLiuTree,
        *,
        column: Any = None,
        max_columns: int | None = 50,
        ax: Any = None,
    ) -> Self:
        """Plot a fitted tree, or the neighbourhood of one of its columns.

        Parameters
        ----------
        estimator : RobustChowLiuTree
            The fitted tree.
        column : str or int, optional
            Draw only the columns nearest to this one, with the edges pointing away from
            it. A name with "+3" has three more columns behind it. By default, a tree of
            more than `max_columns` is drawn around its `root`, or else around the
            column whose edges weigh most.
        max_columns : int or None, default=50
            The most columns to draw. None sets no limit.
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure that is sized to fit.

        Returns
        -------
        TreeDisplay
            The drawn display.
        """
        check_type(estimator, RobustChowLiuTree)
        check_is_fitted(estimator)
        if max_columns is not None:
            check_whole("max_columns", max_columns, 1)
        labels = estimator._labels()
        edges = estimator._network.edges
        strong = estimator._edges.strong
        weights = estimator._edges.weights[: len(edges)]
        if column is None and len(labels) <= (max_columns or len(labels)):
            return cls(
                nodes=labels,
                edges=edges.tolist(),
                strong=strong.tolist(),
                weights=weights.tolist(),
            ).plot(ax)
        column = estimator.root if column is None else column
        if column is None:
            column = int(np.bincount(edges.ravel(), weights.repeat(2), 1).argmax())
        start = estimator._find_column(column, "column")
        part = _neighbourhood(edges, weights, start, max_columns)
        by = [node.edge for node in part[1:]]
        name = shorten(labels[start], _NAME_LENGTH)
        return cls(
            nodes=[labels[node.column] for node in part],
            edges=[(node.parent, k) for k, node in enumerate(part)][1:],
            strong=strong[by].tolist(),
            weights=weights[by].tolist(),
            n_hidden=[node.n_behind for node in part],
            note=f"{len(part):,} of {len(labels):,} columns, around {name}",
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure that is sized to fit.

        Returns
        -------
        self
            With `ax_` and `figure_` set.
        """
        names = shorten_all(self.nodes, _NAME_LENGTH)
        for k, n_hidden in enumerate(self.n_hidden or ()):
            names[k] += f"  +{n_hidden:,}" * bool(n_hidden)
        widths = 1.05 * np.array(widths_of(names, _FONT_SIZE)) + _PADDING
        edges = np.array(self.edges, np.intp).reshape(-1, 2)
        is_isolated = ~np.isin(np.arange(len(names)), edges)
        x, y = _lay_out(edges, widths, is_isolated)
        size = np.array([max((x + widths).max(), _LEAST_WIDTH), y.max() + 2 * _ROW])
        page = np.minimum(
            size + np.array([0.1, 0.6 if self.note else 0.4]), _LARGEST_SIDE
        )
        self.ax_ = axes_or_new(ax, *page)
        self.figure_ = self.ax_.figure
        self.ax_.set(xlim=(0, size[0]), ylim=(size[1] - _ROW, -_ROW))
        self.ax_.set_axis_off()
        room = self.figure_.bbox.size / self.figure_.dpi
        room *= 1 if ax is None else ax.get_position().size
        font = _FONT_SIZE * min(1, *(room / size))
        self._draw_edges(x, y, widths)
        self._draw_weights(x, y, font)
        self._draw_names(names, x + widths / 2, y, is_isolated, font)
        self._add_legend(bool(is_isolated.any()))
        return self

    def _draw_edges(self, x: Floats, y: Floats, widths: Floats) -> None:
        for (parent, child), strong in zip(self.edges, self.strong, strict=True):
            # Edges fan out in the gap after the parent, clear of any name. Their level
            # ends show their style even where the steep parts run together.
            along = [
                x[parent] + widths[parent] / 2,
                x[child] - _GAP,
                x[child] - _LEVEL_END,
                x[child] + widths[child] / 2,
            ]
            self.ax_.plot(
                along, y[[parent, parent, child, child]], **_STYLES[bool(strong)]
            )

    def _draw_weights(self, x: Floats, y: Floats, font: float) -> None:
        # As boxes, so that the texts of the axes are the names alone.
        boxes = matplotlib("offsetbox")
        style = {"size": font * 8 / 9, "color": "0.3"}
        weights = () if self.weights is None else self.weights
        for (_, child), weight in zip(self.edges, weights, strict=False):
            text = f"{weight:.3f}" if abs(weight) < 0.0995 else f"{weight:.2f}"
            box = boxes.AnnotationBbox(
                boxes.TextArea(text, textprops=style),
                (x[child] - 0.02, y[child] - 0.03),
                box_alignment=(1, 0),
                frameon=False,
            )
            self.ax_.add_artist(box).set_in_layout(False)

    def _draw_names(
        self, names: list[str], x: Floats, y: Floats, is_isolated: Mask, font: float
    ) -> None:
        style = {"ha": "center", "va": "center", "size": font, **PLAIN_TEXT}
        for k, name in enumerate(names):
            colours = _ISOLATED if is_isolated[k] else _JOINED
            box = {"boxstyle": "round,pad=0.25", **colours}
            self.ax_.text(x[k], y[k], name, bbox=box, in_layout=False, **style)

    def _add_legend(self, has_isolated: bool) -> None:
        line = matplotlib("lines").Line2D
        patch = matplotlib("patches").Patch
        handles = [line([], [], **style) for style in _STYLES.values()]
        handles += [patch(label="isolated", **_ISOLATED)] * int(has_isolated)
        entries = [(handle, handle.get_label()) for handle in handles]
        add_legend(
            self.ax_,
            entries,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=3,
            title=self.note,
            alignment="left",
        )


@dataclass
class _Node:
    """A column of a neighbourhood."""

    column: int
    parent: int  # among the nodes
    edge: int  # that it is reached by, among those of the tree
    depth: int
    n_behind: int = 0  # the columns that are reached through it


def _neighbourhood(
    edges: Indices, weights: Floats, start: int, most: int | None
) -> list[_Node]:
    """Return the columns nearest to one, by their steps from it and then by weight.

    Each counts only those columns behind it that are left out.
    """
    neighbours = defaultdict(list)
    for k in np.argsort(-weights, kind="stable").tolist():
        u, v = edges[k].tolist()
        neighbours[u].append((v, k))
        neighbours[v].append((u, k))
    nodes = [_Node(start, -1, -1, 0)]
    for place, node in enumerate(nodes):  # which grow meanwhile
        onward = [each for each in neighbours[node.column] if each[1] != node.edge]
        nodes += [_Node(j, place, k, node.depth + 1) for j, k in onward]
    n_shown = len(nodes)
    if most is not None and n_shown > most:
        n_shown = min(most, sum(node.depth <= _MOST_STEPS for node in nodes))
    for node in reversed(nodes[n_shown:]):
        nodes[node.parent].n_behind += node.n_behind + 1
    return nodes[:n_shown]


def _lay_out(
    edges: Indices, widths: Floats, is_isolated: Mask
) -> tuple[Floats, Floats]:
    """Return the left end and the height of each name."""
    x, rows = _lay_out_forest(edges, widths, is_isolated)
    first = 0 if is_isolated.all() else rows.max() + 1.5
    # Many isolated columns make a block that is about twice as wide as it is high.
    block = np.sqrt(2 * _ROW * widths[is_isolated].sum())
    line = max((x + widths).max(), _LEAST_WIDTH, block)
    left = 0
    row = first
    for k in np.flatnonzero(is_isolated):
        if left + widths[k] > line:
            left = 0
            row = row + 1
        x[k] = left
        rows[k] = row
        left = left + widths[k]
    return x, _ROW * rows


def _lay_out_forest(
    edges: Indices, widths: Floats, is_isolated: Mask
) -> tuple[Floats, Floats]:
    """Give each leaf a row, and put each parent midway along its leaves."""
    x, top, n_leaves = np.zeros((3, len(widths)))
    for parent, child in edges[::-1]:
        n_leaves[parent] += max(n_leaves[child], 1)
    n_leaves = np.maximum(n_leaves, 1)
    roots = np.setdiff1d(np.flatnonzero(~is_isolated), edges[:, 1])
    heights = n_leaves[roots] + 0.5
    top[roots] = np.cumsum(heights) - heights
    free = top.copy()
    for parent, child in edges:
        x[child] = x[parent] + widths[parent] + _GAP
        top[child] = free[child] = free[parent]
        free[parent] += n_leaves[child]
    return x, top + (n_leaves - 1) / 2
