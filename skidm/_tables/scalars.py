"""Single values of any library, as built-in values and as NumPy arrays."""

import datetime
import sys
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Mask
from .blocks import EXACT_INTEGERS

_MAY_BE_NAN = (float, np.floating, Decimal, np.datetime64, np.timedelta64)


def as_objects(values: list[Any]) -> NDArray[Any]:
    """Return a 1-D array of objects, even if they are sequences."""
    return np.fromiter(values, object, len(values))


def is_missing(values: NDArray[Any]) -> Mask:
    """Tell which values are None, NaN, NaT or pandas' NA."""
    if values.dtype.kind in "fmM":
        return np.isnan(values)
    if values.dtype != object:
        return np.zeros(len(values), bool)
    pandas = sys.modules.get("pandas")
    blanks = {type(None), *([type(pandas.NA), type(pandas.NaT)] if pandas else [])}
    listed = values.tolist()
    if not any(issubclass(t, _MAY_BE_NAN) for t in set(map(type, listed))):
        return np.fromiter(
            map(blanks.__contains__, map(type, listed)), bool, len(listed)
        )
    return np.array(
        [type(v) in blanks or (isinstance(v, _MAY_BE_NAN) and v != v) for v in listed]
    )


def plain(value: Any) -> Any:
    """Return a value of pandas or NumPy as a built-in one.

    Moments are in UTC, a period is its start, and an interval is its two ends. Only a
    time that Python's own types cannot hold stays one of NumPy's.
    """
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Interval):
        return plain(value.left), plain(value.right)
    if pandas and isinstance(value, pandas.Period):
        unit = "ns" if value.freqstr.endswith("ns") else "us"
        value = np.datetime64(value.asfreq(unit, "start").ordinal, unit)  # type: ignore[call-overload]
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if pandas and isinstance(value, pandas.Timestamp | pandas.Timedelta):
        value = value.to_numpy()
    if isinstance(value, np.datetime64 | np.timedelta64):
        coarse = value.astype(f"{value.dtype.kind}8[us]")
        is_exact = coarse.astype(value.dtype) == value
        return (
            coarse.item() if is_exact and not isinstance(coarse.item(), int) else value
        )
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        return value.astimezone(datetime.UTC).replace(tzinfo=None)
    return value.item() if isinstance(value, np.generic) else value


def narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Return objects as numbers or times if that changes none, and else as they are."""
    if values.dtype != object or not len(values):
        return values
    listed = values.tolist()
    types = set(map(type, listed))

    def all_are(*classes: type) -> bool:
        return all(issubclass(each, classes) for each in types)

    if all_are(bool, np.bool_):
        return values.astype(bool)
    if all_are(datetime.date, np.datetime64):
        return np.array([np.datetime64(plain(each)) for each in listed])
    if all_are(datetime.timedelta, np.timedelta64):
        return np.array([np.timedelta64(plain(each)) for each in listed])
    if all_are(datetime.time) and not any(each.tzinfo for each in listed):
        start = datetime.datetime.min
        spans = [datetime.datetime.combine(start, each) - start for each in listed]
        return np.array(spans, "m8[us]")
    if types & {bool, np.timedelta64} or not all_are(
        int, float, np.integer, np.floating
    ):
        return values
    integers = [int(each) for each in listed if isinstance(each, int | np.integer)]
    if len(integers) < len(listed):
        is_exact = max(map(abs, integers), default=0) <= EXACT_INTEGERS
        return values.astype(float) if is_exact else values
    with suppress(OverflowError):
        return np.array(integers, np.int64)
    fits = min(integers) >= 0 and max(integers) < 2**64
    return np.array(integers, np.uint64) if fits else values
