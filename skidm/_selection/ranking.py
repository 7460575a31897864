"""Put columns in order: each on its own, or greedily."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .._checks import Floats, Indices, Mask
from .._columns.keys import RETIRED
from .._columns.levels import Levels
from .._counts.tally import Tally
from .._intervals.evidence import Evidence, Scorer
from .._intervals.tables import Tables
from .._workers import Workers
from .criteria import Criterion
from .cut import Cut, Verdicts


@dataclass(frozen=True)
class Ranking:
    """The columns from best to worst, and one value a column in each other field."""

    order: Indices
    verdicts: Verdicts
    passed: Mask
    gains: Floats

    @property
    def places(self) -> Indices:
        """The place of each column, from 1."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(1, len(places) + 1)
        return places


def weigh_columns(tally: Tally, scorer: Scorer, workers: Workers) -> Evidence:
    """Return what the counts say of each column with y."""
    levels = tally.levels
    tables = Tables.from_strip(tally.strips[0], levels.offsets[:-1])
    evidence = scorer.weigh(tables, workers, "Bounding")
    uncounted = levels.kinds[:-1] == RETIRED
    evidence.upper[uncounted] = evidence.most[uncounted] = np.log(levels.sizes[-1])
    return evidence


def rank_alone(evidence: Evidence, levels: Levels, cut: Cut, adjusted: bool) -> Ranking:
    """Rank by score, with barred columns last and constants last of all."""
    scores, barred, size = evidence.low_score, _barred(levels, adjusted), len(levels)
    tiers = barred.astype(np.int64) + levels.is_constant
    # With the position in the key, the sorts need not be stable, which is far faster.
    ranks = np.unique(-scores, return_inverse=True)[1]
    order = np.argsort((tiers * size + ranks) * size + np.arange(size))
    verdicts = cut.judge(scores, evidence.high_score, barred)
    return Ranking(order, verdicts, cut.apply(order, verdicts), np.full(size, np.nan))


def rank_greedily(
    criterion: Criterion, alone: Indices, levels: Levels, cut: Cut
) -> Ranking:
    """Put the picks first. The others keep their order, but copies of a pick follow."""
    unusable = _barred(levels, criterion.scorer.adjust_for_chance)
    unusable |= levels.is_constant | (levels.kinds == RETIRED)
    picks, n_passed = _pick(criterion, cut, unusable)
    gains = np.full(len(levels), np.nan)
    gains[list(picks)] = list(picks.values())
    first = np.array([*cut.keep, *picks], np.intp)
    rest = alone[~np.isin(alone, first)]
    tiers = np.where(unusable, 2, criterion.is_copy)[rest]
    order = np.concatenate([first, rest[np.argsort(tiers, kind="stable")]])
    verdicts = cut.verdicts(gains > cut.threshold, unusable | criterion.is_copy)
    passed = np.isin(np.arange(len(order)), order[:n_passed])
    return Ranking(order, verdicts, passed, gains)


def _barred(levels: Levels, adjusted: bool) -> Mask:
    return (levels.is_id | levels.is_constant) & adjusted


def _pick(
    criterion: Criterion, cut: Cut, unusable: Mask
) -> tuple[dict[int, float], int]:
    """Return the picks with their gains, and how many columns pass the cut."""
    steps, progress = (
        _best_columns(criterion, cut.keep, unusable),
        criterion.workers.progress,
    )
    if cut.count is not None:
        n_steps = max(cut.count, cut.min_features) - len(cut.keep)
        return dict(progress(islice(steps, n_steps), n_steps, "Picking")), cut.count
    picks: dict[int, float] = {}
    is_passing, n_passed = True, len(cut.keep)
    for column, gain in progress(steps, None, "Picking"):
        is_passing &= gain > cut.threshold
        if not is_passing and len(cut.keep) + len(picks) >= cut.min_features:
            break
        picks[column] = gain
        n_passed += is_passing
    return picks, n_passed


def _best_columns(
    criterion: Criterion, keep: Indices, unusable: Mask
) -> Iterator[tuple[int, float]]:
    """Yield the best column and its gain, until all that are left are of no use."""
    is_free = ~unusable
    for column in keep[is_free[keep]]:
        criterion.condition_on(column)
    is_free[keep] = False
    while len(candidates := np.flatnonzero(is_free & ~criterion.is_copy)):
        gains = criterion.gains(candidates)
        column = int(candidates[gains.argmax()])
        if criterion.is_copy[column]:
            return
        yield column, float(gains.max())
        is_free[column] = False
        criterion.condition_on(column)
