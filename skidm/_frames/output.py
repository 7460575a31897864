"""Remember a table's library, labels and dtypes, and make another table like it.

A schema holds built-in values only, so that it opens on other versions of a library.
"""

import importlib
from collections.abc import Iterator
from functools import cache
from types import ModuleType
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .blocks import Factorized, as_objects, exceeds_floats, plain
from .cast import TypedColumn, cast, python_objects
from .dtypes import ANY, Dtype, promote
from .nested import CONTAINERS
from .table import DenseArray, SparseMatrix, Table
from .wrap import as_frame

Schema: TypeAlias = dict[str, Any]

_WRITERS = {"polars": "polars", "pyarrow": "arrow"}


def schema_of(table: Table, *, with_dtypes: bool = True) -> Schema:
    """Return the "library", "labels" and "dtypes" of a table.

    Only the dtypes that declare categories hold values of the data, as "categories".
    A column is built as all missing once that key is deleted. Other columns may share
    one dict.
    """
    labels = table.labels
    schema = {
        "library": table.library,
        "labels": None if labels is None else [plain(each) for each in labels],
        "dtypes": _with_containers(table) if with_dtypes else None,
    }
    return schema | _layout(table)


def _with_containers(table: Table) -> list[Dtype]:
    """Describe the dtypes, and mark the columns of objects that hold containers."""
    dtypes = table.dtypes()
    for j, dtype in enumerate(dtypes):
        if dtype == {"name": "object"}:
            types = set(map(type, table.objects(j)))
            if types.intersection(CONTAINERS) and types.isdisjoint((tuple, frozenset)):
                dtypes[j] = dtype | {"nested": ANY}
    return dtypes


def _layout(table: Table) -> Schema:
    if table.library == "pandas":
        from .pandas import describe_header

        return {"header": describe_header(table.data.columns)}
    return {"is_batch": True} if getattr(table, "is_batch", False) else {}


def labels_of(schema: Schema) -> list[Any] | None:
    """Return the labels as `Table.labels` gave them: a period as a period."""
    levels = schema.get("header") or []
    if all(each["dtype"]["name"] in ("string", "object", "int64") for each in levels):
        return schema["labels"]
    return list(pandas_header(schema).tolist())


def merge_schemas(first: Schema, second: Schema) -> Schema:
    """Return the schema of two batches, in the library of the second."""
    if first["dtypes"] is None or second["dtypes"] is None:
        return second | {"dtypes": None}
    if first["dtypes"] == second["dtypes"]:
        return dict(second)
    pairs = zip(first["dtypes"], second["dtypes"], strict=True)
    return second | {"dtypes": [promote(*pair) for pair in pairs]}


def make_table(columns: list[NDArray[Any]], schema: Schema) -> Any:
    """Return the columns as a table with this schema.

    A dtype that cannot hold a column's values gives way to the nearest that can.
    """
    dtypes = schema["dtypes"] or [ANY] * len(columns)
    typed = [cast(*pair) for pair in zip(columns, dtypes, strict=True)]
    return _make_frame(typed, schema) if schema["library"] else _make_array(typed)


class Categories:
    """Distinct names, which each library turns into its own categories only once."""

    def __init__(self, names: list[str], is_ordered: bool = False) -> None:
        texts = cast(as_objects(list(names)), {"name": "string"})
        self._column = TypedColumn.of_codes(np.arange(len(names)), texts, is_ordered)
        self._by_library: dict[str, Any] = {}

    def take(self, codes: NDArray[Any], library: str) -> Any:
        """Return a categorical column, in which a code of -1 is a missing value."""
        writer = _writer(library)
        if library not in self._by_library:
            self._by_library[library] = writer.make_array(self._column)
        return writer.take_categories(self._by_library[library], _signed(codes))


def float_column(values: NDArray[np.float64], library: str) -> Any:
    """Return floats as a library's column, in which NaN is a missing value."""
    return _writer(library).make_array(cast(values, {"name": "float64"}))


def frame_like(
    like: Table, arrays: list[Any], library: str, names: list[str] | None = None
) -> Any:
    """Return a library's columns as a frame with the index and the labels of another.

    `names` take the place of its labels.
    """
    if library in _WRITERS:
        layout = _layout(like) if library == like.library else {}
        return _assemble(arrays, library, names or like.labels, **layout)
    index = getattr(like.data, "index", None)
    return _assemble(arrays, library, names or like.data.columns, index=index)


def _signed(codes: NDArray[Any]) -> NDArray[Any]:
    return codes if codes.dtype.kind == "i" else codes.astype(np.int64)


def pandas_header(schema: Schema) -> Any:
    """Return the labels of a schema as pandas' index of columns."""
    return _writer("pandas").make_header(schema["labels"], schema.get("header"))


@cache
def _writer(library: str) -> ModuleType:
    """Return the module that writes a library's frames. pandas serves those like it."""
    return importlib.import_module(f".{_WRITERS.get(library, 'pandas')}", __package__)


def _make_frame(columns: list[TypedColumn], schema: Schema) -> Any:
    """Return a frame with the library and the labels of a schema."""
    library = schema["library"]
    arrays = list(map(_writer(library).make_array, columns))
    if library in _WRITERS:
        names = schema["labels"] or _positions(len(columns))
        layout = {"is_batch": True} if schema.get("is_batch") else {}
        return _assemble(arrays, library, names, **layout)
    labels = schema["labels"] or list(range(len(columns)))
    return _assemble(arrays, library, pandas_header(schema | {"labels": labels}))


def _assemble(arrays: list[Any], library: str, labels: Any, **layout: Any) -> Any:
    frame = _writer(library).make_frame(arrays, labels, **layout)
    if library in ("pandas", *_WRITERS):
        return frame
    return nw.Implementation(library).to_native_namespace().DataFrame(frame)


def _make_array(columns: list[TypedColumn]) -> NDArray[Any]:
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


def _as_numpy(column: TypedColumn) -> NDArray[Any]:
    name = column.dtype["name"]
    kind = column.present.dtype.kind
    if name == "object" or column.categories is not None:
        return python_objects(column)
    if kind in "fmM":
        return column.filled(np.nan if kind == "f" else "NaT")
    if not column.missing.any():
        text = {"string": str, "binary": bytes}.get(name)
        return column.present.astype(text) if text else column.present
    if kind in "iu" and not exceeds_floats(column.present.astype(float)):
        return TypedColumn(ANY, column.present.astype(float), column.missing).filled(
            np.nan
        )
    return python_objects(column)


def library_of(X: Any) -> str | None:
    """Return the name of a dataframe's library, or None for any other table."""
    frame = as_frame(X)
    return None if frame is None else frame.library


def convert(table: Table, library: str) -> Any:
    """Return a frame of this library, or else a table that scikit-learn can convert."""
    if table.library == library or _is_simple(table, library):
        return table.data
    if not table.n_columns:
        return _writer(library).without_columns(table.n_rows)
    if library == "polars" and table.library == "pyarrow":
        arrow = table.data.rename_columns(_positions(table.n_columns))
        if (frame := _writer(library).from_arrow(arrow)) is not None:
            return frame
    dtypes = [_portable(each) for each in table.dtypes()]
    columns = [
        cast(as_objects(table.objects(j)), {"name": "object"})
        if _needs_objects(dtypes[j], library)
        else _column(block, dtypes[j], library)
        for j, block in enumerate(_single_columns(table))
    ]
    return _make_frame(
        columns, {"library": library, "labels": _positions(table.n_columns)}
    )


def _positions(n_columns: int) -> list[str]:
    return [f"x{j}" for j in range(n_columns)]


def _is_simple(table: Table, library: str) -> bool:
    if not isinstance(table, DenseArray) or np.ma.is_masked(table.data):
        return isinstance(table, SparseMatrix)
    dtype = table.data.dtype
    return bool(dtype.isnative and (library == "pandas" or dtype.kind in "biuf"))


def _needs_objects(dtype: Dtype, library: str) -> bool:
    lacking = () if library == "pandas" else ("interval", "period")
    values = dtype.get("values", ANY)
    is_lacking = dtype["name"] in ("object", *lacking) or values["name"] in lacking
    return is_lacking or "nested" in values


def _portable(dtype: Dtype) -> Dtype:
    return {key: value for key, value in dtype.items() if key != "storage"}


def _single_columns(table: Table) -> Iterator[Any]:
    for span in table.spans(1):
        for block in table.blocks(span):
            yield from [block] if isinstance(block, Factorized) else block.T


def _column(block: Any, dtype: Dtype, library: str) -> TypedColumn:
    if dtype["name"] == "date" and library == "pandas":
        days = block.astype("M8[D]")
        # NumPy gives an integer for a year that Python lacks, such as 'infinity'.
        pairs = zip(days, days.tolist(), strict=True)
        dates = [day if isinstance(date, int) else date for day, date in pairs]
        return cast(as_objects(dates), {"name": "object"})
    if not isinstance(block, Factorized):
        return cast(np.array(block), dtype)
    # Only the distinct values are converted, and -1 finds the None after them.
    distinct = cast(as_objects([*block.values, None]), dtype)
    missing = distinct.missing[block.codes]
    positions = np.cumsum(~distinct.missing) - 1
    present = distinct.present[positions[block.codes[~missing]]]
    return TypedColumn(distinct.dtype, present, missing, distinct.categories)
