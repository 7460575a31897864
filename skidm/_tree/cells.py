"""Single cells of new rows: the value to fill one with, and how odd one is."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._levels.keys import Keys, Kind
from .._levels.levels import Levels
from .._validation import Floats, Indices, Mask
from .messages import Evidence, Inference
from .network import Network
from .sampling import as_values, interpolate

# Beyond the fitted range, a number's probability falls as this power of its distance.
_TAIL_POWER = 3
# Log-probabilities that differ by less are tied, whatever their rounding.
_TIE = 1e-9


def fill_values(
    inference: Inference, evidence: Evidence, missing: Mask, are_codes: Mask
) -> dict[int, NDArray[Any]]:
    """Return a value for each missing cell, by column.

    `missing` has a column for each of the table's. The numbers of those that
    `are_codes` marks are labels.
    """
    network = inference.network
    rows = np.flatnonzero(missing.any(axis=1))
    gaps = missing[rows]
    wanted = np.flatnonzero(gaps.any(axis=0)).tolist()
    columns = {j: _Column(network, j, inference.orders[j]) for j in wanted}
    found: dict[int, list[tuple[Indices, Floats]]] = {j: [] for j in wanted}
    for run, j, logs in inference.query_all([each[rows] for each in evidence]):
        if j in columns:
            found[j].append(columns[j].predict(logs[gaps[run, j]], are_codes[j]))
    return {
        j: columns[j].values(*map(np.concatenate, zip(*found[j], strict=True)))
        for j in wanted
    }


def score_cells(
    inference: Inference, evidence: Evidence, numbers: Iterable[Floats]
) -> Floats:
    """Return the log-probability of each cell, taking a missing one for unseen."""
    network = inference.network
    scores = np.empty((len(evidence), len(evidence[0])))
    for rows, j, logs in inference.query_all(evidence):
        places = evidence[j][rows]
        unseen = np.log(network.unseen(j)[0])
        scores[j, rows] = np.where(places < 0, unseen, logs[range(len(logs)), places])
    for j, own in enumerate(numbers):
        column = _Column(network, j, inference.orders[j])
        if column.has_numbers:
            scores[j] -= _TAIL_POWER * np.log1p(column.distances(own))
    return scores.T


class _Column:
    """The levels of one column, and what their numbers are on average."""

    def __init__(self, network: Network, j: int, order: Indices) -> None:
        self.levels = network.levels[j]
        self.size = int(self.levels.n_ordered[0])
        margin = network.margins[j]
        is_detailed = self.levels.binned[0] and margin.n_ordered[0]
        self.ranges: Levels = margin if is_detailed else self.levels
        self.order = order[: len(self.levels.low) - int(self.levels.has_missing[0])]

    @cached_property
    def known(self) -> Keys:
        """The finite keys that the fit is known to have seen."""
        size = self.ranges.n_ordered[0]
        keys = np.append(self.ranges.low[:size], self.ranges.high[:size])
        return keys[abs(keys) < np.inf]

    @property
    def has_numbers(self) -> bool:
        """Whether the column has finite numbers or times."""
        return bool(len(self.known) and self.levels.kinds[0] != Kind.BOOLEAN)

    @cached_property
    def means(self) -> Floats:
        """The mean key of each ordered level. Infinite ones count as the extremes."""
        limits = float(self.known.min()), float(self.known.max())
        low, high = _clipped(self.levels, *limits)
        if not self.levels.binned[0]:
            return low
        starts, stops = _clipped(self.ranges, *limits)
        weight = self.ranges.weight[: len(starts)] / self.ranges.weight.sum()
        own = self.levels.weight[: self.size] / self.levels.weight.sum()
        # The integral of the quantile function, up to the end of each bin.
        sums = np.interp(
            np.append(0, own.cumsum()),
            np.append(0, weight.cumsum()),
            np.append(0, (weight * (starts / 2 + stops / 2)).cumsum()),
        )
        return np.clip(np.diff(sums) / own, low, high)

    def predict(self, logs: Floats, are_codes: bool) -> tuple[Indices, Floats]:
        """Return the best level of each row, and the expected number or else NaN.

        All numbers together compete with each label, such as "Withheld".
        """
        logs = logs[:, : len(self.order)]
        logs = logs - logs.max(axis=1, keepdims=True)
        if not self.has_numbers or (are_codes and not self.levels.binned[0]):
            return self.order[np.argmax(logs > -_TIE, axis=1)], logs[:, 0] * np.nan
        numbers, labels = np.split(np.exp(logs), [self.size], axis=1)
        totals = numbers.sum(axis=1, keepdims=True)
        rivals = np.hstack([totals, labels])
        best = np.argmax(rivals > rivals.max(axis=1, keepdims=True) - _TIE, axis=1)
        expected = np.full(len(logs), np.nan)
        expected[best == 0] = numbers[best == 0] / totals[best == 0] @ self.means
        return self.order[self.size - 1 + best], expected

    def values(self, codes: Indices, expected: Floats) -> NDArray[Any]:
        """Return the results of `predict` as values that the column could hold."""
        keys = self.levels.low[codes]
        is_number = ~np.isnan(expected)
        if is_number.any():
            nearest = self._nearest(expected[is_number])
            keys = keys.astype(np.result_type(keys, nearest))
            keys[is_number] = nearest
        return as_values(self.levels, codes, keys)

    def distances(self, numbers: Floats) -> Floats:
        """Return how many mean deviations each number lies outside the fitted range."""
        low = float(self.levels.low[0])
        high = float(self.levels.high[self.size - 1])
        weight = self.levels.weight[: self.size] / self.levels.weight[: self.size].sum()
        deviation = weight @ np.abs(self.means - weight @ self.means)
        if self.means[0] == self.means[-1]:
            deviation = max(abs(self.means[0]), 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(np.abs(numbers - numbers.clip(low, high)) / deviation)

    def _nearest(self, numbers: Floats) -> Keys:
        """Round to a value that was seen, or among bins to the grid of those."""
        known = np.unique(self.known)
        if len(known) == 1:
            return known.repeat(len(numbers))
        rounded = known.astype(float)
        above = rounded.searchsorted(numbers).clip(1, len(known) - 1)
        halves = rounded / 2  # whose differences cannot overflow
        with np.errstate(invalid="ignore", divide="ignore"):
            parts = (numbers / 2 - halves[above - 1]) / np.diff(halves)[above - 1]
        parts = np.nan_to_num(parts).clip(0, 1).round(12)
        if not self.levels.binned[0]:
            return known[above - (parts <= 0.5)]
        ends = known[above - 1], known[above]
        return interpolate(*ends, parts, known, self.levels.kinds[0], _to_nearest_step)


def _clipped(levels: Levels, least: float, most: float) -> list[Floats]:
    size = levels.n_ordered[0]
    ends = levels.low[:size], levels.high[:size]
    return [each.astype(float).clip(least, most) for each in ends]


def _to_nearest_step(parts: Floats, most: Floats) -> Floats:
    return np.rint(parts * most)
