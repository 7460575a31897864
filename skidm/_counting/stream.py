"""Add a batch to the counts so far, in bounded memory.

How a column is read depends on all rows, so it is decided anew after each batch. Until
then its values are held one by one, or as narrow ranges once they are too many.
"""

from dataclasses import replace

import numpy as np

from .._frames.names import ColumnNames
from .._levels.binning import finest_of_all
from .._levels.keys import Kind, is_present
from .._levels.levels import Levels
from .._levels.params import MAX_VALUES, BinningParams, find_ids
from .._levels.sketch import extend_sketch, margins_of, sketch
from .._levels.text_infer import read_text
from .._validation import MAX_CELLS, Mask, quote_some, warn
from .block_encoders import BlockEncoder
from .counts import Counts, count_cells
from .rows import InMemoryRows

# A column of more than twice as many values is summed up in about this many ranges.
_RANGES = 256
# Above this many cells, the columns with the most levels give up detail.
_CELLS = 2**23
# Many times the share of the weight that a range is made with.
_CROWDED = 1 / 16


def add_batch(
    seen: Counts | None, batch: InMemoryRows, params: BinningParams
) -> Counts:
    """Add a batch to earlier counts. `params` has the sample size of both."""

    def extend(encoder: BlockEncoder, columns: slice) -> Levels:
        earlier = None if seen is None else _reopen(seen.levels[columns])
        names = batch.column_names[columns]
        return extend_sketch(
            earlier, encoder.distinct(), names, params[columns], _RANGES
        )

    levels = _shrink(Levels.join(batch.map_columns(extend)), params)
    if seen is not None:
        _warn_of_crowding(seen.levels, levels, batch.column_names)
    warn_of_collapsed(seen.levels if seen else None, levels, batch.column_names)
    counts = batch.count_at(lambda _, at: levels[at], params.sample_size.weighting)
    return counts if seen is None else counts.add(seen.regroup(counts.levels))


def at_finest_levels(counts: Counts, params: BinningParams) -> Counts:
    """Return the counts that one pass over all rows would give, or nearly."""
    counts = counts.regroup(read_text(counts.levels, params))
    margins = margins_of(counts.levels, params) if params.is_pairwise else None
    finest = counts.regroup(finest_of_all(counts.levels, params))
    return replace(finest, margins=margins)


def warn_of_collapsed(
    before: Levels | None, after: Levels, column_names: ColumnNames
) -> None:
    """Warn of columns that are no longer counted. y cannot be done without."""
    is_new = after.kinds == Kind.COLLAPSED
    if before is not None:
        is_new &= before.kinds != Kind.COLLAPSED
    columns = np.flatnonzero(is_new)
    if not len(columns):
        return
    if columns[-1] >= column_names.n_features:
        raise ValueError(
            f"{column_names[columns[-1]]} has too many classes to count across "
            "batches. Merge rare classes, or pass numbers with discrete_target=False."
        )
    names = quote_some([column_names[j] for j in columns], str)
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


def _warn_of_crowding(before: Levels, after: Levels, column_names: ColumnNames) -> None:
    """Warn once when later rows pile up in a range, which no edge can then divide."""
    were_fine = (before.n_ordered > _RANGES // 2) & ~_are_crowded(before)
    columns = np.flatnonzero(before.binned & were_fine & _are_crowded(after))
    if len(columns):
        warn(
            f"The values of {quote_some([column_names[j] for j in columns], str)} have "
            "drifted into a narrow range that partial_fit cannot divide, so the bins "
            "are coarse there and scores may be too low. Shuffle the rows across "
            "batches, or use fit, on Dask if need be."
        )


def _are_crowded(levels: Levels) -> Mask:
    is_range = is_present(levels.low) & (levels.low != levels.high)
    is_heavy = levels.weight > levels.repeat_per_level(
        _CROWDED * levels.sum(levels.weight)
    )
    return levels.sum(is_range & is_heavy) > 0


def _shrink(levels: Levels, params: BinningParams) -> Levels:
    most = MAX_VALUES
    while most >= 32:
        # The fewest ranges are a last resort, as they make bins inexact.
        if count_cells(levels, params.n_targets) <= (
            _CELLS if most >= 128 else MAX_CELLS
        ):
            break
        most //= 2
        n_ranges = max(min(most // 2, _RANGES), 2 * (params.n_bins or 0))
        levels = sketch(levels, params, n_ranges, most)
        large_ids = find_ids(levels, params.sample_size) & (
            levels.sizes > max(most, 2 * _RANGES)
        )
        levels = levels.collapse(large_ids & (levels.kinds >= Kind.OBJECT))
    return levels
