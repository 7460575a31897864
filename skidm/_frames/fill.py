"""Find the missing cells of a table, and put values in their place in a copy."""

from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .._validation import Indices, Mask
from .blocks import Block, Factorized, as_objects, find_missing, narrowed
from .cast import TypedColumn, cast, python_objects
from .dtypes import ANY, Dtype
from .table import SparseMatrix, Table

# By column, some rows in rising order, and a value for each.
Fills = Mapping[int, tuple[Indices, NDArray[Any]]]

# Columns of these dtypes are built anew, since their libraries cannot join any two.
_CODED = ("category", "dictionary")


def missing_cells(table: Table) -> Mask:
    """Tell which cells of a table are missing."""
    blocks = (block for span in table.spans(1) for block in table.blocks(span))
    return np.concatenate([_missing_in(block).T for block in blocks]).T


def fill_cells(table: Table, fills: Fills) -> Any:
    """Return a copy of a table with other values in some cells.

    A dtype that cannot hold a column's values gives way to the nearest that can.
    """
    if isinstance(table, SparseMatrix):
        return _fill_sparse(table.data, fills)
    if table.library is None:
        return _fill_array(table.data, fills, table.dtypes()[0])
    if table.library == "polars":
        return _fill_polars(table, fills)
    if table.library == "pyarrow":
        return _fill_arrow(table, fills)
    if table.library == "pandas":
        return _fill_pandas(table, fills)
    from .pandas import PandasFrame

    frame = nw.from_native(table.data, eager_only=True)
    filled = _fill_pandas(PandasFrame(frame.to_pandas()), fills)
    return frame.implementation.to_native_namespace().DataFrame(filled)


def _missing_in(block: Block) -> Mask:
    if isinstance(block, Factorized):
        return find_missing([*block.values, None])[block.codes][:, None]
    values = block if isinstance(block, np.ndarray) else block.toarray()
    return values != values


def _typed(values: NDArray[Any], dtype: Dtype) -> TypedColumn:
    """Cast values, which are rounded if they are fractions for a column of integers."""
    if "int" in dtype["name"] and narrowed(values).dtype.kind == "f":
        values = np.rint(narrowed(values))
    return cast(values, dtype)


def _fill_sparse(matrix: Any, fills: Fills) -> Any:
    filled = matrix.tocsc(copy=True)
    filled.sum_duplicates()
    for j, (rows, values) in fills.items():
        own = slice(filled.indptr[j], filled.indptr[j + 1])
        filled.data[own][filled.indices[own].searchsorted(rows)] = values
    return filled.asformat(matrix.format)


def _fill_array(array: NDArray[Any], fills: Fills, dtype: Dtype) -> NDArray[Any]:
    typed = {j: _typed(values, dtype) for j, (_, values) in fills.items()}
    # Text of a fixed width might be cut short.
    is_held = all(
        each.dtype == dtype and array.dtype.kind in "biufmM" for each in typed.values()
    )
    filled = array.astype(array.dtype if is_held else object)
    for j, (rows, _) in fills.items():
        filled[rows, j] = typed[j].present if is_held else python_objects(typed[j])
    return filled


def _new_cells(
    table: Table, j: int, fill: tuple[Indices, NDArray[Any]], dtype: Dtype
) -> tuple[TypedColumn, Indices | None]:
    """Return the new values, and each row's position in the column followed by them.

    Where they cannot be joined to it, return the whole column and no positions.
    """
    rows, values = fill
    typed = _typed(values, dtype)
    rebuilt = _CODED if table.library == "pandas" else (*_CODED, "object")
    if typed.dtype == dtype and dtype["name"] not in rebuilt:
        positions = np.arange(table.n_rows)
        positions[rows] = table.n_rows + np.arange(len(rows))
        return typed, positions
    cells = as_objects(table.objects(j))
    cells[rows] = python_objects(typed)
    return cast(cells, ANY if dtype["name"] == "null" else dtype), None


def _fill_pandas(table: Table, fills: Fills) -> Any:
    import pandas as pd

    from .pandas import make_array

    filled = table.data.copy()
    dtypes = table.dtypes()
    for j, fill in fills.items():
        typed, positions = _new_cells(table, j, fill, dtypes[j])
        array = make_array(typed)
        column = pd.Series(array, dtype=array.dtype)
        if positions is not None:
            old = table.data.iloc[:, j]
            both = [old, column.astype(old.dtype)]
            column = pd.concat(both, ignore_index=True).take(positions)
        filled.isetitem(j, column.set_axis(filled.index))
    return filled


def _fill_polars(table: Table, fills: Fills) -> Any:
    import polars as pl

    from .polars import make_array, make_frame

    columns = table.data.get_columns()
    dtypes = table.dtypes()
    for j, fill in fills.items():
        typed, positions = _new_cells(table, j, fill, dtypes[j])
        old = columns[j].alias("")  # since some names are taken for patterns
        columns[j] = make_array(typed)
        if positions is not None:
            columns[j] = pl.concat([old, columns[j].cast(old.dtype)]).gather(positions)
    return make_frame(columns, table.labels or [])


def _fill_arrow(table: Table, fills: Fills) -> Any:
    import pyarrow as pa

    from .arrow import make_array

    filled = table.data
    dtypes = table.dtypes()
    for j, fill in fills.items():
        typed, positions = _new_cells(table, j, fill, dtypes[j])
        column = make_array(typed)
        old = filled.column(j)
        if positions is not None:
            # Views and runs come back as plain values, since they have no `take`.
            chunks = old.chunks
            if old.type != column.type:
                chunks = [pa.array(old.to_pylist(), column.type)]
            column = pa.chunked_array([*chunks, column]).take(positions)
        filled = filled.set_column(j, filled.field(j).with_type(column.type), column)
    is_batch = getattr(table, "is_batch", False)
    return filled.combine_chunks().to_batches()[0] if is_batch else filled
