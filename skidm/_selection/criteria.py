"""Rate columns by what they add to those that are already picked."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._checks import Floats, Indices
from .._intervals._kernels import conditional_bounds
from .._intervals.scorer import Scorer
from .._intervals.tables import Tables
from .._workers import Workers
from .triples import Triples


@dataclass
class Criterion(ABC):
    """Rates candidates by one term for each column that is already picked."""

    triples: Triples
    scorer: Scorer
    relevance: Floats  # each column's own score

    def __post_init__(self) -> None:
        self._sizes = self.triples.sizes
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
                self._rate(self.triples.in_observations(c), offsets) for c in cubes
            ]
            return terms[0] if len(terms) == 1 else np.mean(terms, axis=0)

        return self.triples.map(rate, columns, self._givens(given))

    def _givens(self, pick: int) -> list[tuple[int, ...]]:
        return self.triples.with_targets(pick)

    def _rate(self, cube: Floats, offsets: Indices) -> Floats:
        """Return a lower bound on what each column tells of y beyond the given one."""
        lower, chance = conditional_bounds(cube, offsets, self.scorer.s)
        return lower - chance if self.scorer.adjust_for_chance else lower

    def _note_copies(
        self, given: int, columns: Indices, cube: Floats, offsets: Indices
    ) -> None:
        """Mark columns that are the given one with its levels renamed."""
        alike = np.abs(self.relevance[columns] - self.relevance[given]) < 1e-9
        for k in np.flatnonzero(alike & (self._sizes[columns] == self._sizes[given])):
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
        shared = self.scorer.weigh(Tables.from_rows(cube[:, :, 0], offsets), Workers())
        return np.maximum(shared.high_score, 0)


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
        if self.triples.rows.reads_everything:  # for any number of columns alike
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
