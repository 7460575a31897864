"""Columns as small integer codes, and their counts against another such column."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices
from .._columns.levels import offsets_of
from .._workers import Workers
from . import _kernels

# Between calls of this size, Python gets to hear of Ctrl-C.
_CELLS_A_CALL = 2**26
ANY_CODE = 2**32


class CodeTooLargeError(Exception):
    """A code lies beyond the range that a sample of the rows had suggested."""


@dataclass(frozen=True)
class Factor:
    """A column that others are counted against, with the weights of the rows."""

    codes: NDArray[Any]
    size: int
    weights: Floats | None
    workers: Workers | None = None  # to share the rows of one count between

    @classmethod
    def constant(cls, n_rows: int, weights: Floats | None) -> Self:
        """Make a factor of one level, against which counts are plain totals."""
        return cls(np.zeros(n_rows, np.uint8), 1, weights)

    def within(self, other: "Factor") -> "Factor":
        """Pair the levels with those of another column, which varies slowest."""
        pairs = other.codes.astype(code_dtype(other.size * self.size + 1))
        pairs *= self.size
        pairs += self.codes
        return Factor(pairs, other.size * self.size, self.weights)


def count_dense(
    codes: NDArray[Any], offsets: Indices, factor: Factor, limit: int = ANY_CODE
) -> Floats:
    """Return the columns' tables one below the other. Codes must be below `limit`."""
    weights, workers = factor.weights, factor.workers
    step = max(_CELLS_A_CALL // codes.shape[1], 1)

    def count(share: range) -> np.ndarray:
        out = np.zeros(
            (factor.size, offsets[-1]), np.int64 if weights is None else float
        )
        for start in share[::step]:
            rows = slice(start, min(start + step, share.stop))
            own = None if weights is None else weights[rows]
            if not _kernels.count(
                codes[rows], offsets, limit, factor.codes[rows], own, out
            ):
                raise CodeTooLargeError
        return out

    if workers is None or 64 * factor.size * offsets[-1] > codes.size:
        out = count(range(len(codes)))
    else:  # several shares a thread, so that a slow one holds nobody up
        cuts = np.linspace(0, len(codes), 6 * workers.count + 1).astype(int)
        out = np.sum(workers.map(count, list(map(range, cuts[:-1], cuts[1:]))), axis=0)
    return _kernels.transposed(out)


def move_cells(table: Floats, rows: Indices, columns: Indices, shape: Any) -> Floats:
    """Return the table that results when its rows and columns move, and merge."""
    moved = np.zeros(shape)
    _kernels.add_cells(table, rows, columns, moved)
    return moved


def code_dtype(n_levels: int) -> type[np.unsignedinteger]:
    """Return the dtype for codes of so many levels."""
    return np.uint8 if n_levels <= 256 else np.uint32


@dataclass(frozen=True)
class DenseCodes:
    """The codes of some columns, one row of `values` a column."""

    values: NDArray[Any]
    sizes: Indices

    def column(self, j: int) -> NDArray[Any]:
        """Return the codes of one column."""
        return self.values[j]

    def count(self, factor: Factor, columns: Indices) -> Floats:
        """Return the tables of some columns, in rising order, one below the other."""
        is_run = columns[-1] - columns[0] + 1 == len(columns)
        values = self.values[slice(columns[0], columns[-1] + 1) if is_run else columns]
        return count_dense(values.T, offsets_of(self.sizes[columns]), factor)


@dataclass(frozen=True)
class SparseCodes:
    """The codes of some columns' stored entries. All other rows have that of zero."""

    values: NDArray[np.uint32]
    rows: NDArray[Any]
    starts: Indices
    zeros: NDArray[np.uint32]
    sizes: Indices
    n_rows: int

    def column(self, j: int) -> NDArray[Any]:
        """Return the codes of one column, for all rows."""
        stored = slice(self.starts[j], self.starts[j + 1])
        codes = np.full(self.n_rows, self.zeros[j])
        codes[self.rows[stored]] = self.values[stored]
        return codes

    def count(self, factor: Factor, columns: Indices) -> Floats:
        """Return the tables of some columns, in rising order, one below the other."""
        totals = np.bincount(factor.codes, factor.weights, factor.size).astype(float)
        entries = self.values, self.rows, self.starts, self.zeros
        offsets = offsets_of(self.sizes[columns])
        return _kernels.count_sparse(
            *entries, columns, offsets, factor.codes, factor.weights, totals
        )


Codes = DenseCodes | SparseCodes
