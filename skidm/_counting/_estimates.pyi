import numpy as np
from numpy.typing import NDArray

from .._validation import Floats, Indices

def estimate_binnings(
    table: Floats,
    classes: Floats,
    offsets: Indices,
    marks: NDArray[np.uint16],
    binnings: NDArray[np.uint16],
    n_binnings: int,
) -> Floats: ...
