"""The settings that say how columns may be read, and what follows from them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._validation import MAX_CELLS, Floats, Mask
from .keys import Kind, is_present
from .levels import Levels
from .weights import SampleSize

# More bins would add cells to every table and next to no information.
MAX_BINS = 128
# More distinct whole numbers are also tried as a measurement.
MAX_CATEGORIES = 32
# The most values that a column holds one by one, over batches or partitions.
MAX_VALUES = 100_000
# In an ID column, at least this share of the rows have a level of their own.
ID_SHARE = 0.95
# Or else nearly all share theirs with at most a few copies, and the distinct rows, of
# which there are enough to tell, are this share.
_FEW_COPIES = 4
_DISTINCT_SHARE = 0.85
ENOUGH_LEVELS = 20
# So few numbers or times are categories, whole or not: bins could gain nothing.
FEW_VALUES = 4


class FeatureType:
    """What the user has said about a column."""

    CONTINUOUS = 0
    CATEGORICAL = 1
    AUTO = 2


@dataclass(frozen=True)
class BinningParams:
    """How to read the columns of X and then those of y, or a run of either."""

    feature_types: NDArray[np.int8]
    n_bins: int | None  # None adapts to the data
    n_features: int
    n_targets: int
    sample_size: SampleSize
    # Numbers get coarser, and IDs go uncounted, to keep the tables near this size.
    n_cells: float = MAX_CELLS / 2
    n_target_levels: int = 1
    first_column: int = 0

    def __getitem__(self, columns: slice) -> "BinningParams":
        if columns.indices(len(self.feature_types))[:2] == (0, len(self.feature_types)):
            return self
        first = self.first_column + (columns.start or 0)
        return replace(
            self, feature_types=self.feature_types[columns], first_column=first
        )

    def against(self, targets: Levels) -> "BinningParams":
        """Return the parameters for X, now that the levels of y are known."""
        feature_types = self.feature_types[: self.n_features]
        return replace(
            self, feature_types=feature_types, n_target_levels=len(targets.low)
        )

    @property
    def is_pairwise(self) -> bool:
        """Whether the columns are counted against each other, as for a tree."""
        return self.n_targets == 0

    @property
    def is_target(self) -> bool:
        """Whether these are columns of y."""
        return self.first_column >= self.n_features

    @property
    def is_scored_alone(self) -> bool:
        """Whether each column meets y alone, so that its bins can suit that table."""
        return not self.is_pairwise and not self.is_target

    @property
    def max_bins(self) -> int:
        """The most bins that the data may call for."""
        room = MAX_BINS if self.is_target else self._room
        return int(min(max(room, 2), MAX_BINS))

    @property
    def fixed_bins(self) -> int:
        """The number of bins where one number has to serve."""
        cube_root = max(round(self.sample_size.effective ** (1 / 3)), 2)
        return self.n_bins or min(cube_root, self.max_bins)

    @property
    def max_labels(self) -> float:
        """The most values that are counted one by one, unless they are categories."""
        # Few columns need that many, so each may take more than its share.
        if self.is_target:
            return max(self._room, min(4 * self._room, 256))
        return self._room * (2 if self.is_pairwise else 4)

    @property
    def max_categories(self) -> float:
        """The most distinct whole numbers that are categories without a trial."""
        return min(max(self.sample_size.n_cases / 3, 10), MAX_CATEGORIES)

    @property
    def _room(self) -> float:
        """A column's share of the cells, in levels."""
        if self.is_pairwise:
            return math.sqrt(2 * self.n_cells) / self.n_features
        others = 16 * self.n_targets if self.is_target else self.n_target_levels
        return self.n_cells / (self.n_features * others)

    def are_continuous(self, levels: Levels) -> Mask:
        """Tell which columns have an order and are not plainly categories."""
        kinds = levels.kinds
        few = min(self.n_bins or FEW_VALUES, FEW_VALUES)
        most = np.where(kinds == Kind.INTEGER, self.max_categories, few)
        many = levels.sizes - levels.has_missing > most
        many |= levels.binned | (self.feature_types == FeatureType.CONTINUOUS)
        is_ordered = (kinds >= Kind.INTEGER) & (kinds <= Kind.DURATION)
        return many & is_ordered & (self.feature_types != FeatureType.CATEGORICAL)

    def may_be_labels(self, levels: Levels) -> Mask:
        """Tell which continuous columns are also tried with a level for each value."""
        n_values = levels.sizes - levels.has_missing
        eligible = levels.kinds == Kind.INTEGER
        if self.is_scored_alone and not self.n_bins:
            eligible |= n_values <= self.max_categories
        rows_a_value = 8 if self.is_pairwise else 2  # pairs make many more tables
        most = min(self.sample_size.n_cases / rows_a_value, self.max_labels, MAX_VALUES)
        eligible &= (n_values <= most) & (self.feature_types == FeatureType.AUTO)
        return eligible & ~levels.binned


def find_ids(levels: Levels, size: SampleSize) -> Mask:
    """Tell in which columns nearly every row has a label of its own."""
    cases = size.cases(levels)
    is_id = _are_unique(levels, cases, size.n_cases)
    collapsed = levels.kinds == Kind.COLLAPSED
    if collapsed.any():
        present = cases[levels.offsets[:-1][collapsed]]
        is_id[collapsed] = present >= ID_SHARE * size.n_cases
    return is_id & ~levels.is_constant


def have_unique_values(levels: Levels, size: SampleSize, least: int = 2) -> Mask:
    """Tell where nearly all present values, `least` or more, occur only once."""
    cases = size.cases(levels).copy()
    cases[levels.offsets[1:][levels.has_missing] - 1] = 0
    present = levels.sum(cases)
    return _are_unique(levels, cases, present) & (present >= least)


def _are_unique(levels: Levels, cases: Floats, total: Floats | float) -> Mask:
    """Tell where the rows have their own levels, but for a few repeated rows."""
    if not (levels.sizes >= _DISTINCT_SHARE * total).any():
        return np.zeros(len(levels), bool)
    is_bin = levels.repeat_per_level(levels.binned) & is_present(levels.low)
    rare = np.where((cases <= _FEW_COPIES) & ~is_bin, cases, 0)
    n_rare = levels.sum(rare > 0)
    has_copies = n_rare >= np.maximum(_DISTINCT_SHARE * total, ENOUGH_LEVELS)
    own = np.where(has_copies, levels.sum(rare), levels.sum(rare == 1))
    return own >= ID_SHARE * total
