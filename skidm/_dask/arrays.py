"""Make arrays with a row for each row of a Dask frame or array, lazily."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .collections import map_lazily, skidm_row_wise


def zeros_for(X: Any) -> Any:
    """Return one column of zeros, partitioned as X, that costs no second read of it."""
    return map_lazily(X, _zeros, 1)


def _zeros(partition: Any) -> Any:
    zeros = np.zeros((partition.shape[0], 1), np.uint8)
    is_frame = hasattr(partition, "index")
    return type(partition)(zeros, partition.index) if is_frame else zeros


def map_to_sparse(X: Any, function: Callable[[Any], Any], width: int) -> Any:
    """Return an array of the sparse blocks that a function makes of the partitions."""
    array = map_lazily(X, partial(_as_matrix, function), width)
    # Dask declares any array that is made from a frame to be dense.
    step = partial(skidm_row_wise, sparse.csr_matrix)
    return array.map_blocks(step, meta=sparse.csr_matrix((0, 0), dtype=array.dtype))


def _as_matrix(function: Callable[[Any], Any], partition: Any) -> Any:
    """Older releases of Dask know sparse matrices, but not sparse arrays."""
    return sparse.csr_matrix(function(partition))
