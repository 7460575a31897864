"""What columns are called: by users in arguments, and by messages."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._checks import Indices, is_whole, quote_some


class Titles(Sequence[str]):
    """What messages call each column of X, and y after them."""

    def __init__(self, names: Sequence[Any]) -> None:
        self._names = names

    def __len__(self) -> int:
        return len(self._names) + 1

    def __getitem__(self, column: Any) -> Any:
        if isinstance(column, slice):
            return Titles(self._names[column])
        return "y" if column == len(self._names) else f"column {self._names[column]!r}"


def find_column(names: Sequence[Any], argument: str, column: Any) -> int:
    """Return the position of a column that is given by name or position."""
    if is_whole(column) and -len(names) <= column < len(names):
        return int(column) % len(names)
    has_names = not isinstance(names, range)
    if isinstance(column, str) and has_names and column in names:
        return names.index(column)
    by_name = f", or one of its names: {quote_some(names)}" if has_names else ""
    raise ValueError(
        f"{argument} has {column!r}, which is no column of X. Give a position from 0 "
        f"to {len(names) - 1}{by_name}."
    )


def find_columns(names: Sequence[Any], argument: str, columns: Any) -> Indices:
    """Return the positions of columns that are given as a mask or in any collection."""
    listed = _as_list(columns)
    if listed and all(isinstance(each, bool | np.bool_) for each in listed):
        if len(listed) != len(names):
            raise ValueError(
                f"As a mask, {argument} needs one value for each of the {len(names)} "
                f"columns; got {len(listed)}."
            )
        return np.flatnonzero(listed)
    positions = [find_column(names, argument, each) for each in listed]
    is_unordered = isinstance(columns, set | frozenset)
    return np.array(sorted(positions) if is_unordered else positions, np.intp)


def find_pairs(
    names: Sequence[Any], argument: str, pairs: Any
) -> list[tuple[int, int]]:
    """Return the positions of pairs of columns, sorted and without direction."""
    found = set()
    for pair in [] if pairs is None else _as_list(pairs):
        ends = sorted(find_column(names, argument, end) for end in _as_list(pair))
        if len(ends) != 2 or ends[0] == ends[1]:
            raise ValueError(
                f"{argument} must list pairs of two different columns, such as "
                f"[('a', 'b')]; got {pair!r} in it."
            )
        found.add((ends[0], ends[1]))
    return sorted(found)


def _as_list(values: Any) -> list[Any]:
    """Return a collection as a list, and anything else as a list of one."""
    is_many = isinstance(values, Iterable) and not isinstance(values, str)
    return list(values) if is_many else [values]
