"""Estimate the evidence for all variables at once, from sums over their levels.

The estimate takes a variable for unrelated to the picks, and a number for its bin. It
only chooses the few that the model then evaluates exactly.
"""

import numpy as np
from scipy import sparse

from ..._levels.levels import Levels
from ..._stats.bayes_factors import LOG_PRIOR, VARIANCES, Residual
from ..._validation import Floats, Indices, Mask
from .variables import Variables, level_values, mid_ranks

# Those of the trend and of the first two bends among a number's features.
_SMOOTH_VARIANCES = 0.88, 0.06, 0.03
_TRIED = [0, 2, 4]  # of the prior variances


def level_features(variables: Variables) -> Floats:
    """Return a trend, two bends and a mark of missing values, at each level.

    They are uncorrelated within each column that is read as numbers.
    """
    levels = variables.levels
    values = level_values(levels)
    is_number = ~np.isnan(values)
    shares = levels.weight / levels.repeat_per_level(levels.sum(levels.weight))
    present = shares * is_number
    ranks = _ranks_in_order(levels, present)

    def mean(feature: Floats) -> Floats:
        return levels.repeat_per_level(levels.sum(present * feature))

    found = [is_number / np.sqrt(np.maximum(mean(is_number), 1e-300))]

    def standardised(feature: Floats) -> Floats:
        """Return what the features so far leave of another, with variance 1."""
        for earlier in found:
            feature = feature - earlier * mean(feature * earlier)
        variance = mean(feature**2)
        return (
            is_number * feature / np.sqrt(np.where(variance > 1e-12, variance, np.inf))
        )

    trend = standardised(ranks) + standardised(_scaled_middles(levels, values))
    for feature in trend, np.cos(2 * np.pi * ranks), np.cos(3 * np.pi * ranks):
        found.append(standardised(feature))
    missing = (
        2 * (is_number - mean(np.ones(len(values)))) * (not variables.ignores_missing)
    )
    smooth = np.array(found[1:]) * np.sqrt(_SMOOTH_VARIANCES)[:, None]
    return np.vstack([smooth, np.where(np.abs(missing) > 1e-9, missing, 0)])


class Screen:
    """Features of all variables, as one sparse map from the sums over their levels."""

    def __init__(self, variables: Variables) -> None:
        levels = variables.levels
        self.n_variables = size = variables.n_variables
        usable = np.append(variables.is_usable, np.zeros(len(levels) - size, bool))
        smooth, smooth_owners = _smooth_map(variables, usable & variables.as_numbers)
        labels, label_owners, costs = _label_map(
            variables, usable & variables.as_labels
        )
        self._map = sparse.csr_array(sparse.vstack([smooth, labels]))
        observations = levels.weight * variables.sample_size.scale
        sizes = self._map.power(2) @ observations
        # A variable has one row for its numbers, and one for its labels.
        owners = np.append(smooth_owners, size + label_owners)
        costs = np.append(np.ones(len(smooth_owners)), costs)
        at = owners, np.arange(len(owners))
        self._explained = [
            sparse.csr_array((1 / (sizes + 1 / tau), at), (2 * size, len(owners)))
            for tau in VARIANCES[_TRIED]
        ]
        self._log_determinants = [
            np.bincount(owners, costs * np.log1p(tau * sizes), 2 * size)
            for tau in VARIANCES[_TRIED]
        ]
        self._is_absent = np.bincount(owners, minlength=2 * size) == 0

    def estimate(self, sums: Floats, blocks: list[int], residual: Residual) -> Floats:
        """Return a log Bayes factor for each variable and each block of `sums`.

        The first block has the residuals. Each further one has their products with a
        direction of a pick, and gets what that interaction adds.
        """
        squares = (self._map @ sums) ** 2
        starts = np.cumsum([0, *blocks[:-1]])
        squares = squares[:, : sum(blocks)]
        if max(blocks) > 1:
            squares = np.add.reduceat(squares, starts, axis=1)
        shares = np.array(blocks) / blocks[0]
        best = np.full((2 * self.n_variables, len(blocks)), -np.inf)
        rows = np.flatnonzero(~self._is_absent)
        for k, explained, costs in zip(
            _TRIED, self._explained, self._log_determinants, strict=True
        ):
            own = (explained @ squares)[rows]
            logs = residual.log_factors(own, costs[rows, None] * shares)
            # Each variance that is tried stands for the next one too.
            best[rows] = np.maximum(
                best[rows], logs + np.logaddexp(*LOG_PRIOR[k : k + 2])
            )
        # Rounded, so that the order of a column's labels decides no tie.
        return np.maximum(*np.split(best, 2)).round(6)


def _smooth_map(
    variables: Variables, columns: Mask
) -> tuple[sparse.csr_array, Indices]:
    """Return the features of numbers as rows over the levels, and their variables."""
    levels = variables.levels
    if not columns.any():
        return sparse.csr_array((0, len(levels.low))), np.zeros(0, np.intp)
    features = level_features(variables) * levels.repeat_per_level(columns)
    ends = np.arange(len(features))[:, None] * len(levels.low) + levels.offsets[1:]
    at = np.tile(np.arange(len(levels.low)), len(features))
    parts = features.ravel(), at, np.append(0, ends)
    matrix = sparse.csr_array(parts, (ends.size, len(levels.low)))
    matrix.eliminate_zeros()
    rows = np.flatnonzero(np.diff(matrix.indptr))
    return matrix[rows], rows % len(levels)


def _label_map(
    variables: Variables, columns: Mask
) -> tuple[sparse.csr_array, Indices, Floats]:
    """Do the same for indicators, and give the share of each that centring leaves."""
    levels = variables.levels
    is_used = levels.repeat_per_level(columns)
    if variables.ignores_missing:
        is_used[levels.offsets[1:][levels.has_missing] - 1] = False
    at = np.flatnonzero(is_used)
    owners = levels.offsets.searchsorted(at, "right") - 1
    shares = levels.weight / levels.repeat_per_level(levels.sum(levels.weight))
    scales = 1 / np.sqrt(np.maximum(1 - levels.sum(shares**2), 1e-12))
    parts = scales[owners], at, np.arange(len(at) + 1)
    return sparse.csr_array(parts, (len(at), len(levels.low))), owners, 1 - shares[at]


def _ranks_in_order(levels: Levels, shares: Floats) -> Floats:
    """Return mid-ranks, also where the labels are not held in their declared order."""
    order = np.arange(len(shares))
    for j in np.flatnonzero(levels.category_order.astype(bool)).tolist():
        own = levels.offsets[j] + np.argsort(levels.category_order[j])
        order[levels.offsets[j] : levels.offsets[j] + len(own)] = own
    ranks = np.empty(len(shares))
    ranks[order] = mid_ranks(levels, shares[order])
    return ranks


def _scaled_middles(levels: Levels, low: Floats) -> Floats:
    """Return the middle of each level within [0, 1]. Outer bins get their inner end."""
    high = np.where(levels.is_range, levels.high.astype(float), low)
    with np.errstate(invalid="ignore", over="ignore"):
        middles = low / 2 + high / 2
        first = levels.offsets[:-1]
        last = first + np.maximum(levels.n_ordered - 1, 0)
        middles[last] = low[last]
        middles[first] = high[first]
        middles[np.isinf(middles)] = np.nan
        least = levels.repeat_per_level(np.fmin.reduceat(middles, first))
        most = levels.repeat_per_level(np.fmax.reduceat(middles, first))
        scaled = (middles / 2 - least / 2) / (most / 2 - least / 2)
    return np.where(np.isnan(scaled), high == np.inf, scaled)
