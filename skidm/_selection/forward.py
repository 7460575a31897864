"""Pick variables one by one, by what each adds to those before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np

from .._counting.choose_bins import BinSelection, combine_bin_starts, plug_in_scores
from .._counting.counts import Counts
from .._counting.effective import DesignEffects
from .._counting.fit import FitData
from .._levels.levels import offsets_of, ranges_at
from .._parallel import Pool
from .._stats.pvalues import benjamini_hochberg, bonferroni, conditional_pvalues, sidak
from .._stats.scoring import Scorer, Scores
from .._validation import Floats, Indices, Mask
from .criteria import CRITERIA, ConditionalCounter, Criterion
from .ranking import Cutoff, Ranking, find_excluded
from .univariate import ScoredTables

# A score counts as a variable's own from this many standard deviations of noise on.
_CLEARLY = 2


@dataclass
class ConditionalTests:
    """Tests candidates by shuffling them within the levels of each pick."""

    counter: ConditionalCounter  # at levels that are fine enough to shuffle within
    is_bin_start: (
        Mask  # which of those start a bin when their variable is the candidate
    )
    scales: list[DesignEffects | None]  # for each target
    n_candidates: Indices
    marginal: Floats  # the p-values before any pick
    fdr: float

    def __post_init__(self) -> None:
        self._waiting: list[int] = []
        self._largest: Floats | None = None
        self.failed = np.zeros(len(self.marginal), bool)

    def condition_on(self, pick: int) -> None:
        """Note that a variable is picked."""
        self._waiting.append(pick)

    def narrow(self, is_free: Mask) -> Mask:
        """Tell which of the variables that could still be picked are eligible."""
        while self._waiting:
            self._test(self._waiting.pop(), is_free)
        pvalues = self.marginal if self._largest is None else self._largest
        eligible = benjamini_hochberg(pvalues, is_free, self.fdr)
        self.failed = is_free & ~eligible
        return eligible

    def _test(self, pick: int, is_free: Mask) -> None:
        if self._largest is None:
            self._largest = np.zeros(len(is_free))
        # No threshold is above the rate itself, and the largest p-value cannot fall.
        columns = np.flatnonzero(is_free & (self._largest <= self.fdr))
        if len(columns):
            found = self.counter.map(
                partial(self._rate, pick), columns, self.counter.with_targets(pick)
            )
            found = sidak(found, self.n_candidates[columns])
            self._largest[columns] = np.maximum(self._largest[columns], found)

    def _rate(
        self, pick: int, columns: Indices, cubes: list[Floats], offsets: Indices
    ) -> Floats:
        levels = self.counter.rows.levels
        rows = ranges_at(levels.offsets, columns)[0]
        is_bin_start = self.is_bin_start[rows]
        found = []
        coarse = offsets_of(np.add.reduceat(is_bin_start, offsets[:-1], dtype=np.intp))
        for cube, scales in zip(cubes, self.scales, strict=True):
            if scales:
                both = np.outer(scales.levels[rows], scales.levels[levels.span(pick)])
                cube = cube * both[:, :, None] * scales.classes
            merged = np.add.reduceat(cube, is_bin_start.nonzero()[0])
            found.append(conditional_pvalues(merged, coarse))
        return bonferroni(found)


@dataclass(frozen=True)
class RecountedTables:
    """The rows behind the scored tables, ready to be counted again for each pick."""

    data: FitData
    finest: Counts
    selections: list[BinSelection]
    scored: ScoredTables

    @cached_property
    def is_coarse_start(self) -> Mask:
        """Which of the finest levels start a bin of a candidate."""
        return self._combine([each.is_coarse_start for each in self.selections])

    @cached_property
    def is_stratum_start(self) -> Mask:
        """Which of the finest levels start a stratum of a pick."""
        return self._combine([each.is_stratum_start for each in self.selections])

    def counter(self, is_bin_start: Mask, unusable: Mask) -> ConditionalCounter:
        """Encode the rows at these bins, with a single level for unusable variables."""
        data = self.data
        finest = self.finest
        padded = np.append(unusable, np.zeros(finest.n_targets, bool))
        levels = finest.levels.merge(is_bin_start).collapse(padded, missing_too=True)
        return ConditionalCounter(
            data.rows.encode(levels),
            finest.n_features,
            finest.sample_size,
            data.column_names,
            data.pool,
        )

    def _combine(self, of_targets: list[Mask]) -> Mask:
        return combine_bin_starts(of_targets, self.finest, self.scored.best_target)


def forward_select(
    name: str,
    tables: RecountedTables,
    scores: Scores,
    alone: Ranking,
    scorer: Scorer,
    cutoff: Cutoff,
) -> Ranking:
    """Put the picks first. The others keep their order, but copies go back."""
    levels = tables.scored.levels
    unusable = find_excluded(tables.scored, scorer.adjust_for_chance)
    unusable |= levels.is_constant | levels.is_uncounted
    counter = tables.counter(tables.is_coarse_start, unusable)
    criterion = CRITERIA[name](counter, scorer, scores.score_lower)
    tests = _conditional_tests(tables, counter, unusable, cutoff.fdr)
    steps = _best_variables(criterion, tests, cutoff.keep, unusable)
    picks, n_passed = _pick(steps, cutoff, tables.data.pool)
    first = np.array([*cutoff.keep, *picks], np.intp)
    gains = np.full(len(levels), np.nan)
    gains[list(picks)] = list(picks.values())
    rest = alone.order[~np.isin(alone.order, first)]
    tiers = np.where(unusable, 2, criterion.is_copy)[rest]
    order = np.concatenate([first, rest[np.argsort(tiers, kind="stable")]])
    failed = np.zeros(len(order), bool) if tests is None else tests.failed
    is_out = unusable | criterion.is_copy | failed
    return Ranking(
        order,
        cutoff.name_verdicts(gains > cutoff.threshold, is_out),
        np.isin(np.arange(len(order)), order[:n_passed]),
        failed,
        gains,
        _find_redundant(counter, first, unusable, scores),
    )


def _conditional_tests(
    tables: RecountedTables,
    counter: ConditionalCounter,
    unusable: Mask,
    fdr: float | None,
) -> ConditionalTests | None:
    if fdr is None:
        return None
    finest = tables.finest
    coarse = tables.is_coarse_start
    strata = tables.is_stratum_start
    if (strata != coarse).any():
        counter = tables.counter(strata, unusable)
    padded = np.append(unusable, [False] * finest.n_targets)
    is_encoded = strata & ~finest.levels.repeat_per_level(padded)
    is_encoded[finest.levels.offsets[:-1]] = True
    counts = finest.merge(strata).collapse(unusable)
    effects = [DesignEffects.of(counts.of_target(t)) for t in range(counts.n_targets)]
    scored = tables.scored
    return ConditionalTests(
        counter, coarse[is_encoded], effects, scored.n_candidates, scored.pvalues, fdr
    )


def _pick(
    steps: Iterator[tuple[int, float]], cutoff: Cutoff, pool: Pool
) -> tuple[dict[int, float], int]:
    """Return the picks with their gains, and how many variables pass the cut."""
    if cutoff.count is not None:
        n_steps = max(cutoff.count, cutoff.min_features) - len(cutoff.keep)
        picks = dict(pool.progress(islice(steps, n_steps), n_steps, "Picking"))
        n_picked = len(cutoff.keep) + len(picks)
        return picks, cutoff.count if cutoff.fdr is None else min(
            cutoff.count, n_picked
        )
    picks = {}
    is_passing = True
    n_passed = len(cutoff.keep)
    for variable, gain in pool.progress(steps, None, "Picking"):
        is_passing &= gain > cutoff.threshold
        if not is_passing and len(cutoff.keep) + len(picks) >= cutoff.min_features:
            break
        picks[variable] = gain
        n_passed += is_passing
    return picks, n_passed


def _best_variables(
    criterion: Criterion, tests: ConditionalTests | None, keep: Indices, unusable: Mask
) -> Iterator[tuple[int, float]]:
    """Yield the best variable and its gain, until all that are left are of no use."""
    is_free = ~unusable
    picked = keep[~unusable[keep]].tolist()
    is_free[keep] = False
    while True:
        for pick in picked:
            criterion.condition_on(pick)
            if tests:
                tests.condition_on(pick)
        is_open = (tests.narrow(is_free) if tests else is_free) & ~criterion.is_copy
        if not len(candidates := np.flatnonzero(is_open)):
            return
        gains = criterion.gains(candidates)
        best = int(candidates[gains.argmax()])
        if criterion.is_copy[best]:
            return
        yield best, float(gains.max())
        is_free[best] = False
        picked = [best]


def _find_redundant(
    counter: ConditionalCounter, picks: Indices, unusable: Mask, scores: Scores
) -> Indices:
    """Return the pick that shares the most with each variable that was passed over.

    Give -1 unless the variable scores on its own, and shares half that much.
    """
    found = np.full(len(unusable), -1)
    own = scores.lower - scores.chance
    is_asked = own > _CLEARLY * np.sqrt(scores.chance / counter.sample_size.effective)
    is_asked[picks] = False
    picks = picks[~unusable[picks]]
    columns = np.flatnonzero(is_asked & ~unusable)
    if not len(columns) or not len(picks):
        return found

    def rate(_: Indices, cubes: list[Floats], offsets: Indices) -> Floats:
        tables = (counter.in_observations(cube[:, :, 0]) for cube in cubes)
        return np.column_stack([plug_in_scores(table, offsets) for table in tables])

    shared = counter.map(rate, columns, [(pick,) for pick in picks.tolist()])
    is_explained = shared.max(axis=1) >= own[columns] / 2
    found[columns] = np.where(is_explained, picks[shared.argmax(axis=1)], -1)
    return found
