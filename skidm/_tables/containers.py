"""One view of any table, as blocks of whole columns, and that view of arrays."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import Indices
from .blocks import Block, Dictionary

SORTABLE = "biufmM"
# The most that a block may copy, unless it is a single column.
_BLOCK_CELLS = 2**22
# Narrower blocks of a row-major array would read its memory many times over.
_ARRAY_COLUMNS = 1024


class Container(ABC):
    """A user's table. Nothing here writes to it."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self.n_rows, self.n_columns = data.shape

    def spans(self, at_least: int) -> list[slice]:
        """Split the columns into runs that can each be read on their own."""
        most = min(self._widest_block(), -(-self.n_columns // at_least))
        spans: list[slice] = []
        start = 0
        for length in self._runs():
            cuts = np.linspace(start, start + length, -(-length // most) + 1).astype(
                int
            )
            spans += map(slice, cuts[:-1].tolist(), cuts[1:].tolist())
            start += length
        return spans

    def _runs(self) -> list[int]:
        return [self.n_columns]

    def _widest_block(self) -> int:
        return max(_BLOCK_CELLS // max(self.n_rows, 1), 1)

    @abstractmethod
    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield the columns of one of the spans, from left to right."""

    @abstractmethod
    def select(self, columns: Indices) -> Any:
        """Return some columns as they are, in the same kind of container."""

    @abstractmethod
    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Put the columns at these positions among `names`, and zeros elsewhere."""


class DenseArray(Container):
    """A NumPy array of any dtype and layout."""

    def _widest_block(self) -> int:
        return max(super()._widest_block(), _ARRAY_COLUMNS)

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield a view of the numbers, or else one factorized column after another."""
        block = self.data[:, span]
        if block.dtype.kind in SORTABLE and not np.ma.is_masked(block):
            yield np.asarray(block)
        else:
            yield from (Dictionary.of(column.tolist()) for column in block.T)

    def select(self, columns: Indices) -> Any:
        """Return a copy of the columns."""
        return self.data[:, columns]

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return an array of the same dtype."""
        wide = np.zeros_like(self.data, shape=(self.n_rows, len(names)))
        wide[:, columns] = self.data
        return wide


class SparseMatrix(Container):
    """A SciPy sparse matrix or array, which is never made dense."""

    _by_column: Any = None

    def spans(self, at_least: int) -> list[slice]:
        """Convert to columns once, however often they are read, and split them."""
        if self._by_column is None:
            self._by_column = sparse.csc_array(self.data)
        return super().spans(at_least)

    def _widest_block(self) -> int:
        stored_per_column = self._by_column.nnz // self.n_columns + 16
        return max(_BLOCK_CELLS // 16 // stored_per_column, 1)

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield the stored entries, with duplicates added up in a copy."""
        block = self._by_column[:, span]
        if not block.has_canonical_format:
            block = block.copy()
            block.sum_duplicates()
        yield block

    def select(self, columns: Indices) -> Any:
        """Return CSR, as scikit-learn's selectors do."""
        return self.data.tocsr()[:, columns]

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return CSC, as scikit-learn's selectors do."""
        narrow = self.data.tocsc(copy=True)
        sizes = np.zeros(len(names) + 1, narrow.indptr.dtype)
        sizes[columns + 1] = np.diff(narrow.indptr)
        return type(narrow)(
            (narrow.data, narrow.indices, np.cumsum(sizes)), (self.n_rows, len(names))
        )
