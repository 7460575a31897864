from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._validation import Floats, Indices

def sum_dense(
    codes: NDArray[Any], offsets: Indices, values: Floats, out: Floats
) -> None: ...
def sum_sparse(
    codes: NDArray[np.uint32],
    rows: NDArray[Any],
    starts: Indices,
    zeros: NDArray[np.uint32],
    offsets: Indices,
    values: Floats,
    totals: Floats,
    out: Floats,
) -> None: ...
def sum_products(groups: Indices, left: Floats, right: Floats, out: Floats) -> None: ...
