"""Read and write Arrow tables and record batches, and Arrow columns in pandas."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa

from .._validation import Indices
from .blocks import Block, Factorized, as_objects, is_missing, plain, with_missing
from .cast import TypedColumn, cast, in_frame_units, python_objects
from .dtypes import ANY, Dtype
from .frame import Frame
from .nested import as_cell, as_label
from .table import TALL_ROWS, run_lengths


class ArrowTable(Frame):
    """A table. A record batch is read as one, and handed back as a batch."""

    library = "pyarrow"

    def __init__(self, data: Any) -> None:
        self.is_batch = isinstance(data, pa.RecordBatch)
        self._given = data
        super().__init__(pa.Table.from_batches([data]) if self.is_batch else data)

    @property
    def labels(self) -> list[Any]:
        """The names of the columns."""
        return list(self.data.schema.names)

    def dtypes(self) -> list[Dtype]:
        """Describe the dtype of each column."""
        described: list[Dtype] = []
        for kind, run in groupby(self.data.schema.types):
            columns = range(len(described), len(described) + len(list(run)))
            if pa.types.is_dictionary(kind):
                described += [_describe(self.data.column(j)) for j in columns]
            else:
                described += [describe_arrow(kind)] * len(columns)
        return described

    def objects(self, column: int) -> list[Any]:
        """Return the cells of one column as Python objects."""
        return list(self.data.column(column).to_pylist())

    def _runs(self) -> list[int]:
        return run_lengths(self.data.schema.types)

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield short columns of numbers as one array, and others alone."""
        columns = range(self.n_columns)[span]
        is_short = 0 < self.n_rows < TALL_ROWS and len(columns) > 8
        block = _as_matrix(self.data.select(columns)) if is_short else None
        if block is not None:
            yield block
        else:
            yield from (_read(self.data.column(j)) for j in columns)

    def select(self, columns: Indices) -> Any:
        """Return a table or batch that shares the columns."""
        return self._given.select(columns.tolist())

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return a table or batch that shares the columns."""
        zeros = pa.array(np.zeros(self.n_rows, np.int64))
        placed = dict(zip(columns.tolist(), self._given.columns, strict=True))
        wide = [placed.get(j, zeros) for j in range(len(names))]
        return type(self._given).from_arrays(wide, list(names))

    def rename(self, names: Sequence[str]) -> Any:
        """Return the table or batch with these names for its columns."""
        return self._given.rename_columns(list(names))


def take_rows(table: Any, rows: Indices) -> Any:
    """Return a copy of some rows of a table or batch, whatever its encodings."""
    columns = []
    for column in table.columns:
        try:
            columns.append(column.take(rows))
        except pa.ArrowNotImplementedError:
            columns.append(_decoded(column).take(rows))
    return pa.table(columns, table.schema.names)


def read_backed(series: Any) -> Block:
    """Read a pandas series that Arrow holds."""
    return _read(_chunks_of(series))


def describe_backed(series: Any) -> Dtype:
    """Describe a pandas series that Arrow holds."""
    return _describe(_chunks_of(series)) | {"storage": "arrow"}


def _chunks_of(series: Any) -> Any:
    values = pa.array(series.array)
    return pa.chunked_array([values]) if isinstance(values, pa.Array) else values


def _describe(column: Any) -> Dtype:
    dtype = describe_arrow(column.type)
    if not pa.types.is_dictionary(column.type):
        return dtype
    listed = as_objects(_encode(_dictionaries(column)).values)
    categories = [plain(each) for each in listed[~is_missing(listed)]]
    return dtype | {"name": "category", "categories": categories}


def _as_matrix(table: Any) -> Any:
    """Return columns of one type as an array, or None if that would change the type."""
    kind = table.field(0).type
    is_float = kind in (pa.float32(), pa.float64())
    if is_float or pa.types.is_integer(kind):
        batch = table.combine_chunks().to_batches()[0]
        with suppress(pa.ArrowTypeError):  # raised for a null among integers
            return batch.to_tensor(null_to_nan=is_float, row_major=False).to_numpy()
    return None


def _decoded(column: Any) -> Any:
    """Return runs and views, which few of Arrow's functions take, as plain values."""
    kind = _plain_type(column.type)
    if kind == column.type:
        return column
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return pa.chunked_array([_decoded_chunk(each, kind) for each in chunks], kind)


def _decoded_chunk(chunk: Any, kind: Any) -> Any:
    if not pa.types.is_run_end_encoded(chunk.type):
        return pa.array(chunk.to_pylist(), kind) if chunk.type != kind else chunk
    rows = chunk.offset + np.arange(len(chunk))
    runs = np.searchsorted(chunk.run_ends.to_numpy(), rows, "right")
    return _decoded_chunk(chunk.values, kind).take(runs)


def _plain_type(kind: Any) -> Any:
    if pa.types.is_run_end_encoded(kind):
        return _plain_type(kind.value_type)
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return next((each for view, each in views.items() if view == kind), kind)


def _read(column: Any) -> Block:
    kind = column.type
    if pa.types.is_run_end_encoded(kind):
        return _read(_decoded(column))
    if pa.types.is_dictionary(kind):
        return _read_dictionary(column)
    if pa.types.is_time(kind):
        ticks = column.cast(pa.int32() if pa.types.is_time32(kind) else pa.int64())
        column = ticks.cast(pa.int64()).cast(pa.duration(kind.unit))
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        if not column.null_count:
            return column.to_numpy()[:, None]
        values = column.fill_null(False if pa.types.is_boolean(kind) else 0)
        return with_missing(values.to_numpy(), column.is_null().to_numpy())
    is_time = pa.types.is_temporal(kind) and not pa.types.is_interval(kind)
    if is_time or pa.types.is_floating(kind):
        return column.to_numpy()[:, None]
    return _encode(column)


def _encode(column: Any) -> Factorized:
    """Return the distinct values of a column, and each row's position among them."""
    if pa.types.is_null(column.type) or not len(column):
        return Factorized(np.full(len(column), -1, np.int8), [])
    try:
        chunks = column.dictionary_encode().chunks
    except pa.ArrowNotImplementedError:
        return Factorized.of(column.to_pylist())
    # The chunks of one encoding share their codes.
    codes = pa.chunked_array([each.indices for each in chunks]).fill_null(-1)
    return Factorized(codes.to_numpy(), _labels(chunks[-1].dictionary))


def _labels(distinct: Any) -> list[Any]:
    if not (pa.types.is_timestamp(distinct.type) or pa.types.is_date(distinct.type)):
        return list(distinct.to_pylist())
    try:
        return list(map(as_label, distinct.to_pylist()))
    except OverflowError:  # Python's years end at 9999, and databases have 'infinity'
        return list(map(plain, distinct.to_numpy(zero_copy_only=False)))


def _dictionaries(column: Any) -> Any:
    listed = [each.dictionary for each in column.chunks]
    return pa.chunked_array(listed, column.type.value_type)


def _read_dictionary(column: Any) -> Factorized:
    """Unite the chunks' dictionaries, which may differ, repeat values or hold nulls."""
    united = _encode(_dictionaries(column))
    codes = np.empty(len(column), np.min_scalar_type(-len(united.values) - 1))
    row = entry = 0
    for chunk in column.chunks:
        size = len(chunk.dictionary)
        positions = np.append(united.codes[entry : entry + size], -1).astype(
            codes.dtype
        )
        own = chunk.indices
        own = own.cast(pa.int64()).fill_null(-1) if own.null_count else own
        codes[row : row + len(chunk)] = positions[own.to_numpy()]
        row = row + len(chunk)
        entry = entry + size
    return Factorized(codes, united.values, True, column.type.ordered)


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
    if nested := _describe_nested(kind):
        return {"name": "object", "nested": nested}
    return next((dict(d) for each, d in _PLAIN if each == kind), {"name": "object"})


def _describe_nested(kind: Any) -> Dtype | None:
    if pa.types.is_struct(kind):
        fields = {each.name: describe_arrow(each.type) for each in kind}
        return {"name": "struct", "fields": fields}
    if pa.types.is_map(kind):
        keys = describe_arrow(kind.key_type)
        return {"name": "map", "keys": keys, "values": describe_arrow(kind.item_type)}
    if not hasattr(kind, "value_field"):
        return None
    described = {"name": "list", "values": describe_arrow(kind.value_type)}
    if pa.types.is_fixed_size_list(kind):
        return described | {"size": kind.list_size}
    return described | ({"is_large": True} if pa.types.is_large_list(kind) else {})


def make_frame(arrays: list[Any], names: list[str], is_batch: bool = False) -> Any:
    """Return a table or a record batch of the results of `make_array`."""
    return (pa.RecordBatch if is_batch else pa.Table).from_arrays(arrays, names)


def take_categories(categorical: Any, codes: Any) -> Any:
    """Return the categories at these codes, and a missing value for -1."""
    return categorical.take(pa.array(codes, mask=codes < 0))


def make_array(column: TypedColumn) -> Any:
    """Return a column as an array, with nulls for its missing values."""
    if column.categories is not None:
        return _dictionary(column, column.categories)
    if "nested" in column.dtype:
        with suppress(pa.ArrowException, TypeError, OverflowError):
            # The pairs of a map must be tuples, and lists may be.
            cells = [as_cell(each, tuple) for each in column.filled(None)]
            return pa.array(cells, _nested_type(column.dtype))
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


def _nested_type(dtype: Dtype) -> Any:
    """Return the type of a container or of its items. Raise a TypeError if unknown."""
    dtype = dtype.get("nested", dtype)
    match dtype["name"]:
        case "struct":
            fields = dtype["fields"].items()
            return pa.struct({name: _nested_type(each) for name, each in fields})
        case "map":
            return pa.map_(_nested_type(dtype["keys"]), _nested_type(dtype["values"]))
        case "list" if dtype.get("is_large"):
            return pa.large_list(_nested_type(dtype["values"]))
        case "list":
            return pa.list_(_nested_type(dtype["values"]), dtype.get("size", -1))
        case "dictionary":
            return pa.dictionary(dtype["codes"], _nested_type(dtype["values"]))
        case "duration":
            return pa.duration(dtype["unit"])
    return _type_of(dtype) or pa.from_numpy_dtype(np.dtype(dtype["name"]))


def _dictionary(column: TypedColumn, categories: TypedColumn) -> Any:
    width = column.dtype.get("codes", "int32")
    width = width if len(categories.present) <= np.iinfo(width).max + 1 else "int32"
    codes = pa.array(column.filled(0).astype(width), mask=column.missing)
    ordered = column.dtype.get("ordered", False)
    return pa.DictionaryArray.from_arrays(
        codes, make_array(categories), ordered=ordered
    )


def _objects(values: list[Any]) -> Any:
    """Return values of one type as Arrow infers it, and those of several as a union."""
    types = Factorized.of(list(map(type, values)))
    if len(set(types.values) - {type(None)}) <= 1:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(values)
        return pa.array([None if each is None else str(each) for each in values])
    offsets = np.empty(len(values), np.int32)
    children = []
    for code in range(len(types.values)):
        rows = np.flatnonzero(types.codes == code)
        offsets[rows] = np.arange(len(rows))
        children.append(_objects([values[row] for row in rows]))
    codes = pa.array(types.codes.astype(np.int8))
    return pa.UnionArray.from_dense(codes, pa.array(offsets), children)
