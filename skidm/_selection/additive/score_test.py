"""Test terms against what a model leaves of y, for single rows or groups of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import add
from typing import Any

import numpy as np

from ..._counting._histogram import sum_products
from ..._counting.coded_rows import Chunk, CodedBatch, CodedRows
from ..._counting.row_groups import RowGroups
from ..._stats.sign_flips import SignFlips
from ..._validation import Floats, Indices
from .model import AdditiveModel, Moments, row_weights, weight_unit, weighted
from .terms import Lookup, Term, snap, stack
from .variables import Variables

# The most features of a term times those of the response, and of a term alone.
_MOST_SCORES = 128
_MOST_LABELS = 32
# The most scores of a chunk at once, and of all groups in one pass.
_SCORES_A_CHUNK = 96
_SCORES_A_PASS = 2**24
_ROUNDING = 1e-5


@dataclass(frozen=True)
class ScoreTests:
    """One value for each term."""

    pvalues: Floats
    design_effects: Floats


def common_labels(variables: Variables, j: int, n_responses: int) -> Term:
    """Return the centred indicators of as many labels as a test can afford."""
    order, shares = variables.label_shares(j, variables.ignores_missing)
    most = int(np.clip(_MOST_SCORES // n_responses, 4, _MOST_LABELS))
    if len(order) <= most:
        return variables.contrasts(j, order, shares).term
    kept = np.argsort(-shares, kind="stable")[:most]
    table = np.zeros((most, variables.levels.sizes[j]))
    table[:, order] = -shares[kept, None] / shares.sum()
    table[np.arange(most), order[kept]] += 1
    return Lookup(j, snap(table / np.sqrt(shares[kept].sum())))


def score_test(
    rows: CodedRows,
    model: AdditiveModel,
    terms: Sequence[Term],
    moments: Sequence[Moments],
    groups: RowGroups | None,
) -> ScoreTests:
    """Return the p-value of each term, for telling nothing beyond the model."""
    pvalues = np.ones(len(terms))
    effects = np.ones(len(terms))
    size = model.sample_size
    n = size.effective
    # Residuals are smaller than errors, the more so the fewer the groups.
    shrinkage = max(n - model.n_flat, 0) / max(n - 1, 1e-9)
    concentration = groups.concentration if groups else 1 / n
    shrinkage *= 1 - concentration
    for stacks in _passes(model, terms, moments, groups):
        sums, *found = rows.reduce(partial(_read, model, stacks, groups), _add)
        for own, scores in zip(stacks, found, strict=True):
            flips = _of_groups(scores, own.size) if groups else scores
            # What independent rows would give. Rare levels may fall short by chance.
            expected = own.variances * sums
            ratios = flips.mean / np.maximum(expected, 1e-300)
            pvalues[own.members] = flips.pvalues(np.minimum(ratios, 1) * shrinkage)
            # A real effect moves all groups alike, and is no sign of their dependence.
            shared = (flips.total**2).sum(axis=1) * concentration
            spread = (flips.mean - shared) / max(1 - concentration, 1e-9)
            effects[own.members] = np.maximum(spread / np.maximum(expected, 1e-300), 1)
    # These sums are not exact, so the order of the rows moves their last digits.
    return ScoreTests(_rounded(pvalues), _rounded(effects))


@dataclass(frozen=True)
class _Stack:
    """Terms of one size, with the coefficients that project the model out of them."""

    members: Indices
    terms: list[Term]
    size: int
    coefficients: Floats
    scales: Floats
    variances: Floats  # of each term

    def residuals(self, design: Floats, chunk: Chunk) -> Floats:
        features = stack(self.terms, chunk)
        features -= self.coefficients @ design
        features *= self.scales
        return features


def _passes(
    model: AdditiveModel,
    terms: Sequence[Term],
    moments: Sequence[Moments],
    groups: RowGroups | None,
) -> Iterator[list[_Stack]]:
    """Yield the stacks of each pass. Without groups, there is one."""
    waiting: list[_Stack] = []
    n_scores = 0
    for each in _stacks(model, terms, moments):
        waiting.append(each)
        n_scores += len(each.coefficients) * len(model.squares)
        if groups and n_scores * groups.count >= _SCORES_A_PASS:
            yield waiting
            waiting = []
            n_scores = 0
    if waiting:
        yield waiting


def _stacks(
    model: AdditiveModel, terms: Sequence[Term], moments: Sequence[Moments]
) -> Iterator[_Stack]:
    sizes = np.array([term.size for term in terms])
    total = model.gram[0, 0]
    room = _SCORES_A_CHUNK * max(2**12 // int(model.sample_size.n_rows), 1)
    for size in np.unique(sizes).tolist():
        alike = np.flatnonzero(sizes == size)
        step = max(room // (size * len(model.squares)), 1)
        for start in range(0, len(alike), step):
            members = alike[start : start + step]
            design = np.concatenate([moments[k].design for k in members])
            coefficients = model.solve(design.T).T
            whole = np.concatenate([np.diag(moments[k].own) for k in members])
            scales = _rescaling(whole, _left(model, whole, design))
            variances = (whole * (scales > 0)).reshape(-1, size).sum(axis=1) / total
            own = [terms[k] for k in members]
            yield _Stack(members, own, size, coefficients, scales[:, None], variances)


def _left(model: AdditiveModel, squares: Floats, design: Floats) -> Floats:
    """Return the sum of squares that the model leaves of each of some features."""
    coefficients = model.solve(design.T).T
    return squares - (coefficients * (2 * design - coefficients @ model.gram)).sum(1)


def _rescaling(squares: Floats, left: Floats) -> Floats:
    """Return factors that give what is left of features the variance that they had.

    Else a trend that the model nearly holds would drown in the noise of the bends. Of
    a function of the model's variables only rounding is left, which gets the factor 0.
    """
    return np.sqrt(squares / np.where(left > _ROUNDING * squares, left, np.inf))


def _read(
    model: AdditiveModel,
    stacks: list[_Stack],
    groups: RowGroups | None,
    batch: CodedBatch,
) -> list[Any]:
    """Return the squared residuals of y, and the scores of each stack."""
    size = model.sample_size
    are_repeats = size.are_frequencies
    unit = weight_unit(size)
    left = _left(model, model.squares, model.cross.T)
    scales = _rescaling(model.squares, left)[:, None]
    codes = groups.codes(batch) if groups else None
    shape = groups.count if groups else 0, len(model.squares)
    by_group = [np.zeros((len(each.coefficients), *shape)) for each in stacks]

    def read(chunk: Chunk) -> list[Any]:
        features = model.features(chunk)
        design = features[: len(model.gram)]
        plain = model.residuals(features) * scales
        weights = row_weights(chunk, size)
        weights = None if weights is None else weights * unit
        residuals = weighted(plain, weights)
        found: list[Any] = [np.sum(residuals * (plain if are_repeats else residuals))]
        if codes is not None:
            right = np.ascontiguousarray(residuals.T)
            for each, sums in zip(stacks, by_group, strict=True):
                sum_products(
                    codes[chunk.rows], each.residuals(design, chunk), right, sums
                )
            return found
        right, repeats = (plain, weights) if are_repeats else (residuals, None)
        for each in stacks:
            scores = each.residuals(design, chunk)[:, None] * right
            scores = scores.reshape(len(each.terms), -1, chunk.n_rows)
            found.append(SignFlips.of(scores, repeats))
        return found

    if codes is None:
        return batch.map_reduce(read, _add)
    return [sum(read(chunk)[0] for chunk in batch.chunks()), *by_group]


def _add(first: list[Any], second: list[Any]) -> list[Any]:
    return list(map(add, first, second))


def _of_groups(sums: Floats, size: int) -> SignFlips:
    """Take scores by feature of a stack, by group and by feature of the response."""
    scores = sums.swapaxes(1, 2)
    return SignFlips.of(scores.reshape(len(sums) // size, -1, sums.shape[1]))


def _rounded(values: Floats) -> Floats:
    fractions, exponents = np.frexp(values)
    return np.ldexp(snap(fractions, 2.0**-22), exponents)
