"""The tree's p-values, and the forest that a false discovery rate leaves."""

import numpy as np
import pytest
from helpers import assert_same_fit, chain
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.stats.contingency import crosstab
from sklearn.datasets import load_breast_cancer

from skidm import RobustChowLiuTree, TreeDisplay, mutual_info_pvalue

EDGES = [(0, 1), (1, 2), (3, 4)]


@pytest.fixture
def X(rng):
    """Two chains and two lone columns."""
    return np.hstack([chain(rng, 600, n_columns) for n_columns in (3, 2, 1, 1)])


def forest(X, **params):
    return RobustChowLiuTree(**{"fdr": 0.01} | params).fit(X)


def test_pvalues_are_those_of_each_pair(X):
    tree = RobustChowLiuTree(discrete_features=True).fit(X)  # so without a trend test
    plain = [[mutual_info_pvalue(crosstab(u, v).count) for u in X.T] for v in X.T]
    assert_allclose(tree.pvalues_, np.where(np.eye(7), 1, plain))
    summary = tree.summary()
    assert_array_equal(summary["pvalue"], tree.pvalues_[summary.parent, summary.child])


@pytest.mark.parametrize("kind", ["floats", "whole numbers"])
def test_pvalues_of_unrelated_numbers_hold_their_level(kind, rng):
    X = rng.integers(40, size=(400, 80)) + rng.random((400, 80)) * (kind == "floats")
    pvalues = RobustChowLiuTree(method="crude").fit(X).pvalues_[np.tril_indices(80, -1)]
    assert 0.005 < np.mean(pvalues <= 0.05) <= 0.065
    assert np.mean(pvalues <= 0.01) <= 0.015


def test_unrelated_parts_stay_apart(X):
    tree = forest(X)
    assert tree.edges_ == tree.strong_edges_ == tree.possible_edges_ == EDGES
    assert len(forest(X, fdr=None).edges_) == 6


def test_pure_noise_has_an_edge_about_as_often_as_the_rate_says(rng):
    tables = rng.integers(3, size=(100, 200, 12))
    assert 2 <= sum(bool(forest(each, fdr=0.1).edges_) for each in tables) <= 17


def test_noise_stays_outside_a_real_table(rng):
    real = load_breast_cancer().data
    for _ in range(3):
        X = np.hstack([real, rng.permuted(real, axis=0)])
        edges = np.array(forest(X, fdr=0.05).edges_)
        assert (edges.max(axis=1) >= 30).sum() <= 3
        assert (edges.max(axis=1) < 30).sum() >= 28


@given(st.integers(0, 10**6), st.floats(0.01, 0.5))
def test_each_edge_passes_the_rate_among_the_pairs_of_a_column(seed, fdr):
    tree = forest(chain(np.random.default_rng(seed), 100, 6, share=0.25), fdr=fdr)
    threshold = fdr * len(tree.edges_) / 5
    assert all(5 * tree.pvalues_[edge] <= threshold for edge in tree.possible_edges_)


def test_required_and_forbidden_edges_hold(X):
    tree = forest(X, required_edges=[(5, 6)], forbidden_edges=[(3, 4)])
    assert tree.edges_ == [(0, 1), (1, 2), (5, 6)]


def test_the_likelihood_is_that_of_the_parts_together(X):
    parts = [X[:, :3], X[:, 3:5], X[:, 5:6], X[:, 6:]]
    expected = sum(RobustChowLiuTree().fit(each).score_samples(each) for each in parts)
    assert_allclose(forest(X).score_samples(X), expected)


def test_samples_have_the_same_forest(X):
    assert forest(forest(X).sample(3000, random_state=0)).edges_ == EDGES


@pytest.mark.parametrize("columns", [slice(None), slice(5, 7)], ids=["some", "none"])
def test_lone_columns_are_drawn_and_exported(X, columns):
    from matplotlib import pyplot

    tree = forest(X[:, columns])
    assert list(tree.to_networkx().edges) == tree.edges_
    assert len(tree.summary()) == len(tree.edges_)
    display = TreeDisplay.from_estimator(tree)
    shown = " ".join(text.get_text() for text in display.ax_.texts)
    pyplot.close(display.figure_)
    assert all(str(j) in shown for j in range(tree.n_features_in_))


def test_sparse_input_and_batches_give_the_same_forest(X):
    stream = RobustChowLiuTree(fdr=0.01).partial_fit(X[:200]).partial_fit(X[200:])
    assert_same_fit(stream, forest(X))
    assert_same_fit(forest(sparse.csr_array(X)), forest(X))


@pytest.mark.parametrize("fdr", [0, 1, -0.05, 5, np.nan, "0.05"])
def test_a_rate_outside_the_unit_interval_is_refused(fdr, X):
    with pytest.raises(ValueError, match="fdr"):
        forest(X, fdr=fdr)


def test_a_weak_trend_passes_where_the_plain_table_does_not(rng):
    n_found = np.zeros(2)
    for _ in range(20):
        X = rng.multivariate_normal([0, 0], [[1, 0.13], [0.13, 1]], 1000)
        tree = RobustChowLiuTree(fdr=0.05).fit(X)
        as_labels = RobustChowLiuTree(fdr=0.05, discrete_features=True)
        n_found += len(tree.edges_), len(as_labels.fit(tree.discretize(X)).edges_)
    assert n_found[0] >= 17
    assert n_found[1] <= 10
