"""Columns that are easily misread, each in one fit, over batches and on Dask."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, scored
from numpy.testing import assert_array_equal
from reading_helpers import (
    each_estimator,
    each_way,
    fit_column,
    in_batches,
    measured,
    read,
    reading,
    score,
    with_cells,
)
from scipy import sparse

from skidm import RobustChowLiuTree, RobustMISelector


def levels_of(fitted, column):
    X = pd.DataFrame({"x": column, "y": 0})
    return fitted.discretize(X)["x"].cat.categories.tolist()


@each_way
@each_estimator
def test_counts_in_text_are_a_measurement(make, way, rng):
    x = rng.lognormal(9, 1.5, 400).astype(int)
    y = x * rng.lognormal(size=400) > 8000
    assert_same_fit(read(make(), x.astype(str), y, way), read(make(), x, y))


@pytest.mark.parametrize(
    "write",
    [lambda i: str(10**6 + i**2), lambda i: f"0{i**2}", lambda i: str(i * 3 // 2)],
    ids=["one width", "leading zeros", "nearly a run"],
)
def test_digits_that_look_like_codes_are_an_id(write):
    assert reading(list(map(write, range(300))), [0, 1] * 150)["read_as"] == "id"


@each_way
@each_estimator
@pytest.mark.parametrize("n_words", [41, 200, 340])
def test_a_few_common_words_are_levels_beside_the_numbers(make, way, n_words, rng):
    x, y = measured(rng)
    words = (["Withheld", "refused", "refused"] * n_words)[:n_words]
    marks = ["?" if word == "Withheld" else "n/a" for word in words]
    fitted = read(make(), with_cells(x.astype(str), words), y, way)
    assert_same_fit(fitted, read(make(), with_cells(x.astype(str), marks), y))
    assert levels_of(fitted, ["1"])[-2:] == ["Withheld", "refused"]


def test_a_number_that_stands_for_no_date_is_a_word(rng):
    days = pd.date_range("2020-01-01", periods=400).strftime("%Y-%m-%d")
    found = reading(with_cells(days, ["0"] * 280), np.arange(400) > 350)
    assert found["note"] == "dates from text; 280 other cells"


@each_estimator
def test_a_column_that_is_stated_to_be_numbers_is_binned(make, rng):
    x, y = measured(rng)
    column = with_cells(x.astype(str), [f"reason {i % 20} given" for i in range(300)])
    with pytest.warns(UserWarning, match="20 different texts do not fit"):
        fitted = read(make(discrete_features={"x": False}), column, y)
    assert np.isin(fitted.bin_edges_[0], x[300:]).all()


@pytest.mark.parametrize("stated", ["auto", False])
@pytest.mark.parametrize("share", [0.6, 0.95])
@pytest.mark.parametrize("code", ["-1", "-99.9"])
def test_words_with_a_code_for_none_are_labels(code, share, stated, rng):
    firms = rng.choice([f"Firm {a}{b}" for a in "ABCDEFG" for b in "hijklmn"], 2000)
    is_none = rng.random(2000) < share
    found = reading(np.where(is_none, code, firms), is_none, discrete_features=stated)
    assert found["read_as"] == "categories"
    assert "number" not in found["note"]


@each_way
@each_estimator
@pytest.mark.parametrize("values", [[1, 2], [True, False], [0.5, 2.0]], ids=str)
def test_a_value_and_its_text_are_one_level(make, way, values, rng):
    y = rng.integers(2, size=200)
    text = with_cells([str(values[k]) for k in y], ["X"])
    mixed = np.array([*text[:90], *(values[k] for k in y[90:])], object)
    fitted = read(make(), mixed, y, way)
    assert_same_fit(fitted, read(make(), text, y))
    found = fitted.discretize(pd.DataFrame({"x": mixed, "y": y}))["x"]
    assert found.tolist() == text.tolist()


def test_an_underscore_is_no_digit():
    X = pd.DataFrame({"x": [10, 11] * 10 + ["1_0", "k"] * 10})
    assert scored(X, [0, 1] * 20).n_levels_[0] == 4


@each_way
@each_estimator
@pytest.mark.parametrize("codes", [["2.1", "2.9", "2.10"], ["041.2", "41.2", "250.5"]])
def test_few_codes_stay_apart(make, way, codes, rng):
    column = rng.choice(codes, 200)
    fitted = read(make(), column, column == codes[0], way)
    assert sorted(levels_of(fitted, codes)) == sorted(codes)


@pytest.mark.parametrize(
    "codes",
    [
        [f"{i}.{j}" for i in range(1, 6) for j in range(1, 13)],
        [f"{i:0{width}}.2" for i in range(30, 60) for width in (2, 3)],
    ],
    ids=["sections", "diagnoses"],
)
def test_many_codes_stay_apart_and_warn(codes, rng):
    with pytest.warns(UserWarning, match="are taken for different codes"):
        assert reading(codes * 9, rng.integers(2, size=540))["n_levels"] == 60


def test_prices_with_and_without_their_last_zero_are_numbers(rng):
    x = rng.integers(100, 300, 2000) / 100
    text = [f"{v:.2f}" if k % 2 else str(v) for k, v in enumerate(x)]
    assert score(text, x > 2) == score(x, x > 2)


@each_way
@each_estimator
def test_labels_that_differ_only_by_case_warn(make, way):
    with pytest.warns(UserWarning, match="'x', .*by case.*'Rome'.*'rome'"):
        read(make(), ["Rome", "rome", "Oslo"] * 20, np.arange(60) % 2, way)


def test_classes_that_differ_only_by_case_warn():
    with pytest.warns(UserWarning, match="In y, .*by case"):
        fit_column([0, 1] * 30, ["yes", "Yes", "no"] * 20)
    fit_column([0, 1] * 30, ["yes", "Yes", "no"] * 20, discrete_target=True)


@each_way
@each_estimator
@pytest.mark.parametrize(("fee", "dtype"), [(0.3, float), (0.3, "f4"), (0, float)])
def test_a_constant_with_rounding_error_warns(make, way, fee, dtype, rng):
    cost = rng.uniform(0, 8, 300).astype(dtype)
    with pytest.warns(UserWarning, match="'x', the values differ only in their last"):
        read(make(), (cost + 0.3) - cost - (0.3 - fee), cost > 1, way)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e-20), (1.7e9, 10), (40.7, 1e-5)])
def test_small_differences_are_no_rounding_error(offset, scale, rng):
    x = rng.random(300)
    assert score(offset + scale * x, x > 0.5) == score(x, x > 0.5)


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_members_of_groups_get_their_warnings(method, rng):
    cost = rng.lognormal(size=120)
    X = pd.DataFrame({"a": ["x", "X", "y"] * 40, "b": (cost + 0.3) - cost})
    selector = RobustMISelector("all", feature_groups={"g": ["a", "b"]})
    with pytest.warns(UserWarning, match="In column") as caught:
        getattr(selector, method)(X, [0, 0, 1] * 40)
    assert [str(each.message)[:20] for each in caught] == [
        "In column 'a', label",
        "In column 'b', the v",
    ]


@each_estimator
@pytest.mark.parametrize("hold", [np.asarray, sparse.csr_array, lambda X: X.tolist()])
@pytest.mark.parametrize("dtypes", [("f4", "f8"), ("f8", "f4")], ids=str)
def test_the_precision_of_new_rows_changes_no_level(make, dtypes, hold, rng):
    doses = rng.choice([0.1, 0.37, 0.7], 400)
    X = np.column_stack([doses, rng.normal(size=400).round(1), rng.normal(size=400)])
    fitted = make().fit(X.astype(dtypes[0]), X[:, 1] + X[:, 2] > 0)
    found = sparse.csr_array(fitted.discretize(hold(X.astype(dtypes[1]))))
    assert_array_equal(found.toarray(), fitted.discretize(X.astype(dtypes[0])))


@each_estimator
def test_batches_of_both_precisions_share_their_levels(make, rng):
    X = np.column_stack([rng.choice([0.1, 0.7], 400), rng.normal(size=400).round(1)])
    y = X.sum(axis=1) + rng.normal(size=400) > 0
    stream = make().partial_fit(X[:200].astype("f4"), y[:200])
    stream.partial_fit(X[200:300], y[200:300]).partial_fit(
        X[300:].astype("f4"), y[300:]
    )
    assert_same_fit(stream, make().fit(X, y))


def test_neighbouring_numbers_are_not_taken_for_another_precision():
    X = np.array([[0.5, 20240104], [1.5, 20240110]] * 10)
    tree = RobustChowLiuTree().fit(X)
    assert tree.discretize(np.array([[0.5 + 1e-12, 20240103]])).tolist() == [[2, 2]]


@each_way
@each_estimator
@pytest.mark.parametrize("step", [0.37, 1000, np.timedelta64(1, "D")], ids=str)
def test_a_bin_for_each_row_makes_no_id(make, way, step, rng):
    x = rng.permutation(60) * step
    fitted = read(make(n_bins=64), x, x > x.mean(), way)
    assert len(fitted.bin_edges_[0]) == 59


@each_estimator
def test_long_decimals_stay_apart_if_stated_discrete(make):
    values = [Decimal("0.1"), *(Decimal(f"0.100000000000000000{i}") for i in (1, 2))]
    X = pd.DataFrame({"x": sorted(values * 20), "y": 0})
    y = np.arange(60) % 2
    stream = in_batches(make(discrete_features=True), X, y, 20)
    for fitted in stream, make(discrete_features=True).fit(X, y):
        assert fitted.discretize(X)["x"].value_counts().tolist() == [20] * 3


def test_long_decimals_are_otherwise_a_measurement(rng):
    x, y = measured(rng)
    assert score([Decimal(str(v)) / 3 for v in x], y) == score(x, y)


def test_a_date_at_infinity_can_be_shown():
    days = np.array([19_723, 2**31 - 1] * 10, "M8[D]")
    table = scored(days[:, None], [0, 1] * 10).contingency(0)
    assert table.index.tolist() == ["2024-01-01", "5881580-07-11"]


def test_a_byte_that_was_not_decoded_can_be_shown():
    bad = b"caf\xe9".decode("utf-8", "surrogateescape")
    X = pd.DataFrame({"x": pd.Series([bad, "tea"] * 20, dtype=object)})
    assert scored(X, [0, 1] * 20).discretize(X)["x"][0] == "caf\\udce9"


@each_estimator
def test_moments_as_categories_are_stored_plainly_and_still_match(make):
    # The clocks go back between the second and the third.
    moments = pd.date_range("2024-11-03 05:00", periods=4, freq="30min", tz="UTC")
    column = pd.Categorical(
        moments.tz_convert("America/New_York").repeat(10), ordered=True
    )
    X = pd.DataFrame({"x": column, "y": np.arange(40) // 20})
    stored = pickle.dumps(make().fit(X, X["y"]))
    assert b"pandas._libs" not in stored
    assert_array_equal(pickle.loads(stored).discretize(X)["x"].cat.codes, column.codes)
