"""Every kind of table gives the same fit, and comes back with its values."""

import datetime
import pickle
from decimal import Decimal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from helpers import assert_same_fit, graded, scored, untidy
from table_kinds import cells, names_of

from skidm import RobustChowLiuTree, RobustMISelector

NOON = datetime.datetime(2020, 6, 1, 12)
VALUES = {
    "large": pd.array([2**60 + 1, None, 2**60], "Int64"),
    "unsigned": np.array([2**64 - 1, 1, 2**64 - 2], np.uint64),
    "int8": np.array([1, 2, 3], np.int8),
    "float32": np.array([0.5, np.nan, 1.25], np.float32),
    "flag": pd.array([True, None, False], "boolean"),
    "text": ["01", None, "1"],
    "category": pd.Categorical(["mid", None, "low"], ["low", "mid", "high"], True),
    "moment": pd.array([NOON, None, NOON], "datetime64[us]"),
    "zone": pd.array([NOON, None, NOON], "datetime64[ns, Asia/Tokyo]"),
    "duration": pd.array([NOON - NOON, None, NOON - NOON], "timedelta64[us]"),
}
OBJECTS = {
    "date": [NOON.date(), None, NOON.date()],
    "time": [NOON.time(), None, NOON.time()],
    "decimal": [Decimal("0.10"), None, Decimal("12345678901234567890.25")],
    "bytes": [b"a", None, b""],
    "list": [[1, 2], None, [3]],
    "nothing": [None] * 3,
}
OUTPUTS = {"pandas": pd.DataFrame, "polars": pl.DataFrame}


def keeping_all(frame, output="default"):
    """A selector of all columns, which was fitted on other values."""
    numbers = pd.DataFrame(np.eye(4, frame.shape[1]), columns=frame.columns)
    return scored(numbers, [0, 1, 0, 1]).set_output(transform=output)


def test_every_kind_gives_the_same_fit(table_kind, rng):
    X, y = graded(rng)
    frame = pd.DataFrame(X, columns=list("abcde")).assign(f=X[:, 0] * rng.random(300))
    table = table_kind.make(frame)
    assert_same_fit(scored(table, y), scored(frame, y))
    assert_same_fit(
        RobustChowLiuTree().fit(table),
        RobustChowLiuTree().fit(frame if table_kind.is_frame else frame.to_numpy()),
    )


def test_y_and_weights_may_come_from_any_library(table_kind, rng):
    X, y = graded(rng)
    table, weights = table_kind.make(pd.DataFrame(X).add_prefix("x")), X[:, 4]
    expected = scored(X, y, weights)
    for make in (
        pd.Series,
        pl.Series,
        lambda values: pa.chunked_array([values[:7], values[7:]]),
        lambda values: dd.from_pandas(pd.Series(values), npartitions=3),
        lambda values: da.from_array(values, 100),
    ):
        assert_same_fit(scored(table, make(y), make(weights)), expected)


@pytest.mark.parametrize(
    ("names", "message"),
    [("abcd", "missing:\n- e"), ("abcdef", "unseen.*\n- f"), ("edcba", "same order")],
)
def test_other_columns_are_refused_by_name(frame_kind, names, message, rng):
    X, y = graded(rng)
    frame = pd.DataFrame(X, columns=list("abcde"))
    selector = RobustMISelector(2).fit(frame_kind.make(frame), y)
    other = frame_kind.make(frame.assign(f=1)[list(names)])
    with pytest.raises(ValueError, match=message):
        selector.transform(other)
    with pytest.raises(ValueError, match=message):
        selector.partial_fit(other, y)


def test_every_frame_of_untidy_columns_gives_the_same_fit(frame_kind, rng):
    X, y = untidy(rng)
    selector = scored(frame_kind.make(X), y)
    assert_same_fit(selector, scored(X, y))
    assert selector.feature_names_in_.tolist() == list(X.columns)


@pytest.mark.parametrize(
    "names",
    [
        ["rechunk", "column_names", "columns", "iloc", "dask"],
        ["shape", "index", "schema", "to_delayed", "compute"],
        ["*", "^a.*$", "a", "a b", "npartitions"],
    ],
)
def test_any_name_is_only_a_name(frame_kind, names, rng):
    X, y = graded(rng)
    table = frame_kind.make(pd.DataFrame(X, columns=names))
    selector = RobustMISelector(2).fit(table, y)
    kept = selector.transform(table)
    restored = selector.inverse_transform(kept)
    assert type(kept) is type(restored) is type(table)
    assert (names_of(kept), cells(kept)) == (names[:2], X.T[:2].tolist())
    assert names_of(restored) == names
    assert cells(restored) == (X * selector.get_support()).T.tolist()
    with pytest.warns(UserWarning, match="feature names"):
        renamed = RobustMISelector(2).fit(X, y).transform(table)
    assert names_of(renamed) == ["x0", "x1"]


@pytest.mark.parametrize("output", ["default", *OUTPUTS])
def test_values_survive_every_output(frame_kind, output):
    frame = pd.DataFrame(VALUES | ({} if frame_kind.is_lazy else OBJECTS))
    X = frame_kind.make(frame)
    kept = keeping_all(frame, output).transform(X)
    assert type(kept) is OUTPUTS.get(output, type(X))
    assert (names_of(kept), cells(kept)) == (list(frame.columns), cells(X))


def test_dtypes_survive_in_polars(frame_kind):
    frame = pd.DataFrame(VALUES).drop(columns="category")
    kept = keeping_all(frame, "polars").transform(frame_kind.make(frame))
    assert kept.schema == pl.from_pandas(frame).schema


@pytest.mark.parametrize("make", [pl.from_pandas, pa.table, pa.RecordBatch.from_pandas])
def test_dtypes_survive_in_pandas(make):
    frame = pd.DataFrame(VALUES).drop(columns="category")
    pd.testing.assert_frame_equal(
        keeping_all(frame, "pandas").transform(make(frame)), frame
    )


def test_categories_keep_their_order_between_libraries():
    frame = pd.DataFrame(VALUES)[["category"]]
    there = keeping_all(frame, "polars").transform(frame)
    assert there.dtypes == [pl.Enum(["low", "mid", "high"])]
    for X in (there, pa.table(frame)):
        pd.testing.assert_frame_equal(keeping_all(frame, "pandas").transform(X), frame)


def test_what_polars_lacks_keeps_its_values():
    frame = pd.DataFrame(
        {
            "numbers": pd.Categorical([2**60 + 1, None, 3]),
            "mixed": [1, "1", True],
            "cut": pd.cut([1, 5, 9], [0, 2, 6]),
            "sparse": pd.arrays.SparseArray([0, 0, 3]),
            "huge": [10**40, 1, None],
        }
    )
    assert cells(keeping_all(frame, "polars").transform(frame)) == cells(frame)


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_fixed_offset_keeps_its_moments(output):
    X = pa.table({"at": pa.array([1, None, 2], pa.timestamp("s", "+05:30"))})
    assert cells(keeping_all(X.to_pandas(), output).transform(X)) == cells(X)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(
    "X",
    [
        np.array([[2**60 + 1, "a"], [None, "b"]], object),
        [[2**60 + 1, 0.5], [2**60, 1.5]],
        np.ma.masked_equal([[2**60 + 1, 1], [0, 2]], 0),
        np.array([[1, 2], [3, 4]], ">i4"),
        np.array([[1, 2], [3, "NaT"]], "M8[s]"),
        np.array([["a", "b"], ["c", "d"]]),
    ],
)
def test_arrays_keep_their_values_in_a_frame(X, output):
    kept = scored(np.eye(2), [0, 1]).set_output(transform=output).transform(X)
    expected = cells(np.array(X, object) if isinstance(X, list) else X)
    assert (names_of(kept), cells(kept)) == (["x0", "x1"], expected)


def test_the_output_choice_is_found_wherever_it_was_made():
    X, y = pl.DataFrame({"a": [2**60, 2**60 + 1] * 2, "b": [0.5] * 4}), [0, 1] * 2
    chosen = RobustMISelector("all").set_output(transform="pandas")
    for selector in (sklearn.clone(chosen), pickle.loads(pickle.dumps(chosen))):
        assert cells(selector.fit_transform(X, y)) == cells(X)
    with sklearn.config_context(transform_output="pandas"):
        assert cells(RobustMISelector("all").fit_transform(X, y)) == cells(X)
        unwrapped = chosen.set_output(transform="default").fit_transform(X, y)
    assert isinstance(unwrapped, pl.DataFrame)


@pytest.mark.parametrize("output", ["default", *OUTPUTS])
def test_no_rows_and_no_columns(frame_kind, output, rng):
    frame = pd.DataFrame(VALUES)
    kept = keeping_all(frame, output).transform(frame_kind.make(frame[:0]))
    assert cells(kept) == [[]] * len(VALUES)
    noise = frame_kind.make(pd.DataFrame({"a": [0, 0, 1, 1]}))
    selector = RobustMISelector(threshold=0.5, min_features=0).fit(noise, [0, 1, 0, 1])
    with pytest.warns(UserWarning, match="No features were selected"):
        assert not names_of(selector.set_output(transform=output).transform(noise))


@pytest.mark.parametrize("output", OUTPUTS)
def test_the_input_keeps_its_names_and_values(eager_frame_kind, output):
    X = eager_frame_kind.make(pd.DataFrame({"a": [1.5, 2.5], "b": [3.5, 4.5]}))
    selector = scored(np.eye(2), [0, 1]).set_output(transform=output)
    with pytest.warns(UserWarning, match="feature names"):
        kept = selector.transform(X)
    (kept.iloc if output == "pandas" else kept)[0, 0] = 9
    assert (names_of(X), cells(X)) == (["a", "b"], [[1.5, 2.5], [3.5, 4.5]])
