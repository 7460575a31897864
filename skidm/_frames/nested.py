"""Turn lists, structs and other cells into labels that compare rightly, and back."""

import datetime
from collections.abc import Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np

# Cells of these types cannot be labels as they are.
CONTAINERS = list, dict, set, np.ndarray


def as_label(value: Any) -> Any:
    """Return a hashable value that equals another exactly if the two cells do."""
    if isinstance(value, np.ndarray):
        return as_label(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(map(_as_item, value))
    if isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return frozenset(map(_as_item, items))
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        return _unambiguous(value)
    try:
        hash(value)
    except (TypeError, ValueError):
        return repr(value)
    return value


def as_cell(label: Any, sequence: type = list) -> Any:
    """Undo `as_label`. A cell that is given instead also gets this `sequence`."""
    if isinstance(label, list | tuple):
        return sequence(as_cell(each, sequence) for each in label)
    if isinstance(label, dict):
        return {key: as_cell(value, sequence) for key, value in label.items()}
    if not isinstance(label, frozenset):
        return label
    if not all(isinstance(each, tuple) and len(each) == 2 for each in label):
        return set(label)
    pairs = sorted(label, key=lambda pair: repr(pair[0]))
    cell = {key: as_cell(value, sequence) for key, value in pairs}
    return cell if len(cell) == len(label) else set(label)


def _as_item(value: Any) -> Any:
    """Return None for NaN, which equals nothing, and else a label."""
    is_nan = isinstance(value, float | np.floating | Decimal) and value != value
    return None if is_nan else as_label(value)


def _unambiguous(moment: datetime.datetime) -> datetime.datetime:
    """Fix the offset in a repeated hour, whose two moments Python takes for equal."""
    offset = moment.utcoffset()
    if offset is None or offset == moment.replace(fold=1 - moment.fold).utcoffset():
        return moment
    return moment.astimezone(datetime.timezone(offset))
