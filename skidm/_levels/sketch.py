"""A quantile sketch: many values as a bounded number of buckets with exact weights.

Buckets are cut where the leading bits of their keys change. Those of different batches
are then nested or apart, so that uniting them loses little.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._validation import Floats, Indices, Mask
from .align import format_for, get_indexer, union
from .keys import Keys, Kind
from .labels import as_ordered, keys_of_labels
from .levels import Levels
from .params import MAX_VALUES, BinningParams, FeatureType
from .text_infer import read_text

# Into how many parts a range is split when an edge runs through it.
_PARTS = 256
_MARGIN_RANGES = 128


def sketch(
    levels: Levels, params: BinningParams, n_buckets: int, max_values: int = MAX_VALUES
) -> Levels:
    """Bound the number of levels, for rows that more will join.

    Text and whole numbers stay as they are up to `max_values`, since later rows may
    change how they are read.
    """
    if levels.sizes.max() <= min(2 * n_buckets, max_values):
        return levels
    levels = read_text(levels, params, levels.sizes > max_values)
    undecided = (levels.kinds == Kind.INTEGER) & (
        params.feature_types == FeatureType.AUTO
    )
    most = np.where(undecided & ~levels.binned, max_values, 0).clip(2 * n_buckets)
    crowded = params.are_continuous(levels) & (levels.n_ordered > most)
    levels = _into_ranges(levels, crowded, n_buckets)
    n_values = levels.sizes - levels.has_missing - levels.n_ordered * levels.binned
    return levels.collapse(n_values > MAX_VALUES)


def extend_sketch(
    seen: Levels | None,
    new: Levels,
    column_names: Sequence[str],
    params: BinningParams,
    n_buckets: int,
) -> Levels:
    """Return a sketch of the levels of earlier rows and of new ones together."""
    both = new if seen is None else union(seen, new, column_names)
    return sketch(both, params, max(n_buckets, 2 * (params.n_bins or 0)))


def margins_of(levels: Levels, params: BinningParams) -> Levels:
    """Return the distribution of each continuous column in brief, and of no other."""
    continuous = params.are_continuous(levels)
    return _into_ranges(levels.collapse(~continuous), continuous, _MARGIN_RANGES)


def _into_ranges(levels: Levels, columns: Mask, n_buckets: int) -> Levels:
    """Merge values into ranges of at most 1 / `n_buckets`, and less in the tails."""
    is_bin_start = np.ones(len(levels.low), bool)
    n_ordered = levels.n_ordered
    for j in np.flatnonzero(columns & (n_ordered > 1)):
        own = slice(levels.offsets[j], levels.offsets[j] + n_ordered[j])
        weight = levels.weight[own]
        start = np.zeros(1, np.intp)
        limit = weight.sum(keepdims=True) / n_buckets
        tail_share = max(32 / n_buckets, 1 / 4)
        is_bin_start[own] = _split(levels.low[own], weight, start, limit, tail_share)
    return levels.merge(is_bin_start)


def refine(column: Levels, known: Levels, unresolved: Mask) -> Levels:
    """Sum up one column by its known ranges, and more finely in the unresolved ones."""
    if column.kinds[0] >= Kind.OBJECT and (text_format := format_for(column, known)):
        keys = keys_of_labels(column.labels[0], text_format)
        column = as_ordered(column, keys, text_format)
    is_bin_start = np.ones(len(column.low), bool)
    size = column.n_ordered[0]
    if size:
        within = get_indexer(column, known)[:size]
        weight = column.weight[:size]
        starts = np.flatnonzero(np.diff(within, prepend=-1))
        limits = np.add.reduceat(weight, starts) / _PARTS
        limits[~unresolved[within[starts]]] = np.inf
        is_bin_start[:size] = _split(column.low[:size], weight, starts, limits, None)
    return replace(
        column.merge(is_bin_start),
        binned=known.binned,
        text_formats=known.text_formats,
        notes=known.notes,
    )


def _split(
    keys: Keys,
    weight: Floats,
    starts: Indices,
    limits: Floats,
    tail_share: float | None,
) -> Mask:
    """Halve runs of keys at their first differing bit, until each is within its limit.

    No run may weigh more than `tail_share` of what lies beyond it on either side.
    """
    bits = _sortable(keys)
    below = np.append(0, np.cumsum(weight))
    is_bin_start = np.zeros(len(keys), bool)
    stops = np.append(starts[1:], len(keys))
    while len(starts):
        is_bin_start[starts] = True
        mass = below[stops] - below[starts]
        heavy = mass > limits
        if tail_share is not None:
            beyond = np.minimum(below[starts], below[-1] - below[stops])
            heavy |= mass > tail_share * beyond
        differing = bits[starts] ^ bits[stops - 1]
        # Large integers beside fractions can share a float, and then stay apart.
        for k in np.flatnonzero(heavy & (differing == 0) & (stops - starts > 1)):
            is_bin_start[starts[k] : stops[k]] = True
        heavy &= differing != 0
        starts = starts[heavy]
        stops = stops[heavy]
        limits = limits[heavy]
        middles = bits.searchsorted(bits[stops - 1] & ~_below_top_bit(differing[heavy]))
        starts = np.append(starts, middles)
        stops = np.append(middles, stops)
        limits = np.tile(limits, 2)
    return is_bin_start


def _sortable(keys: Keys) -> NDArray[np.uint64]:
    """Return integers that are ordered as the keys, or as their nearest floats."""
    if (
        keys.dtype == object
        and float(keys[-1] - keys[0]) < 2**63
        and not (keys % 1).any()
    ):
        exact = np.array(list(map(int, keys)), object)
        return (exact - (exact[0] >> 62 << 62)).astype(np.uint64)
    bits = (keys.astype(float) + 0.0).view(np.int64)  # adding zero drops its sign
    return (bits ^ ((bits >> 63) | np.int64(-(2**63)))).view(np.uint64)


def _below_top_bit(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift in (1, 2, 4, 8, 16, 32):
        numbers = numbers | (numbers >> np.uint64(shift))
    return numbers >> np.uint64(1)
