"""Faster ways to the finest bins of floats. They give what `DenseEncoder` would."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices, Mask
from .._columns.keys import Kind
from .._columns.levels import Levels
from .._columns.matching import locate_within
from .._levels.ladder import Ladder, rungs_for
from .._levels.rules import MAX_CATEGORIES, Rules, Stated
from . import _floats, _kernels
from .codes import Codes, DenseCodes, Factor, code_dtype, count_dense
from .encoders import DenseEncoder

Binned = tuple[Levels, DenseCodes]

# Up to this many rows, 32 bits hold a row's number and enough of its key.
_ROWS_FOR_32_BITS = 512
_SAMPLE_ROWS = 1024
_HALF = 2**13  # of the buckets
_MISSING = 2 * _HALF + 1


def have_fractions(block: NDArray[Any]) -> Mask:
    """Tell in which columns a few rows already show that not all values are whole."""
    head = block[:: len(block) // 8 | 1]
    found = (np.floor(head) < head).any(axis=0)
    if not found.all():
        head = block[:: len(block) // _SAMPLE_ROWS | 1]
        found = (np.floor(head) < head).any(axis=0)
    return found


class BinningEncoder(DenseEncoder):
    """Floats with fractions, which are binned unless they have few distinct values.

    Once `finest` has found their bins, it encodes only by unions of those.
    """

    _binned: Binned | None = None

    def finest(self, rules: Rules) -> Levels:
        """Find the bins and the codes in one go, where that is possible."""
        is_stated = (rules.stated == Stated.DISCRETE).any()
        self._binned = None if is_stated else self._bin(rules)
        self.is_compact = self._binned is not None
        return self._binned[0] if self._binned else super().finest(rules)

    def encode(self, levels: Levels) -> Codes:
        """Look up the level of each bin."""
        if self._binned is None:
            return super().encode(levels)
        own, codes = self._binned
        if levels is own:
            return codes
        lookup = np.zeros((self.n_columns, own.sizes.max()), codes.values.dtype)
        lookup[np.arange(lookup.shape[1]) < own.sizes[:, None]] = locate_within(
            own, levels
        )
        values = np.empty_like(codes.values)
        _kernels.recode(codes.values.T, lookup, values)
        return DenseCodes(values, levels.sizes)

    @abstractmethod
    def _bin(self, rules: Rules) -> Binned | None: ...


class SortingEncoder(BinningEncoder):
    """Short columns. Sorting keys that carry their row's number saves a search."""

    def _bin(self, rules: Rules) -> Binned | None:
        keys, n_rows = _floats.copy_columns(self._block), len(self._block)
        row_bits, codes = (n_rows - 1).bit_length(), np.empty(keys.shape, np.uint8)
        settings = self._weights, rungs_for(rules), MAX_CATEGORIES + 1, codes
        for dtype in (np.uint32, np.uint64)[n_rows > _ROWS_FOR_32_BITS :]:
            _floats.pack_rows(keys, packed := np.empty(keys.shape, dtype), row_bits)
            packed.sort()
            if found := _floats.bin_sorted(keys, packed, row_bits, *settings):
                (low, high, weight, sizes), offsets = found
                levels = Levels.of_keys(offsets, low, weight, sizes, Kind.REAL)
                binned = np.logical_or.reduceat(low < high, offsets[:-1])
                levels = replace(levels, high=high, binned=binned)
                return levels, DenseCodes(codes, levels.sizes)
        return None


class BucketEncoder(BinningEncoder):
    """One tall column. Only the buckets that an edge falls into are sorted."""

    def __init__(
        self,
        column: NDArray[Any],
        weights: Floats | None,
        buckets: Callable[[], NDArray[Any]],
    ) -> None:
        super().__init__(column, weights)
        self._find_buckets: Callable[[], NDArray[Any]] | None = buckets

    @classmethod
    def of_block(
        cls, block: NDArray[Any], weights: Floats | None
    ) -> list["BucketEncoder"]:
        """Return an encoder for each column. One pass finds the buckets of all."""
        buckets = cache(partial(_find_buckets, block))
        return [
            cls(block[:, j : j + 1], weights, lambda j=j: buckets()[j])  # type: ignore[misc]
            for j in range(block.shape[1])
        ]

    def _bin(self, rules: Rules) -> Binned | None:
        find, self._find_buckets = self._find_buckets, None  # to free their memory
        own = find() if find else _find_buckets(self._block)[0]
        column = _Buckets(self._block[:, 0], own, self._weights)
        if column.n_occupied <= MAX_CATEGORIES + 1:
            return None
        yes, wanted = np.ones(1, bool), np.ones(1, bool)
        while wanted.any():
            levels = column.levels
            ladder = Ladder.of(levels, rules, yes, ~yes)
            cuts, wanted = ladder.cuts, ladder.unresolved & levels.is_range
            if not wanted.any():  # the bins are settled, but their ends are needed too
                wanted = (cuts | np.append(cuts[1:], True)) & levels.is_range
            column.open(wanted)
        finest = levels.merge(cuts)
        return finest, DenseCodes(column.encode(cuts, finest)[None], finest.sizes)


class _Buckets:
    """A column as a range of unknown ends for each bucket, until that is opened."""

    def __init__(
        self, values: NDArray[Any], buckets: NDArray[Any], weights: Floats | None
    ) -> None:
        self._values, self._buckets, self._weights = values, buckets, weights
        n_rows = self._count(None)
        weight = n_rows if weights is None else self._count(weights)
        self._bucket_of = seen = n_rows.nonzero()[0]
        self.n_occupied = len(seen)
        low = np.select([seen == _HALF, seen == _MISSING], [0, np.nan], -np.inf)
        levels = Levels.of_keys(
            np.array([0, len(seen)]), low, weight[seen], n_rows[seen], Kind.REAL
        )
        self.levels = replace(levels, high=np.abs(low))
        self._opened: list[tuple[Indices, NDArray[Any]]] = []

    def open(self, wanted: Mask) -> None:
        """Replace some ranges by their single values."""
        if not wanted.any():
            return
        levels, is_wanted = self.levels, np.zeros(_MISSING + 1, np.uint8)
        is_wanted[self._bucket_of[wanted]] = 1
        sizes = levels.n_rows[wanted]
        rows = _floats.find_rows(self._buckets, is_wanted, int(sizes.sum()))
        self._opened.append((rows, values := self._values[rows]))
        own = DenseEncoder(
            values[:, None], None if self._weights is None else self._weights[rows]
        ).distinct()
        repeats = np.ones(len(wanted), np.intp)
        repeats[wanted] = np.diff(
            own.n_rows.cumsum().searchsorted(sizes.cumsum()), prepend=-1
        )
        is_new, arrays = wanted.repeat(repeats), {}
        for name in ("low", "high", "weight", "n_rows"):
            arrays[name] = getattr(levels, name).repeat(repeats)
            arrays[name][is_new] = getattr(own, name)
        self._bucket_of = self._bucket_of.repeat(repeats)
        self.levels = replace(levels, offsets=np.array([0, len(is_new)]), **arrays)

    def encode(self, cuts: Mask, finest: Levels) -> NDArray[Any]:
        """Return each row's bin, by its bucket or else by its value."""
        lookup = np.zeros((1, _MISSING + 1), code_dtype(len(finest.low)))
        lookup[0, self._bucket_of] = cuts.cumsum() - 1
        codes = np.empty((1, len(self._buckets)), lookup.dtype)
        _kernels.recode(self._buckets[:, None], lookup, codes)
        for rows, values in self._opened:
            codes[0, rows] = finest.search(
                values.astype(float), np.array([0, len(rows)])
            )
        return codes[0]

    def _count(self, weights: Floats | None) -> Floats:
        factor, offsets = (
            Factor.constant(len(self._buckets), weights),
            np.array([0, _MISSING + 1]),
        )
        return count_dense(self._buckets[:, None], offsets, factor)[:, 0]


def _find_buckets(block: NDArray[Any]) -> NDArray[np.uint16]:
    """Spread the buckets over the magnitudes that a sample of the rows shows."""
    sample = np.abs(block[:: len(block) // _SAMPLE_ROWS | 1], dtype=float)
    usable, bits = np.isfinite(sample) & (sample > 0), sample.view(np.int64)
    tops = bits.max(axis=0, where=usable, initial=1)
    floors = np.where(usable, bits, tops).min(axis=0)
    shifts = np.ceil(np.log2((tops - floors) / _HALF + 1e-9)).clip(0).astype(np.int64)
    return _floats.find_buckets(block, floors, shifts, _HALF)
