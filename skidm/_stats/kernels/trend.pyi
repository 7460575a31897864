import numpy as np
from numpy.typing import NDArray

from ..._validation import Floats, Indices

def rank_statistics(
    table: Floats,
    squares: Floats | None,
    starts: Indices,
    heights: Indices,
    scales: NDArray[np.int8],
    width: int,
    column_scale: int,
) -> Floats: ...
