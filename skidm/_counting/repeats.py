"""Read a column as it would be read if no row were repeated.

Copies of rows, as oversampling makes them, let the values of an ID or a measurement
recur, and each value then seems to fix all other columns. The counts show that, so the
result is the same over batches and on Dask.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._levels.keys import Kind
from .._levels.levels import Levels
from .._levels.params import ENOUGH_LEVELS, BinningParams, FeatureType, find_ids
from .._levels.text_infer import Note, how_to_state
from .._levels.weights import SampleSize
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
    suspects = _have_rare_values(levels, params)
    if suspects.any() and not counts.is_pairwise:
        suspects[: counts.n_features] &= _may_fix_target(counts)
    columns = [
        j for j in suspects.nonzero()[0].tolist() if _recurs_in_copies(counts, j)
    ]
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


def _may_fix_target(counts: Counts) -> Mask:
    """Rule out most columns of X at once, so that a wide table stays fast."""
    levels = counts.levels[: counts.n_features]
    cases = _cases_to_compare(levels, counts.sample_size)
    table = counts.tables[0]
    classes = table[levels.span(0)].sum(axis=0, keepdims=True)
    by_chance = levels.sum((cases - 1).clip(0)) * _impurity(classes, 1)
    return 4 * levels.sum(cases * _impurity(table, 1)) <= by_chance


def _cases_to_compare(levels: Levels, size: SampleSize) -> Floats:
    """Return the rows of each level, but none for gaps and placeholders."""
    cases = size.cases(levels).copy()
    cases[levels.offsets[1:][levels.has_missing] - 1] = 0
    return cases * (cases < _PLACEHOLDER * levels.repeat_per_level(levels.sum(cases)))


def _recurs_in_copies(counts: Counts, j: int) -> bool:
    """Tell whether rows that share a value agree in all that it is counted against."""
    column = counts.levels[j]
    cases = _cases_to_compare(column, counts.sample_size)
    if 3 * cases.sum() < counts.sample_size.n_cases:
        return False  # too small a part of the rows to say that the table has copies
    kept = cases > 0
    cases = cases[kept]
    by_chance = 0.0
    between_neighbours = 0.0
    between_any = 0.0
    for table, n_others in _tables_of(counts, j):
        table = table[kept]
        own = _impurity(table.sum(axis=0, keepdims=True), n_others)[0]
        limit = _NEXT_TO_NONE * (cases - 1).sum() * own + 1e-6
        if cases @ _impurity(table, n_others) > limit:
            return False
        by_chance += own
        shares = table / table.sum(axis=1, keepdims=True)
        pairs = shares[1:] + shares[:-1]
        between_neighbours += _impurity(pairs, n_others).mean()
        between_any += _impurity(shares.sum(axis=0, keepdims=True), n_others)[0]
    # Where neighbouring numbers agree too, bins tell as much, and will be chosen.
    if column.n_ordered[0] and 4 * between_neighbours < between_any:
        return False
    return bool((cases - 1).sum() * by_chance >= _ENOUGH_REPEATS)


def _tables_of(counts: Counts, j: int) -> Iterator[tuple[Floats, int]]:
    """Yield the tables of a column, each with the number of columns across it."""
    if j >= counts.n_features:
        yield counts.tables[j - counts.n_features].T, counts.n_features
        return
    others = range(len(counts.levels)) if counts.is_pairwise else counts.columns
    yield from ((counts.table(j, k), 1) for k in others if k != j)


def _impurity(table: Floats, n_others: int) -> Floats:
    """Return, for each level, in how many other columns two of its rows will differ."""
    shares = table / (table.sum(axis=1, keepdims=True) / n_others)
    return n_others - np.einsum("ij,ij->i", shares, shares)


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
