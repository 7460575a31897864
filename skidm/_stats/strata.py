"""Three-way tables of X, W and Y that hold only the pairs of X and W that occur."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._validation import Floats, Indices, Mask
from .first_order import rounding_allowance
from .kernels.intervals import chance_levels, tangents_and_chords
from .pvalues import stratified_pvalue
from .tables import Tables


@dataclass(frozen=True)
class Strata:
    """A row of counts by Y for each pair, sorted by W and then by X."""

    w: Indices
    x: Indices
    counts: Floats
    n_levels: int  # of X

    def where(self, is_kept: Mask, n_levels: int) -> Self:
        """Return some of the pairs, now that X has so many levels."""
        return type(self)(
            self.w[is_kept], self.x[is_kept], self.counts[is_kept], n_levels
        )

    def merged(self, bins: Indices) -> Self:
        """Return the table where each level of X has moved to one of rising bins."""
        x = bins[self.x]
        starts = np.flatnonzero(np.diff(self.w, prepend=-1) | np.diff(x, prepend=-1))
        counts = np.add.reduceat(self.counts, starts) if len(starts) else self.counts
        return type(self)(self.w[starts], x[starts], counts, int(bins[-1]) + 1)

    @property
    def _offsets(self) -> Indices:
        return np.flatnonzero(np.diff(self.w, prepend=-1, append=-1))

    def pvalue(self) -> float:
        """Return the p-value of X for shuffles within the levels of W."""
        if not len(self.w):
            return 1.0
        return stratified_pvalue(Tables.from_rows(self.counts, self._offsets))

    def bounds(self, s: float) -> tuple[float, float]:
        """Return what `conditional_bounds` would for the whole table."""
        if not len(self.w):
            return 0.0, 0.0
        offsets = self._offsets
        heights = np.diff(offsets)
        classes = np.add.reduceat(self.counts, offsets[:-1])
        sizes = classes.sum(axis=1)
        cells, rows, by_class, strata, empty = (
            tangents_and_chords(each.ravel(), s).reshape(3, *each.shape)
            for each in (
                self.counts,
                self.counts.sum(axis=1),
                classes,
                sizes,
                np.zeros(1),
            )
        )
        of_strata = strata[1][:, None] - by_class[2]
        least = np.min(cells[1] + of_strata.repeat(heights, axis=0) - rows[2][:, None])
        if (lacks_level := heights < self.n_levels).any():
            least = min(least, of_strata[lacks_level].min() + empty[1, 0] - empty[2, 0])
        added = _sum(cells[0]) + _sum(strata[0])
        taken = _sum(rows[0]) + _sum(by_class[0])
        n = _sum(sizes)
        padding = 4 * rounding_allowance(np.array(n + s), 2 * self.counts.size, 1)
        lower = (added - taken + s * least) / (n + s) - padding
        tables = Tables.from_rows(self.counts, offsets)
        chances = [
            chance_levels(tables[k : k + 1], s * sizes[k] / n)[0] * sizes[k] / n
            for k in np.flatnonzero(heights > 1).tolist()
        ]
        return max(float(lower), 0.0), _sum(np.array(chances))


def _sum(values: Floats) -> float:
    """Sum in an order that does not depend on that of the levels."""
    return float(np.sort(values, axis=None).sum())
