"""Scale weighted tables to the samples that a test of independence may assume.

A factor for each row and each column of a table keeps its odds ratios. A level's
effective sample size is Kish's: its weight squared, over its sum of squared weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._levels.levels import Levels
from .._levels.weights import on_grid
from .._stats.pvalues import cell_design_effects
from .._stats.tables import Tables
from .._validation import Floats, Mask
from .counts import Counts


@dataclass(frozen=True)
class DesignEffects:
    """A factor for each level of X, and one for each class of a target."""

    levels: Floats
    classes: Floats

    @classmethod
    def of(cls, counts: Counts) -> Self | None:
        """Take the counts against one target. Return None if they need no scaling."""
        if _are_observations(counts):
            return None
        size = counts.sample_size
        table = counts.tables[0]
        of_levels, of_classes = np.split(counts.squared_weights, [len(table)])
        # Shuffles keep the classes, so weights that follow the class alone drop out.
        means = of_classes / counts.levels.weight[len(table) :]
        expected = on_grid(table * means, 2 * size.squares).sum(axis=1)
        below_kish = size.scale * size.squares / size.total
        return cls(_shrink(expected, of_levels), below_kish / means)


def in_observations(counts: Counts) -> Counts:
    """Scale the rows and columns of pairwise counts, or of those against one target."""
    if _are_observations(counts):
        return replace(counts, squared_tables=[]) if counts.squared_tables else counts
    factors = list(_factors(counts))

    def scaled(tables: list[Floats], power: int) -> list[Floats]:
        products = (
            table * np.outer(*pair) ** power
            for table, pair in zip(tables, factors, strict=False)
        )
        return [on_grid(each, each.max() * sum(each.shape)) for each in products]

    return replace(
        counts,
        tables=scaled(counts.tables, 1),
        squared_tables=scaled(counts.squared_tables, 2),
    )


def target_table(counts: Counts) -> Floats:
    """Return the tables against a single target, in observations."""
    return in_observations(counts).tables[0]


def tables_to_test(counts: Counts, ignores_missing: bool = False) -> Tables:
    """Return the table of each pair in observations, for a test of independence.

    Factors for rows and columns miss weights that sit in one cell, so each table is
    also divided by what remains of its design effect.
    """
    counts = in_observations(counts)
    levels = counts.levels
    pieces = []
    for k, j in enumerate(counts.columns):
        table = counts.tables[k]
        offsets = levels.offsets[: j + 1]
        if ignores_missing:
            table = table * ~np.logical_or.outer(*_are_missing(levels, j))
        if counts.squared_tables:
            effects = cell_design_effects(table, counts.squared_tables[k], offsets)
            table = table / effects.repeat(np.diff(offsets))[:, None]
        pieces.append(Tables.from_rows(table, offsets))
    return pieces[0] if len(pieces) == 1 else Tables.join(pieces)


def _are_missing(levels: Levels, column: int) -> tuple[Mask, Mask]:
    """Tell which rows and columns of a column's table are missing values."""
    is_missing = np.zeros(len(levels.low), bool)
    is_missing[levels.offsets[1:][levels.has_missing] - 1] = True
    return is_missing[: levels.offsets[column]], is_missing[levels.span(column)]


def _factors(counts: Counts) -> Iterator[tuple[Floats, Floats]]:
    """Yield the factors of each table's rows and columns."""
    if not counts.is_pairwise:
        effects = DesignEffects.of(counts)
        assert effects is not None
        yield effects.levels, effects.classes
        return
    size = counts.sample_size
    levels = counts.levels
    own = _shrink(levels.weight * (size.squares / size.total), counts.squared_weights)
    for j in counts.columns:
        yield own[: levels.offsets[j]], own[levels.span(j)] * size.scale


def _are_observations(counts: Counts) -> bool:
    return counts.sample_size.are_frequencies or not len(counts.squared_weights)


def _shrink(expected: Floats, squares: Floats) -> Floats:
    """Return factors below 1 for the levels whose rows are heavier than expected.

    Light levels are not enlarged, since they may lack heavy rows by mere chance.
    """
    factors = np.ones(len(squares))
    return np.divide(expected, squares, out=factors, where=squares > expected)
