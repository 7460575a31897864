"""The levels of many columns, held in flat arrays so that wide tables stay fast."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices, Mask
from ._kernels import search_levels
from .keys import EMPTY, REAL, RETIRED, WHOLE, Keys

# In an ID column, at least this share of the rows have a level of their own.
ID_SHARE = 0.95


@dataclass(frozen=True, eq=False)
class Levels:
    """Column j has the levels from ``offsets[j]`` up to ``offsets[j + 1]``.

    A level is a range of keys, often a single one. A column's levels rise and do not
    overlap, and its gaps come last. Fitted estimators store this class.
    """

    offsets: Indices
    # One value a level:
    low: Keys
    high: Keys
    weight: Floats
    copies: Floats  # rows, where a whole weight counts as that many rows
    # One value a column:
    kinds: NDArray[np.int8]
    labels: NDArray[np.object_]  # for a column of labels, a list that its keys index
    binned: Mask

    @classmethod
    def exact(
        cls, offsets: Indices, keys: Keys, weight: Floats, copies: Floats, kind: int
    ) -> Self:
        """Make one level of each key. A column's keys are distinct and sorted."""
        starts = offsets[:-1]
        kinds = np.full(len(starts), kind, np.int8)
        if kind == WHOLE:
            kinds[np.logical_or.reduceat(np.floor(keys.real) < keys.real, starts)] = (
                REAL
            )
        kinds[np.isnan(keys[starts])] = EMPTY
        labels, binned = np.empty(len(starts), object), np.zeros(len(starts), bool)
        return cls(offsets, keys, keys, weight, copies, kinds, labels, binned)

    @classmethod
    def join(cls, pieces: "list[Levels]") -> "Levels":
        """Put the columns of several sets of levels side by side."""
        if len(pieces) == 1:
            return pieces[0]
        arrays: dict[str, Any] = {
            field.name: np.concatenate([getattr(piece, field.name) for piece in pieces])
            for field in fields(cls)[1:]
        }
        sizes = np.concatenate([piece.sizes for piece in pieces])
        return cls(offsets_of(sizes), **arrays)

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, columns: slice) -> "Levels":
        start, stop, _ = columns.indices(len(self))
        own = slice(self.offsets[start], self.offsets[stop])
        return Levels(
            self.offsets[start : stop + 1] - own.start,
            self.low[own],
            self.high[own],
            self.weight[own],
            self.copies[own],
            self.kinds[columns],
            self.labels[columns],
            self.binned[columns],
        )

    @property
    def sizes(self) -> Indices:
        """The number of levels of each column."""
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def n_values(self) -> Indices:
        """The number of levels of each column, its gaps left out."""
        return self.sizes - np.isnan(self.low[self.offsets[1:] - 1])

    @property
    def total(self) -> float:
        """The weight of all rows."""
        return float(self.weight[: self.offsets[1]].sum())

    @property
    def is_id(self) -> Mask:
        """Whether nearly every row has a level of its own, or the column is retired."""
        own = np.add.reduceat(self.copies == 1, self.offsets[:-1], dtype=float)
        rows = self.copies[: self.offsets[1]].sum()
        return ((own >= ID_SHARE * rows) & (self.sizes > 1)) | (self.kinds == RETIRED)

    @property
    def is_constant(self) -> Mask:
        """Whether all rows have the same level."""
        return (self.sizes == 1) & (self.kinds != RETIRED)

    def size(self, column: int) -> int:
        """Return the number of levels of one column."""
        return int(self.offsets[column + 1] - self.offsets[column])

    def span(self, column: int) -> slice:
        """Return the positions of a column's levels."""
        return slice(self.offsets[column], self.offsets[column + 1])

    def spread(self, per_column: NDArray[Any]) -> NDArray[Any]:
        """Repeat each column's value for each of its levels."""
        return np.repeat(per_column, self.sizes)

    def grouped(self, opens: Mask, **changes: Any) -> "Levels":
        """Merge each level that does not open a group into the one before it."""
        opens[self.offsets[:-1]] = True
        starts = np.flatnonzero(opens)
        return replace(
            self,
            offsets=np.searchsorted(starts, self.offsets),
            low=self.low[starts],
            high=self.high[np.append(starts[1:], len(opens)) - 1],
            weight=np.add.reduceat(self.weight, starts),
            copies=np.add.reduceat(self.copies, starts),
            **changes,
        )

    def retire(self, columns: Mask) -> "Levels":
        """Forget the values of some columns, and leave each a single gap level."""
        if not columns.any():
            return self
        gone = self.spread(columns)
        low, high = (np.where(gone, np.nan, keys) for keys in (self.low, self.high))
        labels = self.labels.copy()
        labels[columns] = None
        return replace(self, low=low, high=high).grouped(
            ~gone,
            kinds=np.where(columns, np.int8(RETIRED), self.kinds),
            labels=labels,
            binned=self.binned & ~columns,
        )

    def search(self, keys: Keys, starts: Indices) -> NDArray[np.uint32]:
        """Return the level, within its column, of keys that are split at `starts`."""
        low, keys = _real_if_possible(self.low), _real_if_possible(keys)
        if np.iscomplexobj(keys) or np.iscomplexobj(low):
            both = np.concatenate([low, keys])
            ranks = np.unique(both, return_inverse=True)[1]
            low, keys = np.split(np.where(np.isnan(both), np.nan, ranks), [len(low)])
        return search_levels(keys, starts, low, self.offsets)


def _real_if_possible(keys: Keys) -> Keys:
    return keys.real.copy() if np.iscomplexobj(keys) and not keys.imag.any() else keys


def offsets_of(sizes: NDArray[Any]) -> Indices:
    """Return where runs of these sizes start, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, np.intp)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def ranges_at(offsets: Indices, runs: Indices) -> tuple[Indices, Indices]:
    """Return all positions within the chosen runs, and the runs' offsets among them."""
    sizes = offsets[runs + 1] - offsets[runs]
    packed = offsets_of(sizes)
    return np.arange(packed[-1]) + np.repeat(offsets[runs] - packed[:-1], sizes), packed


def order_within(columns: Indices, keys: Keys) -> Indices:
    """Return the order by column and then by key. Two sorts beat one lexsort."""
    order = np.argsort(keys)
    narrow = columns.astype(np.min_scalar_type(columns.max()))
    return order[np.argsort(narrow[order], kind="stable")]


def rises(before: Keys, after: Keys) -> Mask:
    """Tell where a key is above another. A gap is above all values."""
    with np.errstate(invalid="ignore"):
        return ~(after <= before) & ~np.isnan(before)
