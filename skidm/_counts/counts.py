"""Contingency tables with their levels: all that a fit needs to know of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._checks import MAX_CELLS, Floats, Indices, Mask
from .._codes.codes import move_cells
from .._columns.levels import Levels, add_up
from .._columns.matching import locate
from .._columns.weights import SampleSize, on_grid


class TooManyCellsError(ValueError):
    """The tables would not fit within the limit on cells."""


@dataclass(frozen=True, eq=False)
class Counts:
    """The columns of X counted against each target or, for a tree, against each other.

    The targets are the last columns of `levels`. Each of `tables` belongs to one of
    them, or else to one of all columns but the first. It has a column for each of that
    one's levels, and a row for each level of X that comes before them.
    """

    levels: Levels
    tables: list[Floats]
    size: SampleSize
    n_targets: int
    squares: Floats  # each level's sum of squared weights; empty without weights
    margins: Levels | None = None  # a tree's columns in more detail, to sample from
    # Once the levels are chosen, the number of readings that each column had.
    n_readings: Indices = field(default_factory=lambda: np.zeros(0, np.intp))

    @property
    def n_features(self) -> int:
        """The number of columns of X."""
        return len(self.levels) - self.n_targets

    @property
    def columns(self) -> range:
        """The column of each table."""
        return range(len(self.levels) - len(self.tables), len(self.levels))

    def table(self, first: int, second: int) -> Floats:
        """Return the counts of two columns, with a row for each level of the first."""
        if first > second:
            return self.table(second, first).T
        return self.tables[second - self.columns.start][self.levels.span(first)]

    def of_target(self, target: int) -> "Counts":
        """Return the counts against one of the targets."""
        if self.n_targets == 1:
            return self
        split, levels = self.n_features, self.levels
        spans = slice(levels.offsets[split]), levels.span(split + target)
        return replace(
            self,
            levels=Levels.join([levels[:split], levels[split + target]]),
            tables=[self.tables[target]],
            n_targets=1,
            squares=np.concatenate([self.squares[span] for span in spans]),
        )

    def merge(self, opens: Mask) -> "Counts":
        """Merge each level that does not open a bin into the one before it."""
        levels = self.levels.merge(opens)
        return self if levels is self.levels else self.move(levels, opens.cumsum() - 1)

    def regroup(self, levels: Levels) -> "Counts":
        """Return the counts under levels that have a place for each present one."""
        if levels is self.levels:
            return self
        return self.move(levels, locate(self.levels, levels))

    def forget(self, columns: Mask) -> "Counts":
        """Leave some columns of X a single level, and none of their values."""
        padded = np.append(columns, np.zeros(self.n_targets, bool))
        return self.regroup(self.levels.forget(padded, missing_too=True))

    def add(self, other: "Counts") -> "Counts":
        """Add the counts of other rows under the same levels."""
        squares = self.squares
        if len(squares) or len(other.squares):
            squares = self.all_squares() + other.all_squares()
        return replace(
            self,
            tables=list(map(np.add, self.tables, other.tables)),
            size=self.size + other.size,
            squares=squares,
        )

    def all_squares(self) -> Floats:
        """Return each level's sum of squared weights, also if each row weighs 1."""
        if len(self.squares):
            return self.squares
        # The levels' own weights may be those of other rows too.
        first = self.levels.span(0)
        columns = [table[first].sum(axis=0) for table in self.tables]
        return np.concatenate([self.tables[0].sum(axis=1), *columns])

    def effective(self) -> "Counts":
        """Return the counts in observations, which weights need not be."""
        scale, total = self.size.scale, self.size.effective
        if scale == 1:
            return self
        weight = on_grid(self.levels.weight * scale, 2 * total)
        return replace(
            self,
            levels=replace(self.levels, weight=weight),
            tables=[on_grid(table * scale, 2 * total) for table in self.tables],
            margins=self.margins
            and replace(self.margins, weight=self.margins.weight * scale),
        )

    def move(self, levels: Levels, moves: Indices) -> "Counts":
        """Return the counts under other levels, given the place of each present one."""
        tables, split = [], levels.offsets[self.n_features]
        for j, table in zip(self.columns, self.tables, strict=True):
            start, stop = levels.offsets[j : j + 2]
            columns, shape = (
                moves[self.levels.span(j)] - start,
                (min(start, split), stop - start),
            )
            tables.append(move_cells(table, moves[: len(table)], columns, shape))
        squares = self.squares
        if len(squares):
            squares = add_up(moves, squares, len(levels.low))
        return replace(self, levels=levels, tables=tables, squares=squares)


def count_cells(levels: Levels, n_targets: int) -> float:
    """Return the size of the tables against the targets, or of all pairs."""
    split = float(levels.offsets[len(levels) - n_targets])
    if n_targets:
        return split * (levels.offsets[-1] - split)
    return float(levels.offsets[:-1] @ levels.sizes.astype(float))


def check_cells(
    cells: float, sizes: Indices, titles: Sequence[str], most: float = MAX_CELLS
) -> None:
    """Refuse tables above the limit, and name the columns with the most levels."""
    if cells <= most:
        return
    largest = np.argsort(-sizes, kind="stable")[:2]
    culprits = " and ".join(f"{titles[j]} ({sizes[j]:,} levels)" for j in largest)
    raise TooManyCellsError(
        f"The count tables need at least {cells:,.0f} cells, above the limit of "
        f"{most:,.0f}. The largest are those of {culprits}. Drop such columns or merge "
        "their rare levels, bin numbers through discrete_features, discrete_target and "
        "n_bins, or fit on fewer columns at a time."
    )
