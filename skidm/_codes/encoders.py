"""Find the distinct values of a block of columns, and encode it by any levels."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._checks import Floats, Indices
from .._columns.keys import Keys, Kind, family, is_present, kind_of, to_keys
from .._columns.labels import levels_of_objects, with_order
from .._columns.levels import Levels, offsets_of, order_within
from .._columns.matching import locate, locate_within
from .._levels.finest import finest_levels
from .._levels.rules import Rules
from .._tables.blocks import Dictionary
from . import _kernels
from .codes import (
    ANY_CODE,
    Codes,
    DenseCodes,
    Factor,
    SparseCodes,
    code_dtype,
    count_dense,
    move_cells,
)

# The most cells of a table that is counted before its levels are known.
_TRIAL_CELLS = 2**22


class Encoder(ABC):
    """Neighbouring columns that are read in one way."""

    n_columns: int
    is_compact = True  # whether it holds far less than a copy of its columns

    @abstractmethod
    def distinct(self) -> Levels:
        """Return a level for each distinct value."""

    @abstractmethod
    def encode(self, levels: Levels) -> Codes:
        """Return the codes under levels that have a place for every value."""

    def finest(self, rules: Rules) -> Levels:
        """Return the finest levels."""
        return finest_levels(self.distinct(), rules)

    def count(self, levels: Levels, factors: list[Factor]) -> list[Floats]:
        """Return the columns' tables against each factor, one below the other."""
        codes, columns = self.encode(levels), np.arange(self.n_columns)
        return [codes.count(factor, columns) for factor in factors]


class CodeEncoder(Encoder):
    """Columns that already are small unsigned codes. Counting shows which occur.

    A count against the factor saves a second pass, unless it would take much room.
    """

    _levels: Levels
    _moves: Indices | None = None  # the level of each code that occurs, if not its own

    def __init__(
        self, codes: NDArray[Any], n_codes: int, factor: Factor, limit: int = ANY_CODE
    ) -> None:
        self._codes, self._n_codes, self.n_columns = codes, n_codes, codes.shape[1]
        self._offsets = offsets = np.arange(self.n_columns + 1) * n_codes
        if offsets[-1] * factor.size > _TRIAL_CELLS:
            factor = Factor.constant(len(codes), factor.weights)
        table = count_dense(codes, offsets, factor, limit)
        totals = table @ np.ones(factor.size)  # much faster than a sum over few
        self._seen = seen = totals.nonzero()[0]
        self._factor, self._table = factor, table.take(seen, axis=0)
        self._weight = self._n_rows = totals[seen]
        if factor.weights is not None:
            unweighted = Factor.constant(len(codes), None)
            self._n_rows = count_dense(codes, offsets, unweighted)[seen, 0]

    def of_keys(self, keys: Keys, kind: int) -> Self:
        """Say that the codes are positions among these sorted keys."""
        own, offsets = (
            keys[self._seen % len(keys)],
            self._seen.searchsorted(self._offsets),
        )
        self._levels = Levels.of_keys(offsets, own, self._weight, self._n_rows, kind)
        return self

    def of_objects(self, block: Dictionary) -> Self:
        """Say that 0 is a missing value, and that a block's values follow from 1 on."""
        values = block.values
        if len(self._seen) != len(values) or self._seen[0] == 0:
            values = [values[k - 1] if k else None for k in self._seen.tolist()]
        self._levels, self._moves = levels_of_objects(
            values, self._weight, self._n_rows, block.is_declared
        )
        if block.is_ordered:
            self._levels = with_order(self._levels, block.values)
        return self

    def distinct(self) -> Levels:
        """Return the levels that were counted."""
        return self._levels

    def encode(self, levels: Levels) -> Codes:
        """Look each code up."""
        dtype, own = code_dtype(levels.sizes.max()), locate_within(self._levels, levels)
        lookup = np.zeros((self.n_columns, self._n_codes), dtype)
        lookup.ravel()[self._seen] = own if self._moves is None else own[self._moves]
        values = np.empty(self._codes.shape[::-1], dtype)
        _kernels.recode(self._codes, lookup, values)
        return DenseCodes(values, levels.sizes)

    def count(self, levels: Levels, factors: list[Factor]) -> list[Floats]:
        """Reuse the first count if it was against the same factor."""
        if len(factors) > 1 or factors[0].codes is not self._factor.codes:
            return super().count(levels, factors)
        if levels is self._levels and self._moves is None:
            return [self._table]
        rows, width = locate(self._levels, levels), self._factor.size
        rows = rows if self._moves is None else rows[self._moves]
        shape = len(levels.low), width
        return [move_cells(self._table, rows, np.arange(width), shape)]


class KeyEncoder(Encoder):
    """Columns whose values are found by sorting, and encoded by binary search."""

    _kind: int

    def _search(
        self, keys: Keys, starts: Indices, levels: Levels
    ) -> NDArray[np.uint32]:
        is_alike = family(levels.kinds) == family(self._kind)
        if (is_alike | (levels.kinds == Kind.FORGOTTEN)).all():
            return levels.search(keys, starts)
        own = self.distinct()
        positions = own.search(keys, starts) + own.offsets[:-1].repeat(np.diff(starts))
        return locate_within(own, levels).astype(np.uint32)[positions]

    def _collect(
        self, keys: Keys, offsets: Indices, weight: Floats | None, n_rows: Floats | None
    ) -> Levels:
        """Make levels of keys that are sorted within each column. None means ones."""
        opens = np.append(True, (keys[1:] != keys[:-1]) & is_present(keys[:-1]))
        opens[offsets[:-1]] = True
        starts = np.flatnonzero(opens)
        n_rows = (
            np.subtract(np.append(starts[1:], len(keys)), starts, dtype=float)
            if n_rows is None
            else np.add.reduceat(n_rows, starts)
        )
        weight = n_rows if weight is None else np.add.reduceat(weight, starts)
        keys = keys[starts] + 0  # which drops the sign of a zero
        return Levels.of_keys(
            starts.searchsorted(offsets), keys, weight, n_rows, self._kind
        )


class DenseEncoder(KeyEncoder):
    """Any numbers, dates or durations that floats can hold."""

    is_compact = False

    def __init__(self, block: NDArray[Any], weights: Floats | None) -> None:
        self._block, self._kind = block, kind_of(block.dtype)
        self._weights, self.n_columns = weights, block.shape[1]
        self._starts = np.arange(self.n_columns + 1, dtype=np.intp) * len(block)

    @cached_property
    def _keys(self) -> Keys:
        return to_keys(self._block.T)

    def distinct(self) -> Levels:
        """Sort each column."""
        if self._weights is None:
            return self._collect(np.sort(self._keys).ravel(), self._starts, None, None)
        order = np.argsort(self._keys)
        keys = np.take_along_axis(self._keys, order, axis=1).ravel()
        return self._collect(keys, self._starts, self._weights[order.ravel()], None)

    def encode(self, levels: Levels) -> Codes:
        """Search for each value."""
        codes = self._search(self._keys.ravel(), self._starts, levels)
        values = codes.astype(code_dtype(levels.sizes.max()), copy=False)
        return DenseCodes(values.reshape(self._keys.shape), levels.sizes)


class SparseEncoder(KeyEncoder):
    """Sparse columns. Each leads with one entry for all its implicit zeros."""

    def __init__(self, block: sparse.csc_array, weights: Floats | None) -> None:
        self._block, self._weights = block, weights
        self._kind, self.n_columns = kind_of(block.dtype), block.shape[1]
        self._starts = block.indptr.astype(np.intp) + np.arange(self.n_columns + 1)
        self._stored = np.ones(self._starts[-1], bool)
        self._stored[self._starts[:-1]] = False
        keys = to_keys(block.data)
        self._keys = np.zeros(self._starts[-1], keys.dtype)
        self._keys[self._stored] = keys

    def distinct(self) -> Levels:
        """Sort the entries of each column, unless they already rise."""
        keys, starts, n_rows = self._keys, self._starts, self._of_entries(None)
        weight = None if self._weights is None else self._of_entries(self._weights)
        if (~(keys[1:] >= keys[:-1]) & self._stored[1:]).any() or not n_rows.all():
            held = np.flatnonzero(n_rows)  # a full column has no implicit zero
            columns = np.repeat(np.arange(self.n_columns), np.diff(starts))[held]
            order = held[order_within(columns, keys[held])]
            keys, n_rows, starts = (
                keys[order],
                n_rows[order],
                offsets_of(np.bincount(columns)),
            )
            weight = None if weight is None else weight[order]
        return self._collect(keys, starts, weight, n_rows)

    def encode(self, levels: Levels) -> SparseCodes:
        """Search for each stored value, and once for zero."""
        codes, block = self._search(self._keys, self._starts, levels), self._block
        return SparseCodes(
            codes[self._stored],
            block.indices,
            block.indptr.astype(np.intp),
            codes[self._starts[:-1]],
            levels.sizes,
            block.shape[0],
        )

    def _of_entries(self, of_rows: Floats | None) -> Floats:
        block, entries = self._block, np.zeros(len(self._keys))
        entries[self._stored] = 1 if of_rows is None else of_rows[block.indices]
        total = block.shape[0] if of_rows is None else of_rows.sum()
        entries[self._starts[:-1]] = total - np.add.reduceat(entries, self._starts[:-1])
        return entries
