"""Warn where rows plainly depend on each other, which makes p-values too small.

Only the first rows of a few columns are read, so this can miss a dependence.
"""

from typing import Any

import numpy as np

from .._levels.levels import Levels
from .._validation import Indices, Mask, warn
from .block_encoders import BlockEncoder
from .counts import Counts
from .fit import FitData

_MOST_ROWS = 4096
_MOST_COLUMNS = 32
_LEAST_ROWS = 30
# Neighbours are alike from this value of Cohen's kappa on, if it is beyond chance.
_ALIKE = 0.1
# Rows repeat if there is an equal pair for so large a share of them.
_REPEATED = 0.05


def warn_of_dependent_rows(counts: Counts, data: FitData, is_usable: Mask) -> None:
    """Look for whole rows that repeat, and for neighbours that are alike."""
    usable = np.flatnonzero(is_usable)
    n_rows = counts.sample_size.n_rows
    if n_rows < _LEAST_ROWS or not len(usable):
        return
    at = np.linspace(0, len(usable) - 1, min(len(usable), _MOST_COLUMNS)).astype(int)
    columns = data.feature_groups.first_columns[usable[at]]
    head = data.rows.head(columns, _MOST_ROWS)
    if head.n_rows < _LEAST_ROWS:
        return
    pieces = head.map_columns(_distinct_codes)
    codes = np.array([column for _, block in pieces for column in block], np.intp)
    is_number = Levels.join([levels for levels, _ in pieces]).n_ordered > 0
    if _rows_repeat(codes, len(columns), n_rows):
        cause = "Whole rows repeat far more often than by chance"
    elif _neighbours_are_alike(codes, is_number, len(columns)):
        cause = "Neighbouring rows are alike, in y and in the columns"
    else:
        return
    warn(
        f"{cause}. If they depend on each other, as the rows of one person or of a "
        "time series do, noise can pass fdr. Pass fit a label for each person or block "
        "of time as groups."
    )


def _distinct_codes(encoder: BlockEncoder, _: slice) -> tuple[Levels, list[Any]]:
    levels = encoder.distinct()
    block = encoder.encode(levels)
    return levels, [block.column(j) for j in range(len(levels))]


def _rows_repeat(codes: Indices, n_columns: int, n_all_rows: float) -> bool:
    """Rows that are equal by chance come with far more that are equal in part."""
    n_rows = codes.shape[1]
    whole = _count_equal_pairs(codes)
    if whole < max(_REPEATED * n_rows * n_rows / n_all_rows, 5) or n_columns < 2:
        return False
    if np.unique(codes, axis=1).shape[1] < _LEAST_ROWS:
        return False
    chances = [np.mean(np.bincount(each)[each] - 1) / (n_rows - 1) for each in codes]
    if 10 * np.prod(chances) * n_rows * (n_rows - 1) / 2 > whole:
        return False
    halves = codes[:n_columns:2], codes[1:n_columns:2]
    return max(map(_count_equal_pairs, halves)) < 2 * whole


def _count_equal_pairs(codes: Indices) -> int:
    factors = np.random.default_rng(0).integers(2**62, size=len(codes))
    counts = np.unique(factors @ codes, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _neighbours_are_alike(codes: Indices, is_number: Mask, n_columns: int) -> bool:
    """Ask it of the columns among equal targets, so that a sorted y does not count."""
    n_rows = codes.shape[1]

    def binned(j: int, n_bins: int) -> Indices:
        if not is_number[j] or codes[j].max() < n_bins:
            return codes[j]
        counts = np.bincount(codes[j])
        return ((2 * counts.cumsum() - counts) * n_bins // (2 * n_rows))[codes[j]]

    if not _is_alike(binned(n_columns, 4), np.zeros(n_rows, np.intp)):
        return False
    target = binned(n_columns, round(np.sqrt(n_rows) / 2))
    n_alike = sum(_is_alike(binned(j, 4), target) for j in range(n_columns))
    return n_alike >= max(n_columns / 3, 2)


def _is_alike(codes: Indices, strata: Indices) -> bool:
    """Tell whether neighbours within a stratum agree more often than any two rows."""
    pairs = np.flatnonzero(strata[1:] == strata[:-1])
    if not len(pairs):
        return False
    cells, counts = np.unique(strata * (codes.max() + 1) + codes, return_counts=True)
    sizes = np.bincount(strata)
    equal = np.bincount(cells // (codes.max() + 1), counts * (counts - 1.0))
    expected = np.mean((equal / np.maximum(sizes * (sizes - 1), 1))[strata[pairs]])
    excess = np.mean(codes[pairs] == codes[pairs + 1]) - expected
    error = np.sqrt(expected * (1 - expected) / len(pairs))
    return bool(excess > max(_ALIKE * (1 - expected), 3 * error))
