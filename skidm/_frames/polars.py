"""Read and write polars frames, with no pyarrow and no Python object a string."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from .._validation import Indices
from .blocks import Block, Factorized, with_missing
from .cast import TypedColumn, cast, in_frame_units, python_objects
from .dtypes import ANY, Dtype
from .frame import Frame
from .table import TALL_ROWS, run_lengths


class PolarsFrame(Frame):
    """A polars frame. No name becomes an expression, where "*" would be a pattern."""

    library = "polars"

    @property
    def labels(self) -> list[Any]:
        """The names of the columns."""
        return list(self.data.columns)

    def dtypes(self) -> list[Dtype]:
        """Describe the dtype of each column."""
        return list(map(describe_polars, self.data.dtypes))

    def objects(self, column: int) -> list[Any]:
        """Return the cells of one column as Python objects."""
        return list(self.data.to_series(column).to_list())

    def _runs(self) -> list[int]:
        return run_lengths(map(type, self.data.dtypes))

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield short columns of numbers as one array, and others alone."""
        columns = range(self.n_columns)[span]
        dtype = self.data.to_series(columns[0]).dtype
        if self.n_rows < TALL_ROWS and len(columns) > 8 and type(dtype) in NUMBERS:
            is_whole = len(columns) == self.n_columns
            block = (self.data if is_whole else self.data[:, span]).to_numpy()
            if block.dtype == NUMBERS[type(dtype)]:  # which it is not beside a null
                yield block
                return
        # Expressions take some names for patterns, and series run on expressions.
        yield from (_read(self.data.to_series(j).alias("x")) for j in columns)

    def select(self, columns: Indices) -> Any:
        """Return a frame that shares the columns."""
        if not len(columns):
            return without_columns(self.n_rows)
        kept = map(self.data.to_series, columns.tolist())
        return pl.DataFrame({each.name: each for each in kept})

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return a frame that shares the columns."""
        zeros = pl.Series(np.zeros(self.n_rows, np.int64))
        placed = dict(zip(columns.tolist(), self.data.get_columns(), strict=True))
        return pl.DataFrame(
            {name: placed.get(j, zeros) for j, name in enumerate(names)}
        )

    def rename(self, names: Sequence[str]) -> Any:
        """Return the frame with these names for its columns."""
        renamed = self.data.clone()
        renamed.columns = list(names)
        return renamed


def _read(series: Any) -> Block:
    dtype = series.dtype
    if dtype == pl.Time:
        series = series.to_physical().cast(pl.Duration("ns"))
    if dtype.is_float() or dtype.is_temporal():
        return series.to_numpy()[:, None]
    if type(dtype) in NUMBERS:
        if not series.null_count():
            return series.to_numpy()[:, None]
        values = series.fill_null(False if dtype == pl.Boolean else 0).to_numpy()
        return with_missing(values, series.is_null().to_numpy())
    if dtype == pl.Enum:
        return Factorized(_codes(series), dtype.categories.to_list(), True, True)
    if dtype == pl.Categorical:
        # Its codes may point into a list that other columns and frames share.
        distinct = series.unique(maintain_order=True).drop_nulls()
        used = _codes(distinct)
        positions = np.full(used.max(initial=0) + 2, -1, np.int32)
        positions[used] = np.arange(len(used))
        return Factorized(positions[_codes(series)], distinct.to_list(), True)
    if dtype == pl.String:
        distinct = series.unique(maintain_order=True).drop_nulls()
        return Factorized(_codes(series.cast(pl.Enum(distinct))), distinct.to_list())
    return Factorized.of(series.to_list())


def _codes(series: Any) -> Any:
    return series.to_physical().cast(pl.Int32).fill_null(-1).to_numpy()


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
_REFUSALS = (
    TypeError,
    ValueError,
    OverflowError,
    RuntimeError,
    pl.exceptions.PolarsError,
)
_LACKING = "decimal256", "run_end_encoded", "list_view", "interval", "union"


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
    if dtype in (pl.List, pl.Array, pl.Struct):
        return {"name": "object", "nested": _describe_nested(dtype)}
    return {"name": "object"}


def _describe_nested(dtype: Any) -> Dtype:
    if dtype == pl.Struct:
        fields = {each.name: describe_polars(each.dtype) for each in dtype.fields}
        return {"name": "struct", "fields": fields}
    size = {"size": dtype.size} if dtype == pl.Array else {}
    return {"name": "list", "values": describe_polars(dtype.inner)} | size


def _type_of(dtype: Dtype) -> Any:
    """Return the dtype of a description. Raise a KeyError if polars has none."""
    dtype = dtype.get("nested", dtype)
    match dtype["name"]:
        case "struct":
            fields = dtype["fields"].items()
            return pl.Struct({name: _type_of(each) for name, each in fields})
        case "list" if "size" in dtype:
            return pl.Array(_type_of(dtype["values"]), dtype["size"])
        case "list":
            return pl.List(_type_of(dtype["values"]))
        case "datetime":
            return pl.Datetime(dtype["unit"], dtype.get("zone"))
        case "duration":
            return pl.Duration(dtype["unit"])
        case "decimal":
            return pl.Decimal(dtype["precision"], dtype["scale"])
        case "category":
            return pl.Enum(dtype["categories"])
    return pl.Time if dtype["name"] == "time" else _TYPES[dtype["name"]]


def make_frame(arrays: list[Any], names: list[str]) -> Any:
    """Return a frame of the results of `make_array`, with these names."""
    return pl.DataFrame(dict(zip(names, arrays, strict=True)))


def without_columns(n_rows: int) -> Any:
    """Return a frame that has only rows, in the releases of polars that can."""
    with suppress(TypeError):
        return pl.DataFrame(height=n_rows)
    return pl.DataFrame()


def from_arrow(table: Any) -> Any:
    """Return an Arrow table as a frame, or None if polars cannot take it as it is."""
    # It panics on some of these, at any depth, and a panic is printed even if caught.
    if any(name in str(table.schema.types) for name in _LACKING):
        return None
    with suppress(pl.exceptions.PolarsError):  # as for a zone that it lacks
        return pl.from_arrow(table)
    return None


def take_categories(categorical: Any, codes: Any) -> Any:
    """Return the categories at these codes, and a missing value for -1."""
    positions = pl.Series(codes.astype(np.int64))
    missing = np.flatnonzero(codes < 0)
    return categorical.gather(
        positions.scatter(missing, None) if len(missing) else positions
    )


def make_array(column: TypedColumn) -> Any:
    """Return a column as a series, with nulls for its missing values."""
    name = column.dtype["name"]
    if column.categories is not None:
        return _categorical(column, column.categories)
    if "nested" in column.dtype:
        with suppress(KeyError, *_REFUSALS):
            cells = python_objects(column).tolist()
            return pl.Series(cells, dtype=_type_of(column.dtype))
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
        return pl.Series(listed, dtype=_type_of(column.dtype))
    return pl.Series(listed, dtype=_TYPES[name]) if name in _TYPES else _objects(listed)


def _with_nulls(series: Any, column: TypedColumn) -> Any:
    rows = np.flatnonzero(column.missing)
    return series.scatter(rows, None) if len(rows) else series


def _objects(values: list[Any]) -> Any:
    """Return lists, decimals and the like in polars' own dtype if that changes none."""
    if len({type(each) for each in values if each is not None}) == 1:
        with suppress(*_REFUSALS):
            series = pl.Series(values)
            if series.to_list() == values:
                return series
    return pl.Series(values, dtype=pl.Object)


def _categorical(column: TypedColumn, categories: TypedColumn) -> Any:
    if not all(isinstance(each, str) for each in categories.present):
        return make_array(column.decoded())  # polars' categories can only be text
    listed = categories.present.tolist()
    dtype = pl.Enum(listed) if column.dtype["name"] == "category" else pl.Categorical
    return take_categories(pl.Series(listed, dtype=dtype), column.filled(-1))


def _times(column: TypedColumn) -> Any:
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
