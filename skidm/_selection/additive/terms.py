"""Terms: functions from a chunk of rows to features, with one row for each feature.

All features lie on a grid on which sums of their products are exact, up to a few
million rows. So neither the order of the rows nor their chunks can change a result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._counting.coded_rows import Chunk
from ..._stats.kernels.smooth import smooth_features
from ..._validation import Floats, Indices

_STEP = 2.0**-12
SHIFTER = 1.5 * 2**52 * _STEP


def snap(values: Floats, step: float = _STEP) -> Floats:
    """Round values to the grid."""
    return np.rint(values / step) * step


class Term(Protocol):
    """Some features of the rows."""

    @property
    def size(self) -> int:
        """The number of features."""

    def __call__(self, chunk: Chunk) -> Floats:
        """Return the features."""


def stack(terms: Sequence[Term], chunk: Chunk) -> Floats:
    """Return the features of several terms, one below the other."""
    return np.concatenate([term(chunk) for term in terms])


@dataclass(frozen=True, eq=False)
class Constant:
    """The intercept."""

    size: int = 1

    def __call__(self, chunk: Chunk) -> Floats:
        """Return ones."""
        return np.ones((1, chunk.n_rows))


@dataclass(frozen=True, eq=False)
class Lookup:
    """Features that depend only on a column's level."""

    variable: int
    table: Floats  # with a column for each level

    @property
    def size(self) -> int:
        """The number of features."""
        return len(self.table)

    def __call__(self, chunk: Chunk) -> Floats:
        """Look each row's level up."""
        return self.table.take(chunk.codes(self.variable), axis=1)


@dataclass(frozen=True, eq=False)
class Indicators:
    """One feature for each of many levels. They are never all held for many rows."""

    variable: int
    order: Indices  # the level of each feature
    scale: float

    @property
    def size(self) -> int:
        """The number of features."""
        return len(self.order)

    def __call__(self, chunk: Chunk) -> Floats:
        """Return the scale where a row has the level, and else 0."""
        return (self.order[:, None] == chunk.codes(self.variable)) * self.scale


@dataclass(frozen=True, eq=False)
class Smooth:
    """Features of a column's own numbers. A last one may mark missing values."""

    variable: int
    knots: Floats
    ranks: Floats
    limits: tuple[float, float]
    affine: Floats
    missing_share: float  # 0 leaves that last feature out

    @property
    def size(self) -> int:
        """The number of features."""
        return 8 + (self.missing_share > 0)

    def __call__(self, chunk: Chunk) -> Floats:
        """Return the features of the rows' numbers."""
        return chunk.cached(self, lambda: self.at(chunk.numbers(self.variable)))

    def at(self, values: Floats) -> Floats:
        """Return the features of any numbers."""
        features = smooth_features(
            values, self.knots, self.ranks, *self.limits, self.affine, SHIFTER
        )
        if not self.missing_share:
            return features
        return np.vstack([features, snap(2 * (self.missing_share - np.isnan(values)))])


@dataclass(frozen=True, eq=False)
class Projection:
    """Linear combinations of the features of some terms."""

    terms: Sequence[Term]
    matrix: Floats  # on a grid too, so that each row's sums are exact

    @property
    def size(self) -> int:
        """The number of features."""
        return len(self.matrix)

    def __call__(self, chunk: Chunk) -> Floats:
        """Return the combinations."""
        return snap(self.matrix @ stack(self.terms, chunk))


def project(terms: Sequence[Term], matrix: Floats) -> Projection:
    """Return the term that combines features by the rows of a matrix."""
    return Projection(terms, snap(matrix, 2.0**-24))


@dataclass(frozen=True, eq=False)
class Interaction:
    """The products of two terms' features, after those of any main term."""

    first: Term
    second: Term
    main: Term | None = None

    @property
    def size(self) -> int:
        """The number of features."""
        return self.first.size * self.second.size + (self.main.size if self.main else 0)

    def alone(self) -> "Interaction":
        """Return the products without the main term."""
        return Interaction(self.first, self.second)

    def __call__(self, chunk: Chunk) -> Floats:
        """Return the features."""
        products = self.first(chunk)[:, None] * self.second(chunk)
        products = snap(products.reshape(-1, chunk.n_rows))
        return np.vstack([self.main(chunk), products]) if self.main else products


@dataclass(frozen=True, eq=False)
class Hats:
    """The hat functions at rising knots, of a column's numbers or of one feature."""

    source: int | Term
    knots: Floats

    @property
    def size(self) -> int:
        """The number of features."""
        return len(self.knots)

    def __call__(self, chunk: Chunk) -> Floats:
        """Return the functions, which are 0 for a missing value."""
        source = self.source
        values = chunk.numbers(source) if isinstance(source, int) else source(chunk)[0]
        rows = np.flatnonzero(~np.isnan(values))
        places = np.interp(values[rows], self.knots, np.arange(self.size))
        below = np.minimum(places.astype(np.intp), self.size - 2)
        height = round(np.sqrt(self.size))  # for a variance of about 1
        upper = snap((places - below) * height)
        features = np.zeros((self.size, len(values)))
        features[below, rows] = height - upper
        features[below + 1, rows] = upper
        return features
