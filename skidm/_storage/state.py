"""The stored form of an estimator: plain arrays and built-in values.

The names in this module are the format, and those of the live code may change. Once a
format is released, any change to it needs a new number and a migration.
"""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._columns.levels import Levels
from .._columns.weights import SampleSize
from .._counts.counts import Counts
from .._groups.groups import Groups
from .._levels.text import Remark
from .._selection.outcome import Outcome
from .._selection.scored import ScoredTables
from .._text.spelling import Spelling
from .._tree.edges import Edges
from .._tree.network import Network
from .._tree.significance import PairTests
from .format0 import migrate

FORMAT = 1

# The stored name of each private attribute of a fitted estimator.
_FITTED = {
    "header": "_header",
    "counts": "_counts",
    "is_stream": "_is_stream",
    "targets": "_targets",
    "groups": "_groups",
    "held_groups": "_held_groups",
    "scored": "_scored",
    "outcome": "_outcome",
    "schema": "_schema",
    "pairs": "_pairs",
    "network": "_network",
    "edges": "_edges",
}
# The stored name of each class, and those of its fields in their order.
_RECORDS: dict[str, tuple[type, str]] = {
    "levels": (
        Levels,
        "offsets low high weight n_rows kinds has_missing binned "
        "labels spellings remarks places",
    ),
    "spelling": (Spelling, "kind style unit first_year pattern"),
    "remark": (Remark, "text is_warning"),
    "size": (SampleSize, "n_rows total squares are_whole weighting"),
    "counts": (Counts, "levels tables size n_targets squares margins n_readings"),
    "groups": (Groups, "n_columns names columns members"),
    "scored": (ScoredTables, "by_target best_target is_id"),
    "outcome": (Outcome, "support failed_fdr credible redundant_with threshold"),
    "pairs": (PairTests, "counts"),
    "network": (Network, "levels edges probabilities margins n_unseen"),
    "edges": (Edges, "pairs weights strong"),
}
_NAMES = {cls: name for name, (cls, _) in _RECORDS.items()}


def store(estimator: Any) -> dict[str, Any]:
    """Return the state to pickle."""
    from .. import __version__

    rest = dict(vars(estimator))
    packed: dict[int, Any] = {}
    return {
        "format": FORMAT,
        "release": __version__,
        "parameters": {
            k: rest.pop(k) for k in estimator.get_params(False) if k in rest
        },
        "fitted": {
            key: _pack(rest.pop(name), packed)
            for key, name in _FITTED.items()
            if name in rest
        },
        # The public results, and whatever scikit-learn or the user has set.
        "attributes": rest,
    }


def restore(estimator: Any, state: dict[str, Any]) -> None:
    """Fill a new estimator from a state of this format or an earlier one."""
    from .. import __version__

    if "format" not in state:
        vars(estimator).update(_defaults(estimator) | migrate(state))
        return
    if state["format"] > FORMAT:
        raise ValueError(
            f"This {type(estimator).__name__} was stored in format {state['format']} "
            f"by skidm {state.get('release')}, but skidm {__version__} opens only up "
            f"to format {FORMAT}. Upgrade skidm."
        )
    unpacked: dict[int, Any] = {}
    fitted = {
        _FITTED[key]: _unpack(value, unpacked) for key, value in state["fitted"].items()
    }
    parameters = _defaults(estimator) | state["parameters"]
    vars(estimator).update(parameters | state["attributes"] | fitted)


def _defaults(estimator: Any) -> dict[str, Any]:
    """Return the parameters of the estimator's class in this package."""
    own = next(c for c in type(estimator).__mro__ if c.__module__ == "skidm")
    return dict(own().get_params(False))


def _pack(value: Any, done: dict[int, Any]) -> Any:
    """Return records as dicts. What is shared stays so, and is pickled once."""
    if type(value) in _NAMES:
        if id(value) not in done:
            name = _NAMES[type(value)]
            own = (_pack(getattr(value, field.name), done) for field in fields(value))
            keys = _RECORDS[name][1].split()
            done[id(value)] = {"record": name} | dict(zip(keys, own, strict=True))
        return done[id(value)]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return {
            "objects": [_pack(each, done) if each else each for each in value.tolist()]
        }
    if isinstance(value, list) and value and type(value[0]) in _NAMES:
        return {"records": [_pack(each, done) for each in value]}
    if isinstance(value, list) and value and all(map(_is_table, value)):
        return {"tables": list(map(_narrow, value))}
    return value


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
    if "record" in value and id(value) not in done:
        cls, keys = _RECORDS[value["record"]]
        done[id(value)] = cls(*(_unpack(value[key], done) for key in keys.split()))
    if "objects" in value:
        listed = [_unpack(each, done) if each else each for each in value["objects"]]
        return np.fromiter(listed, object, len(listed))
    if "tables" in value and "record" not in value:
        return [np.asarray(each, float) for each in value["tables"]]
    if "records" in value:
        return [_unpack(each, done) for each in value["records"]]
    return done.get(id(value), value)
