"""Frames whose columns are labelled by years, tuples or dates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import graded, scored
from reading_helpers import each_estimator

from skidm import RobustChowLiuTree, RobustMISelector

HEADERS = {
    "years": pd.Index([2021, 2022, 2023]),
    "floats": pd.Index([0.5, 1.5, 2.5]),
    "tuples": pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)]),
    "dates": pd.DatetimeIndex(["2020-01", "2020-02", "2021-01"], tz="Asia/Tokyo"),
    "periods": pd.period_range("2020-01", periods=3, freq="M"),
    "mixed": pd.Index(["a", 7, 2.5]),
}


@pytest.fixture(params=HEADERS)
def data(request, rng):
    X, y = graded(rng, shares=(0.9, 0.6, 0.3))
    return pd.DataFrame(X, columns=HEADERS[request.param]), y


def test_names_are_positions_and_tables_show_the_labels(data):
    X, y = data
    selector = pickle.loads(pickle.dumps(scored(X, y, k=2)))
    assert selector.get_feature_names_out().tolist() == ["x0", "x1"]
    assert selector.summary()["label"].tolist() == X.columns.tolist()
    for feature in X.columns[1], 1, "x1":
        assert selector.contingency(feature).index.name == X.columns[1]
    pd.testing.assert_index_equal(selector.discretize(X).columns, X.columns)


def test_edges_are_positions_and_samples_have_the_labels(data):
    X, _ = data
    tree = pickle.loads(pickle.dumps(RobustChowLiuTree().fit(X)))
    assert tree.edges_ == [(0, 1), (0, 2)]
    assert tree.summary()["child"].tolist()[:2] == X.columns[1:].tolist()
    for frame in tree.sample(3), tree.discretize(X):
        pd.testing.assert_index_equal(frame.columns, X.columns)


def test_a_label_works_as_an_argument(data):
    X, y = data
    last = X.columns[2]
    selector = RobustMISelector(1, keep=[last], discrete_features={last: False})
    assert selector.fit(X, y).get_support().tolist() == [False, False, True]
    assert selector.binned_.tolist() == [False, False, True]
    assert RobustChowLiuTree(root=last).fit(X).edges_[0] == (2, 0)


def test_a_label_may_occur_twice(rng):
    X, y = graded(rng, shares=(0.3, 0.9, 0.6))
    frame = pd.DataFrame(X, columns=["a", "a", "b"])
    summary = scored(frame, y, k=1, criterion="jmi").summary()
    assert summary.index.tolist() == ["a", "b", "a"]
    assert summary["redundant_with"].tolist()[0] is None


def test_an_integer_within_range_is_a_position(rng):
    X, y = graded(rng, shares=(0.9, 0.6, 0.3))
    selector = scored(pd.DataFrame(X, columns=[2, 1, 0]), y, k=1, keep=[2])
    assert selector.get_support().tolist() == [False, False, True]


@each_estimator
def test_the_same_labels_in_another_order_are_refused(make, data):
    X, y = data
    fitted, reordered = make().fit(X, y), X.iloc[:, ::-1]
    own = getattr(fitted, "transform", None) or fitted.score_samples
    for method in own, fitted.discretize, lambda X: fitted.partial_fit(X, y):
        with pytest.raises(ValueError, match="in another order"):
            method(reordered)
    assert np.array_equal(own(X.to_numpy()), own(X))


@each_estimator
def test_labels_that_have_moved_on_warn(make, rng):
    X, y = graded(rng, shares=(0.9, 0.6, 0.3))
    fitted = make().fit(pd.DataFrame(X, columns=[2021, 2022, 2023]), y)
    with pytest.warns(UserWarning, match="2022, 2023 in other places"):
        fitted.discretize(pd.DataFrame(X, columns=[2022, 2023, 2024]))
    assert fitted.discretize(pd.DataFrame(X)).shape == X.shape
