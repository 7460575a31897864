"""A checked batch of rows: the table, the target and the weights."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._checks import MAX_COUNT, Floats, Indices
from .._tables.blocks import Dictionary
from .._tables.containers import Container
from .._tables.wrapping import as_column
from .objects import read_codes


@dataclass(frozen=True)
class Weights:
    """Positive weights, and how many rows each stands for. None means one of each."""

    values: Floats | None = None
    copies: Floats | None = None


@dataclass(frozen=True)
class Rows:
    """The rows of X and y whose weight is above zero."""

    table: Container
    target: Container | None
    weights: Weights
    kept: Indices | None

    @classmethod
    def check(cls, table: Container, y: Any, sample_weight: Any) -> Self:
        """Pair X, y and the weights by position."""
        target = None if y is None else as_column(y, "y")
        if target is not None:
            _check_length("y", target.n_rows, table.n_rows)
        if sample_weight is None:
            return cls(table, target, Weights(), None)
        values = _check_weights(sample_weight, table.n_rows)
        kept = None if values.all() else np.flatnonzero(values)
        return cls(
            table, target, _weights(values if kept is None else values[kept]), kept
        )

    def __len__(self) -> int:
        return self.table.n_rows if self.kept is None else len(self.kept)

    def blocks(self, container: Container, span: slice) -> Iterator[Any]:
        """Yield the kept rows of some columns of X or y."""
        for each in container.blocks(span):
            block: Any = each
            if isinstance(each, Dictionary):
                block = read_codes(each.codes, each.values, as_labels=each.is_declared)
            yield block if self.kept is None else block[self.kept]


def refuse_empty(n_rows: int, n_columns: int) -> ValueError:
    """Return the error for a table that holds no observation."""
    if n_rows and n_columns:
        return ValueError(
            "sample_weight is zero for every row. Give some row a weight."
        )
    what = "sample(s)" if n_columns else "feature(s)"
    return ValueError(
        f"X has 0 {what} (shape=({n_rows}, {n_columns})) while a minimum of 1 is "
        "required. Pass at least one row and one column."
    )


def _check_length(name: str, length: int, n_rows: int) -> None:
    if length != n_rows:
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: {n_rows} and {length} "
            f"rows. Pass one value of {name} for each row of X."
        )


def _check_weights(sample_weight: Any, n_rows: int) -> Floats:
    try:
        if np.iscomplexobj(np.asarray(sample_weight)):
            raise TypeError("they are complex")
        values = np.asarray(sample_weight, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold real numbers: {error}.") from error
    if values.ndim > 1:
        raise ValueError(
            f"sample_weight must be 1-D, one weight a row; got shape {values.shape}."
        )
    values = np.full(n_rows, values) if values.ndim == 0 else values
    _check_length("sample_weight", len(values), n_rows)
    valid = (values >= 0) & (values <= MAX_COUNT)
    if not valid.all():
        raise ValueError(
            f"sample_weight must be finite, non-negative and at most {MAX_COUNT:g}; "
            f"got {values[~valid][0]} in row {valid.argmin()}. Use 0 to omit a row."
        )
    return values


def _weights(values: Floats) -> Weights:
    if not len(values):
        return Weights()
    # On this grid every sum of weights is exact, so that row order cannot matter.
    grid = math.ldexp(1, max(math.frexp(values.max() * len(values))[1] - 52, -1000))
    whole = values == np.floor(values)
    snapped = np.maximum(np.rint(values / grid), 1) * grid
    return Weights(snapped, snapped if whole.all() else np.where(whole, values, 1))
