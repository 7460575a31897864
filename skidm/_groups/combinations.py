"""The levels of a group: each is a combination of its members' levels.

A combination lists pairs of a member and its level, as bytes. It leaves out members at
the level of zero. So it is short for dummies, and sparse columns cost only their
stored entries.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import Indices
from .._columns.keys import Kind, is_present
from .._columns.labels import as_text, levels_of_objects
from .._columns.levels import Levels, add_up, offsets_of
from .._columns.matching import locate_within
from .._counts.counts import Counts
from .._reading.describe import level_names, level_order
from .._tables.blocks import Dictionary
from .groups import Groups

# The name of a combination lists its members that are zero only in so small a group.
_FEW_MEMBERS = 4
_NO_LEVEL = -2


def pack(offsets: Indices, members: Indices, levels: Indices) -> list[bytes]:
    """Return a combination for each run of pairs, whose members rise."""
    pairs = np.column_stack([members, levels]).astype("<u4").tobytes()
    return [pairs[start:stop] for start, stop in pairwise((8 * offsets).tolist())]


def zero_levels(members: Levels) -> Indices:
    """Return the level of each member whose range holds zero, if it has one."""
    zeros, at = np.full(len(members), _NO_LEVEL), is_present(members.low).nonzero()[0]
    at = at[(members.low[at] <= 0) & (members.high[at] >= 0)]
    columns = members.spread(np.arange(len(members)))[at]
    zeros[columns] = at - members.offsets[columns]
    return np.where(members.kinds == Kind.FORGOTTEN, 0, zeros)


def recombine(counts: Counts, before: Groups, after: Groups) -> Counts:
    """Return the counts under other levels of the members, which cover the old ones."""
    old, new, levels = before.members, after.members, counts.levels
    if old is None or new is None or old is new:
        return counts
    has_moved = old.sum(locate_within(old, new) != _places(old)) > 0
    has_moved |= zero_levels(old) != zero_levels(new)
    columns, moves = {}, _places(levels)
    for j, own in before.joint.items():
        if levels.labels[j] is None or not has_moved[own].any():
            continue
        column = levels[j]
        moved = Dictionary.of(_move(column.labels[0], old[own], new[own]))
        sums = add_up(moved.codes, column.weight), add_up(moved.codes, column.n_rows)
        columns[j] = levels_of_objects(moved.values, *sums, True)[0]
        moves[levels.span(j)] = moved.codes
    changed = levels.with_columns(columns)
    return counts.move(changed, moves + levels.spread(changed.offsets[:-1]))


def describe_combinations(
    combinations: list[bytes], members: Levels, labels: Sequence[Any]
) -> tuple[list[str], Indices]:
    """Return a name for each combination, and the order to show them in."""
    offsets, owners, levels = _unpack(combinations)
    at, zeros = members.offsets[owners] + levels, zero_levels(members)
    is_listed = members.is_range[members.offsets[:-1] + zeros.clip(0)]
    are_ones = (members.low[at] == 1) & (members.high[at] == 1)
    if are_ones.all() and np.diff(offsets).max() <= 1 and not is_listed.any():
        dummies = np.full(len(combinations), -1)
        dummies[np.diff(offsets) > 0] = owners
        names = [as_text(labels[m]) if m >= 0 else "(none)" for m in dummies.tolist()]
        return names, dummies.argsort()
    is_listed |= (members.kinds == Kind.FORGOTTEN) | (len(members) <= _FEW_MEMBERS)
    offsets, owners, levels = _unpack(combinations, np.where(is_listed, zeros, -1))
    return _name_pairs(offsets, members.offsets[owners] + levels, members, labels)


def _name_pairs(
    offsets: Indices, positions: Indices, members: Levels, labels: Sequence[Any]
) -> tuple[list[str], Indices]:
    """Name and order runs of positions among the levels of all members."""
    texts, ranks = [], []
    for m, label in enumerate(labels):
        texts += [f"{label}={as_text(name)}" for name in level_names(members[m])]
        ranks += (members.offsets[m] + level_order(members[m]).argsort()).tolist()
    runs = [positions[start:stop].tolist() for start, stop in pairwise(offsets)]
    names = [", ".join(texts[k] for k in run) or "(all zero)" for run in runs]
    order = sorted(range(len(runs)), key=lambda c: [ranks[k] for k in runs[c]])
    return names, np.array(order)


def _unpack(
    combinations: list[bytes], zeros: Indices | None = None
) -> tuple[Indices, Indices, Indices]:
    """Undo `pack`. Members with a level in `zeros` get it where they are left out."""
    sizes = np.fromiter(map(len, combinations), np.intp) // 8
    pairs = np.frombuffer(b"".join(combinations), "<u4").astype(np.intp)
    if zeros is None or not len(listed := np.flatnonzero(zeros >= 0)):
        return offsets_of(sizes), pairs[::2], pairs[1::2]
    starts = np.arange(len(sizes) + 1) * len(zeros)
    given = starts[:-1].repeat(sizes) + pairs[::2]
    keys, firsts = np.unique(
        np.append(given, starts[:-1, None] + listed), return_index=True
    )
    levels = np.append(pairs[1::2], np.tile(zeros[listed], len(sizes)))[firsts]
    return keys.searchsorted(starts), keys % len(zeros), levels


def _move(combinations: list[bytes], old: Levels, new: Levels) -> list[bytes]:
    found, before, after = locate_within(old, new), zero_levels(old), zero_levels(new)
    # A zero that has become a label, as beside text, can no longer go without saying.
    is_lost = found[old.offsets[:-1] + before.clip(0)] != after
    offsets, members, levels = _unpack(combinations, np.where(is_lost, before, -1))
    levels = found[old.offsets[members] + levels]
    kept = np.flatnonzero(levels != after[members])
    return pack(kept.searchsorted(offsets), members[kept], levels[kept])


def _places(levels: Levels) -> Indices:
    """Return the place of each level within its column."""
    return np.arange(len(levels.low)) - levels.spread(levels.offsets[:-1])
