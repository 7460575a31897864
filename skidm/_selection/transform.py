"""Hand the selected columns back in the kind of table that came in."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.feature_selection import SelectorMixin

from .._dask.collections import empty_like, is_dask, select_lazily, widen_lazily
from .._frames.frame import Frame
from .._frames.output import Schema, convert, library_of, pandas_header
from .._frames.table import Table
from .._frames.wrap import as_table
from .._validation import warn

_NO_ROWS = object()


class TableSelectorMixin(SelectorMixin):
    """scikit-learn's own mixin turns a frame into one array, and so changes values."""

    _check_table: Callable[..., Table]
    _output_names: Callable[[], list[str]]
    _header: Schema | None

    def transform(self, X: Any) -> Any:
        """Return the selected columns with their original values.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            A table with the columns seen in `fit`.

        Returns
        -------
        array, sparse matrix, dataframe or Dask collection
            The same kind of table as X. Frames keep their dtypes and index, and Dask
            stays lazy unless `set_output` asks for a frame in memory.

        See Also
        --------
        discretize : The levels that were scored, in place of the values.
        TableEncoder : Turn the values into what a model takes.
        """
        columns = self.get_support(indices=True)
        if X is _NO_ROWS:
            return np.empty((0, len(columns)))
        table = self._check_table(X, reset=False)
        if not len(columns):
            warn("No features were selected. Raise min_features, or loosen the cut.")
        selected = select_lazily(X, columns) if is_dask(X) else table.select(columns)
        if library := self._output_library():
            local = selected.compute() if is_dask(X) else selected
            return convert(as_table(local), library)
        if hasattr(self, "feature_names_in_"):
            return selected
        return _rename_columns(selected, [f"x{j}" for j in columns])

    def _output_library(self) -> str | None:
        """Return the library that `set_output` or the global configuration asks for."""
        # scikit-learn has no public getter, so see what it makes of an empty result.
        return library_of(TableSelectorMixin.transform(self, _NO_ROWS))

    def inverse_transform(self, X: Any) -> Any:
        """Put selected columns back in their places, with zeros in the others.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            A table like those that `transform` returns.

        Returns
        -------
        array, sparse matrix, dataframe or Dask collection
            The same kind of table as X, with the columns seen in `fit`.
        """
        columns = self.get_support(indices=True)
        table = as_table(empty_like(X) if is_dask(X) else X)
        if table.n_columns != len(columns):
            raise ValueError(
                f"X has a different shape than during fitting: {table.n_columns} "
                f"columns, where {len(columns)} were selected. Pass what transform "
                "returns."
            )
        names: Any = self._output_names()
        if self._header and table.library == "pandas":
            names = pandas_header(self._header)
        return (
            widen_lazily(X, columns, names)
            if is_dask(X)
            else table.widen(columns, names)
        )


def _rename_columns(data: Any, names: Sequence[str]) -> Any:
    """Give a frame with named columns these names. Return any other table as it is."""
    table = as_table(empty_like(data) if is_dask(data) else data)
    if not isinstance(table, Frame) or not all(
        isinstance(n, str) for n in table.labels
    ):
        return data
    if is_dask(data):
        return data.rename(columns=dict(zip(table.labels, names, strict=True)))
    return table.rename(names)
