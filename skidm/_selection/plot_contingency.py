"""A contingency table as each level's classes or average of y, beside its size."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._plotting import (
    BLUE,
    FEW_COLOURS,
    PLAIN_TEXT,
    ROW,
    add_legend,
    axes_or_new,
    check_type,
    matplotlib,
    shorten,
    shorten_all,
    widths_of,
)
from .._validation import Floats, Indices, check_option, check_whole
from .profile import (
    Profile,
    averages,
    is_measurement,
    name_average,
    ranges_of,
    write_numbers,
)
from .selector import RobustMISelector

_MOST_CLASSES = 20
_LEVEL_LENGTH = 60
_CLASS_LENGTH = 36
# Along the x-axis, on which the shares take from 0 to 1:
_SIZES_START = 1.04
_SIZES_WIDTH = 0.16
_END = 1.38
_LEAST_WRITTEN_SHARE = 0.1


class ContingencyDisplay:
    """Plot y in each level of a column, and how many rows the level has.

    Classes are shown by their shares, and numbers by their average and quartiles. A
    level tells of the target as far as its bar differs from that of all rows, at the
    top. Of more than 20 classes, the smallest are pooled.

    Make one with `from_estimator`. This needs the extra ``skidm[plot]``.

    Parameters
    ----------
    table : pandas.DataFrame
        Counts with levels down and classes across, as `RobustMISelector.contingency`
        returns them.
    binned_feature, binned_target : bool, default=False
        Whether the levels, or the classes, are bins. Bins are never pooled, and those
        of the target get a scale of colours.
    sort_levels : bool, default=False
        Sort the levels by their effect on y, and pool those with very few rows. By
        default they are shown in the table's order.
    target_ranges : array-like of shape (2, n_classes), optional
        The least and the greatest number in each class. If they are given, y is shown
        by its mean, or by its approximate median if the classes are bins.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the plot.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    RobustMISelector.contingency : The counts that are drawn.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from skidm import ContingencyDisplay, RobustMISelector
    >>> selector = RobustMISelector(k=5).fit(*load_wine(return_X_y=True, as_frame=True))
    >>> display = ContingencyDisplay.from_estimator(selector, "proline")
    >>> display.table.sum().tolist()
    [59, 71, 48]
    """

    # For displays that earlier releases stored.
    sort_levels = False
    target_ranges: Floats | None = None

    def __init__(
        self,
        *,
        table: Any,
        binned_feature: bool = False,
        binned_target: bool = False,
        sort_levels: bool = False,
        target_ranges: ArrayLike | None = None,
    ) -> None:
        self.table = table
        self.binned_feature = binned_feature
        self.binned_target = binned_target
        self.sort_levels = sort_levels
        if target_ranges is not None:
            self.target_ranges = np.asarray(target_ranges, dtype=float)

    @classmethod
    def from_estimator(
        cls,
        estimator: RobustMISelector,
        feature: Any,
        target: Any = None,
        *,
        kind: str = "auto",
        max_levels: int = 40,
        ax: Any = None,
    ) -> Self:
        """Plot the table behind a score of a fitted selector.

        Labels without an order are sorted by their effect on y, and those with fewer
        than 10 rows and 2% of the rows are pooled.

        Parameters
        ----------
        estimator : RobustMISelector
            The fitted selector.
        feature : str or int
            A column by label or position, or a group. A member stands for its group.
        target : str or int, optional
            The column of y, if it has several.
        kind : {"auto", "shares", "average"}, default="auto"
            Show the shares of y's classes or bins, or its average. "auto" averages
            numbers, unless they look like the codes of classes: up to four whole
            numbers, or all from 0 or 1 up.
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
        check_option("kind", kind, ("auto", "shares", "average"))
        levels = estimator._scored.by_target[position].levels
        has_order = estimator._have_order(position)
        ranges = ranges_of(levels[-1])
        if kind == "average" and ranges is None:
            raise ValueError(
                "kind='average' needs a y of finite numbers. Use kind='shares'."
            )
        is_numeric = has_order[-1] and is_measurement(levels[-1])
        is_averaged = kind == "average" or (kind == "auto" and is_numeric)
        display = cls(
            table=estimator.contingency(feature, target),
            binned_feature=bool(levels.binned[variable]),
            binned_target=bool(levels.binned[-1]),
            sort_levels=not has_order[variable],
            target_ranges=ranges if is_averaged else None,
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
        profile = Profile.of(
            self.table,
            keeps_order=not self.sort_levels,
            max_levels=None if self.binned_feature else max_levels,
            max_classes=None if self.binned_target else _MOST_CLASSES,
            ranges=self.target_ranges,
        )
        levels = profile.levels
        classes = profile.classes if self.target_ranges is None else ["middle half"]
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
        counts = np.vstack([profile.counts.sum(axis=0), profile.counts])
        named = np.append(0, named + 1)
        if self.target_ranges is None:
            bars = self._draw_shares(counts, rows, heights)
            self._add_legend([(bars[k], classes[k]) for k in listed], len(classes))
        else:
            self._draw_averages(counts, self.target_ranges, rows, heights)
        self._draw_sizes(counts.sum(axis=1), rows, heights, named, profile.is_pooled)
        self._label(rows[named], names, len(levels))
        return self

    def _colours(self, n_classes: int) -> list[Any]:
        colormaps = matplotlib("pyplot").colormaps
        if self.binned_target:
            return list(colormaps["viridis"](np.linspace(0, 1, n_classes)))
        if n_classes <= len(FEW_COLOURS):
            return FEW_COLOURS[:n_classes]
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
        ticks = [0, 0.25, 0.5, 0.75, 1]
        texts = [f"{tick:.0%}" for tick in ticks]
        self._set_scale(ticks, texts, "Share of the level's rows")
        return bars

    def _draw_averages(
        self, counts: Floats, ranges: Floats, rows: Floats, heights: Floats
    ) -> None:
        values = averages(counts, ranges, counts[0])
        locator = matplotlib("ticker").MaxNLocator(4)
        ticks = locator.tick_values(values.min(), values.max())
        low, middle, high = (values - ticks[0]) / np.ptp(ticks)
        band = self._bars(low, high - low, rows, 0.7 * heights, "#B9D7EA")
        self.ax_.axvline(middle[0], color="0.3", ls="--", lw=0.8)
        style = {"color": BLUE, "ms": 2 + 5 * heights.min(), "clip_on": False}
        (dots,) = self.ax_.plot(middle, rows, "o", **style)
        average = name_average(ranges)
        self._add_legend([(dots, average), (band, "middle half")], 2)
        texts = write_numbers(ticks, np.ptp(ticks))
        title = "Mean" if average == "mean" else "Median, estimated from the bins of y"
        self._set_scale(np.linspace(0, 1, len(ticks)).tolist(), texts, title)

    def _set_scale(self, ticks: list[float], texts: list[str], title: str) -> None:
        """Name the x-axis, on which the sizes follow after 1."""
        is_weighted = self.table.to_numpy().dtype.kind == "f"
        texts = [*texts, "effective rows" if is_weighted else "rows"]
        self.ax_.set_xticks([*ticks, (_SIZES_START + _END) / 2], texts, **PLAIN_TEXT)
        self.ax_.xaxis.get_major_ticks()[-1].tick1line.set_visible(False)
        self.ax_.set_xlabel(title, x=0.5 / _END)

    def _write_shares(
        self, starts: Floats, shares: Floats, rows: Floats, colour: Any
    ) -> None:
        brightness = np.dot(matplotlib("colors").to_rgb(colour), [0.3, 0.59, 0.11])
        style = {"ha": "center", "va": "center", "size": "small", **PLAIN_TEXT}
        style["color"] = "k" if brightness > 0.5 else "w"
        for k in np.flatnonzero(shares >= _LEAST_WRITTEN_SHARE):
            self.ax_.text(starts[k] + shares[k] / 2, rows[k], f"{shares[k]:.0%}", style)

    def _draw_sizes(
        self,
        sizes: Floats,
        rows: Floats,
        heights: Floats,
        named: Indices,
        is_pooled: bool,
    ) -> None:
        """Draw a bar for the size of each level, and write that of the named ones."""
        # Sums of levels have no bar, which would dwarf the others.
        own = slice(1, -1 if is_pooled else None)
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
            note = "\nlevels that are rare or tell little are pooled"
        elif n_levels >= len(names):
            note = f"\n{len(names) - 1} of {n_levels:,} bins are named"
        ax.xaxis.label.set_text(ax.get_xlabel() + note)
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
