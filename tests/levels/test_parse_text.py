"""Reading texts under a given spelling."""

import math
from ast import literal_eval
from dataclasses import astuple
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skidm._levels.text_parse import TextFormat, parse

# These formats have the grammar of release 0.2.0, which stored estimators keep.
PLAIN = TextFormat("number", ".")
COMMA = TextFormat("number", ",")
DOLLARS = TextFormat("number", ".", "$")
ISO, DMY, MDY, YMD = (TextFormat("date", order) for order in ("", "dmy", "mdy", "ymd"))
HOURS, MINUTES = TextFormat("duration", "h:m"), TextFormat("duration", "m:s")
MICROSECOND = timedelta(microseconds=1)


def read(text, spelling=PLAIN):
    return parse([text], spelling)[0]


def since_1970(moment):
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return float((moment - datetime(1970, 1, 1, tzinfo=UTC)) // MICROSECOND)


@pytest.mark.parametrize(
    ("spelling", "value", "texts"),
    [
        (PLAIN, 1234.5, ["1234.5", " +1,234.50\t", "1'234.5", "1\u2019234.5"]),
        (PLAIN, 1234.5, ["1 234.5", "1\xa0234.5", "1\u202f234.5", "\ufeff1234.5"]),
        (PLAIN, 1234.5, ["1.2345E+3", "12345e-1", "\uff11234\uff0e5", "\u0661234.5"]),
        (PLAIN, -0.5, ["-.5", "\u22120.5", "\u20130.5", "(0.5)", "0.5-", "- 0.5"]),
        (PLAIN, 12345678, ["1,23,45,678", "12,345,678", "012345678", "12345678."]),
        (PLAIN, math.inf, ["inf", "+Infinity", "INF", "∞"]),
        (PLAIN, -math.inf, ["-inf", "\u2212∞"]),
        (PLAIN, 2**60, [str(2**60), f"{2**60:,}.00"]),
        (PLAIN, 2**200, [str(2**200)]),
        (COMMA, 1234.5, ["1234,5", "1.234,50", "1 234,5", "1,2345e3"]),
        (COMMA, 12, ["12", "12,-", "12,--"]),
        (DOLLARS, -1234, ["-$1,234", "$-1234", "($1,234.00)", "$ (1,234)", "1234-"]),
        (DOLLARS, -1234, ["-1234 $", "(1234 $)", "(1234) $", "$1234-", "1234$-"]),
        (TextFormat("number", ",", "EUR"), 2.5, ["EUR 2,5", "2,50 EUR", "EUR2,5"]),
        (TextFormat("number", ".", "Rs."), 500, ["Rs.500", "Rs. 500"]),
        (TextFormat("number", ".", "%"), 12.5, ["12.5%", "12.5 %", "12.5"]),
        (TextFormat("number", ".", "months"), 1, ["1 month", " 1 months", "1"]),
    ],
)
def test_numbers(spelling, value, texts):
    assert parse(texts, spelling).tolist() == [value] * len(texts)


@pytest.mark.parametrize(
    ("spelling", "texts"),
    [
        (
            PLAIN,
            ["", " ", "nan", ".", "-", "e5", "1e", "--1", "-1-", "(1", "1)", "(-1)"],
        ),
        (PLAIN, ["1,5", "1,23", "1234,567", "0,123", "1,234 567", "1,234,56", "1.2.3"]),
        (
            PLAIN,
            ["1_000", "0x10", "1\0", "1 2", "1/2", "<5", "5²", "$5", "5 kg", "info"],
        ),
        (PLAIN, [str(2**53 + 1), f"{2**53 + 1}.0", str(10**23), "9" * 400, "1e999"]),
        (COMMA, ["1.5", "1,234.5", "1,234,567", "0.123", "12.34.567"]),
        (DOLLARS, ["€5", "$5$", "$", "$$5", "US$5"]),
        (TextFormat("number", ".", "kg"), ["kg 5", "5 g", "5 KG", "5.kg"]),
        (TextFormat("number", ".", "m"), ["5 ms"]),
        (TextFormat("number", ".", "k"), ["900"]),
        (ISO, ["01/02/2024", "2023-02-29", "1900-02-29", "2024-13-01", "2024-04-31"]),
        (
            ISO,
            ["2024", "2024.01", "0000-01-01", "2024-01/31", "2024-W53", "Jan", "Jan 5"],
        ),
        (ISO, ["2024-01-31 25:00", "2024-01-31 10:60", "2024-01-31 10:00 XYZ"]),
        (DMY, ["01/31/2024", "31/01-2024", "1.2.13", "31/01/202", "00/01/2024", "1/2"]),
        (
            HOURS,
            ["13", "1:5", "1:60", "13:05 PM", "1:05.5", "10:00-12:00", "1:02:03:04"],
        ),
        (MINUTES, ["1:05 PM", "1:05Z"]),
    ],
)
def test_texts_that_do_not_fit(spelling, texts):
    assert [text for text in texts if not np.isnan(read(text, spelling))] == []


@pytest.mark.parametrize(
    ("spelling", "moment", "texts"),
    [
        (
            ISO,
            "2024-01-31",
            ["2024/1/31", "2024.01.31", "2024-Jan-31", "2024年1月31日"],
        ),
        (ISO, "2024-01-31", ["31 Jan 2024", "31-JAN-24", "31JAN2024", "Jan. 31, 2024"]),
        (ISO, "2024-01-31", ["Wed, January 31st, 2024", "31st of January 2024"]),
        (ISO, "2024-09-01", ["2024-09", "9/2024", "Sept 2024", "Sep-24", "Sep '24"]),
        (ISO, "2024-04-01", ["2024Q2", "2024-Q2", "Q2 2024", "2024-03-31 24:00"]),
        (ISO, "2024-01-31 13:05", ["2024-01-31T18:35+05:30", "20240131T130500Z"]),
        (ISO, "2024-01-31 13:05", ["Wed Jan 31 05:05:00 PST 2024"]),
        (ISO, "2024-01-31 13:05", ["31/Jan/2024:06:05:00 -0700"]),
        (ISO, "2024-01-31 13:05", ["Jan 31, 2024 at 2:05\u202fp.m. GMT+1"]),
        (ISO, "2024-01-31 13:05", ["2024-01-31 13:05:00.000000999 +0000 UTC"]),
        (DMY, "2024-02-01", ["1/2/2024", "01.02.24", "1. 2. 2024", "2024-02-01"]),
        (MDY, "2024-01-02", ["1/2/24", "01-02-2024 12:00 AM", "Tue 1/2/2024"]),
        (YMD, "2024-01-02", ["24-01-02", "24/01/02"]),
        (MDY, "1969-01-02", ["1/2/69"]),
        (MDY, "2068-01-02", ["1/2/68"]),
        (TextFormat("date", "mdy", first_year="1940"), "1968-01-02", ["1/2/68"]),
    ],
)
def test_dates(spelling, moment, texts):
    expected = since_1970(datetime.fromisoformat(moment))
    assert parse(texts, spelling).tolist() == [expected] * len(texts)


@pytest.mark.parametrize(
    ("spelling", "seconds", "texts"),
    [
        (HOURS, 47_100, ["13:05", "1:05 PM", "01:05:00pm", "13:05Z", "14:05:00+01:00"]),
        (HOURS, 0, ["0:00", "12 AM", "12:00 a.m."]),
        (HOURS, 43_200, ["12:00", "12pm"]),
        (HOURS, -5400, ["-1:30", "-1 days +22:30:00"]),
        (HOURS, 360_000.5, ["100:00:00.5", "4 days, 4:00:00,5"]),
        (MINUTES, 3723.25, ["62:03.25", "1:02:03.25"]),
    ],
)
def test_durations(spelling, seconds, texts):
    assert parse(texts, spelling).tolist() == [seconds * 1e6] * len(texts)


@given(st.lists(st.floats(allow_nan=False)))
def test_floats_come_back_from_their_repr(values):
    assert (
        parse([repr(v) for v in values], PLAIN).tobytes() == np.array(values).tobytes()
    )


def test_rounding_is_that_of_float(rng):
    digits = rng.integers(10**18, size=20_000) // 10 ** rng.integers(6, size=20_000)
    powers = rng.integers(-30, 30, size=20_000)
    texts = [f"{d}{d % 7}e{p}" for d, p in zip(digits, powers, strict=True)]
    assert_array_equal(parse(texts, PLAIN), [float(text) for text in texts])


@given(st.floats(0, 1e300) | st.floats(2**50, 2**64), st.sampled_from([-1, 0, 1]))
def test_rounding_at_and_beside_halfway_points(value, side):
    with localcontext(prec=2000):
        halfway = (Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2
        text = f"{halfway * (1 + side * Decimal('1e-900')):e}"
    assert read(text) == float(text)


@given(st.integers(-(2**70), 2**70) | st.integers(2**53 - 9, 2**53 + 9))
def test_whole_numbers_fit_only_if_exact(value):
    assert_array_equal(
        read(str(value)), float(value) if float(value) == value else np.nan
    )


@given(
    st.decimals(-(10**12), 10**12, places=2),
    st.sampled_from([",.", ".,", "'.", " ,", "\xa0,", "\u2009."]),
    st.sampled_from(["-{}", "\u2212{}", "({})", "{}-"]),
    st.sampled_from([("", "{}"), ("£", "£{}"), ("€", "{} €"), ("km/h", "{}km/h")]),
)
def test_amounts_come_back_from_any_spelling(value, marks, negative, unit):
    text = unit[1].format(f"{abs(value):,}".translate(str.maketrans(",.", marks)))
    text = negative.format(text) if value < 0 else text
    assert read(text, TextFormat("number", marks[1], unit[0])) == float(value)


@given(st.datetimes(), st.integers(-1439, 1439))
def test_moments_come_back_from_iso(moment, minutes):
    zoned = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    assert read(str(moment), ISO) == since_1970(moment)
    assert read(zoned.isoformat(), ISO) == since_1970(zoned)


@given(st.dates(date(1000, 1, 8)))
def test_days_come_back_from_iso_weeks(day):
    text = "{}-W{:02}-{}".format(*day.isocalendar())
    assert read(text, ISO) == since_1970(datetime.fromisoformat(str(day)))


@pytest.mark.parametrize(
    ("spelling", "pattern"),
    [
        (DMY, "%d/%m/%Y %H:%M"),
        (DMY, "%d.%m.%y"),
        (MDY, "%m/%d/%y %I:%M:%S %p"),
        (YMD, "%y-%m-%d"),
        (ISO, "%A, %B %d, %Y"),
        (ISO, "%a %b %d %H:%M:%S %Y"),
        (ISO, "%d-%b-%y"),
        (ISO, "%Y-%m"),
    ],
)
@given(moment=st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)))
def test_dates_agree_with_strptime(spelling, pattern, moment):
    text = moment.strftime(pattern)
    assert read(text, spelling) == since_1970(datetime.strptime(text, pattern))


@given(st.timedeltas(timedelta(days=-9999), timedelta(days=9999)))
def test_durations_come_back_from_python_and_pandas(duration):
    texts = [str(duration), str(pd.Timedelta(duration))]
    assert parse(texts, HOURS).tolist() == [duration // MICROSECOND] * 2


def test_cells_of_a_megabyte():
    n = 10**6
    numbers = ["0." + "3" * n, "0" * n + "7", " " * n + "7", "1" + "0" * n + f"e-{n}"]
    assert parse(numbers, PLAIN).tolist() == [1 / 3, 7, 7, 1]
    others = ["1" * n, "1" + ",000" * n, "1e" + "9" * n, "(" * n, "1 " + "k" * n]
    for spelling in (PLAIN, DMY, HOURS):
        assert np.isnan(parse(others, spelling)).all()


def test_texts_must_be_strings():
    assert read(np.str_("1.5")) == 1.5
    with pytest.raises(TypeError, match="got bytes"):
        read(b"1.5")


def test_a_spelling_is_plain_values():
    assert TextFormat(*literal_eval(repr(astuple(DOLLARS)))) == DOLLARS
    assert (COMMA.describe(), DMY.describe()) == ("a decimal comma", "day first")
    assert "$" in DOLLARS.describe()
