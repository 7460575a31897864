"""Whole estimators on generated frames of mixed types."""

import datetime

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sklearn.base import clone

from skidm import RobustChowLiuTree, RobustMISelector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VALUES = [
    (st.integers(-2, 300), "int16"),
    (st.integers(-(2**63), 2**63 - 1), "int64"),
    (st.none() | st.integers(2**64 - 9, 2**64 - 1), "UInt64"),
    (st.floats(), "float64"),
    (st.floats(width=32) | st.integers(0, 3), "float32"),
    (st.booleans(), "bool"),
    (st.none() | st.booleans(), "boolean"),
    (st.none() | st.text("a1\0", max_size=2), "string"),
    (st.none() | st.sampled_from("abc"), "category"),
    (st.none() | st.datetimes(), "datetime64[us]"),
    (
        st.none() | st.timedeltas(datetime.timedelta(-9), datetime.timedelta(9)),
        "timedelta64[ns]",
    ),
    (st.none() | st.sampled_from(["a", b"a", (1, 2), frozenset()]), "object"),
]


@st.composite
def data_sets(draw):
    n_rows, columns = draw(st.integers(1, 40)), {}
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    for j in range(draw(st.integers(1, 5))):
        values, dtype = draw(st.sampled_from(VALUES))
        pool = pd.Series(draw(st.lists(values, min_size=1, max_size=12)), dtype=dtype)
        columns[f"c{j}"] = pool.iloc[rng.integers(len(pool), size=n_rows)].reset_index(
            drop=True
        )
    y = rng.integers(3, size=n_rows) if draw(st.booleans()) else rng.normal(size=n_rows)
    weights = draw(st.sampled_from([[1], [0, 1, 3], [0.125, 2.5], [1, 1e12]]))
    return pd.DataFrame(columns), y, np.append(1, rng.choice(weights, n_rows - 1))


shared = {
    "s": st.sampled_from([0, 1e-6, 1, 50]),
    "idm": st.sampled_from(["full", "full", "product"]),
    "method": st.sampled_from(["tight", "taylor", "crude"]),
    "adjust_for_chance": st.booleans(),
    "discrete_features": st.sampled_from(["auto", True, False]),
    "n_bins": st.sampled_from(["auto", 2, 5]),
}
levels, counts = st.sampled_from([None, 0.9]), st.sampled_from(["auto", "all", 2, 0.5])
selectors = st.builds(RobustMISelector, k=counts, credible_level=levels, **shared)
greedy = st.builds(
    RobustMISelector,
    k=counts,
    criterion=st.sampled_from(["cmim", "jmi", "mrmr"]),
    **shared,
)
trees = st.builds(RobustChowLiuTree, credible_level=levels, **shared)


@given(selectors | greedy, data_sets())
def test_a_selector_gives_a_coherent_answer(selector, data):
    X = data[0]
    support = selector.fit(*data).get_support()
    assert np.isfinite([selector.scores_, selector.chance_]).all()
    assert ((selector.lower_ >= 0) & (selector.lower_ <= selector.upper_)).all()
    assert sorted(selector.ranking_) == list(range(1, X.shape[1] + 1))
    assert sorted(selector.ranking_[support]) == list(range(1, support.sum() + 1))
    pd.testing.assert_frame_equal(selector.transform(X), X.loc[:, support])


@given(trees, data_sets())
def test_a_tree_gives_a_coherent_answer(tree, data):
    tree.fit(*data)
    assert set(tree.strong_edges_) <= set(tree.edges_) <= set(tree.possible_edges_)
    assert (
        len({child for _, child in tree.edges_}) == len(tree.edges_) < data[0].shape[1]
    )
    assert (tree.lower_ <= tree.upper_).all()
    for rows in (data[0], tree.sample(5, 0)):
        assert -np.inf < tree.score(rows) <= 0


@given(selectors | greedy | trees, data_sets())
def test_row_order_changes_no_bit(estimator, data):
    backwards = [each[::-1] for each in data]
    assert_same_fit(clone(estimator).fit(*backwards), estimator.fit(*data))


@pytest.mark.slow
@given(selectors | trees, data_sets(), st.integers(1, 20))
def test_two_batches_equal_one_fit(estimator, data, cut):
    assume(data[2][cut:].any())
    streamed = clone(estimator).partial_fit(*(each[:cut] for each in data))
    assert_same_fit(
        streamed.partial_fit(*(each[cut:] for each in data)), estimator.fit(*data)
    )


@settings(max_examples=settings().max_examples // 2)
@given(selectors | greedy | trees, data_sets(), st.integers(2, 9))
def test_dask_partitions_equal_one_fit(estimator, data, n_partitions):
    X, y, weights = data
    with dask.config.set({"scheduler": "sync", "dataframe.convert-string": False}):
        lazy = dd.from_pandas(X, npartitions=n_partitions)
        assert_same_fit(clone(estimator).fit(lazy, y, weights), estimator.fit(*data))
