"""What the frames of all libraries share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw

from .._validation import Indices
from .table import Table, run_lengths


class Frame(Table):
    """An eager frame that narwhals knows."""

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.library = self.library or self._frame.implementation.value

    @cached_property
    def _frame(self) -> Any:
        return nw.from_native(self.data, eager_only=True)

    @property
    def labels(self) -> list[Any]:
        """The names of the columns."""
        return list(self._frame.columns)

    def objects(self, column: int) -> list[Any]:
        """Return the cells of one column as Python objects."""
        return list(self._frame[:, column].to_list())

    def _runs(self) -> list[int]:
        return run_lengths(self._frame.schema.dtypes())

    def select(self, columns: Indices) -> Any:
        """Return a frame of the same library."""
        return self._frame[:, columns.tolist()].to_native()

    def widen(self, columns: Indices, names: Sequence[str]) -> Any:
        """Return a frame of the same library."""
        kept = [names[j] for j in columns]
        frame = self._frame.rename(dict(zip(self.labels, kept, strict=True)))
        zeros = dict.fromkeys(set(names) - set(kept), nw.lit(0, nw.Int64()))
        return frame.with_columns(**zeros).select(names).to_native()

    def rename(self, names: Sequence[str]) -> Any:
        """Return the frame with these names for its columns."""
        return self._frame.rename(
            dict(zip(self.labels, names, strict=True))
        ).to_native()
