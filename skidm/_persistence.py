"""The stored form of an estimator: plain arrays and built-in values.

The stored names are the format, and those of the live code may change. Once a format
is released, any change to it needs a new number and a migration.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from ._validation import Floats, import_extra

FORMAT = 2

State = dict[str, Any]
Record = TypeVar("Record", bound=type)

# From each earlier format to a function that upgrades a state by one format.
UPGRADES: dict[int, Callable[[State], State]] = {}

_CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}
_FIELDS: dict[type, dict[str, str]] = {}  # from each stored key to its field


def stored(name: str, **renamed: str) -> Callable[[Record], Record]:
    """Let a dataclass be stored under a name, with each field under its own.

    `renamed` leads from stored keys to fields that are called otherwise. A field that
    a stored record lacks gets its default.
    """

    def register(cls: Record) -> Record:
        keys = {field: key for key, field in renamed.items()}
        _CLASSES[name] = cls
        _NAMES[cls] = name
        _FIELDS[cls] = {keys.get(f.name, f.name): f.name for f in fields(cls)}
        return cls

    return register


class StoredEstimator(BaseEstimator):
    """An estimator that is pickled in the versioned format."""

    # From the stored name of each private result to its attribute.
    _stored_attributes: ClassVar[dict[str, str]] = {}
    # Attributes that are left out, and that `_derive` makes anew.
    _derived_attributes: ClassVar[tuple[str, ...]] = ()

    def __getstate__(self) -> State:
        from . import __version__

        rest = {
            k: v for k, v in vars(self).items() if k not in self._derived_attributes
        }
        packed: dict[int, Any] = {}
        return {
            "format": FORMAT,
            "release": __version__,
            "parameters": {k: rest.pop(k) for k in self.get_params(False) if k in rest},
            "fitted": {
                key: pack(rest.pop(name), packed)
                for key, name in self._stored_attributes.items()
                if name in rest
            },
            # The public results, and whatever scikit-learn or the user has set.
            "attributes": rest,
        }

    def __setstate__(self, state: State) -> None:
        state = _upgraded(state, type(self).__name__)
        unpacked: dict[int, Any] = {}
        fitted = {
            self._stored_attributes[key]: _unpack(value, unpacked)
            for key, value in state["fitted"].items()
        }
        parameters = self._default_parameters() | state["parameters"]
        self.__dict__.update(parameters | state["attributes"] | fitted)
        if fitted:
            self._derive()

    def _derive(self) -> None:
        """Set the attributes that follow from the stored results."""

    def _default_parameters(self) -> State:
        """Return the parameters of this package's class, which may be a parent."""
        own = next(c for c in type(self).__mro__ if c.__module__.startswith("skidm."))
        return dict(own().get_params(False))


def _upgraded(state: State, class_name: str) -> State:
    from . import __version__

    number = state.get("format", 0)
    if number > FORMAT:
        raise ValueError(
            f"This {class_name} was stored in format {number} by skidm "
            f"{state.get('release')}, but skidm {__version__} opens only up to format "
            f"{FORMAT}. Upgrade skidm."
        )
    for earlier in range(number, FORMAT):
        state = UPGRADES[earlier](state)
    return state


def pack(value: Any, done: dict[int, Any]) -> Any:
    """Return records as dicts. What is shared stays so, and is pickled once."""
    if type(value) in _NAMES:
        if id(value) not in done:
            done[id(value)] = {"record": _NAMES[type(value)]} | {
                key: pack(getattr(value, field), done)
                for key, field in _FIELDS[type(value)].items()
            }
        return done[id(value)]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return {
            "objects": [pack(each, done) if each else each for each in value.tolist()]
        }
    if isinstance(value, list) and value and type(value[0]) in _NAMES:
        return {"records": [pack(each, done) for each in value]}
    if isinstance(value, list) and value and all(map(_is_table, value)):
        return {"tables": list(map(_narrow, value))}
    if isinstance(value, list) and any(map(_is_span, set(map(type, value)))):
        return {"labels": list(map(_pack_label, value))}
    return value


def _is_span(kind: type) -> bool:
    """Tell pandas' intervals and periods, which no built-in label could show."""
    return kind.__name__ in ("Interval", "Period") and "pandas" in kind.__module__


def _pack_label(label: Any) -> Any:
    """Return a span as a dict, which no label is, of the arguments that make it."""
    if not _is_span(type(label)):
        return label
    if hasattr(label, "freqstr"):
        return {"ordinal": label.ordinal, "freq": label.freqstr}
    ends = [label.left, label.right]
    if not hasattr(label.left, "isoformat"):
        return {"ends": np.array(ends).tolist(), "closed": label.closed}
    return {"times": [end.isoformat() for end in ends], "closed": label.closed}


def _unpack_label(label: Any) -> Any:
    if not isinstance(label, dict):
        return label
    pandas = import_extra("pandas", "pandas", "Opening intervals or periods")
    if "freq" in label:
        return pandas.Period(**label)
    ends = label.get("ends") or [
        pandas.Timedelta(end) if end[0] == "P" else pandas.Timestamp(end)
        for end in label["times"]
    ]
    return pandas.Interval(*ends, label["closed"])


def _is_table(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype == float


def _narrow(table: Floats) -> NDArray[Any]:
    """Store whole counts as small integers. A tree has a table for every pair."""
    if not 0 <= table.min(initial=0) <= (largest := table.max(initial=0)) < 2**32:
        return table
    narrow = table.astype(np.min_scalar_type(int(largest)))
    return narrow if (narrow == table).all() else table


def _unpack(value: Any, done: dict[int, Any]) -> Any:
    if isinstance(value, np.ndarray):
        return np.asarray(value)
    if not isinstance(value, dict):
        return value
    if "record" in value:
        if id(value) not in done:
            done[id(value)] = _unpack_record(value, done)
        return done[id(value)]
    if "objects" in value:
        listed = [_unpack(each, done) if each else each for each in value["objects"]]
        return np.fromiter(listed, object, len(listed))
    if "labels" in value and len(value) == 1:
        return list(map(_unpack_label, value["labels"]))
    if "tables" in value:
        return [np.asarray(each, float) for each in value["tables"]]
    if "records" in value:
        return [_unpack(each, done) for each in value["records"]]
    return value


def _unpack_record(record: State, done: dict[int, Any]) -> Any:
    cls = _CLASSES[record["record"]]
    keys = record.keys() - {"record"}
    return cls(**{_FIELDS[cls][key]: _unpack(record[key], done) for key in keys})
