"""What frames share, and the frames of libraries that are read through pandas."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw

from .._checks import Indices
from .blocks import Block
from .containers import Container, run_lengths
from .dtypes import Dtype


class Frame(Container):
    """An eager frame that narwhals knows, such as Modin's."""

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

    def dtypes(self) -> list[Dtype]:
        """Describe the dtype of each column."""
        return _through_pandas(self._frame.head(0)).dtypes()

    def objects(self, column: int) -> list[Any]:
        """Return the cells of one column as Python objects."""
        return list(self._frame[:, column].to_list())

    def _runs(self) -> list[int]:
        return run_lengths(self._frame.schema.dtypes())

    def blocks(self, span: slice) -> Iterator[Block]:
        """Yield the columns as pandas holds them."""
        table = _through_pandas(self._frame[:, span])
        for each in table.spans(1):
            yield from table.blocks(each)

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


def _through_pandas(frame: Any) -> Container:
    from .pandas_frames import PandasFrame

    return PandasFrame(frame.to_pandas())
