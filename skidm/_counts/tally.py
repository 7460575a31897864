"""Count tables with their levels: all that a fit needs to know of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import MAX_CELLS, Floats, Indices
from .._columns.levels import Levels
from .._columns.matching import locate


class TooManyCellsError(ValueError):
    """The tables would not fit within the limit on cells."""


@dataclass(frozen=True, eq=False)
class Tally:
    """The last columns, each counted against all columns before it.

    A strip holds one column's tables one below the other: a row for each earlier level
    and a column for each of its own. A selector has one strip, for y. A tree has one
    for every column but the first. Fitted estimators store this class.
    """

    levels: Levels
    strips: list[Floats]

    @property
    def columns(self) -> range:
        """The column of each strip."""
        return range(len(self.levels) - len(self.strips), len(self.levels))

    def table(self, first: int, second: int) -> Floats:
        """Return the counts of two columns, with a row for each level of the first."""
        if first > second:
            return self.table(second, first).T
        return self.strips[second - self.columns.start][self.levels.span(first)]

    def regroup(self, levels: Levels) -> "Tally":
        """Return the counts under levels that have a place for each present one."""
        if levels is self.levels:
            return self
        moves = locate(self.levels, levels)
        strips: list[Any] = []
        for j, strip in zip(self.columns, self.strips, strict=True):
            height, width = levels.offsets[j], levels.size(j)
            own = moves[self.levels.span(j)] - height
            cells = (moves[: len(strip), None] * width + own).ravel()
            strips.append(
                np.bincount(cells, strip.ravel(), height * width).reshape(-1, width)
            )
        return Tally(levels, strips)

    def merge(self, other: "Tally", levels: Levels) -> "Tally":
        """Add up two tallies under the levels of both."""
        pairs = zip(
            self.regroup(levels).strips, other.regroup(levels).strips, strict=True
        )
        return Tally(levels, [first + second for first, second in pairs])


def count_cells(levels: Levels, has_target: bool) -> float:
    """Return the size of a tally against y, or of all pairs, without making it."""
    first = len(levels) - 1 if has_target else 0
    return float(levels.offsets[first:-1] @ levels.sizes[first:].astype(float))


def check_tally(
    levels: Levels, has_target: bool, titles: Sequence[str], most: int = MAX_CELLS
) -> None:
    """Refuse levels whose tally would be above the limit."""
    check_cells(count_cells(levels, has_target), levels.sizes, titles, most)


def check_cells(
    cells: float, sizes: Indices, titles: Sequence[str], most: int = MAX_CELLS
) -> None:
    """Refuse tables above the limit, and name the columns with the most levels."""
    if cells <= most:
        return
    largest = np.argsort(-sizes, kind="stable")[:2]
    culprits = " and ".join(f"{titles[j]} ({sizes[j]:,} levels)" for j in largest)
    raise TooManyCellsError(
        f"The count tables need at least {cells:,.0f} cells, above the limit of "
        f"{most:,}. The largest are those of {culprits}. Drop such columns or merge "
        "their rare levels, bin numbers through discrete_features, discrete_target and "
        "n_bins, or fit on fewer columns at a time."
    )
