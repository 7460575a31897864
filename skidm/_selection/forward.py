"""Pick variables one by one, by what each adds to those before it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from .._counting.choose_bins import BinSelection, combine_bin_starts, plug_in_scores
from .._counting.counts import Counts
from .._counting.effective import DesignEffects
from .._counting.fit import FitData
from .._levels.levels import offsets_of, ranges_at
from .._parallel import Pool
from .._stats.kernels.intervals import conditional_bounds
from .._stats.pvalues import benjamini_hochberg, bonferroni, conditional_pvalues, sidak
from .._stats.scoring import Scorer, Scores
from .._stats.strata import Strata
from .._validation import Floats, Indices, Mask
from .conditional_counts import ConditionalCounter
from .criteria import CRITERIA, Criterion
from .ranking import Cutoff, Ranking, find_excluded
from .univariate import ScoredTables

# A score counts as a variable's own from this many standard deviations of noise on.
_CLEARLY = 2


@dataclass
class ConditionalTests:
    """Tests candidates by shuffling them within the levels of each pick."""

    counter: ConditionalCounter  # at levels that are fine enough to shuffle within
    is_bin_start: Mask  # among those, when their variable is the candidate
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
                partial(self._rate, pick),
                partial(self._rate_strata, pick),
                columns,
                self.counter.with_targets(pick),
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

    def _rate_strata(self, pick: int, column: int, tables: list[Strata]) -> float:
        levels = self.counter.rows.levels
        bins = np.cumsum(self.is_bin_start[levels.span(column)]) - 1
        found = []
        for table, scales in zip(tables, self.scales, strict=True):
            strata = self.counter.present(table, column, pick)[0]
            if scales:
                both = scales.levels[levels.offsets[column] + strata.x]
                both = both * scales.levels[levels.offsets[pick] + strata.w]
                factors = (
                    both[:, None] * scales.classes / self.counter.sample_size.scale
                )
                strata = replace(strata, counts=strata.counts * factors)
            found.append(np.array([strata.merged(bins).pvalue()]))
        return float(bonferroni(found)[0])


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
            self.scored.ignores_missing,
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
    """Return the pick that leaves each variable that was passed over the least.

    Give -1 unless the variable scores on its own, and keeps less than half of that.
    """
    found = np.full(len(unusable), -1)
    own = scores.lower - scores.chance
    is_asked = own > _CLEARLY * np.sqrt(scores.chance / counter.sample_size.effective)
    is_asked[picks] = False
    picks = picks[~unusable[picks]]
    columns = np.flatnonzero(is_asked & ~unusable)
    if not len(columns) or not len(picks):
        return found

    # Each table gives what is left given the pick, the whole, and what the two share.
    def rate(_: Indices, cubes: list[Floats], offsets: Indices) -> Floats:
        found = []
        for cube in map(counter.in_observations, cubes):
            left = np.subtract(*conditional_bounds(cube, offsets, 0))
            alone, shared = (plug_in_scores(cube.sum(axis=k), offsets) for k in (1, 2))
            found.append([left, alone, shared])
        return np.transpose(found, (2, 1, 0))

    def rate_strata(column: int, tables: list[Strata]) -> Floats:
        found = []
        for table, (pick, _) in zip(tables, givens, strict=True):
            strata, share = counter.present(table, column, pick)
            left = share * np.subtract(*strata.bounds(0))
            # Tables this large lose all of a score, unless the pick nearly fixes X.
            is_fixed = len(strata.w) < 2 * len(np.unique(strata.w))
            is_dense = strata.counts.sum() > 5 * strata.counts.size
            found.append([left, own[column], own[column] * (is_fixed or is_dense)])
        return np.transpose(found)

    givens = [each for pick in picks.tolist() for each in counter.with_targets(pick)]
    rated = counter.map(rate, rate_strata, columns, givens)
    by_pick = rated.reshape(len(columns), 3, len(picks), -1).mean(axis=3)
    left, alone, shared = by_pick.swapaxes(0, 1)
    left = np.where((left < alone / 2) & (shared >= alone / 2), left, np.inf)
    found[columns] = np.where(left.min(axis=1) < np.inf, picks[left.argmin(axis=1)], -1)
    return found
