"""Columns as small integer codes, and their counts against another such column."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Indices
from .._columns.levels import offsets_of, ranges_at
from .._workers import Workers
from . import _kernels

# Between calls of this size, Python gets to hear of Ctrl-C.
_CELLS_A_CALL = 2**26
ANY_CODE = 2**32


@dataclass(frozen=True)
class Partner:
    """The column that others are counted against, with the weights of the rows."""

    codes: NDArray[Any]
    size: int
    weights: Floats | None
    workers: Workers | None = None  # to share the rows of one count between

    @classmethod
    def constant(cls, n_rows: int, weights: Floats | None) -> Self:
        """Make a partner of one level, against which counts are plain totals."""
        return cls(np.zeros(n_rows, np.uint8), 1, weights)

    def __getitem__(self, rows: Indices) -> "Partner":
        weights = None if self.weights is None else self.weights[rows]
        return Partner(self.codes[rows], self.size, weights)

    def tabulate(self, levels: Indices | int, n_levels: int) -> Floats:
        """Return the table of any other levels of the rows against these."""
        cells = np.add(levels * self.size, self.codes, dtype=np.intp)
        counts = np.bincount(cells, self.weights, n_levels * self.size)
        return counts.astype(float, copy=False).reshape(-1, self.size)

    def within(self, codes: NDArray[Any], size: int) -> "Partner":
        """Pair the levels with those of another column, which varies slowest."""
        pairs = codes.astype(code_dtype(size * self.size + 1))
        pairs *= self.size
        pairs += self.codes
        return Partner(pairs, size * self.size, self.weights)


def count_dense(
    codes: NDArray[Any], offsets: Indices, partner: Partner, limit: int = ANY_CODE
) -> Floats | None:
    """Return the columns' tables one below the other, or None at too high a code."""
    weights, workers = partner.weights, partner.workers
    step = max(_CELLS_A_CALL // codes.shape[1], 1)

    def count(share: range) -> NDArray[Any] | None:
        out = np.zeros(
            (partner.size, offsets[-1]), np.int64 if weights is None else float
        )
        for start in share[::step]:
            rows = slice(start, min(start + step, share.stop))
            own = None if weights is None else weights[rows]
            if not _kernels.count(
                codes[rows], offsets, limit, partner.codes[rows], own, out
            ):
                return None
        return out

    if workers is None or 64 * partner.size * offsets[-1] > codes.size:
        out = count(range(len(codes)))
    else:  # several shares a thread, so that a slow one holds nobody up
        cuts = np.linspace(0, len(codes), 6 * workers.count + 1).astype(int)
        shares: list[Any] = workers.map(count, list(map(range, cuts[:-1], cuts[1:])))
        out = None if any(share is None for share in shares) else np.sum(shares, axis=0)
    return None if out is None else out.T.astype(float, order="C")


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

    def count(self, partner: Partner, columns: Indices) -> Floats:
        """Return the tables of some columns, in rising order, one below the other."""
        is_run = columns[-1] - columns[0] + 1 == len(columns)
        values = self.values[slice(columns[0], columns[-1] + 1) if is_run else columns]
        counts = count_dense(values.T, offsets_of(self.sizes[columns]), partner)
        assert counts is not None
        return counts


@dataclass(frozen=True)
class SparseCodes:
    """The codes of some columns' stored entries. All other rows have `default`."""

    values: NDArray[np.uint32]
    rows: NDArray[Any]
    starts: Indices
    default: NDArray[np.uint32]
    sizes: Indices
    n_rows: int

    def column(self, j: int) -> NDArray[Any]:
        """Return the codes of one column, for all rows."""
        stored = slice(self.starts[j], self.starts[j + 1])
        codes = np.full(self.n_rows, self.default[j])
        codes[self.rows[stored]] = self.values[stored]
        return codes

    def count(self, partner: Partner, columns: Indices) -> Floats:
        """Count the stored entries, and find the rest by subtraction."""
        stored: Indices | slice = slice(None)
        starts = self.starts
        if len(columns) < len(self.sizes):
            stored, starts = ranges_at(self.starts, columns)
        rows, offsets = self.rows[stored], offsets_of(self.sizes[columns])
        column = np.repeat(np.arange(len(columns)), np.diff(starts))
        against = partner[rows]
        counts = against.tabulate(offsets[column] + self.values[stored], offsets[-1])
        unstored = partner.tabulate(0, 1) - against.tabulate(column, len(columns))
        counts[offsets[:-1] + self.default[columns]] += unstored
        return counts


Codes = DenseCodes | SparseCodes


class CodeTable:
    """The codes of all columns of a table."""

    def __init__(self, pieces: list[Codes]) -> None:
        self._pieces: list[Codes] = []
        for _, run in groupby(pieces, lambda piece: piece.values.dtype):
            self._pieces += _join_dense(list(run))
        self._starts = offsets_of(np.array([len(each.sizes) for each in self._pieces]))

    def __len__(self) -> int:
        return int(self._starts[-1])

    @property
    def is_dense(self) -> bool:
        """Whether every row has a stored code."""
        return isinstance(self._pieces[0], DenseCodes)

    def column(self, j: int) -> NDArray[Any]:
        """Return the codes of one column."""
        piece = int(self._starts.searchsorted(j, side="right")) - 1
        return self._pieces[piece].column(j - self._starts[piece])

    def count(self, partner: Partner, columns: Indices) -> Floats:
        """Return the tables of some columns, in rising order, one below the other."""
        cuts = columns.searchsorted(self._starts)
        strips = [
            self._pieces[k].count(
                partner, columns[cuts[k] : cuts[k + 1]] - self._starts[k]
            )
            for k in np.flatnonzero(cuts[1:] > cuts[:-1])
        ]
        return strips[0] if len(strips) == 1 else np.concatenate(strips)


def _join_dense(pieces: list[Codes]) -> list[Codes]:
    """Join pieces of one dtype, so that a count is one call and not one a column."""
    if len(pieces) == 1 or isinstance(pieces[0], SparseCodes):
        return pieces
    values = np.concatenate([piece.values for piece in pieces])
    return [DenseCodes(values, np.concatenate([piece.sizes for piece in pieces]))]
