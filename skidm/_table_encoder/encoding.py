"""Turn rows into floats, categoricals, level numbers or one-hot columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._counting.row_encoder import RowEncoder
from .._frames.output import float_column, frame_like
from .._frames.table import Table
from .._levels.keys import Kind
from .._levels.levels import Levels, offsets_of
from .._persistence import stored
from .._validation import Floats, Indices
from .date_parts import DateParts
from .recoding import Recoding

ENCODINGS = ("values", "ordinal", "onehot")


@stored("encoded_columns")
@dataclass(frozen=True, eq=False)
class EncodedColumns:
    """The columns of one table. Those that are not recoded are handed on as floats."""

    levels: Levels
    recoded: Indices
    recodings: list[Recoding]

    def read(self, table: Table) -> Iterator[tuple[Any, Recoding | None]]:
        """Yield each column as floats, or as the places among its categories."""
        places = self.read_places(table)
        floats = self._read_floats(table)
        recodings = dict(zip(self.recoded.tolist(), self.recodings, strict=True))
        for j in range(table.n_columns):
            yield next(places if j in recodings else floats), recodings.get(j)

    def read_places(self, table: Table) -> Iterator[Indices]:
        """Yield the recoded columns, with -1 for a cell that has no category."""
        if not self.recodings:
            return
        codes = self._of_recoded.encode(_take(table, self.recoded))
        for own, recoding in zip(codes, self.recodings, strict=True):
            yield recoding.places.clip(-1).take(own)

    def _read_floats(self, table: Table) -> Iterator[Floats]:
        numbers = self._of_floats.numbers(_take(table, self.floats))
        for own, kind in zip(numbers, self._of_floats.levels.kinds, strict=True):
            yield own / 1e9 if kind >= Kind.DATE else own

    @cached_property
    def floats(self) -> Indices:
        """The columns that are not recoded."""
        return np.setdiff1d(np.arange(len(self.levels)), self.recoded)

    @cached_property
    def _of_recoded(self) -> RowEncoder:
        return RowEncoder(self.levels.take(self.recoded))

    @cached_property
    def _of_floats(self) -> RowEncoder:
        return RowEncoder(self.levels.take(self.floats))


@stored("encoding")
@dataclass(frozen=True, eq=False)
class Encoding:
    """All that `transform` needs. The parts of dates come after the columns of X."""

    encode: str
    columns: EncodedColumns
    date_parts: DateParts | None = None
    part_columns: EncodedColumns | None = None

    def name(self, column_names: list[str]) -> list[str]:
        """Return the names of the output, given those of the columns of X."""
        names = [*column_names]
        if self.date_parts:
            names += self.date_parts.name(column_names)
        if self.encode != "onehot":
            return names
        pairs = zip(names, self._recodings, strict=True)
        return [f"{name}_{level}" for name, own in pairs for level in own.names]

    def to_frame(self, table: Table, library: str, names: list[str] | None) -> Any:
        """Return floats and categoricals as a frame of this library."""
        arrays = [
            recoding.categories.take(own, library)
            if recoding
            else float_column(own, library)
            for own, recoding in self._read(table)
        ]
        return frame_like(table, arrays, library, names)

    def to_array(self, table: Table) -> Any:
        """Return floats and the numbers of categories, or else one-hot columns."""
        if self.encode == "onehot":
            return self._to_one_hot(table)
        if self.encode == "values" and sparse.issparse(table.data):
            return self._to_sparse(table)
        floats = [_as_floats(own) if coded else own for own, coded in self._read(table)]
        return np.array(floats).T

    @property
    def _recodings(self) -> list[Recoding]:
        of_parts = self.part_columns.recodings if self.part_columns else []
        return self.columns.recodings + of_parts

    def _read(self, table: Table) -> Iterator[tuple[Any, Recoding | None]]:
        yield from self.columns.read(table)
        if self.date_parts and self.part_columns:
            yield from self.part_columns.read(self.date_parts(table))

    def _to_one_hot(self, table: Table) -> Any:
        offsets = offsets_of(np.array([len(each.names) for each in self._recodings]))
        # Some of scikit-learn's solvers take only 32-bit indices.
        size = max(offsets[-1], table.n_rows * len(offsets))
        dtype = np.int32 if size < 2**31 else np.int64
        places = np.array([own.astype(dtype) for own, _ in self._read(table)]).T
        is_set = places >= 0
        places += offsets[:-1].astype(dtype)
        starts = offsets_of(is_set.sum(axis=1)).astype(dtype)
        entries = np.ones(starts[-1]), places[is_set], starts
        return sparse.csr_array(entries, (table.n_rows, offsets[-1]))

    def _to_sparse(self, table: Table) -> Any:
        """Copy the numbers as they are stored, so that zeros cost nothing."""
        columns = self.columns
        pieces = [table.take(columns.floats).data.astype(float)]
        for own in columns.read_places(table):
            pieces.append(sparse.csc_array(_as_floats(own)[:, None]))
        order = np.append(columns.floats, columns.recoded).argsort()
        is_array = isinstance(table.data, sparse.sparray)
        kind = sparse.csr_array if is_array else sparse.csr_matrix
        return kind(sparse.hstack(pieces, "csc")[:, order])


def _take(table: Table, columns: Indices) -> Table:
    return table if len(columns) == table.n_columns else table.take(columns)


def _as_floats(places: Indices) -> Floats:
    return np.where(places < 0, np.nan, places)
