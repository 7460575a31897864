"""Select the smallest set that predicts, by the evidence of one model of all picks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from .._validation import Floats, Indices, Mask
from .additive.basis import fit_given
from .additive.model import AdditiveModel
from .additive.score_test import common_labels, score_test
from .additive.search import JointSearch, Trial
from .additive.terms import Indicators, Interaction, Lookup, Term
from .additive.variables import Response
from .adjusted import Design, find_moments, score_given
from .ranking import Cutoff, Ranking

# Up to this many variables, any evidence at all is worth a pick.
_FREE_VARIABLES = 50
# The level of the test of a pick, if the rows are in groups and there is no `fdr`.
_GROUPED_LEVEL = 0.05
_MOST_TESTED = 4
# A variable has a gain of its own to lose from this log Bayes factor on.
_CLEAR_EVIDENCE = 3


def select_jointly(design: Design, alone: Ranking, cutoff: Cutoff, s: float) -> Ranking:
    """Put the kept variables and the picks first. The others keep their order."""
    variables = design.variables
    is_usable = variables.is_usable.copy()
    is_usable[design.confounders] = False
    is_usable &= bool((response := Response.of(variables)).terms)
    kept = cutoff.keep[is_usable[cutoff.keep]]
    model = design.adjusted_model(response)
    search = JointSearch(variables, model, is_usable.copy(), alone.order)
    for j in kept.tolist():
        search.add(search.trials(np.inf, forced=j)[0])
    picker = _Picker(design, search, cutoff, int(is_usable.sum()))
    n_passed = len(kept) + picker.pick_all()
    if is_usable.any():
        search.finish()
    path = _Path.of(search, s)
    n_passed = path.cut(n_passed, len(kept), cutoff)

    size = len(is_usable)
    picks = path.variables[len(kept) :]
    first = np.concatenate([cutoff.keep, picks])
    rest = alone.order[~np.isin(alone.order, first)]
    tiers = (
        np.where(is_usable, search.is_copy, 2)
        + np.isin(range(size), design.confounders)
    )[rest]
    order = np.concatenate([first, rest[np.argsort(tiers, kind="stable")]])
    by_variable = np.full((4, size), np.nan)
    by_variable[:3, picks] = np.array([path.gains, *path.limits])[:, len(kept) :]
    by_variable[3, path.variables] = path.explained
    n_selected = len(cutoff.keep) + n_passed - len(kept)
    if cutoff.count is not None and cutoff.fdr is None and cutoff.rule == "lower":
        n_selected = cutoff.count  # also where no usable variable is left
    is_out = ~is_usable | search.is_copy | picker.failed
    return Ranking(
        order,
        cutoff.name_verdicts(by_variable[1] > cutoff.threshold, is_out),
        np.isin(np.arange(size), order[:n_selected]),
        picker.failed,
        by_variable[0],
        _find_redundant(
            search, max(n_passed, min(cutoff.min_features, len(path.gains)))
        ),
        by_variable[1:3],
        by_variable[3],
    )


@dataclass
class _Picker:
    """Adds picks to a search until the cutoff says to stop."""

    design: Design
    search: JointSearch
    cutoff: Cutoff
    n_usable: int
    failed: Mask = field(init=False)

    def __post_init__(self) -> None:
        cutoff = self.cutoff
        self.failed = np.zeros(len(self.search.is_free), bool)
        self._enough = -np.inf
        self._level = cutoff.fdr
        if cutoff.count is None:
            n = self.design.variables.sample_size.effective
            price = np.log(max(self.n_usable / _FREE_VARIABLES, 1))
            self._enough = price + n * cutoff.threshold
            if self.design.groups and cutoff.fdr is None:
                self._level = _GROUPED_LEVEL

    def pick_all(self) -> int:
        """Pick at least `min_features`, and return how many picks pass the cutoff."""
        cutoff = self.cutoff
        search = self.search
        n_kept = len(cutoff.keep)
        most = None if cutoff.count is None else cutoff.count - n_kept
        pool = self.design.variables.data.pool
        n_passed = sum(1 for _ in pool.progress(self._steps(most), most, "Picking"))
        for _ in range(cutoff.min_features - n_kept - n_passed):
            search.is_free |= self.failed
            search.is_free[[each.variable for each in search.picks]] = False
            if not search.is_free.any() or not (trials := search.trials(np.inf)):
                break
            search.add(trials[0])
        return n_passed

    def _steps(self, most: int | None) -> Iterator[None]:
        for _ in count() if most is None else range(most):
            if (trial := self._next()) is None:
                return
            self.search.add(trial)
            yield

    def _next(self) -> Trial | None:
        """Return the best variable that passes, if any does."""
        search = self.search
        has_tested_all = False
        while search.is_free.any():
            n_free = search.is_free.sum()
            trials = search.trials(self._enough)
            if not trials and search.is_free.sum() < n_free:  # all of them were copies
                continue
            trials = [each for each in trials if each.log_factor > self._enough]
            if not trials or self._level is None:
                return trials[0] if trials else None
            level = self._level * (len(search.picks) + 1) / self.n_usable
            for trial, pvalue in zip(
                trials, self._test(trials[:_MOST_TESTED]), strict=False
            ):
                if pvalue <= level:
                    return trial
                self._exclude(trial.variable)
            # Groups inflate the evidence of noise, which may crowd out a real column.
            if not self.design.groups or has_tested_all:
                return None
            self._exclude(search.is_free & (self._test_all() > level))
            has_tested_all = True
        return None

    def _exclude(self, variables: int | Mask) -> None:
        self.failed[variables] = True
        self.search.is_free[variables] = False

    def _given_picks(self, response: Response) -> AdditiveModel:
        """Project the confounders and the picks out of the response of the test."""
        picks = self.search.picks
        given = [
            each.variable for each in picks if not isinstance(each.term, Indicators)
        ]
        products = [
            each.term.alone() for each in picks if isinstance(each.term, Interaction)
        ]
        others: list[Term] = [*self.search.model.effects, *products]
        return fit_given(
            self.design.variables, response, self.design.confounders + given, others
        )

    def _test(self, trials: list[Trial]) -> Floats:
        """Test each variable's own features, and any interaction that it comes with."""
        variables = self.design.variables
        model = self._given_picks(Response.of(variables, for_test=True))
        terms = [self._main_term(each, len(model.squares)) for each in trials]
        owners = list(range(len(trials)))
        # The level is shared out among the terms as the prior is.
        priors = [self.search.main_prior(each.variable) for each in trials]
        for k, each in enumerate(trials):
            if isinstance(each.term, Interaction):
                terms.append(each.term.alone())
                owners.append(k)
                priors.append(self.search.interaction_prior)
        moments = find_moments(self.design, model, terms)
        found = score_test(variables.rows, model, terms, moments, self.design.groups)
        pvalues = np.ones(len(trials))
        np.minimum.at(pvalues, owners, found.pvalues / priors)
        return pvalues

    def _test_all(self) -> Floats:
        response = Response.of(self.design.variables, for_test=True)
        tested = np.flatnonzero(self.search.is_free)
        model = self._given_picks(response)
        return score_given(
            self.design, model, tested, response, Response([], 0)
        ).pvalues

    def _main_term(self, trial: Trial, n_responses: int) -> Term:
        term = trial.term
        if isinstance(term, Interaction) and term.main:
            term = term.main
        if isinstance(term, Indicators | Lookup) and term.size > 9:
            return common_labels(self.design.variables, trial.variable, n_responses)
        return term


@dataclass(frozen=True)
class _Path:
    """One value for each pick in turn, the kept ones included."""

    variables: Indices
    gains: Floats
    limits: Floats  # the lower ends of the gains' intervals, and the upper ones
    explained: Floats

    @classmethod
    def of(cls, search: JointSearch, s: float) -> "_Path":
        n = search.model.sample_size.effective
        gains = np.array([each.log_factor for each in search.picks]) / n
        # A gain is a mean over the rows, and the prior may put its s on any of them.
        below, above = np.reshape(search.spreads, (-1, 2)).T * (s / (n + s))
        q = max(search.model.response.n_directions, 1)
        return cls(
            np.array([each.variable for each in search.picks], np.intp),
            gains,
            np.array([gains - below, gains + above]),
            -np.expm1(-2 * np.maximum(np.cumsum(gains), 0) / q),
        )

    def cut(self, n_passed: int, n_kept: int, cutoff: Cutoff) -> int:
        """Return how many picks are left under `retain` and `rule`."""
        if cutoff.retain is not None and n_passed:
            explained = self.explained[:n_passed]
            is_enough = explained >= cutoff.retain * explained[-1]
            n_passed = max(int(is_enough.argmax()) + 1, n_kept)
        if cutoff.rule == "certain":
            is_in = self.limits[0, n_kept:n_passed] > cutoff.threshold
            n_passed = n_kept + int(np.append(is_in, False).argmin())
        return n_passed


def _find_redundant(search: JointSearch, n_selected: int) -> Indices:
    """Return the pick that took most of each other variable's evidence, or else -1."""
    found = np.full(len(search.is_free), -1)
    if not n_selected:
        return found
    picks = np.array([each.variable for each in search.picks[:n_selected]])
    history = np.maximum(search.history[: n_selected + 1], 0)
    is_taken = (history[0] > _CLEAR_EVIDENCE) & (history[-1] < history[0] / 2)
    is_taken[picks] = False
    return np.where(is_taken, picks[np.diff(history, axis=0).argmin(axis=0)], -1)
