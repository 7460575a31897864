"""Look at Dask collections, and work on their columns, without computing them."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._frames.wrap import as_table, is_instance
from .._validation import Indices, import_extra, quote_some


def is_dask(data: Any) -> bool:
    """Tell whether this is a Dask collection, without importing Dask."""
    return "dask" in sys.modules and (
        is_dask_array(data)
        or has_dask_index(data)
        or is_instance(data, "dask.delayed", "Delayed")
        or is_instance(data, "dask.bag", "Bag")
    )


def is_dask_array(data: Any) -> bool:
    """Tell whether this is a Dask array."""
    return is_instance(data, "dask.array", "Array")


def is_dask_frame(data: Any) -> bool:
    """Tell whether this is a Dask DataFrame."""
    return is_instance(data, "dask.dataframe", "DataFrame")


def has_dask_index(data: Any) -> bool:
    """Tell whether this is a Dask DataFrame, Series or Index."""
    return is_instance(data, "dask.dataframe", "DataFrame", "Series")


def empty_like(X: Any) -> Any:
    """Return a table in memory with the columns of a Dask collection and no rows."""
    if is_dask_frame(X):
        return _empty_frame(X)
    if not is_dask_array(X) or X.ndim != 2 or np.isnan(X.shape[1]):
        raise ValueError(
            "X must be a Dask DataFrame, or a 2-D Dask array with a known number of "
            "columns. Use to_frame(), reshape(-1, 1) or compute_chunk_sizes()."
        )
    return np.empty((0, X.shape[1]), X.dtype)


def _empty_frame(X: Any) -> Any:
    """Return Dask's empty frame, less its stand-in for unknown categories."""
    utils = import_extra("dask.dataframe.utils", "dask", "A Dask frame")
    empty = utils.make_meta(X).copy()
    for j, dtype in enumerate(empty.dtypes):
        if dtype.name == "category" and utils.UNKNOWN_CATEGORIES in dtype.categories:
            unknown = empty.iloc[:, j].cat.remove_categories(utils.UNKNOWN_CATEGORIES)
            empty.isetitem(j, unknown)
    return empty


def match_columns(partition: Any, labels: Any, name: str = "X") -> Any:
    """Return a frame's partition with the columns that its collection declares."""
    own = partition.columns
    if own.equals(labels):
        return partition
    missing = labels.difference(own, sort=False)
    extra = own.difference(labels, sort=False)
    if not len(missing) and not len(extra) and own.is_unique and labels.is_unique:
        return partition.take(own.get_indexer(labels), axis=1)
    faults = [
        f"{verb} {quote_some(found.tolist())}"
        for verb, found in (("lacks", missing), ("has the extra", extra))
        if len(found)
    ]
    raise ValueError(
        f"The partitions of {name} differ in their columns: one "
        f"{' and '.join(faults) or 'repeats or reorders a label that is not unique'}. "
        "Read only the columns that all of them have, or add those that are missing."
    )


def map_lazily(X: Any, function: Callable[[Any], Any], width: int | None = None) -> Any:
    """Apply a function from table to table to each partition of a frame or array.

    The function keeps the rows, returns `width` columns (by default as many as X has),
    and works on a table without rows.
    """
    empty = empty_like(X)
    meta = function(empty)
    if is_dask_frame(X):
        matched = partial(_apply_matched, function, empty.columns)
        return X.map_partitions(
            partial(skidm_row_wise, matched), meta=meta, enforce_metadata=False
        )
    chunks = X.chunks[0], (X.shape[1] if width is None else width,)
    step = partial(skidm_row_wise, function)
    return X.rechunk({1: -1}).map_blocks(step, chunks=chunks, meta=meta)


def skidm_row_wise(function: Callable[[Any], Any], partition: Any) -> Any:
    """Apply a function that moves no row. Dask names the step so, which shows that."""
    return function(partition)


def _apply_matched(function: Callable[[Any], Any], labels: Any, partition: Any) -> Any:
    return function(match_columns(partition, labels))


def select_lazily(X: Any, columns: Indices) -> Any:
    """Return some columns of a Dask frame or array."""
    if not is_dask_frame(X):
        return X[:, columns]
    if X.columns.is_unique and X.columns.nlevels == 1:
        return X[X.columns[columns].tolist()]  # by name, so that Dask reads no others
    return map_lazily(X, partial(_select, columns=columns))


def widen_lazily(X: Any, columns: Indices, names: Sequence[str]) -> Any:
    """Put the columns at these positions among `names`, and zeros elsewhere."""
    return map_lazily(X, partial(_widen, columns=columns, names=names), len(names))


def _select(partition: Any, columns: Indices) -> Any:
    return as_table(partition).select(columns)


def _widen(partition: Any, columns: Indices, names: Sequence[str]) -> Any:
    return as_table(partition).widen(columns, names)
