"""Read and write pandas frames. narwhals cannot reach their codes and views."""

import datetime
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._validation import Indices
from .blocks import Block, Factorized, as_objects, plain, with_missing
from .cast import TypedColumn, cast, in_frame_units, python_objects
from .dtypes import ANY, Dtype, describe_numpy, is_number
from .frame import Frame
from .table import (
    ARRAY_COLUMNS,
    BLOCK_CELLS,
    SORTABLE,
    TALL_ROWS,
    DenseArray,
    run_lengths,
)


class PandasFrame(Frame):
    """A pandas frame, whose labels may be any hashable values."""

    library = "pandas"

    @cached_property
    def native_dtypes(self) -> list[Any]:
        """The dtype objects of the columns."""
        return list(self.data.dtypes.tolist())

    @property
    def labels(self) -> list[Any]:
        """The labels of the columns, which are tuples under a MultiIndex."""
        return list(self.data.columns.tolist())

    def dtypes(self) -> list[Dtype]:
        """Describe the dtype of each column."""
        described: list[Dtype] = []
        for length in self._runs():
            run = self.native_dtypes[len(described) : len(described) + length]
            if isinstance(run[0], np.dtype):
                described += [describe_pandas(run[0])] * length
            elif isinstance(run[0], pd.ArrowDtype):
                from .arrow import describe_backed

                columns = range(len(described), len(described) + length)
                described += [describe_backed(self.data.iloc[:, j]) for j in columns]
            else:
                described += map(describe_pandas, run)
        return described

    def objects(self, column: int) -> list[Any]:
        """Return the cells of one column as Python objects."""
        return list(self.data.iloc[:, column].tolist())

    def _runs(self) -> list[int]:
        # By type first, since comparing categorical dtypes reads their categories.
        lengths = []
        for kind, group in groupby(self.native_dtypes, type):
            run = list(group)
            lengths += run_lengths(run) if issubclass(kind, np.dtype) else [len(run)]
        return lengths

    def _widest_block(self) -> int:
        widest = super()._widest_block()
        if widest >= min(self.n_columns, ARRAY_COLUMNS) or len(self._runs()) > 1:
            return widest
        return ARRAY_COLUMNS if self._is_view(slice(0, self.n_columns)) else widest

    @cached_property
    def _matrix(self) -> Any:
        """All of a small frame of one NumPy dtype, which pandas is slow to slice."""
        is_small = (
            self.n_rows < TALL_ROWS and self.n_rows * self.n_columns <= BLOCK_CELLS
        )
        if is_small and isinstance(self.native_dtypes[0], np.dtype):
            return self.data.to_numpy() if len(self._runs()) == 1 else None
        return None

    def _is_sortable(self, span: slice) -> bool:
        dtype = self.native_dtypes[span.start]
        return isinstance(dtype, np.dtype) and dtype.kind in SORTABLE

    def _is_view(self, span: slice) -> bool:
        """Tell whether pandas holds these columns in one array."""
        if not self._is_sortable(span):
            return False
        row = self.data.iloc[:1].iloc[:, span]
        column = self.data.iloc[:, span.start]
        return np.may_share_memory(row.to_numpy(), column.to_numpy())

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield NumPy's dtypes as one array if that copies little, and others alone."""
        span = slice(*span.indices(self.n_columns))
        if self._matrix is not None:
            yield from DenseArray(self._matrix).blocks(span)
        elif span.stop - span.start == 1:
            yield _read(self.data.iloc[:, span.start])
        elif self._is_sortable(span) and (
            self.n_rows < TALL_ROWS or self._is_view(span)
        ):
            yield self._columns(span).to_numpy()
        else:
            yield from (_read(each) for _, each in self._columns(span).items())

    def _columns(self, span: slice) -> Any:
        is_whole = span.stop - span.start == self.n_columns
        return self.data if is_whole else self.data.iloc[:, span]

    def select(self, columns: Indices) -> Any:
        """Return a copy with the same index."""
        return self.data.take(columns, axis=1)

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return a frame with the same index."""
        placed = self.data.set_axis(columns, axis=1)
        wide = placed.reindex(columns=range(len(names)), fill_value=0)
        return wide.set_axis(names, axis=1)

    def rename(self, names: Sequence[str]) -> Any:
        """Return the frame with these names for its columns."""
        return self.data.set_axis(list(names), axis=1)


class PandasLikeFrame(Frame):
    """A frame of another library, such as Modin, which is read through pandas."""

    def dtypes(self) -> list[Dtype]:
        """Describe the dtype of each column."""
        return PandasFrame(self._frame.head(0).to_pandas()).dtypes()

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield the columns as pandas holds them."""
        table = PandasFrame(self._frame[:, span].to_pandas())
        for each in table.spans(1):
            yield from table.blocks(each)


def _read(series: Any) -> Block:
    dtype = series.dtype
    array = series.array
    if isinstance(dtype, pd.CategoricalDtype):
        return Factorized(array.codes, dtype.categories.tolist(), True, dtype.ordered)
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        from .arrow import read_backed

        return read_backed(series)
    if isinstance(array, MASKED_ARRAYS):
        missing = array.isna()
        blank = {"na_value": dtype.type(0)} if missing.any() else {}
        return with_missing(array.to_numpy(dtype.numpy_dtype, **blank), missing)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return array.tz_convert(None).to_numpy()[:, None]
    if isinstance(dtype, pd.PeriodDtype):
        # to_timestamp can be limited to the years that nanoseconds reach.
        unit = "ns" if array.freqstr.endswith("ns") else "us"
        starts = array.asfreq(unit, "start").astype(np.int64)
        return starts.view(f"M8[{unit}]")[:, None]
    if isinstance(dtype, pd.SparseDtype) and dtype.subtype.kind in SORTABLE:
        missing = np.asarray(array.isna())
        values = np.zeros(len(array), dtype.subtype)
        values[~missing] = np.asarray(array[~missing])
        return with_missing(values, missing)
    if isinstance(dtype, np.dtype) and dtype.kind in SORTABLE:
        return series.to_numpy()[:, None]
    return Factorized.of(np.asarray(series, dtype=object).tolist())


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
        from .arrow import describe_arrow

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


def make_frame(arrays: list[Any], header: Any, index: Any = None) -> Any:
    """Return a frame of the results of `make_array`, with these labels."""
    # With the dtype given, pandas infers none for objects.
    columns = {
        j: pd.Series(each, dtype=object, copy=False) if each.dtype == object else each
        for j, each in enumerate(arrays)
    }
    frame = pd.DataFrame(columns, index=None if columns else index, copy=False)
    frame.columns = header
    if index is not None:
        frame.index = index
    return frame


def without_columns(n_rows: int) -> Any:
    """Return a frame that has only rows."""
    return pd.DataFrame(index=range(n_rows))


def take_categories(categorical: Any, codes: Any) -> Any:
    """Return the categories at these codes, and a missing value for -1."""
    return pd.Categorical.from_codes(codes, dtype=categorical.dtype, validate=False)


def make_array(column: TypedColumn) -> Any:
    """Return a column as a NumPy array or one of pandas' own."""
    storage = column.dtype.get("storage")
    if storage == "arrow":
        with suppress(ImportError):
            from .arrow import make_array as make_arrow

            return pd.arrays.ArrowExtensionArray(make_arrow(column))
    if storage == "sparse":
        fill = column.dtype.get("fill")
        return pd.arrays.SparseArray(_dense(column), fill_value=fill)
    if column.categories is not None:
        values = make_array(column.categories)
        dtype = "float32" if values.dtype == np.float16 else values.dtype  # no Index
        categories = pd.Index(values, dtype, tupleize_cols=False)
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


def _dense(column: TypedColumn) -> Any:
    dense = make_array(replace(column, dtype=column.dtype | {"storage": None}))
    return python_objects(column) if isinstance(dense, MASKED_ARRAYS) else dense


def _numbers(column: TypedColumn) -> Any:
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


def _times(column: TypedColumn) -> Any:
    name = column.dtype["name"]
    values = column.filled("NaT")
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


def _intervals(column: TypedColumn) -> Any:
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
