"""Columns of Python objects: labels, or numbers and dates in disguise."""

import datetime
from collections.abc import Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Indices
from ._kernels import factorize
from .keys import DATE, DURATION, FLAG, LABEL, WHOLE, Keys, is_inexact, to_keys

# By name, so that pandas need not be installed.
_GAP_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_MAY_BE_NAN = (float, np.floating, Decimal, np.datetime64, np.timedelta64)
_NUMBERS = (Real, Decimal, np.bool_)
# Two floats hold an integer of this size exactly. Larger ones are read as labels.
_LARGEST_INTEGER = 2**100


@dataclass(frozen=True)
class Factorized:
    """Columns as positions in one array of sorted, distinct keys.

    The key of a label is its position in `labels`.
    """

    codes: NDArray[Any]  # unsigned, of shape (n_rows, n_columns)
    keys: Keys
    kind: int
    labels: list[Any] | None = None

    @property
    def offsets(self) -> Indices:
        """Where each column starts, in a table with a row for each column and key."""
        return np.arange(self.codes.shape[1] + 1, dtype=np.intp) * len(self.keys)

    def __getitem__(self, rows: Indices) -> "Factorized":
        return Factorized(self.codes[rows], self.keys, self.kind, self.labels)


def read_objects(values: list[Any], *, as_labels: bool = False) -> Factorized:
    """Factorize any objects, also ones that cannot be hashed or sorted."""
    try:
        codes, distinct = factorize(values)
    except (TypeError, ValueError):
        codes, distinct = factorize([_hashable(value) for value in values])
    return read_codes(codes, distinct, as_labels=as_labels)


def read_codes(
    codes: NDArray[Any], values: list[Any], *, as_labels: bool
) -> Factorized:
    """Read positions in a list of distinct values, with -1 for a gap."""
    present = np.append(~_find_gaps(values), False)
    if not present[:-1].all():
        values = [values[k] for k in np.flatnonzero(present)]
    kind = LABEL if as_labels else _common_kind(values)
    if kind == LABEL:
        keys, positions = np.arange(len(values), dtype=float), np.arange(len(values))
    else:
        keys, positions = np.unique(_keys_of(values, kind), return_inverse=True)
    lookup = np.full(len(present), len(keys), np.uint32)
    lookup[present] = positions
    labels = values if kind == LABEL else None
    return Factorized(lookup[codes][:, None], np.append(keys, np.nan), kind, labels)


def number_keys(values: list[Any]) -> Keys:
    """Return the keys of Python numbers of any mix of types."""
    keys = np.array(values, dtype=float)
    inexact = is_inexact(keys)
    if not inexact.any():
        return keys
    rest = [
        int(value) - int(key) if isinstance(value, Integral | Decimal) and large else 0
        for value, key, large in zip(values, keys, inexact, strict=True)
    ]
    return keys + 1j * np.array(rest, dtype=float)


def is_number(value: Any) -> bool:
    """Tell whether a value has a key as a number."""
    return _common_kind([value]) in (FLAG, WHOLE)


def _hashable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _hashable(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(map(_hashable, value))
    if isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return frozenset(map(_hashable, items))
    try:
        hash(value)
    except (TypeError, ValueError):
        return repr(value)
    return value


def _find_gaps(values: list[Any]) -> NDArray[np.bool_]:
    types = set(map(type, values))
    empty = {each for each in types if each.__name__ in _GAP_TYPES}
    doubtful = {each for each in types if issubclass(each, _MAY_BE_NAN)}
    if not empty and not doubtful:
        return np.zeros(len(values), bool)
    return np.array(
        [type(v) in empty or (type(v) in doubtful and v != v) for v in values]
    )


def _common_kind(values: list[Any]) -> int:
    types = set(map(type, values))

    def all_are(*classes: type) -> bool:
        return all(issubclass(each, classes) for each in types)

    if all_are(bool, np.bool_):
        return FLAG
    if all_are(datetime.date, np.datetime64):
        return DATE
    if all_are(datetime.timedelta, np.timedelta64):
        return DURATION
    if not all_are(*_NUMBERS) or np.timedelta64 in types:  # NumPy calls it an integer
        return LABEL
    if int in types and any(
        type(v) is int and abs(v) > _LARGEST_INTEGER for v in values
    ):
        return LABEL
    return WHOLE


def _keys_of(values: list[Any], kind: int) -> Keys:
    if kind in (DATE, DURATION):
        return to_keys(np.array([_numpy_time(value) for value in values]))
    return number_keys(values)


def _numpy_time(value: Any) -> Any:
    if hasattr(value, "to_numpy"):  # pandas' scalars, which hold nanoseconds
        return value.to_numpy()
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return np.timedelta64(value)
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(value)
