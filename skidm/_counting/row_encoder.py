"""Turn any rows into codes, by the formats and levels of a fit."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._frames.blocks import Block, Factorized, find_missing
from .._frames.output import Categories
from .._frames.table import Table
from .._levels.align import find_objects, index_keys, keys_for
from .._levels.describe import as_distinct_texts, level_names, level_order
from .._levels.keys import Kind, family, fits_floats, is_present, kind_of, to_keys
from .._levels.levels import Levels
from .._validation import Floats, Indices, Mask
from ._lookup import find_codes
from .codes import CodeBlock, Codes, DenseCodes, SparseCodes, code_dtype

_FLOATS = np.dtype(np.float32), np.dtype(np.float64)


class RowEncoder:
    """Gives each cell the code of its level, whatever the other rows hold.

    A value that has no level gets the code after its column's last.
    """

    def __init__(self, levels: Levels) -> None:
        self.levels = levels
        self._columns: dict[int, FittedColumn] = {}

    def __getitem__(self, j: int) -> "FittedColumn":
        if j not in self._columns:
            self._columns[j] = FittedColumn(self.levels[j])
        return self._columns[j]

    def encode(self, table: Table) -> Codes:
        """Return the codes of a table with the fitted columns."""
        if not table.n_rows:
            nothing = np.zeros((table.n_columns, 0), np.uint8)
            return Codes(self.levels, [DenseCodes(nothing, self._n_codes)], None)
        blocks = [self._encode(block, at) for block, at in placed_blocks(table)]
        return Codes(self.levels, blocks, None)

    def numbers(self, table: Table) -> Iterator[Floats]:
        """Yield the numbers of each column in turn, with times in nanoseconds.

        Text is read by the format of the fit. A cell is NaN if it is missing or does
        not fit, and so is every cell of a column without ordered levels.
        """
        if not table.n_rows:
            yield from np.zeros((table.n_columns, 0))
            return
        for block, at in placed_blocks(table):
            if isinstance(block, Factorized):
                yield self[at.start].parse([*block.values, None])[block.codes]
                continue
            for k in range(block.shape[1]):
                yield self[at.start + k].parse_each(_dense_column(block, k))

    @cached_property
    def _n_codes(self) -> Indices:
        return self.levels.sizes + 1

    @cached_property
    def _layout(self) -> Indices:
        """What the kernel needs to know of each column."""
        levels = self.levels
        missing = levels.sizes - levels.has_missing
        facts = levels.offsets[:-1], levels.n_ordered, levels.binned, missing
        return np.column_stack([*facts, levels.sizes]).astype(np.intp)

    @cached_property
    def _float_keys(self) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The keys as floats, and each column's family, or -1 if floats round it."""
        levels = self.levels
        low = levels.low.astype(float)
        is_rounded = levels.sum(is_present(low) & (low != levels.low)) > 0
        return low, np.where(is_rounded, -1, family(levels.kinds))

    def _suit_floats(self, values: NDArray[Any], at: slice) -> Mask:
        """Tell which of some columns can search for these values as floats."""
        families = self._float_keys[1][at]
        return (families == family(kind_of(values.dtype))) & fits_floats(values)

    def _encode(self, block: Block, at: slice) -> CodeBlock:
        n_codes = self._n_codes[at]
        dtype = code_dtype(n_codes.max())
        if isinstance(block, Factorized):
            # A code of -1 finds the None after the values.
            found = self[at.start].find([*block.values, None]).astype(dtype)
            return DenseCodes(found[block.codes][None], n_codes)
        if not isinstance(block, np.ndarray):
            return self._encode_sparse(block, at)
        codes = np.empty(block.shape[::-1], dtype)
        suits = self._suit_floats(block, at)
        if suits.any():
            is_float = block.dtype in _FLOATS and block.flags.aligned
            keys = block if is_float else to_keys(block)
            find_codes(keys, self._float_keys[0], self._layout[at], codes)
        for k in (~suits).nonzero()[0].tolist():
            codes[k] = self[at.start + k].find_each(block[:, k])
        return DenseCodes(codes, n_codes)

    def _encode_sparse(self, block: Any, at: slice) -> SparseCodes:
        starts = block.indptr.astype(np.intp)
        zeros = np.zeros(block.shape[1], block.dtype)
        return SparseCodes(
            self._encode_entries(block.data, starts, at),
            block.indices,
            starts,
            self._encode_entries(zeros, np.arange(len(zeros) + 1), at),
            self._n_codes[at],
            block.shape[0],
        )

    def _encode_entries(
        self, values: NDArray[Any], starts: Indices, at: slice
    ) -> NDArray[np.uint32]:
        """Encode the values of several columns, which are split at `starts`."""
        first, _, _, missing, unseen = self._layout[at].repeat(np.diff(starts), 0).T
        keys = to_keys(values)
        found = index_keys(keys, starts, self.levels[at])
        found = np.where(found < 0, unseen, found - (first - self._layout[at.start, 0]))
        codes = np.where(is_present(keys), found, missing).astype(np.uint32)
        for k in (~self._suit_floats(values, at)).nonzero()[0].tolist():
            own = slice(starts[k], starts[k + 1])
            codes[own] = self[at.start + k].find_each(values[own])
        return codes


class FittedColumn:
    """The levels of one column, with what is costly to work out for each batch."""

    def __init__(self, levels: Levels) -> None:
        self.levels = levels
        self.unseen = len(levels.low)

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the column has numbers or times, alone or beside labels."""
        return bool(self.levels.n_ordered[0])

    @cached_property
    def order(self) -> Indices:
        """The codes in the order that users see."""
        return level_order(self.levels)

    @cached_property
    def ranks(self) -> NDArray[Any]:
        """The place of each code in that order, and -1 for an unseen value."""
        return np.append(self.order.argsort(), -1).astype(
            np.min_scalar_type(-self.unseen - 1)
        )

    @cached_property
    def categories(self) -> Categories:
        """The names of the levels in that order."""
        names = level_names(self.levels)
        texts = as_distinct_texts([names[k] for k in self.order])
        return Categories(texts, is_ordered=bool(self.levels.binned[0]))

    @cached_property
    def _known(self) -> dict[Any, int]:
        """The codes of the labels, and of None."""
        levels = self.levels
        first = levels.n_ordered[0]
        known = {label: k for k, label in enumerate(levels.labels[0] or (), first)}
        has_place = levels.has_missing[0] or levels.kinds[0] == Kind.COLLAPSED
        return known | {None: self.unseen - 1 if has_place else self.unseen}

    def rank(self, codes: NDArray[Any]) -> NDArray[Any]:
        """Return the place of each code in that order."""
        return self.ranks.take(codes)

    def find(self, values: list[Any]) -> Indices:
        """Return the code of each object."""
        known = self._known
        codes = np.array([known.get(value, -1) for value in values], np.intp)
        if len(rest := (codes < 0).nonzero()[0]):
            found = find_objects([values[k] for k in rest.tolist()], self.levels)
            codes[rest] = np.where(found < 0, self.unseen, found)
        return codes

    def find_each(self, values: NDArray[Any]) -> Indices:
        """Return the code of each number or time, by way of the distinct ones."""
        if not self._is_alike(values):
            return _by_objects(self.find, values)
        distinct, positions = np.unique(values, return_inverse=True)
        keys = to_keys(distinct)
        codes = index_keys(keys, np.array([0, len(keys)]), self.levels)
        codes[codes < 0] = self.unseen
        codes[~is_present(keys)] = self._known[None]
        return codes[positions]

    def parse(self, values: list[Any]) -> Floats:
        """Return the key of each object as a float, or NaN if it has none."""
        numbers = np.full(len(values), np.nan)
        present = ~find_missing(values)
        if self.is_ordered and present.any():
            numbers[present] = keys_for(list(compress(values, present)), self.levels)
        return numbers

    def parse_each(self, values: NDArray[Any]) -> Floats:
        """Return the key of each number or time as a float, or NaN if it has none."""
        if not self.is_ordered:
            return np.full(len(values), np.nan)
        if self._is_alike(values):
            return to_keys(values).astype(float, copy=False)
        return _by_objects(self.parse, values)

    def _is_alike(self, values: NDArray[Any]) -> bool:
        """Tell whether the keys of these values mean what those of the levels do."""
        own = family(self.levels.kinds[0])
        return self.is_ordered and family(kind_of(values.dtype)) == own


def _by_objects(
    function: Callable[[list[Any]], NDArray[Any]], values: NDArray[Any]
) -> NDArray[Any]:
    """Apply a function of objects to numbers or times, once for each distinct one."""
    distinct, positions = np.unique(values, return_inverse=True)
    is_time = values.dtype.kind in "mM"
    return function(list(distinct) if is_time else distinct.tolist())[positions]


def _dense_column(block: Any, k: int) -> NDArray[Any]:
    if isinstance(block, np.ndarray):
        return block[:, k]
    own = slice(block.indptr[k], block.indptr[k + 1])
    column = np.zeros(block.shape[0], block.dtype)
    column[block.indices[own]] = block.data[own]
    return column


def placed_blocks(table: Table) -> Iterator[tuple[Block, slice]]:
    """Yield the blocks of a table, each with the columns that it holds."""
    start = 0
    for span in table.spans(1):
        for block in table.blocks(span):
            width = 1 if isinstance(block, Factorized) else block.shape[1]
            yield block, slice(start, start + width)
            start += width
