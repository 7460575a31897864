"""The levels of many columns, held in flat arrays so that wide tables stay fast."""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._persistence import stored
from .._validation import Floats, Indices, Mask
from ._search import search_levels
from .keys import Keys, Kind, is_present

_OF_LEVELS = ("low", "high", "weight", "n_rows")
_OF_TEXT = ("labels", "text_formats", "notes", "category_order")
_OF_COLUMNS = ("kinds", "has_missing", "binned", *_OF_TEXT)
_level_fields = attrgetter(*_OF_LEVELS)
_column_fields = attrgetter(*_OF_COLUMNS)
_all_fields = attrgetter(*_OF_LEVELS, *_OF_COLUMNS)


@stored("levels", spellings="text_formats", remarks="notes", places="category_order")
@dataclass(frozen=True, eq=False)
class Levels:
    """Column j has the levels from ``offsets[j]`` up to ``offsets[j + 1]``.

    First come its ordered levels: rising ranges of keys that do not overlap, often
    single values. Then come its labels, and last its missing value. Those have NaN
    for keys.
    """

    offsets: Indices
    # One value a level:
    low: Keys
    high: Keys
    weight: Floats
    n_rows: Floats  # without weights, often the same array
    # One value a column:
    kinds: NDArray[np.int8]
    has_missing: Mask
    binned: Mask  # whether a level also stands for the values up to the next one
    labels: NDArray[np.object_]  # a list, or None
    text_formats: NDArray[np.object_]  # by which text was read, or None
    notes: NDArray[np.object_]  # a Note on the reading, or None
    category_order: NDArray[np.object_]  # the place of each label, or None

    @classmethod
    def of_keys(
        cls, offsets: Indices, keys: Keys, weight: Floats, n_rows: Floats, kind: int
    ) -> Self:
        """Make one level of each key. A column's keys are distinct and sorted."""
        starts = offsets[:-1]
        rounded = keys.astype(float, copy=False)
        kinds = np.full(len(starts), kind, np.int8)
        if kind == Kind.INTEGER and (fractions := np.floor(rounded) < rounded).any():
            kinds[np.logical_or.reduceat(fractions, starts)] = Kind.REAL
        kinds[np.isnan(rounded[starts])] = Kind.EMPTY
        flags = np.isnan(rounded[offsets[1:] - 1]), np.zeros(len(starts), bool)
        nothing = [np.empty(len(starts), object)] * len(_OF_TEXT)
        return cls(offsets, keys, keys, weight, n_rows, kinds, *flags, *nothing)

    @classmethod
    def join(cls, pieces: "list[Levels]") -> "Levels":
        """Put the columns of several sets of levels side by side."""
        if len(pieces) == 1:
            return pieces[0]
        # Fields that are one array in every piece, such as `low` and `high`, stay so.
        joined: dict[tuple[int, ...], NDArray[Any]] = {}
        arrays = []
        for parts in zip(*map(_all_fields, pieces), strict=True):
            if (key := tuple(map(id, parts))) not in joined:
                joined[key] = np.concatenate(parts)
            arrays.append(joined[key])
        return cls(offsets_of(np.concatenate([each.sizes for each in pieces])), *arrays)

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, columns: int | np.integer | slice) -> "Levels":
        if not isinstance(columns, slice):
            columns = slice(columns, columns + 1 or None)
        start, stop, _ = columns.indices(len(self))
        own = slice(int(self.offsets[start]), int(self.offsets[stop]))
        return self._pick(self.offsets[start : stop + 1] - own.start, own, columns)

    def _pick(self, offsets: Indices, levels: Any, columns: Any) -> "Levels":
        return Levels(
            offsets,
            *[each[levels] for each in _level_fields(self)],
            *[each[columns] for each in _column_fields(self)],
        )

    @property
    def sizes(self) -> Indices:
        """The number of levels of each column."""
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def n_ordered(self) -> Indices:
        """The number of ordered levels of each column."""
        return self.sum(is_present(self.low)).astype(np.intp)

    @property
    def is_range(self) -> Mask:
        """Whether each level holds more than one ordered value."""
        return is_present(self.low) & (self.low != self.high)

    @property
    def has_labels(self) -> Mask:
        """Whether each column has labels, alone or beside ordered levels."""
        return self.labels.astype(bool)

    @property
    def is_constant(self) -> Mask:
        """Whether all rows have the same value."""
        return (self.sizes == 1) & (self.kinds != Kind.COLLAPSED)

    @property
    def is_uncounted(self) -> Mask:
        """Whether nothing is known of a column's values, as of an ID."""
        return (self.kinds == Kind.COLLAPSED) & ~self.has_missing

    def take(self, columns: Indices) -> "Levels":
        """Return the levels of some columns, in the given order."""
        own, offsets = ranges_at(self.offsets, columns)
        return self._pick(offsets, own, columns)

    def span(self, column: int) -> slice:
        """Return the positions of a column's levels."""
        return slice(self.offsets[column], self.offsets[column + 1])

    def repeat_per_level(self, per_column: NDArray[Any]) -> NDArray[Any]:
        """Repeat each column's value for each of its levels."""
        return per_column.repeat(self.sizes)

    def sum(self, per_level: NDArray[Any]) -> Floats:
        """Add up values over the levels of each column."""
        return np.add.reduceat(per_level, self.offsets[:-1], dtype=float)

    def merge(self, is_bin_start: Mask) -> "Levels":
        """Merge each level that does not start a bin into the one before it."""
        starts = is_bin_start.nonzero()[0]
        if len(starts) == len(is_bin_start):
            return self
        offsets = starts.searchsorted(self.offsets)
        shrunk = offsets[1:] - offsets[:-1] < self.sizes
        weight = n_rows = np.add.reduceat(self.weight, starts)
        if self.n_rows is not self.weight:
            n_rows = np.add.reduceat(self.n_rows, starts)
        return replace(
            self,
            offsets=offsets,
            low=self.low[starts],
            high=self.high[np.append(starts[1:], len(is_bin_start)) - 1],
            weight=weight,
            n_rows=n_rows,
            binned=self.binned | shrunk,
        )

    def collapse(self, columns: Mask, *, missing_too: bool = False) -> "Levels":
        """Keep of some columns only whether a value is missing, or not even that."""
        if not columns.any():
            return self
        gone = self.repeat_per_level(columns)
        is_bin_start = ~gone
        has_missing = self.has_missing & ~(columns & missing_too)
        is_bin_start[self.offsets[:-1]] = is_bin_start[
            self.offsets[1:][has_missing] - 1
        ] = True
        low, high = (np.where(gone, np.nan, keys) for keys in (self.low, self.high))
        return replace(
            replace(self, low=low, high=high).merge(is_bin_start),
            kinds=np.where(columns, np.int8(Kind.COLLAPSED), self.kinds),
            has_missing=has_missing,
            binned=self.binned & ~columns,
            labels=np.where(columns, None, self.labels),  # type: ignore[call-overload]
            text_formats=np.where(columns, None, self.text_formats),  # type: ignore[call-overload]
            category_order=np.where(columns, None, self.category_order),  # type: ignore[call-overload]
        )

    def with_columns(self, columns: "dict[int, Levels]") -> "Levels":
        """Put other levels in the place of some columns, which come in rising order."""
        if not columns:
            return self
        pieces = []
        start = 0
        for j, column in columns.items():
            pieces += [self[start:j], column]
            start = j + 1
        return Levels.join([each for each in (*pieces, self[start:]) if len(each)])

    def search(self, keys: Keys, starts: Indices) -> NDArray[np.uint32]:
        """Return the level, within its column, of keys that are split at `starts`."""
        low = self.low
        if object in (low.dtype, keys.dtype):
            both = np.concatenate([low, keys])
            present = is_present(both)
            ranks = np.full(len(both), np.nan)
            ranks[present] = np.unique(both[present], return_inverse=True)[1]
            low, keys = np.split(ranks, [len(low)])
        return search_levels(keys, starts, low, self.offsets)


def boxed(value: Any) -> NDArray[np.object_]:
    """Return an array of one object, which may be a list."""
    return np.fromiter([value], object)


def add_up(positions: NDArray[Any], values: Floats | None, size: int = 0) -> Floats:
    """Return the sum of the values, or of ones, at each position."""
    return np.bincount(positions, values, size).astype(float, copy=False)


def offsets_of(sizes: NDArray[Any]) -> Indices:
    """Return where runs of these sizes start, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, np.intp)
    np.add.accumulate(sizes, out=offsets[1:], dtype=np.intp)
    return offsets


def ranges_at(offsets: Indices, runs: Indices) -> tuple[Indices, Indices]:
    """Return all positions within the chosen runs, and the runs' offsets among them."""
    sizes = offsets[runs + 1] - offsets[runs]
    packed = offsets_of(sizes)
    return np.arange(packed[-1]) + np.repeat(offsets[runs] - packed[:-1], sizes), packed


def order_within(columns: Indices, keys: Keys) -> Indices:
    """Return the order by column and then by key. Two sorts beat one lexsort."""
    order = np.argsort(keys)
    narrow = columns.astype(np.min_scalar_type(columns.max(initial=0)))
    return order[np.argsort(narrow[order], kind="stable")]
