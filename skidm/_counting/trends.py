"""Find which columns have an order, and take rank statistics from their counts."""

import numpy as np
from numpy.typing import NDArray

from .._levels.keys import Kind
from .._levels.levels import Levels
from .._levels.params import FeatureType
from .._stats.kernels.trend import rank_statistics
from .._stats.trend import Scale
from .._validation import Floats, Indices, Mask
from .counts import Counts
from .effective import in_observations
from .fit import FitData

Scales = NDArray[np.int8]

# A target of so few whole numbers more often holds classes than amounts.
_FEW_CLASSES = 4


def find_declared(data: FitData) -> Mask:
    """Tell which variables and targets the user has declared discrete."""
    is_declared = data.params.feature_types == FeatureType.CATEGORICAL
    is_declared[list(data.feature_groups.joint)] = False  # which are labels anyway
    return is_declared


def scales_of(levels: Levels, is_declared: Mask, n_targets: int = 0) -> Scales:
    """Return the scale of each column. The last ones are targets."""
    kinds = levels.kinds
    is_ordinal = (kinds >= Kind.INTEGER) & (kinds <= Kind.DURATION)
    is_target = np.arange(len(levels)) >= len(levels) - n_targets
    is_few = (kinds == Kind.INTEGER) & (levels.sizes <= _FEW_CLASSES) & ~levels.binned
    is_ordinal &= ~(is_target & is_few)
    is_ordinal |= levels.category_order.astype(bool)
    scales = np.where(is_ordinal & ~is_declared, Scale.ORDINAL, Scale.NOMINAL)
    scales[is_declared & ~is_target] = Scale.UNTESTED
    return scales.astype(np.int8)


def trend_statistics(counts: Counts, scales: Scales) -> list[Floats]:
    """Return the statistics of the pairs in each table, for `with_trends`.

    The counts are pairwise, or against one target. Missing values stay out, and so
    do unparsed texts beside numbers.
    """
    counts = _in_declared_order(in_observations(counts))
    levels = counts.levels
    n_ordered = levels.n_ordered
    sizes = np.where(n_ordered > 0, n_ordered, levels.sizes - levels.has_missing)
    found = []
    for k, j in enumerate(counts.columns):
        squares = counts.squared_tables[k] if counts.squared_tables else None
        rows = levels.offsets[:j], sizes[:j], scales[:j] * (scales[j] != Scale.UNTESTED)
        found.append(
            rank_statistics(counts.tables[k], squares, *rows, sizes[j], scales[j])
        )
    return found


def _in_declared_order(counts: Counts) -> Counts:
    """Sort the cells of ordered categoricals. Their labels are left as they are."""
    levels = counts.levels
    columns = np.flatnonzero(levels.category_order.astype(bool))
    if not len(columns):
        return counts
    moves: Indices = np.arange(len(levels.low))
    for j in columns.tolist():
        ranks = np.argsort(levels.category_order[j]).argsort()
        moves[levels.offsets[j] : levels.offsets[j] + len(ranks)] = (
            levels.offsets[j] + ranks
        )
    return counts.move(levels, moves)
