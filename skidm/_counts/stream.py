"""Add a batch to the counts so far, in bounded memory.

How a column is read depends on all rows, so it is decided anew after each batch. Until
then its values are held one by one, or as narrow ranges once they are too many.
"""

from dataclasses import replace

import numpy as np

from .._checks import MAX_CELLS, Mask, quote_some, warn
from .._codes.encoders import Encoder
from .._columns.keys import Kind, is_present
from .._columns.levels import Levels
from .._columns.union import unite
from .._levels.finest import finest_of_all
from .._levels.rules import MAX_VALUES, Rules, find_ids
from .._levels.summary import margins_of, summarize
from .._levels.text import read_text
from .._tables.names import Titles
from .batch import Batch
from .counts import Counts, count_cells

# A column of more than twice as many values is summed up in about this many ranges.
_RANGES = 256
# Above this many cells, the columns with the most levels give up detail.
_CELLS = 2**23
# Many times the share of the weight that a range is made with.
_CROWDED = 1 / 16


def add_batch(held: Counts | None, batch: Batch, rules: Rules) -> Counts:
    """Return the counts of the held rows and the batch, whose size the rules have."""

    def extend(encoder: Encoder, columns: slice) -> Levels:
        levels = encoder.distinct()
        if held is not None:
            levels = unite(_reopen(held.levels[columns]), levels, batch.titles[columns])
        return summarize(levels, rules[columns], max(_RANGES, 2 * (rules.n_bins or 0)))

    levels = _shrink(Levels.join(batch.map_columns(extend)), rules)
    forgotten = levels.kinds == Kind.FORGOTTEN
    if held is not None:
        forgotten &= held.levels.kinds != Kind.FORGOTTEN
        _report_crowding(held.levels, levels, batch.titles)
    report_forgotten(forgotten, batch.titles)
    counts = batch.count_at(lambda _, at: levels[at], rules.size.weighting)
    return counts if held is None else counts.add(held.regroup(counts.levels))


def at_finest_levels(counts: Counts, rules: Rules) -> Counts:
    """Return the counts that one pass over all rows would give, or nearly."""
    counts = counts.regroup(read_text(counts.levels, rules))
    margins = None if rules.n_targets else margins_of(counts.levels, rules)
    finest = counts.regroup(finest_of_all(counts.levels, rules))
    return replace(finest, margins=margins)


def report_forgotten(forgotten: Mask, titles: Titles) -> None:
    """Warn of columns that are no longer counted. y cannot be done without."""
    columns = np.flatnonzero(forgotten)
    if not len(columns):
        return
    if columns[-1] >= titles.n_features:
        raise ValueError(
            f"{titles[columns[-1]]} has too many classes to count across batches. "
            "Merge rare classes, or pass numbers with discrete_target=False."
        )
    names = quote_some([titles[j] for j in columns], str)
    warn(
        f"Too many distinct values to go on counting in {names}. Such a column is "
        "treated as an ID, and its interval says nothing. Drop it, or merge its rare "
        "levels."
    )


def _reopen(levels: Levels) -> Levels:
    """Take bins of one value each, which `fit` may have chosen, for the values."""
    if not levels.binned.any():
        return levels
    return replace(levels, binned=levels.binned & (levels.sum(levels.is_range) > 0))


def _report_crowding(before: Levels, after: Levels, titles: Titles) -> None:
    """Warn once when later rows pile up in a range, which no edge can then divide."""
    were_fine = (before.n_ordered > _RANGES // 2) & ~_are_crowded(before)
    columns = np.flatnonzero(before.binned & were_fine & _are_crowded(after))
    if len(columns):
        warn(
            f"The values of {quote_some([titles[j] for j in columns], str)} have "
            "drifted into a narrow range that partial_fit cannot divide, so the bins "
            "are coarse there and scores may be too low. Shuffle the rows across "
            "batches, or use fit, on Dask if need be."
        )


def _are_crowded(levels: Levels) -> Mask:
    is_range = is_present(levels.low) & (levels.low != levels.high)
    is_heavy = levels.weight > levels.spread(_CROWDED * levels.sum(levels.weight))
    return levels.sum(is_range & is_heavy) > 0


def _shrink(levels: Levels, rules: Rules) -> Levels:
    most = MAX_VALUES
    while most >= 32:
        # The fewest ranges are a last resort, as they make bins inexact.
        if count_cells(levels, rules.n_targets) <= (
            _CELLS if most >= 128 else MAX_CELLS
        ):
            break
        most //= 2
        n_ranges = max(min(most // 2, _RANGES), 2 * (rules.n_bins or 0))
        levels = summarize(levels, rules, n_ranges, most)
        large_ids = find_ids(levels, rules.size) & (
            levels.sizes > max(most, 2 * _RANGES)
        )
        levels = levels.forget(large_ids & (levels.kinds >= Kind.OBJECT))
    return levels
