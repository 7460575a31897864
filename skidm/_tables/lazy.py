"""Look at Dask collections, and select their columns, without computing them."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Indices, import_extra
from .wrapping import as_table


def is_dask(data: Any) -> bool:
    """Tell whether this is a Dask collection, without importing Dask."""
    dask = sys.modules.get("dask")
    return dask is not None and dask.is_dask_collection(data)


def empty_like(X: Any) -> Any:
    """Return a table in memory with the columns of a Dask collection and no rows."""
    if hasattr(X, "columns"):
        return import_extra("dask.dataframe.utils", "dask", "A Dask frame").make_meta(X)
    if getattr(X, "ndim", None) != 2 or np.isnan(X.shape[1]):
        raise ValueError(
            "X must be a Dask DataFrame, or a 2-D Dask array with a known number of "
            "columns. Use to_frame(), reshape(-1, 1) or compute_chunk_sizes()."
        )
    return np.empty((0, X.shape[1]), X.dtype)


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
