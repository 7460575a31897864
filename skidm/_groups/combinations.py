"""The levels of a group: each is a combination of its members' levels.

A combination is a tuple of (member, level) pairs, and leaves out the members that are
zero. So it is short for dummies, and sparse columns cost only their stored entries.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import Indices
from .._columns.keys import Kind
from .._columns.labels import as_text, levels_of_objects
from .._columns.levels import Levels, add_up
from .._columns.matching import locate_within
from .._counts.counts import Counts
from .._reading.describe import level_names, level_order
from .._reading.discretize import find_entries
from .._tables.blocks import Block, Dictionary
from .._tables.containers import Container
from .groups import Groups

Combination = tuple[tuple[int, int], ...]

# The name of a combination lists its members that are zero only in so small a group.
_FEW_MEMBERS = 4
_NO_LEVEL = -2


class GroupedTable:
    """A table with a column for each variable."""

    data = None

    def __init__(self, groups: Groups, table: Container) -> None:
        self._groups, self._table = groups, table
        self.n_rows, self.n_columns = table.n_rows, len(groups.first_columns)

    def spans(self, at_least: int) -> list[slice]:
        """Give each group a span of its own, within those of the table."""
        firsts, joint = self._groups.first_columns, np.array(list(self._groups.joint))
        starts = firsts.searchsorted(
            [span.start for span in self._table.spans(at_least)]
        )
        jumps = np.flatnonzero(np.diff(firsts) > 1) + 1
        cuts = np.unique([*starts, *jumps, *joint, *(joint + 1), self.n_columns])
        return [slice(start, stop) for start, stop in pairwise(cuts.tolist())]

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield a group's combinations, or else the table's own blocks."""
        groups = self._groups
        if (own := groups.joint.get(span.start)) and groups.members is not None:
            members = self._table.take(groups.member_columns[own])
            yield _combine(members, groups.members[own])
        else:
            start = int(groups.first_columns[span.start])
            yield from self._table.blocks(slice(start, start + span.stop - span.start))


def recombine(counts: Counts, before: Groups, after: Groups) -> Counts:
    """Return the counts under other levels of the members, which cover the old ones."""
    old, new, levels = before.members, after.members, counts.levels
    if old is None or new is None or old is new:
        return counts
    columns, moves = {}, np.arange(len(levels.low)) - levels.spread(levels.offsets[:-1])
    for j, own in before.joint.items():
        if (column := levels[j]).labels[0] is None:
            continue
        moved = Dictionary.of(_move(column.labels[0], old[own], new[own]))
        weight, n_rows = (
            add_up(moved.codes, column.weight),
            add_up(moved.codes, column.n_rows),
        )
        columns[j] = levels_of_objects(moved.values, weight, n_rows, True)[0]
        moves[levels.span(j)] = moved.codes
    changed = levels.with_columns(columns)
    return counts.move(changed, moves + levels.spread(changed.offsets[:-1]))


def describe_combinations(
    combinations: list[Combination], members: Levels, labels: Sequence[Any]
) -> tuple[list[str], Indices]:
    """Return a name for each combination, and the order to show them in."""
    columns, zeros = [members[m] for m in range(len(members))], _zeros(members).tolist()
    names, ranks = (
        list(map(level_names, columns)),
        [level_order(c).argsort() for c in columns],
    )
    if _are_dummies(combinations, names):
        texts = [
            as_text(labels[own[0][0]]) if own else "(none)" for own in combinations
        ]
    else:
        if len(members) <= _FEW_MEMBERS:
            filled = (dict(enumerate(zeros)) | dict(own) for own in combinations)
            combinations = [tuple(own.items()) for own in filled]
        texts = [
            ", ".join(f"{labels[m]}={as_text(names[m][k])}" for m, k in own)
            or "(all zero)"
            for own in combinations
        ]
    keys = [[(m, ranks[m][k]) for m, k in own] for own in combinations]
    return texts, np.array(sorted(range(len(keys)), key=keys.__getitem__))


def _are_dummies(combinations: list[Combination], names: list[list[Any]]) -> bool:
    return all(
        len(own) <= 1 and all(names[m][k] == 1 for m, k in own) for own in combinations
    )


def _zeros(members: Levels) -> Indices:
    """Return the level of each member that holds zero alone, if it has one."""
    zeros, at = (
        np.full(len(members), _NO_LEVEL),
        (members.low == 0) & (members.high == 0),
    )
    columns = members.spread(np.arange(len(members)))[at]
    zeros[columns] = at.nonzero()[0] - members.offsets[columns]
    return np.where(members.kinds == Kind.FORGOTTEN, 0, zeros)


def _combine(table: Container, members: Levels) -> Dictionary:
    """Split the rows by one member after the other."""
    codes = np.zeros(table.n_rows, np.intp)
    combinations: list[Combination] = [()]
    entries = find_entries(table, members, _zeros(members))
    for m, ((rows, found), size) in enumerate(
        zip(entries, members.sizes, strict=False)
    ):
        # Only a row without weight can have an unseen level, and it is not counted.
        pairs, own = np.unique(codes[rows] * size + found.clip(0), return_inverse=True)
        codes[rows] = len(combinations) + own
        before, levels = np.divmod(pairs, size)
        combinations += [
            (*combinations[c], pair)
            for c, pair in zip(before.tolist(), _pairs(m, levels), strict=True)
        ]
        if len(combinations) > 2 * table.n_rows:
            used, codes = np.unique(codes, return_inverse=True)
            combinations = [combinations[c] for c in used.tolist()]
    return Dictionary(codes, combinations, True)


def _pairs(member: int, levels: Indices) -> list[tuple[int, int]]:
    """Return a pair for each level. Equal ones are one object, to save memory."""
    distinct = {k: (member, k) for k in set(levels.tolist())}
    return [distinct[k] for k in levels.tolist()]


def _move(
    combinations: list[Combination], old: Levels, new: Levels
) -> list[Combination]:
    found, zeros = locate_within(old, new), _zeros(new).tolist()
    moves = [found[old.span(m)].tolist() for m in range(len(old))]
    # A zero that has joined other values can no longer go without saying.
    joined = {
        m: k
        for m, k in enumerate(_zeros(old).tolist())
        if k >= 0 and moves[m][k] != zeros[m]
    }
    return [
        tuple(
            (m, moves[m][k])
            for m, k in (sorted((joined | dict(own)).items()) if joined else own)
            if moves[m][k] != zeros[m]
        )
        for own in combinations
    ]
