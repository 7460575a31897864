"""A score test for independent groups of rows, which may be single rows.

Each group has a vector of scores with mean 0 under the null hypothesis. The statistic
is the squared length of their sum. Giving each vector a random sign, as Hemerik, Goeman
and Finos (2020) do by simulation, yields a null distribution with exact cumulants.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._validation import Floats
from .pvalues import gamma_tails


@dataclass(frozen=True)
class SignFlips:
    """Sums over groups, for a stack of tests. With a = |S|² for a group's scores S."""

    total: Floats  # of S
    second: Floats  # of SS'
    fourth: Floats  # of aSS'
    cubes: Floats  # of a³

    @classmethod
    def of(cls, scores: Floats, repeats: Floats | None = None) -> Self:
        """Take scores by test, direction and group. A group may occur repeatedly."""
        squares = np.einsum("tdg,tdg->tg", scores, scores)
        counted = scores if repeats is None else scores * repeats
        transposed = scores.swapaxes(1, 2)
        cubes = squares * squares * squares
        return cls(
            counted.sum(axis=2),
            counted @ transposed,
            (counted * squares[:, None]) @ transposed,
            cubes.sum(axis=1) if repeats is None else cubes @ repeats,
        )

    def __add__(self, other: "SignFlips") -> "SignFlips":
        return SignFlips(*map(np.add, vars(self).values(), vars(other).values()))

    @property
    def mean(self) -> Floats:
        """The mean of the statistic over all signs."""
        return np.trace(self.second, axis1=1, axis2=2)

    def pvalues(self, factors: Floats) -> Floats:
        """Return the upper tail at each statistic times its factor."""
        second = self.second
        norms = (second * second).sum(axis=(1, 2))
        pairs = norms - np.trace(self.fourth, axis1=1, axis2=2)
        triples = ((second @ second - 3 * self.fourth) * second).sum(axis=(1, 2))
        triples += 2 * self.cubes
        excess = (self.total**2).sum(axis=1) * factors - self.mean
        # With a single group that has scores, no sign changes the statistic.
        varies = pairs > 1e-9 * norms + 1e-30
        found = np.ones(len(varies))
        found[varies] = gamma_tails(
            excess[varies], 2 * pairs[varies], 8 * triples[varies]
        )
        return found
