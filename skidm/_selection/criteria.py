"""Rate columns by what they add to each of those that are already picked."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._parallel import Pool
from .._stats.kernels.intervals import conditional_bounds
from .._stats.scoring import Scorer
from .._stats.strata import Strata
from .._stats.tables import Tables
from .._validation import Floats, Indices, Mask
from .conditional_counts import ConditionalCounter


@dataclass
class Criterion(ABC):
    """Rates candidates by one term for each column that is already picked."""

    counter: ConditionalCounter
    scorer: Scorer
    relevance: Floats  # each column's own score

    def __post_init__(self) -> None:
        self._sizes = self.counter.sizes
        self._given: list[int] = []
        self._n_terms = np.zeros(len(self.relevance), np.intp)
        self._totals = np.zeros(len(self.relevance))
        self.is_copy = np.zeros(len(self.relevance), bool)

    def condition_on(self, column: int) -> None:
        """Note that a column is picked."""
        self._given.append(column)

    def gains(self, candidates: Indices) -> Floats:
        """Rate the candidates. Only the best rating needs to be up to date."""
        if not self._given:
            return self.relevance[candidates]
        self._catch_up(candidates)
        return np.where(self.is_copy[candidates], -np.inf, self._gains(candidates))

    @abstractmethod
    def _gains(self, candidates: Indices) -> Floats: ...

    def _catch_up(self, candidates: Indices) -> None:
        for step in range(self._n_terms[candidates].min(), len(self._given)):
            self._add_term(step, candidates[self._n_terms[candidates] == step])

    def _add_term(self, step: int, columns: Indices) -> None:
        if len(columns):
            self._combine(columns, self._terms(self._given[step], columns), step)
            self._n_terms[columns] += 1

    def _combine(self, columns: Indices, terms: Floats, step: int) -> None:
        self._totals[columns] += terms

    def _terms(self, given: int, columns: Indices) -> Floats:
        def rate(own: Indices, cubes: list[Floats], offsets: Indices) -> Floats:
            self._note_copies(given, own, cubes[0], offsets)
            terms = [
                self._rate(self.counter.in_observations(c), offsets) for c in cubes
            ]
            return terms[0] if len(terms) == 1 else np.mean(terms, axis=0)

        def rate_strata(column: int, tables: list[Strata]) -> float:
            is_alike = self._are_alike(given, np.array([column]))[0]
            self.is_copy[column] |= is_alike and len(tables[0].w) == self._sizes[given]
            terms = []
            for each in tables:
                present, share = self.counter.present(each, column, given)
                terms.append(
                    share and share * self._rate_strata(present, column, given)
                )
            return float(np.mean(terms))

        return self.counter.map(rate, rate_strata, columns, self._givens(given))

    def _givens(self, pick: int) -> list[tuple[int, ...]]:
        return self.counter.with_targets(pick)

    def _rate(self, cube: Floats, offsets: Indices) -> Floats:
        """Return a lower bound on what each column tells of y beyond the given one."""
        lower, chance = conditional_bounds(cube, offsets, self.scorer.s)
        return lower - chance if self.scorer.adjust_for_chance else lower

    def _rate_strata(self, strata: Strata, column: int, given: int) -> float:
        lower, chance = strata.bounds(self.scorer.s)
        return lower - chance if self.scorer.adjust_for_chance else lower

    def _are_alike(self, given: int, columns: Indices) -> Mask:
        """Tell which columns have the score and the size of the given one."""
        alike = np.abs(self.relevance[columns] - self.relevance[given]) < 1e-9
        return alike & (self._sizes[columns] == self._sizes[given])

    def _note_copies(
        self, given: int, columns: Indices, cube: Floats, offsets: Indices
    ) -> None:
        """Mark columns that are the given one with its levels renamed."""
        for k in np.flatnonzero(self._are_alike(given, columns)):
            n_pairs = np.count_nonzero(cube[offsets[k] : offsets[k + 1]].any(axis=2))
            self.is_copy[columns[k]] |= n_pairs == self._sizes[given]


class JointMutualInfo(Criterion):
    """JMI: the mean of what a column adds to each picked one."""

    def _gains(self, candidates: Indices) -> Floats:
        return self._totals[candidates] / len(self._given)


class MinimumRedundancy(Criterion):
    """mRMR: a column's own score, less the mean of what it shares with a picked one."""

    def _givens(self, pick: int) -> list[tuple[int, ...]]:
        return [(pick,)]

    def _gains(self, candidates: Indices) -> Floats:
        return self.relevance[candidates] - self._totals[candidates] / len(self._given)

    def _rate(self, cube: Floats, offsets: Indices) -> Floats:
        shared = self.scorer.score(Tables.from_rows(cube[:, :, 0], offsets), Pool())
        return np.maximum(shared.score_upper, 0)

    def _rate_strata(self, strata: Strata, column: int, given: int) -> float:
        strata_met, w = np.unique(strata.w, return_inverse=True)
        self.counter.check_cells(strata.n_levels * len(strata_met), column, given)
        cube = np.zeros((strata.n_levels, len(strata_met), 1))
        cube[strata.x, w] = strata.counts
        return float(self._rate(cube, np.array([0, len(cube)]))[0])


class ConditionalMutualInfo(Criterion):
    """CMIM: the least that a column adds to any picked one.

    More terms can only lower that, so a column that trails the best complete rating
    needs none for now.
    """

    def _gains(self, candidates: Indices) -> Floats:
        return self._totals[candidates]

    def _combine(self, columns: Indices, terms: Floats, step: int) -> None:
        self._totals[columns] = (
            np.minimum(self._totals[columns], terms) if step else terms
        )

    def _catch_up(self, candidates: Indices) -> None:
        if self.counter.rows.reads_everything:  # for any number of columns alike
            super()._catch_up(candidates)
            return
        self._add_term(0, candidates[self._n_terms[candidates] == 0])
        ratings = self._totals[candidates]
        is_fresh = self._n_terms[candidates] >= self._n_terms[candidates].max()
        leaders = np.sort(candidates[np.lexsort((-ratings, ~is_fresh))[:4]])
        super()._catch_up(leaders)
        to_beat = np.where(self.is_copy[leaders], -np.inf, self._totals[leaders]).max()
        for step in range(1, len(self._given)):
            candidates = candidates[self._totals[candidates] >= to_beat]
            self._add_term(step, candidates[self._n_terms[candidates] == step])


CRITERIA: dict[str, type[Criterion]] = {
    "cmim": ConditionalMutualInfo,
    "jmi": JointMutualInfo,
    "mrmr": MinimumRedundancy,
}
