"""The report as one page: the answer first, and then the evidence for it."""

import reprlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._plotting import shorten, write_pvalue
from .._stats.pvalues import benjamini_hochberg
from .._validation import Floats, Indices
from .markup import Html, bar, document, join, name, row, table, tag, track
from .page_plots import MOST_CLASSES, MOST_LEVELS, small_plot
from .profile import Profile, is_measurement, ranges_of

_MOST_RANKED = 40
_RUNNERS_UP = 3
_MOST_PLOTS = 40
_MOST_DETAILED = 100
_MOST_OPEN = 200
# The bytes that all long lists of names may take together.
_ROOM_FOR_NAMES = 900_000
_CHANCE_RATE = 0.05

_MARGINS = {
    "in": "clear of the cut",
    "undecided": "close to the cut",
    "out": "below the cut",
}
_DIRECTIONS = {
    "rising": "↗ rising",
    "falling": "↘ falling",
    "other": "up and down",
    "": "",
}
_FLAGS = {
    "leak": "Nearly gives the target away. Check that it is known before the target "
    "is, and is not worked out from it.",
    "order": "Looks like an ID or row number, yet goes with the target. The rows may "
    "have been sorted by the target or drift over time, or the number may have been "
    "given once the target was known.",
}
_READINGS = {
    "empty": "Has no values.",
    "constant": "Has the same value in every row.",
    "id": "Looks like an ID: nearly every row or group has its own value.",
}


class Page:
    """The sections on a fitted selector. A group of columns has one entry."""

    def __init__(self, selector: Any) -> None:
        self.selector = selector
        feature_groups = selector._feature_groups
        # The summary is in this order.
        columns = np.argsort(selector.ranking_, kind="stable")
        is_first = np.isin(columns, feature_groups.first_columns)
        self.columns = columns[is_first]
        self.variables = feature_groups.variable_of[self.columns]
        summary = selector.summary()[is_first]
        self.facts = {key: summary[key].to_numpy() for key in summary}
        labels = feature_groups.name_variables(selector._shown_labels())
        self.labels = labels
        self.names = [name(labels[j]) for j in self.variables.tolist()]
        self.selected = np.flatnonzero(self.facts["selected"])
        self.is_joint = "explained" in self.facts
        self.is_greedy = "redundant_with" in self.facts
        mask = selector._result.confounders
        self.confounders = np.flatnonzero([] if mask is None else mask[self.columns])
        self.room = _ROOM_FOR_NAMES

    def render(self) -> str:
        """Return the whole page."""
        targets = ", ".join(shorten(each, 40) for each in self.selector._targets[:3])
        sections = {
            "": self._answer,
            "What each pick adds" if self.is_greedy else "Ranking": self._ranking,
            "How the target goes with each selected column": self._plots,
            "Flags and warnings": self._cautions,
            "Why the other columns were left out": self._left_out,
            "The numbers behind it": self._numbers,
            "Settings": self._settings,
        }
        written = []
        for title, write in sections.items():
            if parts := list(write()):
                heading = [tag("h2", title)] if title else []
                written.append(tag("section", join([*heading, *parts], "\n")))
        return document(f"Columns selected for {targets}", written)

    @cached_property
    def shares(self) -> Floats:
        """What each entry tells of y, as far as it decided the ranking."""
        if self.is_joint:
            return np.asarray(self.facts["explained"])
        if "gain" in self.facts:
            entropy = self.selector._scored.target_entropy
            return np.asarray(self.facts["gain"] / (entropy or np.inf))
        return self._own_shares

    @property
    def _own_shares(self) -> Floats:
        return np.where(self.facts["read_as"] == "id", np.nan, self.facts["share"])

    @cached_property
    def target(self) -> Html:
        """The name of y."""
        return _in_words([name(each) for each in self.selector._targets])

    def _answer(self) -> Iterator[Html]:
        size = self.selector._scored.by_target[0].sample_size
        about = f"Feature selection on {size.n_rows:,.0f} rows"
        if n_groups := self.selector._result.n_groups:
            about += f" in {_count(n_groups, 'group')}"
        if size.effective != size.n_rows:
            about += f", whose weights count as {size.effective:,.0f}"
        yield tag("p", about, kind="quiet")
        yield tag("h1", *self._which(), *self._how_much())
        if len(flagged := np.flatnonzero(self.facts["flag"] != "")):
            yield tag(
                "p",
                "Check before you rely on this: ",
                self._some(flagged),
                " may give the target away. See the flags below.",
                kind="alert",
            )
        if len(doubtful := self._could_be_chance()):
            text = " could be here by chance alone, given how many columns were tried."
            yield tag("p", self._some(doubtful), text, kind="alert")
        if n_warnings := len(self.selector._found().warnings):
            text = f"The fit gave {_count(n_warnings, 'warning')}, listed below."
            yield tag("p", text, kind="alert")
        yield tag(
            "p",
            "This page holds labels and counts from the data. Share it only with those "
            "who may see them. It shows what goes together, not what causes what.",
            kind="quiet",
        )

    def _which(self) -> list[Any]:
        support = self.selector._result.support
        total = _count(len(support), "column")
        if not support.any():
            return [f"Of {total}, none was selected for ", self.target, "."]
        verb = "was" if support.sum() == 1 else "were"
        opening = f"{support.sum():,} of {total} {verb} selected for "
        return [opening, self.target, ": ", self._some(self.selected), ". "]

    def _how_much(self) -> list[Any]:
        is_alone = self.is_greedy and not self.is_joint
        shares = self._own_shares if is_alone else self.shares
        known = self.selected[np.isfinite(shares[self.selected])]
        if not len(known):
            return []
        best = known[-1] if self.is_joint else known[shares[known].argmax()]
        is_single = len(self.selected) == 1
        if shares[best] <= 0:
            return ["There is no sign of a link beyond chance."]
        share = _percent(shares[best])
        end = [self.target, "."]
        if len(self.confounders):
            allowing = " that is left after " if self.is_joint else ", after "
            allowing += "allowing for "
            end.insert(1, join([allowing, self._some(self.confounders)]))
        if self.is_joint:
            who = "It explains" if is_single else "Together they explain"
            return [f"{who} {share} of the variance in ", *end]
        subject = ["It"] if is_single else ["The strongest, ", self.names[best], ","]
        return [*subject, f" removes {share} of the uncertainty about ", *end]

    def _could_be_chance(self) -> Indices:
        """Return selected entries with weak p-values, unless picks need none alone."""
        if self.is_greedy or self.selector.fdr is not None:
            return self.selected[:0]
        is_tested = ~np.isin(self.facts["read_as"], list(_READINGS))
        passes = benjamini_hochberg(self.facts["pvalue"], is_tested, _CHANCE_RATE)
        is_doubtful = is_tested & ~passes & ~np.isin(self.variables, list(self._kept))
        return self.selected[is_doubtful[self.selected]]

    def _ranking(self) -> Iterator[Html]:
        is_rated = np.isfinite(self.shares) & ~self.facts["selected"]
        shown = np.sort(
            np.append(self.selected, np.flatnonzero(is_rated)[:_RUNNERS_UP])
        )
        shown = shown[:_MOST_RANKED]
        if not len(shown):
            return
        heading, meaning = self._meaning_of_shares()
        yield tag("p", meaning)
        headings = ["Column", heading, "", "Direction", "Margin"]
        yield table(headings, self._ranking_rows(shown), "ranking")
        if len(more := np.setdiff1d(self.selected, shown)):
            yield tag("p", f"{len(more):,} more were selected, from best to worst:")
            yield self._all(more)
        yield tag(
            "p",
            "The direction says how the target moves as the column rises. The margin "
            "says whether other starting assumptions could move a column across the "
            "cut. It is no significance test: noise can be clear of the cut.",
            kind="quiet",
        )

    def _meaning_of_shares(self) -> tuple[str, str]:
        if self.is_joint:
            return "Explained so far", (
                "Each bar is the share of the target's variance that a column explains "
                "together with those above it. Its dark part is what the column adds."
            )
        if self.is_greedy:
            return "Gain, as a share", (
                "Each bar is the share of the uncertainty about the target that a "
                "column removes, allowing for its overlap with each earlier pick. The "
                "shares do not add up to a total."
            )
        how = "beyond the confounders" if len(self.confounders) else "on its own"
        return "Share of the uncertainty", (
            "Each bar is the share of the uncertainty about the target that a column "
            f"removes {how}. Columns overlap, so the shares do not add up to a total."
        )

    def _ranking_rows(self, shown: Indices) -> Iterator[Html]:
        facts = self.facts
        shares = np.nan_to_num(self.shares)
        end = max(shares[shown].max(), 1e-9)
        before = 0.0
        for k in shown.tolist():
            reached = min(before, shares[k]) / end
            bars = track(bar(0, reached, "pale"), bar(reached, shares[k] / end))
            before = max(before, shares[k]) * self.is_joint
            is_selected = facts["selected"][k]
            is_cut = not is_selected and k == self.selected.max(initial=-1) + 1
            yield row(
                self._title(k),
                bars,
                _percent(self.shares[k]),
                _DIRECTIONS[facts["direction"][k]],
                self._margin(k),
                kind="" if is_selected else "out" + " cut" * bool(is_cut),
                numbers=[2],
            )

    def _margin(self, k: int) -> str:
        if not self.facts["selected"][k]:
            return "not selected"
        if self.variables[k] in self._kept:
            return "kept on request"
        return _MARGINS[self.facts["verdict"][k]]

    @cached_property
    def _kept(self) -> set[int]:
        return set(self.selector._kept_variables().tolist())

    def _title(self, k: int) -> Html:
        parts = [self.names[k]]
        if members := self.selector._feature_groups.joint.get(self.variables[k]):
            parts.append(tag("small", f" ({members.stop - members.start:,} columns)"))
        if flag := self.facts["flag"][k]:
            parts.append(tag("span", flag, kind="flag"))
        return join(parts)

    def _plots(self) -> Iterator[Html]:
        scored = self.selector._scored
        drawn = self.selected[~scored.is_id[self.variables[self.selected]]]
        pairs = [
            (k, t) for k in drawn[:_MOST_PLOTS] for t in range(len(scored.by_target))
        ]
        if not pairs:
            return
        if (n_plots := len(drawn) * len(scored.by_target)) > _MOST_PLOTS:
            yield tag("p", f"These are the first {_MOST_PLOTS} of {n_plots:,} plots.")
        if len(self.confounders):
            yield tag(
                "p", "The plots and directions make no allowance for confounders."
            )
        plots = (self._plot(*each) for each in pairs[:_MOST_PLOTS])
        yield tag("div", join(plots, "\n"), kind="cards")

    def _plot(self, k: int, target: int) -> Html:
        selector = self.selector
        variable = int(self.variables[k])
        levels = selector._scored.by_target[target].levels
        have_order = selector._have_order(target)
        is_numeric = have_order[-1] and is_measurement(levels[-1])
        ranges = ranges_of(levels[-1]) if is_numeric else None
        has_order = bool(have_order[variable])
        has_bins = bool(levels.binned[-1]) and not is_numeric
        profile = Profile.of(
            selector._table(variable, target, (has_order, has_bins)),
            keeps_order=has_order,
            max_levels=MOST_LEVELS + 2 * has_order,
            max_classes=MOST_CLASSES,
            ranges=ranges,
        )
        return small_plot(self._title(k), selector._targets[target], profile, ranges)

    def _cautions(self) -> Iterator[Html]:
        rows = [
            row(self._all(flagged), join([tag("span", flag, kind="flag"), meaning]))
            for flag, meaning in _FLAGS.items()
            if len(flagged := np.flatnonzero(self.facts["flag"] == flag))
        ]
        if rows:
            yield table(["Columns", "Flag"], rows, "flags")
        else:
            yield tag("p", "No column is flagged. That does not rule out a leak.")
        warnings = self.selector._found().warnings
        if not hasattr(self.selector, "_findings"):
            yield tag(
                "p",
                "An earlier release of skidm made this fit. It kept no warnings, and "
                "did not check the order of IDs.",
            )
        elif not warnings:
            batch = "last batch" if self.selector._stream.is_detailed else "fit"
            yield tag("p", f"The {batch} gave no warnings.")
        else:
            items = (tag("li", shorten(each, 1000)) for each in warnings[:_MOST_RANKED])
            yield tag("ul", *items)
            if len(warnings) > _MOST_RANKED:
                yield tag("p", f"{len(warnings) - _MOST_RANKED:,} more are not shown.")

    def _left_out(self) -> Iterator[Html]:
        by_reason: dict[Html, list[int]] = {}
        for k in np.flatnonzero(~self.facts["selected"]).tolist():
            by_reason.setdefault(self._reason(k), []).append(k)
        if by_reason:
            rows = (row(why, self._all(own)) for why, own in by_reason.items())
            yield table(["Reason", "Columns, from best to worst"], rows, "pairs")

    def _reason(self, k: int) -> Html:
        facts = self.facts
        result = self.selector._result
        column = self.columns[k]
        if k in self.confounders:
            return Html("Is a confounder, for which the others were adjusted.")
        if facts["read_as"][k] in _READINGS:
            return Html(_READINGS[facts["read_as"][k]])
        if self.is_greedy and np.isfinite(facts["gain"][k]):
            return Html("Adds a little, but was picked after the cut.")
        if self.is_greedy and (pick := result.redundant_with[column]) >= 0:
            return join(["Largely repeats ", name(self.labels[pick]), "."])
        if result.failed_fdr[column]:
            return Html("Could be chance, given how many columns were tested.")
        if self.is_greedy:
            return Html("Adds too little to the selected columns.")
        if facts["gain" if "gain" in facts else "score"][k] <= 0:
            beyond = " beyond the confounders" * bool(len(self.confounders))
            return Html(f"Tells no more than chance would{beyond}.")
        if facts["verdict"][k] == "undecided" and self.selector.rule == "certain":
            return Html("Is too close to the cut.")
        if result.threshold is None:
            return Html("Tells less than the selected columns.")
        return Html("Tells less than the threshold asks for.")

    def _numbers(self) -> Iterator[Html]:
        facts = self.facts
        shown = range(min(len(self.names), _MOST_DETAILED))
        yield tag(
            "p",
            "For the analyst. Information is in nats. Lower and upper bound a column's "
            "own information on the target over all priors, and chance is what a "
            "shuffled column would get. The share is the score over the target's "
            "entropy. Bins keep it below 100% even for a copy of a numeric target.",
            kind="quiet",
        )
        keys = [
            key for key in ("gain", "score", "lower", "upper", "chance") if key in facts
        ]
        numbers = range(1, len(keys) + 3)
        rows = (
            row(
                self._title(k),
                _percent(facts["share"][k]),
                *(f"{facts[key][k]:z.4f}".replace("nan", "") for key in keys),
                write_pvalue(facts["pvalue"][k]),
                self._reading(k),
                numbers=numbers,
            )
            for k in shown
        )
        headings = ["Column", "Share", *map(str.capitalize, keys), "p-value", "Read as"]
        yield tag("div", table(headings, rows, numbers=numbers), kind="wide")
        if len(shown) < len(self.names):
            text = f"These are the best {len(shown)}. The selector's summary() has all."
            yield tag("p", text, kind="quiet")

    def _reading(self, k: int) -> str:
        if self.variables[k] in self.selector._feature_groups.joint:
            return "a group"
        reading = self.facts["read_as"][k]
        if reading in ("bins", "categories"):
            reading = f"{self.facts['n_levels'][k]:,} {reading}"
        return "; ".join(filter(None, [reading, self.facts["note"][k][:300]]))

    def _settings(self) -> Iterator[Html]:
        from .. import __version__

        brief = reprlib.Repr()
        brief.maxlevel = 2
        defaults = self.selector._default_parameters()
        changed: list[str] = []
        others: list[str] = []
        for key, value in self.selector.get_params(deep=False).items():
            text = brief.repr(value)
            is_default = key in defaults and text == brief.repr(defaults[key])
            (others if is_default else changed).append(f"{key}={shorten(text, 400)}")
        yield tag("p", "Chosen: ", tag("code", ", ".join(changed) or "nothing"))
        yield tag("p", "Defaults: ", tag("code", ", ".join(others)), kind="quiet")
        yield tag("p", f"Written by skidm {__version__}.", kind="quiet")

    def _some(self, entries: Indices) -> Html:
        """Name a few entries within a sentence."""
        return _in_words([self.names[k] for k in entries.tolist()])

    def _all(self, entries: Sequence[int] | Indices) -> Html:
        """List entries, as far as the page has room. A long list is folded."""
        names: list[Html] = []
        for k in entries:
            self.room -= len(self.names[k].encode()) + 2
            if self.room < 0 and len(names) >= 3:
                break
            names.append(self.names[k])
        listed = join(names, ", ")
        if n_more := len(entries) - len(names):
            listed = join([listed, f" and {n_more:,} more, which summary() lists"])
        if len(names) <= _MOST_OPEN:
            return tag("div", listed)
        return tag("details", tag("summary", _count(len(entries), "column")), listed)


def _in_words(names: list[Html]) -> Html:
    if len(names) > 6:
        names = [*names[:5], Html(f"{len(names) - 5:,} more")]
    return join([join(names[:-1], ", "), names[-1]], " and ") if names[1:] else names[0]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _percent(share: float) -> str:
    """Write a share. One below zero means no more than chance."""
    if np.isnan(share):
        return ""
    if 0 < share < 0.0005:
        return "< 0.1%"
    return f"{max(share, 0):.{int(0 < share < 0.0995 or share > 0.995)}%}"
