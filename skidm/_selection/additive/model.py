"""A Gaussian linear model of the response, held as sums of products over the rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import add
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from ..._counting.coded_rows import Chunk, CodedBatch, CodedRows
from ..._counting.codes import DenseCodes
from ..._levels.levels import offsets_of
from ..._levels.weights import SampleSize
from ..._parallel import split_evenly
from ..._stats.bayes_factors import Residual, solve_labels
from ..._validation import Floats
from .terms import Constant, Indicators, Lookup, Term, snap, stack
from .variables import Response

# The prior precision for each row that stands for a flat prior, where features may be
# collinear.
_FLAT = 1e-7
_FEATURES_AT_ONCE = 256


@dataclass(frozen=True)
class Moments:
    """The weighted sums of a term's features times themselves and times a model's."""

    own: Floats  # only the diagonal for `Indicators`
    design: Floats  # a column for each of the model's features
    response: Floats


@dataclass(frozen=True, eq=False)
class AdditiveModel:
    """The response as a sum of terms, each with a normal prior on its coefficients.

    A column of many labels is not a term. Its fitted effects are taken off the
    response, and later terms leave them as they are.
    """

    sample_size: SampleSize
    response: Response
    terms: list[Term]
    gram: Floats
    cross: Floats  # of the features and the response
    squares: Floats  # of each feature of the response
    precisions: Floats
    n_flat: float = 0  # the rank of the features that have a flat prior
    effects: tuple[Lookup, ...] = ()
    penalty: float = 0  # what the priors of those effects add to the residual

    @classmethod
    def fit(
        cls,
        rows: CodedRows,
        size: SampleSize,
        response: Response,
        terms: Sequence[Term],
    ) -> Self:
        """Project the mean and some terms out of the response, in one pass."""
        terms = [Constant(), *terms]
        read = partial(_sum_squares, [*terms, *response.terms], size)
        sums = rows.reduce(read, add) * weight_unit(size)
        k = sum(term.size for term in terms)
        precisions = np.full(k, _FLAT * size.effective)
        squares = np.diag(sums)[k:]
        model = cls(
            size, response, terms, sums[:k, :k], sums[:k, k:], squares, precisions
        )
        shrunk = np.sum(model.whiten(np.diag(np.sqrt(precisions))) ** 2)
        return replace(model, n_flat=round(k - shrunk, 3))

    def restricted(self, response: Response, features: slice) -> Self:
        """Return the model of a part of the response."""
        cross = self.cross[:, features]
        return replace(
            self, response=response, cross=cross, squares=self.squares[features]
        )

    def spans(self, moments: Moments) -> bool:
        """Tell whether a term is a sum of the model's, as the copy of a pick is."""
        n = self.sample_size.effective
        if moments.own.ndim == 1 or len(self.gram) > n / 2:
            return False
        flat = replace(self, precisions=np.full(len(self.gram), _FLAT * n))
        return np.sum(flat.whiten(moments.design) ** 2) > (1 - 1e-5) * np.trace(
            moments.own
        )

    @cached_property
    def _factor(self) -> Floats:
        return cholesky(self.gram + np.diag(self.precisions), lower=True)

    def solve(self, cross: Floats) -> Floats:
        """Return the coefficients for features with these sums against the model's."""
        return cho_solve((self._factor, True), cross, check_finite=False)

    def whiten(self, design: Floats) -> Floats:
        """Return rows whose products are what the model explains of some features."""
        return solve_triangular(
            self._factor, design.T, lower=True, check_finite=False
        ).T

    @cached_property
    def coefficients(self) -> Floats:
        """The posterior means, with a column for each feature of the response."""
        return self.solve(self.cross)

    @cached_property
    def residual(self) -> Residual:
        """What is left of the response."""
        left = (
            self.squares.sum() + self.penalty - np.sum(self.cross * self.coefficients)
        )
        freedom = max(self.sample_size.effective - self.n_flat, 0)
        least = 1e-9 * self.sample_size.effective
        return Residual(max(left, least), self.response.n_directions, freedom)

    def features(self, chunk: Chunk) -> Floats:
        """Return the features of the terms, and below them those of the response."""
        features = stack([*self.terms, *self.response.terms], chunk)
        for effect in self.effects:
            features[len(self.gram) :] -= effect(chunk)
        return features

    def residuals(self, features: Floats) -> Floats:
        """Return what the model leaves of each row's response."""
        k = len(self.gram)
        return features[k:] - snap(self.coefficients, 2.0**-24).T @ features[:k]

    def moments(self, terms: Sequence[Term], sums: list[Floats]) -> list[Moments]:
        """Take apart what `sum_moments` has returned for these terms."""
        unit = weight_unit(self.sample_size)
        k = len(self.gram)
        own, cross = (each * unit for each in sums)
        found = []
        start = row = 0
        for term in terms:
            block = cross[row : (row := row + term.size)]
            if isinstance(term, Indicators):
                square = block[:, 0] * term.scale
            else:
                square = own[start : (start := start + term.size**2)]
                square = square.reshape(term.size, term.size)
            found.append(Moments(square, block[:, :k], block[:, k:]))
        return found

    def evidence(self, moments: Sequence[Moments]) -> tuple[Floats, Floats]:
        """Return the log Bayes factor of adding each term, and its prior variance."""
        found = np.zeros((2, len(moments)))
        alike: dict[int, list[int]] = {}
        for k, each in enumerate(moments):
            if each.own.ndim == 1:
                found[:, k] = self.residual.evidence_of_labels(*self._of_labels(each))
            else:
                alike.setdefault(len(each.own), []).append(k)
        for size, members in alike.items():
            design = np.array([moments[k].design for k in members])
            white = self.whiten(design.reshape(len(members) * size, -1))
            white = white.reshape(design.shape)
            A = np.array([moments[k].own for k in members]) - white @ white.swapaxes(
                1, 2
            )
            B = np.array([moments[k].response for k in members])
            found[:, members] = self.residual.evidence(
                A, B - design @ self.coefficients
            )
        # Rounded, so that equal columns tie wherever they are in a stack.
        return found[0].round(7), found[1]

    def with_term(
        self, term: Term, moments: Moments, variance: float, n_levels: int
    ) -> Self:
        """Return the model with one more term, of a variable with so many levels."""
        if isinstance(term, Indicators):
            return self._with_effects(term, moments, variance, n_levels)
        return replace(
            self,
            terms=[*self.terms, term],
            gram=np.block(
                [[self.gram, moments.design.T], [moments.design, moments.own]]
            ),
            cross=np.vstack([self.cross, moments.response]),
            precisions=np.append(self.precisions, np.full(term.size, 1 / variance)),
        )

    def _of_labels(self, moments: Moments) -> tuple[Floats, Floats, Floats]:
        B = moments.response - moments.design @ self.coefficients
        return moments.own, self.whiten(moments.design), B

    def _with_effects(
        self, term: Indicators, moments: Moments, variance: float, n_levels: int
    ) -> Self:
        effects = solve_labels(*self._of_labels(moments), variance)[0]
        table = np.zeros((effects.shape[1], n_levels))
        table[:, term.order] = snap(effects.T * term.scale)
        effects = table[:, term.order].T / term.scale
        taken = effects * (2 * moments.response - moments.own[:, None] * effects)
        return replace(
            self,
            cross=self.cross - moments.design.T @ effects,
            squares=self.squares - taken.sum(axis=0),
            effects=(*self.effects, Lookup(term.variable, table)),
            penalty=self.penalty + np.sum(effects**2) / variance,
        )


def weight_unit(size: SampleSize) -> float:
    """Return the number of observations that a weight of `row_weights` stands for."""
    return 1.0 if size.are_repeats else size.scale * size.total / size.n_rows


def row_weights(chunk: Chunk, size: SampleSize) -> Floats | None:
    """Return whole weights as they are, and others around 1 on a coarse grid."""
    if (weights := chunk.batch.weights) is None:
        return None
    if size.are_repeats:
        return weights[chunk.rows]
    return np.maximum(
        snap(weights[chunk.rows] * (size.n_rows / size.total), 2**-8), 2**-8
    )


def weighted(features: Floats, weights: Floats | None) -> Floats:
    """Multiply features by the weights of their rows, if there are any."""
    return features if weights is None else features * weights


def sum_moments(
    terms: Sequence[Term], features: Floats, weights: Floats | None, chunk: Chunk
) -> list[Floats]:
    """Return the products of each term with itself, and with a model's features."""
    against = weighted(features, weights).T
    own = [np.zeros(0)]
    cross = [np.zeros((0, len(features)))]
    for run in runs_of(terms):
        if isinstance(labels := run[0], Indicators):
            cross.append(_sum_by_label(labels, against, chunk))
            continue
        pieces = [term(chunk) for term in run]
        own += [(weighted(each, weights) @ each.T).ravel() for each in pieces]
        cross.append(np.concatenate(pieces) @ against)
    return [np.concatenate(own), np.concatenate(cross)]


def read_moments(
    model: AdditiveModel, terms: Sequence[Term], batch: CodedBatch
) -> list[Floats]:
    """Return `sum_moments` of a batch."""

    def read(chunk: Chunk) -> list[Floats]:
        weights = row_weights(chunk, model.sample_size)
        return sum_moments(terms, model.features(chunk), weights, chunk)

    return batch.map_reduce(read, add_arrays)


def add_arrays(first: list[Floats], second: list[Floats]) -> list[Floats]:
    """Add up the sums of two sets of rows."""
    return list(map(np.add, first, second))


def runs_of(terms: Sequence[Term]) -> Iterator[Sequence[Term]]:
    """Split terms into runs of few features, with each `Indicators` on its own."""
    alone = [k for k, term in enumerate(terms) if isinstance(term, Indicators)]
    start = 0
    for stop in [*alone, len(terms)]:
        sizes = np.array([term.size for term in terms[start:stop]])
        for run in split_evenly(sizes, _FEATURES_AT_ONCE):
            yield terms[start:stop][run]
        if stop < len(terms):
            yield terms[stop : stop + 1]
        start = stop + 1


def _sum_by_label(term: Indicators, values: Floats, chunk: Chunk) -> Floats:
    sizes = chunk.batch.levels.sizes[term.variable : term.variable + 1]
    sums = np.zeros((sizes[0], values.shape[1]))
    codes = DenseCodes(np.ascontiguousarray(chunk.codes(term.variable))[None], sizes)
    codes.sum_by_level(
        np.ascontiguousarray(values), slice(0, 1), offsets_of(sizes), sums
    )
    return sums[term.order] * term.scale


def _sum_squares(terms: Sequence[Term], size: SampleSize, batch: CodedBatch) -> Floats:
    def read(chunk: Chunk) -> Floats:
        features = stack(terms, chunk)
        return weighted(features, row_weights(chunk, size)) @ features.T

    return batch.map_reduce(read, add)
