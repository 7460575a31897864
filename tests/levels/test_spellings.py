"""Multiples, limits and rarer layouts of dates, and the formats that predate them."""

import math
import pickle
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from reading_helpers import each_estimator, fit_column

from skidm import RobustChowLiuTree
from skidm._levels.text_parse import PLAIN, TextFormat, detect, parse


def found_in(texts):
    return detect(texts, np.ones(len(texts)))


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["$36.6K", "$6.7M", "$950", "-$1.1B"], [36_600, 6.7e6, 950, -1.1e9]),
        (["£5m", "£2bn", "£300k"], [5e6, 2e9, 3e5]),
        (["1,5 Mio. €", "800 Tsd. €", "12,50 €"], [1.5e6, 8e5, 12.5]),
        (["900", "1.1k", "3M", "2 million"], [900, 1100, 3e6, 2e6]),
        (["512 kB", "20 kB", "1.5 MB", "2 GiB"], [512, 20, 1500, 2**31 / 1000]),
        (["500 g", "2 kg", "1.5 kg"], [0.5, 2, 1.5]),
        (["10,000+", "5+", "1,000,000+"], [1e4, 5, 1e6]),
        (["10+ years", "1 year", "≤ 3 years"], [10, 1, 3]),
        (["300 K", "280 K"], [300, 280]),
        (["5m", "7"], [5, 7]),
    ],
)
def test_multiples_are_converted(texts, values):
    found = found_in(texts)
    assert found.values.tolist() == values
    assert found.rival is None


def test_letters_of_codes_are_no_magnitudes():
    assert found_in(["12", "14", "15", "12A", "12K"]).share == 0.6
    assert found_in(["12K", "12L", "12M"]) is None
    amounts = [f"{i}{word}" for i in range(1, 20) for word in "KM"]
    assert found_in([*amounts, "5x"]).values[:2].tolist() == [1e3, 1e6]


def test_a_limit_lies_just_beside_its_number():
    texts = ["<0", "0", "<$1.1K", "$1,100", ">$1.1K", "$1,100.01"]
    assert (np.diff(found_in(texts).values) > 0).all()
    assert parse(["<5", "<=5"], PLAIN).tolist() == [math.nextafter(5, 0), 5]


@given(st.decimals(0, 999, places=3), st.sampled_from(["K", "M", " billion"]))
def test_a_multiple_equals_the_number_in_full(number, word):
    full = number * Decimal(1000) ** (1 + "KM ".index(word[0]))
    dollars = replace(PLAIN, unit="$")
    assert parse([f"${number}{word}"], dollars)[0] == float(full)


NEW_LAYOUTS = {
    "%I:%M %p %B %d, %Y": "min",
    "%H:%M, %d %B %Y (UTC)": "min",
    "%H:%M:%S %d/%m/%Y": "s",
    "%I:%M %p - %d %b %Y": "min",
    "%H:%M UTC on %a, %b %d %Y": "min",
    "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)": "s",
    "%d-%b-%y %I.%M.%S.%f000 %p": "s",
    "%d-%b-%Y %I.%M.%S %p +00:00": "s",
    "%Y-%m-%d-%H.%M.%S.%f": "s",
    "%Y, %B %d": "D",
    "%Y, %B": "M",
    "%YM%m": "M",
}


@pytest.mark.parametrize(("layout", "unit"), NEW_LAYOUTS.items())
def test_layouts_of_dates(layout, unit, rng):
    seconds = rng.integers(0, 2 * 10**9, 200).astype("M8[s]")
    times = seconds.astype(f"M8[{unit.removesuffix('in')}]").astype("M8[us]")
    texts = [each.strftime(layout) for each in times.tolist()]
    found = found_in(texts)
    assert_array_equal(found.values, times.view(np.int64))
    assert np.isnan(parse(texts, replace(found.text_format, grammar=1))).all()


def test_the_offset_of_javascript_counts():
    texts = ["Wed Jan 31 2024 14:05:00 GMT+0100 (Mitteleuropäische Normalzeit)"]
    texts += ["08:05 -0500 Jan 31, 2024", "2024-01-31 13:05"]
    assert len(set(found_in(texts).values)) == 1


def test_a_stored_format_keeps_its_grammar():
    texts = ["$5", "$5K", "<$5", "$5+"]
    assert_array_equal(parse(texts, TextFormat("number", ".", "$")), [5] + [np.nan] * 3)


def abbreviated(value):
    return f"${value / 1e6:g}M" if value >= 1e6 else f"${value / 1e3:g}K"


@each_estimator
def test_abbreviated_amounts_give_the_fit_of_the_numbers(make, rng):
    x = np.array([float(f"{v:.3g}") for v in 10 ** rng.uniform(3.5, 8.5, 400)])
    X = pd.DataFrame({"x": x, "y": x * rng.lognormal(size=400) > 1e6})
    text = X.assign(x=list(map(abbreviated, x)))
    fitted = pickle.loads(pickle.dumps(make().fit(text, X["y"])))
    expected = make().fit(X, X["y"])
    assert_same_fit(fitted, expected)
    pd.testing.assert_frame_equal(fitted.discretize(text), expected.discretize(X))


def test_a_limit_is_shown_and_sampled_as_it_was_written(rng):
    x = rng.uniform(0, 20, 400).round(1)
    X = pd.DataFrame({"x": np.where(x < 5, "<5", x.astype(str)), "y": x < 5})
    assert fit_column(X["x"], X["y"], n_bins=8).contingency("x").index[0] == "<5"
    drawn = RobustChowLiuTree().fit(X).sample(300, random_state=0)["x"]
    assert 0.15 < (drawn == "<5.0").mean() < 0.35
    assert drawn.str.fullmatch(r"<?\d+\.\d").all()


@pytest.mark.parametrize(
    "labels",
    [
        ["5+", "100+", "1,000+", "50,000+", "1,000,000+", "n/a"],
        ["< 1 year", "1 year", "2 years", "10+ years"],
        ["<=50K", ">50K"],
        ["<0.5", ">=0.5"],
        ["-10", "-2", "3"],
    ],
)
def test_few_numbers_keep_their_text_and_rise(labels, rng):
    column = rng.choice(labels, 200)
    table = fit_column(column, column == labels[0]).contingency("x")
    assert table.index.tolist() == labels


def test_few_digits_have_the_trend_of_their_numbers(rng):
    x = rng.integers(-3, 12, size=200)
    y = x + rng.normal(0, 15, size=200) > 4
    assert_same_fit(fit_column(x.astype(str), y), fit_column(x, y), rtol=1e-9)
