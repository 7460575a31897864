"""What decided a ranking: a row for each column or group, from best to worst."""

import inspect
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from .._levels.describe import read_as
from .._plotting import (
    BLUE,
    GREY,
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
    write_pvalue,
)
from .._validation import Floats, Indices, check_whole
from .ranking import find_excluded
from .selector import RobustMISelector

# The markers tell them apart in grey.
_STYLES = {
    "in": (BLUE, "o"),
    "undecided": (ORANGE, "D"),
    "out": (GREY, "s"),
    "fails fdr": (RED, "X"),
}
_NAME_LENGTH = 32
_SPACING = 0.16  # between the lists on the right, in inches


class MutualInfoDisplay:
    """Plot what decided a ranking: the scores, their verdicts and the cut.

    Each score is a bar from zero, which stands for chance unless the selector has
    ``adjust_for_chance=False``. Its interval goes on from there. Under a greedy
    criterion the bars are the gains, in the order of the picks. With `adjust_for` they
    are the gains over the confounders. A group has one row.

    Make one with `from_estimator`. This needs the extra ``skidm[plot]``. All arrays
    list the columns from best to worst.

    Parameters
    ----------
    names : sequence
        The names of the columns.
    lower, upper, chance, scores : array-like of shape (n_features,)
        The intervals, the chance levels and the scores. An interval and its chance
        level are moved together, so that the lower limit lies at the score.
    verdicts : array-like of shape (n_features,)
        "in", "undecided" or "out".
    selected : array-like of shape (n_features,)
        Whether each column is selected. Those names are bold.
    credible : array-like of shape (2, n_features), optional
        Credible limits, drawn as thin lines.
    gains : array-like of shape (n_features,), optional
        What each greedy pick added, and NaN for the other columns.
    failed_fdr : array-like of shape (n_features,), optional
        Whether each column failed the false discovery rate.
    pvalues : array-like of shape (n_features,), optional
        P-values, listed on the right.
    barred : array-like of shape (n_features,), optional
        Whether each column ranks last whatever its score, as an ID does. Those have
        no bar.
    notes : sequence of str, optional
        A few words on each column, listed on the right.
    threshold : float, optional
        The score or gain that a column had to exceed.
    is_adjusted : bool, default=False
        Whether the gains are those over confounders, and not of greedy picks.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the plot.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    SelectionPathDisplay : What the picks of the joint criterion explain together.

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
        gains: ArrayLike | None = None,
        failed_fdr: ArrayLike | None = None,
        pvalues: ArrayLike | None = None,
        barred: ArrayLike | None = None,
        notes: Sequence[str] | None = None,
        threshold: float | None = None,
        is_adjusted: bool = False,
    ) -> None:
        self.names = list(names)
        self.lower = np.asarray(lower)
        self.upper = np.asarray(upper)
        self.chance = np.asarray(chance)
        self.verdicts = np.asarray(verdicts)
        self.scores = np.asarray(scores)
        self.selected = np.asarray(selected, dtype=bool)
        self.credible, self.gains, self.pvalues = (
            None if each is None else np.asarray(each, dtype=float)
            for each in (credible, gains, pvalues)
        )
        self.failed_fdr, self.barred = (
            np.zeros(len(self.names), bool) if each is None else np.asarray(each, bool)
            for each in (failed_fdr, barred)
        )
        self.notes = [""] * len(self.names) if notes is None else list(notes)
        self.threshold = threshold
        self.is_adjusted = is_adjusted

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A display that release 0.1.0 stored lacks the later arguments.
        known = inspect.signature(MutualInfoDisplay).parameters
        defaults = MutualInfoDisplay(**{k: state[k] for k in known if k in state})
        vars(self).update(vars(defaults) | state)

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
        feature_groups = estimator._feature_groups
        result = estimator._result
        order = np.argsort(estimator.ranking_[feature_groups.first_columns])
        columns = feature_groups.first_columns[order]
        names = feature_groups.name_variables(estimator._shown_labels())
        is_greedy = result.redundant_with is not None
        is_adjusted = result.confounders is not None and not is_greedy
        # A pick's test is within the levels of those before it, unlike `pvalues_`.
        has_pvalues = estimator.fdr is not None and not is_greedy
        display = cls(
            names=[names[j] for j in order],
            lower=estimator.lower_[columns],
            upper=estimator.upper_[columns],
            chance=estimator.chance_[columns],
            scores=estimator.scores_[columns],
            verdicts=estimator.verdict_[columns],
            selected=result.support[columns],
            credible=None if result.credible is None else result.credible[:, columns],
            gains=estimator.gains_[columns] if is_greedy or is_adjusted else None,
            failed_fdr=result.failed_fdr[columns],
            pvalues=estimator.pvalues_[columns] if has_pvalues else None,
            barred=find_excluded(estimator._scored, estimator.adjust_for_chance)[order],
            notes=_notes(estimator, names)[order].tolist(),
            threshold=result.threshold,
            is_adjusted=is_adjusted,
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
        names = shorten_all(self.names[: len(rows)], _NAME_LENGTH)
        lists = self._lists(rows)
        widths = [max(widths_of(texts, "small")) + _SPACING for texts in lists]
        width = 4.8 + 1.15 * max(widths_of(names)) + sum(widths)
        self.ax_ = ax = axes_or_new(ax, width, 1.5 + ROW * len(rows))
        self.figure_ = ax.figure
        drawn = rows[~self.barred[rows]]
        draw = self._draw_scores if self.gains is None else self._draw_gains
        handles = draw(drawn) + self._draw_chance(drawn) + self._draw_cut(len(rows))
        self._label(names)
        self._write_lists(lists, widths)
        add_legend(
            ax,
            [(handle, handle.get_label()) for handle in handles],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=len(handles) if len(handles) <= 5 else 4,
            borderaxespad=0,
            columnspacing=1,
            handletextpad=0.4,
            handlelength=1.6,
        )
        return self

    @property
    def _baselines(self) -> Floats:
        """What was taken off each lower limit to give the score."""
        return (self.lower if self.credible is None else self.credible[0]) - self.scores

    def _by_style(self, rows: Indices) -> dict[str, Indices]:
        styles = np.where(self.failed_fdr, "fails fdr", self.verdicts)[rows]
        return {style: rows[styles == style] for style in _STYLES if style in styles}

    def _draw_scores(self, rows: Indices) -> list[Any]:
        handles = []
        for style, own in self._by_style(rows).items():
            colour, marker = _STYLES[style]
            self.ax_.barh(own, self.scores[own], 0.7, color=colour, alpha=0.25, lw=0)
            handles += self._draw_intervals(own, colour, marker, label=style)
        if self.credible is not None:
            line = matplotlib("lines").Line2D
            handles.append(line([], [], color=GREY, linewidth=1, label="credible"))
        return handles

    def _draw_gains(self, rows: Indices) -> list[Any]:
        assert self.gains is not None
        handles = []
        picks = rows[np.isfinite(self.gains[rows])]
        for style, own in self._by_style(picks).items():
            colour = _STYLES[style][0]
            label = f"gain: {style}"
            handles.append(
                self.ax_.barh(own, self.gains[own], 0.7, color=colour, label=label)
            )
        failed = self.failed_fdr[rows]
        if not failed.all():
            own = rows[~failed]
            handles += self._draw_intervals(own, "0.3", "o", "score alone", mfc="w")
        if failed.any():
            style = "fails fdr"
            handles += self._draw_intervals(rows[failed], *_STYLES[style], style)
        return handles

    def _draw_intervals(
        self, rows: Indices, colour: str, marker: str, label: str, **style: Any
    ) -> list[Any]:
        ax = self.ax_
        baselines = self._baselines[rows]
        if self.credible is not None:
            ax.hlines(rows, *(self.credible[:, rows] - baselines), colour, linewidth=1)
        ends = self.lower[rows] - baselines, self.upper[rows] - baselines
        ax.hlines(rows, *ends, colour, linewidth=3.5)
        # The marker keeps an interval visible when many rows have made it a point.
        style |= {"color": colour, "ms": 6, "label": label}
        return list(ax.plot(self.scores[rows], rows, marker, **style))

    def _draw_chance(self, rows: Indices) -> list[Any]:
        """Draw the zero, and the chance levels unless they all lie on it."""
        self.ax_.axvline(0, color="k", lw=0.8, zorder=1.5)
        if self._is_net_of_chance():
            return []
        levels = (self.chance - self._baselines)[rows]
        return list(self.ax_.plot(levels, rows, "k|", ms=11, mew=1.5, label="chance"))

    def _is_net_of_chance(self) -> bool:
        return bool(np.allclose(self.chance, self._baselines, rtol=1e-6, atol=1e-12))

    def _draw_cut(self, n_rows: int) -> list[Any]:
        """Draw a line below the selected columns, but for those kept further down."""
        ax = self.ax_
        handles = []
        n_leading = np.append(self.selected | self.failed_fdr, False).argmin()
        cut = np.flatnonzero(self.selected[:n_leading]).max(initial=-1) + 1
        if cut <= n_rows and cut < len(self.names):
            handles.append(ax.axhline(cut - 0.5, color="k", ls="--", lw=1, label="cut"))
        if self.threshold:
            style = {"color": "k", "ls": ":", "lw": 1.2, "label": "threshold"}
            handles.append(ax.axvline(self.threshold, **style))
        return handles

    def _label(self, names: list[str]) -> None:
        ax = self.ax_
        n_rows = len(names)
        ax.set_yticks(range(n_rows), names, **PLAIN_TEXT)
        for label, selected in zip(ax.get_yticklabels(), self.selected, strict=False):
            label.set_fontweight("bold" if selected else "normal")
        title = "Mutual information" + " above chance" * self._is_net_of_chance()
        title += " (nats)"
        if self.gains is not None:
            title += ", by adjusted gain" if self.is_adjusted else ", in order of picks"
        if n_rows < len(self.names):
            title += (
                f"\nthe best {n_rows} of {len(self.names):,}; "
                f"{self.selected.sum():,} selected"
            )
        ax.set(xlabel=title, ylim=(n_rows - 0.3, -0.7))
        ax.use_sticky_edges = False  # a marker at zero needs room on both sides
        ax.margins(x=0.025)
        ax.locator_params(axis="x", nbins=6)
        ax.grid(axis="y", color="0.93")
        ax.tick_params(axis="y", length=0)
        ax.set_axisbelow(True)
        ax.spines[["top", "right", "left"]].set_visible(False)

    def _lists(self, rows: Indices) -> list[list[str]]:
        """Return the lists on the right, each with its heading first."""
        scores = np.where(self.barred, np.nan, self.scores)[rows]
        lists = [["score", *_with_same_decimals(scores, scores)]]
        if self.gains is not None:
            lists.insert(0, ["gain", *_with_same_decimals(self.gains[rows], scores)])
        if self.pvalues is not None:
            pvalues = np.where(self.barred, np.nan, self.pvalues)[rows]
            lists.append(["p-value", *map(write_pvalue, pvalues)])
        notes = [note and shorten(note, 48) for note in self.notes[: len(rows)]]
        return [*lists, ["", *notes]]

    def _write_lists(self, lists: list[list[str]], widths: list[float]) -> None:
        """Set numbers flush right, and the notes after them flush left."""
        ends = 72 * np.cumsum(widths)
        ends[-1] = ends[-2] + 72 * _SPACING
        place = self.ax_.get_yaxis_transform()
        for texts, end in zip(lists, ends, strict=True):
            style = {"size": "small", "va": "center", "annotation_clip": False}
            style |= {"ha": "left" if texts is lists[-1] else "right", **PLAIN_TEXT}
            for row, text in enumerate(texts, -1):
                if text:
                    at = (1, row), (end, 0), place, "offset points"
                    self.ax_.annotate(text, *at, **style)


def _notes(selector: RobustMISelector, names: Sequence[Any]) -> NDArray[np.object_]:
    """Say of each variable what explains its place, if its bar does not."""
    feature_groups = selector._feature_groups
    scored = selector._scored
    notes = np.full(len(names), "", object)
    firsts = feature_groups.first_columns
    for variable, members in feature_groups.joint.items():
        notes[variable] = f"{members.stop - members.start:,} columns"
    readings = read_as(scored.levels, scored.is_id)
    for reading, note in {"id": "ID", "constant": "constant", "empty": "empty"}.items():
        notes[readings == reading] = note
    if (picks := selector._result.redundant_with) is not None:
        for variable in np.flatnonzero(picks[firsts] >= 0).tolist():
            pick = names[picks[firsts[variable]]]
            notes[variable] = f"redundant with {shorten(pick, 24)}"
        is_kept = np.isnan(selector.gains_) & (selector.verdict_ == "in")
        notes[is_kept[firsts]] = "kept"
    if (confounders := selector._result.confounders) is not None:
        notes[confounders[firsts]] = "confounder"
    return notes


def _with_same_decimals(values: Floats, scale: Floats) -> list[str]:
    """Write values so that the largest of the scale would show three digits."""
    largest = np.abs(scale[np.isfinite(scale)]).max(initial=0) or 1
    decimals = int(np.clip(2 - np.floor(np.log10(largest)), 3, 8))
    texts = ("" if np.isnan(value) else f"{value:z.{decimals}f}" for value in values)
    return [text.replace("-", "\N{MINUS SIGN}") for text in texts]
