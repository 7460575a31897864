"""Choose the fastest encoder for each column of a block."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._frames.blocks import EXACT_INTEGERS, Block, Factorized, SparseFactorized
from .._levels.align import get_codes
from .._levels.binning import BinningCandidates, binnings_for
from .._levels.keys import Keys, Kind, fits_floats, kind_of, to_keys
from .._levels.levels import Levels, offsets_of
from .._levels.params import MAX_CATEGORIES, BinningParams, FeatureType
from .._validation import Floats, Indices, Mask
from . import _floats, _kernels
from .block_encoders import (
    BlockEncoder,
    CodeEncoder,
    DenseEncoder,
    SparseEncoder,
    SparseLabelEncoder,
)
from .codes import (
    CodeBlock,
    CodeTooLargeError,
    DenseCodes,
    Factor,
    code_dtype,
    count_dense,
)

# Whole numbers within a window of this many values serve as codes.
_WINDOW = 256
_SAMPLE_ROWS = 32
# Such rows also fit into a single span, so that threads never wait for threads.
_SHORT_ROW_BYTES = 1024
# The most cells to convert or sort at once, unless they are a single column.
_SORT_CELLS = 2**18
_CACHE_LINE = 64
_ROWS_A_COPY = 2048
# From this many rows on, buckets are faster than a sort.
_BUCKET_ROWS = 2**16
_FLOATS = np.dtype(np.float32), np.dtype(np.float64)


def encoders_of(
    block: Block | SparseFactorized, factor: Factor
) -> Iterator[BlockEncoder]:
    """Split a block from left to right. Codes are counted against the factor too."""
    if isinstance(block, Factorized):
        yield _of_factorized(block, factor)
    elif isinstance(block, SparseFactorized):
        yield SparseLabelEncoder(block, factor.weights)
    elif not isinstance(block, np.ndarray):
        yield SparseEncoder(block, factor.weights)
    elif block.dtype.kind in "biu" and block.dtype.isnative and block.flags.aligned:
        yield from _of_integers(block, factor)
    elif block.dtype in _FLOATS and block.flags.aligned and len(block) > MAX_CATEGORIES:
        yield from _of_floats(block, factor)
    else:
        yield from _of_chunks(block, factor)


def is_best_split_by_rows(data: Any) -> bool:
    """Tell whether this is a row-major array of small codes with short rows.

    Threads that each took some of its columns would all read all of its memory.
    """
    if not (
        isinstance(data, np.ndarray)
        and data.dtype.kind in "iu"
        and data.flags.c_contiguous
    ):
        return False
    if data.size < _SORT_CELLS or data[0].nbytes > _SHORT_ROW_BYTES:
        return False
    sample = data[:: len(data) // _SAMPLE_ROWS | 1]
    return bool(sample.min() >= 0 and sample.max() < _WINDOW)


def _of_factorized(block: Factorized, factor: Factor) -> BlockEncoder:
    codes = (block.codes + 1).view(f"u{block.codes.itemsize}")[:, None]
    return CodeEncoder(codes, len(block.values) + 1, factor).of_objects(block)


def _of_floats(block: NDArray[Any], factor: Factor) -> Iterator[BlockEncoder]:
    n_rows, n_columns = block.shape
    # The buckets of a row's neighbouring values are found together, in little memory.
    together = min(max(n_columns * block.itemsize // 40, 1), 12)
    for run, are_fractions in _runs(have_fractions(block), block.size):
        own = block[:, run]
        if not are_fractions:
            yield from _of_chunks(own, factor)
        elif n_rows < _BUCKET_ROWS:
            yield from (SortingEncoder(each, factor.weights) for each in _chunks(own))
        else:
            step = together if abs(own.strides[1]) < abs(own.strides[0]) else 1
            for j in range(0, own.shape[1], step):
                yield from BucketEncoder.of_block(own[:, j : j + step], factor.weights)


def _of_integers(block: NDArray[Any], factor: Factor) -> Iterator[BlockEncoder]:
    """Count small integers where they lie. A sample of rows suggests their range."""
    codes = block.view(f"u{block.itemsize}")  # negative numbers become large ones
    window = min(128 if block.dtype == np.int8 else _WINDOW, 2 * len(block) + 8)
    n_sampled = max(min(len(block) // 16, 1024), _SAMPLE_ROWS)
    largest = codes[:: len(block) // n_sampled | 1].max(axis=0)
    for run, is_small in _runs(largest < window, block.size):
        encoder = None
        if is_small:
            kind = kind_of(block.dtype)
            own = codes[:, run]
            encoder = _count_up_to(largest[run].max(), own, kind, factor)
            if encoder is None and own.max() < window:
                encoder = _count_up_to(own.max(), own, kind, factor)
        yield from [encoder] if encoder else _of_chunks(block[:, run], factor)


def _runs(suits: Mask, n_cells: int) -> list[tuple[slice, bool]]:
    """Split columns into runs that suit a faster way or not, unless too many."""
    cuts = (suits[1:] != suits[:-1]).nonzero()[0] + 1
    if len(cuts) > 8 * n_cells // _SORT_CELLS:
        return [(slice(None), False)]
    edges = pairwise([0, *cuts, len(suits)])
    return [(slice(start, stop), suits[start]) for start, stop in edges]


def _count_up_to(
    largest: int, codes: NDArray[Any], kind: int, factor: Factor
) -> BlockEncoder | None:
    limit = 1 << int(largest).bit_length()
    # Tables a large power of two apart would fight over the same few cache lines.
    keys = np.arange(limit + 8 * (limit > 8), dtype=float)
    try:
        return CodeEncoder(codes, len(keys), factor, limit).of_keys(keys, kind)
    except CodeTooLargeError:
        return None


def _of_chunks(block: NDArray[Any], factor: Factor) -> Iterator[BlockEncoder]:
    for chunk in _chunks(block):
        kind = kind_of(chunk.dtype)
        if not fits_floats(chunk):
            for column in chunk.T:
                values, codes = np.unique(column, return_inverse=True)
                own = codes.astype(np.uint32)[:, None]
                yield _of_codes(own, to_keys(values), kind, factor)
        elif shifted := _shift_into_window(chunk):
            yield _of_codes(*shifted, kind, factor)
        else:
            yield DenseEncoder(chunk, factor.weights)


def _chunks(block: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Split a block into few enough columns to be sorted at once."""
    n_rows, n_columns = block.shape
    step = max(_SORT_CELLS // n_rows, 1)
    per_line = _CACHE_LINE // block.itemsize
    if step >= per_line or n_columns == 1 or block.strides[1] != block.itemsize:
        yield from (block[:, j : j + step] for j in range(0, n_columns, step))
        return
    # Taken one by one, the columns of a cache line would each fetch all of it.
    for j in range(0, n_columns, per_line):
        rows = block[:, j : j + per_line]
        columns = np.empty_like(rows, order="F")
        for i in range(0, n_rows, _ROWS_A_COPY):
            columns[i : i + _ROWS_A_COPY] = rows[i : i + _ROWS_A_COPY]
        yield from _chunks(columns)


def _shift_into_window(chunk: NDArray[Any]) -> tuple[NDArray[np.uint8], Keys] | None:
    """Turn whole numbers of any dtype into codes and keys, if their range is small."""
    head = chunk[:_SAMPLE_ROWS]
    if chunk.dtype.kind in "mM" or (
        chunk.dtype.kind == "f" and (np.floor(head) < head).any()
    ):
        return None
    values = chunk.astype(float)
    low = np.fmin.reduce(values, axis=None)
    high = np.fmax.reduce(values, axis=None)
    if not -EXACT_INTEGERS < low <= high < min(EXACT_INTEGERS, low + _WINDOW - 1):
        return None
    keys = np.append(np.arange(np.floor(low), high + 1), np.nan)
    if (
        len(keys) > min(_WINDOW, 2 * len(chunk) + 8)
        or (np.floor(values) < values).any()
    ):
        return None
    values -= low
    return np.fmin(values, len(keys) - 1, out=values).astype(np.uint8), keys


def _of_codes(
    codes: NDArray[Any], keys: Keys, kind: int, factor: Factor
) -> BlockEncoder:
    return CodeEncoder(codes, len(keys), factor).of_keys(keys, kind)


Binned = tuple[Levels, DenseCodes]

# Up to this many rows, 32 bits hold a row's number and enough of its key.
_ROWS_FOR_32_BITS = 512
_MAGNITUDE_ROWS = 1024


def have_fractions(block: NDArray[Any]) -> Mask:
    """Tell in which columns a few rows already show that not all values are whole."""
    head = block[:: len(block) // 8 | 1]
    found = (np.floor(head) < head).any(axis=0)
    if not found.all():
        head = block[:: len(block) // _MAGNITUDE_ROWS | 1]
        found = (np.floor(head) < head).any(axis=0)
    return found


class BinningEncoder(DenseEncoder):
    """Floats with fractions, which are binned unless they have few distinct values.

    Once `finest` has found their bins, it encodes only by unions of those.
    """

    _binned: Binned | None = None

    def finest(self, params: BinningParams) -> Levels:
        """Find the bins and the codes in one go, where that is possible."""
        has_categorical = (params.feature_types == FeatureType.CATEGORICAL).any()
        self._binned = None if has_categorical else self._bin(params)
        self.is_compact = self._binned is not None
        return self._binned[0] if self._binned else super().finest(params)

    def encode(self, levels: Levels) -> CodeBlock:
        """Look up the level of each bin."""
        if self._binned is None:
            return super().encode(levels)
        own, codes = self._binned
        if levels is own:
            return codes
        lookup = np.zeros((self.n_columns, own.sizes.max()), codes.values.dtype)
        lookup[np.arange(lookup.shape[1]) < own.sizes[:, None]] = get_codes(own, levels)
        values = np.empty_like(codes.values)
        _kernels.recode(codes.values.T, lookup, values)
        return DenseCodes(values, levels.sizes)

    @abstractmethod
    def _bin(self, params: BinningParams) -> Binned | None: ...


class SortingEncoder(BinningEncoder):
    """Short columns. Sorting keys that carry their row's number saves a search."""

    def _bin(self, params: BinningParams) -> Binned | None:
        keys = _floats.copy_columns(self._block)
        n_rows = len(self._block)
        row_bits = (n_rows - 1).bit_length()
        codes = np.empty(keys.shape, np.uint8)
        settings = self._weights, binnings_for(params), MAX_CATEGORIES + 1, codes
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

    def _bin(self, params: BinningParams) -> Binned | None:
        find, self._find_buckets = self._find_buckets, None  # to free their memory
        own = find() if find else _find_buckets(self._block)[0]
        column = _Buckets(self._block[:, 0], own, self._weights)
        if column.n_occupied <= MAX_CATEGORIES + 1:
            return None
        yes = np.ones(1, bool)
        candidates = BinningCandidates.of(column.levels, params, yes, ~yes)
        while (wanted := candidates.unresolved & column.levels.is_range).any():
            column.open(wanted)
            candidates = BinningCandidates.of(column.levels, params, yes, ~yes)
        return column.encode(candidates.is_bin_start)


class _Buckets:
    """A column as a range of unknown ends for each bucket, until that is opened."""

    def __init__(
        self, values: NDArray[Any], buckets: NDArray[Any], weights: Floats | None
    ) -> None:
        self._values = values
        self._buckets = buckets
        self._weights = weights
        zero = _buckets_a_sign(len(values))
        self._n_buckets = 2 * zero + 2  # with the last for missing values
        n_rows = self._count(None)
        self._bucket_of = seen = n_rows.nonzero()[0]
        self.n_occupied = len(seen)
        n_rows = n_rows[seen]
        weight = n_rows if weights is None else self._count(weights)[seen]
        ends = np.repeat([[-np.inf], [np.inf]], len(seen), axis=1)
        ends[:, seen == zero] = 0
        ends[:, seen == self._n_buckets - 1] = np.nan
        offsets = np.array([0, len(seen)])
        levels = Levels.of_keys(offsets, ends[0], weight, n_rows, Kind.REAL)
        self.levels = replace(levels, high=ends[1])
        self._opened: list[tuple[Indices, Floats]] = []
        self._is_near = np.zeros(self._n_buckets, np.uint8)
        self._near_rows = np.zeros(0, np.intp)
        self._near_buckets = buckets[:0]

    def open(self, wanted: Mask) -> None:
        """Replace some ranges by their single values."""
        levels = self.levels
        rows = self._rows_in(wanted)
        self._opened.append((rows, values := _floats.gather(self._values, rows)))
        own = DenseEncoder(
            values[:, None], None if self._weights is None else self._weights[rows]
        ).distinct()
        ends = own.n_rows.cumsum().searchsorted(levels.n_rows[wanted].cumsum())
        repeats = np.ones(len(wanted), np.intp)
        repeats[wanted] = np.diff(ends, prepend=-1)
        sources = np.arange(len(wanted)).repeat(repeats)
        self._bucket_of = self._bucket_of[sources]
        is_new = wanted[sources]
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
        finest = self.levels.merge(cuts)
        starts = self._bucket_of[cuts]
        lookup = np.arange(len(starts), dtype=code_dtype(len(starts))).repeat(
            np.diff(starts[1:], prepend=0, append=self._n_buckets)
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
        flags = np.zeros(self._n_buckets, np.uint8)
        chosen = ranges.nonzero()[0]
        flags[self._bucket_of[chosen]] = 1
        return flags, int(self.levels.n_rows[chosen].sum())

    def _count(self, weights: Floats | None) -> Floats:
        factor = Factor.constant(len(self._buckets), weights)
        offsets = np.array([0, self._n_buckets])
        return count_dense(self._buckets[:, None], offsets, factor)[:, 0]


def _buckets_a_sign(n_rows: int) -> int:
    """Balance the work on each bucket against that on the rows of the opened ones."""
    return min(24 * isqrt(n_rows), 2**15 - 1)


def _find_buckets(block: NDArray[Any]) -> NDArray[np.uint16]:
    """Spread the buckets over the magnitudes that a sample of the rows shows."""
    sample = np.abs(block[:: len(block) // _MAGNITUDE_ROWS | 1], dtype=float)
    usable = np.isfinite(sample) & (sample > 0)
    bits = sample.view(np.int64)
    tops = bits.max(axis=0, where=usable, initial=1)
    floors = np.where(usable, bits, tops).min(axis=0)
    half = _buckets_a_sign(len(block))
    shifts = np.ceil(np.log2((tops - floors) / half + 1e-9)).clip(0).astype(np.int64)
    return _floats.find_buckets(block, floors, shifts, half)
