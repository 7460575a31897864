"""What columns are called: by users in arguments, and by messages."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Indices, is_whole, quote_some


class Titles(Sequence[str]):
    """What messages call each column of X, and those of y after them."""

    def __init__(self, labels: Sequence[Any], targets: Sequence[Any] = ()) -> None:
        self.labels, self.targets, self.n_features = labels, targets, len(labels)

    def __len__(self) -> int:
        return self.n_features + len(self.targets)

    def __getitem__(self, column: Any) -> Any:
        if isinstance(column, slice):
            return [self[j] for j in range(*column.indices(len(self)))]
        if column < self.n_features:
            return f"column {self.labels[column]!r}"
        target = self.targets[column - self.n_features]
        return "y" if len(self.targets) == 1 else f"column {target!r} of y"


class Columns:
    """Finds the columns that an argument gives by label or by position.

    As in scikit-learn, an integer within range is a position, whatever the labels.
    """

    def __init__(self, labels: Sequence[Any], argument: str, table: str = "X") -> None:
        self._labels, self._argument, self._table = labels, argument, table

    def find(self, column: Any, aliases: Mapping[Any, int] | None = None) -> int:
        """Return the position of one column, or the one that an alias stands for."""
        labels = self._labels
        if is_whole(column) and -len(labels) <= column < len(labels):
            return int(column) % len(labels)
        with suppress(TypeError, KeyError):
            return int((aliases or {})[column])
        if (position := self._position_of(column)) is not None:
            return position
        by_label = f", or one of its names: {quote_some(labels)}"
        raise ValueError(
            f"{self._argument} has {column!r}, which is no column of {self._table}. "
            f"Give a position from 0 to {len(labels) - 1}"
            f"{'' if isinstance(labels, range) else by_label}."
        )

    def find_all(
        self, columns: Any, aliases: Mapping[Any, int] | None = None
    ) -> Indices:
        """Return the positions of columns given as a mask or in any collection."""
        listed = self._as_list(columns)
        if listed and all(isinstance(each, bool | np.bool_) for each in listed):
            if len(listed) != len(self._labels):
                raise ValueError(
                    f"As a mask, {self._argument} needs one value for each of the "
                    f"{len(self._labels)} columns; got {len(listed)}."
                )
            return np.flatnonzero(listed)
        positions = [self.find(each, aliases) for each in listed]
        is_unordered = isinstance(columns, set | frozenset)
        return np.array(sorted(positions) if is_unordered else positions, np.intp)

    def find_pairs(self, pairs: Any) -> list[tuple[int, int]]:
        """Return the positions of pairs of columns, sorted and without direction."""
        found = set()
        for pair in [] if pairs is None else self._as_list(pairs):
            ends = sorted(self.find(end) for end in self._as_list(pair))
            if len(ends) != 2 or ends[0] == ends[1]:
                raise ValueError(
                    f"{self._argument} must list pairs of two different columns, such "
                    f"as [('a', 'b')]; got {pair!r} in it."
                )
            found.add((ends[0], ends[1]))
        return sorted(found)

    @cached_property
    def _positions(self) -> Mapping[Any, int]:
        if isinstance(self._labels, range):
            return {}
        return {label: j for j, label in reversed(list(enumerate(self._labels)))}

    def _position_of(self, label: Any) -> int | None:
        with suppress(TypeError):  # what cannot be hashed is no label
            return self._positions.get(label)
        return None

    def _as_list(self, values: Any) -> list[Any]:
        """Return a collection as a list, and a label or anything else as one item."""
        is_many = isinstance(values, Iterable) and not isinstance(values, str)
        is_label = isinstance(values, tuple) and self._position_of(values) is not None
        return list(values) if is_many and not is_label else [values]
