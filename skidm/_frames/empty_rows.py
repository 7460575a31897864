"""Find the rows that hold nothing, as spreadsheets leave them below a table."""

from collections.abc import Sequence

import numpy as np

from .._validation import Indices
from .blocks import Block, Factorized, find_missing
from .table import Table

_NONE = np.zeros(0, np.intp)


def find_empty_rows(tables: Sequence[Table]) -> Indices:
    """Return the rows that are missing or blank in every column of all tables.

    The first column rules out nearly all rows, and usually ends the search.
    """
    rows: Indices | None = None
    for table in tables:
        for span in table.spans(1):
            for block in table.blocks(span):
                rows = _narrow(rows, block)
                if not len(rows):
                    return rows
    return _NONE if rows is None else rows


def _narrow(rows: Indices | None, block: Block) -> Indices:
    """Return those of the rows, or of all, that are empty in a block."""
    if isinstance(block, Factorized):
        is_blank = np.append(find_missing(block.values), True)
        texts = [each if isinstance(each, str) else None for each in block.values]
        if "" in texts:
            is_blank[texts.index("")] = True
        if not is_blank[:-1].any() and block.codes.min(initial=0) >= 0:
            return _NONE
        if rows is None:
            return np.flatnonzero(is_blank[block.codes])
        return rows[is_blank[block.codes[rows]]]
    if not isinstance(block, np.ndarray) or block.dtype.kind not in "fmM":
        return _NONE
    if rows is None:
        rows = np.flatnonzero(np.isnan(block[:, 0]))
    return rows[np.isnan(block[rows]).all(axis=1)]
