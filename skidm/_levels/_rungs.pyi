import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices

def mark_rungs(
    weight: Floats,
    shape: NDArray[np.uint8],
    offsets: Indices,
    is_cut: NDArray[np.uint8],
    keeps_values: NDArray[np.uint8],
    max_bins: int,
    fixed_bins: int,
    is_strict: bool,
    unit: float,
) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]: ...
