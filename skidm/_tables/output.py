"""Hand results back in the kind of table that came in."""

import importlib
from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .frames import Frame
from .lazy import empty_like, is_dask
from .wrapping import as_frame, as_table


def rename_columns(data: Any, names: Sequence[str]) -> Any:
    """Give a frame with named columns these names. Return any other table as it is."""
    table = as_table(empty_like(data) if is_dask(data) else data)
    if not isinstance(table, Frame) or not all(
        isinstance(n, str) for n in table.labels
    ):
        return data
    if is_dask(data):
        return data.rename(columns=dict(zip(table.labels, names, strict=True)))
    return table.rename(names)


def library_of(X: Any) -> str | None:
    """Return the name of a dataframe's library, or None for any other table."""
    frame = as_frame(X)
    return None if frame is None else frame.library


def build_table(columns: list[NDArray[Any]], names: Sequence[Any], library: Any) -> Any:
    """Return columns as a frame of this library, or else as an array."""
    if library == "pandas":
        frame = importlib.import_module(library).DataFrame(dict(enumerate(columns)))
        return frame.set_axis(list(names), axis=1)
    if library is not None:
        listed = [each.tolist() if each.dtype == object else each for each in columns]
        return nw.from_dict(
            dict(zip(names, listed, strict=True)), backend=library
        ).to_native()
    kinds = {each.dtype.kind for each in columns}
    is_uniform = len(kinds) == 1 or kinds <= set("bif")
    return np.stack(
        [each if is_uniform else each.astype(object) for each in columns], axis=1
    )
