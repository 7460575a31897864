"""Count rows that are in memory."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from .._checks import MAX_CELLS, Floats
from .._codes.codes import Codes, Factor
from .._codes.dispatch import encoders_of, is_best_split_by_rows
from .._codes.encoders import Encoder
from .._columns.levels import Levels
from .._columns.weights import SampleSize, check_weights, on_grid
from .._levels.finest import finest_levels
from .._levels.rules import Rules
from .._levels.summary import margins_of
from .._levels.text import read_text
from .._tables.containers import Container
from .._tables.names import Titles
from .._tables.pairing import computed_for
from .._tables.wrapping import as_targets
from .._workers import Workers
from .counts import Counts, check_cells, count_cells
from .encoded import EncodedBatch
from .source import Table, View

Result = TypeVar("Result")
Placed = tuple[Encoder, slice]  # with its columns; those of y follow those of X
LevelsOf = Callable[[Encoder, slice], Levels]


class Batch:
    """The rows of X and y whose weight is above zero, paired by position.

    X is read a few columns at a time, and only their distinct values are held at once.
    """

    def __init__(
        self,
        table: Container,
        y: Any,
        sample_weight: Any,
        titles: Titles,
        workers: Workers,
        is_read_twice: bool = False,
    ) -> None:
        self._given, self.titles, self.workers = table, titles, workers
        self.table: Table = table
        self.targets = y if y is None or isinstance(y, Container) else as_targets(y)
        if self.targets is not None:
            _check_length("y", self.targets.n_rows, table.n_rows)
        self.weights, self._kept, self.n_rows = None, None, table.n_rows
        if sample_weight is not None:
            local = computed_for(table, sample_weight, "sample_weight")
            weights = check_weights(local, table.n_rows)
            _check_length("sample_weight", len(weights), table.n_rows)
            self._kept = None if weights.all() else np.flatnonzero(weights)
            self.weights = on_grid(weights[weights > 0])
            self.n_rows = len(self.weights)
        self._held: dict[int, list[Placed]] | None = {} if is_read_twice else None

    def size(self, weighting: str) -> SampleSize:
        """Return the sums over the weights."""
        return SampleSize.of(self.n_rows, self.weights, weighting)

    def through(self, view: View, titles: Titles) -> Self:
        """Return the same rows, with other columns made from those of X."""
        batch = copy(self)
        batch.table, batch.titles = view(self._given), titles
        batch._held = None if self._held is None else {}
        return batch

    def count(self, rules: Rules) -> Counts:
        """Count the rows at their finest levels."""
        rules = replace(rules, size=self.size(rules.size.weighting))
        if self.targets is None:
            return self._count_with_margins(rules)
        targets, factors = self._encode_targets(lambda each, at: each.finest(rules[at]))
        own = rules.against(targets)
        return self._count_against(
            lambda each, at: each.finest(own[at]), targets, factors, rules.size
        )

    def count_at(
        self, levels_of: LevelsOf, weighting: str, most: float = MAX_CELLS
    ) -> Counts:
        """Count the rows at other levels, which have a place for every value."""
        size = self.size(weighting)
        if self.targets is not None:
            return self._count_against(
                levels_of, *self._encode_targets(levels_of), size, most
            )
        levels, pieces = _encode(self._map_features, levels_of)
        check_cells(count_cells(levels, 0), levels.sizes, self.titles, most)
        encoded = EncodedBatch(levels, pieces, self.weights).with_bits(self.workers)
        squares = np.zeros(0)
        if len(levels) > 1 and (by_squares := self._by_squares()):
            sums = [c.count(by_squares[0], np.arange(len(c.sizes))) for c in pieces]
            squares = np.concatenate(sums).ravel()
        return Counts(levels, encoded.count_pairs(self.workers), size, 0, squares)

    def encode(self, levels: Levels, *, once: bool = False) -> EncodedBatch:
        """Return the codes of all columns, for counts of any of them together."""
        pieces = self.map_columns(lambda encoder, at: encoder.encode(levels[at]))
        encoded = EncodedBatch(levels, pieces, self.weights)
        return encoded if once else encoded.with_bits(self.workers)

    def map_columns(self, function: Callable[[Encoder, slice], Result]) -> list[Result]:
        """Apply a function to each encoder of X and y and its columns, in order."""
        return self._map_features(function) + self._map_targets(function)

    def _count_against(
        self,
        levels_of: LevelsOf,
        targets: Levels,
        factors: list[Factor],
        size: SampleSize,
        most: float = MAX_CELLS,
    ) -> Counts:
        sizes = np.concatenate([np.zeros(self.table.n_columns, np.intp), targets.sizes])
        by_squares = self._by_squares()

        def count(encoder: Encoder, columns: slice) -> tuple[Levels, list[Floats]]:
            levels = levels_of(encoder, columns)
            sizes[columns] = levels.sizes
            cells = float(sizes[: self.table.n_columns].sum()) * len(targets.low)
            check_cells(cells, sizes, self.titles, most)
            return levels, encoder.count(levels, factors + by_squares)

        only = factors[0] if len(factors) == 1 else None
        levels, pieces = zip(*self._map_features(count, only), strict=True)
        tables = [np.concatenate(each) for each in zip(*pieces, strict=True)]
        squares = np.zeros(0)
        if by_squares:
            own = (np.bincount(f.codes, by_squares[0].weights, f.size) for f in factors)
            squares = np.concatenate([tables.pop().ravel(), *own])
        return Counts(
            Levels.join([*levels, targets]), tables, size, len(factors), squares
        )

    def _by_squares(self) -> list[Factor]:
        """Return a factor that sums the squared weights, if there are weights."""
        if self.weights is None:
            return []
        return [Factor.constant(self.n_rows, on_grid(self.weights**2))]

    def _count_with_margins(self, rules: Rules) -> Counts:
        margins = {}

        def finest(encoder: Encoder, columns: slice) -> Levels:
            own = rules[columns]
            levels = read_text(encoder.distinct(), own)
            margins[columns.start] = margins_of(levels, own)
            return finest_levels(levels, own)

        counts = self.count_at(finest, rules.size.weighting)
        return replace(
            counts, margins=Levels.join([margins[j] for j in sorted(margins)])
        )

    def _encode_targets(self, levels_of: LevelsOf) -> tuple[Levels, list[Factor]]:
        targets, pieces = _encode(self._map_targets, levels_of)
        check_targets(targets, self.titles)
        return targets, [
            Factor(codes.column(j), size, self.weights)
            for codes in pieces
            for j, size in enumerate(codes.sizes.tolist())
        ]

    def _map_features(
        self, function: Callable[[Encoder, slice], Result], factor: Factor | None = None
    ) -> list[Result]:
        against = factor or Factor.constant(self.n_rows, self.weights)
        n_threads = self.workers.count
        if n_threads > 1 and is_best_split_by_rows(self.table.data):
            against, n_threads = replace(against, workers=self.workers), 1

        def read(span: slice) -> list[Result]:
            encoders: Any = self._encoders(self.table, span, against, span.start)
            if self._held is not None:
                encoders = self._held.get(span.start) or self._hold(span, encoders)
            return [function(*each) for each in encoders]

        results = self.workers.map(read, self.table.spans(n_threads), "Reading columns")
        return [result for of_span in results for result in of_span]

    def _hold(self, span: slice, encoders: Iterator[Placed]) -> Iterator[Placed]:
        """Pass encoders on, and keep them if none is as large as its columns."""
        held = []
        for encoder, columns in encoders:
            yield encoder, columns
            held.append((encoder, columns) if encoder.is_compact else None)
        if self._held is not None and all(held):
            self._held[span.start] = list(filter(None, held))

    def _map_targets(
        self, function: Callable[[Encoder, slice], Result]
    ) -> list[Result]:
        if self.targets is None:
            return []
        nobody, first = Factor.constant(self.n_rows, self.weights), self.table.n_columns
        return [
            function(*each)
            for span in self.targets.spans(1)
            for each in self._encoders(self.targets, span, nobody, first + span.start)
        ]

    def _encoders(
        self, table: Table, span: slice, factor: Factor, start: int
    ) -> Iterator[Placed]:
        for block in table.blocks(span):
            kept = block if self._kept is None else block[self._kept]
            for encoder in encoders_of(kept, factor):
                self.workers.stop_if_over()
                yield encoder, slice(start, start + encoder.n_columns)
                start += encoder.n_columns


def _encode(
    map_columns: Callable[..., Any], levels_of: LevelsOf
) -> tuple[Levels, list[Codes]]:
    def encode(encoder: Encoder, columns: slice) -> tuple[Levels, Codes]:
        levels = levels_of(encoder, columns)
        return levels, encoder.encode(levels)

    levels, pieces = zip(*map_columns(encode), strict=True)
    return Levels.join(list(levels)), list(pieces)


def check_targets(targets: Levels, titles: Titles) -> None:
    """Refuse a y with missing values."""
    if targets.has_missing.any():
        title = titles[len(titles) - len(targets) + targets.has_missing.argmax()]
        raise ValueError(
            f"{title} contains NaN or other missing values. Drop those rows, give them "
            "a sample_weight of 0, or fill them with a label of their own."
        )


def refuse_empty(n_rows: int, n_columns: int) -> ValueError:
    """Return the error for a table that holds no observation."""
    if n_rows and n_columns:
        return ValueError(
            "sample_weight is zero for every row. Give some row a weight."
        )
    what = "sample(s)" if n_columns else "feature(s)"
    return ValueError(
        f"X has 0 {what} (shape=({n_rows}, {n_columns})) while a minimum of 1 is "
        "required. Pass at least one row and one column."
    )


def _check_length(name: str, length: int, n_rows: int) -> None:
    if length != n_rows:
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: {n_rows} and {length} "
            f"rows. Pass one value of {name} for each row of X."
        )
