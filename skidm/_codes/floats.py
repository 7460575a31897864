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
from .._columns.levels import Levels, offsets_of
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
                (low, high, *sums), offsets = found
                levels = Levels.of_keys(offsets, low, sums[0], sums[-1], Kind.REAL)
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
        yes = np.ones(1, bool)
        ladder = Ladder.of(column.levels, rules, yes, ~yes)
        while (wanted := ladder.unresolved & column.levels.is_range).any():
            column.open(wanted)
            ladder = Ladder.of(column.levels, rules, yes, ~yes)
        return column.encode(ladder.cuts)


class _Buckets:
    """A column as a range of unknown ends for each bucket, until that is opened."""

    def __init__(
        self, values: NDArray[Any], buckets: NDArray[Any], weights: Floats | None
    ) -> None:
        self._values, self._buckets, self._weights = values, buckets, weights
        n_rows = self._count(None)
        self._bucket_of = seen = n_rows.nonzero()[0]
        self.n_occupied, n_rows = len(seen), n_rows[seen]
        weight = n_rows if weights is None else self._count(weights)[seen]
        ends = np.repeat([[-np.inf], [np.inf]], len(seen), axis=1)
        ends[:, seen == _HALF], ends[:, seen == _MISSING] = 0, np.nan
        offsets = np.array([0, len(seen)])
        levels = Levels.of_keys(offsets, ends[0], weight, n_rows, Kind.REAL)
        self.levels = replace(levels, high=ends[1])
        self._opened: list[tuple[Indices, Floats]] = []
        self._is_near = np.zeros(_MISSING + 1, np.uint8)
        self._near_rows, self._near_buckets = np.zeros(0, np.intp), buckets[:0]

    def open(self, wanted: Mask) -> None:
        """Replace some ranges by their single values."""
        levels, rows = self.levels, self._rows_in(wanted)
        self._opened.append((rows, values := _floats.gather(self._values, rows)))
        own = DenseEncoder(
            values[:, None], None if self._weights is None else self._weights[rows]
        ).distinct()
        ends = own.n_rows.cumsum().searchsorted(levels.n_rows[wanted].cumsum())
        repeats = np.ones(len(wanted), np.intp)
        repeats[wanted] = np.diff(ends, prepend=-1)
        sources = np.arange(len(wanted)).repeat(repeats)
        self._bucket_of, is_new = self._bucket_of[sources], wanted[sources]
        sources[is_new] = np.arange(len(wanted), len(wanted) + len(own.low))
        self.levels = replace(
            levels,
            offsets=np.array([0, len(sources)]),
            **{
                name: np.append(getattr(levels, name), getattr(own, name)).take(sources)
                for name in ("low", "high", "weight", "n_rows")
            },
        )

    def encode(self, cuts: Mask) -> Binned:
        """Return the bins, and each row's by its bucket or else by its value."""
        self._find_ends((cuts | np.append(cuts[1:], True)) & self.levels.is_range)
        finest, starts = self.levels.merge(cuts), self._bucket_of[cuts]
        lookup = np.arange(len(starts), dtype=code_dtype(len(starts))).repeat(
            np.diff(starts[1:], prepend=0, append=_MISSING + 1)
        )
        codes = np.empty((1, len(self._buckets)), lookup.dtype)
        _kernels.recode(self._buckets[:, None], lookup[None], codes)
        for rows, values in self._opened:
            _floats.mend_codes(codes[0], rows, values, finest.low)
        return finest, DenseCodes(codes, finest.sizes)

    def _find_ends(self, wanted: Mask) -> None:
        """Give some ranges their least and greatest value."""
        values = np.sort(_floats.gather(self._values, self._rows_in(wanted))) + 0.0
        offsets = offsets_of(self.levels.n_rows[wanted].astype(np.intp))
        self.levels.low[wanted] = values[offsets[:-1]]
        self.levels.high[wanted] = values[offsets[1:] - 1]

    def _rows_in(self, wanted: Mask) -> Indices:
        """Return the rows of some ranges. One scan also serves their neighbours."""
        if not self._is_near[self._bucket_of[wanted]].all():
            near = wanted | np.append(wanted[1:], True) | np.append(True, wanted[:-1])
            near[-2:] = True  # the greatest value may have missing ones after it
            near &= self.levels.is_range
            self._is_near, size = self._flags(near)
            self._near_rows = _floats.find_rows(self._buckets, self._is_near, size)
            self._near_buckets = self._buckets.take(self._near_rows)
        found = _floats.find_rows(self._near_buckets, *self._flags(wanted))
        return self._near_rows[found]

    def _flags(self, ranges: Mask) -> tuple[NDArray[np.uint8], int]:
        """Mark the buckets of some ranges, and count their rows."""
        flags, chosen = np.zeros(_MISSING + 1, np.uint8), ranges.nonzero()[0]
        flags[self._bucket_of[chosen]] = 1
        return flags, int(self.levels.n_rows[chosen].sum())

    def _count(self, weights: Floats | None) -> Floats:
        factor = Factor.constant(len(self._buckets), weights)
        offsets = np.array([0, _MISSING + 1])
        return count_dense(self._buckets[:, None], offsets, factor)[:, 0]


def _find_buckets(block: NDArray[Any]) -> NDArray[np.uint16]:
    """Spread the buckets over the magnitudes that a sample of the rows shows."""
    sample = np.abs(block[:: len(block) // _SAMPLE_ROWS | 1], dtype=float)
    usable, bits = np.isfinite(sample) & (sample > 0), sample.view(np.int64)
    tops = bits.max(axis=0, where=usable, initial=1)
    floors = np.where(usable, bits, tops).min(axis=0)
    shifts = np.ceil(np.log2((tops - floors) / _HALF + 1e-9)).clip(0).astype(np.int64)
    return _floats.find_buckets(block, floors, shifts, _HALF)
