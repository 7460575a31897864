import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices

def estimate_rungs(
    table: Floats,
    classes: Floats,
    offsets: Indices,
    marks: NDArray[np.uint16],
    rungs: NDArray[np.uint16],
    n_rungs: int,
) -> Floats: ...
