from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._validation import Floats, Indices

def copy_columns(block: NDArray[Any]) -> Floats: ...
def pack_rows(keys: Floats, out: NDArray[Any], row_bits: int) -> None: ...
def bin_sorted(
    keys: Floats,
    packed: NDArray[Any],
    row_bits: int,
    weights: Floats | None,
    binnings: dict[str, Any],
    least_values: int,
    codes: NDArray[np.uint8],
) -> tuple[Floats, Indices] | None: ...
def find_buckets(
    block: NDArray[Any], floors: NDArray[np.int64], shifts: NDArray[np.int64], half: int
) -> NDArray[np.uint16]: ...
def find_rows(
    buckets: NDArray[np.uint16], is_wanted: NDArray[np.uint8], n: int
) -> Indices: ...
def gather(values: NDArray[Any], rows: Indices) -> Floats: ...
def mend_codes(
    codes: NDArray[Any], rows: Indices, values: Floats, low: Floats
) -> None: ...
