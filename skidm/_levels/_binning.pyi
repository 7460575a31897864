from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._validation import Floats, Indices

def mark_binnings(
    weight: Floats,
    shape: NDArray[np.uint8],
    offsets: Indices,
    is_cut: NDArray[np.uint8],
    keeps_values: NDArray[np.uint8],
    wanted: dict[str, Any],
) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]: ...
