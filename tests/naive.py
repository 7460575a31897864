"""Slow, plain versions of what the package computes. They share no code with it."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, entr, softmax
from scipy.stats import hypergeom


def entropy(alpha):
    alpha = np.ravel(alpha)
    return alpha @ (digamma(alpha.sum() + 1) - digamma(alpha + 1)) / alpha.sum()


def mutual_info(alpha):
    return entropy(alpha.sum(0)) + entropy(alpha.sum(1)) - entropy(alpha)


def conditional_info(alpha):
    """The expected I(X; Y | W) of a table with the axes (X, W, Y)."""
    added = entropy(alpha.sum(2)) + entropy(alpha.sum(0))
    return added - entropy(alpha) - entropy(alpha.sum((0, 2)))


def margin_prior(table, s):
    return s * np.outer(table.sum(1), table.sum(0)) / table.sum() ** 2


def chance(table, s):
    table = np.asarray(table)
    n, prior = int(table.sum()), margin_prior(table, s)
    cells = 0
    for (i, j), x in np.ndenumerate(prior):
        r, c = int(table[i].sum()), int(table[:, j].sum())
        k = np.arange(min(r, c) + 1)
        share = (k + x) / (n + s)
        terms = share * (digamma(n + s + 1) - digamma(k + x + 1))
        cells += hypergeom.pmf(k, n, r, c) @ terms
    return entropy((table + prior).sum(0)) + entropy((table + prior).sum(1)) - cells


def crosstab(*columns):
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    table = np.zeros([each.max() + 1 for each in codes])
    np.add.at(table, tuple(codes), 1)
    return table


def random_prior(shape, rng, idm="full"):
    """A prior that often lies on or near a face of the simplex."""

    def simplex(size):
        return rng.dirichlet(np.full(size, rng.choice([0.02, 0.2, 1])))

    if idm == "full":
        return simplex(np.prod(shape)).reshape(shape)
    prior = np.ones(())
    for size in shape:
        prior = np.multiply.outer(prior, simplex(size))
    return prior


def optimised_range(table, s, idm, rng, n_starts=3):
    """The least and greatest values that corners and local searches reach."""
    rows = len(table)

    def value(z):
        if idm == "full":
            return mutual_info(table + s * softmax(z).reshape(table.shape))
        return mutual_info(table + s * np.outer(softmax(z[:rows]), softmax(z[rows:])))

    corners = np.eye(table.size).reshape(-1, *table.shape)
    values = [mutual_info(table + s * corner) for corner in corners]
    scale = (table.sum() + s) / s
    for sign in (1, -1) * n_starts:
        start = 2 * rng.normal(size=table.size if idm == "full" else sum(table.shape))
        found = minimize(
            lambda z, sign=sign: sign * scale * (value(z) - values[0]),
            start,
            method="L-BFGS-B",
            options={"maxiter": 40},
        )
        values.append(value(found.x))
    return min(values), max(values)


def posterior_draws(alpha, n_draws, rng):
    """The mutual information of chances drawn from a Dirichlet."""
    chances = rng.gamma(alpha, size=(n_draws, *alpha.shape))
    chances /= chances.sum((1, 2), keepdims=True)
    margins = entr(chances.sum(1)).sum(1) + entr(chances.sum(2)).sum(1)
    return margins - entr(chances).sum((1, 2))
