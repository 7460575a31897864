"""Decide which columns are categories, and put the others into quantile bins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Mask
from .keys import DURATION, WHOLE
from .levels import Levels

# What the user has said about a column.
CONTINUOUS, DISCRETE, UNSTATED = range(3)

# More bins would add cells to every table and next to no information.
MAX_AUTO_BINS = 128


@dataclass(frozen=True)
class Reading:
    """The arguments that say how columns are read."""

    stated: NDArray[np.int8]
    n_bins: int | None  # None grows with the data

    def __getitem__(self, columns: slice) -> "Reading":
        return Reading(self.stated[columns], self.n_bins)

    def bins_for(self, total: float) -> int:
        """Return the number of bins for this many observations."""
        return self.n_bins or min(max(round(total ** (1 / 3)), 2), MAX_AUTO_BINS)

    def may_bin(self, levels: Levels) -> Mask:
        """Tell which columns have an order and are not stated to be discrete."""
        ordered = (levels.kinds >= WHOLE) & (levels.kinds <= DURATION)
        return ordered & (self.stated != DISCRETE)

    def may_stay_whole(self, levels: Levels) -> Mask:
        """Tell which columns more rows could turn into categories."""
        return (levels.kinds == WHOLE) & (self.stated == UNSTATED) & ~levels.binned

    def settle(self, levels: Levels) -> Levels:
        """Return the levels by which the columns are scored."""
        total = levels.total
        n_bins = self.bins_for(total)
        most = np.where(levels.kinds == WHOLE, max(32, total / 20), n_bins)
        wanted = (levels.n_values > most) | (self.stated == CONTINUOUS)
        if wanted.any():
            wanted &= self.may_bin(levels)
        return bin_columns(levels, wanted | levels.binned, n_bins)


def bin_columns(levels: Levels, columns: Mask, n_bins: int) -> Levels:
    """Merge the levels of some columns into at most `n_bins` bins of even weight.

    A level joins the bin that its middle falls in, so a heavy value gets a bin without
    swallowing its neighbours. Gaps stay a level of their own.
    """
    if not columns.any():
        return levels
    bins = bins_at(levels, n_bins, 0.5)
    opens = levels.spread(~columns | (levels.n_values <= n_bins)) | np.isnan(levels.low)
    opens[1:] |= bins[1:] != bins[:-1]
    return levels.grouped(opens, binned=levels.binned | columns)


def bins_at(levels: Levels, n_bins: int, share: float) -> Floats:
    """Return the bin of the point that lies `share` of the way through each level."""
    starts = levels.offsets[:-1]
    weight = np.where(np.isnan(levels.low), 0, levels.weight)
    totals = np.add.reduceat(weight, starts)
    ranks = weight * (share - 1)  # from here on in place: a column may have millions
    weight[starts[1:]] -= totals[:-1]  # so that one running sum restarts at each column
    ranks += np.cumsum(weight, out=weight)
    scales = n_bins / np.where(totals > 0, totals, 1)
    ranks *= scales if len(scales) == 1 else levels.spread(scales)
    ranks += 1e-11  # a point exactly on an edge must not depend on rounding
    return np.minimum(np.floor(ranks, out=ranks), n_bins - 1, out=ranks)
