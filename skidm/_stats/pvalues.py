"""The share of shuffles whose plug-in mutual information is at least the observed.

The statistic is n times the mutual information, summed over strata if there are any.
Its null distribution depends on the margins alone. It is enumerated where few tables
are possible, and is otherwise approximated by a shifted gamma distribution.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincc
from scipy.stats import false_discovery_control

from .._validation import Floats, Indices, Mask
from .kernels.cumulants import null_cumulants
from .kernels.exact import Enumeration, costs_and_totals
from .kernels.margins import distances_from_whole, reduce_tables
from .tables import Tables

# Null distributions are enumerated up to about this many distinct tables.
_MAX_COST = 6000
# Below this many rows the limit rises steeply.
_FEW_ROWS = 32
# A table with a count this far from a whole number owes nothing to its rounded version.
_FRACTIONAL = 0.4
# A curve with less skew, or a negative one, is replaced by this nearly normal one.
_LEAST_SKEW = 0.01
# That of a well-filled table with eight degrees of freedom.
_FEW_CELLS_VARIANCE = 4


def pvalues(tables: Tables) -> Floats:
    """Return the p-value of each table."""
    return _blend(tables, np.arange(len(tables))[:, None])


def conditional_pvalues(cube: Floats, offsets: Indices) -> Floats:
    """Return the p-value of each X for shuffles within the levels of W.

    The axes of `cube` are X, W and Y. The levels of the k-th X run from ``offsets[k]``
    to ``offsets[k + 1]``.
    """
    n_levels, n_strata, width = cube.shape
    starts = np.add.outer(offsets[:-1], n_levels * np.arange(n_strata)) * width
    strata = Tables(
        np.ascontiguousarray(cube.swapaxes(0, 1), dtype=float).ravel(),
        starts.ravel().astype(np.intp),
        np.repeat(np.diff(offsets), n_strata).astype(np.intp),
        np.full(starts.size, width, np.intp),
    )
    return _blend(strata, np.arange(starts.size).reshape(starts.shape))


def stratified_pvalue(strata: Tables) -> float:
    """Return the p-value of one X for shuffles within each of these tables."""
    return float(_blend(strata, np.arange(len(strata))[None])[0])


def _blend(tables: Tables, tests: Indices) -> Floats:
    """Return a p-value for each row of `tests`, which lists the tables of its strata.

    Only whole counts can be shuffled. As counts move away from whole numbers, the
    result passes continuously from that of the rounded counts to the fitted curve.
    """
    distances = distances_from_whole(tables)[tests].max(axis=1, initial=0)
    shares = np.minimum(1, distances / _FRACTIONAL) ** 2
    near = shares < 1
    apart = shares > 0
    result = np.ones(len(tests))
    if near.any():
        rounded = replace(tables, cells=np.rint(tables.cells))
        result[near] = _tails(rounded, tests[near], whole=True) ** (1 - shares[near])
    if apart.any():
        result[apart] *= _tails(tables, tests[apart], whole=False) ** shares[apart]
    return result


def _tails(tables: Tables, tests: Indices, whole: bool) -> Floats:
    terms, packed = reduce_tables(tables[tests.ravel()])
    # Sorted, so that the order of the strata is the same in any batch.
    margins = sorted(set(packed))
    position = {each: k for k, each in enumerate(margins)}
    nulls = np.array([position[each] for each in packed], np.intp).reshape(tests.shape)
    nulls.sort(axis=1)
    statistics = _sum_in_turn(np.sort(terms.reshape(tests.shape), axis=1))
    result = np.full(len(tests), np.nan)
    if whole:
        few = _affordable(nulls, margins)
        result[few] = _exact_tails(statistics[few], nulls[few], margins)
    rest = np.isnan(result)
    cumulants = np.zeros((len(margins), 4))
    needed = np.unique(nulls[rest])
    cumulants[needed] = null_cumulants([margins[k] for k in needed])
    result[rest] = _fitted_tails(statistics[rest], _sum_in_turn(cumulants[nulls[rest]]))
    return np.where(statistics > 0, result, 1.0)


def _affordable(nulls: Indices, margins: list[bytes]) -> Mask:
    """Tell which null distributions to enumerate."""
    costs, totals = _sum_in_turn(costs_and_totals(margins)[nulls]).T
    # Few rows allow few distinct margins, so each may take longer.
    return costs <= np.log(_MAX_COST * (1 + (_FEW_ROWS / np.maximum(totals, 1)) ** 6))


def _sum_in_turn(values: Floats) -> Floats:
    """Sum over the strata; `sum` would group them by the shape of the batch."""
    return values.cumsum(axis=1)[:, -1]


def _exact_tails(statistics: Floats, nulls: Indices, margins: list[bytes]) -> Floats:
    """Enumerate each distinct null distribution once; NaN where that is given up."""
    result = np.full(len(nulls), np.nan)
    if not len(nulls):
        return result
    order = np.lexsort(nulls.T)
    nulls = nulls[order]
    statistics = statistics[order]
    starts = [0, *(np.flatnonzero(np.diff(nulls, axis=0).any(axis=1)) + 1).tolist()]
    enumeration = Enumeration()
    for start, stop in zip(starts, [*starts[1:], len(nulls)], strict=True):
        strata = [margins[k] for k in nulls[start].tolist() if margins[k]]
        enumeration.tails_at(strata, statistics[start:stop], result[start:stop])
    return result[np.argsort(order)]


def _fitted_tails(statistics: Floats, cumulants: Floats) -> Floats:
    """Return the tail of a shifted gamma distribution, with two cautious changes.

    Their sizes were set against enumerated and simulated null distributions.
    """
    mean, variance, third, from_small_counts = cumulants.T
    variance = np.maximum(variance, 1e-12)
    discreteness = np.clip(from_small_counts / variance, 0, 1) ** 2
    # A continuity correction: two rows that meet in a cell add a step of 2 log 2.
    excess = statistics - mean - np.log(2) * discreteness
    # Where a few cells make up the statistic, its far tail falls no faster than
    # exp(-statistic), as does a gamma's whose third cumulant is twice its variance.
    share = (1 - discreteness) / (1 + (variance / _FEW_CELLS_VARIANCE) ** 2)
    heavier = third + share * np.maximum(2 * variance - third, 0)
    return np.maximum(*(gamma_tails(excess, variance, k) for k in (third, heavier)))


def gamma_tails(excess: Floats, variance: Floats, third: Floats) -> Floats:
    """Return the share of a gamma distribution that lies `excess` above its mean."""
    deviation = np.sqrt(variance)
    shape = 4 / np.maximum(third / (variance * deviation), _LEAST_SKEW) ** 2
    return gammaincc(shape, np.maximum(shape + np.sqrt(shape) * excess / deviation, 0))


def sidak(pvalues: Floats, n_tries: Indices) -> Floats:
    """Allow for the choice among several tests, which depend positively if at all."""
    with np.errstate(divide="ignore"):
        return np.where(n_tries > 1, -np.expm1(n_tries * np.log1p(-pvalues)), pvalues)


def bonferroni(pvalues: list[Floats]) -> Floats:
    """Return the p-values for all hypotheses at once, however the tests depend."""
    return np.minimum(len(pvalues) * np.min(pvalues, axis=0), 1)


def benjamini_hochberg(pvalues: Floats, tested: Mask, fdr: float) -> Mask:
    """Tell which of the tested hypotheses are rejected at this false discovery rate."""
    passed = np.zeros(len(pvalues), bool)
    if tested.any():
        passed[tested] = false_discovery_control(pvalues[tested]) <= fdr
    return passed


def cell_design_effects(table: Floats, squares: Floats, offsets: Indices) -> Floats:
    """Return by how much weights inflate the statistic of each of some tables.

    The tables lie one below the other, and `squares` has each cell's sum of squared
    weights. Under independence the statistic is a sum of chi-squared terms, and the
    result is the mean of their factors, each weighted by itself.
    """
    starts = offsets[:-1]
    sizes = np.diff(offsets)

    def by_table(values: Floats) -> Floats:
        """Sum over each table's rows, on a grid on which their order cannot matter."""
        largest = np.maximum.reduceat(np.abs(values).max(axis=1), starts) * sizes
        steps = np.ldexp(1.0, np.frexp(largest)[1] - 50).repeat(sizes)[:, None]
        return np.add.reduceat(np.rint(values / steps) * steps, starts)

    def across(values: Floats) -> Floats:
        return np.sort(values, axis=1).sum(axis=1, keepdims=True)

    columns = by_table(table)
    totals = np.maximum(across(columns), np.finfo(float).tiny)
    p = across(table) / totals.repeat(sizes, axis=0)
    q = columns / totals
    q_of_row = q.repeat(sizes, axis=0)
    effects = np.divide(squares, table, out=np.ones_like(table), where=table > 0)
    effects *= (p > 0) & (q_of_row > 0)
    first = across(by_table(effects * (1 - p)) * (1 - q))
    of_columns = by_table(effects * p)
    second = across(by_table(effects**2 * (1 - 2 * p)) * (1 - 2 * q))
    second += across(of_columns**2 * (1 - 2 * q)) + across(of_columns * q) ** 2
    second += by_table(across(effects * q_of_row) ** 2 * (1 - 2 * p))
    ratios = (second / np.maximum(first, 1e-12))[:, 0]
    return np.where(ratios > 1 + 1e-6, ratios, 1)
