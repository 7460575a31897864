"""Find the distinct values of a block of columns, and encode it by any levels."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._checks import Floats, Indices
from .._columns.keys import LABEL, RETIRED, Keys, family, kind_of, to_keys
from .._columns.levels import Levels, offsets_of, order_within, rises
from .._columns.matching import locate
from .._columns.objects import Factorized
from .._columns.rows import Weights
from . import _kernels
from .codes import Codes, DenseCodes, Partner, SparseCodes, code_dtype, count_dense


class Part(ABC):
    """Neighbouring columns that are read in one way."""

    n_columns: int
    # The counts of the distinct values against the partner, if they came for free.
    counts: Floats | None = None
    _levels: Levels | None = None

    @property
    def levels(self) -> Levels:
        """One level for each distinct value, found on first use."""
        # Python 3.11's cached_property would let only one thread in at a time.
        if self._levels is None:
            self._levels = self._find_levels()
        return self._levels

    @abstractmethod
    def _find_levels(self) -> Levels: ...

    @abstractmethod
    def encode(self, levels: Levels) -> Codes:
        """Return the codes under levels that have a place for every value."""

    def _recoding(self, levels: Levels) -> Indices:
        """Return the code under `levels` of each distinct value."""
        return locate(self.levels, levels) - self.levels.spread(levels.offsets[:-1])


class CodedPart(Part):
    """Columns that already are positions in a sorted array of keys."""

    def __init__(
        self, block: Factorized, counts: Floats, weights: Weights, has_partner: bool
    ) -> None:
        self._block, self.n_columns = block, block.codes.shape[1]
        totals = counts @ np.ones(counts.shape[1])  # much faster than a sum over few
        self._seen = totals.nonzero()[0]
        self._totals, self._weights = totals[self._seen], weights
        self.counts = counts.take(self._seen, axis=0) if has_partner else None

    def _find_levels(self) -> Levels:
        block, copies = self._block, self._totals
        if self._weights.copies is not self._weights.values:
            by_copies = Partner.constant(len(block.codes), self._weights.copies)
            counts = count_dense(block.codes, block.offsets, by_copies)
            assert counts is not None
            copies = counts[self._seen, 0]
        offsets = self._seen.searchsorted(block.offsets)
        keys = block.keys[self._seen % len(block.keys)]
        levels = Levels.exact(offsets, keys, self._totals, copies, block.kind)
        return _with_seen_labels(levels, block.labels)

    def encode(self, levels: Levels) -> Codes:
        """Look each code up."""
        codes, dtype = self._block.codes, code_dtype(levels.sizes.max())
        lookup = np.zeros((self.n_columns, len(self._block.keys)), dtype)
        lookup.ravel()[self._seen] = self._recoding(levels)
        values = np.empty(codes.shape[::-1], dtype)
        _kernels.recode(codes, lookup, values)
        return DenseCodes(values, levels.sizes)


class KeyedPart(Part):
    """Columns whose values are found by sorting, and encoded by binary search."""

    _kind: int

    def _search(
        self, keys: Keys, starts: Indices, levels: Levels
    ) -> NDArray[np.uint32]:
        if (
            (family(levels.kinds) == family(self._kind)) | (levels.kinds == RETIRED)
        ).all():
            return levels.search(keys, starts)
        own = self.levels.search(keys, starts)
        own = own + np.repeat(self.levels.offsets[:-1], np.diff(starts))
        return self._recoding(levels).astype(np.uint32)[own]

    def _distinct(self, keys: Keys, offsets: Indices, weights: Weights) -> Levels:
        """Collect the keys, which are sorted within each column, into levels."""
        opens = np.append(True, rises(keys[:-1], keys[1:]))
        opens[offsets[:-1]] = True
        starts = np.flatnonzero(opens)
        if weights.values is None or weights.copies is None:
            weight = copies = np.diff(starts, append=len(keys)).astype(float)
        else:
            weight = np.add.reduceat(weights.values, starts)
            copies = np.add.reduceat(weights.copies, starts)
        offsets = starts.searchsorted(offsets)
        return Levels.exact(offsets, keys[starts], weight, copies, self._kind)


class DensePart(KeyedPart):
    """Any numbers, dates or durations."""

    def __init__(self, block: NDArray[Any], weights: Weights) -> None:
        self._keys, self._kind = to_keys(block.T), kind_of(block.dtype)
        self._weights, self.n_columns = weights, block.shape[1]
        self._starts = np.arange(self.n_columns + 1, dtype=np.intp) * len(block)

    def _find_levels(self) -> Levels:
        if self._weights.values is None:
            return self._distinct(np.sort(self._keys).ravel(), self._starts, Weights())
        order = np.argsort(self._keys)
        keys = np.take_along_axis(self._keys, order, axis=1).ravel()
        return self._distinct(keys, self._starts, _take(self._weights, order.ravel()))

    def encode(self, levels: Levels) -> Codes:
        """Search for each value."""
        codes = self._search(self._keys.ravel(), self._starts, levels)
        values = codes.astype(code_dtype(levels.sizes.max()), copy=False)
        return DenseCodes(values.reshape(self._keys.shape), levels.sizes)


class SparsePart(KeyedPart):
    """Sparse columns. Each leads with one entry for all its implicit zeros."""

    def __init__(self, block: sparse.csc_array, weights: Weights) -> None:
        self._block, self._weights = block, weights
        self._kind, self.n_columns = kind_of(block.dtype), block.shape[1]
        self._starts = block.indptr.astype(np.intp) + np.arange(self.n_columns + 1)
        self._stored = np.ones(self._starts[-1], bool)
        self._stored[self._starts[:-1]] = False
        keys = to_keys(block.data)
        self._keys = np.zeros(self._starts[-1], keys.dtype)
        self._keys[self._stored] = keys

    def _of_entries(self, of_rows: Floats | None) -> Floats:
        block, entries = self._block, np.zeros(len(self._keys))
        entries[self._stored] = 1 if of_rows is None else of_rows[block.indices]
        total = block.shape[0] if of_rows is None else of_rows.sum()
        entries[self._starts[:-1]] = total - np.add.reduceat(entries, self._starts[:-1])
        return entries

    def _find_levels(self) -> Levels:
        keys, starts = self._keys, self._starts
        weight = copies = self._of_entries(self._weights.values)
        if self._weights.copies is not self._weights.values:
            copies = self._of_entries(self._weights.copies)
        weights = Weights(weight, copies)
        if (rises(keys[1:], keys[:-1]) & self._stored[1:]).any() or not weight.all():
            held = np.flatnonzero(weight)  # a full column has no implicit zero
            columns = np.repeat(np.arange(self.n_columns), np.diff(starts))[held]
            order = held[order_within(columns, keys[held])]
            keys, weights = keys[order], _take(weights, order)
            starts = offsets_of(np.bincount(columns))
        return self._distinct(keys, starts, weights)

    def encode(self, levels: Levels) -> Codes:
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


def _take(weights: Weights, order: Indices) -> Weights:
    assert weights.values is not None
    assert weights.copies is not None
    return Weights(weights.values[order], weights.copies[order])


def _with_seen_labels(levels: Levels, labels: list[Any] | None) -> Levels:
    if labels is None or levels.kinds[0] != LABEL:
        return levels
    keys, seen = levels.low.copy(), levels.low[: levels.n_values[0]].astype(np.intp)
    keys[: len(seen)] = np.arange(len(seen))
    own = np.empty(1, object)
    own[0] = labels if len(seen) == len(labels) else [labels[k] for k in seen]
    return replace(levels, low=keys, high=keys, labels=own)
