"""Tell what kind of table or column a user has passed."""

import sys
from operator import attrgetter
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .blocks import exceeds_floats
from .frame import Frame
from .table import DenseArray, SparseMatrix, Table


def as_table(X: Any) -> Table:
    """Wrap X, which must have two axes."""
    table = _wrap(X, "X")
    if isinstance(table, Table):
        return table
    raise ValueError(
        f"X must be a 2-D table of rows and columns; got {table.ndim}-D input of shape "
        f"{table.shape}. Reshape your data with X.reshape(-1, 1) or X.to_frame() if it "
        "is a single column, and give all rows the same length."
    )


def as_targets(y: Any, name: str = "y") -> Table:
    """Wrap a 1-D sequence, or a table with a column for each target."""
    targets = _wrap_columns(y, name)
    if isinstance(targets, Table) and targets.n_columns:
        return targets
    raise ValueError(
        f"{name} must be one column or a table of several, with a row for each row of "
        f"X; got shape {_shape(targets)}."
    )


def as_frame(data: Any) -> Frame | None:
    """Wrap a dataframe in memory, which is known by its type. Return None otherwise."""
    if is_instance(data, "narwhals", "DataFrame"):
        data = data.to_native()
    if nw.dependencies.is_pandas_dataframe(data):
        from .pandas import PandasFrame

        return PandasFrame(data)
    if nw.dependencies.is_polars_dataframe(data):
        from .polars import PolarsFrame

        return PolarsFrame(data)
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        from .arrow import ArrowTable

        return ArrowTable(data)
    if nw.dependencies.is_pandas_like_dataframe(data):
        from .pandas import PandasLikeFrame

        return PandasLikeFrame(data)
    return None


def is_instance(data: Any, module: str, *classes: str) -> bool:
    """Tell whether data is of a library's type, without importing the library."""
    library = sys.modules.get(module)
    return library is not None and any(
        isinstance(data, getattr(library, name, ())) for name in classes
    )


def _shape(wrapped: Any) -> tuple[int, ...]:
    return tuple((wrapped.data if isinstance(wrapped, Table) else wrapped).shape)


def _wrap_columns(values: Any, name: str) -> Any:
    wrapped = _wrap(values if isinstance(values, np.ndarray) else _framed(values), name)
    if isinstance(wrapped, Table) or wrapped.ndim != 1:
        return wrapped
    return DenseArray(
        (wrapped.toarray() if sparse.issparse(wrapped) else wrapped)[:, None]
    )


def _framed(values: Any) -> Any:
    """Return a library's column as a frame, and anything else as it is."""
    if is_instance(values, "narwhals", "Series"):
        values = values.to_native()
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return sys.modules["pyarrow"].table([values], ["y"])
    if is_instance(values, "pandas", "Index") or is_instance(
        values, "pandas.api.extensions", "ExtensionArray"
    ):
        values = sys.modules["pandas"].Series(values)
    is_series = nw.dependencies.is_pandas_like_series(values)
    return (
        values.to_frame()
        if is_series or is_instance(values, "polars", "Series")
        else values
    )


def _wrap(data: Any, name: str) -> Any:
    """Return a container, or the data as an array if it does not have two axes."""
    if not isinstance(data, np.ndarray):  # asked first, as the others take longer
        if (frame := as_frame(data)) is not None:
            _refuse_complex(getattr(frame, "native_dtypes", ()), name)
            return frame
        _refuse_lazy(data, name)
    array = data if sparse.issparse(data) else _as_array(data)
    _refuse_complex([array.dtype], name)
    if array.ndim != 2:
        return array
    return SparseMatrix(array) if sparse.issparse(array) else DenseArray(array)


def _refuse_lazy(data: Any, name: str) -> None:
    if is_instance(data, "polars", "LazyFrame") or is_instance(
        data, "narwhals", "LazyFrame"
    ):
        raise ValueError(f"{name} is a lazy frame. Pass {name}.collect().")
    if is_instance(data, "pyarrow", "RecordBatchReader"):
        raise ValueError(
            f"{name} is a stream of batches. Pass {name}.read_all(), or each batch to "
            "partial_fit."
        )
    if is_instance(data, "pyarrow.dataset", "Dataset", "Scanner"):
        raise ValueError(
            f"{name} is not in memory. Pass {name}.to_table(), or each of "
            f"{name}.to_batches() to partial_fit."
        )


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
    if "c" in map(attrgetter("kind"), dtypes):
        raise ValueError(
            f"Complex data not supported in {name}. Pass its real and imaginary parts."
        )
