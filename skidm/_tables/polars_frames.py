"""Read polars frames, without pyarrow and with no Python object for each string."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from .._checks import Indices
from .blocks import Block, Dictionary, with_missing
from .containers import TALL_ROWS, run_lengths
from .dtypes import Dtype
from .frames import Frame
from .polars_dtypes import NUMBERS, describe_polars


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
        return pl.DataFrame(dict(zip(names, self.data.get_columns(), strict=True)))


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
        return Dictionary(_codes(series), dtype.categories.to_list(), True, True)
    if dtype == pl.Categorical:
        # Its codes may point into a list that other columns and frames share.
        distinct = series.unique(maintain_order=True).drop_nulls()
        used = _codes(distinct)
        positions = np.full(used.max(initial=0) + 2, -1, np.int32)
        positions[used] = np.arange(len(used))
        return Dictionary(positions[_codes(series)], distinct.to_list(), True)
    if dtype == pl.String:
        distinct = series.unique(maintain_order=True).drop_nulls()
        return Dictionary(_codes(series.cast(pl.Enum(distinct))), distinct.to_list())
    return Dictionary.of(series.to_list())


def _codes(series: Any) -> Any:
    return series.to_physical().cast(pl.Int32).fill_null(-1).to_numpy()
