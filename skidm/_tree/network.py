"""A tree as a distribution: the likelihood of rows, and new rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._counting.codes import Codes
from .._counting.counts import Counts
from .._levels.describe import level_order
from .._levels.levels import Levels
from .._persistence import stored
from .._validation import Floats, Indices
from .sampling import draw_values

# With s = 0, a pair of levels that never met would otherwise be impossible.
_LEAST_STRENGTH = 1e-9


@stored("network")
@dataclass(frozen=True, eq=False)
class Network:
    """The probabilities of each column's levels given its parent's.

    `edges` has a row of parent and child for each of the `probabilities`, parents
    first. A column without a parent follows the weights of its levels.
    """

    levels: Levels
    edges: Indices
    probabilities: list[Floats]
    margins: Levels  # the binned columns in more detail
    n_unseen: Indices  # of each column's declared categories

    @classmethod
    def from_counts(
        cls, counts: Counts, edges: Indices, s: float, n_unseen: Indices
    ) -> Self:
        """Take the posterior means under the product of the margins as the prior."""
        levels = counts.levels
        probabilities = []
        shares = levels.weight / levels.weight[levels.span(0)].sum()
        for parent, child in edges.tolist():
            prior = np.outer(shares[levels.span(parent)], shares[levels.span(child)])
            table = counts.table(parent, child) + max(s, _LEAST_STRENGTH) * prior
            probabilities.append(table / table.sum(axis=1, keepdims=True))
        return cls(levels, edges, probabilities, counts.margins or levels, n_unseen)

    def log_likelihoods(self, codes: Codes) -> Floats:
        """Return the log-probability of each row's levels. ID columns are left out."""
        total = np.zeros(len(codes.column(0)))
        is_id = self.levels.is_uncounted
        for j in self._roots():
            if not is_id[j]:
                total += self._logs(j)[0, codes.column(j)]
        for (parent, child), own in zip(self.edges, self.probabilities, strict=True):
            total += self._logs(child, own)[codes.column(parent), codes.column(child)]
        return total

    def sample(
        self, n_rows: int, random: np.random.RandomState
    ) -> Iterator[NDArray[Any]]:
        """Yield the values of each column of new rows."""
        levels = self.levels
        codes = {}
        nothing = np.zeros(n_rows, np.intp)
        for j in self._roots():
            codes[j] = self._draw(j, self._shares(j)[None], nothing, random)
        for (parent, child), own in zip(self.edges, self.probabilities, strict=True):
            codes[child] = self._draw(child, own, codes[parent], random)
        for j in range(len(levels)):
            shares = _stratified(codes[j], random) if levels.binned[j] else np.zeros(0)
            yield draw_values(levels[j], self.margins[j], codes.pop(j), shares)

    def _logs(self, column: int, *given: Floats) -> Floats:
        """Return log-probabilities, with a last row and column for unseen levels.

        Declared categories that were never seen take their share from the others.
        """
        unseen = 1 / (self.levels.weight[self.levels.span(0)].sum() + 2)
        table = np.vstack([*given, self._shares(column)])
        if n_unseen := self.n_unseen[column]:
            table = table * (1 - unseen)
            unseen = unseen / n_unseen
        table = np.pad(table, ((0, 0), (0, 1)), constant_values=unseen)
        return np.log(np.maximum(table, np.finfo(float).tiny))

    def _roots(self) -> list[int]:
        return np.setdiff1d(np.arange(len(self.levels)), self.edges[:, 1]).tolist()

    def _shares(self, column: int) -> Floats:
        weight = self.levels.weight[self.levels.span(column)]
        return weight / weight.sum()

    def _draw(
        self,
        column: int,
        probabilities: Floats,
        given: Indices,
        random: np.random.RandomState,
    ) -> Indices:
        # Labels are held as they were met, and draws must not depend on row order.
        order = level_order(self.levels[column])
        # With its row's number added, one sorted array serves the draws from all rows.
        steps = np.minimum(np.cumsum(probabilities[:, order], axis=1), 1)
        steps += np.arange(len(probabilities))[:, None]
        drawn = steps.ravel().searchsorted(given + random.random_sample(len(given)))
        return order[np.clip(drawn - given * len(order), 0, len(order) - 1)]


def _stratified(codes: Indices, random: np.random.RandomState) -> Floats:
    """Return uniform draws that cover each bin evenly, rare extremes included."""
    order = np.lexsort((random.random_sample(len(codes)), codes))
    sizes = np.bincount(codes)
    places = np.empty(len(codes))
    places[order] = np.arange(len(codes))
    places += random.random_sample(len(codes)) - (np.cumsum(sizes) - sizes)[codes]
    return places / sizes[codes]
