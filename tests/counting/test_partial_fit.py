"""Fitting batch by batch."""

import io
import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, graded, noisy_copy, scored, untidy
from numpy.testing import assert_allclose
from scipy import sparse

from skidm import RobustChowLiuTree, RobustMISelector

each_estimator = pytest.mark.parametrize(
    "make", [lambda: RobustMISelector("all"), RobustChowLiuTree]
)


def in_batches(estimator, X, y, size, weights=None):
    for start in range(0, len(y), size):
        rows = slice(start, start + size)
        estimator.partial_fit(
            X[rows], y[rows], None if weights is None else weights[rows]
        )
    return estimator


@pytest.mark.slow
@each_estimator
@pytest.mark.parametrize("size", [3, 150])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.filterwarnings("ignore:(Nearly every row|y has only one)")
def test_sorted_batches_equal_one_fit(make, size, weighted, rng):
    X, y = untidy(rng, 200)
    X["real"] = rng.normal(size=200)
    order = np.lexsort((X["number"], y))
    X, y = X.iloc[order], y.iloc[order]
    weights = rng.permutation(4)[np.arange(200) % 4] if weighted else None
    assert_same_fit(in_batches(make(), X, y, size, weights), make().fit(X, y, weights))


@each_estimator
def test_sparse_batches_equal_one_fit(make, rng):
    X, y = graded(rng)
    assert_same_fit(in_batches(make(), sparse.csr_array(X), y, 70), make().fit(X, y))


@each_estimator
@pytest.mark.parametrize("backwards", [False, True])
def test_csv_chunks_may_change_their_dtypes(make, backwards, rng):
    early = {
        "gaps": ["1", "2"],
        "text": ["1", "02", "2.50"],
        "late": [""],
        "flag": ["True", "False"],
        "y": ["0", "1"],
    }
    late = {
        "gaps": ["1", "2", ""],
        "text": ["1", "02", "2.50", "x"],
        "late": ["a", "b"],
        "flag": ["True", "", "?"],
        "y": ["0", "1", "other"],
    }
    halves = [
        pd.DataFrame({name: rng.choice(values, 60) for name, values in half.items()})
        for half in (early, late)
    ]
    text = pd.concat(halves[::-1] if backwards else halves).to_csv(index=False)
    streamed, whole = make(), pd.read_csv(io.StringIO(text))
    for chunk in pd.read_csv(io.StringIO(text), chunksize=30):
        streamed.partial_fit(chunk.drop(columns="y"), chunk["y"])
    assert_same_fit(streamed, make().fit(whole.drop(columns="y"), whole["y"]))


@each_estimator
def test_a_number_is_matched_with_its_text_in_any_later_batch(make):
    text = "x,y\n" + "007,0\n008,1\n" + "007,0\n?,1\n" + "008,1\n?,0\n"
    streamed, whole = make(), pd.read_csv(io.StringIO(text))
    for chunk in pd.read_csv(io.StringIO(text), chunksize=2):
        streamed.partial_fit(chunk, chunk["y"])
    assert_same_fit(streamed, make().fit(whole, whole["y"]))
    assert streamed.discretize(whole)["x"].tolist() == whole["x"].tolist()


@each_estimator
def test_a_small_first_batch_does_not_fix_the_bins(make, rng):
    x = rng.normal(size=500)
    X = np.column_stack([x, y := np.sin(6 * x) > 0])
    streamed = make().partial_fit(X[:20], y[:20]).partial_fit(X[20:], y[20:])
    assert_same_fit(streamed, make().fit(X, y))


def test_text_that_is_too_much_to_hold_goes_on_as_numbers(rng):
    x = rng.uniform(1000, 900_000, 130_000)
    X, y = np.array([[f"{v:,.2f}"] for v in x.tolist()], object), x > rng.permutation(x)
    X[-1] = "?"
    streamed = in_batches(RobustMISelector(), X, y, 60_000)
    assert_allclose(streamed.scores_, scored(X, y).scores_, rtol=0.01)
    assert streamed.summary()["note"].item() == "numbers from text; 1 other cell"
    assert len(pickle.dumps(streamed)) < 100_000


def test_whole_numbers_become_categories_as_rows_arrive(rng):
    x = rng.integers(700, size=20_000)
    X, y = x[:, None], noisy_copy(x % 2, 0.5, 2, rng)
    selector = RobustMISelector("all").partial_fit(X[:500], y[:500])
    assert selector.binned_[0]
    assert_same_fit(in_batches(selector, X[500:], y[500:], 2000), scored(X, y))
    assert not selector.binned_[0]


@pytest.mark.parametrize("is_sorted", [False, True])
def test_endless_numbers_take_bounded_room_and_score_nearly_as_in_one_fit(
    is_sorted, rng
):
    X = rng.normal(size=(60_000, 2))
    X = X[np.argsort(X[:, 0])] if is_sorted else X
    y = X[:, 0] + 0.5 * X[:, 1] + rng.normal(size=len(X))
    selector, whole = in_batches(RobustMISelector(), X, y, 2000), scored(X, y)
    assert_allclose(selector.scores_, whole.scores_, rtol=0.03)
    assert len(pickle.dumps(selector)) < 2 * 514**2 * 8 + 10**5


@pytest.mark.parametrize("drift", [0, 10])
def test_streamed_edges_are_near_the_quantiles(drift, rng):
    x = rng.normal(size=40_000) + np.linspace(0, drift, 40_000)
    selector = in_batches(RobustMISelector(n_bins=10), x[:, None], x > 1, 4000)
    below = (x[:, None] < selector.bin_edges_[0]).mean(axis=0)
    assert_allclose(below, np.arange(1, 10) / 10, atol=0.003)


def test_drift_into_a_narrow_range_warns_once(rng):
    X = rng.normal(size=(8000, 2))
    X[2000:, 1] = 0.3 + 1e-5 * X[2000:, 1]
    with pytest.warns(UserWarning, match="values of column 1 have drifted") as caught:
        in_batches(RobustMISelector("all"), X, X[:, 1] > 0.3, 1000)
    assert len(caught) == 1


@pytest.mark.slow
@each_estimator
def test_endless_labels_are_given_up_with_a_warning(make, rng):
    X, y = untidy(rng, 150_000)
    with pytest.warns(UserWarning, match="counting in column 'id'") as caught:
        estimator = in_batches(make(), X, y, 30_000)
    assert len(caught) == 1
    assert len(pickle.dumps(estimator)) < 20_000
    whole = make().fit(X, y)
    assert (estimator.lower_ <= whole.lower_).all()
    assert (estimator.upper_ >= whole.upper_).all()
    for name in ("ranking_", "verdict_", "edges_"):
        assert np.array_equal(getattr(estimator, name, 0), getattr(whole, name, 0))


def test_two_streamed_ids_never_meet_in_a_huge_table(rng):
    X, y = untidy(rng, 12_000)
    X["key"] = X["id"]
    with pytest.warns(UserWarning, match="'id', column 'key'"):
        tree = in_batches(RobustChowLiuTree(), X, y, 4000)
    assert_same_fit(tree, RobustChowLiuTree().fit(X))


@each_estimator
@pytest.mark.parametrize("start", ["fit", "partial_fit"])
def test_a_pickle_resumes_after_failed_batches(make, start, rng):
    X, y = untidy(rng)
    X = X if start == "partial_fit" else X.drop(columns="id")
    estimator = pickle.loads(pickle.dumps(getattr(make(), start)(X[:200], y[:200])))
    with pytest.raises(ValueError, match="column 'day' cannot be matched"):
        estimator.partial_fit(X.assign(day="Monday"), y)
    with pytest.raises(ValueError, match="feature names"):
        estimator.partial_fit(X.drop(columns="day"), y)
    with pytest.raises(ValueError, match="sample_weight must be"):
        estimator.partial_fit(X, y, np.full(len(y), -1))
    assert_same_fit(estimator.partial_fit(X[200:], y[200:]), make().fit(X, y))
    assert_same_fit(estimator.fit(X[:100], y[:100]), make().fit(X[:100], y[:100]))


def test_a_stray_text_joins_a_binned_column(rng):
    x, y = rng.normal(size=(900, 1)), [0, 1] * 450
    selector = RobustMISelector("all").partial_fit(x, y).partial_fit([["n/a"]], [0])
    assert selector.contingency(0).loc["n/a"].tolist() == [1, 0]
    assert selector.binned_[0]


def test_greedy_criteria_point_to_dask(rng):
    selector = RobustMISelector(criterion="jmi")
    assert not hasattr(selector, "partial_fit")
    with pytest.raises(ValueError, match="Dask"):
        selector.partial_fit(*graded(rng))


@each_estimator
def test_counts_from_a_database_equal_the_rows(make, rng):
    X, y = untidy(rng)
    X = X[["word", "number", "flag"]].assign(echo=y)
    with closing(sqlite3.connect(":memory:")) as database:
        X.assign(y=y).to_sql("rows", database, index=False)
        query = "SELECT *, COUNT(*) AS n FROM rows GROUP BY word, number, flag, echo, y"
        counts = pd.read_sql(query, database)
    assert len(counts) < len(X) / 4
    assert_same_fit(
        make().fit(counts[X.columns], counts["y"], counts["n"]), make().fit(X, y)
    )
