"""How much of y the picks of the joint criterion explain, one after the other."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._plotting import (
    BLUE,
    GREY,
    ORANGE,
    PLAIN_TEXT,
    ROW,
    add_legend,
    axes_or_new,
    check_type,
    matplotlib,
    shorten_all,
    widths_of,
)
from .._validation import check_whole
from .selector import RobustMISelector

_NAME_LENGTH = 32


class SelectionPathDisplay:
    """Plot the share of y's variance that is explained after each pick, and the cut.

    A pick's bar ends at what it explains together with the picks above it, and the
    bar's dark part is what it adds.

    Make one with `from_estimator`. This needs the extra ``skidm[plot]``.

    Parameters
    ----------
    names : sequence
        The names of the picks, in their order.
    explained : array-like of shape (n_picks,)
        The share that each pick explains together with those before it.
    selected : array-like of shape (n_picks,)
        Whether each pick is selected. Those names are bold.
    verdicts : array-like of shape (n_picks,)
        "in" or "undecided".

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the plot.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    MutualInfoDisplay : The scores and gains of all columns, under any criterion.

    Examples
    --------
    >>> from skidm import SelectionPathDisplay
    >>> display = SelectionPathDisplay(
    ...     names=["sex", "class", "age"],
    ...     explained=[0.28, 0.38, 0.41],
    ...     selected=[True, True, False],
    ...     verdicts=["in", "in", "undecided"],
    ... ).plot()
    >>> [text.get_text() for text in display.ax_.texts]
    ['28.0%', '38.0%', '41.0%']
    """

    def __init__(
        self,
        *,
        names: Sequence[Any],
        explained: ArrayLike,
        selected: ArrayLike,
        verdicts: ArrayLike,
    ) -> None:
        self.names = list(names)
        self.explained = np.asarray(explained, dtype=float)
        self.selected = np.asarray(selected, dtype=bool)
        self.verdicts = np.asarray(verdicts, dtype=str)

    @classmethod
    def from_estimator(
        cls, estimator: RobustMISelector, *, max_features: int = 30, ax: Any = None
    ) -> Self:
        """Plot a selector that was fitted with ``criterion="joint"``.

        Parameters
        ----------
        estimator : RobustMISelector
            The fitted selector.
        max_features : int, default=30
            Show only this many of the first picks.
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        SelectionPathDisplay
            The drawn display.
        """
        check_type(estimator, RobustMISelector)
        check_is_fitted(estimator)
        if estimator._result.gain_limits is None:
            raise ValueError(
                "Only a selector that was fitted with criterion='joint' has a path of "
                "explained variance. Refit with it, or use MutualInfoDisplay."
            )
        explained = estimator.explained_
        feature_groups = estimator._feature_groups
        firsts = feature_groups.first_columns
        order = np.argsort(estimator.ranking_[firsts])
        picks = order[np.isfinite(explained[firsts[order]])]
        names = feature_groups.name_variables(estimator._shown_labels())
        display = cls(
            names=[names[j] for j in picks],
            explained=explained[firsts[picks]],
            selected=estimator._result.support[firsts[picks]],
            verdicts=estimator.verdict_[firsts[picks]],
        )
        return display.plot(ax, max_features=max_features)

    def plot(self, ax: Any = None, *, max_features: int = 30) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.
        max_features : int, default=30
            Show only this many of the first picks.

        Returns
        -------
        self
            With `ax_` and `figure_` set.
        """
        check_whole("max_features", max_features, 1)
        names = shorten_all(self.names[:max_features], _NAME_LENGTH)
        width = 5.5 + 1.15 * max(widths_of(names), default=0)
        self.ax_ = ax = axes_or_new(ax, width, 1.4 + ROW * max(len(names), 2))
        self.figure_ = ax.figure
        entries = self._draw_bars(len(names)) + self._draw_cut(len(names))
        self._label(names)
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        add_legend(ax, entries, ncols=4, columnspacing=1, **place)
        return self

    def _draw_bars(self, n_rows: int) -> list[tuple[Any, str]]:
        ends = self.explained[:n_rows]
        starts = np.minimum(np.append(0, ends)[:-1], ends)
        styles = {
            "adds": (BLUE, self.selected & (self.verdicts == "in")),
            "adds, undecided": (ORANGE, self.selected & (self.verdicts != "in")),
            "not selected": (GREY, ~self.selected),
        }
        self.ax_.barh(range(n_rows), starts, 0.7, color="0.9")
        entries = []
        for label, (colour, has_style) in styles.items():
            if len(own := np.flatnonzero(has_style[:n_rows])):
                added = (ends - starts)[own]
                bars = self.ax_.barh(own, added, 0.7, starts[own], color=colour)
                entries.append((bars, label))
        style = {"textcoords": "offset points", "va": "center", "size": "small"}
        for row, end in enumerate(ends.tolist()):
            at = max(end, 0), row
            self.ax_.annotate(f"{end:z.1%}", at, (4, 0), **style, **PLAIN_TEXT)
        return entries

    def _draw_cut(self, n_rows: int) -> list[tuple[Any, str]]:
        cut = np.flatnonzero(self.selected).max(initial=-1) + 1
        if cut > n_rows:
            return []
        return [(self.ax_.axhline(cut - 0.5, color="k", ls="--", lw=1), "cut")]

    def _label(self, names: list[str]) -> None:
        ax = self.ax_
        ax.set_yticks(range(len(names)), names, **PLAIN_TEXT)
        for label, selected in zip(ax.get_yticklabels(), self.selected, strict=False):
            label.set_fontweight("bold" if selected else "normal")
        title = "Variance of y explained so far"
        if not names:
            title += "\nno column was picked"
        elif len(names) < len(self.names):
            title += f"\nthe first {len(names)} of {len(self.names):,} picks"
        end = 1.12 * max(self.explained[: len(names)].max(initial=0), 0.01)
        ax.set(xlabel=title, xlim=(0, end), ylim=(len(names) - 0.3, -0.7))
        ax.locator_params(axis="x", steps=[1, 2, 5, 10])
        ax.xaxis.set_major_formatter(matplotlib("ticker").PercentFormatter(1))
        ax.tick_params(axis="y", length=0)
        ax.spines[["top", "right", "left"]].set_visible(False)
