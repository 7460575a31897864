"""Describe Arrow's types, and make columns and tables from such descriptions."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from .blocks import Dictionary
from .casting import Column, cast, in_frame_units, python_objects
from .dtypes import ANY, Dtype

_PLAIN: list[tuple[Any, Dtype]] = [
    (pa.bool_(), {"name": "bool"}),
    (pa.null(), {"name": "null"}),
    (pa.string(), {"name": "string"}),
    (pa.binary(), {"name": "binary"}),
    (pa.date32(), {"name": "date"}),
    (pa.large_string(), {"name": "string", "is_large": True}),
    (pa.large_binary(), {"name": "binary", "is_large": True}),
    (pa.date64(), {"name": "date", "is_large": True}),
    (pa.string_view(), {"name": "string"}),
    (pa.binary_view(), {"name": "binary"}),
]
_MOST_DIGITS = 76


def describe_arrow(kind: Any) -> Dtype:
    """Describe one of Arrow's types. That of a dictionary lists no categories."""
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        letter = "f" if pa.types.is_floating(kind) else str(kind)[0]
        return {"name": np.dtype(f"{letter}{kind.bit_width // 8}").name}
    if pa.types.is_timestamp(kind):
        zone = {"zone": kind.tz} if kind.tz else {}
        return {"name": "datetime", "unit": kind.unit} | zone
    if pa.types.is_duration(kind) or pa.types.is_time(kind):
        return {
            "name": "time" if pa.types.is_time(kind) else "duration",
            "unit": kind.unit,
        }
    if pa.types.is_decimal(kind):
        return {"name": "decimal", "precision": kind.precision, "scale": kind.scale}
    if pa.types.is_dictionary(kind):
        coded = {
            "codes": str(kind.index_type),
            "values": describe_arrow(kind.value_type),
        }
        return {"name": "dictionary", "ordered": kind.ordered} | coded
    if pa.types.is_run_end_encoded(kind):
        return describe_arrow(kind.value_type)
    return next((dict(d) for each, d in _PLAIN if each == kind), {"name": "object"})


def make_table(columns: list[Column], names: list[str], is_batch: bool) -> Any:
    """Return a table or a record batch with these names."""
    kind = pa.RecordBatch if is_batch else pa.Table
    return kind.from_arrays(list(map(make_array, columns)), names)


def make_array(column: Column) -> Any:
    """Return a column as an array, with nulls for its missing values."""
    if column.categories is not None:
        return _dictionary(column, column.categories)
    if column.dtype["name"] in ("object", "period"):
        column = cast(python_objects(column), ANY)
    column = in_frame_units(column)
    kind = _type_of(column.dtype)
    if column.present.dtype == object:
        values = column.filled(None).tolist()
        return _objects(values) if kind is None else pa.array(values, kind)
    values = column.filled(0)
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if column.dtype["name"] == "time":
        ticks = values.astype(f"i{kind.bit_width // 8}")
        return pa.array(ticks, mask=column.missing).cast(kind)
    array = pa.array(values, mask=column.missing)
    return array if kind is None else array.cast(kind)


def _type_of(dtype: Dtype) -> Any:
    """Return Arrow's type, or None where the values tell it."""
    name = dtype["name"]
    if name == "datetime":
        return pa.timestamp(dtype["unit"], dtype.get("zone"))
    if name == "time":
        return (pa.time32 if dtype["unit"] in ("s", "ms") else pa.time64)(dtype["unit"])
    if name == "decimal" and dtype["precision"] <= _MOST_DIGITS:
        make = pa.decimal128 if dtype["precision"] <= 38 else pa.decimal256
        return make(dtype["precision"], dtype["scale"])
    wanted = {key: dtype[key] for key in ("name", "is_large") if key in dtype}
    return next((kind for kind, each in _PLAIN if each == wanted), None)


def _dictionary(column: Column, categories: Column) -> Any:
    width = column.dtype.get("codes", "int32")
    width = width if len(categories.present) <= np.iinfo(width).max + 1 else "int32"
    codes = pa.array(column.filled(0).astype(width), mask=column.missing)
    ordered = column.dtype.get("ordered", False)
    return pa.DictionaryArray.from_arrays(
        codes, make_array(categories), ordered=ordered
    )


def _objects(values: list[Any]) -> Any:
    """Return values of one type as Arrow infers it, and those of several as a union."""
    types = Dictionary.of(list(map(type, values)))
    if len(set(types.values) - {type(None)}) <= 1:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(values)
        return pa.array([None if each is None else str(each) for each in values])
    offsets, children = np.empty(len(values), np.int32), []
    for code in range(len(types.values)):
        rows = np.flatnonzero(types.codes == code)
        offsets[rows] = np.arange(len(rows))
        children.append(_objects([values[row] for row in rows]))
    codes = pa.array(types.codes.astype(np.int8))
    return pa.UnionArray.from_dense(codes, pa.array(offsets), children)
