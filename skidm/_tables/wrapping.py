"""Tell what kind of table or column a user has passed."""

import sys
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .blocks import exceeds_floats
from .containers import Container, DenseArray, SparseMatrix
from .frames import Frame, PandasFrame


def as_table(X: Any) -> Container:
    """Wrap X, which must have two axes."""
    table = _wrap(X, "X")
    if isinstance(table, Container):
        return table
    raise ValueError(
        f"X must be a 2-D table of rows and columns; got {table.ndim}-D input of shape "
        f"{table.shape}. Reshape your data with X.reshape(-1, 1) or X.to_frame() if it "
        "is a single column, and give all rows the same length."
    )


def as_column(values: Any, name: str) -> Container:
    """Wrap a 1-D sequence, or a table of one column."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(
        values, pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        values = pandas.Series(values)
    if not isinstance(values, np.ndarray) and nw.dependencies.is_into_series(values):
        values = (
            nw.from_native(values, series_only=True).alias(name).to_frame().to_native()
        )
    column = _wrap(values, name)
    if isinstance(column, np.ndarray) and column.ndim == 1:
        return DenseArray(column[:, None])
    if isinstance(column, DenseArray | Frame | PandasFrame) and column.n_columns == 1:
        return column
    shape = column.data.shape if isinstance(column, Container) else column.shape
    raise ValueError(
        f"{name} must be a single dense column, with one value a row; got shape "
        f"{shape}. Pass one column, or fit once for each."
    )


def _wrap(data: Any, name: str) -> Any:
    """Return a container, or the data as an array if it does not have two axes."""
    is_array = isinstance(data, np.ndarray)  # asked first, as the others take longer
    if not is_array and nw.dependencies.is_pandas_dataframe(data):
        _refuse_complex(data.dtypes, name)
        return PandasFrame(data)
    if not is_array and nw.dependencies.is_into_dataframe(data):
        return Frame(nw.from_native(data).to_native())
    if not is_array and nw.dependencies.is_polars_lazyframe(data):
        raise ValueError(f"{name} is a lazy frame. Pass {name}.collect().")
    array = data if sparse.issparse(data) else _as_array(data)
    _refuse_complex([array.dtype], name)
    if array.ndim != 2:
        return array
    return SparseMatrix(array) if sparse.issparse(array) else DenseArray(array)


def _as_array(data: Any) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray):
        return data
    if not isinstance(data, list | tuple):
        return np.asarray(data)
    # NumPy would turn numbers beside strings into text, and round large integers.
    objects = np.array(data, dtype=object)
    number = int | float | np.number | np.bool_
    if all(issubclass(each, number) for each in set(map(type, objects.flat))):
        numbers = np.asarray(data)
        if numbers.dtype.kind != "f" or not exceeds_floats(numbers):
            return numbers
    return objects


def _refuse_complex(dtypes: Any, name: str) -> None:
    if any(dtype.kind == "c" for dtype in dtypes):
        raise ValueError(
            f"Complex data not supported in {name}. Pass its real and imaginary parts."
        )
