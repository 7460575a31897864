"""Put variables in order, each on its own, and say which pass the cut."""

from dataclasses import dataclass

import numpy as np

from .._checks import Floats, Indices, Mask
from .._columns.levels import offsets_of
from .._intervals.evidence import Evidence
from .._significance.multiple import benjamini_hochberg
from .cut import Cut, Verdicts
from .scored import ScoredTables


@dataclass(frozen=True)
class Ranking:
    """The variables from best to worst, and a value for each in the other fields."""

    order: Indices
    verdicts: Verdicts
    passed: Mask  # the whole cut
    failed: Mask  # the false discovery rate
    gains: Floats
    redundant_with: Indices | None = None  # only after greedy picks; -1 for none

    @property
    def places(self) -> Indices:
        """The place of each variable, from 1."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(1, len(places) + 1)
        return places


def rank_alone(
    scored: ScoredTables, evidence: Evidence, adjusted: bool, cut: Cut
) -> Ranking:
    """Rank by score, with barred variables last and constants last of all."""
    scores, barred = evidence.low_score, find_barred(scored, adjusted)
    tiers, size = barred.astype(np.int64) + scored.levels.is_constant, len(scores)
    # With the position in the key, the sorts need not be stable, which is far faster.
    order = (-scores).argsort()
    falling = scores[order]
    ranks = offsets_of(falling[1:] != falling[:-1])
    order = np.sort((tiers[order] * size + ranks) * size + order) % size
    failed = _fail_fdr(scored, cut)
    verdicts = cut.judge(scores, evidence.high_score, barred | failed)
    passed = cut.apply(order[~failed[order]], verdicts)
    return Ranking(order, verdicts, passed, failed, np.full(size, np.nan))


def find_barred(scored: ScoredTables, adjusted: bool) -> Mask:
    """Tell which variables rank last, whatever their scores."""
    return (scored.is_id | scored.levels.is_constant) & adjusted


def _fail_fdr(scored: ScoredTables, cut: Cut) -> Mask:
    if cut.fdr is None:
        return np.zeros(len(scored.is_id), bool)
    tested = ~(scored.is_id | scored.levels.is_constant)
    tested[cut.keep] = False
    failed = ~benjamini_hochberg(scored.pvalues, tested, cut.fdr)
    failed[cut.keep] = False
    return failed
