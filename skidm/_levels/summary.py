"""Sum up a column of many values as a bounded number of ranges with exact weights.

Ranges are cut where the leading bits of their keys change. Those of different batches
are then nested or apart, so that uniting them loses little.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices, Mask
from .._columns.keys import Keys, Kind
from .._columns.labels import as_ordered, keys_of_labels
from .._columns.levels import Levels
from .._columns.matching import locate, spelling_for
from .rules import MAX_VALUES, Rules, Stated
from .text import read_text

# Into how many parts a range is split when an edge runs through it.
_PARTS = 256
_MARGIN_RANGES = 128


def summarize(
    levels: Levels, rules: Rules, n_ranges: int, max_values: int = MAX_VALUES
) -> Levels:
    """Bound the number of levels, for rows that more will join.

    Text and whole numbers stay as they are up to `max_values`, since later rows may
    change how they are read.
    """
    if levels.sizes.max() <= min(2 * n_ranges, max_values):
        return levels
    levels = read_text(levels, rules, levels.sizes > max_values)
    undecided = (levels.kinds == Kind.INTEGER) & (rules.stated == Stated.NOTHING)
    most = np.where(undecided & ~levels.binned, max_values, 0).clip(2 * n_ranges)
    crowded = rules.are_measured(levels) & (levels.n_ordered > most)
    levels = _into_ranges(levels, crowded, n_ranges)
    n_values = levels.sizes - levels.has_missing - levels.n_ordered * levels.binned
    return levels.forget(n_values > MAX_VALUES)


def margins_of(levels: Levels, rules: Rules) -> Levels:
    """Return the distribution of each measured column in brief, and of no other."""
    measured = rules.are_measured(levels)
    return _into_ranges(levels.forget(~measured), measured, _MARGIN_RANGES)


def _into_ranges(levels: Levels, columns: Mask, n_ranges: int) -> Levels:
    """Merge values into ranges of at most 1 / `n_ranges`, and less in the tails."""
    opens, n_ordered = np.ones(len(levels.low), bool), levels.n_ordered
    for j in np.flatnonzero(columns & (n_ordered > 1)):
        own = slice(levels.offsets[j], levels.offsets[j] + n_ordered[j])
        weight, start = levels.weight[own], np.zeros(1, np.intp)
        limit, tail_share = (
            weight.sum(keepdims=True) / n_ranges,
            max(32 / n_ranges, 1 / 4),
        )
        opens[own] = _split(levels.low[own], weight, start, limit, tail_share)
    return levels.merge(opens)


def refine(column: Levels, known: Levels, unresolved: Mask) -> Levels:
    """Sum up one column by its known ranges, and more finely in the unresolved ones."""
    if column.kinds[0] >= Kind.OBJECT and (spelling := spelling_for(column, known)):
        keys = keys_of_labels(column.labels[0], spelling)
        column = as_ordered(column, keys, spelling)
    opens, size = np.ones(len(column.low), bool), column.n_ordered[0]
    if size:
        within, weight = locate(column, known)[:size], column.weight[:size]
        starts = np.flatnonzero(np.diff(within, prepend=-1))
        limits = np.add.reduceat(weight, starts) / _PARTS
        limits[~unresolved[within[starts]]] = np.inf
        opens[:size] = _split(column.low[:size], weight, starts, limits, None)
    return replace(
        column.merge(opens),
        binned=known.binned,
        spellings=known.spellings,
        remarks=known.remarks,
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
    bits, below = _sortable(keys), np.append(0, np.cumsum(weight))
    opens, stops = np.zeros(len(keys), bool), np.append(starts[1:], len(keys))
    while len(starts):
        opens[starts] = True
        mass = below[stops] - below[starts]
        heavy = mass > limits
        if tail_share is not None:
            beyond = np.minimum(below[starts], below[-1] - below[stops])
            heavy |= mass > tail_share * beyond
        differing = bits[starts] ^ bits[stops - 1]
        # Large integers beside fractions can share a float, and then stay apart.
        for k in np.flatnonzero(heavy & (differing == 0) & (stops - starts > 1)):
            opens[starts[k] : stops[k]] = True
        heavy &= differing != 0
        starts, stops, limits = starts[heavy], stops[heavy], limits[heavy]
        middles = bits.searchsorted(bits[stops - 1] & ~_below_top_bit(differing[heavy]))
        starts, stops = np.append(starts, middles), np.append(middles, stops)
        limits = np.tile(limits, 2)
    return opens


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
