"""Dataframes as blocks of whole columns."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._checks import Indices
from .blocks import Block, Dictionary, exceeds_floats
from .containers import SORTABLE, Container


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
            if values.dtype.kind in SORTABLE:
                return values[:, None]
        is_declared = series.dtype in (nw.Categorical, nw.Enum)
        return Dictionary.of(series.to_list(), is_declared)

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
    """Read without narwhals, which cannot reach the codes of categories and strings."""

    def _runs(self) -> list[int]:
        names = (dtype.name for dtype in self.data.dtypes)
        return [len(list(run)) for _, run in groupby(names)]

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield NumPy's own dtypes as one array, and other columns alone."""
        frame = self.data.iloc[:, span]
        dtype = frame.dtypes.iloc[0]
        if isinstance(dtype, np.dtype) and dtype.kind in SORTABLE:
            yield frame.to_numpy()
        else:
            yield from (self._column(series) for _, series in frame.items())

    @staticmethod
    def _column(series: Any) -> Block:
        dtype = series.dtype
        if dtype.name == "category":
            categories = dtype.categories.tolist()
            return Dictionary(series.cat.codes.to_numpy(), categories, True)
        if dtype.kind in "iuf":
            values = series.to_numpy(dtype=float, na_value=np.nan)
            if dtype.kind == "f" or not exceeds_floats(values):
                return values[:, None]
        if dtype.name.startswith("datetime64"):
            return series.dt.tz_convert(None).to_numpy()[:, None]
        if getattr(dtype, "storage", None) == "pyarrow" and dtype.type is str:
            codes, distinct = series.array.factorize()
            return Dictionary(codes, distinct.tolist())
        values = np.asarray(series, dtype=object).tolist()
        return Dictionary.of(values, dtype.name.startswith("dictionary"))

    def select(self, columns: Indices) -> Any:
        """Return a copy with the same index."""
        return self.data.take(columns, axis=1)

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return a frame with the same index."""
        placed = self.data.set_axis(columns, axis=1)
        wide = placed.reindex(columns=range(len(names)), fill_value=0)
        return wide.set_axis(list(names), axis=1)
