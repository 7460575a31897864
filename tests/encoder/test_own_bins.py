"""The user's own edges and mappings, and the parts of dates."""

import datetime

import numpy as np
import pandas as pd
import pytest
from encoder_tables import as_text, orders
from numpy.testing import assert_array_equal
from table_kinds import cells

from skidm import TableEncoder

PARTS = ["year", "month", "weekday", "hour"]


def test_edges_cut_as_pandas_does(rng):
    X, _ = orders(rng)
    X.loc[0, "price"] = 500
    encoder = TableEncoder(bins={"price": [-np.inf, 99.5, "$500", 1e6, np.inf]})
    found = encoder.fit_transform(as_text(X)).price
    names = ["below 99.5", "99.5 to below 500", "500 to below 1000000", "from 1000000"]
    edges = [-np.inf, 99.5, 500, 1e6, np.inf]
    pd.testing.assert_series_equal(found, pd.cut(X.price, edges, False, names))
    assert_array_equal(encoder.bin_edges_[0], edges[1:-1])
    assert encoder.bin_edges_[1:] == [None] * 4


@pytest.mark.parametrize(
    "edge",
    ["2022-06-01", datetime.date(2022, 6, 1), np.datetime64("2022-06-01T00", "ns")],
)
@pytest.mark.parametrize("prepare", [as_text, pd.DataFrame.copy])
def test_edges_of_dates_may_be_of_any_type(edge, prepare, rng):
    X, _ = orders(rng)
    found = TableEncoder(bins={1: [edge]}).fit_transform(prepare(X)).sent
    expected = np.where(X.sent < "2022-06-01", "below 2022-06-01", "from 2022-06-01")
    assert_array_equal(found, expected)


def test_edges_cut_few_numbers_and_digits_that_look_like_an_id():
    X = pd.DataFrame({"few": [1, 2] * 150, "id": [str(1000 + i) for i in range(300)]})
    encoder = TableEncoder(
        "ordinal", bins={"few": [1.5], "id": pd.Series([1100], [0.5])}
    )
    expected = [X.few - 1, X.index >= 100]
    assert_array_equal(encoder.fit_transform(X).T, expected)
    assert_array_equal(encoder.bin_edges_, [[1.5], [1100]])


def test_a_mapping_merges_labels_also_those_that_fit_did_not_see():
    X = pd.DataFrame({"city": ["NYC", "New York", "Rome", "-", "Lyon", None] * 3})
    mapping = {"Paris": "France", "Lyon": "France", "NYC": "New York", "-": None}
    encoder = TableEncoder(bins={"city": mapping}).fit(X)
    new = pd.DataFrame({"city": [*X.city[:6], "Paris", "Oslo"]})
    found = encoder.transform(new)
    assert cells(found) == [
        ["New York", "New York", "Rome", None, "France", None, "France", None]
    ]
    assert found.city.dtype == pd.CategoricalDtype(["France", "New York", "Rome"], True)
    one_hot = encoder.set_params(encode="onehot").fit(X).transform(new)
    assert one_hot.indices.tolist() == [1, 1, 2, 3, 0, 3, 0]


@pytest.mark.parametrize("cell_type", [int, float, str])
@pytest.mark.parametrize("key_type", [int, str])
def test_a_mapping_matches_numbers_and_their_text(cell_type, key_type):
    X = pd.DataFrame({"x": [cell_type(each) for each in [1, 2, 3] * 5]})
    mapping = {key_type(1): "low", key_type(2): "low", None: "low", key_type(9): "high"}
    encoder = TableEncoder(bins={"x": mapping})
    new = pd.DataFrame({"x": [*map(cell_type, [1, 2, 3, 9, 4]), None]})
    found = encoder.fit(X).transform(new)
    assert cells(found) == [["low", "low", "3", "high", None, "low"]]


def test_a_mapping_merges_labels_that_occur_once_each():
    X = pd.DataFrame({"id": [f"a{i}" for i in range(30)]})
    encoder = TableEncoder(bins={"id": dict(zip(X.id, "xy" * 14, strict=False))})
    assert cells(encoder.fit_transform(X)) == [[*["x", "y"] * 14, "a28", "a29"]]


def test_a_mapping_that_matches_nothing_warns(rng):
    with pytest.warns(UserWarning, match="None of .* column 'plan' .*'Plus'.*'plus'"):
        TableEncoder(bins={"plan": {"Plus": "paid"}}).fit(orders(rng)[0])


@pytest.mark.parametrize("zone", [None, "America/New_York", "Asia/Kathmandu", "-03:30"])
def test_date_parts_equal_those_of_pandas(zone, eager_frame_kind, rng):
    moments = rng.integers(-(10**9), 2 * 10**9, 500).astype("M8[s]").astype("M8[us]")
    moments[:3] = ["NaT", "1999-12-31T23:59:59.999999", "2000-01-01"]
    sent = pd.Series(moments)
    if zone == "-03:30" and eager_frame_kind.name == "polars":
        pytest.skip("polars has no such zone")
    if zone:
        sent = sent.dt.tz_localize("UTC").dt.tz_convert(zone)
    X = eager_frame_kind.make(pd.DataFrame({"sent": sent, "wait": sent - sent[2]}))
    encoder = TableEncoder(date_parts=PARTS).fit(X)
    parts = ["year", "month", "day_of_week", "hour"]
    expected = pd.DataFrame({part: getattr(sent.dt, part) for part in parts})
    assert cells(encoder.transform(X))[2:] == cells(expected)
    names = ["sent", "wait", *(f"sent_{part}" for part in PARTS)]
    assert encoder.get_feature_names_out().tolist() == names


def test_date_parts_stay_in_the_zone_of_the_fit():
    X = pd.DataFrame({"t": pd.date_range("2024-01-01", periods=9, tz="Asia/Tokyo")})
    encoder = TableEncoder(date_parts="hour").fit(X)
    assert (encoder.transform(X.assign(t=X.t.dt.tz_convert("UTC"))).t_hour == 0).all()


def test_date_parts_have_a_level_for_each_value_and_may_have_bins(rng):
    X = orders(rng)[0][["sent"]]
    weekend = dict.fromkeys(range(5), "work") | dict.fromkeys([5, 6], "rest")
    bins = {"sent": ["2022-01-01"], "sent_weekday": weekend, "sent_hour": [12]}
    encoder = TableEncoder("onehot", bins=bins, date_parts=PARTS).fit(X)
    found = pd.DataFrame(
        encoder.transform(X).toarray(), columns=encoder.get_feature_names_out()
    )
    assert found.shape[1] == 2 + 3 + 12 + 2 + 2
    assert_array_equal(found["sent_year_2022"], X.sent.dt.year == 2022)
    assert_array_equal(found["sent_month_12"], X.sent.dt.month == 12)
    assert_array_equal(found["sent_weekday_rest"], X.sent.dt.day_of_week >= 5)
    assert_array_equal(found["sent_hour_from 12"], X.sent.dt.hour >= 12)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"encode": "dummies"}, "encode must be one of 'values', .*'dummies'"),
        ({"n_bins": 1}, "n_bins must be"),
        ({"discrete_features": ["size"]}, "discrete_features has 'size'"),
        ({"date_parts": ["day"]}, "date_parts must be one of 'year', .*; got 'day'"),
        ({"date_parts": 3}, "date_parts must be one of .*; got 3"),
        ({"bins": 5}, "bins must be None or a dict.*n_bins"),
        ({"bins": {"cost": [1]}}, "bins has 'cost', which is no column of X"),
        ({"bins": {"sent_hour": [1]}}, "bins has 'sent_hour', which is no column"),
        ({"bins": {"id_hour": [1]}, "date_parts": "hour"}, "'id_hour'.*not .* dates"),
        ({"bins": {"price": [1], 0: [2]}}, "column 'price' twice"),
        ({"bins": {"price": 4}}, r"bins\['price'\] must be a list of rising edges"),
        ({"bins": {"price": []}}, r"bins\['price'\] must be a list of rising edges"),
        ({"bins": {"price": [5, 1]}}, "edges .* column 'price' must rise"),
        ({"bins": {"price": [1, 1]}}, "edges .* column 'price' must rise"),
        ({"bins": {"price": [np.inf]}}, "one must be finite"),
        ({"bins": {"price": [1, np.nan]}}, "column 'price' must be numbers"),
        ({"bins": {"price": ["low"]}}, "column 'price' must be numbers"),
        ({"bins": {"price": [[1, 2], [3]]}}, "column 'price' must be numbers"),
        ({"bins": {"sent": [2022]}}, "column 'sent' must be dates"),
        ({"bins": {"plan": [1]}}, "column 'plan', which holds no numbers or times"),
        ({"bins": {"plan": {"paid": ["plus", "pro"]}}}, "from each label to the one"),
        ({"bins": {"sent": {1: "a"}}}, "column 'sent' must be of the type of its"),
        ({"bins": {"id": {"order-1@shop": "a"}}}, "own value in column 'id'"),
    ],
)
def test_fit_refuses_bad_arguments_and_keeps_the_earlier_fit(params, message, rng):
    X, _ = orders(rng)
    encoder = TableEncoder().fit(X[["price"]])
    with pytest.raises(ValueError, match=message):
        encoder.set_params(**params).fit(X)
    pd.testing.assert_frame_equal(encoder.transform(X[["price"]]), X[["price"]])


def test_fit_refuses_a_clash_of_output_names(rng):
    X = orders(rng)[0].assign(sent_hour=1)
    with pytest.raises(ValueError, match="more than one column named 'sent_hour'"):
        TableEncoder(date_parts=["hour"]).fit(X)
    with pytest.raises(ValueError, match="more than one column named 'a_b_c'"):
        TableEncoder("onehot").fit(pd.DataFrame({"a": ["b_c"] * 2, "a_b": "c"}))
