"""Bring a column to a described dtype, or to the nearest one that holds its values."""

import datetime
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Context, Decimal, InvalidOperation
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._validation import Mask
from .blocks import Factorized, as_objects, is_missing, narrowed, plain
from .dtypes import ANY, UNITS, Dtype, describe_numpy, is_number
from .nested import as_cell


@dataclass(frozen=True)
class TypedColumn:
    """The values of a column that are not missing, in a dtype that holds them.

    Times are datetime64 in UTC or timedelta64. A categorical holds its codes.
    """

    dtype: Dtype
    present: NDArray[Any]
    missing: Mask
    categories: "TypedColumn | None" = None

    @classmethod
    def of_codes(
        cls, codes: NDArray[Any], categories: "TypedColumn", ordered: bool = False
    ) -> "TypedColumn":
        """Return a categorical, in which -1 is a missing value."""
        missing = codes < 0
        dtype = {"name": "category", "ordered": ordered}
        return cls(dtype, codes[~missing], missing, categories)

    def filled(self, blank: Any) -> NDArray[Any]:
        """Return a value for each row, with `blank` where one is missing."""
        if not self.missing.any():
            return self.present
        values = np.full(len(self.missing), blank, self.present.dtype)
        values[~self.missing] = self.present
        return values

    def decoded(self) -> "TypedColumn":
        """Return a categorical as the values that its codes stand for."""
        assert self.categories is not None
        values = self.categories.present[self.present]
        return TypedColumn(self.categories.dtype, values, self.missing)


def cast(values: NDArray[Any], dtype: Dtype) -> TypedColumn:
    """Return the values in this dtype, or else in one that changes none of them."""
    missing = is_missing(values)
    present = values[~missing] if missing.any() else values
    if dtype["name"] in ("category", "dictionary"):
        return _categorical(present, missing, dtype)
    if dtype["name"] in ("object", "interval"):
        return TypedColumn(dtype, present, missing)
    if (
        dtype["name"] == "any"
        and len(present)
        and isinstance(present[0], datetime.time)
    ):
        dtype = {"name": "time", "unit": "us"}
    if dtype["name"] != "decimal":
        present = narrowed(present)
    convert = _to_number if is_number(dtype) else _CONVERTERS.get(dtype["name"])
    converted = convert(present, dtype) if convert else None
    if converted is not None:
        return TypedColumn(dtype, converted, missing)
    return _nearest(narrowed(present), missing, dtype)


def _nearest(present: NDArray[Any], missing: Mask, wanted: Dtype) -> TypedColumn:
    kept = {
        key: wanted[key] for key in ("storage",) if is_number(wanted) and key in wanted
    }
    if "int" in wanted["name"]:
        wide = _to_number(present, {"name": "int64"})
        present = present if wide is None else wide
    if present.dtype.kind == "M" and "zone" in wanted:
        kept["zone"] = wanted["zone"]
    dtype = describe_numpy(present.dtype)
    if present.dtype.kind in "OUST":
        types = set(map(type, present.tolist()))
        is_text = all(issubclass(each, str) for each in types)
        name = "string" if is_text else "binary" if types == {bytes} else "object"
        return TypedColumn({"name": name}, present.astype(object), missing)
    return TypedColumn(dtype | kept, present, missing)


def _to_number(values: NDArray[Any], dtype: Dtype) -> NDArray[Any] | None:
    name = dtype["name"]
    if not len(values):
        return np.empty(0, object if "int128" in name else name)
    if "int128" in name:
        return _to_wide_integers(values, name)
    if "float" in name and set(map(type, values[:1])) == {int}:  # beyond 64 bits
        with suppress(OverflowError, TypeError, ValueError):
            rounded = values.astype(float)
            values = rounded if rounded.tolist() == values.tolist() else values
    if values.dtype.kind not in "biuf":
        return None
    if "float" in name:
        with np.errstate(over="ignore"):
            rounded = values.astype(name, copy=False)
        return rounded if (np.isinf(rounded) == np.isinf(values)).all() else None
    limits = np.iinfo(name)
    is_whole = values.dtype.kind != "f" or (values == np.floor(values)).all()
    # Python compares integers with floats exactly, and NumPy does not.
    fits = limits.min <= values.min().item() and values.max().item() <= limits.max
    return values.astype(name, copy=False) if is_whole and fits else None


def _to_wide_integers(values: NDArray[Any], name: str) -> NDArray[Any] | None:
    least = 0 if name == "uint128" else -(2**127)
    listed = values.tolist()
    if values.dtype.kind in "iufO" and all(
        isinstance(each, int | float)
        and least <= each < least + 2**128
        and not each % 1
        for each in listed
    ):
        return as_objects([int(each) for each in listed])
    return None


def _to_bool(values: NDArray[Any], _: Dtype) -> NDArray[Any] | None:
    if not len(values):
        return np.empty(0, bool)
    is_numeric = values.dtype.kind in "biuf"
    return values.astype(bool) if is_numeric and np.isin(values, [0, 1]).all() else None


def _to_time(values: NDArray[Any], dtype: Dtype) -> NDArray[Any] | None:
    kind = "m" if dtype["name"] in ("duration", "time") else "M"
    if len(values) and values.dtype.kind != kind:
        return None
    if dtype["name"] == "period" and len(values):
        return values
    target = f"{kind}8[{dtype.get('unit', 'D')}]"
    if not len(values):
        return np.empty(0, target)
    is_finer = np.promote_types(target, values.dtype) != values.dtype
    try:
        converted = values.astype(target, copy=False)
    except OverflowError:
        return None
    if is_finer and (converted.astype(values.dtype) != values).any():
        return None
    if dtype["name"] == "time" and values.astype("m8[D]").view(np.int64).any():
        return None
    return converted


def _to_decimal(values: NDArray[Any], dtype: Dtype) -> NDArray[Any] | None:
    if len(values) and values.dtype.kind not in "iufO":
        return None
    step = Decimal(1).scaleb(-dtype["scale"])
    context = Context(dtype["precision"])
    listed = values.tolist()
    if all(isinstance(each, int | float | Decimal) for each in listed):
        with suppress(InvalidOperation):
            exact = (Decimal(str(each)) for each in listed)
            return as_objects([each.quantize(step, context=context) for each in exact])
    return None


def _only(kind: type) -> Callable[[NDArray[Any], Dtype], NDArray[Any] | None]:
    def convert(values: NDArray[Any], _: Dtype) -> NDArray[Any] | None:
        holds = all(issubclass(each, kind) for each in set(map(type, values)))
        return values.astype(object, copy=False) if holds else None

    return convert


_CONVERTERS = {
    "bool": _to_bool,
    "decimal": _to_decimal,
    "string": _only(str),
    "binary": _only(bytes),
    "null": _only(type(None)),
} | dict.fromkeys(("datetime", "date", "period", "duration", "time"), _to_time)


def _categorical(present: NDArray[Any], missing: Mask, dtype: Dtype) -> TypedColumn:
    """Code the values by the declared categories, and list any others after those."""
    if dtype["name"] == "category" and "categories" not in dtype:
        present = present[:0]
        missing = np.ones_like(missing)
    declared = dtype.get("categories", [])
    seen = Factorized.of(
        list(present) if present.dtype.kind in "mM" else present.tolist()
    )
    keys = [plain(each) for each in seen.values]
    positions = {each: k for k, each in enumerate(declared)}
    others = [each for each in dict.fromkeys(keys) if each not in positions]
    with suppress(TypeError):
        others = sorted(others)
    positions |= {each: len(declared) + k for k, each in enumerate(others)}
    codes = np.array([positions[each] for each in keys], np.int32)[seen.codes]
    categories = cast(as_objects(declared + others), dtype.get("values", ANY))
    if others and len(Factorized.of(categories.present.tolist()).values) < len(
        positions
    ):
        categories = cast(as_objects(declared + others), ANY)  # rounding merged some
    return TypedColumn(dtype, codes, missing, categories)


def in_frame_units(column: TypedColumn, units: Sequence[str] = UNITS) -> TypedColumn:
    """Bring times to the coarsest of these units that loses nothing."""
    if column.present.dtype.kind not in "mM" or "unit" not in column.dtype:
        return column
    own = column.dtype["unit"]
    kind = column.present.dtype.kind
    if own in units:
        return column
    unit = units[-1] if own in ("ns", "ps", "fs", "as") else units[0]
    present = column.present.astype(f"{kind}8[{unit}]")
    return replace(column, dtype=column.dtype | {"unit": unit}, present=present)


def python_objects(column: TypedColumn) -> NDArray[Any]:
    """Return an object for each row, and None where the value is missing."""
    if column.categories is not None:
        column = column.decoded()
    values = column.present
    if values.dtype.kind in "mM":
        values = as_objects([plain(each) for each in values])
    elif "nested" in column.dtype:
        values = as_objects([as_cell(each) for each in values])
    return replace(column, present=values.astype(object, copy=False)).filled(None)
