"""A batch of count tables of mixed shapes, in one flat array."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._validation import Floats, Indices
from .kernels.intervals import canonical_stack


@dataclass(frozen=True)
class Tables:
    """Table k has ``heights[k]`` rows of ``widths[k]`` cells, from ``starts[k]`` on."""

    cells: Floats
    starts: Indices
    heights: Indices
    widths: Indices

    @classmethod
    def from_stack(cls, stack: Floats) -> Self:
        """Take the tables along the leading axes of an array."""
        height, width = stack.shape[-2:]
        rows = stack.reshape(-1, width)
        return cls.from_rows(rows, np.arange(0, len(rows) + 1, height))

    @classmethod
    def from_rows(cls, rows: Floats, offsets: Indices) -> Self:
        """Take the tables that lie one below the other, split at `offsets`."""
        offsets = offsets.astype(np.intp, copy=False)
        width = rows.shape[1]
        return cls(
            np.ascontiguousarray(rows, dtype=float).ravel(),
            offsets[:-1] * width,
            offsets[1:] - offsets[:-1],
            np.full(len(offsets) - 1, width, np.intp),
        )

    @classmethod
    def join(cls, batches: "list[Tables]") -> Self:
        """Put several batches one after the other."""
        shifts = np.cumsum([0] + [len(batch.cells) for batch in batches[:-1]])
        starts = [
            each.starts + shift for each, shift in zip(batches, shifts, strict=True)
        ]
        return cls(
            np.concatenate([batch.cells for batch in batches]),
            np.concatenate(starts),
            np.concatenate([batch.heights for batch in batches]),
            np.concatenate([batch.widths for batch in batches]),
        )

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: slice | Indices) -> "Tables":
        return Tables(
            self.cells, self.starts[index], self.heights[index], self.widths[index]
        )

    @property
    def ceilings(self) -> Floats:
        """The most mutual information that each table can hold."""
        return np.log(np.minimum(self.heights, self.widths))

    def stacks(self) -> Iterator[tuple[Indices, Floats]]:
        """Yield the positions and the stack of the tables of each shape.

        Rows and columns come in an order that depends on the counts alone, so that
        sums over them do not change when levels are renamed.
        """
        shapes = self.heights.astype(np.int64) << 32 | self.widths
        order = np.argsort(shapes, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1):
            if len(members):
                yield members, canonical_stack(self[members])
