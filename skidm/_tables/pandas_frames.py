"""Read pandas frames, without narwhals, which cannot reach their codes and views."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._checks import Indices
from .blocks import Block, Dictionary, with_missing
from .containers import (
    ARRAY_COLUMNS,
    BLOCK_CELLS,
    SORTABLE,
    TALL_ROWS,
    DenseArray,
    run_lengths,
)
from .dtypes import Dtype
from .frames import Frame
from .pandas_dtypes import MASKED_ARRAYS, describe_pandas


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
                from .arrow_frames import describe_backed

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
        row, column = self.data.iloc[:1].iloc[:, span], self.data.iloc[:, span.start]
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
        return wide.set_axis(list(names), axis=1)

    def rename(self, names: Sequence[str]) -> Any:
        """Return the frame with these names for its columns."""
        return self.data.set_axis(list(names), axis=1)


def _read(series: Any) -> Block:
    dtype, array = series.dtype, series.array
    if isinstance(dtype, pd.CategoricalDtype):
        return Dictionary(array.codes, dtype.categories.tolist(), True, dtype.ordered)
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        from .arrow_frames import read_backed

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
    return Dictionary.of(np.asarray(series, dtype=object).tolist())
