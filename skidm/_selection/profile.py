"""Arrange a contingency table for the eye: pool rare levels, sort labels, average y."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import logit, rel_entr

from .._levels.describe import MISSING
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._validation import Floats, Indices, Mask
from .effects import mid_ranks

_PRIOR_ROWS = 20
# A label is rare if it has fewer rows than this, and less than this share of them.
_RARE_ROWS = 10
_RARE_SHARE = 0.02


@dataclass(frozen=True)
class Profile:
    """The counts that are drawn, with the names of their two axes."""

    counts: Floats
    levels: list[Any]
    classes: list[Any]
    is_pooled: bool  # whether the last level stands for several

    @classmethod
    def of(
        cls,
        table: Any,
        *,
        keeps_order: bool,
        max_levels: int | None,
        max_classes: int | None,
        ranges: Floats | None,
    ) -> Self:
        """Take a frame of counts. A limit of None marks bins, which are not pooled."""
        counts = table.to_numpy(float)
        levels = list(table.index)
        classes = list(table.columns)
        rows = np.arange(len(levels))
        if max_levels is not None:
            is_rare = np.zeros(len(rows), bool) if keeps_order else _are_rare(counts)
            rows = _best(np.where(is_rare, -np.inf, _information(counts)), max_levels)
        if not keeps_order:
            effects = _effects(counts, ranges, is_binned=max_classes is None)
            is_missing = np.array([str(level) == MISSING for level in levels])
            rows = rows[np.lexsort([-effects[rows], is_missing[rows]])]
        is_pooled = len(rows) < len(levels)
        counts, levels = _pool_others(counts, levels, rows)
        if max_classes is not None and ranges is None:
            columns = _best(counts.sum(axis=0), max_classes)
            by_class, classes = _pool_others(counts.T, classes, columns)
            counts = by_class.T
        return cls(counts, levels, classes, is_pooled)


def ranges_of(target: Levels) -> Floats | None:
    """Return the least and the greatest number in each level, if all are finite."""
    if target.kinds[0] not in (Kind.INTEGER, Kind.REAL):
        return None
    ranges = np.array([target.low, target.high], float)
    return ranges if np.isfinite(ranges).all() else None


def is_measurement(target: Levels) -> bool:
    """Tell whether y's average means more than its classes, which are often codes."""
    if (ranges := ranges_of(target)) is None or ranges.shape[1] < 2:
        return False
    values = ranges[0]
    are_codes = values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(target.binned[0] or (len(values) > 2 and not are_codes))


def name_average(ranges: Floats) -> str:
    """Say what `averages` returns. Bins hide the mean, but locate the median."""
    return "mean" if (ranges[0] == ranges[1]).all() else "median"


def averages(counts: Floats, ranges: Floats, classes: Floats) -> Floats:
    """Return the lower quartile, the average and the upper quartile of y in each row.

    `classes` has the weight of each level of y in all rows.
    """
    found = np.array([_quantile(counts, ranges, classes, q) for q in (0.25, 0.5, 0.75)])
    if name_average(ranges) == "mean":
        found[1] = counts @ ranges[0] / counts.sum(axis=1)
    return found


def write_numbers(values: Floats, spread: float) -> list[str]:
    """Write values of y to a hundredth of their spread, or finer."""
    decimals = 2 - int(np.floor(np.log10(spread)))
    rounded = [round(value, decimals) for value in values.tolist()]
    if abs(decimals) > 9:
        return [f"{value:z.12g}" for value in rounded]
    return [f"{value:z,.{max(decimals, 0)}f}" for value in rounded]


def _quantile(counts: Floats, ranges: Floats, classes: Floats, q: float) -> Floats:
    """Find the bin that holds a quantile, and a place in it by the spread of all y."""
    rows = np.arange(len(counts))
    ends = counts.cumsum(axis=1)
    wanted = q * ends[:, -1]
    bins = (ends >= wanted[:, None]).argmax(axis=1)
    beyond = (ends[rows, bins] - wanted) / counts[rows, bins]
    below = np.append(0, classes.cumsum())
    # On a logit scale tails are exponential, and one extreme value moves little.
    margin = max(min(classes[0], classes[-1], 1) / 2, 1e-9 * below[-1])
    knots = logit((below + margin) / (below[-1] + 2 * margin))
    ranks = below[bins + 1] - beyond * classes[bins]
    places = logit((ranks + margin) / (below[-1] + 2 * margin))
    values = np.interp(places, knots, np.append(ranges[0], ranges[1, -1]))
    return np.asarray(np.clip(values, *ranges[:, bins]))


def _effects(counts: Floats, ranges: Floats | None, is_binned: bool) -> Floats:
    """Return a number for each level, by which those with a like effect are close."""
    classes = counts.sum(axis=0)
    if ranges is not None:
        return np.asarray(averages(counts, ranges, classes)[1])
    shares = counts / counts.sum(axis=1, keepdims=True)
    if is_binned or len(classes) == 2:
        return shares @ mid_ranks(classes)
    # By the class that a level favours most, and then by that class's share.
    favoured = (shares - classes / classes.sum()).argmax(axis=1)
    return np.asarray(shares[np.arange(len(shares)), favoured] - 2 * favoured)


def _are_rare(counts: Floats) -> Mask:
    sizes = counts.sum(axis=1)
    is_rare = sizes < min(_RARE_ROWS, _RARE_SHARE * sizes.sum())
    return is_rare & (1 < is_rare.sum() < len(sizes))


def _information(counts: Floats) -> Floats:
    """Return what each level tells. A prior keeps tiny ones from looking decisive."""
    sizes = counts.sum(axis=1)
    overall = counts.sum(axis=0) / counts.sum()
    shares = (counts + _PRIOR_ROWS * overall) / (sizes[:, None] + _PRIOR_ROWS)
    return np.asarray(sizes * rel_entr(shares, overall).sum(axis=1))


def _best(merits: Floats, most: int) -> Indices:
    """Return rising positions of finite merit, with room left for a pool if need be."""
    n_fit = int(np.isfinite(merits).sum())
    if n_fit == len(merits) <= most:
        return np.arange(n_fit)
    return np.sort(np.argsort(-merits, kind="stable")[: min(n_fit, most - 1)])


def _pool_others(
    counts: Floats, names: list[Any], kept: Indices
) -> tuple[Floats, list[Any]]:
    """Return some rows, and after them the sum of any others."""
    others = np.delete(counts, kept, axis=0)
    names = [names[k] for k in kept]
    if not len(others):
        return counts[kept], names
    pooled = np.vstack([counts[kept], others.sum(axis=0)])
    return pooled, [*names, f"({len(others):,} others)"]
