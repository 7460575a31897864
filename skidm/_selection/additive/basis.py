"""What is projected out of y and of a column, to test it given other variables."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from .model import AdditiveModel
from .terms import Hats, Indicators, Smooth, Term, project
from .variables import Response, Variables

# So few numbers get an indicator each.
_FEW_VALUES = 12
# The basis is thinned to about this share of the rows.
_MOST_OF_ROWS = 1 / 3
# The order in which a number's features are kept, when not all can be.
_BY_USE = [8, 1, 0, 3, 4, 2, 5, 6, 7]
_MOST_FITTED = 3


def fit_given(
    variables: Variables,
    response: Response,
    given: Sequence[int],
    others: Sequence[Term] = (),
) -> AdditiveModel:
    """Project flexible functions of some variables out of a response.

    `others` are further terms, which are taken as they are.
    """
    size = variables.sample_size
    if not given and not others:
        return AdditiveModel.fit(variables.rows, size, response, [])
    n_knots = int(np.clip(round(size.effective ** (1 / 3)), 4, 40))
    terms = [*_terms_of(variables, given, n_knots), *others]
    model = AdditiveModel.fit(variables.rows, size, response, terms)
    if len(given) + len(others) < 2:
        return model
    # A y that is not additive, such as a logistic one, is a function of such a sum.
    return AdditiveModel.fit(
        variables.rows, size, response, terms + _hats_of_fit(model, n_knots)
    )


def _terms_of(variables: Variables, given: Sequence[int], n_knots: int) -> list[Term]:
    levels = variables.levels
    terms: list[Term] = []
    numbers = []
    for j in given:
        is_few = levels.sizes[j] <= _FEW_VALUES and not levels.binned[j]
        if variables.as_labels[j] or is_few:
            order = variables.label_shares(j, False)[0]
            terms.append(Indicators(j, order[1:], round(np.sqrt(len(order)))))
        else:
            numbers.append(j)
    room = _MOST_OF_ROWS * variables.sample_size.effective - sum(t.size for t in terms)
    for j in numbers:
        terms += _of_number(variables, j, n_knots, max(int(room / len(numbers)), 2))
    return terms


def _of_number(variables: Variables, j: int, n_knots: int, room: int) -> list[Term]:
    """Return a number's smooth features and hat functions, about `room` in all."""
    term = variables.of_numbers(j).term
    kept = [k for k in _BY_USE if k < term.size][: room + term.size - 8]
    terms: list[Term] = [project([term], np.eye(term.size)[kept])]
    n_knots = min(n_knots, room - len(kept))
    if isinstance(term, Smooth) and n_knots > 1:
        knots = np.unique(np.interp(np.linspace(0, 1, n_knots), term.ranks, term.knots))
        terms += [Hats(j, knots)] if len(knots) > 1 else []
    column = variables.levels[j]
    if column.labels[0]:  # words among the numbers
        words = variables.label_shares(j, True)[0][column.n_ordered[0] :]
        terms.append(Indicators(j, words[:_FEW_VALUES], 1))
    return terms


def _hats_of_fit(model: AdditiveModel, n_knots: int) -> list[Term]:
    """Return hat functions of the fitted value of the response's leading features."""
    firsts = np.cumsum([0, *(term.size for term in model.response.terms)])[:-1]
    quantiles = ndtri((np.arange(n_knots) + 0.5) / n_knots)
    total = model.gram[0, 0]
    terms: list[Term] = []
    for k in firsts[:_MOST_FITTED]:
        coefficients = model.coefficients[:, k]
        mean = model.gram[0] @ coefficients / total
        variance = coefficients @ model.gram @ coefficients / total - mean**2
        if variance > 1e-6:
            knots = mean + np.sqrt(variance) * quantiles
            terms.append(Hats(project(model.terms, coefficients[None]), knots))
    return terms
