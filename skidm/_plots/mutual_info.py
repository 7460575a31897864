"""One interval a column, in rank order."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._checks import check_whole
from .._selection.selector import RobustMISelector
from .canvas import PLAIN_TEXT, axes_or_new, check_type, matplotlib, shorten

# Told apart with any colour vision, and by their markers in grey.
_STYLES = {
    "in": ("#0072B2", "o"),
    "undecided": ("#E69F00", "D"),
    "out": ("#8C8C8C", "s"),
}
_NAME_LENGTH = 32


class MutualInfoDisplay:
    """Plot each column's interval with its chance level, its verdict and the cut.

    Make one with `from_estimator`. This needs the extra ``skidm[plot]``. All arrays
    list the columns from best to worst.

    Parameters
    ----------
    names : sequence
        The names of the columns.
    lower, upper, chance, scores : array-like of shape (n_features,)
        The intervals, the chance levels, and the scores that are listed on the right.
    verdicts : array-like of shape (n_features,)
        "in", "undecided" or "out".
    selected : array-like of shape (n_features,)
        Whether each column is selected. Those names are bold.
    credible : array-like of shape (2, n_features), optional
        Credible limits, drawn as thin lines.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the plot.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from skidm import MutualInfoDisplay, RobustMISelector
    >>> selector = RobustMISelector(k=5).fit(*load_wine(return_X_y=True, as_frame=True))
    >>> display = MutualInfoDisplay.from_estimator(selector)
    >>> display.ax_.get_yticklabels()[0].get_text()
    'flavanoids'
    """

    def __init__(
        self,
        *,
        names: Sequence[Any],
        lower: ArrayLike,
        upper: ArrayLike,
        chance: ArrayLike,
        scores: ArrayLike,
        verdicts: ArrayLike,
        selected: ArrayLike,
        credible: ArrayLike | None = None,
    ) -> None:
        self.names = list(names)
        self.lower, self.upper = np.asarray(lower), np.asarray(upper)
        self.chance, self.verdicts = np.asarray(chance), np.asarray(verdicts)
        self.scores = np.asarray(scores)
        self.selected = np.asarray(selected, dtype=bool)
        self.credible = None if credible is None else np.asarray(credible)

    @classmethod
    def from_estimator(
        cls, estimator: RobustMISelector, *, max_features: int = 30, ax: Any = None
    ) -> Self:
        """Plot a fitted selector.

        Parameters
        ----------
        estimator : RobustMISelector
            The fitted selector.
        max_features : int, default=30
            Show only this many of the best columns.
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        MutualInfoDisplay
            The drawn display.
        """
        check_type(estimator, RobustMISelector)
        check_is_fitted(estimator)
        order, names = np.argsort(estimator.ranking_), estimator._output_names()
        display = cls(
            names=[names[j] for j in order],
            lower=estimator.lower_[order],
            upper=estimator.upper_[order],
            chance=estimator.chance_[order],
            scores=estimator.scores_[order],
            verdicts=estimator.verdict_[order],
            selected=estimator.get_support()[order],
            credible=None
            if estimator._outcome.credible is None
            else estimator._outcome.credible[:, order],
        )
        return display.plot(ax, max_features=max_features)

    def plot(self, ax: Any = None, *, max_features: int = 30) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.
        max_features : int, default=30
            Show only this many of the best columns.

        Returns
        -------
        self
            With `ax_` and `figure_` set.
        """
        check_whole("max_features", max_features, 1)
        rows = np.arange(min(max_features, len(self.names)))
        self.ax_ = ax = axes_or_new(ax, 7.5, 1.5 + 0.25 * len(rows))
        self.figure_ = ax.figure
        handles = self._draw_intervals(rows) + self._draw_cut(len(rows))
        self._label(rows)
        self._list_scores(rows)
        ax.legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(handles),
            frameon=False,
            fontsize="small",
            columnspacing=1,
            handlelength=1.6,
        )
        return self

    def _draw_intervals(self, rows: np.ndarray) -> list[Any]:
        ax, handles = self.ax_, []
        for verdict, (colour, marker) in _STYLES.items():
            own = rows[self.verdicts[rows] == verdict]
            if not len(own):
                continue
            if self.credible is not None:
                ax.hlines(own, *self.credible[:, own], colour, linewidth=1)
            ax.hlines(own, self.lower[own], self.upper[own], colour, linewidth=5)
            # The marker keeps an interval visible when many rows have made it a point.
            handles += ax.plot(
                self.lower[own], own, marker, color=colour, ms=6, label=verdict
            )
        handles += ax.plot(
            self.chance[rows], rows, "k|", ms=11, mew=1.5, label="chance"
        )
        if self.credible is not None:
            line = matplotlib("lines").Line2D
            handles.append(line([], [], color="grey", linewidth=1, label="credible"))
        return handles

    def _draw_cut(self, n_rows: int) -> list[Any]:
        """Draw a line below the leading run of selected columns."""
        n_leading = int(np.append(self.selected, False).argmin())
        if n_leading > n_rows or n_leading == len(self.names):
            return []
        return [
            self.ax_.axhline(n_leading - 0.5, color="k", ls="--", lw=1, label="cut")
        ]

    def _label(self, rows: np.ndarray) -> None:
        ax, note = self.ax_, ""
        ax.set_yticks(
            rows, [shorten(self.names[k], _NAME_LENGTH) for k in rows], **PLAIN_TEXT
        )
        for label, selected in zip(ax.get_yticklabels(), self.selected, strict=False):
            label.set_fontweight("bold" if selected else "normal")
        if len(rows) < len(self.names):
            note = (
                f"\nthe best {len(rows)} of {len(self.names):,} columns; "
                f"{self.selected.sum():,} are selected"
            )
        ax.set(
            xlabel=f"Expected mutual information (nats){note}",
            ylim=(len(rows) - 0.3, -0.7),
        )
        ax.set_xlim(left=-0.015 * ax.get_xlim()[1])
        ax.grid(axis="y", color="0.93")
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)

    def _list_scores(self, rows: np.ndarray) -> None:
        side = self.ax_.secondary_yaxis("right")
        side.set_yticks(rows, [f"{self.scores[k]:.3g}" for k in rows], fontsize="small")
        side.tick_params(length=0)
        side.spines["right"].set_visible(False)
        side.set_ylabel("score")
