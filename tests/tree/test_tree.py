"""The structure of the tree, and what it claims of each edge."""

from itertools import combinations, product

import naive
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, chain, noisy_copy, untidy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skidm import RobustChowLiuTree, chance_mutual_info, mutual_info_interval
from skidm._tree.dominance import Dominance, Hubs


def undirected(edges):
    return {tuple(sorted(edge)) for edge in edges}


def best_tree(weights):
    graph = nx.Graph()
    graph.add_weighted_edges_from((*edge, weight) for edge, weight in weights.items())
    return undirected(nx.maximum_spanning_tree(graph).edges)


def test_large_samples_give_the_edges_of_pgmpy(rng):
    estimators = pytest.importorskip("pgmpy.estimators")
    from pgmpy.models import DiscreteBayesianNetwork

    columns = [rng.integers(3, size=20_000)]
    for j in range(1, 9):
        columns.append(noisy_copy(columns[rng.integers(j)], 0.6, 3, rng))
    X = pd.DataFrame(dict(zip("abcdefghi", columns, strict=True)))
    peer = estimators.TreeSearch(X, root_node="c", n_jobs=1).estimate(
        show_progress=False
    )
    tree = RobustChowLiuTree(root="c").fit(X)
    assert set(tree.edges_) == set(tree.strong_edges_) == set(peer.edges)
    assert set(DiscreteBayesianNetwork(tree.edges_).edges) == set(peer.edges)


@pytest.mark.parametrize("n_rows", [40, 3000])
def test_the_matrices_hold_each_pairs_interval(n_rows, rng):
    X = chain(rng, n_rows, 9) + rng.integers(
        [1, 2, 1, 3, 1, 1, 4, 1, 2], size=(n_rows, 9)
    )
    tree = RobustChowLiuTree().fit(X)
    weights = {}
    for u, v in combinations(range(9), 2):
        table = naive.crosstab(X[:, u], X[:, v])
        interval = mutual_info_interval(table)
        assert tree.lower_[u, v] == tree.lower_[v, u] == interval.lower
        assert tree.upper_[u, v] == tree.upper_[v, u] == interval.upper
        assert tree.chance_[u, v] == tree.chance_[v, u] == chance_mutual_info(table)
        weights[u, v] = (
            naive.mutual_info(table + naive.margin_prior(table, 1)) - tree.chance_[u, v]
        )
    assert undirected(tree.edges_) == best_tree(weights)
    summary = tree.summary()
    edges = zip(summary["parent"], summary["child"], strict=True)
    assert_allclose(
        summary["weight"], [weights[min(edge), max(edge)] for edge in edges]
    )


@pytest.mark.parametrize(
    ("idm", "adjust", "s"), list(product(["full", "product"], [True, False], [1, 4]))
)
def test_strong_and_possible_edges_hold_under_joint_priors(idm, adjust, s, rng):
    n_strong = n_ruled_out = 0
    for n_rows in (15, 40, 120):
        X = chain(rng, n_rows, 4, n_levels=2 + (n_rows == 40))
        tree = RobustChowLiuTree(s=s, idm=idm, adjust_for_chance=adjust).fit(X)
        joint = naive.crosstab(*X.T)
        for _ in range(60):
            alpha = joint + s * naive.random_prior(joint.shape, rng, idm)
            weights = {
                edge: naive.mutual_info(alpha.sum(tuple({0, 1, 2, 3} - set(edge))))
                - adjust * tree.chance_[edge]
                for edge in combinations(range(4), 2)
            }
            assert (
                undirected(tree.strong_edges_)
                <= best_tree(weights)
                <= undirected(tree.possible_edges_)
            )
        n_strong += len(tree.strong_edges_)
        n_ruled_out += 6 - len(tree.possible_edges_)
    assert n_strong
    assert n_ruled_out


def symmetric(values):
    return np.triu(values, 1) + np.triu(values, 1).T


def dominance_of(low, high, centers, least, most):
    closed = np.diag(np.full(len(low), -np.inf))

    def hubs_of(run):
        rows = (each[run] for each in (centers + closed, centers + closed, least, most))
        return Hubs(*rows, np.arange(len(low) + 1))

    return Dominance(low + closed, high + closed, hubs_of, np.ones(len(low), int))


def settle(dominance, edges):
    """Tell which of the edges are strong, and which possible."""
    strong, possible = dominance.settle(np.array(edges))
    return strong, [list(edge) in possible.tolist() for edge in edges]


@pytest.mark.parametrize("n_nodes", [2, 3, 4, 5, 6])
def test_the_graph_tests_agree_with_all_spanning_trees(n_nodes, rng):
    edges = list(combinations(range(n_nodes), 2))
    codes = product(range(n_nodes), repeat=n_nodes - 2)
    spanning = [undirected(nx.from_prufer_sequence(list(code)).edges) for code in codes]
    has = np.array([[edge in tree for edge in edges] for tree in spanning])
    at, vague = tuple(np.transpose(edges)), np.full((n_nodes, n_nodes), 99.0)
    for _ in range(20):
        low = symmetric(rng.integers(10, size=vague.shape))  # whole, so that ties occur
        high = low + symmetric(rng.integers(4, size=vague.shape))
        dominance = dominance_of(low, high, 0 * vague, -vague, vague)
        # A tree can be the best if it is when its edges are high and the others low.
        totals = np.where(has, high[at], low[at]) @ has.T
        can_be_best = has[totals.diagonal() == totals.max(axis=1)]
        strong, possible = settle(dominance, edges)
        assert_array_equal(strong, can_be_best.all(axis=0))
        assert_array_equal(possible, can_be_best.any(axis=0))


def test_the_graph_tests_follow_their_definitions_under_joint_bounds(rng):
    edges = list(combinations(range(7), 2))
    for _ in range(20):
        centers, least, most = (
            symmetric(rng.random((7, 7))),
            *rng.uniform(0, 0.1, (2, 7, 7)),
        )
        dominance = dominance_of(centers - 0.15, centers + 0.15, centers, -least, most)

        def dominates(e, f, centers=centers, least=least, most=most):
            if len(shared := set(e) & set(f)) != 1:
                return centers[e] - centers[f] > 0.3
            (hub,) = shared
            return (
                centers[e] - centers[f]
                > least[hub, sum(e) - hub] + most[hub, sum(f) - hub]
            )

        def connects(kept, edge):
            graph = nx.empty_graph(7)
            graph.add_edges_from(kept)
            return nx.has_path(graph, *edge)

        for e, strong, possible in zip(edges, *settle(dominance, edges), strict=True):
            assert strong != connects(
                [f for f in edges if f != e and not dominates(e, f)], e
            )
            assert possible != connects([f for f in edges if dominates(f, e)], e)


def test_the_joint_bound_settles_what_intervals_cannot():
    X, weights = np.array(list(product([0, 1], repeat=3))), [0, 3, 1, 0, 3, 0, 52, 12]
    tree = RobustChowLiuTree(adjust_for_chance=False).fit(X, sample_weight=weights)
    assert tree.lower_[0, 2] < min(tree.upper_[0, 1], tree.upper_[1, 2])
    assert (0, 2) in tree.strong_edges_
    assert (1, 2) not in tree.possible_edges_


def test_more_rows_and_less_caution_give_more_strong_edges(rng):
    X = chain(rng, 1000, 12, 0.6)

    def n_strong(n_rows, **params):
        return len(RobustChowLiuTree(**params).fit(X[:n_rows]).strong_edges_)

    assert n_strong(20) < n_strong(80) <= n_strong(1000) == 11
    assert n_strong(80, s=8) < n_strong(80) > n_strong(80, credible_level=0.95)


def test_edges_point_away_from_the_root(rng):
    X = chain(rng, 1000, 4)
    assert RobustChowLiuTree().fit(X).edges_ == [(0, 1), (1, 2), (2, 3)]
    assert RobustChowLiuTree(root=2).fit(X).edges_ == [(2, 1), (2, 3), (1, 0)]


def test_required_and_forbidden_edges(rng):
    X = pd.DataFrame(chain(rng, 2000, 4), columns=list("abcd"))
    tree = RobustChowLiuTree(
        required_edges=[("d", "a"), (0, 3)], forbidden_edges=[("c", "b")]
    ).fit(X)
    assert (
        tree.edges_
        == tree.strong_edges_
        == tree.possible_edges_
        == [("a", "b"), ("a", "d"), ("d", "c")]
    )
    forest = RobustChowLiuTree(root="d", forbidden_edges=list(product("ab", "cd"))).fit(
        X
    )
    assert forest.strong_edges_ == [("d", "c"), ("a", "b")]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        (
            {
                "required_edges": [("word", "flag")],
                "forbidden_edges": [("flag", "word")],
            },
            r"\('word', 'flag'\) is in both",
        ),
        (
            {"required_edges": [(0, 1), (1, 2), (2, 0)]},
            r"\('category', 'nullable'\) closes a cycle",
        ),
        ({"required_edges": [("word", "id")]}, "'id' is an ID column"),
        ({"required_edges": [("word", "word")]}, "required_edges must list pairs"),
        ({"forbidden_edges": ("word", "flag")}, "forbidden_edges must list pairs"),
        ({"forbidden_edges": [("word", "other")]}, "forbidden_edges has 'other'"),
        ({"root": "other"}, "root has 'other'"),
    ],
)
def test_bad_constraints_are_named(params, message, rng):
    with pytest.raises(ValueError, match=message):
        RobustChowLiuTree(**params).fit(untidy(rng)[0])


def test_ids_and_constants_stay_isolated(rng):
    X = untidy(rng, 20_000)[0]
    X["key"] = X["id"]
    tree = RobustChowLiuTree().fit(X)
    graph = tree.to_networkx()
    assert set(nx.isolates(graph)) == {"id", "constant", "key"}
    assert not {"id", "constant", "key"} & set(np.ravel(tree.possible_edges_))
    assert (tree.lower_[0, 6], tree.upper_[0, 6], tree.upper_[6, 7]) == (
        0,
        np.log(4),
        0,
    )


@pytest.mark.parametrize("X", [[[1], [2], [1]], [[1, 2, 3]], [[1, "a"], [2, "b"]]])
def test_tables_with_nothing_to_connect(X):
    tree = RobustChowLiuTree().fit(X)
    assert tree.edges_ == tree.possible_edges_ == []
    assert tree.summary().empty
    assert np.isfinite(tree.score(X))
    assert tree.sample(2).shape == (2, len(X[0]))


def test_order_threads_weights_and_sparsity_change_no_bit(rng):
    X, weights = chain(rng, 200, 8), rng.integers(3, size=200)
    tree = RobustChowLiuTree().fit(rng.permutation(np.repeat(X, weights, 0)))
    assert_same_fit(RobustChowLiuTree(n_jobs=2).fit(X, None, weights), tree)
    assert_same_fit(RobustChowLiuTree().fit(sparse.csr_array(X), None, weights), tree)


def test_the_summary_and_the_graph_tell_the_same_edges(rng):
    tree = RobustChowLiuTree().fit(chain(rng, 40, 8))
    summary, graph = tree.summary().set_index(["parent", "child"]), tree.to_networkx()
    assert set(summary.index) == set(tree.possible_edges_) > set(tree.edges_)
    assert (
        set(summary.index[summary["in_tree"]]) == set(graph.edges) == set(tree.edges_)
    )
    assert (
        set(summary.index[summary["strong"]])
        == set(tree.strong_edges_)
        < set(tree.edges_)
    )
    for u, v, facts in graph.edges(data=True):
        assert facts["lower"] == summary.loc[(u, v), "lower"] == tree.lower_[u, v]
        assert facts["strong"] == ((u, v) in tree.strong_edges_)
