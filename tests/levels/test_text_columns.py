"""Numbers and times in text are read as numbers and times, in X and in y."""

import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, scored
from numpy.testing import assert_array_equal
from reading_helpers import (
    each_estimator,
    fit_column,
    in_batches,
    measured,
    reading,
    score,
    with_cells,
)
from table_kinds import cells


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


NUMBERS = {
    "plain": "{:.2f}".format,
    "spaces around": " {:.2f}\t".format,
    "exponent": "{:.8e}".format,
    "sign": "{:+.2f}".format,
    "thousands": "{:,.2f}".format,
    "decimal comma": lambda v: f"{v:.2f}".replace(".", ","),
    "thousands points": european,
    "apostrophes": lambda v: f"{v:,.2f}".replace(",", "'"),
    "narrow spaces": lambda v: european(v).replace(".", "\u202f"),
    "brackets": lambda v: f"({-v:,.2f})" if v < 0 else f"{v:,.2f}",
    "dollars": lambda v: f"{'-' * (v < 0)}${abs(v):,.2f}",
    "euros": lambda v: f"{european(v)} €",
    "unit": "{:.2f} kg".format,
    "percent": "{:.2f}%".format,
    "bytes": lambda v: f"{v:.2f}".encode(),
    "decimals": lambda v: Decimal(f"{v:.2f}"),
}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y"]
DATES += ["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M"]


def days_of(x):
    return pd.Timestamp("2015-01-01") + pd.to_timedelta(x // 30, unit="D")


@each_estimator
@pytest.mark.parametrize("name", NUMBERS)
def test_any_spelling_gives_the_fit_of_the_numbers(make, name, rng):
    x, y = measured(rng)
    X = pd.DataFrame({"x": (x - 30_000).round(2), "y": y})
    text = X.assign(x=list(map(NUMBERS[name], X["x"].tolist())))
    fitted, expected = make().fit(text, y), make().fit(X, y)
    assert_same_fit(fitted, expected)
    assert_array_equal(fitted.bin_edges_[0], expected.bin_edges_[0])


@each_estimator
@pytest.mark.parametrize("layout", DATES)
def test_any_layout_gives_the_fit_of_the_dates(make, layout, rng):
    x, y = measured(rng)
    X = pd.DataFrame({"x": days_of(x), "y": y})
    fitted = make().fit(X.assign(x=days_of(x).strftime(layout)), y)
    assert_same_fit(fitted, make().fit(X, y))
    assert np.isin(fitted.bin_edges_[0], days_of(x).to_numpy("M8[us]")).all()


@pytest.mark.parametrize(
    "convert",
    [
        lambda minutes: [f"{m // 60}:{m % 60:02}" for m in minutes],
        lambda minutes: [datetime.time(*divmod(m, 60)) for m in minutes],
        lambda minutes: pd.to_timedelta(minutes, unit="min"),
        lambda minutes: [pd.Period("1900-01") + m for m in minutes],
    ],
    ids=["text", "time", "duration", "period"],
)
def test_times_of_day_and_periods_are_ordered(convert, rng):
    x, y = measured(rng)
    minutes = (x // 63).astype(int)
    assert score(convert(minutes.tolist()), y) == score(minutes + 0.5, y)


def test_text_is_read_in_any_frame_and_comes_back_as_it_was(frame_kind, rng):
    x, y = measured(rng)
    text = ["?", None, *map(european, x[2:].tolist())]
    X = frame_kind.make(pd.DataFrame({"x": text}))
    selector = scored(X, y)
    assert_same_fit(selector, fit_column(with_cells(x, ["?", None]), y))
    assert selector.binned_[0]
    assert cells(selector.transform(X)) == [text]


def test_an_array_of_strings_is_read_too(rng):
    x, y = measured(rng)
    assert_same_fit(scored(x.astype(str)[:, None], y), scored(x[:, None], y))


@pytest.mark.parametrize("stray", ["?", "#DIV/0!", "refused", "", "12 or so"])
def test_a_stray_cell_scores_as_a_missing_value(stray, rng):
    x, y = measured(rng)
    found = reading(with_cells(x.astype(str), [stray] * 3), y)
    assert found["score"] == score(with_cells(x, [None] * 3), y)
    assert found["note"] == "numbers from text; 3 other cells"


def test_each_stray_text_is_a_level_of_its_own(rng):
    x, y = measured(rng)
    table = fit_column(with_cells(x, ["n/a", "?", None, "?"]), y).contingency("x")
    assert list(table.sum(axis=1).items())[-3:] == [
        ("?", 2),
        ("n/a", 1),
        ("(missing)", 1),
    ]


def test_marks_of_a_missing_value_may_be_most_of_the_cells(rng):
    x, y = measured(rng)
    column = with_cells(x.astype(str), ["?"] * 300)
    assert score(column, y) == score(with_cells(x, [None] * 300), y)


def test_nine_in_ten_cells_make_a_column_of_numbers(rng):
    x, y = measured(rng)
    assert reading(with_cells(x.astype(str), ["refused"] * 40), y)["binned"]


@each_estimator
@pytest.mark.parametrize(("n_words", "percent"), [(80, 80), (160, 60), (300, 25)])
def test_fewer_numbers_are_labels_with_a_warning(make, n_words, percent, rng):
    x, y = measured(rng)
    words = [f"reason {i % 20} given" for i in range(n_words)]
    X = pd.DataFrame({"x": with_cells(x.astype(str), words), "y": y})
    with pytest.warns(UserWarning, match=f"'x', only {percent}% of its text is numb"):
        fitted = make().fit(X, y)
    assert fitted.bin_edges_[0] is None
    assert_same_fit(make(discrete_features={"x": True}).fit(X, y), fitted)


def test_many_different_strays_warn(rng):
    x, y = measured(rng)
    with pytest.warns(UserWarning, match="'x', 6 different texts.*'about 0', "):
        fit_column(with_cells(x, [f"about {i}" for i in range(6)]), y)


@each_estimator
@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda v: f"{v % 12 + 1}/{v // 170 + 1}/2020", "month first, but day first"),
        ("{:,}".format, "a decimal point, but a decimal comma"),
    ],
)
def test_a_doubt_that_changes_the_order_warns(make, write, message, rng):
    X = pd.DataFrame({"x": list(map(write, rng.integers(2000, size=300))), "z": 1})
    with pytest.warns(UserWarning, match=f"'x'.*{message}.*convert the column"):
        make().fit(X, np.arange(300) % 2)


def test_a_doubt_that_keeps_the_order_is_harmless(rng):
    x, y = measured(rng)
    assert score([f"{v:,.0f}".replace(",", ".") for v in x], y) == score(x.round(), y)


@each_estimator
def test_thousands_that_the_csv_reader_took_for_decimals_warn(make, rng):
    x = rng.integers(100, 9000, size=300)
    text = "x;y\n" + "\n".join(f"{v:,};{v % 2}".replace(",", ".") for v in x)
    with pytest.warns(UserWarning, match="'x'.*thousands='.'"):
        make().fit(pd.read_csv(io.StringIO(text), sep=";"), x % 2)
    X = pd.read_csv(io.StringIO(text), sep=";", thousands=".", decimal=",")
    assert np.isin(make().fit(X, x % 2).bin_edges_[0], x).all()


def test_refusal_codes_beside_three_decimals_are_no_thousands(rng):
    x = np.append(rng.uniform(1, 9, 250).round(3), [99, 888, 997, 998, 999] * 10)
    assert fit_column(x, np.arange(300) % 2).binned_[0]


@each_estimator
def test_labels_that_differ_only_by_spaces_warn_and_stay_apart(make):
    X = pd.DataFrame(
        {"city": ["Rome", " Rome ", "Oslo"] * 10, "pad": [" a", " b"] * 15}
    )
    y = np.arange(30) % 2
    with pytest.warns(UserWarning, match="In column 'city', .*' Rome '.*'Rome'"):
        assert make().fit(X, y).discretize(X)["city"].nunique() == 3
    make(discrete_features={"city": True}).fit(X, y)


def test_few_digits_are_labels(rng):
    y = rng.integers(2, size=100)
    table = fit_column(np.array(["01", "1"])[y], y).contingency("x")
    assert table.index.tolist() == ["01", "1"]


def test_digits_that_repeat_are_numbers(rng):
    x, y = measured(rng)
    whole = (x // 900).astype(int)
    assert_same_fit(fit_column(whole.astype(str), y), fit_column(whole, y))


def test_unique_digits_are_an_id_until_the_user_says_otherwise(rng):
    x, y = measured(rng)
    whole = (100 * x).astype(int) + 10**7
    found = reading(whole.astype(str), y)
    assert found["read_as"] == "id"
    assert "False in discrete_features" in found["note"]
    assert score(whole.astype(str), y, discrete_features={"x": False}) == score(x, y)


def test_declared_categories_are_never_parsed(rng):
    x, y = measured(rng)
    text = (x // 2000 / 4).astype(str)
    assert_same_fit(
        fit_column(pd.Categorical(text), y), fit_column([f"w{t}w" for t in text], y)
    )


@pytest.mark.parametrize("write", [european, "${:,.2f}".format])
def test_a_target_in_text_is_a_measurement(write, rng):
    x, _ = measured(rng)
    X = np.column_stack([x + rng.normal(0, 9000, len(x)), rng.random(len(x))])
    assert_same_fit(scored(X, list(map(write, x))), scored(X, x))


def test_doubts_about_the_target_name_its_own_argument(rng):
    x, _ = measured(rng)
    with pytest.warns(UserWarning, match=r"In y, each text.*'\?'.*drop those rows"):
        assert "?" in fit_column(x, with_cells(x, ["?"])).contingency("x").columns
    with pytest.warns(UserWarning, match="In y, only 50%.*discrete_target=True"):
        fit_column(x, with_cells(x, [f"reason {i % 20} given" for i in range(200)]))


@each_estimator
def test_a_later_batch_settles_the_order_of_day_and_month(make, rng):
    days = pd.Series(pd.date_range("2020-01-01", periods=360))
    days = days.iloc[np.argsort(days.dt.day, kind="stable")]
    X = pd.DataFrame({"x": days, "y": days.dt.month > 5})
    text, y = X.assign(x=days.dt.strftime("%d/%m/%Y")), X["y"].to_numpy()
    with pytest.warns(UserWarning, match="day first fits as well"):
        stream = make().partial_fit(text[:120], y[:120])
    assert_same_fit(in_batches(stream, text[120:], y[120:], 120), make().fit(X, y))
