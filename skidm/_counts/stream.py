"""Add a batch to the counts so far, in bounded memory.

How a column is read depends on all rows, so it is decided anew after each batch. Until
then its values are held one by one, or as narrow ranges once they are too many.
"""

import numpy as np

from .._checks import Mask, quote_some, warn
from .._codes.parts import Part
from .._columns.binning import Reading, bin_columns
from .._columns.keys import RETIRED
from .._columns.levels import Levels
from .._columns.matching import unite
from .._tables.names import Titles
from .batch import Batch, given_levels
from .tally import Tally, count_cells

# The most values that a column may hold one by one, over batches or partitions.
MAX_LEVELS = 100_000
# The most ranges that a column to be binned holds. A merge leaves half of them.
_RANGES = 512
_FEWEST_RANGES = 64
# Above this many cells, the columns with the most levels give up detail.
_CELLS = 2**23


def absorb(held: Tally | None, batch: Batch, reading: Reading) -> Tally:
    """Return the counts of the held rows and the batch together."""

    def extend(part: Part, columns: slice) -> Levels:
        levels = part.levels
        if held is not None:
            levels = unite(held.levels[columns], levels, batch.titles[columns])
        return _shrink(levels, reading[columns], MAX_LEVELS)

    levels = batch.survey(extend)
    levels = _fit_budget(levels, reading, batch.rows.target is not None)
    known = held.levels.kinds == RETIRED if held else np.zeros(len(levels), bool)
    report_retired((levels.kinds == RETIRED) & ~known, batch.titles)
    tally = batch.tally(given_levels(levels))
    return tally if held is None else tally.merge(held, levels)


def retire_endless(levels: Levels) -> Levels:
    """Give up the columns of categories that have outgrown `MAX_LEVELS`."""
    return levels.retire(~levels.binned & (levels.n_values > MAX_LEVELS))


def report_retired(retired: Mask, titles: Titles) -> None:
    """Warn of columns that are no longer counted. y cannot be done without."""
    names = [titles[j] for j in np.flatnonzero(retired)]
    if "y" in names:
        raise ValueError(
            "y has too many classes to count across batches. Merge rare classes, or "
            "pass numbers with discrete_target=False."
        )
    if names:
        warn(
            f"Too many distinct values to go on counting in {quote_some(names, str)}. "
            "Such a column is treated as an ID, and its interval says nothing. Drop "
            "it, or merge its rare levels."
        )


def _shrink(levels: Levels, reading: Reading, most: int) -> Levels:
    ranges = max(min(most, _RANGES), 2 * reading.bins_for(levels.total))
    room = np.where(reading.may_stay_whole(levels), max(most, ranges), ranges)
    crowded = reading.may_bin(levels) & (levels.n_values > room)
    levels = bin_columns(levels, crowded, ranges // 2)
    return retire_endless(levels)


def _fit_budget(levels: Levels, reading: Reading, has_target: bool) -> Levels:
    most = 2**16
    while count_cells(levels, has_target) > _CELLS and most >= _FEWEST_RANGES:
        large_ids = (
            levels.is_id
            & ~reading.may_bin(levels)
            & (levels.sizes > max(most, _RANGES))
        )
        levels = _shrink(levels.retire(large_ids), reading, most)
        most //= 2
    return levels
