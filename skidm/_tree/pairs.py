"""The evidence on all pairs of columns, in little memory.

A value for each pair is held once, row by row of the lower triangle.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._counting.counts import Counts
from .._levels.levels import offsets_of
from .._parallel import Pool, split_evenly
from .._stats.scoring import Scorer
from .._stats.tables import Tables
from .._validation import Floats, Indices, Mask

# Work on all pairs is done in this many parts, unless those would be small.
_N_PARTS = 48
_LEAST_CELLS = 2**16


@dataclass(frozen=True)
class PairScores:
    """One value a pair in each field."""

    lower: Floats
    upper: Floats
    chance: Floats
    weights: Floats  # the score under the margins' own prior; -inf without rows

    @classmethod
    def of(
        cls, counts: Counts, is_ignored: Mask, scorer: Scorer, pool: Pool
    ) -> tuple[Self, Floats, Floats]:
        """Score each pair without the ignored levels, times the share of its rows.

        Also return the matrices of the least and the greatest score.
        """
        size = len(counts.levels)
        fields = [np.empty(size * (size - 1) // 2) for _ in range(4)]
        low = np.zeros((size, size))
        high = np.zeros((size, size))
        runs = split_columns([each.size for each in counts.tables])
        title = "Bounding"
        for run in pool.progress(runs, len(runs), title * (len(runs) > 1)):
            columns = counts.columns[run]
            tables, shares = _tables_of(counts, columns, is_ignored)
            scores = scorer.score(tables, pool, title * (len(runs) == 1))
            # Rounding must not put the weight outside the range that it is compared by.
            means = scorer.at_margins(tables, pool).clip(scores.lower, scores.upper)
            weights = np.where(shares > 0, (means - scores.baseline) * shares, -np.inf)
            at = slice(_first_pair(columns.start), _first_pair(columns.stop))
            ends = scores.lower * shares, scores.upper * shares, scores.chance * shares
            for field, values in zip(fields, (*ends, weights), strict=True):
                field[at] = values
            _spread(scores.score_lower * shares, columns, low)
            _spread(scores.score_upper * shares, columns, high)
        return cls(*fields), low, high


def split_columns(costs: Any) -> list[slice]:
    """Split columns into runs whose cells are a small part of those of all pairs."""
    costs = np.asarray(costs)
    return split_evenly(costs, max(costs.sum() / _N_PARTS, _LEAST_CELLS))


def symmetric(values: Floats, size: int, diagonal: float = 0) -> Floats:
    """Return the values of all pairs as a matrix."""
    matrix = np.full((size, size), float(diagonal))
    _spread(values, range(1, size), matrix)
    return matrix


def of_pairs(values: Floats, first: Indices, second: Indices) -> Floats:
    """Return the values of some pairs. That of a column with itself means nothing."""
    positions = _first_pair(np.maximum(first, second)) + np.minimum(first, second)
    return values.take(positions, mode="clip")


def _first_pair(column: Any) -> Any:
    return column * (column - 1) // 2


def _spread(values: Floats, columns: range, matrix: NDArray[Any]) -> None:
    start = 0
    for j in columns:
        matrix[j, :j] = matrix[:j, j] = values[start : start + j]
        start += j


def _tables_of(
    counts: Counts, columns: range, is_ignored: Mask
) -> tuple[Tables, Floats]:
    """Return the tables of some columns' pairs, and the share of the rows in each."""
    levels = counts.levels
    tables = [counts.tables[j - 1] for j in columns]
    if not is_ignored.any():
        offsets = levels.offsets
        shares = np.ones(sum(columns))
    else:
        offsets = offsets_of(levels.sum(~is_ignored).astype(np.intp))
        total = tables[0][levels.span(0)].sum()
        tables = [
            table[np.ix_(~is_ignored[: len(table)], ~is_ignored[levels.span(j)])]
            for j, table in zip(columns, tables, strict=True)
        ]
        sums = [
            np.add.reduceat(table.sum(axis=1), offsets[:j])
            for j, table in zip(columns, tables, strict=True)
        ]
        shares = np.concatenate(sums) / total
    pieces = zip(columns, tables, strict=True)
    joined = Tables.join([Tables.from_rows(t, offsets[: j + 1]) for j, t in pieces])
    return joined, shares
