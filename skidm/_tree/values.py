"""From drawn levels to values that look like the data."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices
from .._columns.keys import Keys, Kind, from_keys
from .._columns.levels import Levels
from .._text.writing import write

# A day, a minute, a second, a millisecond and a microsecond, in nanoseconds.
_TIME_STEPS = (86_400 * 10**9, 60 * 10**9, 10**9, 10**6, 10**3)
_MOST_DECIMALS = 6


def draw_values(
    column: Levels, margin: Levels, codes: Indices, shares: Floats
) -> NDArray[Any]:
    """Return a value of each level. Within a bin, `shares` say how far up it lies.

    The margin has the same column in narrower ranges, unless it has none.
    """
    kind, size = column.kinds[0], column.n_ordered[0]
    if not size:
        labels = column.labels[0] or []
        return np.fromiter([*labels, None, None], object)[codes]
    keys, is_ordered = column.low[codes], codes < size
    if column.binned[0]:
        margin = margin if margin.n_ordered[0] else column
        keys[is_ordered] = _within_bins(
            column, margin, codes[is_ordered], shares[is_ordered]
        )
    if column.spellings[0] is None and column.labels[0] is None:
        return from_keys(keys, kind)
    values = np.fromiter([*[None] * size, *(column.labels[0] or ()), None], object)[
        codes
    ]
    ordered = from_keys(keys[is_ordered], kind)
    is_text = column.spellings[0] is not None and kind >= Kind.INTEGER and len(ordered)
    values[is_ordered] = (
        write(ordered, column.spellings[0]) if is_text else list(ordered)
    )
    return values


def _within_bins(column: Levels, margin: Levels, bins: Indices, shares: Floats) -> Keys:
    """Follow the quantile function of the margin, which is linear within its ranges."""
    size = margin.n_ordered[0]
    starts = np.cumsum(column.weight) - column.weight
    ranks = starts[bins] + shares * column.weight[bins]
    ends = np.cumsum(margin.weight[:size])
    ranges = ends.searchsorted(ranks, side="right").clip(max=size - 1)
    parts = 1 - (ends[ranges] - ranks) / margin.weight[ranges]
    low, high = margin.low[ranges], margin.high[ranges]
    with np.errstate(invalid="ignore", over="ignore"):
        between = (1 - parts) * low.astype(float) + parts * high.astype(float)
        between = _round_alike(between, margin, size)
        is_inside = (between > low) & (between < high)
    keys = np.where(is_inside, between, np.where(parts < 0.5, low, high))
    return np.clip(keys, column.low[bins], column.high[bins])


def _round_alike(values: Floats, margin: Levels, size: int) -> Floats:
    """Round as coarsely as all the known values are: to days, or to cents."""
    known = np.concatenate([margin.low[:size], margin.high[:size]])
    if margin.kinds[0] >= Kind.DATE:
        step = next((each for each in _TIME_STEPS if not (known % each).any()), 1)
        return np.rint(values / step) * step
    known = known.astype(float)
    for decimals in range(_MOST_DECIMALS + 1):
        if (np.round(known, decimals) == known).all():
            return np.round(values, decimals)
    return values
