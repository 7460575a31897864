from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._validation import Floats, Indices

def count(
    codes: NDArray[Any],
    offsets: Indices,
    limit: int,
    factor: NDArray[Any],
    weights: Floats | None,
    out: NDArray[Any],
) -> bool: ...
def transposed(counts: NDArray[Any]) -> Floats: ...
def recode(codes: NDArray[Any], lookup: NDArray[Any], out: NDArray[Any]) -> None: ...
def pack_bits(
    codes: NDArray[np.uint8], sizes: Indices, planes: NDArray[np.uint64]
) -> None: ...
def count_set_bits(planes: NDArray[np.uint64]) -> Floats: ...
def count_bits(
    planes: NDArray[np.uint64],
    offsets: Indices,
    columns: Indices,
    factor: NDArray[np.uint64],
    totals: Floats,
    out: Floats,
) -> None: ...
def add_cells(table: Floats, rows: Indices, columns: Indices, out: Floats) -> None: ...
def count_sparse(
    codes: NDArray[np.uint32],
    rows: NDArray[Any],
    starts: Indices,
    zeros: NDArray[np.uint32],
    columns: Indices,
    offsets: Indices,
    factor: NDArray[Any],
    weights: Floats | None,
    totals: Floats,
) -> Floats: ...
