"""The ways to bin an ordered column, as candidate binnings.

Binnings 0 to 6 have 2, 4, ... 128 quantile bins. No binning's edges depend on y.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._validation import Indices, Mask
from ._binning import mark_binnings
from .keys import Kind, is_present
from .levels import Levels, boxed
from .params import BinningParams, FeatureType, find_ids, have_unique_values
from .text_infer import Note, read_text

# Bins that halve towards both ends, a fixed number of quantile bins, and every value.
TAILS = 7
FIXED = 8
VALUES = 9
N_BINNINGS = 10
_UNRESOLVED = 15


@dataclass(frozen=True)
class BinningCandidates:
    """Bit r of `marks` is set where a level starts a bin on binning r.

    Bit r of `binnings` is set where a column has that binning. Categories have
    VALUES alone.
    """

    levels: Levels
    marks: NDArray[np.uint16]
    binnings: NDArray[np.uint16]

    @classmethod
    def of(
        cls,
        levels: Levels,
        params: BinningParams,
        is_cut: Mask,
        keeps_values: Mask,
        all_binnings: bool = False,
    ) -> Self:
        """Cut some columns on the binnings that the parameters call for."""
        ordered = is_present(levels.low)
        shape = (ordered & (levels.low != levels.high)).view(np.uint8) + ordered
        marks, binnings = mark_binnings(
            levels.weight,
            shape,
            levels.offsets,
            is_cut.view(np.uint8),
            keeps_values.view(np.uint8),
            binnings_for(params, all_binnings),
        )
        return cls(levels, marks, binnings)

    @property
    def is_bin_start(self) -> Mask:
        """Whether each level starts a bin on any binning."""
        return self.marks & np.uint16(2**N_BINNINGS - 1) != 0

    @property
    def unresolved(self) -> Mask:
        """Whether each level is a range that its single values might be cut within."""
        return self.marks >= 1 << _UNRESOLVED

    def bin_starts(self, binnings: Indices) -> Mask:
        """Tell whether each level starts a bin on the given binning of its column."""
        return (
            self.marks & self.levels.repeat_per_level((1 << binnings).astype(np.uint16))
            != 0
        )


def binnings_for(params: BinningParams, all_binnings: bool = False) -> dict[str, Any]:
    """Return the binnings that the parameters call for, as the kernels take them."""
    adapts = params.is_scored_alone and not params.n_bins
    return {
        "max_bins": params.max_bins if adapts or all_binnings else 0,
        "fixed_bins": 0 if adapts else params.fixed_bins,
        "is_strict": params.n_bins is not None,
        "unit": 1 / params.sample_size.scale,
    }


# With fewer, labels that are all different may be rare ones that will recur.
_MANY_VALUES = 200


def finest_levels(levels: Levels, params: BinningParams) -> Levels:
    """Return the finest levels of some columns of X, or of y.

    Ranges of values give the same result as the values, unless one is unresolved.
    """
    levels = read_text(levels, params)
    continuous = params.are_continuous(levels)
    levels = levels.collapse(_not_worth_counting(levels, params) & ~continuous)
    if not continuous.any():
        return levels
    if params.is_target:
        levels = _note_untried(levels, params, continuous)
    is_bin_start = _candidates(levels, params, continuous).is_bin_start
    if params.n_bins:  # even with a bin for each value, these are no labels
        is_cut = continuous & ~params.may_be_labels(levels)
        is_cut &= find_ids(levels, params.sample_size) | (levels.kinds == Kind.INTEGER)
        levels = replace(levels, binned=levels.binned | is_cut)
    return levels.merge(is_bin_start)


def finest_of_all(levels: Levels, params: BinningParams) -> Levels:
    """Return the finest levels of X and y, which lie side by side."""
    return Levels.join([finest_levels(*each) for each in _parts(levels, params)])


def find_unresolved(levels: Levels, params: BinningParams) -> Mask:
    """Tell which ranges of X and y must be split for the finest levels to be exact."""
    return np.concatenate(
        [
            _candidates(part, own, own.are_continuous(part)).unresolved
            for part, own in _parts(levels, params)
        ]
    )


def _parts(levels: Levels, params: BinningParams) -> list[tuple[Levels, BinningParams]]:
    if params.is_pairwise:
        return [(levels, params)]
    split = params.n_features
    targets = levels[split:], params[split:]
    return [(levels[:split], params.against(finest_levels(*targets))), targets]


def _candidates(
    levels: Levels, params: BinningParams, continuous: Mask
) -> BinningCandidates:
    merges = continuous & ~params.may_be_labels(levels)
    return BinningCandidates.of(levels, params, merges, ~merges)


def _note_untried(targets: Levels, params: BinningParams, continuous: Mask) -> Levels:
    """Add a note on whole numbers that could be classes, if there were room."""
    untried = continuous & ~targets.binned & ~params.may_be_labels(targets)
    untried &= (targets.kinds == Kind.INTEGER) & (
        params.feature_types == FeatureType.AUTO
    )
    untried &= targets.sizes <= min(params.sample_size.n_cases / 20, 2000)
    note = Note(
        "it has too many distinct whole numbers to try them as classes on so wide a "
        "table, so it is binned; pass discrete_target=True if they are class labels, "
        "or False to confirm",
        True,
    )
    return replace(targets, notes=np.where(untried, boxed(note), targets.notes))


def _not_worth_counting(levels: Levels, params: BinningParams) -> Mask:
    """Find IDs that a table has no room or use for.

    Of an ID that is often missing, only whether it is there can tell anything.
    """
    sizes = levels.sizes
    if params.is_target or (not params.is_pairwise and sizes.max() < _MANY_VALUES):
        return np.zeros(len(levels), bool)
    is_id = find_ids(levels, params.sample_size)
    is_often_missing = (
        have_unique_values(levels, params.sample_size, _MANY_VALUES) & ~is_id
    )
    is_often_missing &= (levels.kinds >= Kind.OBJECT) & (
        params.feature_types != FeatureType.CATEGORICAL
    )
    if not params.is_pairwise:
        is_id &= sizes >= max(params.max_labels, _MANY_VALUES)
    return is_id | is_often_missing
