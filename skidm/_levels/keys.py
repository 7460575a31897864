"""Sortable keys that hold any number, date or duration without loss.

A key is a float, and times count nanoseconds. An array in which a float would round
some integer holds Python numbers instead, which compare exactly.
"""

import datetime
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._frames.blocks import EXACT_INTEGERS, exceeds_floats, plain
from .._validation import Mask

Keys = NDArray[Any]

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


class Kind:
    """What a column holds. Where batches differ, the higher kind wins.

    These numbers are stored. They are no enum, which NumPy compares far more slowly.
    """

    EMPTY = 0
    BOOLEAN = 1
    INTEGER = 2  # by value, whatever the dtype
    REAL = 3
    DATE = 4
    DURATION = 5
    OBJECT = 6  # text, or any other labels
    CATEGORY = 7  # labels that a dtype declares as such
    COLLAPSED = 8  # all values share one level, and none is kept


def kind_of(dtype: np.dtype) -> int:
    """Return a dtype's kind. Numbers are integers until a value shows otherwise."""
    kinds = {"b": Kind.BOOLEAN, "M": Kind.DATE, "m": Kind.DURATION}
    return kinds.get(dtype.kind, Kind.INTEGER)


def family(kinds: Any) -> Any:
    """Return a number that is equal for kinds whose keys mean the same."""
    return np.minimum(np.maximum(kinds, Kind.REAL), Kind.OBJECT)


def is_present(keys: Keys) -> Mask:
    """Tell which keys are not NaN, among floats or Python numbers."""
    return keys == keys


def fits_floats(values: NDArray[Any]) -> bool:
    """Tell whether floats hold the keys of these numbers or times exactly."""
    if values.dtype.kind in "mM":
        ticks, factor = _ticks(values)
        odd_parts = ticks // np.maximum(ticks & -ticks, 1)
        limit = EXACT_INTEGERS // (factor // (factor & -factor))
        return bool((np.abs(odd_parts) < limit).all())
    if values.dtype.kind not in "iu" or values.itemsize < 8 or not values.size:
        return True
    return not exceeds_floats(np.array([values.min(), values.max()], float))


def to_keys(values: NDArray[Any]) -> Keys:
    """Return a new C-ordered array with the keys of numbers, dates or durations."""
    dtype = float if fits_floats(values) else object
    if values.dtype.kind not in "mM":
        return values.astype(dtype, order="C")
    ticks, factor = _ticks(values)
    keys = ticks.astype(dtype, order="C") * factor
    keys[np.isnat(values)] = np.nan
    return keys


def from_keys(keys: Keys, kind: int) -> NDArray[Any]:
    """Return the values that the keys of a column stand for."""
    present = is_present(keys)
    if kind in (Kind.DATE, Kind.DURATION):
        return _times(keys, present, "M8" if kind == Kind.DATE else "m8")
    if kind == Kind.BOOLEAN:
        return (
            keys == 1 if present.all() else np.where(present, keys == 1, np.array(None))
        )
    rounded = keys.astype(float)
    if kind == Kind.INTEGER and exceeds_floats(rounded):
        exact = [int(key) if abs(key) < np.inf else key for key in keys.tolist()]
        return np.array(exact, object)
    is_whole = kind == Kind.INTEGER and np.isfinite(rounded).all()
    return rounded.astype(np.int64) if is_whole else rounded


def _ticks(times: NDArray[Any]) -> tuple[NDArray[np.int64], int]:
    """Return times as integers, with 0 for NaT, and the nanoseconds of their unit."""
    unit, _ = np.datetime_data(times.dtype)
    if unit not in _NANOSECONDS:
        unit = "ns" if unit in ("ps", "fs", "as") else "s"
    ticks = times.astype(f"{times.dtype.kind}8[{unit}]").view(np.int64)
    return np.where(np.isnat(times), 0, ticks), _NANOSECONDS[unit]


def _times(keys: Keys, present: Mask, code: str) -> NDArray[Any]:
    distinct, positions = np.unique(np.where(present, keys, 0), return_inverse=True)
    exact = np.array([int(key) for key in distinct.tolist()], object)
    units = ["ns"] * any(exact % 1000) + ["us", "ms", "s"]  # each reaches further
    largest = max(map(abs, exact), default=0)
    unit = next((u for u in units if largest // _NANOSECONDS[u] < 2**63), "s")
    ticks = (exact // _NANOSECONDS[unit]).astype(np.int64)[positions]
    times = ticks.view(f"{code}[{unit}]")
    times[~present] = "NaT"
    return times


# Larger integers are no measurements, and may be beyond any float.
_LARGEST_INTEGER = 2**100


def common_kind(values: list[Any]) -> int:
    """Return the kind that all these objects have, none of them missing."""
    types = set(map(type, values))
    kinds = set(map(_kind_of_type, types))
    if int in types and any(
        type(v) is int and abs(v) > _LARGEST_INTEGER for v in values
    ):
        return Kind.OBJECT
    if kinds == {Kind.BOOLEAN, Kind.INTEGER}:
        return Kind.INTEGER
    return max(kinds, default=Kind.EMPTY) if len(kinds) <= 1 else Kind.OBJECT


def keys_of(values: list[Any], kind: int) -> Keys:
    """Return the keys of numbers, dates or durations of any mix of types."""
    if kind in (Kind.DATE, Kind.DURATION) and values:
        return to_keys(np.array([_numpy_time(value) for value in values]))
    keys = np.array(values, dtype=float)
    if not exceeds_floats(keys):
        return keys
    exact = [
        int(value)
        if isinstance(value, Integral | Decimal) and EXACT_INTEGERS <= abs(key) < np.inf
        else key
        for value, key in zip(values, keys.tolist(), strict=True)
    ]
    return np.array(exact, object)


def _kind_of_type(each: type) -> int:
    if issubclass(each, bool | np.bool_):
        return Kind.BOOLEAN
    if issubclass(each, datetime.date | np.datetime64) or each.__name__ == "Period":
        return Kind.DATE
    if issubclass(each, datetime.timedelta | np.timedelta64 | datetime.time):
        return Kind.DURATION
    return Kind.INTEGER if issubclass(each, Real | Decimal) else Kind.OBJECT


def _numpy_time(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, datetime.time):
        moment = datetime.datetime.combine(datetime.date.min, value, None)
        value = moment - datetime.datetime.min
    is_duration = isinstance(value, datetime.timedelta | np.timedelta64)
    return np.timedelta64(value) if is_duration else np.datetime64(value)
