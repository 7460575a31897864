"""Pick variables one by one, by what each adds to those before it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from .._checks import Floats, Indices, Mask
from .._columns.levels import Levels
from .._counts.counts import Counts
from .._counts.source import Source
from .._intervals.evidence import Evidence
from .._intervals.scorer import Scorer
from .._reading.choose import Choice, combine_cuts, plug_in_scores
from .._significance.effective import Scales
from .._tables.names import Titles
from .._workers import Workers
from .criteria import CRITERIA, Criterion
from .cut import Cut
from .eligibility import Eligibility
from .ranking import Ranking, find_barred
from .scored import ScoredTables
from .triples import Triples

# A score counts as a variable's own from this many standard deviations of noise on.
_CLEARLY = 2


class GreedySearch:
    """The rows behind some counts, ready to be counted again for each pick."""

    def __init__(
        self,
        criterion: str,
        source: Source,
        counts: Counts,
        choices: list[Choice],
        titles: Titles,
        workers: Workers,
    ) -> None:
        self._criterion, self._source, self._counts = criterion, source, counts
        self._choices, self._titles, self._workers = choices, titles, workers

    def rank(
        self,
        alone: Ranking,
        scored: ScoredTables,
        evidence: Evidence,
        scorer: Scorer,
        cut: Cut,
    ) -> Ranking:
        """Put the picks first. The others keep their order, but copies go back."""
        levels = scored.levels
        unusable = find_barred(scored, scorer.adjust_for_chance) | levels.is_constant
        unusable |= levels.is_uncounted
        coarse = self._cuts([each.coarse_cuts for each in self._choices], scored)
        triples = self._encode(self._counts.levels.merge(coarse), unusable)
        criterion = CRITERIA[self._criterion](triples, scorer, evidence.low_score)
        tests = self._eligibility(triples, coarse, scored, unusable, cut)
        picks, n_passed = _pick(
            _best_variables(criterion, tests, cut.keep, unusable), cut, self._workers
        )
        first, gains = (
            np.array([*cut.keep, *picks], np.intp),
            np.full(len(levels), np.nan),
        )
        gains[list(picks)] = list(picks.values())
        rest = alone.order[~np.isin(alone.order, first)]
        tiers = np.where(unusable, 2, criterion.is_copy)[rest]
        order = np.concatenate([first, rest[np.argsort(tiers, kind="stable")]])
        failed = np.zeros(len(order), bool) if tests is None else tests.failed
        return replace(
            alone,
            order=order,
            verdicts=cut.verdicts(
                gains > cut.threshold, unusable | criterion.is_copy | failed
            ),
            passed=np.isin(np.arange(len(order)), order[:n_passed]),
            failed=failed,
            gains=gains,
            redundant_with=_find_redundant(triples, first, unusable, evidence),
        )

    def _cuts(self, of_targets: list[Mask], scored: ScoredTables) -> Mask:
        return combine_cuts(of_targets, self._counts, scored.best_target)

    def _encode(self, levels: Levels, unusable: Mask) -> Triples:
        counts = self._counts
        padded = np.append(unusable, np.zeros(counts.n_targets, bool))
        rows = self._source.encode(levels.forget(padded, missing_too=True))
        return Triples(
            rows, counts.n_features, counts.size, self._titles, self._workers
        )

    def _eligibility(
        self,
        triples: Triples,
        coarse: Mask,
        scored: ScoredTables,
        unusable: Mask,
        cut: Cut,
    ) -> Eligibility | None:
        if cut.fdr is None:
            return None
        finest = self._counts.levels
        strata = self._cuts([each.strata_cuts for each in self._choices], scored)
        if (strata != coarse).any():
            triples = self._encode(finest.merge(strata), unusable)
        is_encoded = strata & ~finest.spread(
            np.append(unusable, [False] * self._counts.n_targets)
        )
        is_encoded[finest.offsets[:-1]] = True
        counts = self._counts.merge(strata).forget(unusable)
        scales = [Scales.of(counts.of_target(t)) for t in range(counts.n_targets)]
        return Eligibility(
            triples,
            coarse[is_encoded],
            scales,
            scored.n_readings,
            scored.pvalues,
            cut.fdr,
        )


def _pick(
    steps: Iterator[tuple[int, float]], cut: Cut, workers: Workers
) -> tuple[dict[int, float], int]:
    """Return the picks with their gains, and how many variables pass the cut."""
    if cut.count is not None:
        n_steps = max(cut.count, cut.min_features) - len(cut.keep)
        picks = dict(workers.progress(islice(steps, n_steps), n_steps, "Picking"))
        n_picked = len(cut.keep) + len(picks)
        return picks, cut.count if cut.fdr is None else min(cut.count, n_picked)
    picks, is_passing, n_passed = {}, True, len(cut.keep)
    for variable, gain in workers.progress(steps, None, "Picking"):
        is_passing &= gain > cut.threshold
        if not is_passing and len(cut.keep) + len(picks) >= cut.min_features:
            break
        picks[variable] = gain
        n_passed += is_passing
    return picks, n_passed


def _best_variables(
    criterion: Criterion, tests: Eligibility | None, keep: Indices, unusable: Mask
) -> Iterator[tuple[int, float]]:
    """Yield the best variable and its gain, until all that are left are of no use."""
    is_free, picked = ~unusable, keep[~unusable[keep]].tolist()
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
        is_free[best], picked = False, [best]


def _find_redundant(
    triples: Triples, picks: Indices, unusable: Mask, evidence: Evidence
) -> Indices:
    """Return the pick that shares the most with each variable that was passed over.

    Give -1 unless the variable scores on its own, and shares half that much.
    """
    found, scores = np.full(len(unusable), -1), evidence.lower - evidence.chance
    is_asked = scores > _CLEARLY * np.sqrt(evidence.chance / triples.size.effective)
    is_asked[picks], picks = False, picks[~unusable[picks]]
    columns = np.flatnonzero(is_asked & ~unusable)
    if not len(columns) or not len(picks):
        return found

    def rate(_: Indices, cubes: list[Floats], offsets: Indices) -> Floats:
        tables = (triples.in_observations(cube[:, :, 0]) for cube in cubes)
        return np.column_stack([plug_in_scores(table, offsets) for table in tables])

    shared = triples.map(rate, columns, [(pick,) for pick in picks.tolist()])
    is_explained = shared.max(axis=1) >= scores[columns] / 2
    found[columns] = np.where(is_explained, picks[shared.argmax(axis=1)], -1)
    return found
