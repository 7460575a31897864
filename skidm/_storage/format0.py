"""Open the unversioned pickles of release 0.1.0, which name private classes.

Three of those hold its fitted state. Unpickling only fills their attributes, so any
class serves that is found under the old name, and none of its methods is used.
"""

import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from .._checks import Indices, Mask, is_whole
from .._columns.keys import Keys, Kind
from .._columns.labels import levels_of_objects
from .._columns.levels import Levels
from .._columns.weights import SampleSize
from .._counts.counts import Counts
from .._groups.groups import Groups
from .._levels.rules import find_ids
from .._selection.outcome import Outcome
from .._selection.scored import ScoredTables
from .._tree.edges import Edges
from .._tree.network import Network
from .._tree.significance import PairTests

# The other old names still exist: _columns.levels.Levels, _tree.network.Network, and
# those of the public classes and functions.
_OLD_MODULE = "skidm._counts.tally"
sys.modules[_OLD_MODULE] = ModuleType(_OLD_MODULE)
vars(sys.modules[_OLD_MODULE])["Tally"] = type("Tally", (), {})

_OLD_LABEL, _OLD_RETIRED = 6, 7
_MOST_BINS = 128


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of today's estimator."""
    state = {key: value for key, value in state.items() if key != "_sklearn_version"}
    if "_tally" not in state:
        return state
    tally = vars(state.pop("_tally"))
    counts = _counts(
        tally["levels"], tally["strips"], n_targets=int("_support" in state)
    )
    levels = counts.levels
    is_stream = not (levels.binned & (levels.n_ordered <= _MOST_BINS)).any()
    own = _of_selector(state, counts) if counts.n_targets else _of_tree(state, counts)
    return state | own | {"_header": None, "_counts": counts, "_is_stream": is_stream}


def _of_selector(state: dict[str, Any], counts: Counts) -> dict[str, Any]:
    size, levels = counts.n_features, counts.levels
    n_bins = state["n_bins"]
    if not is_whole(n_bins):
        n_bins = min(max(round(counts.size.total ** (1 / 3)), 2), _MOST_BINS)
    binned = np.append(
        state["binned_"], _was_binned(levels[-1], state["discrete_target"], n_bins)
    )
    read = counts.merge(_quantile_cuts(levels, binned, n_bins))
    read = _as_read(read, replace(read.levels, binned=binned))
    is_id = find_ids(read.levels, read.size)[:-1]
    by_score = isinstance(state["k"], str) and state["k"] == "auto"
    groups = Groups(size, [], [])
    return {
        "_targets": ["y"],
        "_groups": groups,
        "_held_groups": groups,
        "_scored": ScoredTables([read], np.zeros(size, np.intp), is_id).without_ids(),
        "_outcome": Outcome(
            state.pop("_support"),
            np.zeros(size, bool),
            state.pop("_credible"),
            np.full(size, -1) if state.pop("_is_greedy") else None,
            state["threshold"] if by_score else None,
        ),
    }


def _of_tree(state: dict[str, Any], counts: Counts) -> dict[str, Any]:
    old = vars(state.pop("_network"))
    (levels, moves), offsets = _levels(old["levels"]), vars(old["levels"])["offsets"]
    orders = [np.argsort(own) for own in np.split(moves, offsets[1:-1])]
    probabilities = [
        table[np.ix_(orders[parent], orders[child])]
        for (parent, child), table in zip(old["edges"], old["chances"], strict=True)
    ]
    names, n_unseen = state.get("feature_names_in_"), np.zeros(len(levels), np.intp)
    labels = None if names is None else names.tolist()
    return {
        "_schema": {"library": state.pop("_library"), "labels": labels, "dtypes": None},
        "_pairs": PairTests(_as_read(counts.regroup(levels), levels)),
        "_network": Network(levels, old["edges"], probabilities, levels, n_unseen),
        "_edges": Edges(*map(state.pop, ("_possible", "_weights", "_strong"))),
    }


def _as_read(counts: Counts, levels: Levels) -> Counts:
    return replace(counts, levels=levels, n_readings=np.ones(len(levels), np.intp))


def _counts(old: Any, tables: list[Any], n_targets: int) -> Counts:
    (levels, moves), held = _levels(old), vars(old)
    first = slice(*held["offsets"][:2])
    total, n_rows = (
        float(held["weight"][first].sum()),
        float(held["copies"][first].sum()),
    )
    # Weights were numbers of rows, and a row of whole weight counted that many times.
    are_whole = total == n_rows
    size = SampleSize(n_rows, total, total if are_whole else np.nan, are_whole, "auto")
    unmoved = replace(levels, offsets=held["offsets"])
    return Counts(unmoved, tables, size, n_targets, np.zeros(0)).move(levels, moves)


def _levels(old: Any) -> tuple[Levels, Indices]:
    """Return today's levels, and the place of each old one among them."""
    held = vars(old)
    offsets, kinds, weight, n_rows = map(
        held.get, ("offsets", "kinds", "weight", "copies")
    )
    of_levels, is_retired = kinds.repeat(np.diff(offsets)), kinds == _OLD_RETIRED
    low, high = (_keys(held[end], of_levels) for end in ("low", "high"))
    has_missing = np.isnan(held["low"][offsets[1:] - 1]) & ~is_retired
    kinds = np.where(is_retired, np.int8(Kind.FORGOTTEN), kinds)
    nothing = [np.empty(len(kinds), object)] * 4
    levels = Levels(
        offsets, low, high, weight, n_rows, kinds, has_missing, held["binned"], *nothing
    )
    columns, moves = {}, np.arange(len(low)) - levels.spread(offsets[:-1])
    for j in np.flatnonzero(kinds == _OLD_LABEL).tolist():
        own, values = (
            levels.span(j),
            [*held["labels"][j], *[None] * int(has_missing[j])],
        )
        columns[j], moves[own] = levels_of_objects(
            values, weight[own], n_rows[own], False
        )
    changed = levels.with_columns(columns)
    return changed, moves + levels.spread(changed.offsets[:-1])


def _keys(old: Any, kinds: Any) -> Keys:
    """Convert keys of seconds, whose imaginary parts held what floats could not."""
    keys, is_time = old.real.copy(), (kinds == Kind.DATE) | (kinds == Kind.DURATION)
    at = np.flatnonzero((is_time | (old.imag != 0)) & np.isfinite(keys))
    exact = [
        int(old[k].real) * (10**9 if is_time[k] else 1) + int(old[k].imag) for k in at
    ]
    keys = keys if all(float(each) == each for each in exact) else keys.astype(object)
    keys[at] = exact
    return keys


def _was_binned(target: Levels, stated: Any, n_bins: int) -> bool:
    if not Kind.INTEGER <= target.kinds[0] <= Kind.DURATION or target.binned[0]:
        return bool(target.binned[0])
    is_whole = target.kinds[0] == Kind.INTEGER
    most = max(32, target.weight.sum() / 20) if is_whole else n_bins
    return len(target.low) > most if isinstance(stated, str) else not stated


def _quantile_cuts(levels: Levels, binned: Mask, n_bins: int) -> Mask:
    """Cut a stream's levels as 0.1.0 did: each joins the bin that its middle is in."""
    opens, sizes = np.ones(len(levels.low), bool), levels.n_ordered
    for j in np.flatnonzero(binned & (sizes > n_bins)):
        own = slice(levels.offsets[j], levels.offsets[j] + sizes[j])
        weight = levels.weight[own]
        ranks = (np.cumsum(weight) - weight / 2) * (n_bins / weight.sum()) + 1e-11
        opens[own] = np.diff(np.minimum(np.floor(ranks), n_bins - 1), prepend=-1) > 0
    return opens
