"""The bounds that the search adds for s > 2: Lemmas 21 to 24 of docs/proofs.md."""

import functools
import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import kl_div, xlogy
from search_audit import Audit, g, gradient, line_sums, local_minimum, rise, slope
from skidm._stats.kernels.exponential import bounds
from skidm._stats.kernels.solver import Solver

from skidm import mutual_info_interval
from skidm._stats.tables import Tables

pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside bounds")

MARGIN = 1e-8


def exponential(a):
    return np.exp(slope(a) - 1)


def bias(a):
    return g(a) - xlogy(a, a)


def empty_cell(expected):
    """The least cost, by bisection for the count a >= 0 at which E(a) = expected."""
    low, high = np.zeros_like(expected), expected
    for _ in range(45):
        middle = (low + high) / 2
        is_low = exponential(middle) < expected
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return g(low) - xlogy(low, expected) - low + expected


def tables(size):
    """Lopsided tables, from nearly independent to strongly dependent."""
    rng = np.random.default_rng(0)
    for _ in range(size):
        shape, spread = rng.integers(2, 5, size=2), rng.choice([0.5, 5, 50])
        means = np.outer(*(rng.dirichlet(np.full(each, 0.7)) for each in shape))
        means *= rng.choice([10, 100, 1000]) * rng.gamma(spread, 1 / spread, shape)
        yield rng.poisson(means).astype(float), rng.choice([3, 8, 64])


@functools.cache
def lower_ends():
    rare_levels = np.array([[900, 1, 0, 1, 0], [90, 0, 1, 0, 0], [9, 0, 0, 0, 1.0]])
    cases = [*tables(100), (rare_levels, 64), (rare_levels, 200)]
    found = [Audit.run(table, s, "lower", 0.003) for table, s in cases]
    return [audit for audit in found if audit.nodes]


def test_the_pieces_bound_their_functions():
    points = np.geomspace(0.125, 1e4, 3000)
    forward, inverse, empty = map(np.array, zip(*map(bounds, points), strict=True))
    exact, margin = exponential(points - 0.125), 1e-13 * points
    assert (forward[:, 0] - margin <= exact).all()
    assert (exact <= forward[:, 1] + margin).all()
    assert (exponential(inverse[:, 0]) <= points + margin).all()
    assert (exponential(inverse[:, 1]) >= points - margin).all()
    assert (empty <= empty_cell(points) + 1e-10).all()


def test_local_minima_keep_to_the_ratio_and_the_limits(rng):
    n_narrow = 0
    for audit in lower_ends():
        table, s, limits = audit.table, audit.s, audit.search.propagation
        low, high = np.full((2, sum(table.shape)), [[-s], [2 * s]])
        prior = local_minimum(table, s, np.ones(table.shape, bool), low, high, rng)
        assert gradient(table, prior).min() + 1 <= np.log(limits.ratio) + 1e-5
        assert (line_sums(prior) <= np.array(limits.most) + 1e-3).all()
        assert (prior[~audit.candidates()] < 1e-3).all()
        n_narrow += np.sum(limits.most) < 2.1 * s
    assert n_narrow > 20


def costs_of_rows(table, s, masses):
    sizes = table.sum(1)[:, None] + masses
    shares, counts = sizes[..., None] / (table.sum() + s), table[:, None]
    too_full = kl_div(counts, np.minimum(counts, shares * (table.sum(0) + s)))
    empty = np.zeros(too_full.shape)
    is_empty = np.broadcast_to(counts == 0, empty.shape)
    empty[is_empty] = empty_cell((shares * table.sum(0))[is_empty])
    return (too_full + empty).sum(-1) - bias(sizes)


def best_dual(costs, masses):
    """The least cost of rows that may mix their masses, to a total of the last."""
    one_each = np.repeat(np.eye(len(costs)), len(masses), axis=1)
    sums = np.vstack([one_each, np.tile(masses, len(costs))])
    return linprog(
        costs.ravel(), A_eq=sums, b_eq=[*np.ones(len(costs)), masses[-1]]
    ).fun


def test_the_bound_by_divergence_is_below_its_relaxation():
    used = [each for each in lower_ends() if each.search.divergence.bound > -np.inf]
    assert len(used) > 10
    for audit in used:
        table, s, total = audit.table, audit.s, audit.table.sum() + audit.s
        knots, masses = (s * np.linspace(0, 1, size) ** 2 for size in (17, 49))
        sides = []
        tabulated = np.split(np.array(audit.search.divergence.costs), [len(table)])
        for side, kept in zip((table, table.T), tabulated, strict=True):
            costs = costs_of_rows(side, s, masses)
            for own, exact in zip(kept, costs, strict=True):
                assert (np.interp(masses, knots, own) <= exact + MARGIN).all()
            sides.append(best_dual(kept, knots) - bias(side.sum(0) + s).sum())
        base = g(table).sum() - g(line_sums(table)).sum() + g(total)
        expected = max(sides) + bias(table).sum() + bias(total) - base
        assert audit.search.divergence.bound <= expected + 1e-6
        assert audit.search.divergence.bound <= audit.search.inner


def upper_duals(table, s):
    """Return the ordered table, and each multiplier with its bound and profits."""
    solver, duals = Solver(Tables.from_stack(table), s, 1e-4, False, 0), []
    assignment = solver.upper.assignment
    assignment.observer = lambda *dual: duals.append(
        (*dual, np.array(assignment.profit))
    )
    solver.solve_all()
    return np.reshape(solver.table.cells, (solver.table.rows, -1)), duals


def test_the_assignment_bounds_each_profit_and_each_matching():
    n_duals = 0
    for given, s in tables(90):
        table, duals = upper_duals(given, s)
        masses, (rows, cols) = np.linspace(0, s, 300)[:, None, None], table.shape
        gains = rise(table, masses) - rise(table.sum(0), masses)
        gains -= rise(table.sum(1, keepdims=True), masses)
        matchings = np.array([*itertools.permutations(range(rows), cols)])
        for multiplier, bound, profits in duals:
            profits = profits.reshape(cols, rows).T
            assert (gains - multiplier * masses <= profits + MARGIN).all()
            best = profits[matchings, np.arange(cols)].sum(axis=1).max()
            assert multiplier * s + best <= bound + MARGIN
        n_duals += len(duals)
    assert n_duals > 30


def test_many_rare_levels_reach_the_tolerance(rng):
    rows = np.minimum(rng.geometric(0.25, 3000), 40)
    table = np.zeros((41, 12))
    np.add.at(table, (rows, np.minimum(rows // 3 + rng.poisson(1, 3000), 11)), 1)
    interval = mutual_info_interval(table, s=64)
    assert interval.slack <= 0.01 * interval.width
