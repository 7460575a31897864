"""What an estimator asks of its rows, wherever they are."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol, Self

from .._checks import Floats, Indices
from .._columns.levels import Levels
from .._levels.rules import Rules
from .._tables.blocks import Block, SparseDictionary
from .._tables.containers import Container
from .._tables.names import Titles
from .counts import Counts, TooManyCellsError


class Table(Protocol):
    """What counting needs of a table: its columns in blocks."""

    data: Any
    n_rows: int
    n_columns: int

    def spans(self, at_least: int) -> list[slice]:
        """Split the columns into runs that can each be read on their own."""

    def blocks(self, span: slice) -> Iterator[Block | SparseDictionary]:
        """Yield the columns of one of the spans, from left to right."""


View = Callable[[Container], Table]


class Encoded(Protocol):
    """Rows under fixed levels, of which any columns can be counted together."""

    levels: Levels
    # Whether a count takes a pass over all the data, however few columns it is for.
    reads_everything: bool

    def cross(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[Floats]:
        """Count some columns against each given column, or pair of columns.

        The columns come in rising order, and their tables lie one below the other.
        """


class Source(Protocol):
    """Rows in memory or on Dask."""

    def count(self, rules: Rules) -> Counts:
        """Count the rows at their finest levels. The sample size is found here."""

    def encode(self, levels: Levels) -> Encoded:
        """Prepare for further counts."""

    def through(self, view: View, titles: Titles) -> Self:
        """Return the same rows, with other columns made from those of X."""


def count_within_limit(source: Source, rules: Rules) -> Counts:
    """Count the rows, with coarser numbers if categories leave too little room."""
    for share in (1, 1 / 16):
        with suppress(TooManyCellsError):
            return source.count(replace(rules, n_cells=share * rules.n_cells))
    return source.count(replace(rules, n_cells=0))
