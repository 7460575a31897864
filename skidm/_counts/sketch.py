"""Exact quantile bins from partitions that each report a bounded summary.

A column with many values is summed up as ranges with exact weights. They are cut where
the leading bits of the keys change, so that the ranges of different partitions line
up. A range that a bin edge runs through is open, and the next pass cuts it finer.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import Mask
from .._columns.binning import MAX_AUTO_BINS, Reading, bins_at
from .._columns.levels import Levels, rises
from .stream import MAX_LEVELS, retire_endless

_FIRST_CUTS_A_BIN = 32
_LATER_CUTS_A_BIN = 256


@dataclass(frozen=True)
class Sketch:
    """The rule by which one pass sums up the levels that it meets."""

    reading: Reading
    n_cuts: int
    known: Levels | None = None  # from the pass before
    is_open: Mask | None = None  # for each of its levels

    @classmethod
    def first(cls, reading: Reading) -> "Sketch":
        """Return the rule of the first pass, which knows nothing."""
        return cls(reading, _FIRST_CUTS_A_BIN * max(reading.n_bins or 0, MAX_AUTO_BINS))

    def after(self, levels: Levels) -> "Sketch | None":
        """Return the rule of the next pass, or None if the levels settle all bins."""
        n_bins = self.reading.bins_for(levels.total)
        is_open = bins_at(levels, n_bins, 0) != bins_at(levels, n_bins, 1)
        is_open &= rises(levels.low, levels.high)
        if not is_open.any():
            return None
        n_cuts = max(2 * self.n_cuts, _LATER_CUTS_A_BIN * n_bins)
        return Sketch(self.reading, n_cuts, levels, is_open)

    def coarsen(self, levels: Levels, columns: slice) -> Levels:
        """Sum up the levels of these columns."""
        reading = self.reading[columns]
        crowded = reading.may_bin(levels)
        if self.known is None:
            room = np.where(reading.may_stay_whole(levels), MAX_LEVELS, self.n_cuts)
            crowded &= levels.n_values > room
        else:
            crowded &= self.known.binned[columns]
        opens = np.ones(len(levels.low), bool)
        for j in np.flatnonzero(crowded):
            cuts = self._cuts(levels[j : j + 1], columns.start + j)
            opens[levels.offsets[j] + 1 :][: len(cuts)] = cuts
        levels = replace(levels, binned=levels.binned | crowded).grouped(opens)
        return retire_endless(levels)

    def _cuts(self, column: Levels, j: int) -> Mask:
        """Tell between which neighbouring values of a column to cut."""
        low, high = (keys[: column.n_values[0]] for keys in (column.low, column.high))
        before, after = (
            (keys.real + 1e-9 * keys.imag).view(np.uint64)
            for keys in (high[:-1], low[1:])
        )
        changes, fixed = np.maximum(before ^ after, 1), np.zeros(len(after), bool)
        if self.known is not None and self.is_open is not None:
            within = self.known[j : j + 1].search(low, np.array([0, len(low)], np.intp))
            fixed = within[1:] != within[:-1]
            changes[fixed | ~self.is_open[self.known.span(j)][within[1:]]] = 0
        too_fine = 0
        if len(changes) > self.n_cuts:
            too_fine = int(np.partition(changes, -self.n_cuts)[-self.n_cuts])
        return fixed | (changes > np.uint64(2 ** too_fine.bit_length() - 1))
