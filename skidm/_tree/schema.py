"""The dtypes that a tree remembers, so that its samples can have them."""

import datetime
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._frames import output
from .._frames.blocks import as_objects, is_missing, plain
from .._frames.dtypes import Dtype
from .._frames.nested import as_cell
from .._frames.table import Table
from .._levels.describe import level_order
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._validation import Indices

# Objects that are read as numbers or times, and would come back as another type.
_HELD = {datetime.date: "date", datetime.time: "time", Decimal: "decimal"}


def tree_schema(
    table: Table, levels: Levels, before: output.Schema | None = None
) -> output.Schema:
    """Return the schema of a table and any batches before it, without an ID's values.

    The levels are those of all their rows.
    """
    own = output.schema_of(table)
    own["dtypes"] = [
        dtype | _held_type(table, j, levels[j]) if dtype["name"] == "object" else dtype
        for j, dtype in enumerate(own["dtypes"])
    ]
    both = own if before is None else output.merge_schemas(before, own)
    if both["dtypes"] is None:
        return both
    return both | {
        "dtypes": [
            _with_categories(dtype, levels[j]) if "categories" in dtype else dtype
            for j, dtype in enumerate(both["dtypes"])
        ]
    }


def count_unseen(described: output.Schema, levels: Levels) -> Indices:
    """Return how many of the values that each dtype declares have no level."""
    n_unseen = np.zeros(len(levels), np.intp)
    for j, dtype in enumerate(described["dtypes"] or ()):
        declared = (False, True) if dtype["name"] == "bool" else dtype.get("categories")
        if not declared or levels.binned[j] or levels.kinds[j] == Kind.COLLAPSED:
            continue
        column = levels[j]
        unlabelled = set(declared) - set(map(plain, column.labels[0] or ()))
        n_unseen[j] = max(len(unlabelled) - column.n_ordered[0], 0)
    return n_unseen


def make_samples(columns: list[NDArray[Any]], described: output.Schema) -> Any:
    """Return the columns as a table with a schema of `describe`."""
    for j, dtype in enumerate(described["dtypes"] or ()):
        columns[j] = as_fitted_type(columns[j], dtype)
    return output.make_table(columns, described)


def as_fitted_type(values: NDArray[Any], dtype: Dtype) -> NDArray[Any]:
    """Return values as the objects that the column held, if it held any."""
    if "nested" in dtype:
        return as_objects(list(map(as_cell, values)))
    if "holds" not in dtype:
        return values
    is_present = ~is_missing(values)
    held = np.full(len(values), None)
    held[is_present] = as_objects(
        [_as_held(each, dtype["holds"]) for each in values[is_present]]
    )
    return held


def _held_type(table: Table, position: int, column: Levels) -> Dtype:
    if not column.n_ordered[0]:
        return {}
    cells = as_objects(table.objects(position))
    names = {_HELD.get(each) for each in set(map(type, cells[~is_missing(cells)]))}
    return {"holds": names.pop()} if len(names) == 1 and None not in names else {}


def _as_held(value: Any, name: str) -> Any:
    """Return a value as the named type, unless that would change it."""
    value = plain(value)
    midnight = datetime.time()
    if name == "decimal" and isinstance(value, int | float):
        return Decimal(str(value))
    if name == "date" and isinstance(value, datetime.datetime):
        return value.date() if value.time() == midnight else value
    if name == "time" and isinstance(value, datetime.timedelta) and not value.days:
        return (datetime.datetime.min + value).time()
    return value


def _with_categories(dtype: Dtype, column: Levels) -> Dtype:
    """Drop the categories of an ID, and list those that Dask left unknown."""
    if column.kinds[0] == Kind.COLLAPSED:
        return {key: value for key, value in dtype.items() if key != "categories"}
    labels = column.labels[0]
    if dtype["categories"] or not labels or column.n_ordered[0]:
        return dtype
    order = level_order(column)[: len(labels)]
    return dtype | {"categories": [plain(labels[k]) for k in order]}
