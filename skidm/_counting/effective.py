"""Scale weighted tables to the samples that a test of independence may assume.

A factor for each row and each column of a table keeps its odds ratios. A level's
effective sample size is Kish's: its weight squared, over its sum of squared weights.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._levels.weights import on_grid
from .._validation import Floats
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


def target_table(counts: Counts) -> Floats:
    """Return the tables against a single target, in observations."""
    table = counts.tables[0]
    scales = DesignEffects.of(counts)
    return table * scales.classes * scales.levels[:, None] if scales else table


def pair_counts(counts: Counts) -> Counts:
    """Return a tree's counts with their tables in observations."""
    size = counts.sample_size
    levels = counts.levels
    if _are_observations(counts):
        return counts
    own = _shrink(levels.weight * (size.squares / size.total), counts.squared_weights)
    tables = [
        table * np.outer(own[: len(table)], own[levels.span(j)]) * size.scale
        for j, table in zip(counts.columns, counts.tables, strict=True)
    ]
    return replace(counts, tables=tables)


def _are_observations(counts: Counts) -> bool:
    return counts.sample_size.are_frequencies or not len(counts.squared_weights)


def _shrink(expected: Floats, squares: Floats) -> Floats:
    """Return factors below 1 for the levels whose rows are heavier than expected.

    Light levels are not enlarged, since they may lack heavy rows by mere chance.
    """
    factors = np.ones(len(squares))
    return np.divide(expected, squares, out=factors, where=squares > expected)
