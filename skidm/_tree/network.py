"""A tree as a distribution: the likelihood of rows, and new rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices
from .._columns.keys import DATE, LABEL, RETIRED, WHOLE, from_keys
from .._columns.levels import Levels
from .._columns.matching import find
from .._counts.batch import Batch
from .._counts.tally import Tally

# With s = 0, a pair of levels that never met would otherwise be impossible.
_LEAST_STRENGTH = 1e-9


@dataclass(frozen=True, eq=False)
class Network:
    """The chances of each column's levels given its parent's. Fitted trees store this.

    `edges` has a row of parent and child for each of the `chances`, parents first. A
    column without a parent follows its margin.
    """

    levels: Levels
    edges: Indices
    chances: list[Floats]

    @classmethod
    def from_counts(
        cls, tally: Tally, edges: list[tuple[int, int]], s: float
    ) -> "Network":
        """Take the posterior means under the product of the margins as the prior."""
        levels, chances = tally.levels, []
        margins = levels.weight / levels.total
        for parent, child in edges:
            prior = np.outer(margins[levels.span(parent)], margins[levels.span(child)])
            table = tally.table(parent, child) + max(s, _LEAST_STRENGTH) * prior
            chances.append(table / table.sum(axis=1, keepdims=True))
        return cls(levels, np.array(edges, np.intp).reshape(-1, 2), chances)

    def log_likelihoods(self, batch: Batch) -> Floats:
        """Return the log-probability of each row's levels. ID columns are left out."""
        encoded = batch.encode(lambda part, _: part.levels)
        found = find(encoded.levels, self.levels)

        def codes(j: int) -> Indices:
            """Give -1 for a level that the fit never saw."""
            own = np.maximum(found[encoded.levels.span(j)] - self.levels.offsets[j], -1)
            return own[encoded.codes.column(j)]

        total = np.zeros(len(batch.rows))
        for j in self._roots():
            if self.levels.kinds[j] != RETIRED:
                total += self._logs(self._margin(j))[0, codes(j)]
        for (parent, child), chances in zip(self.edges, self.chances, strict=True):
            total += self._logs(chances, self._margin(child))[
                codes(parent), codes(child)
            ]
        return total

    def _logs(self, *rows: Floats) -> Floats:
        """Stack chances, with a last column for unseen levels, and take their logs."""
        unseen = 1 / (self.levels.total + 2)
        table = np.pad(np.vstack(rows), ((0, 0), (0, 1)), constant_values=unseen)
        return np.log(np.maximum(table, np.finfo(float).tiny))

    def _roots(self) -> list[int]:
        return np.setdiff1d(np.arange(len(self.levels)), self.edges[:, 1]).tolist()

    def sample(
        self, n_rows: int, random: np.random.RandomState
    ) -> Iterator[NDArray[Any]]:
        """Yield the values of each column of new rows."""
        levels, codes = self.levels, {}
        for j in self._roots():
            codes[j] = self._draw(
                j, self._margin(j)[None], np.zeros(n_rows, np.intp), random
            )
        for (parent, child), chances in zip(self.edges, self.chances, strict=True):
            codes[child] = self._draw(child, chances, codes[parent], random)
        for j in range(len(levels)):
            yield _values(levels[j : j + 1], codes.pop(j), random)

    def _margin(self, column: int) -> Floats:
        return self.levels.weight[self.levels.span(column)] / self.levels.total

    def _draw(
        self,
        column: int,
        chances: Floats,
        given: Indices,
        random: np.random.RandomState,
    ) -> Indices:
        # Labels are stored as they were met, and draws must not depend on row order.
        order = np.arange(chances.shape[1])
        if labels := self.levels.labels[column]:
            order[: len(labels)] = sorted(
                range(len(labels)), key=lambda k: str(labels[k])
            )
        # With its row's number added, one sorted array serves the draws from all rows.
        steps = np.minimum(np.cumsum(chances[:, order], axis=1), 1)
        steps += np.arange(len(chances))[:, None]
        drawn = steps.ravel().searchsorted(given + random.random_sample(len(given)))
        return order[np.clip(drawn - given * len(order), 0, len(order) - 1)]


def _values(
    column: Levels, codes: Indices, random: np.random.RandomState
) -> NDArray[Any]:
    """Return a value of each level: its label, or a number from its range."""
    kind = column.kinds[0]
    if kind == LABEL:
        return np.fromiter([*column.labels[0], None], object)[codes]
    low, high = column.low[codes], column.high[codes]
    if not column.binned[0]:
        return from_keys(low, kind)
    share = random.random_sample(len(codes))
    with np.errstate(invalid="ignore", over="ignore"):
        between = (1 - share) * low.real + share * high.real
        between = np.round(between) if kind == WHOLE or kind >= DATE else between
        inside = (between > low.real) & (between < high.real)
    return from_keys(np.where(inside, between, np.where(share < 0.5, low, high)), kind)
