"""A dependency tree, with its strong edges solid and the others dashed."""

from collections.abc import Sequence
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
    shorten_all,
    widths_of,
)
from .._validation import Floats, Indices, Mask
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
_GAP = 0.55
_ROW = 0.28
_LEAST_WIDTH = 4
_LARGEST_SIDE = 100


class TreeDisplay:
    """Plot a tree from left to right, strong edges solid and the others dashed.

    The parts of a forest lie one below the other, and isolated columns come last, in
    grey. Make one with `from_estimator`. This needs the extra ``skidm[plot]``.

    Parameters
    ----------
    nodes : sequence
        The names of all columns.
    edges : sequence of pairs of int
        The positions in `nodes` of each parent and child, parents first.
    strong : sequence of bool
        Whether each edge is strong.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the plot.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from skidm import RobustChowLiuTree, TreeDisplay
    >>> tree = RobustChowLiuTree().fit(load_wine(as_frame=True).data)
    >>> len(TreeDisplay.from_estimator(tree).ax_.texts)
    13
    """

    def __init__(
        self,
        *,
        nodes: Sequence[Any],
        edges: Sequence[Sequence[int]],
        strong: Sequence[bool],
    ) -> None:
        self.nodes = list(nodes)
        self.edges = list(edges)
        self.strong = list(strong)

    @classmethod
    def from_estimator(cls, estimator: RobustChowLiuTree, *, ax: Any = None) -> Self:
        """Plot a fitted tree.

        Parameters
        ----------
        estimator : RobustChowLiuTree
            The fitted tree.
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure that is sized to fit.

        Returns
        -------
        TreeDisplay
            The drawn display.
        """
        check_type(estimator, RobustChowLiuTree)
        check_is_fitted(estimator)
        edges = estimator._network.edges.tolist()
        strong = estimator._edges.strong.tolist()
        return cls(nodes=estimator._labels(), edges=edges, strong=strong).plot(ax)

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
        widths = 1.05 * np.array(widths_of(names, _FONT_SIZE)) + _PADDING
        edges = np.array(self.edges, np.intp).reshape(-1, 2)
        is_isolated = ~np.isin(np.arange(len(names)), edges)
        x, y = _lay_out(edges, widths, is_isolated)
        size = np.array([max((x + widths).max(), _LEAST_WIDTH), y.max() + 2 * _ROW])
        page = np.minimum(size + np.array([0.1, 0.4]), _LARGEST_SIDE)
        self.ax_ = axes_or_new(ax, *page)
        self.figure_ = self.ax_.figure
        self.ax_.set(xlim=(0, size[0]), ylim=(size[1] - _ROW, -_ROW))
        self.ax_.set_axis_off()
        room = self.figure_.bbox.size / self.figure_.dpi
        room *= 1 if ax is None else ax.get_position().size
        font = _FONT_SIZE * min(1, *(room / size))
        self._draw_edges(x, y, widths)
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
                x[child] - 0.4 * _GAP,
                x[child] + widths[child] / 2,
            ]
            self.ax_.plot(
                along, y[[parent, parent, child, child]], **_STYLES[bool(strong)]
            )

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
        add_legend(self.ax_, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)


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
