"""New rows get the levels of the fit, each row on its own."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from skidm import RobustChowLiuTree, RobustMISelector, mutual_info_interval
from skidm._frames.wrap import as_table

CELLS = [
    *("01/11/2024", "25/11/2024", "11/25/2024", "2024-03-05", "5 March 2024"),
    *("1,234", "1.234", "1.234,5", "$120.50", "7", "07", "3 kg", "1:30", "70:30"),
    *("red", "True", "?", "", None, np.nan, 7, 120.5, True, pd.Timestamp("2024-06-01")),
]


@cache
def fitted_tree():
    steps = np.arange(360)
    columns = {
        "day": pd.date_range("2024-01-01", periods=360),
        "amount": steps * 4.5,
        "price": [f"${each * 4.5:,.2f}" for each in steps],
        "count": steps % 9,
        "wait": pd.to_timedelta(steps, "min"),
        "flag": steps % 2 == 0,
        "word": np.array(["red", "7", None], object)[steps % 3],
    }
    return RobustChowLiuTree(n_bins=12).fit(pd.DataFrame(columns))


def frame_of(cells):
    column = pd.Series(cells, dtype=object)
    return pd.DataFrame(dict.fromkeys(fitted_tree().feature_names_in_, column))


@pytest.mark.slow
@given(st.lists(st.sampled_from(CELLS), min_size=2, max_size=6))
def test_discretize_and_score_samples_read_each_row_on_its_own(cells):
    tree = fitted_tree()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for method in tree.discretize, tree.score_samples:
            alone = [pd.DataFrame(method(frame_of([cell]))) for cell in cells]
            together = pd.DataFrame(method(frame_of(cells)))
            assert pd.concat(alone, ignore_index=True).equals(together)


def numbers_of(estimator, X):
    return np.column_stack(list(estimator._encoder.numbers(as_table(X))))


def test_numbers_reads_each_cell_by_the_format_of_its_column():
    cells = ["2024-03-05", "$120.50", 7, "1:30:00", "True", "red", None]
    day = pd.Timestamp("2024-03-05").value
    _ = np.nan
    expected = {
        "day": [day, _, _, _, _, _, _],
        "amount": [_, 120.5, 7, _, _, _, _],
        "price": [_, 120.5, 7, _, _, _, _],
        "count": [_, 120.5, 7, _, _, _, _],
        "wait": [_, _, _, 5400e9, _, _, _],
        "flag": [_, 120.5, 7, _, 1, _, _],
        "word": [_] * 7,
    }
    found = numbers_of(fitted_tree(), frame_of(cells))
    assert_array_equal(found.T, np.array(list(expected.values()), float))
    assert numbers_of(fitted_tree(), frame_of([])).shape == (0, 7)


def test_numbers_takes_no_number_for_a_time_and_no_time_for_a_number():
    times = pd.to_datetime(["2024-03-05 01:02:03.000004", None])
    found = numbers_of(fitted_tree(), frame_of(times).astype(times.dtype))
    assert_array_equal(found[0], [float(times[0].value), *[np.nan] * 6])
    assert np.isnan(found[1]).all()
    found = numbers_of(fitted_tree(), frame_of([2.5]).astype(float))
    assert_array_equal(found[0], [np.nan, 2.5, 2.5, 2.5, np.nan, 2.5, np.nan])


@pytest.mark.parametrize("wrap", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_numbers_returns_copies_of_numeric_columns(wrap, rng):
    dense = rng.normal(size=(200, 4)) * (rng.random((200, 4)) < 0.3)
    dense[3, 1] = np.nan
    selector = RobustMISelector("all").fit(dense, rng.integers(2, size=200))
    assert_array_equal(numbers_of(selector, wrap(dense)), dense)
    first = next(selector._encoder.numbers(as_table(wrap(dense))))
    assert not np.shares_memory(first, dense)


def fitted_on(values):
    y = np.arange(len(values)) * 4 // len(values)
    return RobustMISelector(n_bins=4).fit(pd.DataFrame({"x": values}), y)


def bins_of(selector, cells):
    return selector.discretize(pd.DataFrame({"x": cells})).x.cat.codes.tolist()


def test_discretize_warns_of_new_text_that_fits_two_formats():
    dates = fitted_on(pd.date_range("2024-01-01", periods=360))
    with pytest.warns(UserWarning, match="'01/11/2024'.*month first.*day first"):
        assert bins_of(dates, ["01/11/2024", "25/11/2024"]) == [0, 3]
    assert bins_of(dates, ["01/11/2024", "11/25/2024", "2024-05-01"]) == [0, 3, 1]
    numbers = fitted_on(np.arange(400) * 4.5)
    assert bins_of(numbers, ["1.234", "$1,500.50", "1.5k"]) == [0, 3, -1]
    with pytest.warns(UserWarning, match=r"'1\.234'.*decimal point.*decimal comma"):
        assert bins_of(numbers, ["1.234", "1.500,5"]) == [0, 3]


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f8", "i4", "i8"])
@pytest.mark.parametrize("n_bins", [5, 300])
def test_discretize_equals_searchsorted_on_the_edges(order, dtype, n_bins, rng):
    X, new = (1000 * rng.normal(size=(2, 1300, 3))).astype(dtype)
    selector = RobustMISelector("all", n_bins=n_bins, discrete_features=False)
    edges = selector.fit(X, X[:, 0] > 0).bin_edges_
    new = np.vstack([new, X]).astype(dtype, order=order)
    expected = [own.searchsorted(new[:, j], "right") for j, own in enumerate(edges)]
    assert_array_equal(selector.discretize(new).T, expected)


@pytest.mark.parametrize("dtype", ["M8[ns]", "m8[ns]", "i8"])
def test_discretize_tells_apart_values_that_floats_would_round(dtype):
    ticks = 2**60 + np.arange(400)
    selector = fitted_on(ticks.view(dtype))
    new = 2**60 + np.array([-5, 99, 100, 299, 300, 1000])
    assert bins_of(selector, new.view(dtype)) == [0, 0, 1, 2, 3, 3]
    few = fitted_on((2**60 + np.arange(400) // 100 * 2).view(dtype))
    assert bins_of(few, (2**60 + np.arange(4)).view(dtype)) == [0, -1, 1, -1]


def test_discretize_orders_bins_and_not_labels():
    X = pd.DataFrame({"x": np.linspace(0.5, 400, 200), "word": ["a", "b"] * 100})
    selector = RobustMISelector(n_bins=8).fit(X, X.x > 200)
    assert [each.ordered for each in selector.discretize(X).dtypes] == [True, False]
    types = selector.discretize(pa.table(X)).schema.types
    assert [each.ordered for each in types] == [True, False]


def test_discretize_warns_where_a_sparse_table_fills_up(rng):
    dense = rng.normal(size=(500, 4)) * (rng.random((500, 4)) < 0.1)
    selector = RobustMISelector("all", n_bins=4).fit(dense, rng.integers(2, size=500))
    with pytest.warns(UserWarning, match=r"Zero is not the first level.*toarray"):
        found = selector.discretize(sparse.csr_array(dense))
    assert_array_equal(found.toarray(), selector.discretize(dense))


@pytest.mark.parametrize(
    "labels", [[2019, 2020, 2021], pd.MultiIndex.from_product([["a"], [1, 2, 3]])]
)
def test_inverse_transform_keeps_labels_that_are_not_strings(labels, rng):
    X = pd.DataFrame(rng.integers(3, size=(100, 3)), columns=labels)
    selector = RobustMISelector(1).fit(X, X.iloc[:, 1])
    assert selector.inverse_transform(selector.transform(X)).columns.equals(X.columns)


def test_intervals_of_stacks_compare_and_hash():
    tables = np.arange(8).reshape(2, 2, 2)
    first, second = mutual_info_interval(tables), mutual_info_interval(tables)
    assert len({first, second, mutual_info_interval(tables + 1)}) == 2
    assert first != mutual_info_interval(tables[0])
