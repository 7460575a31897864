"""The tree with `missing="ignore"`."""

import pickle
from itertools import combinations

import naive
import numpy as np
import pandas as pd
import pytest
from helpers import chain, noisy_copy, untidy
from hypothesis import given
from numpy.testing import assert_allclose
from test_query import (
    by_enumeration,
    joint_of,
    joints_under,
    random_priors,
    seeds,
    small_tree,
)
from test_tree import best_tree, undirected

from skidm import RobustChowLiuTree, chance_mutual_info, mutual_info_interval


def ignoring(**params):
    return RobustChowLiuTree(missing="ignore", **params)


def with_gaps(X, rng, share=0.2):
    return np.where(rng.random(X.shape) < share, np.nan, X)


def table_of_both(X, u, v):
    table = np.zeros((3, 3))
    both = X[~np.isnan(X[:, [u, v]]).any(axis=1)].T
    np.add.at(table, (both[u].astype(int), both[v].astype(int)), 1)
    return table


def test_questions_that_were_skipped_together_get_no_edge(rng):
    X = np.hstack([rng.integers(3, size=(600, 2)), chain(rng, 600, 2, 0.4)]) * 1.0
    X[rng.random(600) < 0.4, :2] = np.nan
    assert RobustChowLiuTree(fdr=0.01).fit(X).summary().iloc[0, :2].tolist() == [0, 1]
    assert ignoring(fdr=0.01).fit(X).edges_ == [(2, 3)]


def test_a_pair_scores_its_own_rows_times_their_share(rng):
    X = with_gaps(chain(rng, 200, 4), rng, [0.3, 0, 0.1, 0.5])
    tree = ignoring().fit(X)
    for u, v in combinations(range(4), 2):
        table = table_of_both(X, u, v)
        interval = mutual_info_interval(table)
        expected = [interval.lower, interval.upper, chance_mutual_info(table)]
        found = [tree.lower_[u, v], tree.upper_[u, v], tree.chance_[u, v]]
        assert_allclose(found, np.multiply(expected, table.sum() / 200))


def test_strong_and_possible_edges_hold_under_joint_priors(rng):
    n_settled = 0
    for n_rows in (30, 60, 120, 200):
        X = with_gaps(chain(rng, n_rows, 4), rng, [0, 0.4, 0, 0])
        tree = ignoring().fit(X)
        for _ in range(60):
            prior = naive.random_prior((3,) * 4, rng)
            weights = {}
            for edge in combinations(range(4), 2):
                table = table_of_both(X, *edge)
                alpha = table + prior.sum(tuple({0, 1, 2, 3} - set(edge)))
                information = naive.mutual_info(alpha) * table.sum() / n_rows
                weights[edge] = information - tree.chance_[edge]
            assert undirected(tree.strong_edges_) <= best_tree(weights)
            assert best_tree(weights) <= undirected(tree.possible_edges_)
        n_settled += len(tree.strong_edges_)
    assert n_settled


def test_without_gaps_nothing_changes(rng):
    X = chain(rng, 100)
    trees = RobustChowLiuTree().fit(X), ignoring().fit(X)
    assert trees[0].summary().equals(trees[1].summary())
    assert_allclose(*(tree.score_samples(X) for tree in trees))
    assert_allclose(*(tree.sample(20, 0) for tree in trees))


@given(seeds)
def test_missing_cells_are_summed_out_of_a_model_without_them(seed):
    rng = np.random.default_rng(seed)
    tree, X, rows = small_tree(rng, missing="ignore")
    shape = X.max(axis=0) + 1
    X = np.vstack([with_gaps(X, rng, 0.3), X[np.unique(X, True, axis=0)[1]]])
    X = X[~np.isnan(X).all(axis=1)]
    joint = joint_of(tree.fit(X), shape)
    assert joint.sum() == pytest.approx(1)
    rows[rows == 77] = np.nan
    cells = [tuple(slice(None) if v != v else int(v) for v in row) for row in rows]
    assert_allclose(np.exp(tree.score_samples(rows)), [joint[c].sum() for c in cells])
    answer = tree.query(rows, 2).to_numpy()
    assert_allclose(answer, [by_enumeration(joint, row, 2) for row in rows])
    interval = tree.query_interval(rows, 2)
    joints = joints_under(random_priors(rng, shape), tree, X, 2)
    answers = np.stack([by_enumeration(joints, row, 2) for row in rows], axis=1)
    for each in answer, answers:
        assert ((interval.lower <= each + 1e-20) & (each <= interval.upper)).all()


@pytest.mark.parametrize("root", [0, 1])
def test_gaps_that_follow_another_column_do_not_bias_the_model(root, rng):
    first = rng.integers(2, size=20_000)
    X = np.column_stack([first, noisy_copy(first, 0.8, 2, rng)])
    expected = naive.crosstab(*X.T) / len(X)
    X = with_gaps(X, rng, np.outer(first, [0, 0.9]))
    tree = ignoring(root=root).fit(X)
    assert_allclose(joint_of(tree, (2, 2)), expected, atol=0.01)
    assert not np.isnan(tree.sample(1000, 0)).any()


@pytest.mark.parametrize("s", [0, 1])
def test_columns_without_values_or_common_rows_stay_apart(s, rng):
    X = pd.DataFrame(chain(rng, 200, 2) * 1.0, columns=["early", "late"])
    X.loc[:99, "late"] = X.loc[100:, "early"] = np.nan
    X = X.assign(empty=np.nan, ticked=X["late"] * 0)
    assert ignoring(s=s).fit(X).possible_edges_ == []
    tree = ignoring(s=s, required_edges=[("early", "late"), ("late", "empty")]).fit(X)
    assert tree.summary()["weight"].tolist() == [0, 0]
    assert_allclose(
        tree.query(X[:1], "late").iloc[0], X["late"].value_counts(True).sort_index()
    )
    assert tree.query_interval(X[:1], "late").width.min() > 0.9
    assert tree.sample(9, 0).isna().any().tolist() == [False, False, True, False]
    with pytest.raises(ValueError, match="knows no such value"):
        tree.sample(given={"late": None})


def test_batches_and_pickles_give_the_same_model(rng):
    X = untidy(rng)[0]
    tree = ignoring().fit(X)
    batches = ignoring().partial_fit(X[:200]).partial_fit(X[200:])
    again = pickle.loads(pickle.dumps(tree)).set_params(missing="level")
    for other in batches, again:
        assert other.edges_ == tree.edges_
        assert_allclose(other.score_samples(X), tree.score_samples(X))
    assert tree.query(X, "word").columns.tolist() == ["a", "b", "c"]


def test_another_choice_is_refused():
    with pytest.raises(ValueError, match="missing must be one of 'level', 'ignore'"):
        RobustChowLiuTree(missing="drop").fit([[0, 1], [1, 0]])
