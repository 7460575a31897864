"""Show a table with each group as one column, so that counting knows of no groups."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy import sparse

from .._checks import Indices
from .._columns.levels import Levels, offsets_of, ranges_at
from .._counts.source import Source
from .._reading.discretize import find_entries
from .._tables.blocks import Block, Dictionary, SparseDictionary
from .._tables.containers import Container
from .._tables.names import Titles
from .combinations import pack, zero_levels
from .groups import Groups

Rows = TypeVar("Rows", bound=Source)

# Neighbouring groups are read together, up to about this many cells.
_CELLS_A_SPAN = 2**18


def with_groups(source: Rows, groups: Groups, titles: Titles) -> Rows:
    """Return the same rows with a column for each variable."""
    if groups.members is None:
        return source
    return source.through(partial(GroupedTable, groups, groups.members), titles)


class GroupedTable:
    """A table with a column for each variable."""

    data = None

    def __init__(self, groups: Groups, members: Levels, table: Container) -> None:
        self._groups, self._members, self._table = groups, members, table
        self.n_rows, self.n_columns = table.n_rows, len(groups.first_columns)

    def spans(self, at_least: int) -> list[slice]:
        """Split into runs of groups, and runs of columns within the table's spans."""
        groups, table = self._groups, self._table
        firsts, n_members = groups.first_columns, np.bincount(groups.variable_of)
        is_joint, opens = n_members > 1, np.ones(self.n_columns + 1, bool)
        n_cells = table.data.nnz if sparse.issparse(table.data) else None
        height = table.n_rows if n_cells is None else n_cells / table.n_columns + 16
        shares = offsets_of(n_members)[:-1] * height // _CELLS_A_SPAN
        opens[1:-1] = np.diff(np.where(is_joint, shares, -1)) != 0
        opens[1:-1] |= ~is_joint[1:] & (np.diff(firsts) > 1)
        opens[firsts.searchsorted([s.start for s in table.spans(at_least)])] = True
        return [slice(*ends) for ends in pairwise(opens.nonzero()[0].tolist())]

    def blocks(self, span: slice) -> Iterator[Block | SparseDictionary]:
        """Yield the combinations of groups, or else the table's own blocks."""
        groups = self._groups
        if span.start not in groups.joint:
            start = int(groups.first_columns[span.start])
            yield from self._table.blocks(slice(start, start + span.stop - span.start))
            return
        starts = np.array([groups.joint[j].start for j in range(span.start, span.stop)])
        own = slice(starts[0], groups.joint[span.stop - 1].stop)
        table = self._table.take(groups.member_columns[own])
        block = _combine(table, self._members[own], starts - own.start)
        yield from [block] if sparse.issparse(table.data) else _one_by_one(block)


def _combine(table: Container, members: Levels, starts: Indices) -> SparseDictionary:
    """Return the combinations of the groups that start at these members."""
    entries = find_entries(table, members, zero_levels(members))
    rows, levels = zip(*entries, strict=True)
    owners = np.arange(len(members)).repeat(list(map(len, rows)))
    group_of = starts.searchsorted(np.arange(len(members)), "right") - 1
    cells = group_of[owners] * table.n_rows + np.concatenate(rows)
    order = cells.argsort(kind="stable")
    # Only a row without weight can have an unseen level, and it is not counted.
    cells, owners, found = cells[order], owners[order], np.concatenate(levels)[order]
    found = found.clip(0)

    offsets = np.flatnonzero(np.diff(cells, prepend=-1, append=-1))
    offsets = offsets if len(cells) else np.zeros(1, np.intp)
    codes = _number_runs(members.offsets[owners] + found, offsets)
    examples = np.zeros(codes.max(initial=-1) + 1, np.intp)
    examples[codes] = np.arange(len(codes))
    at, packed = ranges_at(offsets, examples)
    values = pack(packed, owners[at] - starts[group_of[owners[at]]], found[at])

    cells = cells[offsets[:-1]]
    ends = cells.searchsorted(np.arange(len(starts) + 1) * table.n_rows)
    parts, shape = (codes + 1, cells % table.n_rows, ends), (table.n_rows, len(starts))
    return SparseDictionary(sparse.csc_array(parts, shape), [b"", *values])


def _number_runs(values: Indices, offsets: Indices) -> Indices:
    """Give equal runs of values one number, by comparing them place by place."""
    sizes, n_values = np.diff(offsets), values.max(initial=0) + 1
    codes, n_used = np.zeros(len(sizes), np.intp), 0
    runs, own = np.arange(len(sizes)), codes
    for place in range(sizes.max(initial=0)):
        is_longer = sizes[runs] > place
        runs, own = runs[is_longer], own[is_longer]
        own = _renumber(own * n_values + values[offsets[runs] + place])
        codes[runs], n_used = n_used + own, n_used + own.max() + 1
    return _renumber(codes)


def _renumber(keys: Indices) -> Indices:
    """Return the rank of each key among the distinct ones, if possible unsorted."""
    if keys.max(initial=0) > 4 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def _one_by_one(block: SparseDictionary) -> Iterator[Dictionary]:
    """Yield dense columns, which are counted faster."""
    codes = block.codes
    for start, stop in pairwise(codes.indptr):
        column = np.zeros(codes.shape[0], np.intp)
        column[codes.indices[start:stop]] = codes.data[start:stop]
        yield Dictionary(column, block.values, True)
