"""`query`, `query_interval`, `probability_table` and conditional samples."""

import pickle
from itertools import product

import naive
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import chain, noisy_copy, untidy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from table_kinds import cells

from skidm import RobustChowLiuTree
from skidm._tree import messages

seeds = st.integers(0, 2**32 - 1)


def small_tree(rng, n_rows=30, **params):
    """Return a fitted tree or forest on five columns, its rows, and rows to ask."""
    columns = [rng.integers(3, size=n_rows)]
    for j in range(1, 5):
        copy = noisy_copy(columns[rng.integers(j)], rng.random(), 3, rng)
        columns.append(copy % rng.integers(2, 4))
    X = np.unique(np.transpose(columns), axis=0).repeat(2, axis=0)
    X = np.column_stack([np.unique(each, return_inverse=True)[1] for each in X.T])
    params = {"root": int(rng.integers(5)), "discrete_features": True} | params
    rows = rng.integers(X.max(axis=0) + 1, size=(12, 5)).astype(float)
    rows[rng.random(rows.shape) < 0.3] = np.nan
    rows[rng.random(rows.shape) < 0.1] = 77
    return RobustChowLiuTree(**params).fit(X), X, rows


def joint_of(tree, shape):
    every = np.array(list(product(*map(range, shape))))
    return np.exp(tree.score_samples(every)).reshape(shape)


def by_enumeration(joint, row, column):
    """Condition a joint table, or each of a stack of them, on a row's other cells."""
    for j, value in enumerate(row):
        axis = j - len(row)
        if j != column and value < joint.shape[axis]:
            joint = joint.take([int(value)], axis)
        elif j != column:
            joint = joint.sum(axis, keepdims=True)
    joint = joint.reshape(*joint.shape[: -len(row)], -1)
    return joint / joint.sum(axis=-1, keepdims=True)


def joints_under(priors, tree, X, column):
    """Return the model of each prior, with its edges pointing away from a column."""
    axes = np.arange(X.shape[1])

    def counts(*kept):
        table = np.zeros(priors.shape[1:])
        rows = X[~np.isnan(X[:, kept]).any(axis=1)]
        np.add.at(table, tuple(np.nan_to_num(rows).astype(int).T), 1)
        others = tuple(1 + np.delete(axes, kept))
        return (table + tree.s * priors).sum(others, keepdims=True)

    joints = counts(column) * np.ones(priors.shape)
    for parent, child in nx.bfs_edges(tree.to_networkx().to_undirected(), column):
        table = counts(parent, child)
        joints = joints * table / table.sum(1 + child, keepdims=True)
    return joints


def random_priors(rng, shape):
    """Return every corner, and mixtures of a few corners and of many."""
    size = np.prod(shape)
    mixed = rng.gamma(rng.choice([0.005, 0.03, 1], (300, 1)), size=(300, size))
    priors = np.vstack([np.eye(size), mixed]) + 1e-30
    return (priors / priors.sum(axis=1, keepdims=True)).reshape(-1, *shape)


@given(seeds, st.sampled_from([0, 1, 8]), st.sampled_from([None, 0.3]))
def test_query_and_score_cells_equal_an_enumeration(seed, s, fdr):
    tree, X, rows = small_tree(np.random.default_rng(seed), s=s, fdr=fdr)
    joint = joint_of(tree, X.max(axis=0) + 1)
    scores = tree.score_cells(rows)
    assert_array_equal(np.isnan(scores), np.isnan(rows))
    for j in range(5):
        expected = np.array([by_enumeration(joint, row, j) for row in rows])
        assert_allclose(tree.query(rows, j), expected, rtol=1e-9)
        seen = rows[:, j] < 77
        own = expected[seen, rows[seen, j].astype(int)]
        assert_allclose(np.exp(scores[seen, j]), own, rtol=1e-9)


def test_query_equals_pgmpy_on_the_same_tables(rng):
    pytest.importorskip("pgmpy", "1.0")
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteBayesianNetwork

    tree, _, rows = small_tree(rng)
    network = DiscreteBayesianNetwork(tree.edges_)
    for j in range(5):
        table = tree.probability_table(j)
        parents = network.get_parents(j)
        sizes = [len(table)] * len(parents)
        network.add_cpds(TabularCPD(j, table.shape[1], table.T.values, parents, sizes))
    for row, answer in zip(rows, tree.query(rows, 2).to_numpy(), strict=True):
        known = {j: int(v) for j, v in enumerate(row) if j != 2 and v < 77}
        assert_allclose(answer, VariableElimination(network).query([2], known).values)


@given(seeds, st.sampled_from([0.1, 1, 20]), st.sampled_from([None, 0.3]))
def test_query_interval_holds_the_answer_of_every_prior(seed, s, fdr):
    rng = np.random.default_rng(seed)
    tree, X, rows = small_tree(rng, s=s, fdr=fdr)
    column = int(rng.integers(5))
    joints = joints_under(random_priors(rng, X.max(axis=0) + 1), tree, X, column)
    answers = np.stack([by_enumeration(joints, row, column) for row in rows], axis=1)
    interval = tree.query_interval(rows, column)
    assert (interval.lower <= answers + 1e-20).all()
    assert (answers <= interval.upper).all()
    ends = interval.lower, interval.inner_lower, tree.query(rows, column).to_numpy()
    ends = [*ends, interval.inner_upper, interval.upper]
    assert (np.diff(ends, axis=0) > -1e-12).all()
    # The answer moves steadily between priors, so whatever they span is attained.
    is_full = (rows < 77).all(axis=1)
    assert (interval.inner_upper <= answers.max(axis=0) + 1e-9)[is_full].all()
    assert (interval.inner_lower >= answers.min(axis=0) - 1e-9)[is_full].all()


def test_query_interval_of_two_columns_is_nearly_that_of_the_counts(rng):
    X = chain(rng, 600, 2, n_levels=8)
    interval = RobustChowLiuTree().fit(X).query_interval([[k, 0] for k in range(8)], 1)
    table = naive.crosstab(*X.T)
    totals = table.sum(axis=1, keepdims=True) + 1
    assert_allclose(interval.inner_lower, table / totals)
    assert_allclose(interval.inner_upper, (table + 1) / totals)
    assert interval.slack.sum() < 0.2 * interval.width.sum()


def test_query_interval_keeps_the_prior_and_the_weights_of_the_fit(rng):
    tree, X, rows = small_tree(rng, s=3)
    expected = tree.query_interval(rows, 0)
    again = pickle.loads(pickle.dumps(tree.set_params(s=50)))
    assert again.query_interval(rows, 0) == expected
    tree.set_params(s=3, weighting="importance")
    tree.fit(X, sample_weight=np.full(len(X), 0.37))
    assert_allclose(tree.query_interval(rows, 0).upper, expected.upper)


@pytest.mark.parametrize("known", [{1: 0}, {0: 2, 3: 1}, {4: 1, 2: 0, 1: 1}])
@pytest.mark.parametrize("fdr", [None, 0.3])
def test_conditional_samples_follow_an_enumeration(known, fdr, rng):
    tree, X, _ = small_tree(rng, fdr=fdr)
    joint = joint_of(tree, X.max(axis=0) + 1)
    for j, value in known.items():
        joint *= np.indices(joint.shape)[j] == value
    drawn = np.zeros(joint.shape)
    np.add.at(drawn, tuple(tree.sample(50_000, 0, given=known).T), 1 / 50_000)
    assert_allclose(drawn, joint / joint.sum(), atol=0.007)
    assert not drawn[joint == 0].any()


def test_every_drawn_row_has_the_given_values(eager_frame_kind, rng):
    X = untidy(rng)[0].assign(age=rng.integers(90, size=400))
    X["price"] = [f"${each:,.2f}" for each in 50 * X["age"] + rng.random(400)]
    tree = RobustChowLiuTree().fit(eager_frame_kind.make(X))
    known = {"word": None, "category": "mid", "flag": True, "age": 31}
    drawn = tree.sample(200, 0, given=known | {"day": pd.Timestamp("2020-01-02")})
    columns = dict(zip(X, cells(drawn), strict=True))
    assert {name: set(columns[name]) for name in known} == {
        name: {value} for name, value in known.items()
    }
    assert {each.day for each in columns["day"]} == {2}
    prices = [float(each[1:].replace(",", "")) for each in columns["price"]]
    assert 1200 < np.median(prices) < 1900
    for price in 1234.5, "$1,234.50":
        assert cells(tree.sample(1, 0, given={"price": price}))[-1] == ["$1,234.50"]
    assert cells(tree.sample(1, 0, given={"age": 30.5}))[-2] == [30.5]


@pytest.mark.parametrize("shape", ["chain", "star"])
def test_two_thousand_columns_do_not_underflow(shape):
    size = 2000
    hubs = np.arange(size - 1) * (shape == "chain")
    edges = np.column_stack([hubs, np.arange(1, size)])
    network = RobustChowLiuTree().fit(np.tile([[0], [1]], (5, 2)))._network
    table = np.array([[0.99, 0.01], [0.01, 0.99]])
    levels = network.levels.take(np.zeros(size, int))
    inference = messages.Inference(
        type(network)(levels, edges, [table] * (size - 1), levels, np.zeros(size))
    )
    evidence = np.full((size, 2), -1)
    evidence[1:, 0] = np.arange(1, size) % 2
    evidence[-1, 1] = 1
    far = 0.5 + 0.5 * 0.98 ** (size - 1 if shape == "chain" else 1)
    assert_allclose(inference.query(list(evidence), 0)[:, 1], [0.99, far])


def test_query_takes_any_library_and_row_order(eager_frame_kind, rng, monkeypatch):
    X = untidy(rng)[0]
    expected = RobustChowLiuTree().fit(X).query(X, "category")
    tree = RobustChowLiuTree().fit(eager_frame_kind.make(X[::-1]))
    monkeypatch.setattr(messages, "_CELLS_AT_ONCE", 1)
    for rows in X, X.drop(columns="category"):
        found = tree.query(eager_frame_kind.make(rows), "category")
        pd.testing.assert_frame_equal(found, expected, check_like=True)


def test_query_and_probability_table_name_the_levels(rng):
    X = untidy(rng)[0].set_axis(range(400, 0, -1))
    tree = RobustChowLiuTree(s=0, required_edges=[("word", "flag")], root="flag").fit(X)
    found = tree.query(X, "word")
    assert found.columns.tolist() == ["a", "b", "c", "(missing)"]
    assert found.index.equals(X.index)
    table = tree.probability_table("word")
    assert (table.index.name, table.index.tolist()) == ("flag", [False, True])
    words = X["word"].fillna("z")
    assert_allclose(table, pd.crosstab(X["flag"], words, normalize="index"))
    assert tree.probability_table("flag").iat[0, 1] == pytest.approx(X["flag"].mean())
    table.iloc[:] = 0
    assert tree.query(X, "word").equals(found)
    assert (tree.query_interval(X, "constant").lower == 1).all()


def test_misuse_of_a_query_is_named(rng):
    X = untidy(rng)[0].assign(real=np.linspace(0, 1, 400))
    with pytest.raises(NotFittedError):
        RobustChowLiuTree().query(X, "word")
    tree = RobustChowLiuTree().fit(X)
    for ask in tree.query, tree.query_interval, lambda _, j: tree.probability_table(j):
        with pytest.raises(ValueError, match="column has 'wrod', which is no column"):
            ask(X, "wrod")
        with pytest.raises(ValueError, match="'id', which was read as an ID"):
            ask(X, "id")
    with pytest.raises(ValueError, match="yet now missing:\n- flag"):
        tree.query(X.drop(columns="flag"), "word")
    for known, message in [
        ({"wrod": "a"}, "given has 'wrod', which is no column"),
        ({"id": "row 1"}, "read as an ID"),
        ({"word": "d"}, "'d' for column 'word'.*'a', 'b', 'c', None"),
        ({"word": ["a", "b"]}, "knows no such value"),
        ({"flag": None}, "None for column 'flag'"),
        ({"real": 1.5}, "1.5 for column 'real'.*0.0 to 1.0"),
        ({"word": "a", 0: "b"}, "'word' twice"),
        ([("word", "a")], "must be a dict"),
    ]:
        with pytest.raises(ValueError, match=message):
            tree.sample(given=known)
