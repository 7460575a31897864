"""The tables that a selector scores, and the evidence in them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._checks import Floats, Indices, Mask
from .._columns.levels import Levels
from .._counts.counts import Counts
from .._intervals.evidence import Evidence
from .._intervals.scorer import Scorer
from .._intervals.tables import Tables
from .._levels.rules import Rules, find_ids
from .._reading.choose import Choice, optimism
from .._significance.effective import target_table
from .._significance.multiple import bonferroni, sidak
from .._significance.permutation import pvalues
from .._workers import Workers


@dataclass(frozen=True, eq=False)
class ScoredTables:
    """Each variable against each target, as the two are read."""

    by_target: list[Counts]
    best_target: Indices  # whose reading of a variable stands for all
    is_id: Mask

    @classmethod
    def read(cls, counts: Counts, choices: list[Choice], rules: Rules) -> Self:
        """Apply the choice for each target to the counts at the finest levels."""
        read = [
            each.apply(counts.of_target(t), rules) for t, each in enumerate(choices)
        ]
        best = np.array([each.merits for each in choices]).argmax(axis=0)
        return cls(read, best, find_ids(read[0].levels, counts.size)[:-1])

    @cached_property
    def levels(self) -> Levels:
        """The levels of each variable."""
        pieces = [counts.levels[:-1] for counts in self.by_target]
        if len(pieces) == 1:
            return pieces[0]
        size = len(self.is_id)
        return Levels.join(pieces).take(self.best_target * size + np.arange(size))

    @property
    def n_readings(self) -> Indices:
        """How many readings of each variable, with those of its target, were tried."""
        return np.max([_n_tries(counts) for counts in self.by_target], axis=0)

    @property
    def n_own_readings(self) -> Indices:
        """The same, without those of the target."""
        return self.by_target[0].n_readings[:-1]

    @cached_property
    def pvalues(self) -> Floats:
        """For each variable, the p-value of being unrelated to every target."""
        tested, of_targets = np.flatnonzero(~self.is_id), []
        for counts in self.by_target:
            own, table = np.ones(len(self.is_id)), target_table(counts)
            own[tested] = pvalues(
                Tables.from_rows(table, counts.levels.offsets[:-1])[tested]
            )
            of_targets.append(sidak(own, _n_tries(counts)))
        return bonferroni(of_targets)

    @property
    def target_entropy(self) -> float:
        """The mean plug-in entropy of the targets."""
        weights = [np.sort(counts.levels[-1].weight) for counts in self.by_target]
        shares = [each / each.sum() for each in weights]
        return -float(np.mean([each @ np.log(each) for each in shares]))

    def weigh(self, scorer: Scorer, workers: Workers) -> Evidence:
        """Return what the counts say of each variable, as the mean over the targets."""
        return Evidence.mean(
            [self._weigh(each, scorer, workers) for each in self.by_target]
        )

    def without_ids(self) -> "ScoredTables":
        """Keep no value of an ID, which no later result needs."""
        if not self.is_id.any():
            return self
        return replace(
            self, by_target=[each.forget(self.is_id) for each in self.by_target]
        )

    def _weigh(self, counts: Counts, scorer: Scorer, workers: Workers) -> Evidence:
        levels, table = counts.levels, counts.effective().tables[0]
        evidence = scorer.weigh(
            Tables.from_rows(table, levels.offsets[:-1]), workers, "Bounding"
        )
        uncounted = levels.is_uncounted[:-1]
        evidence.upper[uncounted] = evidence.most[uncounted] = np.log(table.shape[1])
        if counts.n_readings[:-1].max() == 1:
            return evidence
        gained = optimism(
            evidence.chance, counts.n_readings[:-1], counts.size.effective
        )
        chance = evidence.chance + gained
        return replace(
            evidence, chance=chance, baseline=chance * scorer.adjust_for_chance
        )


def _n_tries(counts: Counts) -> Indices:
    return counts.n_readings[:-1] * counts.n_readings[-1]
