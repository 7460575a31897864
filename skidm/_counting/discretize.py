"""Hand new rows back as the levels that were scored."""

from typing import Any

import numpy as np
from scipy import sparse

from .._frames.output import frame_like
from .._frames.table import Table
from .._frames.wrap import as_table
from .._levels.levels import offsets_of
from .._validation import warn
from .codes import Codes
from .row_encoder import RowEncoder


def discretize(X: Any, encoder: RowEncoder) -> Any:
    """Return a frame of the levels' names, or else an array of their numbers."""
    table = as_table(X)
    codes = encoder.encode(table)
    if sparse.issparse(table.data):
        return _sparse_numbers(table, codes)
    if table.library is None:
        return _numbers(codes, encoder)
    columns = [encoder[j] for j in range(table.n_columns)]
    arrays = [
        each.categories.take(each.rank(own), table.library)
        for each, own in zip(columns, codes, strict=True)
    ]
    return frame_like(table, arrays, table.library)


def _numbers(codes: Codes, encoder: RowEncoder) -> Any:
    numbers = np.concatenate([block.values for block in codes.blocks])
    for j in encoder.levels.has_labels.nonzero()[0].tolist():
        ranks = encoder[j].rank(numbers[j]).astype(np.intp)
        numbers[j] = np.where(ranks < 0, encoder[j].unseen, ranks)
    return numbers.T.astype(np.intp, order="C")


def _sparse_numbers(table: Table, codes: Codes) -> Any:
    is_array = isinstance(table.data, sparse.sparray)
    kind = sparse.csr_array if is_array else sparse.csr_matrix
    entries = (codes.entries(j, omitted=0) for j in range(table.n_columns))
    rows, found = zip(*entries, strict=True)
    offsets = offsets_of(np.array(list(map(len, rows))))
    if offsets[-1] > table.data.nnz:
        warn(
            "Zero is not the first level of every column, as happens beside negative "
            f"values, so the result stores {offsets[-1]:,} cells where X stores "
            f"{table.data.nnz:,}. Pass X.toarray() for a dense result."
        )
    parts = np.concatenate(found).astype(np.intp), np.concatenate(rows), offsets
    return kind(sparse.csc_array(parts, table.data.shape))
