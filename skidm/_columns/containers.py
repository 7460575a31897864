"""One view of arrays, sparse matrices and dataframes: blocks of whole columns."""

import importlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._checks import Indices
from .keys import exceeds_floats
from .objects import Factorized, read_codes, read_objects

# A 2-D array of numbers or times, a canonical CSC array, or one factorized column.
Block = NDArray[Any] | sparse.csc_array | Factorized

_SORTABLE = "biufmM"
# The most that a block may copy, unless it is a single column.
_BLOCK_CELLS = 2**22
# Narrower blocks of a row-major array would read its memory many times over.
_ARRAY_COLUMNS = 1024


class Container(ABC):
    """A user's table. Nothing here writes to it."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self.n_rows, self.n_columns = data.shape

    def spans(self, at_least: int) -> list[slice]:
        """Split the columns into runs that can each be read on their own."""
        most = min(self._widest_block(), -(-self.n_columns // at_least))
        spans, start = [], 0
        for length in self._runs():
            cuts = np.linspace(start, start + length, -(-length // most) + 1).astype(
                int
            )
            spans += map(slice, cuts[:-1].tolist(), cuts[1:].tolist())
            start += length
        return spans

    def _runs(self) -> list[int]:
        return [self.n_columns]

    def _widest_block(self) -> int:
        return max(_BLOCK_CELLS // max(self.n_rows, 1), 1)

    @abstractmethod
    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield the columns of one of the spans, from left to right."""

    @abstractmethod
    def select(self, columns: Indices) -> Any:
        """Return some columns as they are, in the same kind of container."""

    @abstractmethod
    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Put the columns at these positions among `names`, and zeros elsewhere."""


class DenseArray(Container):
    """A NumPy array of any dtype and layout."""

    def _widest_block(self) -> int:
        return max(super()._widest_block(), _ARRAY_COLUMNS)

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield a view of the numbers, or else one factorized column after another."""
        block = self.data[:, span]
        if block.dtype.kind in _SORTABLE and not np.ma.is_masked(block):
            yield np.asarray(block)
        else:
            yield from (read_objects(column.tolist()) for column in block.T)

    def select(self, columns: Indices) -> Any:
        """Return a copy of the columns."""
        return self.data[:, columns]

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return an array of the same dtype."""
        wide = np.zeros_like(self.data, shape=(self.n_rows, len(names)))
        wide[:, columns] = self.data
        return wide


class SparseMatrix(Container):
    """A SciPy sparse matrix or array, which is never made dense."""

    def spans(self, at_least: int) -> list[slice]:
        """Convert to columns once, and split them."""
        self._by_column = sparse.csc_array(self.data)
        return super().spans(at_least)

    def _widest_block(self) -> int:
        stored_per_column = self._by_column.nnz // self.n_columns + 16
        return max(_BLOCK_CELLS // 16 // stored_per_column, 1)

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield a copy of the stored entries, with duplicates added up."""
        block = self._by_column[:, span].copy()
        block.sum_duplicates()
        yield block

    def select(self, columns: Indices) -> Any:
        """Return CSR, as scikit-learn's selectors do."""
        return self.data.tocsr()[:, columns]

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return CSC, as scikit-learn's selectors do."""
        narrow = self.data.tocsc(copy=True)
        sizes = np.zeros(len(names) + 1, narrow.indptr.dtype)
        sizes[columns + 1] = np.diff(narrow.indptr)
        return type(narrow)(
            (narrow.data, narrow.indices, np.cumsum(sizes)), (self.n_rows, len(names))
        )


class Frame(Container):
    """A polars frame, an Arrow table, or any other that narwhals knows."""

    def _runs(self) -> list[int]:
        dtypes = nw.from_native(self.data).schema.dtypes()
        return [len(list(run)) for _, run in groupby(dtypes)]

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield numbers as one array if that loses nothing, and other columns alone."""
        frame = nw.from_native(self.data, eager_only=True)[:, span]
        dtype = frame.schema.dtypes()[0]
        if dtype.is_float() or (
            dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)
        ):
            block = frame.to_numpy()
            if dtype.is_float() or block.dtype.kind != "f" or not exceeds_floats(block):
                yield block
                return
        yield from map(self._column, frame.iter_columns())

    @staticmethod
    def _column(series: Any) -> Block:
        if series.dtype == nw.Datetime and series.dtype.time_zone:
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        if series.dtype in (nw.Datetime, nw.Date, nw.Duration, nw.Boolean):
            values = series.to_numpy()
            if values.dtype.kind in _SORTABLE:
                return values[:, None]
        as_labels = series.dtype in (nw.Categorical, nw.Enum)
        return read_objects(series.to_list(), as_labels=as_labels)

    def select(self, columns: Indices) -> Any:
        """Return a frame of the same library."""
        return nw.from_native(self.data)[:, columns.tolist()].to_native()

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return a frame of the same library."""
        frame = nw.from_native(self.data, eager_only=True)
        zeros = nw.new_series(
            "", np.zeros(self.n_rows, np.int64), backend=frame.implementation
        )
        placed = dict(zip(columns.tolist(), frame.iter_columns(), strict=True))
        wide = [
            placed.get(j, zeros).alias(name).to_frame() for j, name in enumerate(names)
        ]
        return nw.concat(wide, how="horizontal").to_native()


class PandasFrame(Container):
    """Read without narwhals, which has no factorize and refuses repeated names."""

    def _runs(self) -> list[int]:
        names = (dtype.name for dtype in self.data.dtypes)
        return [len(list(run)) for _, run in groupby(names)]

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield NumPy's own dtypes as one array, and other columns alone."""
        frame = self.data.iloc[:, span]
        dtype = frame.dtypes.iloc[0]
        if isinstance(dtype, np.dtype) and dtype.kind in _SORTABLE:
            yield frame.to_numpy()
        else:
            yield from (self._column(series) for _, series in frame.items())

    @staticmethod
    def _column(series: Any) -> Block:
        dtype = series.dtype
        if dtype.name == "category":
            categories = dtype.categories.tolist()
            return read_codes(series.cat.codes.to_numpy(), categories, as_labels=True)
        if dtype.kind in "iuf":
            values = series.to_numpy(dtype=float, na_value=np.nan)
            if dtype.kind == "f" or not exceeds_floats(values):
                return values[:, None]
        if dtype.name.startswith("datetime64"):
            return series.dt.tz_convert(None).to_numpy()[:, None]
        if getattr(dtype, "storage", None) == "pyarrow" and dtype.type is str:
            codes, distinct = series.array.factorize()
            return read_codes(codes, distinct.tolist(), as_labels=True)
        values = np.asarray(series, dtype=object).tolist()
        return read_objects(values, as_labels=dtype.name.startswith("dictionary"))

    def select(self, columns: Indices) -> Any:
        """Return a copy with the same index."""
        return self.data.take(columns, axis=1)

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return a frame with the same index."""
        placed = self.data.set_axis(columns, axis=1)
        wide = placed.reindex(columns=range(len(names)), fill_value=0)
        return wide.set_axis(list(names), axis=1)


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
        f"{name} must be a single dense column, with one value a row; got shape {shape}. "
        "Pass one column, or fit once for each."
    )


def rename_columns(data: Any, names: Sequence[str]) -> Any:
    """Give a frame with named columns these names. Return any other table as it is."""
    old = list(getattr(data, "column_names", getattr(data, "columns", [None])))
    if not all(isinstance(name, str) for name in old):
        return data
    return nw.from_native(data).rename(dict(zip(old, names, strict=True))).to_native()


def library_of(X: Any) -> str | None:
    """Return the name of a dataframe's library, or None for any other table."""
    if nw.dependencies.is_pandas_dataframe(X):
        return "pandas"
    return (
        nw.from_native(X).implementation.value
        if nw.dependencies.is_into_dataframe(X)
        else None
    )


def build_table(
    columns: list[NDArray[Any]], names: Sequence[Any], library: str | None
) -> Any:
    """Return columns as a frame of this library, or else as an array."""
    if library == "pandas":
        frame = importlib.import_module(library).DataFrame(dict(enumerate(columns)))
        return frame.set_axis(list(names), axis=1)
    if library is not None:
        listed = [each.tolist() if each.dtype == object else each for each in columns]
        return nw.from_dict(
            dict(zip(names, listed, strict=True)), backend=library
        ).to_native()  # type: ignore[arg-type]
    kinds = {each.dtype.kind for each in columns}
    is_uniform = len(kinds) == 1 or kinds <= set("bif")
    return np.stack(
        [each if is_uniform else each.astype(object) for each in columns], axis=1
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
    if all(
        issubclass(each, int | float | np.number | np.bool_)
        for each in set(map(type, objects.flat))
    ):
        numbers = np.asarray(data)
        if numbers.dtype.kind != "f" or not exceeds_floats(
            numbers[np.isfinite(numbers)]
        ):
            return numbers
    return objects


def _refuse_complex(dtypes: Any, name: str) -> None:
    if any(dtype.kind == "c" for dtype in dtypes):
        raise ValueError(
            f"Complex data not supported in {name}. Pass its real and imaginary parts."
        )
