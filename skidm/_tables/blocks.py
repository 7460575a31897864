"""The three forms in which any table hands over its columns."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._checks import Indices, Mask
from ._factorize import factorize

EXACT_INTEGERS = 2**53


@dataclass(frozen=True)
class Dictionary:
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
        try:
            return cls(*factorize(values), is_declared)
        except (TypeError, ValueError):
            return cls(*factorize([_hashable(each) for each in values]), is_declared)

    def __getitem__(self, rows: Indices) -> "Dictionary":
        return replace(self, codes=self.codes[rows])


@dataclass(frozen=True)
class SparseDictionary:
    """Categories made from sparse columns, as positions in a list they share."""

    codes: sparse.csc_array
    values: list[Any]

    def __getitem__(self, rows: Indices) -> "SparseDictionary":
        return replace(self, codes=self.codes[rows])


# A 2-D array of numbers or times, a canonical CSC array, or one column of objects.
Block: TypeAlias = NDArray[Any] | sparse.csc_array | Dictionary


def exceeds_floats(rounded: NDArray[Any]) -> bool:
    """Tell whether any integer may have lost digits in becoming these floats."""
    return bool(((np.abs(rounded) >= EXACT_INTEGERS) & np.isfinite(rounded)).any())


def with_missing(values: NDArray[Any], missing: Mask) -> Block:
    """Return one column of numbers or times as a block, without the masked values."""
    if not missing.any():
        return values[:, None]
    kind = values.dtype.kind
    if kind == "b":
        return Dictionary(np.where(missing, np.int8(-1), values), [False, True])
    blank = np.array(
        "NaT" if kind in "mM" else np.nan, float if kind in "iu" else values.dtype
    )
    filled = np.where(missing, blank, values.astype(blank.dtype, copy=False))
    if kind in "iu" and exceeds_floats(filled):
        codes = np.full(len(values), -1)
        distinct, codes[~missing] = np.unique(values[~missing], return_inverse=True)
        return Dictionary(codes, distinct.tolist())
    return filled[:, None]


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
