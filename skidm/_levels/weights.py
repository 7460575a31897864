"""Sample weights, and how large a sample they stand for."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._persistence import stored
from .._validation import MAX_COUNT, Floats
from .levels import Levels

WEIGHTINGS = ("auto", "frequency", "importance")


@stored("size")
@dataclass(frozen=True)
class SampleSize:
    """Sums over the weights of some rows, which add up across batches."""

    n_rows: float
    total: float
    squares: float  # NaN after rows that were stored as frequencies without it
    are_whole: bool
    weighting: str

    @classmethod
    def of(cls, n_rows: int, weights: Floats | None, weighting: str) -> Self:
        """Take the weights of so many rows, or None if each weighs 1."""
        if weights is None:
            return cls(float(n_rows), float(n_rows), float(n_rows), True, weighting)
        sums = float(weights.sum()), float(on_grid(weights**2).sum())
        are_whole = bool((weights == np.floor(weights)).all())
        return cls(float(n_rows), *sums, are_whole, weighting)

    def __add__(self, other: "SampleSize") -> "SampleSize":
        return replace(
            self,
            n_rows=self.n_rows + other.n_rows,
            total=self.total + other.total,
            squares=self.squares + other.squares,
            are_whole=self.are_whole and other.are_whole,
        )

    @property
    def are_frequencies(self) -> bool:
        """Whether a weight is a number of observations."""
        if self.weighting == "auto":
            return self.are_whole or math.isnan(self.squares)
        return self.weighting == "frequency"

    @property
    def scale(self) -> float:
        """The factor that turns the total into Kish's effective sample size."""
        if self.are_frequencies:
            return 1.0
        kish = self.total / self.squares
        return kish if self.weighting == "importance" else min(kish, 1.0)

    @property
    def effective(self) -> float:
        """The number of observations, rounded so that no last bit decides a rule."""
        return float(f"{self.total * self.scale:.9g}")

    @property
    def are_repeats(self) -> bool:
        """Whether each row stands for a whole number of equal rows."""
        return self.are_frequencies and self.are_whole

    @property
    def n_cases(self) -> float:
        """The number of rows, repeats included."""
        return self.total if self.are_repeats else self.n_rows

    def cases(self, levels: Levels) -> Floats:
        """Return the same for each level."""
        return levels.weight if self.are_repeats else levels.n_rows


def check_weights(sample_weight: Any, n_rows: int) -> Floats:
    """Return the weights as floats. One number serves for all rows."""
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
    valid = (values >= 0) & (values <= MAX_COUNT)
    if not valid.all():
        raise ValueError(
            f"sample_weight must be finite, non-negative and at most {MAX_COUNT:g}; "
            f"got {values[~valid][0]} in row {valid.argmin()}. Use 0 to omit a row."
        )
    if 0 < values.max(initial=0) < 1 / MAX_COUNT**2:  # their squares would vanish
        raise ValueError(
            f"sample_weight is at most {values.max():g}. Multiply it by a constant."
        )
    return values


def on_grid(values: Floats, total: float | None = None) -> Floats:
    """Round to a grid on which sums up to `total` are exact, so order cannot matter.

    What is above zero stays so.
    """
    total = values.max(initial=0) * len(values) if total is None else total
    step = math.ldexp(1, max(math.frexp(total)[1] - 52, -1000))
    return np.maximum(np.rint(values / step), values > 0) * step
