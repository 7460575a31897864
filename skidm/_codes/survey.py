"""Choose the fastest way to read each column of a block."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Mask
from .._columns.keys import EXACT_INTEGERS, kind_of
from .._columns.objects import Factorized
from .._columns.rows import Weights
from .codes import ANY_CODE, Partner, count_dense
from .parts import CodedPart, DensePart, Part, SparsePart

# Whole numbers within a window of this many values serve as codes.
_WINDOW = 256
_SAMPLE_ROWS = 32
# Such rows also fit into a single span, so that threads never wait for threads.
_SHORT_ROW_BYTES = 1024
# The most cells to convert or sort at once, unless they are a single column.
_SORT_CELLS = 2**18
_CACHE_LINE = 64
_ROWS_A_COPY = 2048
# The most cells of a table that is counted before its levels are known.
_TRIAL_CELLS = 2**22


def survey(block: Any, partner: Partner, weights: Weights) -> Iterator[Part]:
    """Split a block into parts, from left to right."""
    if isinstance(block, Factorized):
        part = _count(block, partner, weights)
        assert part is not None
        yield part
    elif not isinstance(block, np.ndarray):
        yield SparsePart(block, weights)
    elif block.dtype.kind in "biu" and block.dtype.isnative and block.flags.aligned:
        yield from _survey_integers(block, partner, weights)
    else:
        yield from _survey_in_chunks(block, partner, weights)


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


def _survey_integers(
    block: NDArray[Any], partner: Partner, weights: Weights
) -> Iterator[Part]:
    """Count small integers where they lie. A sample of rows suggests their range."""
    codes = block.view(f"u{block.itemsize}")  # negative numbers become large ones
    window = min(128 if block.dtype == np.int8 else _WINDOW, 2 * len(block) + 8)
    n_sampled = max(min(len(block) // 16, 1024), _SAMPLE_ROWS)
    largest = codes[:: len(block) // n_sampled | 1].max(axis=0)
    for run, is_small in _runs(largest < window, block.size):
        part = None
        if is_small:
            kind, own = kind_of(block.dtype), codes[:, run]
            part = _count_up_to(largest[run].max(), own, kind, partner, weights)
            if part is None and own.max() < window:
                part = _count_up_to(own.max(), own, kind, partner, weights)
        yield from (
            [part] if part else _survey_in_chunks(block[:, run], partner, weights)
        )


def _runs(is_small: Mask, n_cells: int) -> list[tuple[slice, bool]]:
    """Split columns into runs of small and large values, unless those are too many."""
    cuts = (is_small[1:] != is_small[:-1]).nonzero()[0] + 1
    if len(cuts) > 8 * n_cells // _SORT_CELLS:
        return [(slice(None), False)]
    edges = pairwise([0, *cuts, len(is_small)])
    return [(slice(start, stop), is_small[start]) for start, stop in edges]


def _count_up_to(
    largest: int, codes: NDArray[Any], kind: int, partner: Partner, weights: Weights
) -> Part | None:
    limit = 1 << int(largest).bit_length()
    # Tables a large power of two apart would fight over the same few cache lines.
    keys = np.arange(limit + 8 * (limit > 8), dtype=float)
    return _count(Factorized(codes, keys, kind), partner, weights, limit)


def _survey_in_chunks(
    block: NDArray[Any], partner: Partner, weights: Weights
) -> Iterator[Part]:
    for chunk in _chunks(block):
        as_codes = _shift_into_window(chunk)
        part = as_codes and _count(as_codes, partner, weights)
        yield part or DensePart(chunk, weights)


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


def _shift_into_window(chunk: NDArray[Any]) -> Factorized | None:
    """Turn whole numbers of any dtype into codes, if they span a small range."""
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
    codes = np.fmin(values, len(keys) - 1, out=values).astype(np.uint8)
    return Factorized(codes, keys, kind_of(chunk.dtype))


def _count(
    block: Factorized, partner: Partner, weights: Weights, limit: int = ANY_CODE
) -> Part | None:
    """Survey codes by counting them, or give None if one is not below `limit`.

    A count against the partner saves a second pass, unless it would take much room.
    """
    is_roomy = block.offsets[-1] * partner.size <= _TRIAL_CELLS
    against = (
        partner if is_roomy else Partner.constant(len(block.codes), weights.values)
    )
    counts = count_dense(block.codes, block.offsets, against, limit)
    return None if counts is None else CodedPart(block, counts, weights, is_roomy)
