"""Bounds on I(A; B) - I(B; C) under one prior, by the paper's sum rule.

H(B) cancels. Tangents bound g from below where it is added, and chords from above
where it is subtracted. The result is linear in the prior, so its least value is at a
corner: for each level of B, the least slope over A less the greatest over C.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._validation import Floats, Indices
from .first_order import rounding_allowance
from .kernels.intervals import tangents_and_chords

_CELLS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Differences:
    """The terms of the bound, for all triples of columns whose B is one of the hubs.

    With b ranging over the levels of B, I(A; B) - I(B; C) is at least
    ``centers[B, A] - centers[B, C] + min(least[b, A] - most[b, C])``. The rows start
    at the first hub.
    """

    centers: Floats
    least: Floats
    most: Floats

    @classmethod
    def of_pairs(
        cls,
        tables: list[Floats],
        margins: Floats,
        offsets: Indices,
        s: float,
        hubs: slice = slice(None),
    ) -> Self:
        """Take the tables of all columns but the first, and each level's count."""
        sizes = np.diff(offsets)
        start, stop, _ = hubs.indices(len(sizes))
        first = offsets[start]
        total = margins[: offsets[1]].sum() + s
        value, slope, chord = tangents_and_chords(margins, s)
        sums, least, most = np.zeros((3, offsets[stop] - first, len(sizes)))
        for level, column, table in _pieces(tables, offsets, start, stop):
            across = slice(offsets[column], offsets[column] + table.shape[1])
            starts = offsets[column : offsets.searchsorted(across.stop)] - across.start
            row = level - first
            at = np.s_[row : row + len(table), column : column + len(starts)]
            cells = tangents_and_chords(table.ravel(), s).reshape(3, *table.shape)
            sums[at] = np.add.reduceat(cells[0], starts, 1)
            least[at] = np.minimum.reduceat(cells[1] - chord[across], starts, 1)
            most[at] = np.maximum.reduceat(cells[2] - slope[across], starts, 1)
        alone = np.add.reduceat(value, offsets[:-1])
        together = np.add.reduceat(sums, offsets[start:stop] - first)
        centers = (together - alone - alone[hubs, None]) / total
        terms = np.add.outer(np.repeat(sizes[hubs], sizes[hubs]), sizes)
        padding = 8 * rounding_allowance(total, terms, 1)
        return cls(centers, least * (s / total) - padding, most * (s / total) + padding)


def _pieces(
    tables: list[Floats], offsets: Indices, start: int, stop: int
) -> Iterator[tuple[int, int, Floats]]:
    """Yield the counts of the hubs' levels, down, against those of all other columns.

    Each piece comes after its first level and its first column.
    """
    first = offsets[start]
    pieces = [(offsets[j], 0, tables[j - 1].T) for j in range(max(start, 1), stop)]
    pieces += [(first, j, tables[j - 1][first:]) for j in range(start + 1, stop)]
    if later := [table[first : offsets[stop]] for table in tables[stop - 1 :]]:
        pieces.append((first, stop, np.concatenate(later, axis=1)))
    for level, column, piece in pieces:
        height = max(_CELLS_AT_ONCE // piece.shape[1], 1)
        for row in range(0, len(piece), height):
            yield level + row, column, piece[row : row + height]
