"""Under `fdr`, a candidate stays eligible while it adds significantly to every pick."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._checks import Floats, Indices, Mask
from .._columns.levels import offsets_of, ranges_at
from .._significance.effective import Scales
from .._significance.multiple import benjamini_hochberg, bonferroni, sidak
from .._significance.permutation import conditional_pvalues
from .triples import Triples


@dataclass
class Eligibility:
    """Tests candidates by shuffling them within the levels of each pick."""

    triples: Triples  # at levels that are fine enough to shuffle within
    opens: Mask  # which of those open a bin when their variable is the candidate
    scales: list[Scales | None]  # for each target
    n_readings: Indices
    marginal: Floats  # the p-values before any pick
    fdr: float

    def __post_init__(self) -> None:
        self._waiting: list[int] = []
        self._largest: Floats | None = None
        self.failed = np.zeros(len(self.marginal), bool)

    def condition_on(self, pick: int) -> None:
        """Note that a variable is picked."""
        self._waiting.append(pick)

    def narrow(self, is_free: Mask) -> Mask:
        """Tell which of the variables that could still be picked are eligible."""
        while self._waiting:
            self._test(self._waiting.pop(), is_free)
        pvalues = self.marginal if self._largest is None else self._largest
        eligible = benjamini_hochberg(pvalues, is_free, self.fdr)
        self.failed = is_free & ~eligible
        return eligible

    def _test(self, pick: int, is_free: Mask) -> None:
        if self._largest is None:
            self._largest = np.zeros(len(is_free))
        # No threshold is above the rate itself, and the largest p-value cannot fall.
        columns = np.flatnonzero(is_free & (self._largest <= self.fdr))
        if len(columns):
            found = self.triples.map(
                partial(self._rate, pick), columns, self.triples.with_targets(pick)
            )
            found = sidak(found, self.n_readings[columns])
            self._largest[columns] = np.maximum(self._largest[columns], found)

    def _rate(
        self, pick: int, columns: Indices, cubes: list[Floats], offsets: Indices
    ) -> Floats:
        levels = self.triples.rows.levels
        rows = ranges_at(levels.offsets, columns)[0]
        opens, found = self.opens[rows], []
        coarse = offsets_of(np.add.reduceat(opens, offsets[:-1], dtype=np.intp))
        for cube, scales in zip(cubes, self.scales, strict=True):
            if scales:
                both = np.outer(scales.levels[rows], scales.levels[levels.span(pick)])
                cube = cube * both[:, :, None] * scales.classes
            merged = np.add.reduceat(cube, opens.nonzero()[0])
            found.append(conditional_pvalues(merged, coarse))
        return bonferroni(found)
