"""Refuse a table with too many columns for a tree, before any of them is counted."""

import math

import numpy as np

from .._counting.counts import TooManyCellsError
from .._frames.blocks import Block, Factorized
from .._frames.table import Table
from .._validation import MAX_CELLS

# Each pair of columns that vary has four cells or more.
_MOST_COLUMNS = (1 + math.isqrt(1 + 2 * MAX_CELLS)) // 2


def check_width(table: Table) -> None:
    """Refuse a table whose pairs would pass the limit on cells at the fewest levels."""
    size = table.n_columns
    if size <= _MOST_COLUMNS:
        return
    spans = table.spans(1) if table.n_rows else []
    blocks = (block for span in spans for block in table.blocks(span))
    n_varying = 0
    while _least_cells(size, n_varying) <= MAX_CELLS:
        if (block := next(blocks, None)) is None:
            return
        n_varying += _count_varying(block)
    raise TooManyCellsError(
        f"X has {size:,} columns, and a tree takes at most {_MOST_COLUMNS:,} that are "
        "not constant, or fewer if they have more than two levels. It counts each "
        f"pair of columns, within a limit of {MAX_CELLS:,} cells. Select some columns "
        "first, or fit a tree to each part."
    )


def _least_cells(n_columns: int, n_varying: int) -> int:
    n_levels = n_columns + n_varying
    return (n_levels**2 - n_columns - 3 * n_varying) // 2


def _count_varying(block: Block) -> int:
    """Count the columns that are neither constant nor, perhaps, an ID."""
    if isinstance(block, Factorized):
        return int(1 < len(np.unique(block.codes)) <= len(block.codes) / 2)
    if isinstance(block, np.ndarray):
        return int((np.fmin.reduce(block) < np.fmax.reduce(block)).sum())
    return int((block.min(axis=0).toarray() < block.max(axis=0).toarray()).sum())
