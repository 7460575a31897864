"""A table is made again from its schema and plain columns."""

import datetime
import pickle
import pickletools
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from table_kinds import KINDS, cells, names_of

from skidm._dask.collections import empty_like, map_lazily
from skidm._frames.blocks import Factorized, as_objects
from skidm._frames.output import (
    Categories,
    frame_like,
    labels_of,
    make_table,
    merge_schemas,
    schema_of,
)
from skidm._frames.wrap import as_table

DAYS = pd.to_datetime(["2020-01-01", "2020-07-01", "2020-01-01"]).as_unit("ns")
EVERYWHERE = {
    "int8": pd.array([1, -2, 1], "Int8"),
    "uint64": pd.array([2**63 + 1, 2, 1], "UInt64"),
    "float32": np.array([0.1, 2, 3], np.float32),
    "bool": pd.array([True, False, True], "boolean"),
    "text": ["a", "b", "a"],
    "category": pd.Categorical(["mid", "low", "mid"], ["low", "mid", "high"], True),
    "moment": DAYS + pd.Timedelta(1, "ns"),
    "zone": DAYS.as_unit("ms").tz_localize("Europe/Berlin"),
    "duration": (DAYS - DAYS[1]).as_unit("us"),
    "date": DAYS.date,
    "time": [datetime.time(1, 2, 3, 4), datetime.time(23), datetime.time(0)],
    "decimal": [Decimal("1.10"), Decimal("2.25"), Decimal("1.10")],
    "bytes": [b"a", b"", b"a"],
}
ONLY_PANDAS = {
    "int8": np.array([1, 2, 3], np.int8),
    "bool": [True, False, True],
    "Float32": pd.array([0.5, None, 1], "Float32"),
    "string": pd.array(["a", None, "b"], "string[python]"),
    "arrow string": pd.array(["a", None, "b"], "string[pyarrow]"),
    "objects": pd.array(["a", 1, (2, 3)], object),
    "text objects": pd.Series(["a", "b", None], dtype=object),
    "period": pd.array(["2020Q1", None, "2021Q3"], "period[Q-NOV]"),
    "offset": DAYS.tz_localize(datetime.timezone(-datetime.timedelta(minutes=90))),
    "utc": DAYS.tz_localize("UTC"),
    "seconds": DAYS.as_unit("s"),
    "interval": pd.arrays.IntervalArray.from_tuples([(0, 1), None, (1, 2.5)]),
    "cut": pd.cut([1, 5, 9], [0, 2, 4, 6]),
    "cut days": pd.cut(DAYS, 2),
    "number categories": pd.Categorical([3, None, 1], [3, 2, 1]),
    "mixed categories": pd.Categorical(["1", 1, None]),
    "day categories": pd.Categorical(DAYS.tz_localize("Asia/Tokyo")),
    "period categories": pd.Categorical(DAYS.to_period("M")),
    "no categories": pd.Categorical([None] * 3, pd.Index([], dtype=object)),
    "sparse": pd.arrays.SparseArray([0, 0, 3]),
    "sparse floats": pd.arrays.SparseArray([np.nan, 0, 3]),
}


def plain_columns(X):
    """Return the columns in the few dtypes that `build` is given."""
    table, columns = as_table(X), []
    for span in table.spans(1):
        for block in table.blocks(span):
            if isinstance(block, Factorized):
                columns.append(as_objects([*block.values, None])[block.codes])
            else:
                wide = {"i": np.int64, "f": float}.get(block.dtype.kind, block.dtype)
                columns += list(block.T.astype(wide))
    return columns


def stored(X):
    """Return a schema as it comes from a pickle, which names no table library."""
    data = pickle.dumps(schema_of(as_table(X)), protocol=2)
    named = {
        arg.split()[0] for op, arg, _ in pickletools.genops(data) if op.name == "GLOBAL"
    }
    assert named <= {"datetime", "decimal", "_codecs"}
    return pickle.loads(data)


def assert_same_table(got, expected):
    assert type(got) is type(expected)
    assert cells(got) == cells(expected)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_index_equal(got.columns, expected.columns)
        assert got.dtypes.tolist() == expected.dtypes.tolist()
    else:
        assert got.schema == expected.schema


@pytest.mark.parametrize("name", EVERYWHERE)
@pytest.mark.parametrize("rows", [[0, 1, 2], [0, 1, 9, 2]], ids=["full", "missing"])
def test_every_dtype_comes_back(eager_frame_kind, name, rows):
    frame = pd.DataFrame({name: EVERYWHERE[name]}).reindex(rows).reset_index(drop=True)
    X = eager_frame_kind.make(frame)
    assert_same_table(make_table(plain_columns(X), stored(X)), X)


@pytest.mark.parametrize("name", EVERYWHERE)
def test_every_dtype_can_be_all_missing(eager_frame_kind, name):
    schema = stored(eager_frame_kind.make(pd.DataFrame({name: EVERYWHERE[name]})))
    for blank in (np.full(2, np.nan), np.full(2, None), np.full(2, "NaT", "M8[us]")):
        assert cells(make_table([blank], schema)) == [[None, None]]
        assert cells(make_table([blank[:0]], schema)) == [[]]


@pytest.mark.parametrize("name", ONLY_PANDAS)
def test_the_dtypes_of_pandas_come_back(name):
    X = pd.DataFrame({name: ONLY_PANDAS[name]})
    assert_same_table(make_table(plain_columns(X), stored(X)), X)


def test_an_enum_comes_back_with_its_unused_categories():
    X = pl.DataFrame({"a": pl.Series(["b", None], dtype=pl.Enum(["c", "b", "a"]))})
    assert stored(X)["dtypes"][0]["categories"] == ["c", "b", "a"]
    assert_same_table(make_table(plain_columns(X), stored(X)), X)


@pytest.mark.parametrize(
    "header",
    [
        pd.Index([2021, 2022], name="year"),
        pd.Index(["a", "a"]),
        pd.Index(["a", 1]),
        pd.Index([("a", 1), ("b", 2)], tupleize_cols=False),
        pd.MultiIndex.from_arrays([["a", "b"], DAYS[:2]], names=["what", None]),
        DAYS[:2].tz_localize("Asia/Tokyo"),
        DAYS[:2].to_period("M"),
        pd.CategoricalIndex(["b", "a"]),
        pd.IntervalIndex.from_breaks([0, 1, 2]),
    ],
)
def test_labels_come_back(header):
    X = pd.DataFrame([[1, 2]], columns=header)
    assert_same_table(make_table(plain_columns(X), stored(X)), X)
    assert labels_of(stored(X)) == list(header)


@pytest.mark.parametrize(
    "dtype", ["i1", "u8", "f4", "?", "U1", "S1", "O", "M8[D]", "m8[s]"]
)
def test_an_array_comes_back(dtype):
    X = np.array([[0, 1], [1, 1]]).astype(dtype)
    assert_array_equal(make_table(plain_columns(X), stored(X)), X, strict=True)


def test_a_sparse_matrix_comes_back_as_an_array():
    X = np.eye(2, dtype=np.int16)
    made = make_table(plain_columns(X), stored(sparse.csr_array(X)))
    assert_array_equal(made, X, strict=True)


def test_an_array_with_missing_integers_rounds_nothing():
    schema, blank = stored(np.zeros((1, 2), int)), np.array([np.nan])
    assert make_table([np.array([3]), blank], schema).dtype == float
    assert cells(make_table([np.array([2**60 + 1]), blank], schema)) == [
        [2**60 + 1],
        [None],
    ]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("int8", np.array([300, 1])),
        ("int8", np.array([0.5, np.nan])),
        ("int8", np.array([np.inf, 2.0**63])),
        ("uint64", np.array([-1, 1])),
        ("float32", np.array([1e300, 1])),
        ("bool", np.array([2, 1])),
        ("text", np.array([1.5, np.nan])),
        ("text", np.array([1.5, "?", None], object)),
        ("text", np.array(["2020-01-01T01", "NaT"], "M8[us]")),
        ("category", np.array(["new", "low", None], object)),
        ("category", np.array([1, "low"], object)),
        ("moment", np.array(["2500-01-01"], "M8[us]")),
        ("moment", np.array(["?", datetime.datetime(2020, 1, 1)], object)),
        ("time", np.array([10**11], "m8[us]")),
        ("decimal", np.array([1e50, np.inf])),
    ],
)
def test_a_dtype_gives_way_to_the_values(eager_frame_kind, name, values):
    schema = stored(eager_frame_kind.make(pd.DataFrame({name: EVERYWHERE[name]})))
    assert cells(make_table([values], schema)) == cells(values[:, None])


def test_missing_integers_and_booleans_stay_what_they_are():
    schema = stored(pd.DataFrame({"a": np.int8([1]), "b": [True]}))
    made = make_table([np.array([1, np.nan]), np.array([True, None])], schema)
    assert made.dtypes.tolist() == ["Int8", "boolean"]


@given(
    st.lists(st.none() | st.integers(-(2**63), 2**63 - 1) | st.text("ab1", max_size=2)),
    st.sampled_from(["int8", "uint64", "bool", "text", "category", "zone", "bytes"]),
    st.sampled_from([each for each in KINDS if each.is_frame and not each.is_lazy]),
)
def test_no_value_is_changed(values, name, kind):
    schema = stored(kind.make(pd.DataFrame({name: EVERYWHERE[name]})))
    assert cells(make_table([as_objects(values)], schema)) == [values]


def test_only_declared_categories_are_stored(eager_frame_kind):
    frame = pd.DataFrame({"a": ["secret"], "b": pd.Categorical(["hidden"])})
    schema = stored(eager_frame_kind.make(frame))
    assert "categories" not in schema["dtypes"][0]
    schema["dtypes"][1].pop("categories", None)
    assert "secret" not in repr(schema)
    assert "hidden" not in repr(schema)
    assert cells(make_table([np.full(2, None)] * 2, schema)) == [[None] * 2] * 2
    merged = merge_schemas(schema, stored(eager_frame_kind.make(frame)))
    assert "hidden" not in repr(merged)


def test_without_dtypes_the_columns_stay_as_they_come():
    columns = [np.array([1, 2]), np.array(["a", None])]
    for library in ("pandas", "polars", "pyarrow"):
        made = make_table(
            columns, {"library": library, "labels": ["a", "b"], "dtypes": None}
        )
        assert (names_of(made), cells(made)) == (["a", "b"], [[1, 2], ["a", None]])
    made = make_table(columns, dict.fromkeys(["library", "labels", "dtypes"]))
    assert made.tolist() == [[1, "a"], [2, None]]


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ("int8", "uint8", "int16"),
        ("int64", "uint64", "int64"),
        ("Int8", "int32", "Int32"),
        ("int8", "float32", "float32"),
        ("float64", "float32", "float64"),
        ("M8[ns]", "M8[s]", "M8[ns]"),
        ("int64", object, object),
        (
            pd.CategoricalDtype([1, 0]),
            pd.CategoricalDtype([2, 1]),
            pd.CategoricalDtype([1, 0, 2]),
        ),
    ],
)
def test_two_batches_get_a_dtype_for_both(first, second, both):
    one, two = (pd.DataFrame({"a": [1]}).astype(each) for each in (first, second))
    made = make_table(plain_columns(one), merge_schemas(stored(one), stored(two)))
    assert made["a"].dtype == both
    assert cells(made) == cells(one)


def categorical_frame(like, codes, categories):
    pairs = zip(categories, codes, strict=True)
    arrays = [each.take(own, like.library) for each, own in pairs]
    return frame_like(like, arrays, like.library)


def test_a_frame_of_categoricals(eager_frame_kind):
    X = eager_frame_kind.make(pd.DataFrame({"a": [1, 2, 3], "b": [4, 5, 6]}))
    codes = [np.array([1, -1, 0], np.int8), np.full(3, -1)]
    made = categorical_frame(
        as_table(X), codes, [Categories(["z", "y", "x"]), Categories([])]
    )
    assert (type(made), names_of(made)) == (type(X), ["a", "b"])
    assert cells(made) == [["y", None, "z"], [None] * 3]
    assert stored(made)["dtypes"][0]["categories"] == ["z", "y", "x"]


def test_a_frame_of_categoricals_keeps_both_axes():
    X = pd.DataFrame(
        [[1, 2]] * 2, ["r", "r"], pd.MultiIndex.from_tuples([("a", 1)] * 2)
    )
    made = categorical_frame(
        as_table(X), [np.array([0, 1])] * 2, [Categories(["x", "y"])] * 2
    )
    assert made.index.equals(X.index)
    assert made.columns.equals(X.columns)


def test_unknown_categories_of_dask_are_no_values():
    import dask.dataframe as dd

    lazy = dd.from_pandas(pd.DataFrame({"a": ["y", "x"]}), 1).astype("category")
    made = make_table([as_objects(["y", "x"])], stored(empty_like(lazy)))
    assert made["a"].cat.categories.tolist() == ["x", "y"]


@pytest.mark.parametrize("kind", [each for each in KINDS if each.is_lazy], ids=str)
def test_a_function_is_mapped_over_whole_rows(kind):
    frame = pd.DataFrame(np.arange(30).reshape(10, 3), columns=list("abc"))

    def running_sum(table):
        return table.cumsum(axis=1) / 2

    mapped = map_lazily(kind.make(frame), running_sum)
    assert cells(mapped) == cells(running_sum(frame))
    assert np.asarray(empty_like(mapped)).dtype == float
