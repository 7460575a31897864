"""Records every node of a search, and evaluates priors without the kernels."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, polygamma
from skidm._stats.kernels.solver import Solver

from skidm._stats.tables import Tables

# What each end exposes about its current node, beside the ranges of the lines.
FIELDS = {
    "lower": ("chord", "offset"),
    "upper": ("chord", "offset", "banned", "owner"),
    "product_lower": ("vertices", "values", "bends"),
    "product_upper": ("vertices", "values", "bends"),
}


def g(a):
    return a * digamma(a + 1)


def slope(a):
    return digamma(a + 1) + a * polygamma(1, a + 1)


def curvature(a):
    return 2 * polygamma(1, a + 1) + a * polygamma(2, a + 1)


def rise(count, mass):
    return g(count + mass) - g(count)


def line_sums(cells):
    """The sums of the rows and then of the columns, for a table or a stack."""
    return np.concatenate([cells.sum(-1), cells.sum(-2)], axis=-1)


def phi(table, priors):
    lines = rise(line_sums(table), line_sums(priors))
    return rise(table, priors).sum((-2, -1)) - lines.sum(-1)


def gradient(table, prior):
    alpha = table + prior
    return slope(alpha) - slope(alpha.sum(1))[:, None] - slope(alpha.sum(0))


def points_in_box(low, high, s, rng, size=60):
    """Vertices of the part of a box that sums to s, and mixtures of them."""
    order = rng.random((size, len(low))).argsort(axis=1)
    room = (high - low)[order]
    added = np.clip(s - low.sum() - (room.cumsum(axis=1) - room), 0, room)
    vertices = low + np.take_along_axis(added, order.argsort(axis=1), axis=1)
    return np.vstack([vertices, rng.dirichlet(np.full(size, 0.05), size) @ vertices])


def local_minimum(table, s, allowed, low, high, rng):
    """A prior on the allowed cells whose line sums are in range, or else None."""
    basis = np.eye(table.size)[allowed.ravel()].reshape(-1, *table.shape)
    sums = line_sums(basis).T
    ranges = np.vstack([sums, -sums]), np.concatenate([-low, high])
    found = minimize(
        lambda z: phi(table, np.tensordot(z, basis, 1)),
        s * rng.dirichlet(np.ones(len(basis))),
        jac=lambda z: gradient(table, np.tensordot(z, basis, 1))[allowed],
        method="SLSQP",
        bounds=[(0, None)] * len(basis),
        constraints=[
            {"type": "eq", "fun": lambda z: z.sum() - s, "jac": np.ones_like},
            {
                "type": "ineq",
                "fun": lambda z: ranges[0] @ z + ranges[1],
                "jac": lambda z: ranges[0],
            },
        ],
        options={"ftol": 1e-12},
    )
    masses = np.maximum(found.x, 0)
    masses *= s / masses.sum()
    is_inside = np.min(ranges[0] @ masses + ranges[1]) > -1e-11 * s
    return np.tensordot(masses, basis, 1) if is_inside else None


class Node:
    """A copy of the state of a search, with its place in the tree."""

    def __init__(self, **fields):
        vars(self).update(fields)


@dataclass
class Audit:
    """One end of one table's search, which minimises `sign` times phi."""

    table: np.ndarray
    s: float
    end: str
    search: object
    nodes: list = field(repr=False)

    @classmethod
    def run(cls, table, s, end, tol):
        is_product = end.startswith("product")
        solver = Solver(Tables.from_stack(table), s, tol, is_product, plain_work=0)
        search, nodes, numbered = getattr(solver, end), [], {}

        def record(parent, bound, number):
            fields = ("low", "high", *FIELDS[end])
            node = Node(
                **{name: np.array(getattr(search, name)) for name in fields},
                bound=bound,
                parent=numbered.get(parent),
                children=[],
            )
            if node.parent is not None:
                node.parent.children.append(node)
            numbered[number] = node
            nodes.append(node)

        search.observer = record
        solver.solve_all()
        ordered = np.reshape(solver.table.cells, (solver.table.rows, -1))
        return cls(ordered, s, end, search, nodes)

    @property
    def sign(self):
        return 1 if self.end.endswith("lower") else -1

    def some_nodes(self, size):
        """Nodes that hold priors: the first few, and others from all over the tree."""
        held = [node for node in self.nodes if node.bound < np.inf]
        later = held[size // 2 :]
        return held[: size // 2] + later[:: 1 + 2 * len(later) // size]

    def candidates(self):
        """Mark the cells that the lower end's search kept."""
        support, kept = self.search.support, np.zeros(self.table.shape, bool)
        rows = np.array(support.row_of)[: support.size]
        kept[rows, np.array(support.column_of)[: support.size] - len(kept)] = True
        return kept

    def least_of_relaxation(self, node):
        """Minimise the lower end's convex relaxation over the candidates."""
        kept, totals = self.candidates(), line_sums(self.table)
        sums = line_sums(np.eye(kept.size)[kept.ravel()].reshape(-1, *kept.shape))
        shares = np.array(self.search.curvature.exact_share)

        def relaxation(z):
            masses = z @ sums
            lines = shares * rise(totals, masses)
            lines += (1 - shares) * (node.offset + node.chord * masses)
            slopes = shares * slope(totals + masses) + (1 - shares) * node.chord
            cells = rise(self.table[kept], z).sum()
            return cells - lines.sum(), slope(self.table[kept] + z) - sums @ slopes

        found = minimize(
            relaxation,
            np.full(len(sums), self.s / len(sums)),
            jac=True,
            method="SLSQP",
            bounds=[(0, None)] * len(sums),
            constraints={"type": "eq", "fun": lambda z: z.sum() - self.s},
        )
        return relaxation(found.x * self.s / found.x.sum())[0]

    def allowed(self, node):
        """Mark the cells that a node of the upper end may use."""
        owner = node.owner[: len(self.table), None]
        is_open = (owner < 0) | (owner == np.arange(self.table.shape[1]))
        return is_open & ~node.banned.reshape(self.table.shape).astype(bool)

    def matchings(self, masses, rng):
        """Put each column's mass on one cell, in rows that all differ."""
        (rows, cols), size = self.table.shape, len(masses)
        chosen = rng.random((size, rows)).argsort(axis=1)[:, :cols]
        priors = np.zeros((size, rows, cols))
        priors[np.arange(size)[:, None], chosen, np.arange(cols)] = masses
        return priors

    def random_priors(self, rng, size=400):
        """Priors of the kind that this end searches, falling along equal lines."""
        rows, cols = self.table.shape

        def simplex(length):
            points = rng.dirichlet(np.full(length, 0.3), size)
            return (points + 1e-6 * rng.dirichlet(np.ones(length), size)) / (1 + 1e-6)

        if self.end == "lower":
            priors = simplex(rows * cols).reshape(size, rows, cols)
        elif self.end == "upper":
            priors = self.matchings(simplex(cols), rng)
        else:
            priors = simplex(rows)[:, :, None] * simplex(cols)[:, None, :]
        priors = _sort_equal_rows(self.table, self.s * priors)
        return _sort_equal_rows(self.table.T, priors.swapaxes(1, 2)).swapaxes(1, 2)

    def holds(self, node, priors):
        """Tell which priors of this end's kind lie in a node."""
        sums, margin = line_sums(priors), 1e-12 * self.s
        inside = ((sums >= node.low - margin) & (sums <= node.high + margin)).all(1)
        if self.end == "upper":
            inside &= ~priors[:, ~self.allowed(node)].any(axis=1)
        elif self.end != "lower":
            weights = np.linalg.solve(node.vertices.T, priors.sum(1).T / self.s)
            inside &= (weights >= -1e-9).all(axis=0)
        return inside

    def priors_in(self, node, rng):
        """Priors of a node, among which are those near its least value."""
        rows, cols = self.table.shape
        if self.end == "lower":
            prior = local_minimum(
                self.table, self.s, self.candidates(), node.low, node.high, rng
            )
            return np.empty((0, rows, cols)) if prior is None else prior[None]
        if self.end == "upper":
            masses = points_in_box(node.low[rows:], node.high[rows:], self.s, rng)
            priors = self.matchings(np.tile(masses, (15, 1)), rng)
            return priors[~priors[:, ~self.allowed(node)].any(axis=1)]
        masses = points_in_box(node.low[:rows], node.high[:rows], self.s, rng)
        mixes = np.vstack([np.eye(cols), rng.dirichlet(np.ones(cols), 4)])
        priors = masses[:, None, :, None] * (mixes @ node.vertices)[:, None, :]
        return priors.reshape(-1, rows, cols)


def _sort_equal_rows(table, priors):
    runs = np.cumsum(np.r_[0, (table[1:] != table[:-1]).any(axis=1)])
    masses = priors.sum(axis=2)
    order = np.lexsort((-masses, np.broadcast_to(runs, masses.shape)))
    return np.take_along_axis(priors, order[:, :, None], axis=1)
