"""Choose the fastest way to read each column of a block."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._columns.containers import Block
from .._columns.keys import EXACT_INTEGERS, kind_of
from .._columns.objects import Factorized
from .._columns.rows import Weights
from .codes import Partner
from .parts import CodedPart, DensePart, Part, SparsePart

# Whole numbers within a window of this many values serve as codes.
_WINDOW = 256
_SAMPLE_ROWS = 64
# The most cells to convert or sort at once, unless they are a single column.
_SORT_CELLS = 2**18
# The most cells of a table that is counted before its levels are known.
_TRIAL_CELLS = 2**22


def survey(block: Block, partner: Partner, weights: Weights) -> Iterator[Part]:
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


def _survey_integers(
    block: NDArray[Any], partner: Partner, weights: Weights
) -> Iterator[Part]:
    """Count small integers where they lie. A sample of rows suggests their range."""
    codes = block.view(f"u{block.itemsize}")  # negative numbers become large ones
    window = min(
        _WINDOW, 128 if block.dtype == np.int8 else _WINDOW, 2 * len(block) + 8
    )
    rows = np.arange(_SAMPLE_ROWS if len(block) < 2**14 else 16 * _SAMPLE_ROWS)
    sample = codes[rows * len(block) // len(rows)] if len(block) > len(rows) else codes
    small = sample.max(axis=0) < window
    cuts = [0, *(np.flatnonzero(small[1:] != small[:-1]) + 1), len(small)]
    if len(cuts) > 2 + block.size // _SORT_CELLS * 8:  # too many runs to be worth it
        cuts, small = [0, len(small)], np.zeros_like(small)
    for start, stop in pairwise(cuts):
        run, part = slice(start, stop), None
        for seen in (sample, codes) if small[start] else ():
            if part is None and (largest := int(seen[:, run].max())) < window:
                keys = np.arange(1 << largest.bit_length(), dtype=float)
                as_codes = Factorized(codes[:, run], keys, kind_of(block.dtype))
                part = _count(as_codes, partner, weights)
        yield from (
            [part] if part else _survey_in_chunks(block[:, run], partner, weights)
        )


def _survey_in_chunks(
    block: NDArray[Any], partner: Partner, weights: Weights
) -> Iterator[Part]:
    step = max(_SORT_CELLS // len(block), 1)
    for start in range(0, block.shape[1], step):
        chunk = block[:, start : start + step]
        as_codes = _shift_into_window(chunk)
        part = as_codes and _count(as_codes, partner, weights)
        yield part or DensePart(chunk, weights)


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


def _count(block: Factorized, partner: Partner, weights: Weights) -> Part | None:
    """Count against the partner, which saves a second pass, unless that takes much room."""
    if block.codes.shape[1] * len(block.keys) * partner.size <= _TRIAL_CELLS:
        return CodedPart.count(block, partner, weights)
    part = CodedPart.count(
        block, Partner.constant(len(block.codes), weights.values), weights
    )
    if part is not None:
        part.counts = None
    return part
