"""Read Arrow tables and record batches, and the Arrow columns of pandas frames."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._checks import Indices
from .arrow_dtypes import describe_arrow
from .blocks import Block, Dictionary, with_missing
from .containers import TALL_ROWS, run_lengths
from .dtypes import Dtype
from .frames import Frame
from .scalars import as_objects, is_missing, plain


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


def _read(column: Any) -> Block:
    kind = column.type
    if pa.types.is_run_end_encoded(kind):
        return _read(pc.run_end_decode(column))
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


def _encode(column: Any) -> Dictionary:
    """Return the distinct values of a column, and each row's position among them."""
    if pa.types.is_null(column.type) or not len(column):
        return Dictionary(np.full(len(column), -1, np.int8), [])
    try:
        chunks = column.dictionary_encode().chunks
    except pa.ArrowNotImplementedError:
        return Dictionary.of(column.to_pylist())
    # The chunks of one encoding share their codes.
    codes = pa.chunked_array([each.indices for each in chunks]).fill_null(-1)
    return Dictionary(codes.to_numpy(), chunks[-1].dictionary.to_pylist())


def _dictionaries(column: Any) -> Any:
    listed = [each.dictionary for each in column.chunks]
    return pa.chunked_array(listed, column.type.value_type)


def _read_dictionary(column: Any) -> Dictionary:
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
        row, entry = row + len(chunk), entry + size
    return Dictionary(codes, united.values, True, column.type.ordered)
