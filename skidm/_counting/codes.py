"""Columns as small integer codes, and their counts against other such columns."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._levels.levels import Levels, offsets_of, ranges_at
from .._parallel import Pool, split_evenly
from .._validation import Floats, Indices
from . import _kernels
from ._histogram import sum_dense, sum_sparse

# Between calls of this size, Python gets to hear of Ctrl-C.
_CELLS_A_CALL = 2**26
ANY_CODE = 2**32
_ALL = slice(None)


class CodeTooLargeError(Exception):
    """A code lies beyond the range that a sample of the rows had suggested."""


@dataclass(frozen=True)
class Factor:
    """A column that others are counted against, with the weights of the rows."""

    codes: NDArray[Any]
    size: int
    weights: Floats | None
    pool: Pool | None = None  # to share the rows of one count between

    @classmethod
    def constant(cls, n_rows: int, weights: Floats | None) -> Self:
        """Make a factor of one level, against which counts are plain totals."""
        return cls(np.zeros(n_rows, np.uint8), 1, weights)

    def within(self, other: "Factor") -> "Factor":
        """Pair the levels with those of another column, which varies slowest."""
        pairs = other.codes.astype(code_dtype(other.size * self.size + 1))
        pairs *= self.size
        pairs += self.codes
        return Factor(pairs, other.size * self.size, self.weights)


def count_dense(
    codes: NDArray[Any], offsets: Indices, factor: Factor, limit: int = ANY_CODE
) -> Floats:
    """Return the columns' tables one below the other. Codes must be below `limit`."""
    weights = factor.weights
    pool = factor.pool
    step = max(_CELLS_A_CALL // codes.shape[1], 1)

    def count(share: range) -> np.ndarray:
        out = np.zeros(
            (factor.size, offsets[-1]), np.int64 if weights is None else float
        )
        for start in share[::step]:
            rows = slice(start, min(start + step, share.stop))
            own = None if weights is None else weights[rows]
            if not _kernels.count(
                codes[rows], offsets, limit, factor.codes[rows], own, out
            ):
                raise CodeTooLargeError
        return out

    if pool is None or 64 * factor.size * offsets[-1] > codes.size:
        out = count(range(len(codes)))
    else:  # several shares a thread, so that a slow one holds nobody up
        cuts = np.linspace(0, len(codes), 6 * pool.count + 1).astype(int)
        out = np.sum(pool.map(count, list(map(range, cuts[:-1], cuts[1:]))), axis=0)
    return _kernels.transposed(out)


def move_cells(table: Floats, rows: Indices, columns: Indices, shape: Any) -> Floats:
    """Return the table that results when its rows and columns move, and merge."""
    moved = np.zeros(shape)
    _kernels.add_cells(table, rows, columns, moved)
    return moved


def code_dtype(n_levels: int) -> type[np.unsignedinteger]:
    """Return the dtype for codes of so many levels."""
    return np.uint8 if n_levels <= 256 else np.uint32


@dataclass(frozen=True)
class DenseCodes:
    """The codes of some columns, one row of `values` a column."""

    values: NDArray[Any]
    sizes: Indices

    def column(self, j: int, rows: slice = _ALL) -> NDArray[Any]:
        """Return the codes of one column."""
        return self.values[j, rows]

    def sum_by_level(
        self, values: Floats, columns: slice, offsets: Indices, out: Floats
    ) -> None:
        """Add each row of values to `out` at its level, for some columns."""
        sum_dense(np.ascontiguousarray(self.values[columns]), offsets, values, out)

    def count(self, factor: Factor, columns: Indices) -> Floats:
        """Return the tables of some columns, in rising order, one below the other."""
        span = slice(columns[0], columns[-1] + 1)
        offsets = offsets_of(self.sizes[span])
        if len(offsets) - 1 == len(columns):
            return count_dense(self.values[span].T, offsets, factor)
        rows, own = ranges_at(offsets, columns - span.start)
        # To count a few columns in between takes less time than to copy the others.
        if min(len(columns) / (len(offsets) - 1), len(rows) / offsets[-1]) > 0.9:
            return count_dense(self.values[span].T, offsets, factor)[rows]
        return count_dense(self.values[columns].T, own, factor)


@dataclass(frozen=True)
class SparseCodes:
    """The codes of some columns' stored entries. All other rows have that of zero."""

    values: NDArray[np.uint32]
    rows: NDArray[Any]
    starts: Indices
    zeros: NDArray[np.uint32]
    sizes: Indices
    n_rows: int

    def column(self, j: int, rows: slice = _ALL) -> NDArray[Any]:
        """Return the codes of one column, also where they are not stored."""
        start, stop, _ = rows.indices(self.n_rows)
        stored = slice(self.starts[j], self.starts[j + 1])
        at = self.rows[stored]
        is_within = _ALL if rows is _ALL else (at >= start) & (at < stop)
        codes = np.full(stop - start, self.zeros[j])
        codes[at[is_within] - start] = self.values[stored][is_within]
        return codes

    def sum_by_level(
        self, values: Floats, columns: slice, offsets: Indices, out: Floats
    ) -> None:
        """Add each row of values to `out` at its level, for some columns."""
        starts = self.starts[columns.start : columns.stop + 1]
        entries = self.values, self.rows, starts, self.zeros[columns]
        sum_sparse(*entries, offsets, values, values.sum(axis=0), out)

    def count(self, factor: Factor, columns: Indices) -> Floats:
        """Return the tables of some columns, in rising order, one below the other."""
        totals = np.bincount(factor.codes, factor.weights, factor.size).astype(float)
        entries = self.values, self.rows, self.starts, self.zeros
        offsets = offsets_of(self.sizes[columns])
        return _kernels.count_sparse(
            *entries, columns, offsets, factor.codes, factor.weights, totals
        )


CodeBlock = DenseCodes | SparseCodes


# A word covers 64 rows for one pair of levels, so bits pay while the pairs are few.
_MOST_LEVELS = 16
_MOST_PAIRS = 100
_WORDS_A_TASK = 2**17


class Bits:
    """The bit planes of those columns that have few levels."""

    def __init__(
        self, codes_of: Callable[[int], NDArray[Any]], sizes: Indices, pool: Pool
    ) -> None:
        n_words = -(-len(codes_of(0)) // 64)
        self._sizes = np.where(sizes <= _MOST_LEVELS, sizes, 0)
        self._offsets = offsets_of(self._sizes)
        self._planes = np.empty((self._offsets[-1], n_words), np.uint64)

        def pack(columns: Indices) -> None:
            codes = np.array([codes_of(j) for j in columns], np.uint8)
            at = slice(self._offsets[columns[0]], self._offsets[columns[-1] + 1])
            _kernels.pack_bits(codes, self._sizes[columns], self._planes[at])

        packed = self._sizes.nonzero()[0]
        runs = split_evenly(self._sizes[packed] * n_words, _WORDS_A_TASK, pool.count)
        pool.map(pack, [packed[run] for run in runs])
        self._totals = _kernels.count_set_bits(self._planes)

    def crosstab(self, columns: Indices, given: tuple[int, ...]) -> Floats | None:
        """Count as `Codes.crosstab` does, or give None if bits would be slower."""
        sizes = self._sizes[columns]
        planes = [self._planes_of(j) for j in given]
        height = sizes.sum()
        width = int(np.prod([len(each) for each in planes]))
        if not (width and sizes.all()) or width * height > _MOST_PAIRS * len(columns):
            return None
        factor = reduce(lambda outer, inner: outer[..., None, :] & inner, planes)
        out = np.empty((height, width))
        _kernels.count_bits(
            self._planes,
            self._offsets,
            columns,
            factor.reshape(width, -1),
            self._totals,
            out,
        )
        return out

    def _planes_of(self, column: int) -> NDArray[np.uint64]:
        return self._planes[self._offsets[column] : self._offsets[column + 1]]


# With fewer rows, packing bits takes longer than it saves.
_ROWS_FOR_BITS = 1000
_CELLS_A_TASK = 2**25


class Codes:
    """The codes of all columns of some rows, with those of any targets last."""

    reads_everything = False

    def __init__(
        self, levels: Levels, blocks: list[CodeBlock], weights: Floats | None
    ) -> None:
        self.levels = levels
        self._weights = weights
        self.blocks: list[CodeBlock] = []
        for _, run in groupby(blocks, lambda each: (type(each), each.values.dtype)):
            self.blocks += _join_dense(list(run))
        self._starts = offsets_of(np.array([len(each.sizes) for each in self.blocks]))
        self._sizes = np.concatenate([each.sizes for each in self.blocks])
        self._bits: Bits | None = None

    def __iter__(self) -> Iterator[NDArray[Any]]:
        for block in self.blocks:
            yield from map(block.column, range(len(block.sizes)))

    def with_bits(self, pool: Pool) -> "Codes":
        """Prepare for many counts, where bit planes can serve them."""
        is_dense = all(isinstance(block, DenseCodes) for block in self.blocks)
        if is_dense and self._weights is None and len(self.column(0)) >= _ROWS_FOR_BITS:
            self._bits = Bits(self.column, self._sizes, pool)
        return self

    def column(self, j: int, rows: slice = _ALL) -> NDArray[Any]:
        """Return the codes of one column."""
        block, k = self._find(j)
        return block.column(k, rows)

    def sum_by_level(self, values: Floats, pool: Pool) -> Floats:
        """Sum the rows of `values` over each level of each column."""
        offsets = offsets_of(self._sizes)
        sums = np.zeros((offsets[-1], values.shape[1]))

        def add(task: tuple[int, slice]) -> None:
            k, columns = task
            own = offsets[self._starts[k] + columns.start :]
            self.blocks[k].sum_by_level(values, columns, own, sums)

        tasks = [
            (k, run)
            for k, block in enumerate(self.blocks)
            for run in split_evenly(
                np.full(len(block.sizes), block.values.size / len(block.sizes) + 1),
                _CELLS_A_TASK,
                pool.count,
            )
        ]
        pool.map(add, tasks)
        return sums

    def entries(self, j: int, omitted: int) -> tuple[Indices, NDArray[Any]]:
        """Return the rows and codes of a column's cells, but for one omitted code.

        Where that is the code of zero, a sparse column costs only its stored entries.
        """
        block, k = self._find(j)
        if isinstance(block, SparseCodes) and block.zeros[k] == omitted:
            stored = slice(block.starts[k], block.starts[k + 1])
            kept = np.flatnonzero(block.values[stored] != omitted)
            return block.rows[stored][kept], block.values[stored][kept]
        codes = block.column(k)
        rows = np.flatnonzero(codes != omitted)
        return rows, codes[rows]

    def _find(self, j: int) -> tuple[CodeBlock, int]:
        """Return the block of a column, and its place in there."""
        k = bisect_right(self._starts, j) - 1
        return self.blocks[k], j - self._starts[k]

    def crosstab(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[Floats]:
        """Count some columns against the combinations of each set of given ones."""
        return [self._crosstab(columns, given) for given in givens]

    def crosstab_sparse(
        self, columns: Indices, givens: Sequence[tuple[int, ...]]
    ) -> list[sparse.csr_array]:
        """Count each column against each of `givens`, and keep the cells that occur.

        A table has a row for each level of the first given column. Along a row, the
        levels of a second one vary fastest.
        """
        found = []
        for j in columns.tolist():
            for first, *rest in givens:
                cells = self.column(j).astype(np.int64)
                width = int(self._sizes[j])
                for k in rest:
                    cells = cells * self._sizes[k] + self.column(k)
                    width *= int(self._sizes[k])
                weights = (
                    np.ones(len(cells)) if self._weights is None else self._weights
                )
                at = self.column(first).astype(np.int64), cells
                found.append(
                    sparse.csr_array((weights, at), (self._sizes[first], width))
                )
        return found

    def count_pairs(self, pool: Pool) -> list[Floats]:
        """Count each column against all columns before it."""
        columns = np.arange(1, len(self.levels))

        def count(run: slice) -> list[Floats]:
            return [self._crosstab(np.arange(j), (j,)) for j in columns[run]]

        cells = columns * float(len(self.column(0)))
        runs = split_evenly(cells, _CELLS_A_TASK, pool.count)
        return [each for run in pool.map(count, runs, "Counting pairs") for each in run]

    def _crosstab(self, columns: Indices, given: tuple[int, ...]) -> Floats:
        if self._bits and (table := self._bits.crosstab(columns, given)) is not None:
            return table
        *outer, factor = (
            Factor(self.column(j), int(self._sizes[j]), self._weights) for j in given
        )
        factor = reduce(Factor.within, reversed(outer), factor)
        cuts = columns.searchsorted(self._starts)
        tables = [
            self.blocks[k].count(
                factor, columns[cuts[k] : cuts[k + 1]] - self._starts[k]
            )
            for k in np.flatnonzero(cuts[1:] > cuts[:-1])
        ]
        return tables[0] if len(tables) == 1 else np.concatenate(tables)


def _join_dense(blocks: list[CodeBlock]) -> list[CodeBlock]:
    """Join blocks of one dtype, so that a count is one call and not one a column."""
    if len(blocks) == 1 or not isinstance(blocks[0], DenseCodes):
        return blocks
    values = np.concatenate([block.values for block in blocks])
    return [DenseCodes(values, np.concatenate([block.sizes for block in blocks]))]
