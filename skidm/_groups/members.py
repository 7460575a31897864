"""Find the levels at which the members of groups are combined."""

from dataclasses import replace
from operator import methodcaller

import numpy as np
from scipy.special import entr

from .._checks import Floats, Mask
from .._columns.keys import Kind
from .._columns.levels import Levels
from .._columns.union import unite
from .._counts.batch import Batch
from .._counts.counts import Counts
from .._counts.source import Source, count_within_limit
from .._counts.stream import report_forgotten
from .._levels.finest import finest_levels
from .._levels.ladder import FIXED, TAILS, VALUES, Ladder
from .._levels.rules import MAX_BINS, MAX_CATEGORIES, Rules, find_ids
from .._levels.summary import summarize
from .._levels.text import read_text
from .._tables.names import Titles
from .groups import Groups

# Over batches, a group's numbers are held in bins that give about so many combinations.
_HELD_COMBINATIONS = 2**13


def read_members(
    groups: Groups, source: Source, rules: Rules, titles: Titles
) -> Groups:
    """Return the groups with the levels that their members are combined at."""
    if not groups.joint:
        return groups
    rules, titles = groups.of_members(rules, titles)
    members = source.through(methodcaller("take", groups.member_columns), titles)
    counts, size = count_within_limit(members, rules), rules.n_features
    rules = replace(rules[:size], size=counts.size)
    return replace(groups, members=_bin_to_score(groups, counts.levels[:size], rules))


def extend_members(groups: Groups, batch: Batch, rules: Rules) -> Groups:
    """Return the groups with levels that also have a place for a further batch."""
    if not groups.joint:
        return groups
    rules, titles = groups.of_members(rules, batch.titles)
    members = batch.through(methodcaller("take", groups.member_columns), titles)
    pieces = members.map_columns(lambda encoder, _: encoder.distinct())
    levels, rules = Levels.join(pieces)[: rules.n_features], rules[: rules.n_features]
    if groups.members is not None:
        levels = unite(groups.members, levels, titles)
    was_counted = levels.kinds != Kind.FORGOTTEN
    levels = summarize(levels, rules, 2 * max(MAX_BINS, rules.n_bins or 0))
    report_forgotten(was_counted & (levels.kinds == Kind.FORGOTTEN), titles)
    return replace(groups, members=_bin_to_hold(groups, levels, rules))


def read_held_members(groups: Groups, rules: Rules, titles: Titles) -> Groups:
    """Do as `read_members` does, from the levels that batches have shown."""
    if groups.members is None:
        return groups
    rules = groups.of_members(rules, titles)[0][: len(groups.members)]
    levels = finest_levels(groups.members, rules)
    return replace(groups, members=_bin_to_score(groups, levels, rules))


def forget_groups_with_ids(counts: Counts, groups: Groups) -> Counts:
    """Treat a group as an ID if a member is one, whose values may not be counted."""
    if groups.members is None:
        return counts
    is_id = find_ids(groups.members, counts.size)
    is_id &= groups.members.kinds == Kind.FORGOTTEN
    return counts.forget(np.bincount(groups.owners, is_id, counts.n_features) > 0)


def forget_members(groups: Groups, variables: Mask) -> Groups:
    """Keep no value of the members of some variables."""
    if groups.members is None:
        return groups
    gone = variables[groups.owners]
    return replace(groups, members=groups.members.forget(gone, missing_too=True))


def _bin_to_score(groups: Groups, members: Levels, rules: Rules) -> Levels:
    """Bin the numbers so that each combination has enough rows."""
    is_number = _are_numbers(members, rules)
    bits = _bits_each(groups, members, is_number, rules.size.effective**0.6 / 2)
    bits = np.minimum(bits, _bits_held(groups, members)).round()
    members = _bin(members, rules, is_number, np.minimum(bits, np.log2(MAX_BINS) - 1))
    # A measurement has values between its levels, even where each is a bin of its own.
    is_no_label = is_number & (members.kinds != Kind.INTEGER)
    return replace(members, binned=members.binned | is_no_label)


def _bin_to_hold(groups: Groups, members: Levels, rules: Rules) -> Levels:
    """Bin the numbers so that there is room for the combinations of any rows."""
    if rules.size.n_rows <= _HELD_COMBINATIONS or (rules.n_bins or 0) > MAX_BINS:
        return members
    members = read_text(members, rules, members.sizes > MAX_CATEGORIES)
    is_number = _are_numbers(members, rules)
    bits = np.floor(_bits_each(groups, members, is_number, _HELD_COMBINATIONS))
    bits = np.maximum(bits, np.ceil(np.log2(rules.n_bins or 2)))
    is_number &= np.log2(members.sizes) > bits
    return _bin(members, replace(rules, n_bins=None), is_number, bits)


def _are_numbers(members: Levels, rules: Rules) -> Mask:
    """Tell which members get bins. Dummies never do, whatever is stated of them."""
    return rules.are_measured(members) & ((members.n_ordered > 2) | members.binned)


def _bits_each(
    groups: Groups, members: Levels, is_number: Mask, n_combinations: float
) -> Floats:
    """Share out among the numbers of each group the bits that its categories leave.

    The entropies of those add up to a bound on that of their combinations. Unlike the
    product of their sizes, it is close for dummies too.
    """
    shares = members.weight / members.spread(members.sum(members.weight))
    entropy = members.sum(entr(shares)) / np.log(2)
    taken, n_numbers = (
        np.bincount(groups.owners, each)[groups.owners]
        for each in (entropy * ~is_number, is_number)
    )
    bits = (np.log2(n_combinations) - taken) / n_numbers.clip(1)
    return bits.round(9)  # so that the order of the labels decides no tie


def _bits_held(groups: Groups, members: Levels) -> Floats:
    """Return the finest bins that the ranges held of each group allow."""
    shares = members.weight / members.spread(members.sum(members.weight))
    widest = np.maximum.reduceat(shares * members.is_range, members.offsets[:-1])
    of_groups = np.full(groups.owners.max() + 1, np.inf)
    np.minimum.at(of_groups, groups.owners[widest > 0], widest[widest > 0])
    return np.where(widest > 0, -np.log2(of_groups[groups.owners]), np.inf)


def _bin(members: Levels, rules: Rules, is_cut: Mask, bits: Floats) -> Levels:
    """Cut some members into `n_bins` bins, or else into two to the power of `bits`."""
    ladder = Ladder.of(members, rules, is_cut, ~is_cut)
    n_rungs = np.log2(ladder.rungs % 2**TAILS + 1).round()
    rungs = FIXED if rules.n_bins else np.minimum(bits, n_rungs).clip(1) - 1
    return members.merge(ladder.cuts_on(np.where(is_cut, rungs, VALUES).astype(int)))
