"""How y goes with each variable: in which direction, and whether too well to be true.

Both are read off the scored tables, so they cost a fit nothing, and estimators that
earlier releases stored have them too.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._counting.counts import Counts
from .._levels.describe import level_order
from .._levels.keys import is_present
from .._levels.levels import Levels, add_up, offsets_of
from .._validation import Floats, Indices, Mask
from .univariate import ScoredTables

# A leak explains this share of the variance that a copy of y would,
_LEAK_SHARE = 0.85
# and luck would do so for any of the columns with at most this probability.
_LEAK_LEVEL = 0.05
# Bins that would lose more than this of a copy are too coarse to tell.
_LEAST_REACH = 0.5
# A curve rises if a rising one fits this share of its variation beyond noise.
_MONOTONE_SHARE = 0.9
# A curve is judged, and drawn on the page, in at most this many steps.
MOST_STEPS = 10


def mid_ranks(weights: Floats) -> Floats:
    """Return the share of the weight below the middle of each level."""
    return (weights.cumsum() - weights / 2) / weights.sum()


def step_starts(sizes: Indices) -> Indices:
    """Return where the steps start among the levels of curves of these sizes."""
    places = np.arange(sizes.sum()) - offsets_of(sizes)[:-1].repeat(sizes)
    strides = -(-sizes // MOST_STEPS)
    return np.flatnonzero(places % strides.repeat(sizes) == 0)


def find_leaks(scored: ScoredTables) -> Mask:
    """Tell which variables nearly give any of the targets away."""
    found = np.zeros(len(scored.is_id), bool)
    for counts in scored.by_target:
        target = counts.levels[-1]
        if not target.binned[0]:
            found |= _explain_nearly_all(counts.effective(), is_numeric=False)
        if target.binned[0] or target.n_ordered[0] > 2:
            found |= _explain_nearly_all(counts.effective(), is_numeric=True)
    found &= ~scored.is_id
    if found.any():
        # A leak is one in these rows, whatever the study's design leaves of it.
        plain = replace(scored, ignores_missing=False, adjusted_pvalues=None)
        found &= plain.pvalues * len(found) <= _LEAK_LEVEL
    return found


def _explain_nearly_all(counts: Counts, is_numeric: bool) -> Mask:
    """Compare each variable with a copy of y, which its bins may keep from 100%."""
    shares = _explained(counts.tables[0], counts.levels.offsets[:-1], is_numeric)
    found = shares >= _LEAK_SHARE
    may_be = (shares >= _LEAK_SHARE * _LEAST_REACH) & counts.levels.binned[:-1]
    for j in np.flatnonzero(may_be & ~found).tolist():
        copy = _table_of_a_copy(counts.table(j, counts.n_features), is_numeric)
        reach = _explained(copy, np.array([0, len(copy)]), is_numeric)[0]
        found[j] = shares[j] >= _LEAK_SHARE * reach
    return found


def _explained(tables: Floats, offsets: Indices, is_numeric: bool) -> Floats:
    """Return the adjusted R² of y's ranks, or of its classes, in stacked tables."""
    classes = tables[: offsets[1]].sum(axis=0)
    n = classes.sum()
    sizes = tables.sum(axis=1)
    if len(classes) == 1:
        return np.zeros(len(offsets) - 1)
    if is_numeric:
        scores = mid_ranks(classes) - 0.5
        squares = (tables @ scores) ** 2
        total = classes @ scores**2
        baseline = 0.0
    else:
        squares = np.einsum("ij,ij->i", tables, tables)
        baseline = classes @ classes / n
        total = n - baseline
    between = np.add.reduceat(squares / np.where(sizes > 0, sizes, 1), offsets[:-1])
    freedom = n - np.diff(offsets)
    left = (1 - (between - baseline) / (total or np.inf)) * (n - 1)
    return np.where(freedom >= 1, 1 - left / np.maximum(freedom, 1), 0)


def _table_of_a_copy(table: Floats, is_numeric: bool) -> Floats:
    """Return the table with these margins in which the rows are sorted by y."""
    sizes = table.sum(axis=1)
    classes = table.sum(axis=0)
    places = mid_ranks(sizes) @ table / classes
    order = np.argsort(places, kind="stable")
    if is_numeric:
        is_falling = places[0] > places[-1]
        order = np.arange(len(classes))[:: -1 if is_falling else 1]
    ends = np.minimum.outer(sizes.cumsum(), classes[order].cumsum())
    cells = np.diff(np.diff(ends, axis=0, prepend=0), axis=1, prepend=0)
    return cells.clip(0)[:, order.argsort()]


def find_directions(scored: ScoredTables, have_order: list[Mask]) -> NDArray[np.str_]:
    """Name the direction of each variable. Targets that disagree give "other"."""
    directions = np.full(len(scored.is_id), "", "U7")
    for counts, has_order in zip(scored.by_target, have_order, strict=True):
        own = _directions_on(counts.effective(), has_order)
        own[(directions != "") & (own != "") & (own != directions)] = "other"
        directions = np.where(own == "", directions, own)
    return np.where(scored.is_id, "", directions)


def _directions_on(counts: Counts, has_order: Mask) -> NDArray[np.str_]:
    """Name the direction of each variable on a single target."""
    levels = counts.levels
    directions = np.full(counts.n_features, "", "U7")
    target = levels[-1]
    classes = level_order(target)
    if len(classes) != 2:
        classes = _in_order(target, has_order[-1:])
    if len(classes) < 2:
        return directions
    features = levels[:-1]
    rows = _in_order(features, has_order[:-1])
    rows = rows[counts.tables[0][np.ix_(rows, classes)].any(axis=1)]
    owners = features.repeat_per_level(np.arange(len(features)))[rows]
    has_curve = np.bincount(owners, minlength=len(features)) > 1
    if has_curve.any():
        table = counts.tables[0][np.ix_(rows[has_curve[owners]], classes)]
        curves = np.unique(owners[has_curve[owners]], return_inverse=True)[1]
        steps = step_starts(np.bincount(curves))
        table = np.add.reduceat(table, steps)
        directions[has_curve] = _directions(
            table, curves[steps], target.weight[classes]
        )
    return directions


def _in_order(levels: Levels, has_order: Mask) -> Indices:
    """Return the levels that have a place in their column's order, from low to high."""
    places = np.arange(len(levels.low))
    has_place = is_present(levels.low) & levels.repeat_per_level(has_order)
    for j in np.flatnonzero(has_order & levels.category_order.astype(bool)).tolist():
        start = levels.offsets[j]
        places[levels.span(j)] = start + level_order(levels[j])
        has_place[start : start + len(levels.labels[j])] = True
    return places[has_place]


def _directions(table: Floats, curves: Indices, classes: Floats) -> NDArray[np.str_]:
    """Compare y's mean rank along each curve of levels with a monotone fit."""
    scores = mid_ranks(classes) - 0.5
    sizes = table.sum(axis=1)
    means = table @ scores / sizes
    means -= (np.bincount(curves, sizes * means) / np.bincount(curves, sizes))[curves]
    fits = [_fit_rising(sign * means, sizes, curves) for sign in (1, -1)]
    (rising, falling), n_steps = np.swapaxes(fits, 0, 1)
    monotone = np.maximum(rising, falling)
    misfit = np.bincount(curves, sizes * means**2) - monotone
    freedom = np.bincount(curves) - np.where(rising > falling, *n_steps)
    # Noise alone leaves a misfit that is about chi-squared.
    variance = classes @ scores**2 / classes.sum()
    noise = variance * (freedom + 2 * np.sqrt(2 * freedom))
    is_other = monotone < _MONOTONE_SHARE * (monotone + misfit - noise)
    is_other |= np.isclose(rising, falling, rtol=1e-9, atol=1e-12 * variance)
    return np.select([is_other, rising > falling], ["other", "rising"], "falling")


def _fit_rising(
    means: Floats, sizes: Floats, curves: Indices
) -> tuple[Floats, Indices]:
    """Return the sum of squares of each curve's isotonic fit, and its number of steps.

    Adjacent violators are pooled in all curves at once, which wide tables need.
    """
    while True:
        stays = np.append(True, (np.diff(means) > 0) | (np.diff(curves) > 0))
        if stays.all():
            return add_up(curves, sizes * means**2), np.bincount(curves)
        starts = np.flatnonzero(stays)
        sums = np.add.reduceat(sizes * means, starts)
        sizes = np.add.reduceat(sizes, starts)
        means = sums / sizes
        curves = curves[starts]
