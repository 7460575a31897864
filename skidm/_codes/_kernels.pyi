from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices

def count(
    codes: NDArray[Any],
    offsets: Indices,
    limit: int,
    partner: NDArray[np.uint32],
    weights: Floats | None,
    out: NDArray[Any],
) -> bool: ...
def recode(codes: NDArray[Any], lookup: NDArray[Any], out: NDArray[Any]) -> None: ...
