"""Find a value that all drawn rows are to have among its column's levels."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._counting.row_encoder import FittedColumn
from .._frames.blocks import Factorized, as_objects
from .._levels.align import keys_for
from .._levels.describe import level_names
from .._levels.keys import Kind, from_keys
from .._levels.levels import Levels
from .._validation import Indices, quote_some
from .sampling import as_values


def find_value(
    value: Any, fitted: FittedColumn, allowed: Indices, label: Any
) -> tuple[int, NDArray[Any]]:
    """Return the value's code, and an array of the value as its column holds such."""
    column = fitted.levels
    codes = fitted.find(Factorized.of([value]).values)
    if codes[0] not in allowed:
        raise _refuse(value, column, allowed, label)
    if column.kinds[0] == Kind.COLLAPSED:
        return int(codes[0]), as_objects([value])
    keys = column.low[codes]
    size = column.n_ordered[0]
    if column.binned[0] and codes[0] < size:
        keys = keys_for([value], column)
        if not column.low[0] <= keys[0] <= column.high[size - 1]:
            raise _refuse(value, column, allowed, label)
        if column.kinds[0] == Kind.INTEGER and not float(keys[0]).is_integer():
            column = replace(column, kinds=np.array([Kind.REAL], np.int8))
    return int(codes[0]), as_values(column, codes, keys)


def _refuse(value: Any, column: Levels, allowed: Indices, label: Any) -> ValueError:
    if column.binned[0]:
        ends = np.append(column.low[0], column.high[column.n_ordered[0] - 1])
        choices = "one from {} to {}".format(*from_keys(ends, column.kinds[0]))
    else:
        names = level_names(column)
        if column.has_missing[0]:
            names[-1] = None
        choices = f"one of {quote_some([names[k] for k in allowed])}"
    return ValueError(
        f"given has {value!r} for column {label!r}, where the tree knows no such "
        f"value. Give {choices}."
    )
