"""Select columns of Dask collections without computing them."""

from collections.abc import Sequence
from typing import Any

from .._checks import Indices
from .._columns.wrapping import as_table
from .._counts.partitions import empty_like


def select_lazily(X: Any, columns: Indices) -> Any:
    """Return some columns of a Dask frame or array."""
    return X[list(X.columns[columns])] if hasattr(X, "columns") else X[:, columns]


def widen_lazily(X: Any, columns: Indices, names: Sequence[str]) -> Any:
    """Put the columns at these positions among `names`, and zeros elsewhere."""
    meta = _widen(empty_like(X), columns, names)
    if hasattr(X, "columns"):
        return X.map_partitions(_widen, columns, names, meta=meta)
    chunks = X.chunks[0], (len(names),)
    return X.rechunk({1: -1}).map_blocks(
        _widen, columns, names, chunks=chunks, meta=meta
    )


def _widen(partition: Any, columns: Indices, names: Sequence[str]) -> Any:
    return as_table(partition).widen(columns, names)
