"""Describe polars' dtypes, and make columns and frames from such descriptions."""

from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from .casting import Column, cast, in_frame_units, python_objects
from .dtypes import ANY, Dtype

# The dtypes that NumPy has too.
NUMBERS: dict[Any, str] = {pl.Boolean: "bool"} | {
    getattr(pl, f"{kind}{bits}"): f"{kind}{bits}".lower()
    for kind in ("Int", "UInt", "Float")
    for bits in (8, 16, 32, 64)
    if f"{kind}{bits}" in dir(pl)
}
_NAMES: dict[Any, str] = NUMBERS | {
    pl.Date: "date",
    pl.String: "string",
    pl.Binary: "binary",
    pl.Categorical: "dictionary",
    pl.Null: "null",
}
_NAMES |= {getattr(pl, n): n.lower() for n in ("Int128", "UInt128") if n in dir(pl)}
_TYPES = {name: dtype for dtype, name in _NAMES.items()}
_MOST_DIGITS = 38


def describe_polars(dtype: Any) -> Dtype:
    """Describe one of polars' dtypes."""
    if type(dtype) in _NAMES:
        return {"name": _NAMES[type(dtype)]}
    if dtype == pl.Enum:
        listed = {"categories": dtype.categories.to_list(), "ordered": True}
        return {"name": "category", "values": {"name": "string"}} | listed
    if dtype == pl.Datetime:
        zone = {"zone": dtype.time_zone} if dtype.time_zone else {}
        return {"name": "datetime", "unit": dtype.time_unit} | zone
    if dtype == pl.Duration:
        return {"name": "duration", "unit": dtype.time_unit}
    if dtype == pl.Time:
        return {"name": "time", "unit": "ns"}
    if dtype == pl.Decimal:
        precision = dtype.precision or _MOST_DIGITS
        return {"name": "decimal", "precision": precision, "scale": dtype.scale}
    return {"name": "object"}


def make_frame(columns: list[Column], names: list[str]) -> Any:
    """Return a frame with these names."""
    return pl.DataFrame(dict(zip(names, map(make_series, columns), strict=True)))


def make_series(column: Column) -> Any:
    """Return a column as a series, with nulls for its missing values."""
    name = column.dtype["name"]
    if column.categories is not None:
        return _categorical(column, column.categories)
    if name in ("object", "period"):
        column = cast(python_objects(column), ANY)
        name = column.dtype["name"]
    if column.present.dtype.kind in "mM":
        return _times(column)
    if column.present.dtype != object:
        values = column.filled(0)
        series = pl.Series(values.astype(values.dtype.newbyteorder("="), copy=False))
        return _with_nulls(series, column)
    listed = column.filled(None).tolist()
    if name == "decimal" and column.dtype["precision"] <= _MOST_DIGITS:
        digits = column.dtype["precision"], column.dtype["scale"]
        return pl.Series(listed, dtype=pl.Decimal(*digits))
    return pl.Series(listed, dtype=_TYPES[name]) if name in _TYPES else _objects(listed)


def _with_nulls(series: Any, column: Column) -> Any:
    rows = np.flatnonzero(column.missing)
    return series.scatter(rows, None) if len(rows) else series


def _objects(values: list[Any]) -> Any:
    """Return lists, decimals and the like in polars' own dtype if that changes none."""
    if len({type(each) for each in values if each is not None}) == 1:
        with suppress(
            TypeError,
            ValueError,
            OverflowError,
            RuntimeError,
            pl.exceptions.PolarsError,
        ):
            series = pl.Series(values)
            if series.to_list() == values:
                return series
    return pl.Series(values, dtype=pl.Object)


def _categorical(column: Column, categories: Column) -> Any:
    if not all(isinstance(each, str) for each in categories.present):
        return make_series(column.decoded())  # polars' categories can only be text
    listed = categories.present.tolist()
    dtype = pl.Enum(listed) if column.dtype["name"] == "category" else pl.Categorical
    codes = _with_nulls(pl.Series(column.filled(0).astype(np.int64)), column)
    return pl.Series(listed, dtype=dtype).gather(codes)


def _times(column: Column) -> Any:
    name = column.dtype["name"]
    if name == "date" or (name == "datetime" and column.dtype["unit"] == "D"):
        return pl.Series(column.filled("NaT"))
    if name == "time":
        return (
            pl.Series(column.filled("NaT").astype("m8[ns]")).to_physical().cast(pl.Time)
        )
    series = pl.Series(in_frame_units(column, ("ms", "us", "ns")).filled("NaT"))
    if "zone" in column.dtype:
        series = series.dt.replace_time_zone("UTC")
        with suppress(pl.exceptions.ComputeError):  # polars lacks most fixed offsets
            return series.dt.convert_time_zone(column.dtype["zone"])
    return series
