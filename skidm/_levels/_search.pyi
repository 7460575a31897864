import numpy as np
from numpy.typing import NDArray

from .._validation import Floats, Indices, Mask

def search_levels(
    keys: Floats, starts: Indices, low: Floats, offsets: Indices
) -> NDArray[np.uint32]: ...
def find_twins(first: Floats, second: Floats) -> Mask: ...
