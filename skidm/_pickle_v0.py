"""Open the unversioned pickles of release 0.1.0, which name private classes.

Three of those hold its fitted state. Unpickling only fills their attributes, so any
class serves that is found under the old name, and none of its methods is used.
"""

import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from ._counting.counts import Counts
from ._counting.feature_groups import FeatureGroups
from ._levels.keys import Keys, Kind
from ._levels.labels import levels_of_objects
from ._levels.levels import Levels
from ._levels.weights import SampleSize
from ._persistence import UPGRADES, State, pack
from ._selection.plot_scores import MutualInfoDisplay
from ._selection.ranking import SelectionResult
from ._selection.univariate import ScoredTables
from ._stats import api
from ._tree.network import Network
from ._tree.plot import TreeDisplay
from ._tree.pvalues import PairTests
from ._tree.structure import Edges
from ._validation import Indices, Mask, is_whole

# The modules of 0.1.0 that have since moved, and what pickles ask of each.
_MOVED: dict[str, dict[str, Any]] = {
    "_columns.levels": {"Levels": type("Levels", (), {})},
    "_counts.tally": {"Tally": type("Tally", (), {})},
    "_intervals.functions": vars(api),
    "_plots.mutual_info": {"MutualInfoDisplay": MutualInfoDisplay},
    "_plots.tree": {"TreeDisplay": TreeDisplay},
}
for _name, _members in _MOVED.items():
    _module = sys.modules[f"skidm.{_name}"] = ModuleType(f"skidm.{_name}")
    vars(_module).update({k: v for k, v in _members.items() if k[0] != "_"})

_OLD_LABEL = 6
_OLD_RETIRED = 7
_MOST_BINS = 128


def upgrade(state: State) -> State:
    """Return a state of format 1, in which parameters count as attributes."""
    state = {key: value for key, value in state.items() if key != "_sklearn_version"}
    fitted = _fitted(state) if "_tally" in state else {}
    done: dict[int, Any] = {}
    packed = {key: pack(value, done) for key, value in fitted.items()}
    return {"parameters": {}, "fitted": packed, "attributes": state}


UPGRADES[0] = upgrade


def _fitted(state: State) -> State:
    """Take the private results out of a state, and return them by stored name."""
    tally = vars(state.pop("_tally"))
    counts = _counts(
        tally["levels"], tally["strips"], n_targets=int("_support" in state)
    )
    levels = counts.levels
    is_stream = not (levels.binned & (levels.n_ordered <= _MOST_BINS)).any()
    own = (_of_tree if counts.is_pairwise else _of_selector)(state, counts)
    return own | {"header": None, "counts": counts, "is_stream": is_stream}


def _of_selector(state: State, counts: Counts) -> State:
    size = counts.n_features
    levels = counts.levels
    n_bins = state["n_bins"]
    if not is_whole(n_bins):
        n_bins = min(max(round(counts.sample_size.total ** (1 / 3)), 2), _MOST_BINS)
    binned = np.append(
        state["binned_"], _was_binned(levels[-1], state["discrete_target"], n_bins)
    )
    read = counts.merge(_quantile_bin_starts(levels, binned, n_bins))
    read = _as_binned(read, replace(read.levels, binned=binned))
    is_id = _were_ids(read.levels, read.sample_size)[:-1]
    by_score = isinstance(state["k"], str) and state["k"] == "auto"
    feature_groups = FeatureGroups(size, [], [])
    return {
        "targets": ["y"],
        "groups": feature_groups,
        "held_groups": feature_groups,
        "scored": ScoredTables([read], np.zeros(size, np.intp), is_id).without_ids(),
        "outcome": SelectionResult(
            state.pop("_support"),
            np.zeros(size, bool),
            state.pop("_credible"),
            np.full(size, -1) if state.pop("_is_greedy") else None,
            state["threshold"] if by_score else None,
        ),
    }


def _were_ids(levels: Levels, size: SampleSize) -> Mask:
    """Apply the first rule for IDs: nearly every row has a level of its own."""
    cases = size.cases(levels)
    own = levels.sum(cases == 1)
    is_collapsed = levels.kinds == Kind.COLLAPSED
    own[is_collapsed] = cases[levels.offsets[:-1][is_collapsed]]
    return (own >= 0.95 * size.n_cases) & ~levels.is_constant


def _of_tree(state: State, counts: Counts) -> State:
    old = vars(state.pop("_network"))
    (levels, moves) = _levels(old["levels"])
    offsets = vars(old["levels"])["offsets"]
    orders = [np.argsort(own) for own in np.split(moves, offsets[1:-1])]
    probabilities = [
        table[np.ix_(orders[parent], orders[child])]
        for (parent, child), table in zip(old["edges"], old["chances"], strict=True)
    ]
    names = state.get("feature_names_in_")
    n_unseen = np.zeros(len(levels), np.intp)
    labels = None if names is None else names.tolist()
    return {
        "schema": {"library": state.pop("_library"), "labels": labels, "dtypes": None},
        "pairs": PairTests(_as_binned(counts.regroup(levels), levels)),
        "network": Network(levels, old["edges"], probabilities, levels, n_unseen),
        "edges": Edges(*map(state.pop, ("_possible", "_weights", "_strong"))),
    }


def _as_binned(counts: Counts, levels: Levels) -> Counts:
    return replace(counts, levels=levels, n_candidates=np.ones(len(levels), np.intp))


def _counts(old: Any, tables: list[Any], n_targets: int) -> Counts:
    (levels, moves) = _levels(old)
    fields = vars(old)
    first = slice(*fields["offsets"][:2])
    total = float(fields["weight"][first].sum())
    n_rows = float(fields["copies"][first].sum())
    # Weights were numbers of rows, and a row of whole weight counted that many times.
    are_whole = total == n_rows
    size = SampleSize(n_rows, total, total if are_whole else np.nan, are_whole, "auto")
    unmoved = replace(levels, offsets=fields["offsets"])
    return Counts(unmoved, tables, size, n_targets, np.zeros(0)).move(levels, moves)


def _levels(old: Any) -> tuple[Levels, Indices]:
    """Return today's levels, and the place of each old one among them."""
    fields = vars(old)
    offsets, kinds, weight, n_rows = map(
        fields.get, ("offsets", "kinds", "weight", "copies")
    )
    of_levels = kinds.repeat(np.diff(offsets))
    is_retired = kinds == _OLD_RETIRED
    low, high = (_keys(fields[end], of_levels) for end in ("low", "high"))
    has_missing = np.isnan(fields["low"][offsets[1:] - 1]) & ~is_retired
    kinds = np.where(is_retired, np.int8(Kind.COLLAPSED), kinds)
    nothing = [np.empty(len(kinds), object)] * 4
    levels = Levels(
        offsets,
        low,
        high,
        weight,
        n_rows,
        kinds,
        has_missing,
        fields["binned"],
        *nothing,
    )
    columns = {}
    moves = np.arange(len(low)) - levels.repeat_per_level(offsets[:-1])
    for j in np.flatnonzero(kinds == _OLD_LABEL).tolist():
        own = levels.span(j)
        values = [*fields["labels"][j], *[None] * int(has_missing[j])]
        columns[j], moves[own] = levels_of_objects(
            values, weight[own], n_rows[own], False
        )
    changed = levels.with_columns(columns)
    return changed, moves + levels.repeat_per_level(changed.offsets[:-1])


def _keys(old: Any, kinds: Any) -> Keys:
    """Convert keys of seconds, whose imaginary parts held what floats could not."""
    keys = old.real.copy()
    is_time = (kinds == Kind.DATE) | (kinds == Kind.DURATION)
    at = np.flatnonzero((is_time | (old.imag != 0)) & np.isfinite(keys))
    exact = [
        int(old[k].real) * (10**9 if is_time[k] else 1) + int(old[k].imag) for k in at
    ]
    keys = keys if all(float(each) == each for each in exact) else keys.astype(object)
    keys[at] = exact
    return keys


def _was_binned(target: Levels, feature_types: Any, n_bins: int) -> bool:
    if not Kind.INTEGER <= target.kinds[0] <= Kind.DURATION or target.binned[0]:
        return bool(target.binned[0])
    is_whole = target.kinds[0] == Kind.INTEGER
    most = max(32, target.weight.sum() / 20) if is_whole else n_bins
    return (
        len(target.low) > most if isinstance(feature_types, str) else not feature_types
    )


def _quantile_bin_starts(levels: Levels, binned: Mask, n_bins: int) -> Mask:
    """Cut a stream's levels as 0.1.0 did: each joins the bin that its middle is in."""
    is_bin_start = np.ones(len(levels.low), bool)
    sizes = levels.n_ordered
    for j in np.flatnonzero(binned & (sizes > n_bins)):
        own = slice(levels.offsets[j], levels.offsets[j] + sizes[j])
        weight = levels.weight[own]
        ranks = (np.cumsum(weight) - weight / 2) * (n_bins / weight.sum()) + 1e-11
        is_bin_start[own] = (
            np.diff(np.minimum(np.floor(ranks), n_bins - 1), prepend=-1) > 0
        )
    return is_bin_start
