"""Bounds on I(A; B) - I(B; C) under one prior, by the paper's sum rule.

H(B) cancels. Tangents bound g from below where it is added, and chords from above
where it is subtracted. The result is linear in the prior, so its least value is at a
corner: for each level of B, the least slope over A less the greatest over C.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._validation import Floats, Indices
from .first_order import rounding_allowance
from .kernels.intervals import tangents_and_chords


@dataclass(frozen=True)
class Differences:
    """The terms of the bound, for all triples of columns.

    With b ranging over the levels of B, I(A; B) - I(B; C) is at least
    ``centers[B, A] - centers[B, C] + min(least[b, A] - most[b, C])``.
    """

    centers: Floats
    least: Floats
    most: Floats

    @classmethod
    def of_pairs(
        cls, tables: list[Floats], margins: Floats, offsets: Indices, s: float
    ) -> Self:
        """Take the tables of all columns but the first, and each level's count."""
        n_columns = len(offsets) - 1
        starts = offsets[:-1]
        total = margins[: offsets[1]].sum() + s
        value, slope, chord = tangents_and_chords(margins, s)
        centers = np.zeros((n_columns, n_columns))
        least, most = np.zeros((2, len(margins), n_columns))
        for j, table in enumerate(tables, start=1):
            own = slice(offsets[j], offsets[j + 1])
            earlier = slice(0, offsets[j])
            cells = tangents_and_chords(table.T.ravel(), s).reshape(3, *table.T.shape)
            centers[j, :j] = np.add.reduceat(cells[0].sum(axis=0), starts[:j])
            least[earlier, j] = (cells[1] - chord[own, None]).min(axis=0)
            most[earlier, j] = (cells[2] - slope[own, None]).max(axis=0)
            least[own, :j] = np.minimum.reduceat(
                cells[1] - chord[earlier], starts[:j], 1
            )
            most[own, :j] = np.maximum.reduceat(
                cells[2] - slope[earlier], starts[:j], 1
            )
        alone = np.add.reduceat(value, starts)
        sizes = np.diff(offsets)
        centers = (centers + centers.T - alone - alone[:, None]) / total
        terms = np.add.outer(np.repeat(sizes, sizes), sizes)
        padding = 8 * rounding_allowance(total, terms, 1)
        return cls(centers, least * (s / total) - padding, most * (s / total) + padding)
