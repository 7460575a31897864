"""The same values give the same blocks, whichever library holds them."""

import datetime
import tracemalloc
from decimal import Decimal

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from table_kinds import KINDS, cells

from skidm._frames.blocks import Factorized
from skidm._frames.wrap import as_table, as_targets


def blocks_of(X):
    table = X if hasattr(X, "spans") else as_table(X)
    return [block for span in table.spans(1) for block in table.blocks(span)]


def read(X):
    """Return the kind and the values of each column."""
    columns = []
    for block in blocks_of(X):
        if isinstance(block, Factorized):
            values = [None if k < 0 else block.values[k] for k in block.codes]
            kind = "declared" if block.is_declared else "objects"
            columns.append((kind, [None if pd.isna(v) is True else v for v in values]))
            continue
        dense = block.toarray() if sparse.issparse(block) else block
        kind = dense.dtype.kind
        dense = dense.astype(f"{kind}8[us]") if kind in "mM" else dense
        columns += [(kind, each) for each in cells(dense)]
    return columns


NOON = datetime.datetime(2020, 6, 1, 12)
HOUR = datetime.timedelta(hours=1)
# The values, their dtype in pandas, and the kind of block without and with a None.
COLUMNS = {
    "int8": ([1, -2, 1], "Int8", "i", "f"),
    "uint64": ([2**63, 2**63 + 1, 2**64 - 1], "UInt64", "u", "objects"),
    "large": ([2**60, 2**60 + 1, 5], "Int64", "i", "objects"),
    "float": ([0.5, 1.25, 0.5], "float32", "f", "f"),
    "bool": ([True, False, True], "boolean", "b", "objects"),
    "text": (["01", "1", ""], object, "objects", "objects"),
    "bytes": ([b"a", b"b", b"a"], object, "objects", "objects"),
    "category": (["b", "a", "b"], "category", "declared", "declared"),
    "moment": ([NOON, NOON + HOUR, NOON], "datetime64[us]", "M", "M"),
    "duration": ([HOUR, -HOUR, HOUR], "timedelta64[us]", "m", "m"),
    "decimal": ([Decimal("1.5"), Decimal("0.1")] * 2, object, "objects", "objects"),
}


@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize("has_missing", [False, True])
def test_a_column_is_the_same_block_everywhere(eager_frame_kind, name, has_missing):
    values, dtype, *kinds = COLUMNS[name]
    values = values * 2 + [None] * has_missing
    X = eager_frame_kind.make(pd.DataFrame({"a": pd.Series(values, dtype=dtype)}))
    assert read(X) == [(kinds[has_missing], values)]


def test_moments_come_in_utc(eager_frame_kind):
    local = pd.Series([NOON, None]).dt.tz_localize("Europe/Berlin")
    X = eager_frame_kind.make(local.to_frame("a"))
    assert read(X) == [("M", [NOON - 2 * HOUR, None])]


@pytest.mark.parametrize(
    "make",
    [
        lambda table: table,
        pl.from_arrow,
        lambda t: t.to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_dates_and_times_of_day_are_numpy_times(make):
    times, dates = [NOON.time(), None], [NOON.date(), None]
    columns = [pa.array(times, each) for each in (pa.time32("s"), pa.time64("ns"))]
    columns += [pa.array(dates, each) for each in (pa.date32(), pa.date64())]
    expected = [("m", [12 * HOUR, None])] * 2 + [("M", [NOON - 12 * HOUR, None])] * 2
    assert read(make(pa.table(columns, list("abcd")))) == expected


@pytest.mark.parametrize(
    ("text", "freq", "start"),
    [
        ("2020-05-20", "Q-NOV", "2020-03-01"),
        ("1500-05-20", "M", "1500-05-01"),
        ("2020-05-20", "W", "2020-05-18"),
        ("2020-05-20 10:30", "h", "2020-05-20T10"),
        ("2020-05-20 10:30", "ns", "2020-05-20T10:30"),
    ],
)
def test_a_period_is_its_start(text, freq, start):
    X = pd.DataFrame({"a": pd.array([text, None], f"period[{freq}]")})
    assert read(X) == [("M", [datetime.datetime.fromisoformat(start), None])]


def test_arrow_dictionaries_may_differ_repeat_and_hold_nulls():
    def chunk(codes, values):
        return pa.DictionaryArray.from_arrays(pa.array(codes, pa.uint8()), values)

    many = list(map(str, range(200)))
    chunks = [chunk([0, 1, 2, 3, None], ["x", "y", None, "x"]), chunk([199], many)]
    chunks.append(chunk([199, 0], [f"{each}!" for each in many]))
    X = pa.table({"a": pa.chunked_array(chunks)})
    assert read(X) == [("declared", cells(X)[0])]
    assert len(blocks_of(X)[0].values) == 402


@pytest.mark.parametrize(
    "column",
    [
        pa.array(["a", None, "b"], pa.string_view()),
        pa.array(["a", None, "b"], pa.large_string()),
        pa.chunked_array([["a", None], [], ["b", "a"], ["c"], []], pa.string()),
        pa.array([b"a", None], pa.binary(1)),
        pa.array([None, None], pa.string()),
        pa.nulls(2),
        pa.RunEndEncodedArray.from_arrays([2, 3], ["a", "b"]),
    ],
)
def test_other_arrow_layouts(column):
    assert read(pa.table({"a": column})) == [("objects", column.to_pylist())]


def test_polars_categoricals_hold_no_values_of_other_columns():
    X = pl.DataFrame({"a": ["x", "y", "z"], "b": ["q", None, "y"]}).cast(pl.Categorical)
    assert read(X[1:]) == [("declared", ["y", "z"]), ("declared", [None, "y"])]
    assert [each.values for each in blocks_of(X[1:])] == [["y", "z"], ["y"]]


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum([]), pl.Null])
@pytest.mark.parametrize("n_rows", [0, 2])
def test_a_polars_column_of_nulls(dtype, n_rows):
    X = pl.DataFrame({"a": pl.Series([None] * n_rows, dtype=dtype)})
    assert read(X)[0][1] == [None] * n_rows


@pytest.mark.parametrize("dtype", [pd.SparseDtype(int, 0), pd.SparseDtype(int, np.nan)])
def test_sparse_pandas_columns_keep_large_integers(dtype):
    values = [2**60 + 1, 0, 2**60]
    X = pd.DataFrame({"a": pd.arrays.SparseArray(np.array(values), dtype=dtype)})
    assert read(X) == [("i", values)]


def test_pandas_categoricals_lend_their_codes():
    X = pd.DataFrame({"a": pd.Categorical(list("abca"), list("cbaz"))})
    (block,) = blocks_of(X)
    assert np.shares_memory(block.codes, X["a"].array.codes)
    assert (block.codes.dtype, block.values) == (np.int8, list("cbaz"))


def test_a_null_does_not_change_the_neighbours_in_a_wide_frame(eager_frame_kind):
    frame = pd.DataFrame({f"c{j}": [2**60 + j, j] for j in range(12)}, dtype="Int64")
    frame.iloc[1, 4] = None
    found = read(eager_frame_kind.make(frame))
    assert [values for _, values in found] == cells(frame)
    assert [kind for kind, _ in found] == ["i"] * 4 + ["objects"] + ["i"] * 7


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("dtype", ["int8", "float64"])
def test_a_wide_frame_is_one_block(make, dtype, rng):
    X = rng.integers(5, size=(20, 500)).astype(dtype)
    (block,) = blocks_of(make({f"c{j}": each.copy() for j, each in enumerate(X.T)}))
    assert_array_equal(block, X, strict=True)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_tall_frame_is_not_copied(make, rng):
    columns = {f"c{j}": rng.random(40_000) for j in range(12)}
    X = make(columns, copy=False) if make is pd.DataFrame else make(columns)
    tracemalloc.start()
    blocks = blocks_of(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000 * 8
    assert not any(each.flags.owndata for each in blocks)
    assert_array_equal(np.hstack(blocks).T, list(columns.values()))


each_kind_in_memory = pytest.mark.parametrize(
    "kind", [each for each in KINDS if not each.is_lazy], ids=str
)


@each_kind_in_memory
def test_labels_and_take(kind, rng):
    frame = pd.DataFrame(
        rng.integers(9, size=(6, 4)), columns=["*", "^a$", "", "shape"]
    )
    table = as_table(kind.make(frame))
    for columns in ([3, 0], [1, 2]):
        taken = table.take(np.array(columns))
        assert type(taken) is type(table)
        assert [each for _, each in read(taken)] == cells(frame.iloc[:, columns])
        expected = list(frame.columns[columns]) if kind.is_frame else None
        assert taken.labels == expected


def test_labels_may_be_any_hashables():
    header = pd.MultiIndex.from_tuples([("a", 1), ("b", 2)])
    assert as_table(pd.DataFrame([[1, 2]], columns=header)).labels == list(header)
    assert as_table(pd.DataFrame([[1, 2]])).labels == [0, 1]


def test_a_narwhals_frame_is_its_native_one():
    X = pl.DataFrame({"a": [1, 2]})
    assert as_table(nw.from_native(X)).data is X
    assert read(as_targets(nw.from_native(X)["a"])) == [("i", [1, 2])]


@each_kind_in_memory
def test_targets_may_have_several_columns(kind):
    frame = pd.DataFrame({"a": [0, 1, 1], "b": [1, 0, 1]})
    assert read(as_targets(kind.make(frame))) == [("i", v) for v in cells(frame)]


@pytest.mark.parametrize(
    "make", [list, np.array, pd.Series, pd.Index, pl.Series, pa.array]
)
def test_one_target_is_one_column(make):
    assert read(as_targets(make([3, 4]))) == [("i", [3, 4])]


@pytest.mark.parametrize("y", [3, np.zeros((2, 2, 2)), np.zeros((2, 0))])
def test_targets_of_another_shape_are_refused(y):
    with pytest.raises(ValueError, match="y must be one column or a table"):
        as_targets(y)


def test_tables_that_are_not_in_memory_are_refused():
    import pyarrow.dataset

    table = pa.table({"a": [1]})
    for X, advice in [
        (pl.LazyFrame({"a": [1]}), "collect"),
        (table.to_reader(), "read_all"),
        (pyarrow.dataset.dataset(table), "to_table"),
    ]:
        with pytest.raises(ValueError, match=advice):
            as_table(X)
