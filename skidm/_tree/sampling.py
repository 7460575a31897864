"""From drawn levels to values that look like the data."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._frames.blocks import as_objects, plain
from .._levels.keys import Keys, Kind, family, from_keys, to_keys
from .._levels.levels import Levels, add_up
from .._levels.text_write import UNWRITTEN, write
from .._validation import Floats, Indices

_MOST_DECIMALS = 6

# From parts of a range, and its length in steps, to whole numbers of steps.
Rounding = Callable[[Floats, Floats], Floats]


def draw_values(
    column: Levels, margin: Levels, codes: Indices, shares: Floats
) -> NDArray[Any]:
    """Return a value of each level. Within a bin, `shares` say how far up it lies.

    The margin has the same column in narrower ranges, unless it has none.
    """
    keys = column.low[codes]
    if column.binned[0]:
        is_ordered = codes < column.n_ordered[0]
        margin = margin if margin.n_ordered[0] else column
        drawn = _within_bins(column, margin, codes[is_ordered], shares[is_ordered])
        keys = keys.astype(np.result_type(keys, drawn))
        keys[is_ordered] = drawn
    return as_values(column, codes, keys)


def as_values(column: Levels, codes: Indices, keys: Keys) -> NDArray[Any]:
    """Return the label of each level, or else its key as the column has held such."""
    kind = column.kinds[0]
    size = column.n_ordered[0]
    labels = list(column.labels[0] or ())
    if not size:
        return as_objects([*labels, None, None])[codes]
    if column.text_formats[0] is None and not labels:
        return from_keys(keys, kind)
    values = as_objects([*[None] * size, *labels, None])[codes]
    is_ordered = codes < size
    ordered = from_keys(keys[is_ordered], kind)
    text_format = column.text_formats[0]
    is_text = text_format and text_format.pattern != UNWRITTEN and kind >= Kind.INTEGER
    cells = write(ordered, text_format) if is_text else list(map(plain, ordered))
    values[is_ordered] = as_objects(cells)
    return values


def keep_detail(earlier: Levels, margins: Levels) -> Levels:
    """Split wide ranges as earlier rows did, such as the bins that `fit` has left."""
    is_coarser = (margins.n_ordered > 0) & (2 * margins.n_ordered < earlier.n_ordered)
    is_coarser &= family(earlier.kinds) == family(margins.kinds)
    columns = np.flatnonzero(is_coarser).tolist()
    return margins.with_columns({j: _split(margins[j], earlier[j]) for j in columns})


def _split(coarse: Levels, fine: Levels) -> Levels:
    """Share out the weight of each coarse range among the fine ones within it."""
    size = coarse.n_ordered[0]
    n_fine = fine.n_ordered[0]
    within = (coarse.low[:size].searchsorted(fine.low[:n_fine], "right") - 1).clip(0)
    totals = add_up(within, fine.weight[:n_fine], size)
    shared = fine.weight[:n_fine] / totals[within] * coarse.weight[within]
    unsplit = np.flatnonzero(totals == 0)
    order = np.argsort(np.append(within, unsplit), kind="stable")
    low = np.append(fine.low[:n_fine], coarse.low[unsplit])[order]
    high = np.append(fine.high[:n_fine], coarse.high[unsplit])[order]
    weight = np.append(shared, coarse.weight[unsplit])[order]
    offsets = np.array([0, len(order)])
    split = Levels.of_keys(offsets, low, weight, weight, coarse.kinds[0])
    return replace(split, high=high, kinds=coarse.kinds)


def _within_bins(column: Levels, margin: Levels, bins: Indices, shares: Floats) -> Keys:
    """Follow the quantile function of the margin, which is linear within its ranges."""
    size = margin.n_ordered[0]
    starts = np.cumsum(column.weight) - column.weight
    ranks = starts[bins] + shares * column.weight[bins]
    ends = np.cumsum(margin.weight[:size])
    ranges = ends.searchsorted(ranks, side="right").clip(max=size - 1)
    parts = np.clip(1 - (ends[ranges] - ranks) / margin.weight[ranges], 0, 1)
    low = margin.low[:size]
    high = margin.high[:size]
    keys = np.where(parts < 0.5, low[ranges], high[ranges])
    is_finite = (abs(low) < np.inf) & (abs(high) < np.inf)
    if (inside := (is_finite & (low < high))[ranges]).any():
        known = np.append(low[is_finite], high[is_finite])
        own = low[ranges[inside]], high[ranges[inside]], parts[inside]
        between = interpolate(*own, known, margin.kinds[0], _evenly)
        keys = keys.astype(np.result_type(keys, between))
        keys[inside] = between
    return np.clip(keys, column.low[bins], column.high[bins])


def interpolate(
    low: Keys, high: Keys, parts: Floats, known: Keys, kind: int, rounding: Rounding
) -> Keys:
    """Interpolate on the grid of the known values: cents, hundreds, days or months."""
    if kind == Kind.REAL:
        return _between_fractions(low, high, parts, known.astype(float), rounding)
    if kind == Kind.DATE and (_months(known) == from_keys(known, kind)).all():
        first, last = (_months(keys).view(np.int64) for keys in (low, high))
        months = _on_grid(first, last, parts, 1, rounding).astype(np.int64)
        return to_keys(months.view("M8[M]"))
    if np.abs(known).max() < 2**52:
        step = np.gcd.reduce(np.diff(known).astype(np.int64))
        return _on_grid(low, high, parts, step, rounding)
    if kind == Kind.INTEGER and known.dtype != object:  # floats too large for fractions
        return (1 - parts) * low + parts * high
    low, high, known = (as_objects(list(map(int, k))) for k in (low, high, known))
    return _on_grid(low, high, parts, math.gcd(*np.diff(known)), rounding)


def _between_fractions(
    low: Keys, high: Keys, parts: Floats, known: Floats, rounding: Rounding
) -> Keys:
    """Use no more decimals than the known values have, in their own precision."""
    low = low.astype(float)
    high = high.astype(float)
    if np.abs(known).max() < 1e9:
        precision = np.float32 if (known.astype(np.float32) == known).all() else float
        for scale in 10.0 ** np.arange(_MOST_DECIMALS + 1):
            whole = np.rint(known * scale)
            # A limit such as "<5" is held one float beside its number.
            if np.allclose((whole / scale).astype(precision), known, 1e-15, 5e-324):
                step = max(np.gcd.reduce(np.diff(whole).astype(np.int64)), 1)
                ends = np.rint(low * scale), np.rint(high * scale)
                return _on_grid(*ends, parts, step, rounding) / scale
    return (1 - parts) * low + parts * high


def _on_grid(
    low: Keys, high: Keys, parts: Floats, step: Any, rounding: Rounding
) -> Keys:
    most = (high - low) // step
    n_steps = rounding(parts, most.astype(float))
    if low.dtype == object:
        n_steps = as_objects(list(map(int, n_steps)))
    return low + np.minimum(n_steps, most) * step


def _evenly(parts: Floats, most: Floats) -> Floats:
    """Give each whole number of steps the same probability."""
    return np.floor(parts * (most + 1))


def _months(keys: Keys) -> NDArray[np.datetime64]:
    return from_keys(keys, Kind.DATE).astype("M8[M]")
