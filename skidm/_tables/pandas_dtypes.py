"""Describe pandas' dtypes, and make columns and frames from such descriptions."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .casting import Column, cast, in_frame_units, python_objects
from .dtypes import ANY, Dtype, describe_numpy, is_number
from .scalars import as_objects, plain

MASKED_ARRAYS = pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray
_MASKED_BY_KIND = dict(zip("ifbu", (*MASKED_ARRAYS, MASKED_ARRAYS[0]), strict=True))


def describe_pandas(dtype: Any) -> Dtype:
    """Describe one of pandas' dtypes."""
    if isinstance(dtype, np.dtype):
        return describe_numpy(dtype)
    if isinstance(dtype, pd.CategoricalDtype):
        return {
            "name": "category",
            "categories": [plain(each) for each in dtype.categories],
            "ordered": bool(dtype.ordered),
            "values": describe_pandas(dtype.categories.dtype),
        }
    if isinstance(dtype, pd.ArrowDtype):
        from .arrow_dtypes import describe_arrow

        return describe_arrow(dtype.pyarrow_dtype) | {"storage": "arrow"}
    if isinstance(dtype, pd.StringDtype):
        storage = str(dtype.storage) if dtype.na_value is pd.NA else "str"
        return {"name": "string", "storage": storage}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {"name": "datetime", "unit": dtype.unit, "zone": _zone_name(dtype.tz)}
    if isinstance(dtype, pd.PeriodDtype):
        return {"name": "period", "freq": dtype.name.removeprefix("period[")[:-1]}
    if isinstance(dtype, pd.IntervalDtype):
        ends = describe_pandas(dtype.subtype)
        return {"name": "interval", "closed": dtype.closed, "values": ends}
    if isinstance(dtype, pd.SparseDtype):
        fill = plain(dtype.fill_value)
        sparse = {"storage": "sparse", "fill": None if fill != fill else fill}
        return describe_numpy(dtype.subtype) | sparse
    if issubclass(dtype.construct_array_type(), MASKED_ARRAYS):
        return describe_numpy(dtype.numpy_dtype) | {"storage": "masked"}
    return {"name": "object"}


def _zone_name(zone: datetime.tzinfo) -> str:
    """Name a zone of zoneinfo, pytz or dateutil, or else UTC, which moves no moment."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if zone.utcoffset(None):
        return datetime.datetime(2000, 1, 1, tzinfo=zone).isoformat()[19:]
    found = re.search(r"zoneinfo/([\w/+-]+)", repr(zone))
    return found[1] if found else "UTC"


def describe_header(header: Any) -> list[Dtype]:
    """Describe the dtype and the name of each level of a frame's column labels."""
    levels = header.levels if isinstance(header, pd.MultiIndex) else [header]
    return [
        {"dtype": describe_pandas(level.dtype), "title": plain(name)}
        for level, name in zip(levels, header.names, strict=True)
    ]


def make_header(labels: list[Any], levels: list[Dtype] | None) -> Any:
    """Return the column labels that `describe_header` has described."""
    if levels is None:
        return pd.Index(labels)
    if len(levels) == 1:
        return _make_level(labels, levels[0])
    return pd.MultiIndex.from_arrays(
        [
            _make_level([each[k] for each in labels], level)
            for k, level in enumerate(levels)
        ]
    )


def _make_level(labels: list[Any], level: Dtype) -> Any:
    values = make_array(cast(as_objects(labels), level["dtype"]))
    return pd.Index(values, values.dtype, name=level["title"], tupleize_cols=False)


def make_frame(columns: list[Column], header: Any, index: Any = None) -> Any:
    """Return a frame with these labels."""
    arrays = map(make_array, columns)
    # With the dtype given, pandas infers none for objects.
    series = [pd.Series(each, dtype=each.dtype, copy=False) for each in arrays]
    frame = pd.DataFrame(dict(enumerate(series)), index=None if series else index)
    frame.columns = header
    if index is not None:
        frame.index = index
    return frame


def make_array(column: Column) -> Any:
    """Return a column as a NumPy array or one of pandas' own."""
    storage = column.dtype.get("storage")
    if storage == "arrow":
        with suppress(ImportError):
            from .arrow_dtypes import make_array as make_arrow

            return pd.arrays.ArrowExtensionArray(make_arrow(column))
    if storage == "sparse":
        fill = column.dtype.get("fill")
        return pd.arrays.SparseArray(_dense(column), fill_value=fill)
    if column.categories is not None:
        values = make_array(column.categories)
        categories = pd.Index(values, values.dtype, tupleize_cols=False)
        ordered = column.dtype.get("ordered", False)
        return pd.Categorical.from_codes(column.filled(-1), categories, ordered)
    name = column.dtype["name"]
    if name == "string":
        return _strings(column.filled(None), storage)
    if name == "interval":
        return _intervals(column)
    if column.present.dtype.kind in "mM" and name != "object":
        return _times(in_frame_units(column))
    if column.present.dtype != object and (name == "bool" or is_number(column.dtype)):
        return _numbers(column)
    return python_objects(column)


def _dense(column: Column) -> Any:
    dense = make_array(replace(column, dtype=column.dtype | {"storage": None}))
    return python_objects(column) if isinstance(dense, MASKED_ARRAYS) else dense


def _numbers(column: Column) -> Any:
    kind = column.present.dtype.kind
    needs_mask = kind != "f" and column.missing.any()
    if needs_mask or column.dtype.get("storage") == "masked":
        return _MASKED_BY_KIND[kind](column.filled(0), column.missing.copy())
    return column.filled(np.nan)


def _strings(values: Any, storage: str | None) -> Any:
    if storage in ("python", "pyarrow"):
        with suppress(ImportError):
            return pd.array(values, pd.StringDtype(storage))
        return pd.array(values, "string")
    default = pd.Series(["text"]).dtype
    return pd.array(values, default) if isinstance(default, pd.StringDtype) else values


def _times(column: Column) -> Any:
    name, values = column.dtype["name"], column.filled("NaT")
    if name == "time":
        moments = pd.DatetimeIndex(np.datetime64(0, "s") + values)
        return np.where(column.missing, None, moments.time)
    if name == "duration":
        return values
    moments = pd.DatetimeIndex(values)
    if name == "period":
        return moments.to_period(pd.PeriodDtype(column.dtype["freq"]).freq).array
    zone = column.dtype.get("zone")
    return (moments.tz_localize("UTC").tz_convert(zone) if zone else moments).array


def _intervals(column: Column) -> Any:
    pairs = [plain(each) for each in column.present]
    if not all(isinstance(each, tuple) and len(each) == 2 for each in pairs):
        return python_objects(column)
    ends = column.dtype.get("values", ANY)
    left, right = (
        make_array(cast(as_objects([each[k] for each in pairs]), ends)) for k in (0, 1)
    )
    intervals = pd.arrays.IntervalArray.from_arrays(left, right, column.dtype["closed"])
    if not column.missing.any():
        return intervals
    if left.dtype.kind in "iu":
        intervals = intervals.astype(pd.IntervalDtype(float, intervals.closed))
    rows = replace(column, present=np.arange(len(pairs))).filled(-1)
    return intervals.take(rows, allow_fill=True)
