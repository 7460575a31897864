"""Read a column as it would be read if no row were repeated.

Copies of rows, as oversampling makes them, let the values of an ID or a measurement
recur, and each value then seems to fix all other columns. The counts show that, so the
result is the same over batches and on Dask.
"""

from dataclasses import replace

import numpy as np

from .._levels.keys import Kind
from .._levels.levels import Levels
from .._levels.params import ENOUGH_LEVELS, BinningParams, FeatureType, find_ids
from .._levels.text_infer import Note, how_to_state
from .._validation import Floats, Mask
from .counts import Counts

# Copies are suspected only where most values have at most this many rows,
_FEW_ROWS = 3
# where this many values recur, and as many rows would by chance differ from a twin,
_ENOUGH_REPEATS = 5
# and where at most this share of those do differ.
_NEXT_TO_NONE = 0.05
# A value with this share of the rows stands for "none" or "other", and is left aside.
_PLACEHOLDER = 0.2


def read_without_repeats(counts: Counts, params: BinningParams) -> Counts:
    """Turn labels that recur only in copies into IDs, and such numbers into bins."""
    levels = counts.levels
    suspects = np.flatnonzero(_have_rare_values(levels, params)).tolist()
    columns = [j for j in suspects if _recurs_in_copies(counts, j)]
    if not columns:
        return counts
    notes = levels.notes.copy()
    binned = levels.binned.copy()
    is_id = np.zeros(len(levels), bool)
    for j in columns:
        binned[j] = levels.kinds[j] < Kind.OBJECT
        is_id[j] = not binned[j] and _recur_evenly(levels[j], params)
        notes[j] = _note(levels[j], is_id[j], params[j : j + 1])
    counts = replace(counts, levels=replace(levels, notes=notes, binned=binned))
    return counts.regroup(counts.levels.collapse(is_id))


def _have_rare_values(levels: Levels, params: BinningParams) -> Mask:
    """Tell which columns may be categories, though most values have few rows."""
    found = (levels.sizes >= ENOUGH_LEVELS) & ~levels.binned
    found &= params.feature_types == FeatureType.AUTO
    if not found.any():
        return found
    are_labels = (levels.kinds >= Kind.OBJECT) & ~find_ids(levels, params.sample_size)
    are_labels[params.n_features :] = False
    found &= are_labels | params.are_continuous(levels)
    cases = params.sample_size.cases(levels)
    found &= 2 * levels.sum(cases <= _FEW_ROWS) > levels.sizes
    return found & (levels.sum(cases > 1) >= _ENOUGH_REPEATS)


def _recurs_in_copies(counts: Counts, j: int) -> bool:
    """Tell whether rows that share a value agree in all that it is counted against."""
    column = counts.levels[j]
    size = column.n_ordered[0] or len(column.low) - column.has_missing[0]
    table, n_others = _against_others(counts, j)
    cases = counts.sample_size.cases(column)[:size]
    is_kept = cases < _PLACEHOLDER * cases.sum()
    cases = cases[is_kept]
    table = table[:size][is_kept]
    by_chance = (cases - 1).sum() * _impurity(table.sum(axis=0)[None], n_others)[0]
    if by_chance < _ENOUGH_REPEATS:
        return False
    if cases @ _impurity(table, n_others) > _NEXT_TO_NONE * by_chance:
        return False
    if not column.n_ordered[0]:
        return True
    # Where neighbouring numbers agree too, bins tell as much, and will be chosen.
    shares = table / table.sum(axis=1, keepdims=True)
    between = _impurity(shares[1:] + shares[:-1], n_others).mean()
    return bool(8 * between > _impurity(shares.sum(axis=0)[None], n_others)[0])


def _against_others(counts: Counts, j: int) -> tuple[Floats, int]:
    """Return all tables of a column side by side, and their number."""
    if counts.is_pairwise:
        others = [k for k in range(len(counts.levels)) if k != j]
    elif j < counts.n_features:
        others = list(counts.columns)
    else:
        return counts.tables[j - counts.n_features].T, counts.n_features
    nothing = np.zeros((counts.levels.sizes[j], 0))
    return np.hstack([nothing, *(counts.table(j, k) for k in others)]), len(others)


def _impurity(table: Floats, n_others: int) -> Floats:
    """Return, for each level, in how many other columns two of its rows will differ."""
    if not n_others:
        return np.zeros(len(table))
    shares = table / (table.sum(axis=1, keepdims=True) / n_others)
    return n_others - (shares**2).sum(axis=1)


def _recur_evenly(column: Levels, params: BinningParams) -> bool:
    """Tell whether no label is far more common than the others that recur.

    Resampling gives each row about as many copies, while real labels have a few giants.
    """
    cases = params.sample_size.cases(column)[: len(column.labels[0])]
    return bool(cases.max() <= 3 * np.median(cases[cases > 1]) + 4)


def _note(column: Levels, is_id: bool, params: BinningParams) -> Note:
    reading = (
        "a measurement" if column.n_ordered[0] else "an ID" if is_id else "categories"
    )
    others = "y" if params.is_scored_alone else "the other columns"
    text = (
        f"most values are rare, yet rows that share one agree in {others}, as repeated "
        f"or oversampled rows do, and it is read as {reading}; drop any copies, which "
        f"make p-values too small, or {how_to_state(True, params)} if the values are "
        "categories"
    )
    # Where only the weights repeat the rows, nothing is in doubt.
    return Note(text, bool(column.n_rows.max() > 1))
