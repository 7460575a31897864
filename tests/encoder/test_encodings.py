"""What "values", "ordinal" and "onehot" make of a raw table."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from encoder_tables import ENCODINGS, as_text, orders, seconds
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from table_kinds import cells

from skidm import RobustMISelector, TableEncoder

each_encoding = pytest.mark.parametrize("encode", ENCODINGS)


def test_values_reads_text_back_into_its_numbers_and_dates(rng):
    X, _ = orders(rng)
    X.index += 1000
    expected = X.assign(
        sent=seconds(X.sent),
        items=X["items"] * 1.0,
        plan=X.plan.astype("category"),
        id=pd.Categorical(["(any)"] * len(X)),
    )
    pd.testing.assert_frame_equal(TableEncoder().fit_transform(as_text(X)), expected)


@each_encoding
def test_a_table_of_text_is_encoded_as_its_clean_twin(encode, rng):
    X, _ = orders(rng)
    raw = TableEncoder(encode, date_parts=["weekday"]).fit(as_text(X)[:300])
    clean = TableEncoder(encode, date_parts=["weekday"]).fit(X[:300])
    assert_array_equal(raw.get_feature_names_out(), clean.get_feature_names_out())
    expected = cells(clean.transform(X))
    assert cells(raw.transform(as_text(X))) == expected
    assert cells(raw.transform(X)) == expected


@pytest.mark.parametrize(("n_bins", "n_edges"), [("auto", 9), (4, 3), (300, 299)])
def test_ordinal_numbers_quantile_bins(n_bins, n_edges, rng):
    X, new = rng.normal(size=(2, 1000, 1))
    encoder = TableEncoder("ordinal", n_bins=n_bins).fit(X)
    (edges,) = encoder.bin_edges_
    shares = (edges > X).mean(axis=0)
    assert shares == pytest.approx(np.arange(1, n_edges + 1) / (n_edges + 1), abs=0.005)
    assert_array_equal(encoder.transform(3 * new), np.digitize(3 * new, edges))


def test_onehot_equals_one_hot_encoding_of_ordinal(rng):
    X = as_text(orders(rng)[0])
    encoder = TableEncoder("onehot", n_bins=2).fit(X)
    ordinal = TableEncoder("ordinal", n_bins=2).fit_transform(X)
    found = encoder.transform(X)
    assert isinstance(found, sparse.csr_array)
    assert_array_equal(
        found.toarray(), OneHotEncoder().fit_transform(ordinal).toarray()
    )
    assert encoder.get_feature_names_out()[-5:].tolist() == [
        *("plan_basic", "plan_plus", "plan_pro", "plan_(missing)", "id_(any)")
    ]


def test_unseen_labels_and_stray_cells_are_missing_or_set_no_column(rng):
    X = as_text(orders(rng)[0])
    new = pd.DataFrame([["soon", 7, {"a": 1}, "gold", None]], columns=X.columns)
    for encode in "values", "ordinal":
        found = cells(TableEncoder(encode, date_parts="hour").fit(X).transform(new))
        assert [each == [None] for each in found] == [1, 1, 1, 1, 0, 1]
    encoder = TableEncoder("onehot", date_parts="hour").fit(X)
    found = encoder.get_feature_names_out()[encoder.transform(new).indices]
    assert found.tolist() == ["price_(missing)", "id_(any)"]


def test_a_word_among_numbers_has_a_level_but_a_mark_is_missing():
    X = np.array([[f"{i}.5"] for i in range(200)] + [["Withheld"], ["n/a"], [None]])
    for encode, expected in ("values", np.nan), ("ordinal", 2):
        found = TableEncoder(encode, n_bins=2).fit_transform(X)
        assert_array_equal(found[-3:, 0], [expected, np.nan, np.nan])
    names = TableEncoder("onehot", n_bins=2).fit(X).get_feature_names_out()
    assert names[2:].tolist() == ["x0_Withheld", "x0_(missing)"]


def test_values_reads_few_whole_numbers_beside_a_common_word():
    X = np.array([[str(i % 8)] for i in range(80)] + [["Withheld"]] * 40)
    expected = [*np.arange(80) % 8, *[np.nan] * 40]
    assert_array_equal(TableEncoder().fit_transform(X)[:, 0], expected)


def test_values_keeps_labels_apart_and_in_their_declared_order():
    sizes = pd.CategoricalDtype(["small", "large", "unused"], ordered=True)
    X = pd.DataFrame(
        {
            "code": ["1", "01", "2", "1"],
            "padded": ["01", "02", "02", "01"],
            "merging": ["1", "+1", "2", "1"],
            "zip": [10115, 80331, 10115, 10115],
            "size": pd.Series(["large", "small", "large", None], dtype=sizes),
            "flag": [True, False, True, True],
            "wait": pd.to_timedelta([90, 0.5, None, 1], "s"),
            "constant": 3,
            "empty": None,
        }
    )
    found = TableEncoder(discrete_features={"zip": True}).fit_transform(X)
    assert cells(found) == [
        ["1", "01", "2", "1"],
        ["01", "02", "02", "01"],
        ["1", "+1", "2", "1"],
        ["10115", "80331", "10115", "10115"],
        ["large", "small", "large", None],
        ["True", "False", "True", "True"],
        [90, 0.5, None, 1],
        [3] * 4,
        [None] * 4,
    ]
    assert found["size"].dtype == pd.CategoricalDtype(["small", "large"], True)
    assert not found["flag"].cat.ordered
    HistGradientBoostingClassifier(max_iter=1).fit(found, [0, 1, 0, 1])


@pytest.mark.parametrize("encode", ["ordinal", "onehot"])
def test_an_id_and_a_constant_are_one_level_each(encode):
    X = pd.DataFrame({"id": [f"a{i}" for i in range(50)], "same": "x", "one": 1.5})
    expected = [[int(encode == "onehot")] * 50] * 3
    assert cells(TableEncoder(encode).fit_transform(X)) == expected


def test_values_keeps_the_most_frequent_labels_that_boosted_trees_take(rng):
    shops = np.repeat(np.arange(400), np.where(np.arange(400) < 146, 2, 3))
    X = pd.DataFrame({"shop": [f"shop {each}" for each in rng.permutation(shops)]})
    found = TableEncoder().fit_transform(X)
    kept = [f"shop {each}" for each in range(146, 400)]
    assert found.shop.cat.categories.tolist() == [*kept, "(other)"]
    assert_array_equal(found.shop, X.shop.where(X.shop.isin(kept), "(other)"))
    model = HistGradientBoostingClassifier(max_iter=1).fit(found, X.index % 2)
    assert model.is_categorical_.all()
    assert TableEncoder("onehot").fit_transform(X).shape[1] == 400


def lightgbm():
    return pytest.importorskip("lightgbm").LGBMClassifier(n_estimators=20, verbose=-1)


@pytest.mark.parametrize(
    ("encode", "make_model"),
    [
        ("values", lambda: HistGradientBoostingClassifier(max_iter=20)),
        ("values", lightgbm),
        ("onehot", lambda: LogisticRegression(solver="liblinear")),
    ],
)
def test_a_model_learns_from_a_raw_table(encode, make_model, rng):
    X, y = orders(rng, 800)
    X = as_text(X)
    model = make_pipeline(TableEncoder(encode, date_parts=["weekday"]), make_model())
    model.fit(X[:600], y[:600])
    assert roc_auc_score(y[600:], model.predict_proba(X[600:])[:, 1]) > 0.94


def test_a_selected_linear_model_predicts_as_on_the_clean_twin(rng):
    X, y = orders(rng)
    steps = RobustMISelector(criterion="joint"), TableEncoder("onehot")
    pipeline = make_pipeline(*steps, LogisticRegression())
    raw, clean = (pipeline.fit(each, y).predict_proba(each) for each in (as_text(X), X))
    assert raw == pytest.approx(clean)
    assert roc_auc_score(y, raw[:, 1]) > 0.7


def test_a_selector_finds_the_weekday_after_the_encoder(rng):
    X, _ = orders(rng)
    encoder = TableEncoder(date_parts=["year", "month", "weekday", "hour"])
    pipeline = make_pipeline(encoder, RobustMISelector(1))
    pipeline.fit(as_text(X), X.sent.dt.day_of_week >= 5)
    assert pipeline.get_feature_names_out().tolist() == ["sent_weekday"]
    assert pipeline[1].summary().pvalue.iloc[0] < 1e-20


CELLS = [
    *("01/11/2024 10:00", "2024-03-05", "$120.50", "1,234", "7", "07", "plus", "?", ""),
    *(None, np.nan, np.inf, 7, 10**40, 120.5, True, b"\xff", [1], pd.Timestamp(0)),
    *(pd.Timedelta(1), np.datetime64("9999-12-31")),
]


@cache
def fitted(encode):
    X = as_text(orders(np.random.default_rng(0))[0])
    bins = {"items": [0, 5], "plan": {"pro": "plus"}}
    return TableEncoder(encode, bins=bins, date_parts=["year", "hour"]).fit(X)


@pytest.mark.slow
@each_encoding
@given(st.lists(st.sampled_from(CELLS), max_size=4))
def test_transform_reads_any_cell_on_its_own(encode, column):
    def encoded(values):
        names = fitted(encode).feature_names_in_
        X = pd.DataFrame(dict.fromkeys(names, pd.Series(values, dtype=object)))
        return list(zip(*cells(fitted(encode).transform(X)), strict=True))

    assert encoded(column) == [encoded([cell])[0] for cell in column]


@each_encoding
def test_fit_does_not_depend_on_the_order_of_the_rows(encode, rng):
    X = as_text(orders(rng, 900)[0]).assign(shop=[f"s{i % 300}" for i in range(900)])
    first = TableEncoder(encode).fit(X)
    second = TableEncoder(encode).fit(X[::-1])
    assert cells(first.transform(X)) == cells(second.transform(X))


def test_fit_warns_of_text_that_fits_two_formats():
    days = [f"{1 + i % 12:02}/{1 + i // 12:02}/2024" for i in range(100)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        TableEncoder(date_parts="month").fit_transform(pd.DataFrame({"day": days}))
    (warning,) = caught
    assert "column 'day'" in str(warning.message)
    assert "day first" in str(warning.message)
