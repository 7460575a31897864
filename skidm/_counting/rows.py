"""The rows of a fit: what is asked of them, and those that are in memory."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from scipy import sparse

from .._frames.blocks import Block, SparseFactorized
from .._frames.empty_rows import find_empty_rows
from .._frames.names import ColumnNames
from .._frames.table import Table
from .._frames.wrap import as_table, as_targets
from .._levels.binning import finest_levels
from .._levels.levels import Levels
from .._levels.params import BinningParams
from .._levels.sketch import margins_of
from .._levels.text_infer import read_text
from .._levels.weights import SampleSize, check_weights, on_grid
from .._parallel import Pool
from .._validation import MAX_CELLS, Floats, Indices
from .block_encoders import BlockEncoder
from .coded_rows import CodedBatch, CodedRows
from .codes import CodeBlock, Codes, Factor
from .counts import Counts, TooManyCellsError, check_cells, count_cells
from .fast_paths import encoders_of, is_best_split_by_rows
from .row_groups import read_groups


class ColumnBlocks(Protocol):
    """What counting needs of a table: its columns in blocks."""

    data: Any
    n_rows: int
    n_columns: int

    def spans(self, at_least: int) -> list[slice]:
        """Split the columns into runs that can each be read on their own."""

    def blocks(self, span: slice) -> Iterator[Block | SparseFactorized]:
        """Yield the columns of one of the spans, from left to right."""

    def take(self, columns: Indices) -> Table:
        """Return some columns that were not made from others."""


View = Callable[[Table], ColumnBlocks]


class EncodedRows(Protocol):
    """Rows under fixed levels, of which any columns can be counted together."""

    levels: Levels
    # Whether a count takes a pass over all the data, however few columns it is for.
    reads_everything: bool

    def crosstab(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[Floats]:
        """Count some columns against the combinations of each set of given ones.

        The columns come in rising order, and their tables lie one below the other.
        """

    def crosstab_sparse(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[sparse.csr_array]:
        """Return a sparse table for each of the columns and each of `givens`."""


class Rows(Protocol):
    """Rows in memory or on Dask."""

    def count(self, params: BinningParams) -> Counts:
        """Count the rows at their finest levels. The sample size is found here."""

    def encode(self, levels: Levels) -> EncodedRows:
        """Prepare for further counts."""

    def coded(self, levels: Levels) -> CodedRows:
        """Prepare for passes that need the codes and the numbers of the rows."""

    def head(self, columns: Indices, n_rows: int) -> "InMemoryRows":
        """Return the first rows of some columns of X as it was given, with y."""

    def with_columns(self, view: View, column_names: ColumnNames) -> Self:
        """Return the same rows, with other columns made from those of X."""


def count_within_limit(rows: Rows, params: BinningParams) -> Counts:
    """Count the rows, with coarser numbers if categories leave too little room."""
    for share in (1, 1 / 16):
        with suppress(TooManyCellsError):
            return rows.count(replace(params, n_cells=share * params.n_cells))
    return rows.count(replace(params, n_cells=0))


Result = TypeVar("Result")
Placed = tuple[BlockEncoder, slice]  # with its columns; those of y follow those of X
LevelsOf = Callable[[BlockEncoder, slice], Levels]


class InMemoryRows:
    """The rows of X and y that have weight and are not empty, paired by position.

    X is read a few columns at a time, and only their distinct values are held at once.
    """

    def __init__(
        self,
        table: Table,
        y: Any,
        sample_weight: Any,
        column_names: ColumnNames,
        pool: Pool,
        is_read_twice: bool = False,
        groups: Any = None,
    ) -> None:
        self._given = table
        self.column_names = column_names
        self.pool = pool
        self.table: ColumnBlocks = table
        self.targets = y if y is None or isinstance(y, Table) else as_targets(y)
        if self.targets is not None:
            _check_length("y", self.targets.n_rows, table.n_rows)
        self._kept, self.weights = _rows_that_count(table, self.targets, sample_weight)
        self.n_rows = table.n_rows if self._kept is None else len(self._kept)
        self._groups = None if groups is None else read_groups(groups, table.n_rows)
        self._cache: dict[int, list[Placed]] | None = {} if is_read_twice else None

    def sample_size(self, weighting: str) -> SampleSize:
        """Return the sums over the weights."""
        return SampleSize.of(self.n_rows, self.weights, weighting)

    def with_columns(self, view: View, column_names: ColumnNames) -> Self:
        """Return the same rows, with other columns made from those of X."""
        batch = copy(self)
        batch.table = view(self._given)
        batch.column_names = column_names
        batch._cache = None if self._cache is None else {}
        return batch

    def count(self, params: BinningParams) -> Counts:
        """Count the rows at their finest levels."""
        params = replace(
            params, sample_size=self.sample_size(params.sample_size.weighting)
        )
        if self.targets is None:
            return self._count_with_margins(params)
        targets, factors = self._encode_targets(
            lambda each, at: each.finest(params[at])
        )
        own = params.against(targets)
        return self._count_against(
            lambda each, at: each.finest(own[at]), targets, factors, params.sample_size
        )

    def count_at(
        self, levels_of: LevelsOf, weighting: str, most: float = MAX_CELLS
    ) -> Counts:
        """Count the rows at other levels, which have a place for every value."""
        size = self.sample_size(weighting)
        if self.targets is not None:
            return self._count_against(
                levels_of, *self._encode_targets(levels_of), size, most
            )
        levels, pieces = _encode(self._map_features, levels_of)
        check_cells(count_cells(levels, 0), levels.sizes, self.column_names, most)
        encoded = Codes(levels, pieces, self.weights).with_bits(self.pool)
        squares = []
        if self.weights is not None:
            squared = Codes(levels, encoded.blocks, on_grid(self.weights**2))
            squares = squared.count_pairs(self.pool)
        return Counts.of(levels, encoded.count_pairs(self.pool), squares, size, 0)

    def encode(self, levels: Levels, *, once: bool = False) -> Codes:
        """Return the codes of all columns, for counts of any of them together."""
        pieces = self.map_columns(lambda encoder, at: encoder.encode(levels[at]))
        encoded = Codes(levels, pieces, self.weights)
        return encoded if once else encoded.with_bits(self.pool)

    def coded(self, levels: Levels) -> CodedBatch:
        """Return the codes of all columns, with access to their numbers."""
        rows = slice(None) if self._kept is None else self._kept
        groups = self._groups and replace(self._groups, codes=self._groups.codes[rows])

        def read_column(j: int) -> tuple[Table, Any]:
            if self.targets is not None and j >= self.table.n_columns:
                return self.targets.take(np.array([j - self.table.n_columns])), rows
            return self.table.take(np.array([j])), rows

        codes = self.encode(levels, once=True)
        self._cache = None  # the codes hold as much again
        return CodedBatch(codes, read_column, self.weights, groups, self.pool)

    def head(self, columns: Indices, n_rows: int) -> "InMemoryRows":
        """Return the first rows of some columns of X as it was given, with y."""
        is_sparse = sparse.issparse(self._given.data)  # whose columns are quick to take
        table = _head(self._given.take(columns) if is_sparse else self._given, n_rows)
        weights = None
        if self._kept is not None:
            weights = np.isin(np.arange(table.n_rows), self._kept[:n_rows]) * 1.0
        table = table if is_sparse else table.take(columns)
        targets = self.targets and _head(self.targets, n_rows)
        return InMemoryRows(table, targets, weights, self.column_names, Pool())

    def map_columns(
        self, function: Callable[[BlockEncoder, slice], Result]
    ) -> list[Result]:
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
        by_squares = []
        if self.weights is not None:
            squares = on_grid(self.weights**2)
            by_squares = [replace(each, weights=squares) for each in factors]

        def count(encoder: BlockEncoder, columns: slice) -> tuple[Levels, list[Floats]]:
            levels = levels_of(encoder, columns)
            sizes[columns] = levels.sizes
            cells = float(sizes[: self.table.n_columns].sum()) * len(targets.low)
            check_cells(cells, sizes, self.column_names, most)
            return levels, encoder.count(levels, factors + by_squares)

        only = factors[0] if len(factors) == 1 else None
        levels, pieces = zip(*self._map_features(count, only), strict=True)
        tables = [np.concatenate(each) for each in zip(*pieces, strict=True)]
        split = len(factors)
        all_levels = Levels.join([*levels, targets])
        return Counts.of(all_levels, tables[:split], tables[split:], size, split)

    def _count_with_margins(self, params: BinningParams) -> Counts:
        margins = {}

        def finest(encoder: BlockEncoder, columns: slice) -> Levels:
            own = params[columns]
            levels = read_text(encoder.distinct(), own)
            margins[columns.start] = margins_of(levels, own)
            return finest_levels(levels, own)

        counts = self.count_at(finest, params.sample_size.weighting)
        return replace(
            counts, margins=Levels.join([margins[j] for j in sorted(margins)])
        )

    def _encode_targets(self, levels_of: LevelsOf) -> tuple[Levels, list[Factor]]:
        targets, pieces = _encode(self._map_targets, levels_of)
        check_targets(targets, self.column_names)
        return targets, [
            Factor(codes.column(j), size, self.weights)
            for codes in pieces
            for j, size in enumerate(codes.sizes.tolist())
        ]

    def _map_features(
        self,
        function: Callable[[BlockEncoder, slice], Result],
        factor: Factor | None = None,
    ) -> list[Result]:
        against = factor or Factor.constant(self.n_rows, self.weights)
        n_threads = self.pool.count
        if n_threads > 1 and is_best_split_by_rows(self.table.data):
            against = replace(against, pool=self.pool)
            n_threads = 1

        def read(span: slice) -> list[Result]:
            encoders: Any = self._encoders(self.table, span, against, span.start)
            if self._cache is not None:
                encoders = self._cache.get(span.start) or self._cache_compact(
                    span, encoders
                )
            return [function(*each) for each in encoders]

        results = self.pool.map(read, self.table.spans(n_threads), "Reading columns")
        return [result for of_span in results for result in of_span]

    def _cache_compact(
        self, span: slice, encoders: Iterator[Placed]
    ) -> Iterator[Placed]:
        """Pass encoders on, and keep them if none is as large as its columns."""
        cached = []
        for encoder, columns in encoders:
            yield encoder, columns
            cached.append((encoder, columns) if encoder.is_compact else None)
        if self._cache is not None and all(cached):
            self._cache[span.start] = list(filter(None, cached))

    def _map_targets(
        self, function: Callable[[BlockEncoder, slice], Result]
    ) -> list[Result]:
        if self.targets is None:
            return []
        nobody = Factor.constant(self.n_rows, self.weights)
        first = self.table.n_columns
        return [
            function(*each)
            for span in self.targets.spans(1)
            for each in self._encoders(self.targets, span, nobody, first + span.start)
        ]

    def _encoders(
        self, table: ColumnBlocks, span: slice, factor: Factor, start: int
    ) -> Iterator[Placed]:
        for block in table.blocks(span):
            kept = block if self._kept is None else block[self._kept]
            for encoder in encoders_of(kept, factor):
                self.pool.stop_if_over()
                yield encoder, slice(start, start + encoder.n_columns)
                start += encoder.n_columns


def _rows_that_count(
    table: Table, targets: Table | None, sample_weight: Any
) -> tuple[Indices | None, Floats | None]:
    """Return the rows that count, or None if all do, and their weights."""
    empty = np.zeros(0, np.intp)
    # Among so few columns, a row may well be missing in all of them by chance.
    if table.n_rows and (targets or table.n_columns > 2):
        empty = find_empty_rows([targets, table] if targets else [table])
    if sample_weight is None:
        return np.delete(np.arange(table.n_rows), empty) if len(empty) else None, None
    if np.ma.isMaskedArray(sample_weight):
        sample_weight = sample_weight.filled(0)
    if len(empty) and np.shape(sample_weight) == (table.n_rows,):
        # A column of weights is as empty in those rows as the others.
        sample_weight = np.array(sample_weight, object)
        sample_weight[empty] = 0
    weights = check_weights(sample_weight, table.n_rows)
    _check_length("sample_weight", len(weights), table.n_rows)
    counts = weights > 0
    counts[empty] = False
    return None if counts.all() else np.flatnonzero(counts), on_grid(weights[counts])


def _head(table: Table, n_rows: int) -> Table:
    if table.n_rows <= n_rows:
        return table
    rows = getattr(table.data, "iloc", table.data)
    return as_table((rows.tocsr() if sparse.issparse(rows) else rows)[:n_rows])


def _encode(
    map_columns: Callable[..., Any], levels_of: LevelsOf
) -> tuple[Levels, list[CodeBlock]]:
    def encode(encoder: BlockEncoder, columns: slice) -> tuple[Levels, CodeBlock]:
        levels = levels_of(encoder, columns)
        return levels, encoder.encode(levels)

    levels, pieces = zip(*map_columns(encode), strict=True)
    return Levels.join(list(levels)), list(pieces)


def check_targets(targets: Levels, column_names: ColumnNames) -> None:
    """Refuse a y with missing values."""
    if targets.has_missing.any():
        title = column_names[
            len(column_names) - len(targets) + targets.has_missing.argmax()
        ]
        raise ValueError(
            f"{title} contains NaN or other missing values. Drop those rows, give them "
            "a sample_weight of 0, or fill them with a label of their own."
        )


def refuse_empty(n_rows: int, n_columns: int) -> ValueError:
    """Return the error for a table that holds no observation."""
    if n_rows and n_columns:
        return ValueError(
            "sample_weight is zero for every row, or every row is empty. Pass some row "
            "with a value and a weight."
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
