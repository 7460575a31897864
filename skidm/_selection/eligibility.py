"""Under `fdr`, a candidate stays eligible while it adds significantly to every pick."""

from dataclasses import dataclass

import numpy as np

from .._checks import Floats, Indices, Mask
from .._columns.levels import offsets_of, ranges_at
from .._significance.multiple import benjamini_hochberg, bonferroni, sidak
from .._significance.permutation import conditional_pvalues
from .triples import Triples


@dataclass
class Eligibility:
    """Tests candidates by shuffling them within the levels of each pick."""

    triples: Triples  # at levels that are fine enough to shuffle within
    opens: Mask  # which of those open a bin when their variable is the candidate
    class_scales: list[Floats]  # for each target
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
                self._rate, columns, self.triples.with_targets(pick)
            )
            found = sidak(found, self.n_readings[columns])
            self._largest[columns] = np.maximum(self._largest[columns], found)

    def _rate(self, columns: Indices, cubes: list[Floats], offsets: Indices) -> Floats:
        opens = self.opens[ranges_at(self.triples.rows.levels.offsets, columns)[0]]
        coarse = offsets_of(np.add.reduceat(opens, offsets[:-1], dtype=np.intp))
        return bonferroni(
            [
                conditional_pvalues(
                    np.add.reduceat(cube, opens.nonzero()[0]) * scales, coarse
                )
                for cube, scales in zip(cubes, self.class_scales, strict=True)
            ]
        )
