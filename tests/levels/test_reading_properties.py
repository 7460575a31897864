"""A reading follows from the values, however they are held, ordered or batched."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import assert_same_fit
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from reading_helpers import each_estimator

from skidm import RobustMISelector, mutual_info_interval

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPELLINGS = [
    str,
    "{:03}".format,
    " {}".format,
    "${}".format,
    "w{}".format,
    lambda v: f"{v / 2:g}",
    lambda v: f"{v * 50.25:,.2f}",
    lambda v: f"{v / 4:.2f}".replace(".", ","),
    lambda v: f"{v % 28 + 1}/{v // 28 + 1}/2020",
    lambda v: str(v % 2 == 0),
]
HOLDERS = [
    lambda X: X.astype("float32"),
    lambda X: X.astype("Float64"),
    lambda X: X.astype(object),
    lambda X: X.apply(pd.to_numeric, downcast="unsigned"),
    lambda X: X.convert_dtypes(),
    lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
    pl.from_pandas,
    pa.Table.from_pandas,
]


@st.composite
def samples(draw):
    """Whole numbers of some spread and skew, a target, and a source of more draws."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_rows = draw(st.sampled_from([7, 40, 200]))
    x = rng.integers(draw(st.sampled_from([2, 5, 12, 40, 300])), size=n_rows)
    x[rng.random(n_rows) < draw(st.sampled_from([0, 0.3, 0.9]))] = 0
    x = np.sort(x) if draw(st.booleans()) else x
    return x, (x * rng.uniform(0.5, 1.5, n_rows) > x.mean()) * 1, rng


@st.composite
def files(draw):
    """The text of a CSV file, with runs of stray cells."""
    x, y, rng = draw(samples())
    column = np.array(list(map(draw(st.sampled_from(SPELLINGS)), x.tolist())), object)
    for stray in draw(st.lists(st.sampled_from(["", "?", "refused"]), unique=True)):
        column[rng.integers(len(x)) :][: rng.choice([1, 3, len(x) // 3])] = stray
    return pd.DataFrame({"x": column, "y": y}).to_csv(index=False)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def assert_same_reading(first, second, X):
    assert_same_fit(first, second)
    assert_array_equal(first.bin_edges_[0], second.bin_edges_[0])
    pd.testing.assert_frame_equal(first.discretize(X), second.discretize(X))


@pytest.mark.slow
@each_estimator
@given(files(), st.integers(0, 100))
def test_row_order_and_pickling_change_nothing(make, text, seed):
    X = read(text)
    shuffled = X.sample(frac=1, random_state=seed)
    stored = pickle.dumps(make().fit(shuffled, shuffled["y"]))
    assert_same_reading(pickle.loads(stored), make().fit(X, X["y"]), X)


@pytest.mark.slow
@each_estimator
@given(samples(), st.sampled_from([1, 0.25]), st.sampled_from(HOLDERS))
def test_the_dtype_changes_nothing(make, sample, step, hold):
    x, y, _ = sample
    X = pd.DataFrame({"x": x * step, "y": y})
    assert_same_reading(make().fit(hold(X), y), make().fit(X, y), X)


@pytest.mark.slow
@each_estimator
@given(files(), st.integers(2, 5))
def test_chunks_with_their_own_dtypes_equal_one_fit(make, text, n_chunks):
    X, stream = read(text), make()
    for chunk in read(text, chunksize=len(X) // n_chunks + 1):
        stream = pickle.loads(pickle.dumps(stream.partial_fit(chunk, chunk["y"])))
    assert_same_fit(stream, make().fit(X, X["y"]))
    assert stream.discretize(X).notna().all(axis=None)


@pytest.mark.slow
@given(files())
def test_the_levels_of_the_rows_give_the_table_and_the_interval(text):
    X = read(text)
    selector = RobustMISelector("all").fit(X, X["y"])
    if selector.summary().loc["x", "read_as"] != "id":
        table = pd.crosstab(selector.discretize(X)["x"], X["y"])
        assert_array_equal(selector.contingency("x"), table)
        assert mutual_info_interval(table).lower == selector.lower_[0]
