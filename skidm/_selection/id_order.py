"""Find the IDs and row numbers whose order goes with y.

Every row has its own level in an ID, so its table shows nothing. Sorted and cut into
runs, its values show whether a table was sorted by y, or whether a prefix gives y away.
"""

from dataclasses import replace
from functools import partial
from zlib import crc32

import numpy as np
from scipy.special import entr

from .._counting.choose_bins import choose_bins, plug_in_scores
from .._counting.counts import Counts
from .._counting.effective import target_table
from .._counting.fit import FitData
from .._frames.names import ColumnNames
from .._frames.table import DenseArray, Table
from .._levels.describe import level_order
from .._levels.keys import Kind, is_present
from .._levels.labels import as_text
from .._levels.levels import Levels, boxed, ranges_at
from .._levels.params import FeatureType
from .._stats.pvalues import pvalues
from .._stats.tables import Tables
from .._validation import Floats, Indices, Mask
from .univariate import ScoredTables

# The order must be beyond doubt, and tell at least this share of the entropy of y.
_PVALUE = 1e-4
_LEAST_SHARE = 0.01
_N_RUNS = (2, 8, 32)
# Sorting text is slow, and so many values show any order that matters.
_SAMPLE = 4000
# A measurement repeats a value about half as often as it has two neighbouring ones.
_LEAST_NEIGHBOURS = 15
_FIRST_ROWS = 20_000


def find_telling_ids(counts: Counts, data: FitData, scored: ScoredTables) -> Mask:
    """Tell which variables are IDs or row numbers that go with any target."""
    found = np.zeros(counts.n_features, bool)
    found[_telling_row_numbers(counts, data, scored)] = True
    is_id = scored.is_id.copy()
    is_id[list(data.feature_groups.joint)] = False
    if not is_id.any():
        return found
    is_uncounted = is_id & (scored.levels.kinds == Kind.COLLAPSED)
    for j in np.flatnonzero(is_id & ~is_uncounted).tolist():
        found[j] = any(_is_in_order(each, j) for each in scored.by_target)
    if is_uncounted.any():
        samples = _count_samples(np.flatnonzero(is_uncounted), data)
        found[is_uncounted] = [
            any(_is_in_order(each, j) for each in samples)
            for j in range(is_uncounted.sum())
        ]
    return found


def _is_in_order(counts: Counts, column: int) -> bool:
    """Tell whether runs of an ID's sorted values differ in the target."""
    levels = counts.levels[column]
    table = counts.table(column, counts.n_features)
    table = table[: len(table) - int(levels.has_missing[0])]
    if not len(table):
        return False
    rows = _sample_of_each_class(table.argmax(axis=1))
    if levels.labels[0] and not levels.n_ordered[0]:
        labels = [levels.labels[0][k] for k in rows.tolist()]
        unordered = replace(levels, labels=boxed(labels), category_order=boxed(None))
        rows = rows[level_order(unordered)[: len(rows)]]
    # Each value is one row, whatever its weight.
    classes = table[rows].argmax(axis=1)
    cells = np.zeros((len(rows), table.shape[1]))
    cells[np.arange(len(rows)), classes] = 1
    starts = (np.unique(np.arange(n) * len(rows) // n) for n in _N_RUNS)
    return any(_goes_with_y(np.add.reduceat(cells, each)) for each in starts)


def _sample_of_each_class(classes: Indices) -> Indices:
    """Return rising positions. A rare class keeps all its rows."""
    if len(classes) <= _SAMPLE:
        return np.arange(len(classes))
    sizes = np.bincount(classes)
    chances = _SAMPLE / np.count_nonzero(sizes) / sizes[classes]
    return np.flatnonzero(np.random.default_rng(0).random(len(classes)) < chances)


def _goes_with_y(table: Floats) -> bool:
    offsets = np.array([0, len(table)], np.intp)
    if not _tell_enough(table, offsets)[0]:
        return False
    return bool(pvalues(Tables.from_rows(table, offsets))[0] <= _PVALUE)


def _tell_enough(table: Floats, offsets: Indices) -> Mask:
    """Take tables that lie one below the other."""
    classes = table[: offsets[1]].sum(axis=0)
    entropy = entr(classes / classes.sum()).sum()
    return plug_in_scores(table, offsets) > _LEAST_SHARE * entropy


def _count_samples(variables: Indices, data: FitData) -> list[Counts]:
    """Count some values of IDs that were too long to count, against each target."""
    columns = data.feature_groups.first_columns[variables]
    one_in = int(data.params.sample_size.n_rows // _SAMPLE) + 1
    of_targets = data.params.feature_types[data.params.n_features :]
    of_ids = np.full(len(columns), FeatureType.CATEGORICAL, np.int8)
    params = replace(
        data.params,
        feature_types=np.append(of_ids, of_targets),
        n_features=len(columns),
    )
    names = ColumnNames([data.labels[j] for j in columns], data.column_names.targets)
    rows = data.rows.with_columns(partial(_thin, columns, one_in), names)
    counts = rows.count(params)
    choices = choose_bins(counts, params)
    return ScoredTables.of(counts, choices, params).by_target


def _thin(columns: Indices, one_in: int, table: Table) -> Table:
    """Blank most values. A checksum picks the same ones in any partition."""
    thinned = np.full((table.n_rows, len(columns)), None, object)
    for k, j in enumerate(columns.tolist()):
        texts = map(as_text, table.objects(j))
        for row, text in enumerate(texts):
            if crc32(text.encode(errors="replace")) % one_in == 0:
                thinned[row, k] = text
    return DenseArray(thinned)


def _telling_row_numbers(
    counts: Counts, data: FitData, scored: ScoredTables
) -> list[int]:
    """Return the binned whole numbers that never repeat, and go with a target."""
    is_whole = scored.levels.binned & (scored.levels.kinds == Kind.INTEGER)
    if not is_whole.any():
        return []
    found = []
    for each in scored.by_target:
        table = target_table(each)
        rows, offsets = ranges_at(each.levels.offsets, np.flatnonzero(is_whole))
        telling = np.flatnonzero(is_whole)[_tell_enough(table[rows], offsets)]
        if len(telling):
            found += [
                j
                for j in telling[_may_be_distinct(counts.levels.take(telling))].tolist()
                if _is_row_number(counts.levels[j], data, j)
                and _goes_with_y(table[each.levels.span(j)])
            ]
    return found


def _may_be_distinct(levels: Levels) -> Mask:
    """Tell where no bin holds more rows than whole numbers, and neighbours abound."""
    present = is_present(levels.low)
    low = levels.low.astype(float)
    with np.errstate(invalid="ignore"):
        widths = (levels.high - levels.low).astype(float) + 1
        steps = np.fmax(np.diff(low, append=np.nan), widths)
    n_neighbours = levels.sum(np.where(present, levels.n_rows**2 / steps, 0))
    is_crowded = levels.sum(levels.n_rows > widths) > 0
    return ~is_crowded & (n_neighbours >= _LEAST_NEIGHBOURS)


def _is_row_number(levels: Levels, data: FitData, variable: int) -> bool:
    """Tell whether a column has many neighbouring values, and no value twice."""
    size = levels.n_ordered[0]
    span = levels.high[size - 1] - levels.low[0] + 1
    if levels.n_rows[:size].sum() == span:
        return True
    column = data.table.take(data.feature_groups.first_columns[[variable]])
    if not column.n_rows:  # on Dask, gaps in the numbering are not worth a pass
        return False
    block = next(column.blocks(slice(0, 1)))
    if not isinstance(block, np.ndarray):
        return False
    gaps = np.diff(np.sort(block[:_FIRST_ROWS, 0]))
    return bool((gaps == 1).sum() >= _LEAST_NEIGHBOURS and gaps.all())
