"""The tables that a selector scores, and the evidence in them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._counting.choose_bins import BinSelection, combine_bin_starts, optimism
from .._counting.counts import Counts
from .._counting.effective import tables_to_test
from .._counting.fit import FitData
from .._counting.trends import find_declared, scales_of, trend_statistics
from .._levels.levels import Levels
from .._levels.params import BinningParams, find_ids
from .._parallel import Pool
from .._persistence import stored
from .._stats.pvalues import bonferroni, pvalues, sidak
from .._stats.scoring import Scorer, Scores
from .._stats.tables import Tables
from .._stats.trend import Scale, with_trends
from .._validation import Floats, Indices, Mask


@stored("scored")
@dataclass(frozen=True, eq=False)
class ScoredTables:
    """Each variable against each target, as the two are read."""

    by_target: list[Counts]
    best_target: Indices  # whose binning of a variable stands for all
    is_id: Mask
    # For each target, the rank statistics at the finest levels, if any column has an
    # order. Formats 0 and 1 had no trend test, and their p-values stay as they were.
    trends: list[Floats] | None = None
    ignores_missing: bool = False
    # Those of the score test, where there are confounders or groups of rows.
    adjusted_pvalues: Floats | None = None

    @classmethod
    def of(
        cls, counts: Counts, selections: list[BinSelection], params: BinningParams
    ) -> Self:
        """Apply the choice for each target to the counts at the finest levels."""
        read = [
            each.apply(counts.of_target(t), params) for t, each in enumerate(selections)
        ]
        best = np.array([each.penalised_mi for each in selections]).argmax(axis=0)
        is_id = find_ids(read[0].levels, counts.sample_size)[:-1]
        return cls(read, best, is_id)

    def with_trends(self, finest: Counts, data: FitData) -> Self:
        """Add the rank statistics, which need finer counts than those kept."""
        return replace(self, trends=_trends(finest, data, self.is_id))

    @cached_property
    def levels(self) -> Levels:
        """The levels of each variable."""
        pieces = [counts.levels[:-1] for counts in self.by_target]
        if len(pieces) == 1:
            return pieces[0]
        size = len(self.is_id)
        return Levels.join(pieces).take(self.best_target * size + np.arange(size))

    @property
    def n_candidates(self) -> Indices:
        """How many binnings of each variable, with those of its target, were tried."""
        return np.max([_n_tries(counts) for counts in self.by_target], axis=0)

    @property
    def n_own_candidates(self) -> Indices:
        """The same, without those of the target."""
        return self.by_target[0].n_candidates[:-1]

    @cached_property
    def pvalues(self) -> Floats:
        """For each variable, the p-value of being unrelated to every target."""
        if self.adjusted_pvalues is not None:
            return self.adjusted_pvalues
        tested = np.flatnonzero(~self.is_id)
        of_targets = []
        for t, counts in enumerate(self.by_target):
            own = np.ones(len(self.is_id))
            own[tested] = pvalues(tables_to_test(counts, self.ignores_missing)[tested])
            own = sidak(own, _n_tries(counts))
            of_targets.append(with_trends(own, self.trends[t]) if self.trends else own)
        return bonferroni(of_targets)

    @property
    def target_entropy(self) -> float:
        """The mean plug-in entropy of the targets."""
        weights = [np.sort(counts.levels[-1].weight) for counts in self.by_target]
        shares = [each / each.sum() for each in weights]
        return -float(np.mean([each @ np.log(each) for each in shares]))

    def score(self, scorer: Scorer, pool: Pool) -> Scores:
        """Return what the counts say of each variable, as the mean over the targets."""
        return Scores.mean([self._score(each, scorer, pool) for each in self.by_target])

    def without_ids(self) -> "ScoredTables":
        """Keep no value of an ID, which no later result needs."""
        if not self.is_id.any():
            return self
        return replace(
            self, by_target=[each.collapse(self.is_id) for each in self.by_target]
        )

    def counts_to_keep(self, finest: Counts, selections: list[BinSelection]) -> Counts:
        """Return counts for `partial_fit` to go on from, with no more detail."""
        if len(selections) == 1:
            return self.by_target[0]
        starts = combine_bin_starts([each.is_bin_start for each in selections], finest)
        return finest.merge(starts).collapse(self.is_id)

    def _score(self, counts: Counts, scorer: Scorer, pool: Pool) -> Scores:
        levels = counts.levels
        table = counts.effective().tables[0]
        tables = Tables.from_rows(table, levels.offsets[:-1])
        shares: Floats | float = 1.0
        if self.ignores_missing:
            tables, shares = _present_rows(tables, levels[:-1])
        scores = scorer.score(tables, pool, "Bounding").times(shares)
        uncounted = levels.is_uncounted[:-1]
        ceiling = np.log(table.shape[1])
        scores.upper[uncounted] = scores.credible_upper[uncounted] = ceiling
        if counts.n_candidates[:-1].max() == 1:
            return scores
        gained = optimism(table.shape[1], counts.sample_size.effective)
        chance = scores.chance + gained * (counts.n_candidates[:-1] > 1)
        return replace(
            scores, chance=chance, baseline=chance * scorer.adjust_for_chance
        )


def _n_tries(counts: Counts) -> Indices:
    return counts.n_candidates[:-1] * counts.n_candidates[-1]


def _trends(counts: Counts, data: FitData, is_id: Mask) -> list[Floats] | None:
    is_declared = find_declared(data)
    is_declared[: counts.n_features] |= is_id
    scales = scales_of(counts.levels, is_declared, counts.n_targets)
    if scales.max() < Scale.ORDINAL:
        return None
    features = scales[: counts.n_features]
    return [
        trend_statistics(counts.of_target(t), np.append(features, target))[0]
        for t, target in enumerate(scales[counts.n_features :])
    ]


def _present_rows(tables: Tables, levels: Levels) -> tuple[Tables, Floats]:
    """Return the tables without their missing values, and the share that is left."""
    missing = levels.weight[levels.offsets[1:] - 1] * levels.has_missing
    heights = np.maximum(tables.heights - levels.has_missing, 1)
    return replace(tables, heights=heights), 1 - missing / levels.sum(levels.weight)
