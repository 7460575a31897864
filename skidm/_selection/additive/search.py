"""Pick the variable with the most evidence, given all earlier picks together.

One pass over the rows serves each pick. It evaluates a shortlist exactly, and screens
all variables for the next shortlist. A second pass follows only if the screen shows
that the shortlist has missed a better variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..._counting.coded_rows import Chunk, CodedBatch
from ..._validation import Floats, Indices, Mask
from .model import (
    AdditiveModel,
    Moments,
    add_arrays,
    read_moments,
    row_weights,
    sum_moments,
    weight_unit,
    weighted,
)
from .screen import Screen
from .terms import Interaction, Term, snap
from .variables import Variables

_INTERACTION_PRIOR = 0.1
_MOST_PARTNERS = 5
_DIRECTIONS = 4
# The screen tries fewer directions of a pick, and of a response with many.
_SCREENED_DIRECTIONS = 2
_SCREENED_RESPONSES = 3
# About what the directions that it leaves out cost, in nats.
_UNSCREENED_COST = 2
# The copy of a pick can gain this much, by lifting the prior on their effect.
_WEAK_EVIDENCE = 10
# The shortlist holds about this many cells, within limits on its variables.
_SHORTLIST_CELLS = 2**17
_SHORTLIST_LIMITS = 6, 64

# A variable, and 0 for its own features or else 1 more than its partner's place.
Entry = tuple[int, int]


@dataclass(frozen=True)
class Trial:
    """A variable's evidence, and the likeliest of the terms that were tried for it."""

    variable: int
    log_factor: float
    term: Term
    moments: Moments
    variance: float


@dataclass(frozen=True)
class _Pass:
    """What one pass finds: the shortlist's moments, level sums and log ratios."""

    sums: list[Floats]
    extremes: Floats  # the greatest log ratio, and the negative of the least

    def __add__(self, other: "_Pass") -> "_Pass":
        extremes = np.maximum(self.extremes, other.extremes)
        return _Pass(add_arrays(self.sums, other.sums), extremes)


@dataclass
class JointSearch:
    """A model that grows by one variable at a time."""

    variables: Variables
    model: AdditiveModel
    is_free: Mask
    first_order: Indices  # stands in for the screen before the first pass
    picks: list[Trial] = field(default_factory=list)
    # For each pick, how far its rows' log ratios reach below and above their mean.
    spreads: list[tuple[float, float]] = field(default_factory=list)
    # Each variable's log Bayes factor before each pick, and after the last.
    history: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._screen = Screen(self.variables)
        self._before: AdditiveModel | None = None
        self._partners: list[int] = []
        self._estimates = np.full((len(self.is_free), 1), -np.inf)
        self._estimates[self.first_order, 0] = -np.arange(len(self.first_order))
        self.is_copy = np.zeros(len(self.is_free), bool)
        n_cases = self.variables.sample_size.n_cases
        self._size = int(np.clip(_SHORTLIST_CELLS / n_cases, *_SHORTLIST_LIMITS))

    def trials(self, enough: float, forced: int | None = None) -> list[Trial]:
        """Return the variables that could be picked next, from the best.

        Unless the best has a log Bayes factor above `enough`, look twice.
        """
        entries = self._shortlist() if forced is None else self._all_entries(forced)
        found = self._evaluate(entries)
        if forced is not None:
            return found
        found = self._without_copies(found)
        best = found[0].log_factor if found else -np.inf
        fresh = self._shortlist()
        missed = [self._estimate(*each) for each in set(fresh) - set(entries)]
        if missed and (max(missed) > best or best <= enough):
            kept = [each for each in entries if found and each[0] == found[0].variable]
            found = self._without_copies(self._evaluate(sorted({*fresh, *kept})))
        return found

    def add(self, trial: Trial) -> None:
        """Put a variable into the model."""
        n_levels = self.variables.levels.sizes[trial.variable]
        self._before = self.model
        self.model = self.model.with_term(
            trial.term, trial.moments, trial.variance, n_levels
        )
        self.picks.append(trial)
        self.is_free[trial.variable] = False
        can_interact = self._directions(trial.variable, _DIRECTIONS) is not None
        if can_interact and len(self.picks) <= _MOST_PARTNERS:
            self._partners.append(trial.variable)

    def main_prior(self, j: int) -> float:
        """Return the prior probability of each way to read a variable on its own."""
        share = 1 - _INTERACTION_PRIOR * bool(self._partners)
        return share / len(self.variables.encodings(j))

    @property
    def interaction_prior(self) -> float:
        """The prior probability of a variable's interaction with each partner."""
        return _INTERACTION_PRIOR / max(len(self._partners), 1)

    def finish(self) -> None:
        """Read what is still unknown of the last pick."""
        if len(self.history) <= len(self.picks):
            self._evaluate([])

    def _directions(
        self, j: int, count: int, standardised: bool = False
    ) -> Term | None:
        return self.variables.encodings(j)[0].leading(count, standardised=standardised)

    def _all_entries(self, j: int) -> list[Entry]:
        return [(j, k) for k in range(1 + len(self._partners))]

    def _estimate(self, j: int, k: int) -> float:
        return self._estimates[j, k] if k < self._estimates.shape[1] else -np.inf

    def _shortlist(self) -> list[Entry]:
        """Return the best variables and interactions by the latest screen."""
        free = np.flatnonzero(self.is_free)
        estimates = self._estimates[free]
        mains = free[_largest(estimates[:, 0], self._size)].tolist()
        at = _largest(estimates[:, 1:].ravel(), self._size // 4)
        rows, partners = np.divmod(at, max(estimates.shape[1] - 1, 1))
        pairs = list(zip(free[rows].tolist(), (1 + partners).tolist(), strict=True))
        if len(self._partners) >= estimates.shape[1]:  # the newest is not screened yet
            pairs += [(j, len(self._partners)) for j in mains[: self._size // 8]]
        return sorted({*pairs, *((j, 0) for j in mains), *((j, 0) for j, _ in pairs)})

    def _terms(self, j: int, k: int) -> list[tuple[Term, float]]:
        """Return the terms of an entry, each with its log prior."""
        encodings = self.variables.encodings(j)
        if k == 0:
            return [(each.term, np.log(self.main_prior(j))) for each in encodings]
        own = self._directions(j, _DIRECTIONS)
        other = self._directions(self._partners[k - 1], _DIRECTIONS)
        if own is None or other is None:
            return []
        return [
            (Interaction(own, other, encodings[0].term), np.log(self.interaction_prior))
        ]

    def _evaluate(self, entries: Sequence[Entry]) -> list[Trial]:
        self.variables.prepare({j for j, _ in entries})
        listed = [(j, *each) for j, k in entries for each in self._terms(j, k)]
        terms = [term for _, term, _ in listed]
        moments = self.model.moments(terms, self._read(terms))
        logs, variances = self.model.evidence(moments)
        logs += [prior for *_, prior in listed]
        by_variable: dict[int, list[int]] = {}
        for k, (j, *_) in enumerate(listed):
            by_variable.setdefault(j, []).append(k)
        found = []
        for j, own in by_variable.items():
            best = own[logs[own].argmax()]
            total = float(np.logaddexp.reduce(logs[own]))
            found.append(Trial(j, total, terms[best], moments[best], variances[best]))
            self.history[-1][j] = max(self.history[-1][j], total)
        return sorted(found, key=lambda each: (-each.log_factor, each.variable))

    def _without_copies(self, trials: list[Trial]) -> list[Trial]:
        """Drop the leading variables that only repeat picks, for good."""
        for k, trial in enumerate(trials):
            if trial.log_factor > _WEAK_EVIDENCE or not self.model.spans(trial.moments):
                return trials[k:]
            self.is_copy[trial.variable] = True
            self.is_free[trial.variable] = False
        return []

    def _read(self, terms: list[Term]) -> list[Floats]:
        """Return the sums of some terms, and screen once for each pick."""
        rows = self.variables.rows
        if len(self.history) > len(self.picks):
            return rows.reduce(partial(read_moments, self.model, terms), add_arrays)
        found = (
            self._directions(j, _SCREENED_DIRECTIONS, True) for j in self._partners
        )
        partners = list(filter(None, found))
        read = partial(_read_pass, self.model, self._before, terms, partners)
        result = rows.reduce(read, _Pass.__add__)
        own, cross, ratios, by_level = result.sums
        self._update_estimates(by_level, partners)
        if self.picks:
            mean = ratios[0] / ratios[1]
            below = max(mean + result.extremes[1], 0)
            self.spreads.append((below, max(result.extremes[0] - mean, 0)))
        return [own, cross]

    def _update_estimates(self, by_level: Floats, partners: list[Term]) -> None:
        n_responses = len(self.model.squares)
        sizes = [term.size for term in partners]
        blocks = [n_responses] + [min(n_responses, _SCREENED_RESPONSES)] * sum(sizes)
        unit = weight_unit(self.model.sample_size)
        by_level = by_level if unit == 1 else by_level * unit
        found = self._screen.estimate(by_level, blocks, self.model.residual)
        self._estimates = found[:, :1]
        if partners:
            added = np.maximum.reduceat(
                found[:, 1:], np.cumsum([0, *sizes[:-1]]), axis=1
            )
            added += found[:, :1] + np.log(self.interaction_prior) - _UNSCREENED_COST
            self._estimates = np.hstack([self._estimates, added])
        self.history.append(found[:, 0].copy())


def _largest(values: Floats, count: int) -> Indices:
    """Return the places of the largest values, from the top. Ties go to the first."""
    least = np.partition(values, -count)[-count] if 0 < count < len(values) else -np.inf
    at = np.flatnonzero(values >= least)
    return at[np.argsort(-values[at], kind="stable")][:count]


def _read_pass(
    model: AdditiveModel,
    before: AdditiveModel | None,
    terms: list[Term],
    partners: list[Term],
    batch: CodedBatch,
) -> _Pass:
    n_responses = len(model.squares)
    n_screened = min(n_responses, _SCREENED_RESPONSES)
    width = n_responses + n_screened * sum(term.size for term in partners)
    # The histogram adds four values at a time.
    values = np.zeros((batch.n_rows, width if width < 3 else -(-width // 4) * 4))

    def read(chunk: Chunk) -> _Pass:
        weights = row_weights(chunk, model.sample_size)
        features = model.features(chunk)
        residuals = model.residuals(features)
        products = [
            (term(chunk)[:, None] * residuals[:n_screened]).reshape(-1, chunk.n_rows)
            for term in partners
        ]
        screened = snap(np.vstack([residuals, *products]), 2.0**-20)
        values[chunk.rows, :width] = weighted(screened, weights).T
        ratios = _log_ratios(model, before, features, residuals, chunk)
        totals = weighted(np.array([ratios, features[0]]), weights).sum(axis=1)
        sums = [*sum_moments(terms, features, weights, chunk), totals]
        return _Pass(sums, np.array([ratios.max(), -ratios.min()]))

    result = batch.map_reduce(read, _Pass.__add__)
    by_level = batch.codes.sum_by_level(values, batch.pool)
    return replace(result, sums=[*result.sums, by_level])


def _log_ratios(
    model: AdditiveModel,
    before: AdditiveModel | None,
    features: Floats,
    residuals: Floats,
    chunk: Chunk,
) -> Floats:
    """Return each row's log ratio for the last pick, up to a constant."""
    if before is None:
        return np.zeros(chunk.n_rows)
    response = features[len(model.gram) :]
    if len(model.effects) > len(before.effects):
        response = response + model.effects[-1](chunk)
    earlier = before.residuals(np.vstack([features[: len(before.gram)], response]))

    def surprise(fitted: AdditiveModel, errors: Floats) -> Floats:
        left = fitted.residual
        return (
            (errors**2).sum(axis=0) * left.freedom * left.n_responses / left.squares / 2
        )

    return snap(surprise(before, earlier) - surprise(model, residuals), 2.0**-20)
