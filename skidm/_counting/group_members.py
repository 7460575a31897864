"""Find the levels at which the members of groups are combined."""

from dataclasses import replace
from operator import methodcaller

import numpy as np
from scipy.special import entr

from .._frames.names import ColumnNames
from .._levels.binning import FIXED, TAILS, VALUES, BinningCandidates, finest_levels
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._levels.params import MAX_BINS, MAX_CATEGORIES, BinningParams, find_ids
from .._levels.sketch import extend_sketch
from .._levels.text_infer import read_text
from .._levels.value_warnings import warn_of_values
from .._validation import Floats, Mask
from .counts import Counts
from .feature_groups import FeatureGroups
from .rows import InMemoryRows, Rows, count_within_limit
from .stream import warn_of_collapsed

# Over batches, a group's numbers are held in bins that give about so many combinations.
_HELD_COMBINATIONS = 2**13


def read_members(
    feature_groups: FeatureGroups,
    source: Rows,
    params: BinningParams,
    column_names: ColumnNames,
) -> FeatureGroups:
    """Return the groups with the levels that their members are combined at."""
    if not feature_groups.joint:
        return feature_groups
    params, column_names = feature_groups.of_members(params, column_names)
    members = source.with_columns(
        methodcaller("take", feature_groups.member_columns), column_names
    )
    counts = count_within_limit(members, params)
    size = params.n_features
    params = replace(params[:size], sample_size=counts.sample_size)
    warn_of_values(counts.levels[:size], params, column_names)
    return replace(
        feature_groups,
        members=_bin_to_score(feature_groups, counts.levels[:size], params),
    )


def extend_members(
    feature_groups: FeatureGroups, batch: InMemoryRows, params: BinningParams
) -> FeatureGroups:
    """Return the groups with levels that also have a place for a further batch."""
    if not feature_groups.joint:
        return feature_groups
    params, column_names = feature_groups.of_members(params, batch.column_names)
    members = batch.with_columns(
        methodcaller("take", feature_groups.member_columns), column_names
    )
    pieces = members.map_columns(lambda encoder, _: encoder.distinct())
    levels = Levels.join(pieces)[: params.n_features]
    params = params[: params.n_features]
    seen = feature_groups.members
    levels = extend_sketch(seen, levels, column_names, params, 2 * MAX_BINS)
    warn_of_collapsed(seen, levels, column_names)
    return replace(feature_groups, members=_bin_to_hold(feature_groups, levels, params))


def read_seen_members(
    feature_groups: FeatureGroups, params: BinningParams, column_names: ColumnNames
) -> FeatureGroups:
    """Do as `read_members` does, from the levels that batches have shown."""
    if feature_groups.members is None:
        return feature_groups
    params, column_names = feature_groups.of_members(params, column_names)
    params = params[: len(feature_groups.members)]
    levels = finest_levels(feature_groups.members, params)
    warn_of_values(levels, params, column_names)
    return replace(
        feature_groups, members=_bin_to_score(feature_groups, levels, params)
    )


def collapse_groups_with_ids(counts: Counts, feature_groups: FeatureGroups) -> Counts:
    """Treat a group as an ID if a member is one, whose values may not be counted."""
    if feature_groups.members is None:
        return counts
    is_id = find_ids(feature_groups.members, counts.sample_size)
    is_id &= feature_groups.members.kinds == Kind.COLLAPSED
    return counts.collapse(
        np.bincount(feature_groups.owners, is_id, counts.n_features) > 0
    )


def collapse_members(feature_groups: FeatureGroups, variables: Mask) -> FeatureGroups:
    """Keep no value of the members of some variables."""
    if feature_groups.members is None:
        return feature_groups
    gone = variables[feature_groups.owners]
    return replace(
        feature_groups, members=feature_groups.members.collapse(gone, missing_too=True)
    )


def _bin_to_score(
    feature_groups: FeatureGroups, members: Levels, params: BinningParams
) -> Levels:
    """Bin the numbers so that each combination has enough rows."""
    is_number = _are_numbers(members, params)
    bits = _bits_each(
        feature_groups, members, is_number, params.sample_size.effective**0.6 / 2
    )
    bits = np.minimum(bits, _bits_seen(feature_groups, members)).round()
    members = _bin(members, params, is_number, np.minimum(bits, np.log2(MAX_BINS) - 1))
    # A measurement has values between its levels, even where each is a bin of its own.
    is_no_label = is_number & (members.kinds != Kind.INTEGER)
    return replace(members, binned=members.binned | is_no_label)


def _bin_to_hold(
    feature_groups: FeatureGroups, members: Levels, params: BinningParams
) -> Levels:
    """Bin the numbers so that there is room for the combinations of any rows."""
    if (
        params.sample_size.n_rows <= _HELD_COMBINATIONS
        or (params.n_bins or 0) > MAX_BINS
    ):
        return members
    members = read_text(members, params, members.sizes > MAX_CATEGORIES)
    is_number = _are_numbers(members, params)
    bits = np.floor(_bits_each(feature_groups, members, is_number, _HELD_COMBINATIONS))
    bits = np.maximum(bits, np.ceil(np.log2(params.n_bins or 2)))
    is_number &= np.log2(members.sizes) > bits
    return _bin(members, replace(params, n_bins=None), is_number, bits)


def _are_numbers(members: Levels, params: BinningParams) -> Mask:
    """Tell which members get bins. Dummies never do, whatever is stated of them."""
    return params.are_continuous(members) & ((members.n_ordered > 2) | members.binned)


def _bits_each(
    feature_groups: FeatureGroups,
    members: Levels,
    is_number: Mask,
    n_combinations: float,
) -> Floats:
    """Share out among the numbers of each group the bits that its categories leave.

    The entropies of those add up to a bound on that of their combinations. Unlike the
    product of their sizes, it is close for dummies too.
    """
    shares = members.weight / members.repeat_per_level(members.sum(members.weight))
    entropy = members.sum(entr(shares)) / np.log(2)
    taken, n_numbers = (
        np.bincount(feature_groups.owners, each)[feature_groups.owners]
        for each in (entropy * ~is_number, is_number)
    )
    bits = (np.log2(n_combinations) - taken) / n_numbers.clip(1)
    return bits.round(9)  # so that the order of the labels decides no tie


def _bits_seen(feature_groups: FeatureGroups, members: Levels) -> Floats:
    """Return the finest bins that the ranges held of each group allow."""
    shares = members.weight / members.repeat_per_level(members.sum(members.weight))
    widest = np.maximum.reduceat(shares * members.is_range, members.offsets[:-1])
    of_groups = np.full(feature_groups.owners.max() + 1, np.inf)
    np.minimum.at(of_groups, feature_groups.owners[widest > 0], widest[widest > 0])
    return np.where(widest > 0, -np.log2(of_groups[feature_groups.owners]), np.inf)


def _bin(members: Levels, params: BinningParams, is_cut: Mask, bits: Floats) -> Levels:
    """Cut some members into `n_bins` bins, or else into two to the power of `bits`."""
    candidates = BinningCandidates.of(members, params, is_cut, ~is_cut)
    n_binnings = np.log2(candidates.binnings % 2**TAILS + 1).round()
    binnings = FIXED if params.n_bins else np.minimum(bits, n_binnings).clip(1) - 1
    return members.merge(
        candidates.bin_starts(np.where(is_cut, binnings, VALUES).astype(int))
    )
