"""A dependency tree, with its strong edges solid and the others dashed."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import Floats
from .._tree.chow_liu import RobustChowLiuTree
from .canvas import PLAIN_TEXT, axes_or_new, check_type, matplotlib, shorten

_STYLES = {
    True: {"color": "#0072B2", "linestyle": "-", "linewidth": 2, "label": "strong"},
    False: {
        "color": "#8C8C8C",
        "linestyle": "--",
        "linewidth": 1.3,
        "label": "not settled",
    },
}
_NAME_LENGTH = 22
_FONT_SIZE = 9
# In inches: the width of a letter, the gap between generations, and a row's height.
_LETTER, _GAP, _ROW = 0.082, 0.5, 0.32
_LARGEST_SIDE = 100


class TreeDisplay:
    """Plot a tree from left to right, strong edges solid and the others dashed.

    Make one with `from_estimator`. This needs the extra ``skidm[plot]``.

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
        self.nodes, self.edges, self.strong = list(nodes), list(edges), list(strong)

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
        edges, strong = (
            estimator._network.edges.tolist(),
            estimator._edges.strong.tolist(),
        )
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
        names = [shorten(node, _NAME_LENGTH) for node in self.nodes]
        widths = _LETTER * (np.array([len(name) for name in names]) + 1.0)
        x, y = _lay_out(self.edges, widths)
        size = np.array([max((x + widths).max(), 2.5) + 0.2, y.max() + 2 * _ROW])
        self.ax_ = ax = axes_or_new(
            ax, *np.minimum(size + np.array([0.1, 0.5]), _LARGEST_SIDE)
        )
        self.figure_ = ax.figure
        ax.set(xlim=(-0.1, size[0] - 0.1), ylim=(size[1] - _ROW, -_ROW))
        ax.set_axis_off()
        self._draw_edges(x, y, widths)
        room = ax.get_position().size * ax.figure.bbox.size / ax.figure.dpi / 0.77
        font = _FONT_SIZE * min(1, *(room / size))
        box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "0.6"}
        for name, centre, row in zip(names, x + widths / 2, y, strict=True):
            ax.text(
                centre,
                row,
                name,
                ha="center",
                va="center",
                size=font,
                bbox=box,
                **PLAIN_TEXT,
            )
        return self

    def _draw_edges(self, x: Floats, y: Floats, widths: Floats) -> None:
        for (parent, child), strong in zip(self.edges, self.strong, strict=True):
            # Edges fan out in the gap between generations, clear of any name.
            along = [
                x[parent] + widths[parent] / 2,
                x[child] - _GAP,
                x[child] - 0.08,
                x[child] + widths[child] / 2,
            ]
            self.ax_.plot(
                along, y[[parent, parent, child, child]], **_STYLES[bool(strong)]
            )
        handles = [
            matplotlib("lines").Line2D([], [], **style) for style in _STYLES.values()
        ]
        self.ax_.legend(
            handles=handles,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=2,
            frameon=False,
            fontsize="small",
        )


def _lay_out(edges: list[Sequence[int]], widths: Floats) -> tuple[Floats, Floats]:
    """Give each leaf a row, and put each parent midway between its children."""
    n_nodes = len(widths)
    depth, n_leaves = np.zeros(n_nodes, np.intp), np.zeros(n_nodes)
    for parent, child in edges:
        depth[child] = depth[parent] + 1
    for parent, child in reversed(edges):
        n_leaves[parent] += max(n_leaves[child], 1)
    roots = np.flatnonzero(depth == 0)
    roots = roots[np.argsort(n_leaves[roots] == 0, kind="stable")]  # isolated ones last
    n_leaves = np.maximum(n_leaves, 1)
    top = np.zeros(n_nodes)
    top[roots] = np.cumsum(n_leaves[roots]) - n_leaves[roots]
    free = top.copy()
    for parent, child in edges:
        top[child] = free[child] = free[parent]
        free[parent] += n_leaves[child]
    columns = np.zeros(depth.max() + 1)
    np.maximum.at(columns, depth, widths + _GAP)
    return (np.cumsum(columns) - columns)[depth], _ROW * (top + (n_leaves - 1) / 2)
