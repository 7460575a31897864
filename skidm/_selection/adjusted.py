"""Test every variable given the confounders, for single rows or groups of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from .._counting.row_groups import RowGroups
from .._validation import Floats, Indices, Mask, warn
from .additive.basis import fit_given
from .additive.model import AdditiveModel, Moments, add_arrays, read_moments
from .additive.score_test import common_labels, score_test
from .additive.screen import level_features
from .additive.terms import Lookup, Term, snap
from .additive.variables import Response, Variables

# More indicators of a confounder would make every pass far slower.
_MOST_LEVELS = 2000
# The most sums of a column's features times the confounders' in one pass.
_MOMENTS_A_PASS = 2**22


@dataclass(frozen=True)
class Design:
    """What a fit knows of its study: the confounders, and the groups of rows."""

    variables: Variables
    confounders: list[int]
    groups: RowGroups | None

    def adjusted_model(self, response: Response) -> AdditiveModel:
        """Project the confounders out of a response, unless nothing would be left."""
        names = self.variables.data.column_names
        for j in self.confounders:
            if (size := self.variables.levels.sizes[j]) > _MOST_LEVELS:
                raise ValueError(
                    f"adjust_for has {names[j]}, whose {size:,} levels are above the "
                    f"limit of {_MOST_LEVELS:,}. Merge rare levels, or pass it to fit "
                    "as groups."
                )
        model = fit_given(self.variables, response, self.confounders)
        is_fixed = model.residual.squares < 1e-5 * model.squares.sum()
        if self.confounders and (is_fixed or model.residual.freedom < 1):
            raise ValueError(
                "The columns in adjust_for determine y, so nothing is left for other "
                "columns to explain. Take out any that is a copy of y or has nearly a "
                "level for each row."
            )
        return model


@dataclass(frozen=True)
class Adjusted:
    """One value for each variable."""

    pvalues: Floats
    design_effects: Floats
    gains: Floats  # log Bayes factors over the number of rows; NaN if not asked for

    @classmethod
    def of_nothing(cls, size: int) -> Self:
        """Return the results of variables that are not tested."""
        return cls(np.ones(size), np.ones(size), np.full(size, np.nan))


def score_variables(design: Design, is_tested: Mask, with_gains: bool) -> Adjusted:
    """Return each variable's p-value given the confounders, and its gain if wanted."""
    variables = design.variables
    for_test = Response.of(variables, for_test=True)
    if not for_test.terms:  # y is constant
        return Adjusted.of_nothing(len(is_tested))
    for_gain = Response.of(variables) if with_gains else Response([], 0)
    both = Response(for_test.terms + for_gain.terms, for_test.n_directions)
    model = design.adjusted_model(both)
    n = variables.sample_size.effective
    if design.confounders and model.n_flat > n / 2:
        warn(
            f"Adjusting for the columns in adjust_for takes {model.n_flat:.0f} of the "
            f"{n:.0f} rows, so little can be found. Drop some, or merge their levels."
        )
    return score_given(design, model, np.flatnonzero(is_tested), for_test, for_gain)


def score_given(
    design: Design,
    model: AdditiveModel,
    tested: Indices,
    for_test: Response,
    for_gain: Response,
) -> Adjusted:
    """Test variables at their bins, against a model of both responses side by side."""
    split = sum(term.size for term in for_test.terms)
    of_test = model.restricted(for_test, slice(split))
    of_gain = model.restricted(for_gain, slice(split, None))
    found = Adjusted.of_nothing(design.variables.n_variables)
    features = snap(level_features(design.variables))
    step = max(_MOMENTS_A_PASS // (8 * (len(model.gram) + len(model.squares))), 1)
    for start in range(0, len(tested), step):
        listed = [
            (j, *pair)
            for j in tested[start : start + step].tolist()
            for pair in _terms_of(design.variables, j, features, split)
        ]
        owners, tests, wholes = zip(*listed, strict=True)
        extra = [each for each in wholes if each is not None and for_gain.terms]
        moments = find_moments(design, model, [*tests, *extra])
        own = [
            replace(m, response=m.response[:, :split]) for m in moments[: len(tests)]
        ]
        results = score_test(design.variables.rows, of_test, tests, own, design.groups)
        columns, starts, n_ways = np.unique(
            owners, return_index=True, return_counts=True
        )
        least = np.minimum.reduceat(results.pvalues, starts)
        found.pvalues[columns] = np.minimum(n_ways * least, 1)
        found.design_effects[columns] = np.maximum.reduceat(
            results.design_effects, starts
        )
        if for_gain.terms:
            rest = iter(moments[len(tests) :])
            chosen = (
                m if w is None else next(rest)
                for m, w in zip(moments, wholes, strict=False)
            )
            logs = of_gain.evidence(
                [replace(m, response=m.response[:, split:]) for m in chosen]
            )[0]
            means = np.logaddexp.reduceat(logs, starts) - np.log(n_ways)
            found.gains[columns] = means / model.sample_size.effective
    return found


def find_moments(
    design: Design, model: AdditiveModel, terms: Sequence[Term]
) -> list[Moments]:
    """Return the moments of terms against a model, in one pass."""
    read = partial(read_moments, model, terms)
    return model.moments(terms, design.variables.rows.reduce(read, add_arrays))


def _terms_of(
    variables: Variables, j: int, features: Floats, n_responses: int
) -> list[tuple[Term, Term | None]]:
    """Return a term to test for each way to read a variable.

    Beside it stands the term for the gain, if the test cannot afford all labels.
    """
    found: list[tuple[Term, Term | None]] = []
    if variables.as_numbers[j]:
        table = features[:, variables.levels.span(j)]
        found.append((Lookup(j, table[: 3 + table[3].any()].copy()), None))
    if variables.as_labels[j]:
        term = common_labels(variables, j, n_responses)
        n_labels = len(variables.label_shares(j, variables.ignores_missing)[0])
        is_whole = term.size >= n_labels - 1
        whole = None if is_whole else variables.of_labels(j, variables.ignores_missing)
        found.append((term, whole.term if whole else None))
    return found
