"""One view of any table, as blocks of whole columns, and that view of arrays."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from .._validation import Indices
from .blocks import Block, Factorized, with_missing
from .dtypes import Dtype, describe_numpy

SORTABLE = "biufmM"
# The most that a block may copy, unless it is a single column.
BLOCK_CELLS = 2**22
# Narrower blocks of a row-major array would read its memory many times over.
ARRAY_COLUMNS = 1024
# From this length on, a call for each column of a frame costs less than a copy.
TALL_ROWS = 2**15


class Table(ABC):
    """A user's table. Nothing here writes to it."""

    library: str | None = None

    def __init__(self, data: Any) -> None:
        self.data = data
        self.n_rows, self.n_columns = data.shape

    @property
    def labels(self) -> list[Any] | None:
        """The column labels of a frame, or None for any other table."""
        return None

    def dtypes(self) -> list[Dtype]:
        """Describe the dtype of each column."""
        return [describe_numpy(self.data.dtype)] * self.n_columns

    def objects(self, column: int) -> list[Any]:
        """Return the cells of one column as Python objects."""
        return list(self.data[:, column].tolist())

    def take(self, columns: Indices) -> "Table":
        """Return some columns as a table of the same kind."""
        return type(self)(self.select(np.asarray(columns, np.intp)))

    def spans(self, at_least: int) -> list[slice]:
        """Split the columns into runs that can each be read on their own."""
        if not self.n_columns:
            return []
        most = min(self._widest_block(), -(-self.n_columns // at_least))
        spans: list[slice] = []
        start = 0
        for length in self._runs():
            n_spans = -(-length // most)
            cuts = [start + length * k // n_spans for k in range(n_spans + 1)]
            spans += map(slice, cuts[:-1], cuts[1:])
            start += length
        return spans

    def _runs(self) -> list[int]:
        return [self.n_columns]

    def _widest_block(self) -> int:
        return max(BLOCK_CELLS // max(self.n_rows, 1), 1)

    @abstractmethod
    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield the columns of one of the spans, from left to right."""

    @abstractmethod
    def select(self, columns: Indices) -> Any:
        """Return some columns as they are, in the same kind of container."""

    @abstractmethod
    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Put the columns at these positions among `names`, and zeros elsewhere."""


class DenseArray(Table):
    """A NumPy array of any dtype and layout."""

    def _widest_block(self) -> int:
        return max(super()._widest_block(), ARRAY_COLUMNS)

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield a view of the numbers, or else one factorized column after another."""
        block = self.data[:, span]
        if block.dtype.kind in SORTABLE and not np.ma.is_masked(block):
            yield np.asarray(block)
        else:
            yield from map(_read_column, block.T)

    def take(self, columns: Indices) -> Table:
        """Return a view if the columns are neighbours, and else a copy."""
        if len(columns) and (np.diff(columns) == 1).all() and columns[0] >= 0:
            return DenseArray(self.data[:, columns[0] : columns[-1] + 1])
        return super().take(columns)

    def select(self, columns: Indices) -> Any:
        """Return a copy of the columns."""
        return self.data[:, columns]

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return an array of the same dtype."""
        wide = np.zeros_like(self.data, shape=(self.n_rows, len(names)))
        wide[:, columns] = self.data
        return wide


class SparseMatrix(Table):
    """A SciPy sparse matrix or array, which is never made dense."""

    @cached_property
    def _by_column(self) -> Any:
        return sparse.csc_array(self.data)

    def take(self, columns: Indices) -> Table:
        """Return CSC, which is read without another conversion."""
        return SparseMatrix(self._by_column[:, columns])

    def _widest_block(self) -> int:
        stored_per_column = self._by_column.nnz // self.n_columns + 16
        return max(BLOCK_CELLS // 16 // stored_per_column, 1)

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


def run_lengths(keys: Iterable[Any]) -> list[int]:
    """Return the length of each run of equal keys."""
    return [len(list(run)) for _, run in groupby(keys)]


def _read_column(column: Any) -> Block:
    if column.dtype.kind in SORTABLE:
        return with_missing(np.ma.getdata(column), np.ma.getmaskarray(column))
    return Factorized.of(column.tolist())
