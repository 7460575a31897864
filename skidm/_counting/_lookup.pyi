from typing import Any

from numpy.typing import NDArray

from .._validation import Floats, Indices

def find_codes(
    keys: NDArray[Any], low: Floats, layout: Indices, out: NDArray[Any]
) -> None: ...
