"""Make arrays with a row for each row of a Dask frame or array, lazily."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._validation import import_extra
from .collections import empty_like, is_dask_frame, map_lazily, match_columns


def zeros_for(X: Any) -> Any:
    """Return one column of zeros, partitioned as X, that costs no second read of it."""
    return map_lazily(X, _zeros, 1)


def _zeros(partition: Any) -> Any:
    zeros = np.zeros((partition.shape[0], 1), np.uint8)
    is_frame = hasattr(partition, "index")
    return type(partition)(zeros, partition.index) if is_frame else zeros


def map_to_array(X: Any, function: Callable[[Any], Any], width: int) -> Any:
    """Apply a function that makes a dense or sparse array of each partition, lazily.

    The function keeps the rows, and works on a table without any.
    """
    function = partial(_as_block, function)
    if not is_dask_frame(X):
        return map_lazily(X, function, width)
    delayed = import_extra("dask", "dask", "A Dask frame").delayed
    array = import_extra("dask.array", "dask", "A Dask frame")
    empty = empty_like(X)
    meta = function(empty)
    # As a node of its own, this travels once to each worker.
    shared = delayed((function, empty.columns), traverse=False)
    blocks = [delayed(_apply)(shared, partition) for partition in X.to_delayed()]
    return array.concatenate(
        [array.from_delayed(each, (np.nan, width), meta=meta) for each in blocks]
    )


def _as_block(function: Callable[[Any], Any], partition: Any) -> Any:
    """Older releases of Dask can join sparse matrices, but not sparse arrays."""
    block = function(partition)
    return sparse.csr_matrix(block) if sparse.issparse(block) else block


def _apply(shared: tuple[Callable[[Any], Any], Any], partition: Any) -> Any:
    function, labels = shared
    return function(match_columns(partition, labels))
