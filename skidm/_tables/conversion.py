"""Bring a table to pandas or polars column by column, so that no value changes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .blocks import Dictionary
from .casting import Column, cast
from .containers import Container, DenseArray, SparseMatrix
from .dtypes import Dtype
from .scalars import as_objects
from .schema import make_frame


def convert(table: Container, library: str) -> Any:
    """Return a frame of this library, or else a table that scikit-learn can convert."""
    if table.library == library or _is_simple(table, library):
        return table.data
    if library == "polars" and table.library == "pyarrow":
        import polars

        with suppress(polars.exceptions.ComputeError):  # as for a zone that it lacks
            return polars.from_arrow(table.data.rename_columns(_positions(table)))
    dtypes = [_portable(each) for each in table.dtypes()]
    columns = [
        cast(as_objects(table.objects(j)), {"name": "object"})
        if _needs_objects(dtypes[j], library)
        else _column(block, dtypes[j])
        for j, block in enumerate(_single_columns(table))
    ]
    return make_frame(columns, {"library": library, "labels": _positions(table)})


def _positions(table: Container) -> list[str]:
    return [f"x{j}" for j in range(table.n_columns)]


def _is_simple(table: Container, library: str) -> bool:
    if not isinstance(table, DenseArray) or np.ma.is_masked(table.data):
        return isinstance(table, SparseMatrix)
    dtype = table.data.dtype
    return bool(dtype.isnative and (library == "pandas" or dtype.kind in "biuf"))


def _needs_objects(dtype: Dtype, library: str) -> bool:
    lacking = ("date",) if library == "pandas" else ("interval", "period")
    return dtype["name"] in ("object", *lacking) or (
        library == "polars" and dtype.get("values", {}).get("name") in lacking
    )


def _portable(dtype: Dtype) -> Dtype:
    return {key: value for key, value in dtype.items() if key != "storage"}


def _single_columns(table: Container) -> Iterator[Any]:
    for span in table.spans(1):
        for block in table.blocks(span):
            yield from [block] if isinstance(block, Dictionary) else block.T


def _column(block: Any, dtype: Dtype) -> Column:
    if not isinstance(block, Dictionary):
        return cast(np.array(block), dtype)
    # Only the distinct values are converted, and -1 finds the None after them.
    distinct = cast(as_objects([*block.values, None]), dtype)
    missing = distinct.missing[block.codes]
    positions = np.cumsum(~distinct.missing) - 1
    present = distinct.present[positions[block.codes[~missing]]]
    return Column(distinct.dtype, present, missing, distinct.categories)
