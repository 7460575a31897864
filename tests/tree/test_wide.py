"""Trees of many columns."""

import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import chain
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skidm import RobustChowLiuTree
from skidm._counting import rows
from skidm._stats import differences
from skidm._tree import dominance, pairs
from skidm._tree.spanning import SpanningForest


@given(st.integers(0, 2**32 - 1), st.integers(2, 9))
def test_the_spanning_forest_is_kruskals_with_ties_to_earlier_columns(seed, size):
    rng = np.random.default_rng(seed)
    weights = np.triu(rng.choice([-np.inf, -np.inf, 0, 1, np.inf], (size, size)), 1)
    edges = sorted(np.argwhere(np.triu(weights > -np.inf, 1)).tolist())
    parts = nx.utils.UnionFind()
    expected = []
    for u, v in sorted(edges, key=lambda edge: -weights[tuple(edge)]):
        if parts[u] != parts[v]:
            parts.union(u, v)
            expected.append([u, v])
    found = SpanningForest.of(weights + weights.T).edges(None)
    assert sorted(np.sort(found).tolist()) == sorted(expected)


@pytest.mark.parametrize("missing", ["level", "ignore"])
@pytest.mark.parametrize("level", [None, 0.6])
def test_working_in_parts_changes_no_result(missing, level, rng, monkeypatch):
    X = chain(rng, 40, 30, 0.5) + rng.integers(rng.integers(1, 4, 30), size=(40, 30))
    X = np.where(rng.random(X.shape) < 0.1 * (np.arange(30) % 4 == 0), np.nan, X)
    params = {"missing": missing, "credible_level": level, "s": 0.3}
    whole = RobustChowLiuTree(**params).fit(X)
    for module, name in [
        (pairs, "_LEAST_CELLS"),
        (differences, "_CELLS_AT_ONCE"),
        (dominance, "_CELLS_AT_ONCE"),
        (dominance, "_LEAST_EDGES"),
        (dominance, "_EDGES_A_COLUMN"),
    ]:
        monkeypatch.setattr(module, name, 1)
    in_parts = RobustChowLiuTree(**params).fit(X)
    assert 29 < len(whole.possible_edges_) < 435
    assert whole.strong_edges_
    assert in_parts.summary().equals(whole.summary())
    assert_array_equal(in_parts.upper_, whole.upper_)


@pytest.mark.slow
def test_a_wide_tree_takes_at_most_four_times_its_tables(rng):
    X = rng.integers(2, size=(50, 1000))
    tracemalloc.start()
    try:
        RobustChowLiuTree().fit(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * (8 * 4 * 1000 * 999 / 2)


@pytest.mark.parametrize(
    "build", [np.asarray, sparse.csr_array, pd.DataFrame, lambda X: X.astype(str)]
)
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_too_many_columns_are_refused_before_any_count(build, method, monkeypatch):
    monkeypatch.delattr(rows.InMemoryRows, "count_at")
    X = build(np.tile([[0], [1], [0], [1]], 5001))
    with pytest.raises(ValueError, match=r"X has 5,001 columns.* at most 5,000"):
        getattr(RobustChowLiuTree(), method)(X)


def test_constant_columns_leave_room_for_more(monkeypatch):
    monkeypatch.delattr(rows.InMemoryRows, "count_at")
    with pytest.raises(AttributeError, match="count_at"):
        RobustChowLiuTree().fit(np.tile([[0, 0], [1, 0]], 3000))


@pytest.mark.slow
def test_a_long_chain_is_fitted_and_asked(rng):
    X = chain(rng, 300, 1100, 0.7, 2).astype(float)
    tree = RobustChowLiuTree().fit(X)
    assert tree.edges_ == [(j, j + 1) for j in range(1099)]
    row = np.full((1, 1100), np.nan)
    row[0, -1] = 1
    interval = tree.query_interval(row, 0)
    assert_allclose(tree.query(row, 0).iloc[0, 1], X[:, 0].mean())
    assert interval.lower[0, 1] < X[:, 0].mean() < interval.upper[0, 1]
    assert not np.isnan(tree.impute(row)).any()
    assert tree.sample(5, 0, given={1099: 1})[:, -1].all()


def test_columns_with_one_name_are_told_apart_by_position(rng):
    X = pd.DataFrame(chain(rng, 200, 3), columns=["a", "a", "b"])
    tree = RobustChowLiuTree(root="b").fit(X)
    assert tree.edges_ == [(2, 1), (1, 0)]
    assert sorted(tree.to_networkx().edges) == [(1, 0), (2, 1)]
    assert set(tree.summary()["child"]) >= {0, 1}
    assert tree.query(X, 1).shape == (200, 3)
    with pytest.raises(ValueError, match="name of several columns"):
        tree.query(X, "a")
