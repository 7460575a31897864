"""Each relaxation and pruning rule of docs/proofs.md, at the nodes of real searches.

The final interval hides a bad bound that prunes only now and then.
"""

import functools

import numpy as np
import pytest
from search_audit import (
    FIELDS,
    Audit,
    curvature,
    gradient,
    line_sums,
    local_minimum,
    phi,
    points_in_box,
    rise,
    slope,
)
from skidm._stats.kernels.simplex import Descent

pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside bounds")

MARGIN = 1e-8  # for the rounding of SciPy's functions and optimiser
CHOSEN = [
    (np.zeros((3, 2)), 1),
    (np.ones((3, 3)), 2),
    (np.eye(3), 1),
    ([[0, 0, 0], [0, 0, 0], [4, 4, 1], [9, 9, 2]], 6),
    ([[1, 0], [1, 0], [1, 0], [0, 1], [7, 9]], 4),
    ([[2, 2, 2], [30, 30, 31], [50, 52, 50]], 20),
    ([[0.2, 0.1, 0.15], [5, 6, 4], [7, 6, 8]], 3),
    ([[40, 1], [2, 55]], 1),
]


def cases(n_random):
    rng = np.random.default_rng(0)
    yield from CHOSEN
    for _ in range(n_random):
        shape = rng.integers(2, 5), rng.integers(2, 4)
        margins = [rng.dirichlet(np.full(size, 2)) for size in shape]
        means = np.outer(*margins) * rng.choice([3, 10, 40, 200])
        yield (
            rng.poisson(means * rng.gamma(4, 0.25, shape)),
            rng.choice([0.5, 2, 2, 8, 40]),
        )


@functools.cache
def audits(end):
    tol, n_random = (0.003, 12) if end.startswith("product") else (1e-5, 40)
    return [
        Audit.run(np.array(table, float), s, end, tol) for table, s in cases(n_random)
    ]


def roots_of_sparse_tables(rng):
    """Lines with few counts or none leave the least curvature to spare."""
    for _ in range(200):
        means = np.outer(rng.choice([1, 4], 3), rng.choice([0, 0.3, 3], 3))
        table = rng.poisson(means).astype(float)
        if (audit := Audit.run(table, rng.choice([1, 2, 2, 8]), "lower", 0.1)).nodes:
            yield audit


def searched(end):
    return [audit for audit in audits(end) if audit.nodes]


@pytest.mark.parametrize("size", [1, 2, 7])
def test_the_duality_gap_of_a_linear_function_reaches_its_least_corner(size, rng):
    point, slopes = 3 * rng.dirichlet(np.ones(size)), rng.normal(size=size)
    descent = Descent(size, 3)
    descent.size = size
    np.asarray(descent.point)[:], np.asarray(descent.slope)[:] = point, slopes
    assert slopes @ point - descent.duality_gap() == pytest.approx(3 * slopes.min())


@pytest.mark.parametrize("end", FIELDS)
def test_the_children_of_a_node_keep_all_its_priors(end, rng):
    for audit in searched(end):
        priors = audit.random_priors(rng)
        if end == "lower" and audit.s > 2:  # the root has ranges of its own
            priors = priors[(line_sums(priors) <= audit.search.propagation.most).all(1)]
        pending = [(audit.nodes[:1], priors)]
        while pending:
            siblings, priors = pending.pop()
            kept = np.zeros(len(priors), bool)
            for node in siblings:
                inside = audit.holds(node, priors) & (node.bound < np.inf)
                kept |= inside
                if node.children and inside.any():
                    pending.append((node.children, priors[inside]))
            assert kept.all()


@pytest.mark.parametrize("end", FIELDS)
def test_the_outer_bound_is_below_that_of_every_leaf(end):
    for audit in searched(end):
        for node in audit.nodes:  # parents come first
            above = node.parent.best if node.parent else audit.search.first_bound
            node.best = max(node.bound, above)
            assert node.children or audit.search.outer <= max(
                node.best, audit.search.side_bound
            )


@pytest.mark.parametrize("end", ["lower", "upper"])
def test_the_first_pass_encloses_the_priors_that_the_search_finds(end):
    for audit in audits(end):
        corners = audit.s * np.eye(audit.table.size).reshape(-1, *audit.table.shape)
        best = np.min(audit.sign * phi(audit.table, corners))
        assert audit.search.corner == pytest.approx(best, abs=MARGIN)
        assert audit.search.first_bound <= audit.search.inner + MARGIN


@pytest.mark.parametrize("end", FIELDS)
def test_both_outer_bounds_enclose_random_priors(end, rng):
    for audit in audits(end):
        least = np.min(audit.sign * phi(audit.table, audit.random_priors(rng, 2000)))
        assert max(audit.search.first_bound, audit.search.outer) <= least + MARGIN


def test_local_minima_use_no_cell_that_was_ruled_out(rng):
    n_ruled_out = 0
    for audit in searched("lower"):
        table, s = audit.table, audit.s
        low, high = np.full((2, sum(table.shape)), [[-s], [2 * s]])
        prior = local_minimum(table, s, np.ones(table.shape, bool), low, high, rng)
        assert (prior[~audit.candidates()] < 1e-6 * s).all()
        assert gradient(table, prior).min() <= audit.search.support.level + 1e-5
        n_ruled_out += np.sum(~audit.candidates())
    assert n_ruled_out > 20


def test_a_cell_that_was_ruled_out_is_steeper_than_the_multiplier():
    for audit in (each for each in searched("lower") if each.s <= 2):
        for corner in np.eye(audit.table.size).reshape(-1, *audit.table.shape):
            slopes = gradient(audit.table, audit.s * corner)[~audit.candidates()]
            assert (slopes > audit.search.support.level).all()


def test_the_lower_relaxation_is_convex(rng):
    for audit in [*searched("lower"), *roots_of_sparse_tables(rng)]:
        table, kept = audit.table, audit.candidates()
        basis = np.eye(table.size)[kept.ravel()].reshape(-1, *table.shape)
        sums, shares = line_sums(basis), np.array(audit.search.curvature.exact_share)
        box = np.zeros(len(basis)), np.full(len(basis), audit.s)
        masses = points_in_box(*box, audit.s, rng, 20)
        of_cells = curvature(table[kept] + masses)
        of_lines = shares * curvature(line_sums(table) + masses @ sums)
        for cells, lines in zip(of_cells, of_lines, strict=True):
            hessian = np.diag(cells) - (sums * lines) @ sums.T
            assert np.linalg.eigvalsh(hessian)[0] > -1e-12


def test_the_bound_of_a_lower_node_is_below_its_relaxation():
    for audit in searched("lower"):
        for node in audit.some_nodes(2):
            assert node.bound <= audit.least_of_relaxation(node) + MARGIN


def test_the_chords_of_the_lower_end_lie_above_the_lines():
    for audit in searched("lower"):
        shares = np.array(audit.search.curvature.exact_share)
        matter = (line_sums(audit.candidates()) > 0) & (shares < 1)
        for node in audit.some_nodes(40):
            masses = np.linspace(node.low, node.high, 5)
            above = node.offset + node.chord * masses
            above -= rise(line_sums(audit.table), masses)
            assert (above[:, matter] >= -MARGIN).all()


def test_the_chords_of_the_upper_end_lie_above_the_gains():
    for audit in searched("upper"):
        table, rows = audit.table, len(audit.table)
        for node in audit.some_nodes(40):
            masses = np.linspace(node.low[rows:], node.high[rows:], 5)[:, None]
            gains = rise(table, masses) - rise(table.sum(1, keepdims=True), masses)
            above = node.offset + node.chord * masses - gains
            assert (above[:, audit.allowed(node)] >= -MARGIN).all()


def test_one_cell_a_line_does_as_well_as_any_prior(rng):
    """Along a line, phi is convex: all the mass of two cells may go to one of them."""
    for audit in audits("upper"):
        for table in (audit.table, audit.table.T):
            priors = rng.dirichlet(np.ones(table.size), 50).reshape(-1, *table.shape)
            ends = np.array([priors, priors])
            ends[:, :, 0, :2] = np.eye(2)[:, None] * priors[:, 0, :2].sum(1)[:, None]
            best = phi(table, audit.s * ends).max(axis=0)
            assert (phi(table, audit.s * priors) <= best + MARGIN).all()


@pytest.mark.parametrize("end", ["product_lower", "product_upper"])
def test_the_parabolas_lie_below_the_rows(end):
    along = np.linspace(0, 1, 9)[:, None, None]
    for audit in searched(end):
        table, rows = audit.table, len(audit.table)
        for node in audit.some_nodes(30):
            length = (node.high - node.low)[:rows, None] / 4
            masses = node.low[:rows, None] + length * (np.arange(4) + along)
            w = node.vertices[-1]  # the last to be bounded
            touch = node.vertices.mean(axis=0) if audit.sign > 0 else w
            counts, added = table[:, None], masses[..., None] * touch
            cells = rise(counts, added)
            cells += slope(counts + added) * masses[..., None] * (w - touch)
            exact = audit.sign * (cells.sum(-1) - rise(counts.sum(-1), masses))
            values, bends = node.values[:rows], node.bends[:rows, :4]
            parabolas = (1 - along) * values[:, :-1] + along * values[:, 1:]
            parabolas -= bends * length**2 * along * (1 - along) / 2
            assert (parabolas <= exact + MARGIN).all()


@pytest.mark.parametrize("end", list(FIELDS)[::-1])
def test_the_bound_of_a_node_encloses_its_priors(end, rng):
    n_close = 0
    for audit in searched(end):
        for node in audit.some_nodes(6 if end == "lower" else 30):
            values = audit.sign * phi(audit.table, audit.priors_in(node, rng))
            least = values.min(initial=np.inf)
            assert node.bound <= least + MARGIN
            n_close += least - node.bound < 0.003 * audit.s
    assert n_close > 20  # else these priors could not expose a bad bound


@pytest.mark.parametrize("end", FIELDS)
def test_the_searches_above_have_many_nodes(end):
    assert sum(len(audit.nodes) for audit in audits(end)) > 200
