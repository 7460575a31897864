"""Python objects: labels, or numbers and times in disguise."""

import datetime
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._checks import Mask
from .._tables.blocks import EXACT_INTEGERS, exceeds_floats
from .keys import Keys, Kind, to_keys

# pandas' types go by name, so that it need not be installed.
_MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_MAY_BE_NAN = (float, np.floating, Decimal, np.datetime64, np.timedelta64)
# Larger integers are no measurements, and may be beyond any float.
_LARGEST_INTEGER = 2**100


def find_missing(values: list[Any]) -> Mask:
    """Tell which objects stand for a missing value."""
    types = set(map(type, values))
    missing = {each for each in types if each.__name__ in _MISSING_TYPES}
    doubtful = {each for each in types if issubclass(each, _MAY_BE_NAN)}
    if not missing and not doubtful:
        return np.zeros(len(values), bool)
    return np.array(
        [type(v) in missing or (type(v) in doubtful and v != v) for v in values]
    )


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
    value = getattr(value, "start_time", value)  # a period
    if hasattr(value, "to_numpy"):  # pandas' scalars, which hold nanoseconds
        return value.to_numpy()
    if isinstance(value, datetime.time):
        moment = datetime.datetime.combine(datetime.date.min, value, None)
        value = moment - datetime.datetime.min
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return np.timedelta64(value)
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(value)
