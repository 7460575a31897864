"""Every kind of table is read for what it holds."""

import datetime
import os
import subprocess
import sys
import tracemalloc
from decimal import Decimal

import naive
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import assert_same_fit, graded, noisy_copy, scored, untidy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skidm import RobustMISelector, chance_mutual_info, mutual_info_interval

DAY = datetime.date(2020, 1, 1)


def as_pandas(dtype, convert=lambda v: v):
    return lambda values: pd.DataFrame(
        {"a": pd.Series([v if v is None else convert(v) for v in values], dtype=dtype)}
    )


def as_polars(dtype, convert=lambda v: v):
    return lambda values: pl.DataFrame(
        {"a": pl.Series([v if v is None else convert(v) for v in values], dtype=dtype)}
    )


def as_objects(convert):
    def build(values):
        return np.fromiter((v if v is None else convert(v) for v in values), object)[
            :, None
        ]

    return build


WITH_GAPS = {
    "str": as_pandas("str" if pd.__version__ >= "3" else object, str),
    "object": as_pandas(object, str),
    "python string": as_pandas("string[python]", str),
    "arrow string": as_pandas("string[pyarrow]", str),
    "arrow dtype": as_pandas(pd.ArrowDtype(pa.string()), str),
    "arrow int": as_pandas(pd.ArrowDtype(pa.int32())),
    "arrow date": as_pandas(
        pd.ArrowDtype(pa.date32()), lambda v: DAY + datetime.timedelta(v)
    ),
    "category": as_pandas(pd.CategoricalDtype(["2", "unused", "0", "1"]), str),
    "Int64": as_pandas("Int64"),
    "large UInt64": as_pandas("UInt64", lambda v: 2**63 + v),
    "float": as_pandas(float),
    "fractions": as_pandas("Float32", lambda v: v / 7),
    "sparse dtype": as_pandas(pd.SparseDtype(float, 0)),
    "nanoseconds": as_pandas("datetime64[ns]", lambda v: pd.Timestamp(10**18 + v)),
    "time zone": as_pandas(
        "datetime64[ns, UTC]", lambda v: pd.Timestamp(v, unit="D", tz="UTC")
    ),
    "duration": as_pandas("timedelta64[ns]", lambda v: pd.Timedelta(v, "h")),
    "period": as_pandas("period[M]", lambda v: pd.Period("2020-01") + v),
    "polars string": as_polars(pl.String, str),
    "polars categorical": as_polars(pl.Categorical, str),
    "polars enum": as_polars(pl.Enum(["1", "unused", "0", "2"]), str),
    "polars int8": as_polars(pl.Int8),
    "polars large": as_polars(pl.Int64, lambda v: 2**62 + v),
    "polars date": as_polars(pl.Date, lambda v: DAY + datetime.timedelta(v)),
    "polars zone": as_polars(
        pl.Datetime("us", "UTC"),
        lambda v: datetime.datetime(2020, 1, v + 1, tzinfo=datetime.UTC),
    ),
    "polars list": as_polars(pl.List(pl.Int64), lambda v: [v]),
    "arrow table": lambda values: pa.table({"a": values}),
    "decimals": as_objects(lambda v: Decimal(v) / 4),
    "huge integers": as_objects(lambda v: 10**400 + v),
    "dates": as_objects(lambda v: DAY + datetime.timedelta(v)),
    "unhashable": as_objects(lambda v: [{"key": {1}}, [1, 2], np.arange(3)][v]),
    "numbers and strings": as_objects(lambda v: [1, "one", 2.5][v]),
    "list": lambda values: [[v] for v in values],
    "masked": lambda values: np.ma.masked_invalid(np.array(values, float))[:, None],
}
DTYPES = ["i1", "u8", ">i4", "f2", ">f8", "g", "U1", "S1", "M8[D]", "m8[s]"]


def assert_read_as(X, codes, y):
    selector, table = scored(X, y), naive.crosstab(codes, y)
    interval = mutual_info_interval(table)
    assert (selector.lower_[0], selector.upper_[0]) == (interval.lower, interval.upper)
    assert selector.chance_[0] == chance_mutual_info(table)
    assert (selector.n_levels_[0], selector.binned_[0]) == (len(table), False)


@pytest.mark.parametrize("name", WITH_GAPS)
@pytest.mark.parametrize("has_gaps", [False, True])
def test_one_column_in_any_type(name, has_gaps, rng):
    X, y = graded(rng, 100)
    codes = np.where(has_gaps & (X[:, 4] == 0), -1, X[:, 0])
    assert_read_as(
        WITH_GAPS[name]([None if v < 0 else int(v) for v in codes]), codes, y
    )


@pytest.mark.parametrize("dtype", DTYPES)
def test_one_column_in_any_numpy_dtype(dtype, rng):
    X, y = graded(rng, 100)
    assert_read_as(X[:, :1].astype(dtype), X[:, 0], y)


def test_all_kinds_of_gap_are_one_level():
    gaps = [
        None,
        np.nan,
        float("nan"),
        pd.NA,
        pd.NaT,
        np.datetime64("NaT", "s"),
        Decimal("NaN"),
    ]
    X = np.array([*gaps, "a", "a", "b"], object)[:, None]
    assert_read_as(X, [0] * 7 + [1, 1, 2], [0, 1] * 5)


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def unaligned(X):
    shifted = np.zeros(X.nbytes + 1, np.uint8)[1:].view(X.dtype).reshape(X.shape)
    shifted[:] = X
    return shifted


CONTAINERS = {
    "column-major": np.asfortranarray,
    "strided": lambda X: np.repeat(np.repeat(X, 2, 0), 2, 1)[::2, ::2],
    "reversed": lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "byte-swapped": lambda X: X.astype(X.dtype.newbyteorder()),
    "objects": lambda X: X.astype(object),
    "list": np.ndarray.tolist,
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_matrix,
    "lil": sparse.lil_array,
}


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize("values", ["codes", "negative", "measured"])
@pytest.mark.parametrize("weighted", [False, True])
def test_any_container_gives_the_same_fit_and_is_left_alone(
    name, values, weighted, rng
):
    X, y = graded(rng)
    X = {"codes": X, "negative": X - 1, "measured": X * rng.normal(size=X.shape)}[
        values
    ]
    weights = rng.choice([0, 0.3, 1, 4], len(y)) if weighted else None
    data = CONTAINERS[name](X)
    assert_same_fit(scored(data, y, weights), scored(X, y, weights))
    assert_array_equal(data.toarray() if sparse.issparse(data) else np.asarray(data), X)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [np.int8, np.uint16, np.int32, np.int64, float])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("rare", [5, 100, -3])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_rare_value_in_a_tall_array_is_counted(dtype, order, rare, n_jobs, rng):
    X, y = graded(rng, 40_000, [0.3] * 7)
    X[12_345, 6] = X[1, 1] = rare
    selector = scored(X.astype(dtype, order), y, n_jobs=n_jobs)
    assert_array_equal(
        selector.lower_, [mutual_info_interval(naive.crosstab(x, y)).lower for x in X.T]
    )


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_wide_array_is_counted_column_for_column(order, rng):
    X, y = (
        rng.integers(rng.integers(2, 7, 1103), size=(60, 1103)),
        rng.integers(3, size=60),
    )
    expected = [mutual_info_interval(naive.crosstab(x, y)).lower for x in X.T]
    assert_array_equal(scored(np.asarray(X, order=order), y).lower_, expected)


@pytest.mark.parametrize(
    "rename",
    [
        lambda y: np.array(["yes", "no"])[y],
        lambda y: np.array([b"yes", b"no"])[y],
        lambda y: y == 0,
        lambda y: 6 * y - 1,
        lambda y: y[:, None].tolist(),
        lambda y: pd.Series(y, name=0),
        lambda y: pd.DataFrame(y),
        pd.Categorical,
        pd.Index,
        pl.Series,
        pa.array,
        lambda y: pa.chunked_array([y]),
    ],
)
def test_labels_of_any_type(rename, rng):
    X, y = graded(rng, n_levels=2)
    assert_same_fit(scored(X, rename(y)), scored(X, y))


@pytest.mark.parametrize(
    "build", [pd.DataFrame, pl.DataFrame, lambda d: list(zip(*d.values(), strict=True))]
)
def test_neighbours_do_not_merge_a_columns_values(build):
    columns = {
        "text": ["01", "1"] * 4,
        "flag": [True] * 8,
        "large": [2**53, 2**53 + 1] * 4,
        "real": [0.5] * 8,
    }
    assert scored(build(columns), [0, 1] * 4).n_levels_.tolist() == [2, 1, 2, 1]


def test_large_integers_beside_floats_in_a_list_stay_distinct():
    assert scored(
        [[2**53, 0.5], [2**53 + 1, 0.5]] * 4, [0, 1] * 4
    ).n_levels_.tolist() == [2, 1]


@pytest.mark.parametrize(
    "convert",
    [
        lambda ranks: np.exp(ranks / 50),
        lambda ranks: 2**62 + ranks,
        lambda ranks: (10**18 + ranks).astype("M8[ns]"),
        lambda ranks: np.array([Decimal(int(rank)) / 3 for rank in ranks]),
        lambda ranks: np.where(
            ranks < 9, -np.inf, np.where(ranks > 190, np.inf, ranks / 2)
        ),
    ],
)
def test_bins_are_the_quantiles(convert, rng):
    ranks = rng.permutation(200)
    y = noisy_copy(ranks // 100, 0.7, 2, rng)
    selector = scored(convert(ranks)[:, None], y, n_bins=5)
    assert selector.binned_[0]
    assert (
        selector.lower_[0] == mutual_info_interval(naive.crosstab(ranks // 40, y)).lower
    )


@pytest.mark.parametrize("n_bins", ["auto", 2, 5])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_common_value_does_not_swallow_the_rest(n_bins, sign):
    X = sign * np.array([0] * 18 + [4.5, 9.5])[:, None]
    assert (
        scored(X, [0] * 18 + [1, 1], discrete_features=False, n_bins=n_bins).n_levels_
        >= 2
    )


@pytest.mark.parametrize(
    "choice", [["a"], [0], [-3], [True, False, False], np.array([0]), {"a"}]
)
def test_discrete_features_overrides(choice, rng):
    X = pd.DataFrame(
        {"a": np.arange(120) % 60, "b": np.arange(120) % 20, "c": ["x", "y"] * 60}
    )
    selector = scored(X, rng.integers(2, size=120), discrete_features=choice, n_bins=5)
    assert selector.binned_.tolist() == [False, True, False]
    assert selector.n_levels_.tolist() == [60, 5, 2]


def test_a_regression_target_is_binned(rng):
    X = rng.normal(size=(500, 4))
    assert RobustMISelector(1).fit(X, X[:, 2] ** 2).get_support(indices=True) == [2]


def test_gaps_in_one_column_move_no_other_score(rng):
    X, y = graded(rng)
    X = X * rng.choice([1, 1.5], X.shape)
    with_gaps = X.copy()
    with_gaps[::3, 0] = np.nan
    assert_array_equal(scored(with_gaps, y).scores_[1:], scored(X, y).scores_[1:])


@pytest.mark.parametrize("value", [7.0, np.nan])
@pytest.mark.parametrize("adjust", [True, False])
def test_a_constant_column_ranks_last(value, adjust, rng):
    X, y = graded(rng)
    selector = RobustMISelector(adjust_for_chance=adjust).fit(
        np.insert(X * 1.0, 0, value, 1), y
    )
    assert (selector.lower_[0], selector.upper_[0], selector.scores_[0]) == (0, 0, 0)
    assert (selector.ranking_[0], selector.verdict_[0], selector.n_levels_[0]) == (
        6,
        "out",
        1,
    )


@pytest.mark.parametrize("n_repeats", [0, 3])
def test_an_id_ranks_last_unless_chance_is_ignored(n_repeats, rng):
    y = rng.integers(2, size=200)
    X = pd.DataFrame(
        {
            "id": [f"n{i % (200 - n_repeats)}" for i in range(200)],
            "good": noisy_copy(y, 0.7, 2, rng),
            "noise": rng.integers(9, size=200),
        }
    )
    selector = RobustMISelector(1).fit(X, y)
    assert (selector.ranking_.tolist(), selector.verdict_[0]) == ([3, 1, 2], "out")
    with pytest.warns(UserWarning, match="row IDs: 'id'"):
        assert RobustMISelector(1, adjust_for_chance=False).fit(X, y).ranking_[0] == 1


def test_an_id_is_known_under_fractional_weights(rng):
    X, y = untidy(rng)
    assert (
        scored(X, y, rng.uniform(0.5, 5, len(y))).summary().loc["id", "verdict"]
        == "out"
    )


def test_large_counts_do_not_overflow():
    table = np.array([[90_000, 10_000], [20_000, 90_000]], np.int32)
    assert mutual_info_interval(table).lower == pytest.approx(
        naive.mutual_info(table * 1.0), rel=1e-4
    )
    weights = table.ravel() * np.int64(15_000)
    selector = scored([[0], [0], [1], [1]], [0, 1, 0, 1], weights)
    assert selector.scores_[0] == pytest.approx(
        naive.mutual_info(table * 15e3), rel=1e-7
    )


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"method": "taylor"},
        {"credible_level": 0.9},
        {"criterion": "jmi"},
        {"criterion": "mrmr"},
    ],
)
def test_row_order_and_threads_change_no_bit(params, rng):
    X, y = untidy(rng)
    X = X.assign(
        real=rng.normal(size=len(y)), twin=X["word"].map({"a": 3, "b": 1, "c": 2})
    )
    weights, order = rng.uniform(0.5, 2, len(y)), rng.permutation(len(y))
    selector = scored(X, y, weights, k=4, **params)
    assert_same_fit(
        selector,
        scored(X.iloc[order], y.iloc[order], weights[order], k=4, n_jobs=2, **params),
    )
    assert selector.scores_[0] == selector.scores_[-1]
    assert selector.ranking_[0] < selector.ranking_[-1]


@pytest.mark.slow
def test_the_hash_seed_changes_no_bit():
    script = (
        "import numpy, helpers, skidm;"
        "X, y = helpers.untidy(numpy.random.default_rng(0));"
        "print(helpers.scored(X, y, criterion='cmim').gains_.tolist());"
        "print(skidm.RobustChowLiuTree().fit(X).sample(5, 0))"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=os.path.dirname(os.path.dirname(__file__)),
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        for seed in "12"
    }
    assert len(outputs) == 1


def test_pandas_indexes_are_ignored(rng):
    X, y = untidy(rng)
    weights = pd.Series(rng.integers(1, 4, len(y)))
    backwards = [each.set_axis(X.index[::-1]) for each in (y, weights)]
    X = X.drop(columns="id")
    assert_same_fit(scored(X, *backwards), scored(X, y, weights))


@pytest.mark.filterwarnings("ignore:.*topped up")
@pytest.mark.parametrize("case", ["two rows", "copies of y", "noise"])
@pytest.mark.parametrize("criterion", ["mi", "cmim", "jmi", "mrmr"])
def test_degenerate_tables_leave_a_pipeline_that_fits(case, criterion, rng):
    y = np.arange(2 if case == "two rows" else 40) % 2
    X = (
        np.tile(y[:, None], 3)
        if case == "copies of y"
        else rng.normal(size=(len(y), 3))
    )
    pipeline = make_pipeline(
        RobustMISelector(criterion=criterion), LogisticRegression()
    ).fit(X, y)
    assert np.isfinite([pipeline[0].scores_, pipeline[0].upper_]).all()
    assert pipeline.predict(X).shape == y.shape


@pytest.mark.parametrize("n_rows", [1, 20])
def test_one_class_scores_zero(n_rows, rng):
    with pytest.warns(UserWarning, match="y has only one class"):
        assert not scored(rng.normal(size=(n_rows, 3)), ["a"] * n_rows).upper_.any()


def test_whole_weights_are_copies(rng):
    X, y = untidy(rng)
    X["real"] = rng.normal(size=len(y))
    weights = rng.choice([0, 1, 3], len(y))
    rows = np.repeat(np.arange(len(y)), weights)
    y_with_gaps = y.mask(weights == 0)
    with pytest.warns(UserWarning, match="'id', .*oversampled.*read as an ID"):
        copied = scored(X.iloc[rows], y.iloc[rows])
    assert_same_fit(scored(X, y_with_gaps, weights), copied)


def test_weights_that_sum_to_little_warn(rng):
    X, y = graded(rng)
    with pytest.warns(UserWarning, match="far smaller sample.*weighting="):
        selector = scored(X, y, np.full(len(y), 1 / len(y)))
    expected = mutual_info_interval(naive.crosstab(X[:, 0], y) / len(y))
    assert_allclose(selector.upper_[0], expected.upper, rtol=0.01)


def test_stored_zeros_and_duplicates_are_read_as_the_dense_form(rng):
    at = rng.integers(60, size=900), np.sort(rng.integers(8, size=900))
    values, y = rng.integers(-1, 3, 900), rng.integers(2, size=60)
    X = sparse.csc_matrix(
        (values.copy(), at[0], np.searchsorted(at[1], np.arange(9))), (60, 8)
    )
    assert_same_fit(scored(X, y), scored(X.toarray(), y))
    assert_array_equal(X.data, values)


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_sparse_matrix_is_never_made_dense(rng):
    at = rng.integers(200_000, size=50_000), rng.integers(5000, size=50_000)
    X, y = (
        sparse.csr_matrix((np.ones(50_000), at)),
        rng.integers(2, size=at[0].max() + 1),
    )
    assert (
        peak_bytes(lambda: scored(X, y, k=5).transform(X))
        < X.shape[0] * X.shape[1] / 20
    )


def test_a_narrow_array_is_not_widened(rng):
    X, y = (
        rng.integers(4, size=(100_000, 100), dtype=np.int8),
        rng.integers(2, size=100_000),
    )
    assert peak_bytes(lambda: scored(X, y)) < X.nbytes / 2
