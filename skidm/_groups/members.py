"""Find the levels of the groups' members, and let a source show the groups."""

from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import TypeVar

import numpy as np

from .._checks import Mask
from .._codes.encoders import Encoder
from .._columns.keys import Kind
from .._columns.levels import Levels
from .._columns.union import unite
from .._counts.batch import Batch
from .._counts.counts import Counts
from .._counts.source import Source, count_within_limit
from .._levels.ladder import FIXED, VALUES, Ladder
from .._levels.rules import MAX_BINS, Rules, find_ids
from .._levels.summary import summarize
from .._levels.text import read_text
from .._tables.names import Titles
from .combinations import GroupedTable
from .groups import Groups

Rows = TypeVar("Rows", bound=Source)

# Over batches, the numbers of a group are held in about this many joint ranges.
_JOINT_RANGES = 2**12
_MOST_CATEGORIES = 32


def read_members(
    groups: Groups, source: Source, rules: Rules, titles: Titles
) -> Groups:
    """Return the groups with the levels that their members are combined at."""
    if not groups.joint:
        return groups
    rules, titles = groups.of_members(rules, titles)
    members = source.through(methodcaller("take", groups.member_columns), titles)
    counts = count_within_limit(members, rules)
    levels = counts.levels[: rules.n_features]
    return _coarsen(groups, levels, replace(rules, size=counts.size))


def extend_members(groups: Groups, batch: Batch, rules: Rules) -> Groups:
    """Return the groups with levels that also have a place for a further batch."""
    if not groups.joint:
        return groups
    rules, titles = groups.of_members(rules, batch.titles)
    members = batch.through(methodcaller("take", groups.member_columns), titles)

    def distinct(encoder: Encoder, _: slice) -> Levels:
        return encoder.distinct()

    levels = Levels.join(members.map_columns(distinct))[: rules.n_features]
    if groups.members is not None:
        levels = unite(groups.members, levels, titles)
    pieces = [_summarize(levels[own], rules[own]) for own in groups.joint.values()]
    return replace(groups, members=Levels.join(pieces))


def read_held_members(groups: Groups, rules: Rules, titles: Titles) -> Groups:
    """Do as `read_members` does, from the levels that batches have shown."""
    if groups.members is None:
        return groups
    rules = groups.of_members(rules, titles)[0]
    return _coarsen(groups, read_text(groups.members, rules[: rules.n_features]), rules)


def with_groups(source: Rows, groups: Groups, titles: Titles) -> Rows:
    """Return the same rows with a column for each variable."""
    return (
        source.through(partial(GroupedTable, groups), titles)
        if groups.joint
        else source
    )


def forget_groups_with_ids(counts: Counts, groups: Groups) -> Counts:
    """Treat a group as an ID if a member is one, whose values may not be counted."""
    if groups.members is None:
        return counts
    is_id = find_ids(groups.members, counts.size) & (
        groups.members.kinds == Kind.FORGOTTEN
    )
    has_id = np.zeros(counts.n_features, bool)
    has_id[groups.variable_of[groups.member_columns[is_id]]] = True
    return counts.forget(has_id)


def forget_members(groups: Groups, variables: Mask) -> Groups:
    """Keep no value of the members of some variables."""
    if groups.members is None:
        return groups
    gone = variables[groups.variable_of[groups.member_columns]]
    return replace(groups, members=groups.members.forget(gone, missing_too=True))


def _summarize(members: Levels, rules: Rules) -> Levels:
    n_numbers = max((members.sizes > _MOST_CATEGORIES).sum(), 1)
    n_ranges = int(np.clip(_JOINT_RANGES ** (1 / n_numbers), 8, 2 * MAX_BINS))
    return summarize(
        members, rules, max(n_ranges, 2 * (rules.n_bins or 0)), _MOST_CATEGORIES
    )


def _coarsen(groups: Groups, members: Levels, rules: Rules) -> Groups:
    rules = rules[: rules.n_features]
    measured, opens = rules.are_measured(members), np.ones(len(members.low), bool)
    for own in groups.joint.values():
        if (is_cut := measured[own]).any():
            n_bins = rules.n_bins or _bins_of_a_member(members[own], is_cut, rules)
            ladder = Ladder.of(
                members[own], replace(rules, n_bins=n_bins), is_cut, ~is_cut
            )
            cuts = ladder.cuts_on(np.where(is_cut, FIXED, VALUES))
            opens[members.offsets[own.start] : members.offsets[own.stop]] = cuts
    return replace(groups, members=members.merge(opens))


def _bins_of_a_member(members: Levels, measured: Mask, rules: Rules) -> int:
    """Share out a number of combinations that leaves each enough rows."""
    n_combinations = rules.size.effective**0.6 / 2
    n_combinations /= 1 + (members.sizes[~measured] - 1).sum()
    doublings = round(np.log2(n_combinations) / measured.sum())
    return int(min(2 ** max(doublings, 1), MAX_BINS // 2))
