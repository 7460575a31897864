"""`contingency`, `discretize` and `summary` show what was scored."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import graded, noisy_copy, scored, untidy
from numpy.testing import assert_allclose, assert_array_equal
from reading_helpers import each_estimator, fit_column, in_batches, measured, with_cells
from scipy import sparse, stats
from sklearn.exceptions import NotFittedError
from sklearn.naive_bayes import CategoricalNB
from table_kinds import cells, names_of

from skidm import RobustChowLiuTree, RobustMISelector, mutual_info_interval

GRADES = ["low", "mid", "high"]


def messy(rng):
    X, y = untidy(rng)
    shifted = y.factorize()[0] + rng.normal(size=len(y))
    return X.drop(columns="id").assign(
        real=np.where(rng.random(len(y)) < 0.1, np.nan, shifted),
        price=with_cells([f"${1000 * v + 5000:,.2f}" for v in shifted], ["?"]),
        time=pd.Timestamp("2020-01-01") + pd.to_timedelta(shifted, unit="D"),
    ), y


def rows_of(column, **params):
    y = np.arange(len(column)) % 2
    return fit_column(column, y, **params).contingency("x").index.tolist()


@pytest.mark.parametrize("batch_size", [None, 150])
def test_the_table_is_the_one_that_was_scored(batch_size, rng):
    X, y = messy(rng)
    selector = (
        in_batches(RobustMISelector(), X, y, batch_size) if batch_size else scored(X, y)
    )
    levels = selector.discretize(X)
    for j, name in enumerate(X):
        table = selector.contingency(name)
        assert_array_equal(table, pd.crosstab(levels[name], y))
        assert list(map(str, table.index)) == levels[name].cat.categories.tolist()
        interval = mutual_info_interval(table)
        assert interval.lower == selector.lower_[j]
        assert interval.upper == selector.upper_[j]


def test_weights_are_in_the_table(rng):
    X, y = graded(rng)
    weights = rng.integers(1, 5, len(y))
    expected = pd.crosstab(X[:, 0], y, weights, aggfunc="sum")
    assert_array_equal(scored(X, y, weights).contingency(0), expected)
    table = scored(X, y, weights, weighting="importance").contingency(0)
    assert_allclose(table, expected * weights.sum() / (weights**2).sum())


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (np.arange(40) - 5, ["-5 to 14", "15 to 34"]),
        (np.arange(40) / 7, ["0 to 2.71", "2.86 to 5.57"]),
        (np.arange(40) * 1000.5, ["0 to 19010", "20010 to 39020"]),
        (np.arange(40) * 1e300, ["0 to 1.9e+301", "2e+301 to 3.9e+301"]),
        (np.arange(40) / 1e4 + 1, ["1 to 1.0019", "1.002 to 1.0039"]),
        (
            pd.date_range("2020-01-01", periods=40),
            ["2020-01-01 to 2020-01-20", "2020-01-21 to 2020-02-09"],
        ),
        (
            pd.to_timedelta(np.arange(40), unit="min"),
            ["00:00:00 to 00:19:00", "00:20:00 to 00:39:00"],
        ),
    ],
)
def test_a_bin_is_named_by_its_ends(column, expected):
    assert rows_of(column, n_bins=2) == expected


@pytest.mark.parametrize(
    "expected",
    [
        ["1", "2", "10", "?"],
        ["B2", "B10", "C1"],
        [-1.5, 2, "a"],
        [False, True],
        pd.interval_range(0, 150, 3).tolist(),
    ],
)
def test_labels_come_in_their_natural_order(expected):
    assert rows_of(pd.Series(expected[::-1] * 4, dtype=object)) == expected


def test_a_float32_is_named_by_its_own_digits():
    assert rows_of(np.array([0.1, 0.7] * 5, np.float32)) == [0.1, 0.7]


def test_a_text_that_looks_like_the_missing_level_stays_apart():
    assert rows_of(["(missing)", None] * 5) == ["(missing)", "(missing) (2)"]


def graded_words(rng):
    codes = np.sort(rng.integers(3, size=90))[::-1]
    return pd.Categorical.from_codes(codes, [*GRADES, "unused"], ordered=True)


def test_ordered_categories_keep_their_order_in_x_and_y(frame_kind, rng):
    grades = graded_words(rng)
    X = frame_kind.make(pd.DataFrame({"x": grades}))
    if isinstance(X, pl.DataFrame):
        X = X.cast(pl.String).cast(pl.Enum(GRADES))
    table = scored(X, grades).contingency("x")
    assert table.index.tolist() == table.columns.tolist() == GRADES


@each_estimator
def test_ordered_categories_keep_their_order_over_batches(make, rng):
    X, y = pd.DataFrame({"x": graded_words(rng), "z": 1}), np.arange(90) % 2
    stream = in_batches(make(), X, y, 10)
    assert stream.discretize(X)["x"].cat.categories.tolist() == GRADES
    stream.partial_fit(
        X.assign(x=X["x"].cat.reorder_categories(["unused", *GRADES])), y
    )
    assert stream.discretize(X)["x"].cat.categories.tolist() == sorted(GRADES)


def test_an_unknown_column_has_no_table(rng):
    with pytest.raises(ValueError, match="feature has 'z', which is no column"):
        fit_column(*measured(rng)).contingency("z")


@each_estimator
def test_discretize_returns_the_kind_of_table_that_it_gets(make, table_kind, rng):
    x, y = measured(rng, 200)
    frame = pd.DataFrame({"x": np.where(x < 20_000, 0, x - 50_000), "y": 3.0 * y - 1})
    X = table_kind.make(frame)
    fitted = make().fit(X, y)
    levels = fitted.discretize(X)
    assert type(levels) is (np.ndarray if isinstance(X, list) else type(X))
    bins, classes = cells(levels)
    expected = np.digitize(frame["x"], fitted.bin_edges_[0])
    if table_kind.is_frame:
        assert names_of(levels) == ["x", "y"]
        assert classes == np.array(["-1", "2"])[y].tolist()
        assert_array_equal(pd.factorize(np.array(bins))[0], pd.factorize(expected)[0])
    else:
        assert (bins, classes) == (expected.tolist(), y.tolist())


def test_discretize_keeps_the_index_and_takes_no_rows(rng):
    X, y = messy(rng)
    selector = scored(X := X.set_axis(X.index[::-1]), y)
    levels = selector.discretize(X)
    pd.testing.assert_index_equal(levels.index, X.index)
    pd.testing.assert_frame_equal(selector.discretize(X[:0]), levels[:0])
    pd.testing.assert_frame_equal(selector.discretize(X[:1]), levels[:1])


@each_estimator
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_new_numbers_join_the_bins_and_new_levels_come_last(make, container):
    X = np.column_stack([np.arange(100) + 0.5, np.arange(100) // 50])
    fitted = make(n_bins=4).fit(container(X), X[:, 1])
    new = [[-np.inf, 0], [0, 1], [25.4, 2], [25.5, -1], [1e9, 0.5], [np.nan, np.nan]]
    assert cells(fitted.discretize(container(np.array(new)))) == [
        [0, 0, 0, 1, 3, 4],
        [0, 1, 2, 2, 2, 2],
    ]


@each_estimator
def test_new_levels_are_missing_in_a_frame(make, eager_frame_kind):
    prices = with_cells([f"${v},000.50" for v in range(1, 41)], ["?", None])
    X = pd.DataFrame({"price": prices, "word": ["a", "b"] * 20})
    fitted = make(n_bins=2).fit(eager_frame_kind.make(X), X["word"])
    new = {
        "price": ["$7.00", "$1,000,000", "?", None, "free"],
        "word": ["a", "b", "c", None, "A"],
    }
    assert cells(fitted.discretize(eager_frame_kind.make(pd.DataFrame(new)))) == [
        ["3000 to 21000", "22000 to 40000", "?", "(missing)", None],
        ["a", "b", None, None, None],
    ]


@each_estimator
def test_a_value_finds_its_level_whether_or_not_it_is_text(make):
    numbers = pd.DataFrame({"x": np.arange(60) + 0.5, "z": np.arange(60) % 3})
    y = numbers["z"]
    for fitted_on in numbers, numbers.astype(str):
        fitted = make().fit(fitted_on, y)
        levels = fitted.discretize(numbers)
        assert levels.notna().all(axis=None)
        pd.testing.assert_frame_equal(fitted.discretize(numbers.astype(str)), levels)


def test_naive_bayes_takes_the_levels(rng):
    X, y = messy(rng)
    selector = scored(X.to_numpy(), y)
    model = CategoricalNB(min_categories=selector.n_levels_ + 1)
    model.fit(selector.discretize(X.to_numpy()), y)
    assert model.score(selector.discretize(X.assign(word="new").to_numpy()), y) > 0.7


@pytest.mark.parametrize("estimator", [RobustMISelector(), RobustChowLiuTree()])
def test_nothing_is_shown_before_a_fit(estimator):
    assert not hasattr(estimator, "bin_edges_")
    with pytest.raises(NotFittedError):
        estimator.discretize([[1]])


def test_the_summary_says_how_each_column_was_read(rng):
    X, y = messy(rng)
    X = X[["word", "real", "price", "constant"]].assign(
        empty=None, id=[f"row {i}" for i in X.index], day=X["time"].astype(str)
    )
    summary = scored(X, y).summary()
    assert summary[["read_as", "note"]].T.to_dict("list") == {
        "word": ["categories", ""],
        "real": ["bins", ""],
        "price": ["bins", "numbers from text; 1 other cell"],
        "day": ["bins", "dates from text"],
        "constant": ["constant", ""],
        "empty": ["empty", ""],
        "id": ["id", "nearly every row has its own value, as in an ID"],
    }
    assert summary.columns[-6:-2].tolist() == ["pvalue", "share", "read_as", "note"]


def test_the_share_is_of_the_targets_entropy(rng):
    X, y = messy(rng)
    selector = scored(X.assign(copy=y), y)
    summary = selector.summary().loc[[*X, "copy"]]
    assert_allclose(
        summary["share"], selector.scores_ / stats.entropy(y.value_counts())
    )
    assert 0.95 < summary.loc["copy", "share"] < 1
    assert_array_equal(summary["pvalue"], selector.pvalues_)


@pytest.mark.parametrize("criterion", ["cmim", "jmi", "mrmr"])
def test_a_column_that_was_passed_over_names_the_pick_that_explains_it(criterion, rng):
    a, b = rng.integers(3, size=(2, 2000))
    X = pd.DataFrame({"a": a, "b": b, "constant": 0})
    X["like a"], X["like b"] = noisy_copy(a, 0.8, 3, rng), noisy_copy(b, 0.8, 3, rng)
    found = scored(X, 3 * a + b, k=2, criterion=criterion).summary()["redundant_with"]
    assert found.dropna().to_dict() == {"like a": "a", "like b": "b"}
