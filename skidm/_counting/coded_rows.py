"""Rows under fixed levels, for models that need their codes and their own numbers."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from threading import Lock
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._frames.blocks import Factorized
from .._frames.table import Table
from .._levels.levels import Levels, add_up
from .._parallel import Pool
from .._validation import Floats
from .codes import Codes
from .row_encoder import RowEncoder

Result = TypeVar("Result")

_ROWS_A_CHUNK = 2**12
# Up to this many rows, the features of a column are kept from one pass to the next.
_FEW_ROWS = 2**16


class CodedRows(Protocol):
    """Rows in memory or on Dask."""

    levels: Levels

    def reduce(
        self,
        read: Callable[["CodedBatch"], Result],
        combine: Callable[[Result, Result], Result],
    ) -> Result:
        """Read each batch of the rows in one pass, and combine the results."""

    def distribution(self, j: int) -> tuple[Floats, Floats]:
        """Return the rising numbers of a column and their weights, or a sketch."""


class CodedBatch:
    """Rows in memory. What one pass has read is kept for the next, and no longer."""

    def __init__(
        self,
        codes: Codes,
        read_column: Callable[[int], tuple[Table, Any]],
        weights: Floats | None,
        groups: Factorized | None,
        pool: Pool,
    ) -> None:
        self.codes = codes
        self.levels = codes.levels
        self.weights = weights
        self.groups = groups
        self.pool = pool
        self.n_rows = len(codes.column(0))
        self._read_column = read_column
        self._cache: dict[Hashable, Any] = {}
        self._earlier: dict[Hashable, Any] = {}
        self._locks: dict[int, Lock] = {}

    def reduce(
        self,
        read: Callable[["CodedBatch"], Result],
        combine: Callable[[Result, Result], Result],
    ) -> Result:
        """Read the rows, which are a single batch."""
        result = read(self)
        self._earlier = self._cache
        self._cache = {}
        return result

    def distribution(self, j: int) -> tuple[Floats, Floats]:
        """Return the distinct numbers of a column and their weights."""
        numbers = self.numbers(j)
        present = ~np.isnan(numbers)
        if self.weights is None:
            values, counts = np.unique(numbers[present], return_counts=True)
            return values, counts.astype(float)
        values, positions = np.unique(numbers[present], return_inverse=True)
        return values, add_up(positions, self.weights[present])

    def numbers(self, j: int) -> Floats:
        """Return the numbers of a column, and keep them for the next pass."""
        with self._locks.setdefault(j, Lock()):  # no two threads read one column
            return self.cached(("numbers", j), lambda: self.read_numbers(j))

    def read_numbers(self, j: int) -> Floats:
        """Return the numbers of a column, with NaN where a cell is none."""
        table, rows = self._read_column(j)
        numbers = next(RowEncoder(self.levels[j]).numbers(table))
        return np.ascontiguousarray(numbers[rows])

    def chunks(self) -> Iterator["Chunk"]:
        """Split the rows. Each chunk holds its features for as long as it lives."""
        for start in range(0, self.n_rows, _ROWS_A_CHUNK):
            yield Chunk(self, slice(start, start + _ROWS_A_CHUNK))

    def cached(self, key: Hashable, make: Callable[[], Result]) -> Result:
        """Return what this pass or the last one has made, or else make it."""
        if key not in self._cache:
            found = self._earlier.get(key)
            self._cache[key] = make() if found is None else found
        return self._cache[key]

    def map_reduce(
        self,
        read: Callable[["Chunk"], Result],
        combine: Callable[[Result, Result], Result],
    ) -> Result:
        """Read the rows in chunks, on threads, and combine the results in order."""
        return reduce(combine, self.pool.imap(read, self.chunks()))


@dataclass(frozen=True)
class Chunk:
    """Few enough rows for all their features to be held at once."""

    batch: CodedBatch
    rows: slice
    _features: dict[Hashable, Floats] = field(default_factory=dict)

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return len(range(self.batch.n_rows)[self.rows])

    def codes(self, j: int) -> NDArray[Any]:
        """Return the codes of a column."""
        return self.batch.codes.column(j, self.rows)

    def numbers(self, j: int) -> Floats:
        """Return the numbers of a column."""
        return self.batch.numbers(j)[self.rows]

    def cached(self, key: Hashable, make: Callable[[], Floats]) -> Floats:
        """Keep features, and for the next pass too unless that takes much memory."""
        if self.batch.n_rows <= _FEW_ROWS:
            return self.batch.cached((key, self.rows.start), make)
        if key not in self._features:
            self._features[key] = make()
        return self._features[key]
