"""Put new rows into the levels that were scored."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import Indices, Mask
from .._codes.codes import Codes, Factor, SparseCodes
from .._codes.dispatch import encoders_of
from .._columns.levels import Levels, offsets_of
from .._columns.matching import locate_within
from .._tables.containers import Container
from .._tables.schema import categorical_frame
from .._tables.wrapping import as_table
from .describe import as_distinct_texts, level_names, level_order


def find_levels(table: Container, levels: Levels) -> Iterator[Indices]:
    """Yield the level of each cell, column by column, with -1 for an unseen one."""
    if not table.n_rows:
        yield from [np.zeros(0, np.intp)] * len(levels)
    for codes, j, found in _encode(table, levels):
        yield found[codes.column(j)]


def find_entries(
    table: Container, levels: Levels, omitted: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """Yield the rows and levels of each column's cells, but for one omitted level.

    Where that is the level of zero, a sparse column costs only its stored entries.
    """
    columns = zip(_encode(table, levels), omitted.tolist(), strict=False)
    for (codes, j, found), level in columns:
        if isinstance(codes, SparseCodes) and found[codes.zeros[j]] == level:
            stored = slice(codes.starts[j], codes.starts[j + 1])
            rows, own = codes.rows[stored], found[codes.values[stored]]
        else:
            rows, own = np.arange(table.n_rows), found[codes.column(j)]
        is_kept: Mask = own != level
        yield rows[is_kept], own[is_kept]


def discretize(X: Any, levels: Levels) -> Any:
    """Return a frame of the levels' names, or else an array of their numbers."""
    table = as_table(X)
    if sparse.issparse(table.data):
        return _sparse_numbers(table, levels)
    codes, names = [], []
    for j, found in enumerate(find_levels(table, levels)):
        order = level_order(column := levels[j])
        unseen = len(order) if table.library is None else -1
        codes.append(np.append(order.argsort(), unseen)[found])
        if table.library is not None:
            own = level_names(column)
            names.append(as_distinct_texts([own[k] for k in order]))
    if table.library is None:
        return np.stack(codes, axis=1)
    return categorical_frame(table, codes, names)


def _sparse_numbers(table: Container, levels: Levels) -> Any:
    kind = (
        sparse.csr_array
        if isinstance(table.data, sparse.sparray)
        else sparse.csr_matrix
    )
    if not table.n_rows:
        return kind(table.data.shape, dtype=np.intp)
    entries = find_entries(table, levels, np.zeros(len(levels), np.intp))
    rows, found = zip(*entries, strict=True)
    sizes, values = np.array(list(map(len, rows))), np.concatenate(found)
    values = np.where(values < 0, levels.sizes.repeat(sizes), values)
    parts = values, np.concatenate(rows), offsets_of(sizes)
    return kind(sparse.csc_array(parts, table.data.shape))


def _encode(table: Container, levels: Levels) -> Iterator[tuple[Codes, int, Indices]]:
    """Yield each column as its place among some codes, and the level of each code."""
    start, nobody = 0, Factor.constant(table.n_rows, None)
    for span in table.spans(1) if table.n_rows else ():
        for block in table.blocks(span):
            for encoder in encoders_of(block, nobody):
                own = encoder.distinct()
                codes = encoder.encode(own)
                found = locate_within(own, levels[start : (start := start + len(own))])
                yield from ((codes, j, found[own.span(j)]) for j in range(len(own)))
