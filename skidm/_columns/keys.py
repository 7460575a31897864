"""Sortable keys that hold any number, date or duration without loss.

A key is a float, and NaN is a gap. What a float cannot hold goes into the imaginary
part, since NumPy orders complex numbers by their real part first: the remainder of an
integer above 2**53, or the nanoseconds beside whole seconds.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[Any]

# The kinds of column. Fitted estimators store these numbers. Where batches differ, the
# higher kind wins. A retired column had too many levels to go on counting it.
EMPTY, FLAG, WHOLE, REAL, DATE, DURATION, LABEL, RETIRED = range(8)

EXACT_INTEGERS = 2**53
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def kind_of(dtype: np.dtype) -> int:
    """Return a dtype's kind. Numbers count as whole until a value shows otherwise."""
    return {"b": FLAG, "M": DATE, "m": DURATION}.get(dtype.kind, WHOLE)


def family(kinds: Any) -> Any:
    """Return a number that is equal for kinds whose keys mean the same."""
    return np.maximum(kinds, REAL)


def to_keys(values: NDArray[Any]) -> Keys:
    """Return a new C-ordered array with the keys of numbers, dates or durations."""
    if values.dtype.kind in "mM":
        return _time_keys(values)
    keys = values.astype(np.float64, order="C")
    if values.dtype.kind not in "iu" or not exceeds_floats(keys):
        return keys
    last_bits = values & values.dtype.type(2047)
    return keys + 1j * (last_bits - (keys - (values - last_bits)))


def is_inexact(rounded: NDArray[Any]) -> NDArray[np.bool_]:
    """Mark where an integer may have lost digits in becoming the float."""
    return (np.abs(rounded) >= EXACT_INTEGERS) & np.isfinite(rounded)


def exceeds_floats(rounded: NDArray[Any]) -> bool:
    """Tell whether any integer may have lost digits in becoming these floats."""
    return bool(is_inexact(rounded).any())


def from_keys(keys: Keys, kind: int) -> NDArray[Any]:
    """Return the values that the keys of a column stand for."""
    gaps = np.isnan(keys)
    if kind in (DATE, DURATION):
        return _times(np.where(gaps, 0, keys), gaps, "M8" if kind == DATE else "m8")
    if kind == FLAG:
        return np.where(gaps, np.array(None), keys == 1) if gaps.any() else keys == 1
    if kind == WHOLE and exceeds_floats(keys):
        return np.array([_exact_integer(key) for key in keys], dtype=object)
    if kind == WHOLE and np.isfinite(keys).all():
        return keys.real.astype(np.int64)
    return keys.real.copy()


def _exact_integer(key: complex) -> int | float:
    return int(key.real) + int(key.imag) if np.isfinite(key) else float(key.real)


def _time_keys(values: NDArray[Any]) -> Keys:
    unit, _ = np.datetime_data(values.dtype)
    if unit not in _TICKS_A_SECOND:
        unit = "ns" if unit in ("ps", "fs", "as") else "s"
    ticks = values.astype(f"{values.dtype.kind}8[{unit}]", order="C").view(np.int64)
    seconds, rest = np.divmod(ticks, _TICKS_A_SECOND[unit])
    gaps = np.isnat(values)
    keys, rest[gaps] = seconds.astype(np.float64), 0
    keys[gaps] = np.nan
    return keys + 1j * (rest * (10**9 // _TICKS_A_SECOND[unit])) if rest.any() else keys


def _times(keys: Keys, gaps: NDArray[np.bool_], code: str) -> NDArray[Any]:
    unit = "ns" if (keys.imag % 1000).any() else "us"  # microseconds reach further
    ticks = keys.real.astype(np.int64) * _TICKS_A_SECOND[unit]
    ticks += keys.imag.astype(np.int64) // (10**9 // _TICKS_A_SECOND[unit])
    times = ticks.view(f"{code}[{unit}]")
    times[gaps] = "NaT"
    return times
