"""A contingency table as each level's shares of the classes, beside its size."""

from typing import Any, Self

import numpy as np
from scipy.special import rel_entr

from .._plotting import (
    BLUE,
    ORANGE,
    PLAIN_TEXT,
    RED,
    ROW,
    add_legend,
    axes_or_new,
    check_type,
    matplotlib,
    shorten,
    shorten_all,
    widths_of,
)
from .._validation import Floats, Indices, check_whole
from .selector import RobustMISelector

_FEW_COLOURS = [BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", RED, "#F0E442"]
_MOST_CLASSES = 20
_LEVEL_LENGTH = 60
_CLASS_LENGTH = 36
# Along the x-axis, on which the shares take from 0 to 1:
_SIZES_START = 1.04
_SIZES_WIDTH = 0.16
_END = 1.38
_LEAST_WRITTEN_SHARE = 0.1
_PRIOR_ROWS = 20


class ContingencyDisplay:
    """Plot each level's share of each class, and how many rows it has.

    A level tells of the target as far as its bar differs from that of all rows, at the
    top. Of more than 20 classes, the smallest are pooled.

    Make one with `from_estimator`. This needs the extra ``skidm[plot]``.

    Parameters
    ----------
    table : pandas.DataFrame
        Counts with levels down and classes across, as `RobustMISelector.contingency`
        returns them. They are shown in this order.
    binned_feature, binned_target : bool, default=False
        Whether the levels, or the classes, are bins. Bins are never pooled, and those
        of the target get a scale of colours.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the plot.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from skidm import ContingencyDisplay, RobustMISelector
    >>> selector = RobustMISelector(k=5).fit(*load_wine(return_X_y=True, as_frame=True))
    >>> display = ContingencyDisplay.from_estimator(selector, "proline")
    >>> display.table.sum().tolist()
    [59, 71, 48]
    """

    def __init__(
        self, *, table: Any, binned_feature: bool = False, binned_target: bool = False
    ) -> None:
        self.table = table
        self.binned_feature = binned_feature
        self.binned_target = binned_target

    @classmethod
    def from_estimator(
        cls,
        estimator: RobustMISelector,
        feature: Any,
        target: Any = None,
        *,
        max_levels: int = 40,
        ax: Any = None,
    ) -> Self:
        """Plot the table behind a score of a fitted selector.

        Parameters
        ----------
        estimator : RobustMISelector
            The fitted selector.
        feature : str or int
            A column by label or position, or a group. A member stands for its group.
        target : str or int, optional
            The column of y, if it has several.
        max_levels : int, default=40
            Name at most this many levels. Of more categories, those that tell the least
            are pooled. Bins are all drawn.
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        ContingencyDisplay
            The drawn display.
        """
        check_type(estimator, RobustMISelector)
        variable, position = estimator._find_table(feature, target)
        binned = estimator._scored.by_target[position].levels.binned
        display = cls(
            table=estimator.contingency(feature, target),
            binned_feature=bool(binned[variable]),
            binned_target=bool(binned[-1]),
        )
        return display.plot(ax, max_levels=max_levels)

    def plot(self, ax: Any = None, *, max_levels: int = 40) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.
        max_levels : int, default=40
            Name at most this many levels. Of more categories, those that tell the least
            are pooled. Bins are all drawn.

        Returns
        -------
        self
            With `ax_` and `figure_` set.
        """
        check_whole("max_levels", max_levels, 2)
        counts, levels, classes = self._pool(max_levels)
        named = _evenly(len(levels), max_levels)
        listed = _evenly(len(classes), _MOST_CLASSES)
        names = ["all rows", *shorten_all([levels[k] for k in named], _LEVEL_LENGTH)]
        classes = shorten_all(classes, _CLASS_LENGTH)
        width = 6.2 + max(widths_of(names)) + max(widths_of(classes, "small"))
        height = 1.2 + max(ROW * (len(names) + 0.5), 0.2 * len(listed))
        self.ax_ = axes_or_new(ax, width, height)
        self.figure_ = self.ax_.figure
        # Named levels lie at least one unit apart, as the bar of all rows is high.
        step = 1 / (named[1] if len(named) < len(levels) else 1)
        rows = np.append(-1.5, np.arange(len(levels)) * step)
        heights = np.append(0.8, np.full(len(levels), 0.8 if step == 1 else step))
        counts = np.vstack([counts.sum(axis=0), counts])
        named = np.append(0, named + 1)
        bars = self._draw_shares(counts, rows, heights)
        self._draw_sizes(counts.sum(axis=1), rows, heights, named)
        self._label(rows[named], names, len(levels))
        self._add_legend([(bars[k], classes[k]) for k in listed], len(classes))
        return self

    def _pool(self, max_levels: int) -> tuple[Floats, list[Any], list[Any]]:
        """Return the counts that are drawn, with the names of their two axes."""
        counts = self.table.to_numpy(float)
        levels = list(self.table.index)
        classes = list(self.table.columns)
        if not self.binned_feature:
            penalised_mi = _information(counts)
            counts, levels = _pool_rows(counts, levels, penalised_mi, max_levels)
        if not self.binned_target:
            sizes = counts.sum(axis=0)
            by_class, classes = _pool_rows(counts.T, classes, sizes, _MOST_CLASSES)
            counts = by_class.T
        return counts, levels, classes

    def _colours(self, n_classes: int) -> list[Any]:
        colormaps = matplotlib("pyplot").colormaps
        if self.binned_target:
            return list(colormaps["viridis"](np.linspace(0, 1, n_classes)))
        if n_classes <= len(_FEW_COLOURS):
            return _FEW_COLOURS[:n_classes]
        return list(colormaps["tab20"].colors[:n_classes])

    def _draw_shares(self, counts: Floats, rows: Floats, heights: Floats) -> list[Any]:
        sizes = counts.sum(axis=1, keepdims=True)
        bars = []
        shares = counts / np.where(sizes > 0, sizes, 1)
        starts = np.cumsum(shares, axis=1) - shares
        for k, colour in enumerate(self._colours(counts.shape[1])):
            bars.append(self._bars(starts[:, k], shares[:, k], rows, heights, colour))
            if not self.binned_target and heights.min() == heights.max():
                self._write_shares(starts[:, k], shares[:, k], rows, colour)
        return bars

    def _write_shares(
        self, starts: Floats, shares: Floats, rows: Floats, colour: Any
    ) -> None:
        brightness = np.dot(matplotlib("colors").to_rgb(colour), [0.3, 0.59, 0.11])
        style = {"ha": "center", "va": "center", "size": "small", **PLAIN_TEXT}
        style["color"] = "k" if brightness > 0.5 else "w"
        for k in np.flatnonzero(shares >= _LEAST_WRITTEN_SHARE):
            self.ax_.text(starts[k] + shares[k] / 2, rows[k], f"{shares[k]:.0%}", style)

    def _draw_sizes(
        self, sizes: Floats, rows: Floats, heights: Floats, named: Indices
    ) -> None:
        """Draw a bar for the size of each level, and write that of the named ones."""
        # Sums of levels have no bar, which would dwarf the others.
        own = slice(1, None if len(sizes) > len(self.table) else -1)
        widths = _SIZES_WIDTH * sizes[own] / sizes[own].max()
        starts = np.full(len(widths), _SIZES_START)
        self._bars(starts, widths, rows[own], heights[own], "0.75")
        style = {"ha": "right", "va": "center", "size": "small"}
        decimals = int(bool((sizes % 1).any()) and sizes[1:].min() < 100)
        for k in named:
            self.ax_.text(_END, rows[k], f"{sizes[k]:,.{decimals}f}", style)

    def _bars(
        self, starts: Floats, widths: Floats, rows: Floats, heights: Floats, colour: Any
    ) -> Any:
        """Draw bars as one collection: a patch for each is slow with many bins."""
        x = starts[:, None] + widths[:, None] * [0, 1, 1, 0]
        y = rows[:, None] + heights[:, None] * [-0.5, -0.5, 0.5, 0.5]
        collection = matplotlib("collections").PolyCollection
        bars = collection(np.dstack([x, y]), facecolors=[colour], linewidths=0)
        return self.ax_.add_collection(bars)

    def _label(self, rows: Floats, names: list[str], n_levels: int) -> None:
        ax = self.ax_
        title = self.table.index.name
        note = ""
        ax.set_yticks(rows, names, **PLAIN_TEXT)
        ax.get_yticklabels()[0].set_fontstyle("italic")
        if n_levels < len(self.table):
            note = f"\nthe {n_levels - 1} of {len(self.table):,} levels that tell most"
        elif n_levels >= len(names):
            note = f"\n{len(names) - 1} of {n_levels:,} bins are named"
        is_weighted = self.table.to_numpy().dtype.kind == "f"
        ticks = [0, 0.25, 0.5, 0.75, 1, (_SIZES_START + _END) / 2]
        texts = [f"{tick:.0%}" for tick in ticks[:-1]]
        texts.append("effective rows" if is_weighted else "rows")
        ax.set_xticks(ticks, texts, **PLAIN_TEXT)
        ax.xaxis.get_major_ticks()[-1].tick1line.set_visible(False)
        ax.set_xlabel(f"Share of the level's rows{note}", x=0.5 / _END)
        if title is not None:
            ax.set_title(shorten(title, _LEVEL_LENGTH), loc="left", **PLAIN_TEXT)
        ax.set(xlim=(0, _END), ylim=(rows[-1] + 0.7, rows[0] - 0.6))
        ax.tick_params(axis="y", length=0)
        ax.spines[["top", "right", "left"]].set_visible(False)
        ax.spines["bottom"].set_bounds(0, 1)

    def _add_legend(self, entries: list[tuple[Any, str]], n_classes: int) -> None:
        name = self.table.columns.name
        title = [] if name is None else [shorten(name, 20)]
        if len(entries) < n_classes:
            title.append(f"({len(entries)} of {n_classes:,} bins)")
        add_legend(
            self.ax_,
            entries,
            title="\n".join(title),
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            alignment="left",
            borderaxespad=0,
            handlelength=1.2,
        )


def _evenly(size: int, most: int) -> Indices:
    """Return at most so many evenly spread positions, with the first and the last."""
    stride = max(-(-(size - 1) // (most - 1)), 1)
    return np.append(np.arange(0, size - stride, stride), size - 1)


def _information(counts: Floats) -> Floats:
    """Return what each level tells. A prior keeps tiny ones from looking decisive."""
    sizes = counts.sum(axis=1)
    overall = counts.sum(axis=0) / counts.sum()
    shares = (counts + _PRIOR_ROWS * overall) / (sizes[:, None] + _PRIOR_ROWS)
    return np.asarray(sizes * rel_entr(shares, overall).sum(axis=1))


def _pool_rows(
    counts: Floats, names: list[Any], penalised_mi: Floats, most: int
) -> tuple[Floats, list[Any]]:
    """Add up the rows of least penalised MI, so that at most so many are left."""
    if len(names) <= most:
        return counts, names
    order = np.argsort(-penalised_mi, kind="stable")
    kept = np.sort(order[: most - 1])
    rest = order[most - 1 :]
    return (
        np.vstack([counts[kept], counts[rest].sum(axis=0)]),
        [*(names[k] for k in kept), f"({len(rest):,} others)"],
    )
