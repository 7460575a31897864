"""Choose the fastest encoder for each column of a block."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Mask
from .._columns.keys import Keys, fits_floats, kind_of, to_keys
from .._levels.rules import MAX_CATEGORIES
from .._tables.blocks import EXACT_INTEGERS, Block, Dictionary, SparseDictionary
from .codes import CodeTooLargeError, Factor
from .encoders import CodeEncoder, DenseEncoder, Encoder, SparseEncoder
from .floats import BucketEncoder, SortingEncoder, have_fractions
from .sparse_labels import SparseLabelEncoder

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


def encoders_of(block: Block | SparseDictionary, factor: Factor) -> Iterator[Encoder]:
    """Split a block from left to right. Codes are counted against the factor too."""
    if isinstance(block, Dictionary):
        yield _of_dictionary(block, factor)
    elif isinstance(block, SparseDictionary):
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


def _of_dictionary(block: Dictionary, factor: Factor) -> Encoder:
    codes = (block.codes + 1).view(f"u{block.codes.itemsize}")[:, None]
    return CodeEncoder(codes, len(block.values) + 1, factor).of_objects(block)


def _of_floats(block: NDArray[Any], factor: Factor) -> Iterator[Encoder]:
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


def _of_integers(block: NDArray[Any], factor: Factor) -> Iterator[Encoder]:
    """Count small integers where they lie. A sample of rows suggests their range."""
    codes = block.view(f"u{block.itemsize}")  # negative numbers become large ones
    window = min(128 if block.dtype == np.int8 else _WINDOW, 2 * len(block) + 8)
    n_sampled = max(min(len(block) // 16, 1024), _SAMPLE_ROWS)
    largest = codes[:: len(block) // n_sampled | 1].max(axis=0)
    for run, is_small in _runs(largest < window, block.size):
        encoder = None
        if is_small:
            kind, own = kind_of(block.dtype), codes[:, run]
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
) -> Encoder | None:
    limit = 1 << int(largest).bit_length()
    # Tables a large power of two apart would fight over the same few cache lines.
    keys = np.arange(limit + 8 * (limit > 8), dtype=float)
    try:
        return CodeEncoder(codes, len(keys), factor, limit).of_keys(keys, kind)
    except CodeTooLargeError:
        return None


def _of_chunks(block: NDArray[Any], factor: Factor) -> Iterator[Encoder]:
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
    step, per_line = max(_SORT_CELLS // n_rows, 1), _CACHE_LINE // block.itemsize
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
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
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


def _of_codes(codes: NDArray[Any], keys: Keys, kind: int, factor: Factor) -> Encoder:
    return CodeEncoder(codes, len(keys), factor).of_keys(keys, kind)
