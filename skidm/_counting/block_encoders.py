"""Find the distinct values of a block of columns, and encode it by any levels."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._frames.blocks import Factorized, SparseFactorized
from .._levels.align import get_codes, get_indexer
from .._levels.binning import finest_levels
from .._levels.keys import Keys, Kind, family, is_present, kind_of, to_keys
from .._levels.labels import levels_of_objects, with_order
from .._levels.levels import Levels, offsets_of, order_within
from .._levels.params import BinningParams
from .._validation import Floats, Indices
from . import _kernels
from .codes import (
    ANY_CODE,
    CodeBlock,
    DenseCodes,
    Factor,
    SparseCodes,
    code_dtype,
    count_dense,
    move_cells,
)

# The most cells of a table that is counted before its levels are known.
_TRIAL_CELLS = 2**22


class BlockEncoder(ABC):
    """Neighbouring columns that are read in one way."""

    n_columns: int
    is_compact = True  # whether it holds far less than a copy of its columns

    @abstractmethod
    def distinct(self) -> Levels:
        """Return a level for each distinct value."""

    @abstractmethod
    def encode(self, levels: Levels) -> CodeBlock:
        """Return the codes under levels that have a place for every value."""

    def finest(self, params: BinningParams) -> Levels:
        """Return the finest levels."""
        return finest_levels(self.distinct(), params)

    def count(self, levels: Levels, factors: list[Factor]) -> list[Floats]:
        """Return the columns' tables against each factor, one below the other."""
        codes = self.encode(levels)
        columns = np.arange(self.n_columns)
        return [codes.count(factor, columns) for factor in factors]


class CodeEncoder(BlockEncoder):
    """Columns that already are small unsigned codes. Counting shows which occur.

    A count against the factor saves a second pass, unless it would take much room.
    """

    _levels: Levels
    _moves: Indices | None = None  # the level of each code that occurs, if not its own

    def __init__(
        self, codes: NDArray[Any], n_codes: int, factor: Factor, limit: int = ANY_CODE
    ) -> None:
        self._codes = codes
        self._n_codes = n_codes
        self.n_columns = codes.shape[1]
        self._offsets = offsets = np.arange(self.n_columns + 1) * n_codes
        if offsets[-1] * factor.size > _TRIAL_CELLS:
            factor = Factor.constant(len(codes), factor.weights)
        table = count_dense(codes, offsets, factor, limit)
        totals = table @ np.ones(factor.size)  # much faster than a sum over few
        self._seen = seen = totals.nonzero()[0]
        self._factor = factor
        self._table = table.take(seen, axis=0)
        self._weight = self._n_rows = totals[seen]
        if factor.weights is not None:
            unweighted = Factor.constant(len(codes), None)
            self._n_rows = count_dense(codes, offsets, unweighted)[seen, 0]

    def of_keys(self, keys: Keys, kind: int) -> Self:
        """Say that the codes are positions among these sorted keys."""
        own = keys[self._seen % len(keys)]
        offsets = self._seen.searchsorted(self._offsets)
        self._levels = Levels.of_keys(offsets, own, self._weight, self._n_rows, kind)
        return self

    def of_objects(self, block: Factorized) -> Self:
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

    def encode(self, levels: Levels) -> CodeBlock:
        """Look each code up."""
        dtype = code_dtype(levels.sizes.max())
        own = get_codes(self._levels, levels)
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
        rows = get_indexer(self._levels, levels)
        width = self._factor.size
        rows = rows if self._moves is None else rows[self._moves]
        shape = len(levels.low), width
        return [move_cells(self._table, rows, np.arange(width), shape)]


class KeyEncoder(BlockEncoder):
    """Columns whose values are found by sorting, and encoded by binary search."""

    _kind: int

    def _search(
        self, keys: Keys, starts: Indices, levels: Levels
    ) -> NDArray[np.uint32]:
        is_alike = family(levels.kinds) == family(self._kind)
        if (is_alike | (levels.kinds == Kind.COLLAPSED)).all():
            return levels.search(keys, starts)
        own = self.distinct()
        positions = own.search(keys, starts) + own.offsets[:-1].repeat(np.diff(starts))
        return get_codes(own, levels).astype(np.uint32)[positions]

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
        self._block = block
        self._kind = kind_of(block.dtype)
        self._weights = weights
        self.n_columns = block.shape[1]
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

    def encode(self, levels: Levels) -> CodeBlock:
        """Search for each value."""
        codes = self._search(self._keys.ravel(), self._starts, levels)
        values = codes.astype(code_dtype(levels.sizes.max()), copy=False)
        return DenseCodes(values.reshape(self._keys.shape), levels.sizes)


class SparseEncoder(KeyEncoder):
    """Sparse columns. Each leads with one entry for all its implicit zeros."""

    def __init__(self, block: sparse.csc_array, weights: Floats | None) -> None:
        self._block = block
        self._weights = weights
        self._kind = kind_of(block.dtype)
        self.n_columns = block.shape[1]
        self._starts = block.indptr.astype(np.intp) + np.arange(self.n_columns + 1)
        self._stored = np.ones(self._starts[-1], bool)
        self._stored[self._starts[:-1]] = False
        keys = to_keys(block.data)
        self._keys = np.zeros(self._starts[-1], keys.dtype)
        self._keys[self._stored] = keys

    def distinct(self) -> Levels:
        """Sort the entries of each column, unless they already rise."""
        keys = self._keys
        starts = self._starts
        n_rows = self._of_entries(None)
        weight = None if self._weights is None else self._of_entries(self._weights)
        if (~(keys[1:] >= keys[:-1]) & self._stored[1:]).any() or not n_rows.all():
            present = np.flatnonzero(n_rows)  # a full column has no implicit zero
            columns = np.repeat(np.arange(self.n_columns), np.diff(starts))[present]
            order = present[order_within(columns, keys[present])]
            keys = keys[order]
            n_rows = n_rows[order]
            starts = offsets_of(np.bincount(columns))
            weight = None if weight is None else weight[order]
        return self._collect(keys, starts, weight, n_rows)

    def encode(self, levels: Levels) -> SparseCodes:
        """Search for each stored value, and once for zero."""
        codes = self._search(self._keys, self._starts, levels)
        block = self._block
        return SparseCodes(
            codes[self._stored],
            block.indices,
            block.indptr.astype(np.intp),
            codes[self._starts[:-1]],
            levels.sizes,
            block.shape[0],
        )

    def _of_entries(self, of_rows: Floats | None) -> Floats:
        block = self._block
        entries = np.zeros(len(self._keys))
        entries[self._stored] = 1 if of_rows is None else of_rows[block.indices]
        total = block.shape[0] if of_rows is None else of_rows.sum()
        entries[self._starts[:-1]] = total - np.add.reduceat(entries, self._starts[:-1])
        return entries


class SparseLabelEncoder(BlockEncoder):
    """Reads the codes as numbers, and then puts their labels in their place."""

    def __init__(self, block: SparseFactorized, weights: Floats | None) -> None:
        self._encoder = SparseEncoder(block.codes, weights)
        self._numbers = numbers = self._encoder.distinct()
        self.n_columns = len(numbers)
        labels = [block.values[k] for k in numbers.low.astype(np.intp).tolist()]
        own = (labels[start:stop] for start, stop in pairwise(numbers.offsets))
        keys = np.full(len(labels), np.nan)
        self._levels = replace(
            numbers,
            low=keys,
            high=keys,
            kinds=np.full_like(numbers.kinds, Kind.CATEGORY),
            labels=np.fromiter(own, object, len(numbers)),
        )

    def distinct(self) -> Levels:
        """Return a level for each label that occurs."""
        return self._levels

    def encode(self, levels: Levels) -> SparseCodes:
        """Look the label of each entry up, and that of zero."""
        codes = self._encoder.encode(self._numbers)
        firsts = self._numbers.offsets[:-1]
        found = get_codes(self._levels, levels).astype(np.uint32)
        values = found[codes.values + firsts.repeat(np.diff(codes.starts))]
        zeros = found[codes.zeros + firsts]
        return replace(codes, values=values, zeros=zeros, sizes=levels.sizes)
