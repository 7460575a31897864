"""Hand results back in the kind of table that came in."""

import importlib
from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray


def rename_columns(data: Any, names: Sequence[str]) -> Any:
    """Give a frame with named columns these names. Return any other table as it is."""
    old = list(getattr(data, "column_names", getattr(data, "columns", [None])))
    if not all(isinstance(name, str) for name in old):
        return data
    return nw.from_native(data).rename(dict(zip(old, names, strict=True))).to_native()


def library_of(X: Any) -> str | None:
    """Return the name of a dataframe's library, or None for any other table."""
    if nw.dependencies.is_pandas_dataframe(X):
        return "pandas"
    return (
        nw.from_native(X).implementation.value
        if nw.dependencies.is_into_dataframe(X)
        else None
    )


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
