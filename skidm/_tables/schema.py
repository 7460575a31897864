"""Remember a table's library, labels and dtypes, and make another table like it.

A schema holds built-in values only, so that it opens on other versions of a library.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .blocks import exceeds_floats
from .casting import Column, cast, python_objects
from .containers import Container
from .dtypes import ANY, unite
from .output import build_table
from .scalars import as_objects, plain

Schema: TypeAlias = dict[str, Any]


def describe(table: Container, *, with_dtypes: bool = True) -> Schema:
    """Return the "library", "labels" and "dtypes" of a table.

    Only the dtypes that declare categories hold values of the data, as "categories".
    A column is built as all missing once that key is deleted. Other columns may share
    one dict.
    """
    labels = table.labels
    schema = {
        "library": table.library,
        "labels": None if labels is None else [plain(each) for each in labels],
        "dtypes": table.dtypes() if with_dtypes else None,
    }
    return schema | _layout(table)


def _layout(table: Container) -> Schema:
    if table.library == "pandas":
        from .pandas_dtypes import describe_header

        return {"header": describe_header(table.data.columns)}
    return {"is_batch": True} if getattr(table, "is_batch", False) else {}


def labels_of(schema: Schema) -> list[Any] | None:
    """Return the labels as `Container.labels` gave them: a period as a period."""
    levels = schema.get("header") or []
    if all(each["dtype"]["name"] in ("string", "object", "int64") for each in levels):
        return schema["labels"]
    from .pandas_dtypes import make_header

    return list(make_header(schema["labels"], levels).tolist())


def merge(first: Schema, second: Schema) -> Schema:
    """Return the schema of two batches, in the library of the second."""
    if first["dtypes"] is None or second["dtypes"] is None:
        return second | {"dtypes": None}
    if first["dtypes"] == second["dtypes"]:
        return dict(second)
    pairs = zip(first["dtypes"], second["dtypes"], strict=True)
    return second | {"dtypes": [unite(*pair) for pair in pairs]}


def build(columns: list[NDArray[Any]], schema: Schema) -> Any:
    """Return the columns as a table with this schema.

    A dtype that cannot hold a column's values gives way to the nearest that can.
    """
    library, labels, dtypes = schema["library"], schema["labels"], schema["dtypes"]
    if dtypes is None or library not in (None, "pandas", "polars", "pyarrow"):
        names = range(len(columns)) if labels is None else labels
        return build_table(columns, names, library)
    typed = [cast(*pair) for pair in zip(columns, dtypes, strict=True)]
    return _make_array(typed) if library is None else make_frame(typed, schema)


def categorical_frame(
    like: Container, codes: list[NDArray[Any]], categories: list[list[str]]
) -> Any:
    """Return a frame of categoricals with the library, labels and index of another.

    A column's categories must be distinct, and a code of -1 is a missing value.
    """
    text = {"name": "string"}
    columns = [
        Column.of_codes(_signed(own), cast(as_objects(list(listed)), text))
        for own, listed in zip(codes, categories, strict=True)
    ]
    if like.library in ("polars", "pyarrow"):
        layout = {"library": like.library, "labels": like.labels} | _layout(like)
        return make_frame(columns, layout)
    from . import pandas_dtypes

    frame = pandas_dtypes.make_frame(columns, like.data.columns, like.data.index)
    return frame if like.library == "pandas" else type(like.data)(frame)


def _signed(codes: NDArray[Any]) -> NDArray[Any]:
    return codes if codes.dtype.kind == "i" else codes.astype(np.int64)


def make_frame(columns: list[Column], schema: Schema) -> Any:
    """Return a frame of pandas, polars or Arrow with the labels of a schema."""
    labels = schema["labels"]
    if schema["library"] == "pandas":
        from . import pandas_dtypes

        labels = list(range(len(columns))) if labels is None else labels
        header = pandas_dtypes.make_header(labels, schema.get("header"))
        return pandas_dtypes.make_frame(columns, header)
    names = [f"x{j}" for j in range(len(columns))] if labels is None else labels
    if schema["library"] == "polars":
        from . import polars_dtypes

        return polars_dtypes.make_frame(columns, names)
    from . import arrow_dtypes

    return arrow_dtypes.make_table(columns, names, schema.get("is_batch", False))


def _make_array(columns: list[Column]) -> NDArray[Any]:
    """Stack columns in their common dtype, or as objects if that would change some."""
    arrays = [_as_numpy(each) for each in columns]
    kinds = {each.dtype.kind for each in arrays}
    if len(kinds) == 1 and kinds != {"O"}:
        return np.stack(arrays, axis=1)
    if kinds <= set("biuf") and not any(
        each.dtype.kind in "iu" and exceeds_floats(each.astype(float))
        for each in arrays
    ):
        return np.stack(arrays, axis=1)
    return np.stack([python_objects(each) for each in columns], axis=1)


def _as_numpy(column: Column) -> NDArray[Any]:
    name, kind = column.dtype["name"], column.present.dtype.kind
    if name == "object" or column.categories is not None:
        return python_objects(column)
    if kind in "fmM":
        return column.filled(np.nan if kind == "f" else "NaT")
    if not column.missing.any():
        text = {"string": str, "binary": bytes}.get(name)
        return column.present.astype(text) if text else column.present
    if kind in "iu" and not exceeds_floats(column.present.astype(float)):
        return Column(ANY, column.present.astype(float), column.missing).filled(np.nan)
    return python_objects(column)
