"""Contingency tables with their levels: all that a fit needs to know of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._levels.align import get_indexer
from .._levels.levels import Levels, add_up
from .._levels.weights import SampleSize, on_grid
from .._persistence import stored
from .._validation import MAX_CELLS, Floats, Indices, Mask
from .codes import move_cells


class TooManyCellsError(ValueError):
    """The tables would not fit within the limit on cells."""


@stored(
    "counts", size="sample_size", squares="squared_weights", n_readings="n_candidates"
)
@dataclass(frozen=True, eq=False)
class Counts:
    """The columns of X counted against each target, or against each other.

    Against targets, which are the last columns of `levels`, there is one table for
    each. It has a row for each level of X, and a column for each level of the target.

    Pairwise, there is one table for each column but the first. It has a row for each
    level of the columns before that one, and a column for each of its own levels.
    """

    levels: Levels
    tables: list[Floats]
    sample_size: SampleSize
    n_targets: int
    squared_weights: Floats  # summed for each level; empty without weights
    margins: Levels | None = None  # a tree's columns in more detail, to sample from
    # Once the bins are chosen, the number of candidates that each column had.
    n_candidates: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    # The squared weights summed for each cell. Formats 0 and 1 did not store them.
    squared_tables: list[Floats] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        levels: Levels,
        tables: list[Floats],
        squared_tables: list[Floats],
        sample_size: SampleSize,
        n_targets: int,
    ) -> Self:
        """Take the sums of the weights, and of their squares if there are weights."""
        squared = _level_sums(squared_tables, levels) if squared_tables else np.zeros(0)
        return cls(
            levels,
            tables,
            sample_size,
            n_targets,
            squared,
            squared_tables=squared_tables,
        )

    @property
    def is_pairwise(self) -> bool:
        """Whether the columns are counted against each other, as for a tree."""
        return self.n_targets == 0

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
        split = self.n_features
        levels = self.levels
        spans = slice(levels.offsets[split]), levels.span(split + target)
        return replace(
            self,
            levels=Levels.join([levels[:split], levels[split + target]]),
            tables=[self.tables[target]],
            squared_tables=self.squared_tables[target : target + 1],
            n_targets=1,
            squared_weights=np.concatenate(
                [self.squared_weights[span] for span in spans]
            ),
        )

    def merge(self, is_bin_start: Mask) -> "Counts":
        """Merge each level that does not start a bin into the one before it."""
        levels = self.levels.merge(is_bin_start)
        return (
            self
            if levels is self.levels
            else self.move(levels, is_bin_start.cumsum() - 1)
        )

    def regroup(self, levels: Levels) -> "Counts":
        """Return the counts under levels that have a place for each present one."""
        if levels is self.levels:
            return self
        return self.move(levels, get_indexer(self.levels, levels))

    def collapse(self, columns: Mask) -> "Counts":
        """Leave some columns of X a single level, and none of their values."""
        padded = np.append(columns, np.zeros(self.n_targets, bool))
        return self.regroup(self.levels.collapse(padded, missing_too=True))

    def add(self, other: "Counts") -> "Counts":
        """Add the counts of other rows under the same levels."""
        both = replace(
            self,
            tables=list(map(np.add, self.tables, other.tables)),
            sample_size=self.sample_size + other.sample_size,
        )
        if not len(self.squared_weights) and not len(other.squared_weights):
            return both
        our_levels, our_cells = self._squares()
        their_levels, their_cells = other._squares()
        return replace(
            both,
            squared_weights=our_levels + their_levels,
            squared_tables=list(map(np.add, our_cells, their_cells)),
        )

    def _squares(self) -> tuple[Floats, list[Floats]]:
        """Return the squared weights of levels and cells, also if each row weighs 1."""
        if len(self.squared_weights):
            return self.squared_weights, self.squared_tables
        return _level_sums(self.tables, self.levels), self.tables

    def effective(self) -> "Counts":
        """Return the counts in observations, which weights need not be."""
        scale = self.sample_size.scale
        total = self.sample_size.effective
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
        split = levels.offsets[self.n_features]

        def moved(j: int, table: Floats) -> Floats:
            start, stop = levels.offsets[j : j + 2]
            columns = moves[self.levels.span(j)] - start
            shape = min(start, split), stop - start
            return move_cells(table, moves[: len(table)], columns, shape)

        squared_weights = self.squared_weights
        if len(squared_weights):
            squared_weights = add_up(moves, squared_weights, len(levels.low))
        return replace(
            self,
            levels=levels,
            tables=list(map(moved, self.columns, self.tables)),
            squared_weights=squared_weights,
            squared_tables=list(map(moved, self.columns, self.squared_tables)),
        )


def _level_sums(tables: list[Floats], levels: Levels) -> Floats:
    """Sum the cells of each level, whose own weight may be that of other rows too."""
    columns = [table[levels.span(0)].sum(axis=0) for table in tables]
    return np.concatenate([tables[0].sum(axis=1), *columns])


def count_cells(levels: Levels, n_targets: int) -> float:
    """Return the size of the tables against the targets, or of all pairs."""
    split = float(levels.offsets[len(levels) - n_targets])
    if n_targets:
        return split * (levels.offsets[-1] - split)
    return float(levels.offsets[:-1] @ levels.sizes.astype(float))


def check_cells(
    cells: float, sizes: Indices, column_names: Sequence[str], most: float = MAX_CELLS
) -> None:
    """Refuse tables above the limit, and name the columns with the most levels."""
    if cells <= most:
        return
    if 20 * np.sort(sizes)[-2:].sum() < sizes.sum():
        raise TooManyCellsError(
            f"The count tables of {np.count_nonzero(sizes):,} columns with "
            f"{sizes.sum():,} levels in all need at least {cells:,.0f} cells, above "
            f"the limit of {most:,.0f}. Fit on fewer columns at a time, or give them "
            "fewer levels through discrete_features, discrete_target and n_bins."
        )
    largest = np.argsort(-sizes, kind="stable")[:2]
    culprits = " and ".join(f"{column_names[j]} ({sizes[j]:,} levels)" for j in largest)
    raise TooManyCellsError(
        f"The count tables need at least {cells:,.0f} cells, above the limit of "
        f"{most:,.0f}. The largest are those of {culprits}. Drop such columns or merge "
        "their rare levels, bin numbers through discrete_features, discrete_target and "
        "n_bins, or fit on fewer columns at a time."
    )
