"""The levels of a group: each is a combination of its members' levels.

A combination lists pairs of a member and its level, as bytes. It leaves out members at
the level of zero. So it is short for dummies, and sparse columns cost only their
stored entries.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .._frames.blocks import Block, Factorized, SparseFactorized
from .._frames.names import ColumnNames
from .._frames.table import Table
from .._levels.align import get_codes
from .._levels.describe import level_names, level_order
from .._levels.keys import Kind, is_present
from .._levels.labels import as_text, levels_of_objects
from .._levels.levels import Levels, add_up, offsets_of, ranges_at
from .._validation import Indices
from .counts import Counts
from .feature_groups import FeatureGroups
from .row_encoder import RowEncoder
from .rows import Rows

# The name of a combination lists its members that are zero only in so small a group.
_FEW_MEMBERS = 4
_NO_LEVEL = -2


def pack(offsets: Indices, members: Indices, levels: Indices) -> list[bytes]:
    """Return a combination for each run of pairs, whose members rise."""
    pairs = np.column_stack([members, levels]).astype("<u4").tobytes()
    return [pairs[start:stop] for start, stop in pairwise((8 * offsets).tolist())]


def zero_levels(members: Levels) -> Indices:
    """Return the level of each member whose range holds zero, if it has one."""
    zeros = np.full(len(members), _NO_LEVEL)
    at = is_present(members.low).nonzero()[0]
    at = at[(members.low[at] <= 0) & (members.high[at] >= 0)]
    columns = members.repeat_per_level(np.arange(len(members)))[at]
    zeros[columns] = at - members.offsets[columns]
    return np.where(members.kinds == Kind.COLLAPSED, 0, zeros)


def recombine(counts: Counts, before: FeatureGroups, after: FeatureGroups) -> Counts:
    """Return the counts under other levels of the members, which cover the old ones."""
    old = before.members
    new = after.members
    levels = counts.levels
    if old is None or new is None or old is new:
        return counts
    has_moved = old.sum(get_codes(old, new) != _places(old)) > 0
    has_moved |= zero_levels(old) != zero_levels(new)
    columns = {}
    moves = _places(levels)
    for j, own in before.joint.items():
        if levels.labels[j] is None or not has_moved[own].any():
            continue
        column = levels[j]
        moved = Factorized.of(_move(column.labels[0], old[own], new[own]))
        sums = add_up(moved.codes, column.weight), add_up(moved.codes, column.n_rows)
        columns[j] = levels_of_objects(moved.values, *sums, True)[0]
        moves[levels.span(j)] = moved.codes
    changed = levels.with_columns(columns)
    return counts.move(changed, moves + levels.repeat_per_level(changed.offsets[:-1]))


def describe_combinations(
    combinations: list[bytes], members: Levels, labels: Sequence[Any]
) -> tuple[list[str], Indices]:
    """Return a name for each combination, and the order to show them in."""
    offsets, owners, levels = _unpack(combinations)
    at = members.offsets[owners] + levels
    zeros = zero_levels(members)
    is_listed = members.is_range[members.offsets[:-1] + zeros.clip(0)]
    are_ones = (members.low[at] == 1) & (members.high[at] == 1)
    if are_ones.all() and np.diff(offsets).max() <= 1 and not is_listed.any():
        dummies = np.full(len(combinations), -1)
        dummies[np.diff(offsets) > 0] = owners
        names = [as_text(labels[m]) if m >= 0 else "(none)" for m in dummies.tolist()]
        return names, dummies.argsort()
    is_listed |= (members.kinds == Kind.COLLAPSED) | (len(members) <= _FEW_MEMBERS)
    offsets, owners, levels = _unpack(combinations, np.where(is_listed, zeros, -1))
    return _name_pairs(offsets, members.offsets[owners] + levels, members, labels)


def _name_pairs(
    offsets: Indices, positions: Indices, members: Levels, labels: Sequence[Any]
) -> tuple[list[str], Indices]:
    """Name and order runs of positions among the levels of all members."""
    texts = []
    ranks = []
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
    found = get_codes(old, new)
    before = zero_levels(old)
    after = zero_levels(new)
    # A zero that has become a label, as beside text, can no longer go without saying.
    is_lost = found[old.offsets[:-1] + before.clip(0)] != after
    offsets, members, levels = _unpack(combinations, np.where(is_lost, before, -1))
    levels = found[old.offsets[members] + levels]
    kept = np.flatnonzero(levels != after[members])
    return pack(kept.searchsorted(offsets), members[kept], levels[kept])


def _places(levels: Levels) -> Indices:
    """Return the place of each level within its column."""
    return np.arange(len(levels.low)) - levels.repeat_per_level(levels.offsets[:-1])


AnyRows = TypeVar("AnyRows", bound=Rows)

# Neighbouring groups are read together, up to about this many cells.
_CELLS_A_SPAN = 2**18


def with_feature_groups(
    rows: AnyRows, feature_groups: FeatureGroups, column_names: ColumnNames
) -> AnyRows:
    """Return the same rows with a column for each variable."""
    if feature_groups.members is None:
        return rows
    return rows.with_columns(
        partial(GroupedTable, feature_groups, feature_groups.members), column_names
    )


class GroupedTable:
    """A table with a column for each variable."""

    data = None

    def __init__(
        self, feature_groups: FeatureGroups, members: Levels, table: Table
    ) -> None:
        self._feature_groups = feature_groups
        self._members = members
        self._table = table
        self.n_rows = table.n_rows
        self.n_columns = len(feature_groups.first_columns)

    def spans(self, at_least: int) -> list[slice]:
        """Split into runs of groups, and runs of columns within the table's spans."""
        feature_groups = self._feature_groups
        table = self._table
        firsts = feature_groups.first_columns
        n_members = np.bincount(feature_groups.variable_of)
        is_joint = n_members > 1
        opens = np.ones(self.n_columns + 1, bool)
        n_cells = table.data.nnz if sparse.issparse(table.data) else None
        height = table.n_rows if n_cells is None else n_cells / table.n_columns + 16
        shares = offsets_of(n_members)[:-1] * height // _CELLS_A_SPAN
        opens[1:-1] = np.diff(np.where(is_joint, shares, -1)) != 0
        opens[1:-1] |= ~is_joint[1:] & (np.diff(firsts) > 1)
        opens[firsts.searchsorted([s.start for s in table.spans(at_least)])] = True
        return [slice(*ends) for ends in pairwise(opens.nonzero()[0].tolist())]

    def take(self, columns: Indices) -> Table:
        """Return some variables that are single columns."""
        return self._table.take(self._feature_groups.first_columns[columns])

    def blocks(self, span: slice) -> Iterator[Block | SparseFactorized]:
        """Yield the combinations of groups, or else the table's own blocks."""
        feature_groups = self._feature_groups
        if span.start not in feature_groups.joint:
            start = int(feature_groups.first_columns[span.start])
            yield from self._table.blocks(slice(start, start + span.stop - span.start))
            return
        starts = np.array(
            [feature_groups.joint[j].start for j in range(span.start, span.stop)]
        )
        own = slice(starts[0], feature_groups.joint[span.stop - 1].stop)
        table = self._table.take(feature_groups.member_columns[own])
        block = _combine(table, self._members[own], starts - own.start)
        yield from [block] if sparse.issparse(table.data) else _one_by_one(block)


def _combine(table: Table, members: Levels, starts: Indices) -> SparseFactorized:
    """Return the combinations of the groups that start at these members."""
    encoded = RowEncoder(members).encode(table)
    entries = map(encoded.entries, range(len(members)), zero_levels(members))
    rows, levels = zip(*entries, strict=True)
    owners = np.arange(len(members)).repeat(list(map(len, rows)))
    group_of = starts.searchsorted(np.arange(len(members)), "right") - 1
    cells = group_of[owners] * table.n_rows + np.concatenate(rows)
    order = cells.argsort(kind="stable")
    # Only a row without weight can have an unseen level, and it is not counted.
    cells = cells[order]
    owners = owners[order]
    found = np.concatenate(levels)[order]
    found = np.where(found < members.sizes[owners], found, 0).astype(np.intp)

    offsets = np.flatnonzero(np.diff(cells, prepend=-1, append=-1))
    offsets = offsets if len(cells) else np.zeros(1, np.intp)
    codes = _number_runs(members.offsets[owners] + found, offsets)
    examples = np.zeros(codes.max(initial=-1) + 1, np.intp)
    examples[codes] = np.arange(len(codes))
    at, packed = ranges_at(offsets, examples)
    values = pack(packed, owners[at] - starts[group_of[owners[at]]], found[at])

    cells = cells[offsets[:-1]]
    ends = cells.searchsorted(np.arange(len(starts) + 1) * table.n_rows)
    parts = (codes + 1, cells % table.n_rows, ends)
    shape = (table.n_rows, len(starts))
    return SparseFactorized(sparse.csc_array(parts, shape), [b"", *values])


def _number_runs(values: Indices, offsets: Indices) -> Indices:
    """Give equal runs of values one number, by comparing them place by place."""
    sizes = np.diff(offsets)
    n_values = values.max(initial=0) + 1
    codes = np.zeros(len(sizes), np.intp)
    n_used = 0
    runs = np.arange(len(sizes))
    own = codes
    for place in range(sizes.max(initial=0)):
        is_longer = sizes[runs] > place
        runs = runs[is_longer]
        own = own[is_longer]
        own = _renumber(own * n_values + values[offsets[runs] + place])
        codes[runs] = n_used + own
        n_used = n_used + own.max() + 1
    return _renumber(codes)


def _renumber(keys: Indices) -> Indices:
    """Return the rank of each key among the distinct ones, if possible unsorted."""
    if keys.max(initial=0) > 4 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def _one_by_one(block: SparseFactorized) -> Iterator[Factorized]:
    """Yield dense columns, which are counted faster."""
    codes = block.codes
    for start, stop in pairwise(codes.indptr):
        column = np.zeros(codes.shape[0], np.intp)
        column[codes.indices[start:stop]] = codes.data[start:stop]
        yield Factorized(column, block.values, True)
