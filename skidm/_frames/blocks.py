"""The forms in which any table hands over its columns and its single values."""

import datetime
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._validation import Indices, Mask
from ._factorize import factorize
from .nested import as_label

EXACT_INTEGERS = 2**53


@dataclass(frozen=True)
class Factorized:
    """One column as positions in a list of distinct values, which need not all occur.

    A missing value is a code of -1, or a value such as None or NaN.
    """

    codes: NDArray[np.signedinteger]
    values: list[Any]
    is_declared: bool = False  # whether the dtype says that these are categories
    is_ordered: bool = False  # and that their order has a meaning

    @classmethod
    def of(cls, values: list[Any], is_declared: bool = False) -> Self:
        """Factorize any objects, also ones that cannot be hashed or sorted."""
        with suppress(TypeError, ValueError):
            codes, distinct, doubtful = factorize(values)
            if all(as_label(each) == each for each in doubtful):
                return cls(codes, distinct, is_declared)
        codes, distinct, _ = factorize(list(map(as_label, values)))
        return cls(codes, distinct, is_declared)

    def __getitem__(self, rows: Indices) -> "Factorized":
        return replace(self, codes=self.codes[rows])


@dataclass(frozen=True)
class SparseFactorized:
    """Categories made from sparse columns, as positions in a list they share."""

    codes: sparse.csc_array
    values: list[Any]

    def __getitem__(self, rows: Indices) -> "SparseFactorized":
        return replace(self, codes=self.codes[rows])


# A 2-D array of numbers or times, a canonical CSC array, or one column of objects.
Block: TypeAlias = NDArray[Any] | sparse.csc_array | Factorized


def exceeds_floats(rounded: NDArray[Any]) -> bool:
    """Tell whether any integer may have lost digits in becoming these floats."""
    return bool(((np.abs(rounded) >= EXACT_INTEGERS) & np.isfinite(rounded)).any())


def with_missing(values: NDArray[Any], missing: Mask) -> Block:
    """Return one column of numbers or times as a block, without the masked values."""
    if not missing.any():
        return values[:, None]
    kind = values.dtype.kind
    if kind == "b":
        return Factorized(np.where(missing, np.int8(-1), values), [False, True])
    blank = np.array(
        "NaT" if kind in "mM" else np.nan, float if kind in "iu" else values.dtype
    )
    filled = np.where(missing, blank, values.astype(blank.dtype, copy=False))
    if kind in "iu" and exceeds_floats(filled):
        codes = np.full(len(values), -1)
        distinct, codes[~missing] = np.unique(values[~missing], return_inverse=True)
        return Factorized(codes, distinct.tolist())
    return filled[:, None]


# pandas' types go by name, so that it need not be installed.
_MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_MAY_BE_NAN = (float, np.floating, Decimal, np.datetime64, np.timedelta64)


def as_objects(values: list[Any]) -> NDArray[Any]:
    """Return a 1-D array of objects, even if they are sequences."""
    return np.fromiter(values, object, len(values))


def find_missing(values: list[Any]) -> Mask:
    """Tell which objects are None, NaN, NaT, masked or pandas' NA."""
    types = set(map(type, values))
    blanks = {each for each in types if each.__name__ in _MISSING_TYPES}
    may_be_nan = {each for each in types if issubclass(each, _MAY_BE_NAN)}
    if not blanks and not may_be_nan:
        return np.zeros(len(values), bool)
    return np.array(
        [type(v) in blanks or (type(v) in may_be_nan and v != v) for v in values]
    )


def is_missing(values: NDArray[Any]) -> Mask:
    """Tell which values of an array of any dtype are missing."""
    if values.dtype.kind in "fmM":
        return np.isnan(values)
    if values.dtype != object:
        return np.zeros(len(values), bool)
    return find_missing(values.tolist())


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
        try:
            coarse = value.astype(f"{value.dtype.kind}8[us]")
        except OverflowError:  # before 2.5, NumPy wraps around instead
            return value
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
