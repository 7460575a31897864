"""Finding the spelling of a column."""

import hashlib
import uuid

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from text_fuzz import check_column

from skidm._levels.text_parse import PLAIN, TextFormat, detect, parse
from skidm._levels.text_words import MISSING_MARKERS

COMMA = TextFormat("number", ",")
ISO, DMY, MDY, YMD = (TextFormat("date", order) for order in ("", "dmy", "mdy", "ymd"))
HOURS, MINUTES = TextFormat("duration", "h:m"), TextFormat("duration", "m:s")


def find(texts, counts=None):
    return detect(texts, np.ones(len(texts)) if counts is None else np.array(counts))


@pytest.mark.parametrize(
    ("texts", "spelling", "rival"),
    [
        (["1", "20", "-3"], PLAIN, None),
        (["1,234.5", "7", "inf"], PLAIN, None),
        (["1,234", "1,5"], COMMA, None),
        (["1.234.567", "12"], COMMA, None),
        (["1.234", "5.678"], PLAIN, None),
        (["1,234", "567"], PLAIN, COMMA),
        (["1.000", "1"], PLAIN, COMMA),
        (["1.5", "2,5"], PLAIN, COMMA),
        (["+1234567890", "-1234567890"], PLAIN, None),
        (["R$ 1,50", "2"], TextFormat("number", ",", "R$"), None),
        (["USD12", "USD 7"], TextFormat("number", ".", "USD"), None),
        (
            ["36 months", "2 months", "1 month"],
            TextFormat("number", ".", "months"),
            None,
        ),
        (["3.5km/h", "4 km/h"], TextFormat("number", ".", "km/h"), None),
        (["80 m²", "95,5 m²"], TextFormat("number", ",", "m²"), None),
        (["-3 °C", "4°C"], TextFormat("number", ".", "°C"), None),
        (["2024-01-31", "2024-02-01T10:00Z", "5 May 2020"], ISO, None),
        (["9999-12-31"], ISO, None),
        (["2024 May"], ISO, None),
        (["31/01/2024", "01/02/2024"], DMY, None),
        (["1/31/2024", "2/1/2024"], MDY, None),
        (["01/02/2024", "02/01/2024"], MDY, DMY),
        (["01.02.2024", "02.01.2024"], DMY, MDY),
        (["01/02/2024", "01/03/2024"], MDY, None),
        (["31/01/24", "01/02/24"], DMY, None),
        (["24/01/31", "24/02/01"], DMY, YMD),
        (["99-01-31", "98-02-01"], YMD, None),
        (["1/31/55", "1/31/85"], MDY, TextFormat("date", "mdy", first_year="1940")),
        (["13:05", "9:30"], HOURS, None),
        (["1 PM", "12 PM", "13:05"], HOURS, None),
        (["59:30", "1:02:03"], HOURS, MINUTES),
        (["59:30.5", "58:10", "1:02:03"], MINUTES, None),
    ],
)
def test_spelling_and_rival(texts, spelling, rival):
    found = find(texts)
    assert (found.text_format, found.rival) == (spelling, rival)
    assert_array_equal(found.values, parse(texts, spelling))


@pytest.mark.parametrize(
    "code",
    [
        "A{i}",
        "Q{i}",
        "row {i}",
        "user{i}@example.org",
        "{i}@example.org",
        "ID-{i:04}",
        "CAD{i:05}",
        "#{i}",
        "{i}.jpg",
        "{a}-{i}-678",
        "{a}-{b}",
        "{i}0-{a}",
        "555-{i:04}",
        "(415) 555-{i:04}",
        "415.555.{i:04}",
        "020 7946 {i:04}",
        "+1415555{i:04}",
        "+34 612 345 {i}",
        "10.0.{a}.{b}",
        "192.168.1{a:02}.1{b:02}",
        "1.{a}.{b}",
        "6.{a}.7{i}",
        "{digest}",
        "{digest:.8}",
        "{uuid}",
    ],
)
def test_codes_are_text(code):
    def fill(i):
        digest = hashlib.sha256(bytes(i)).hexdigest()
        parts = {"a": i % 12 + 1, "b": i % 29, "uuid": uuid.UUID(digest[:32])}
        return code.format(i=i, digest=digest, **parts)

    assert find(sorted({fill(i) for i in range(300, 500)})) is None


def test_share_counts_rows_and_leaves_out_missing_values():
    markers = ["  ", "N/A", "NULL", "Unknown", "#DIV/0!", "#NAME?", "Err:502", "\u2014"]
    markers += [*MISSING_MARKERS, "#WERT!", "#####"]
    found = find(["1.5", "about 2", *markers], [9, 1] + [50] * len(markers))
    assert found.share == 0.9
    assert np.isnan(found.values[1:]).all()


def test_half_of_the_rows_must_fit():
    assert find(["a", "?", "1"], [5, 100, 5]).share == 0.5
    assert find(["a", "?", "1"], [6, 100, 5]) is None
    assert find(["1 kg", "2 lb", "3 oz"]) is None
    assert find(["?", ""]) is None
    assert find([]) is None
    assert find(["1"], [0]) is None


def test_rows_decide_and_not_distinct_texts():
    assert find(["1.5", "2.5", "3,5"], [1, 1, 3]).text_format == COMMA


def test_a_rare_unit_is_a_stray_cell():
    found = find(["1", "2", "3 dozen"], [10, 10, 1])
    assert found.text_format == PLAIN
    assert_array_equal(found.values, [1, 2, np.nan])


@pytest.mark.parametrize("texts", [["3", "3a"], ["12", "12B"]])
def test_a_unit_that_changes_the_meaning_is_not_dropped(texts):
    assert find(texts).share == 0.5


def test_plain_digits():
    assert find(["007", "12"]).is_plain_digits
    for other in ("-1", "1.0", " 1", "", "?", "1e3"):
        assert not find(["007", "12", other]).is_plain_digits


def test_batches_of_one_file_have_one_spelling(rng):
    amounts = [f"${v:,.2f}" for v in np.sort(rng.lognormal(7, 2, 200))]
    times = pd.date_range("2024-01-01", periods=200, freq="37h")
    for texts in (
        amounts,
        list(times.strftime("%d/%m/%y %H:%M")),
        list(map(str, times)),
    ):
        found = [find(texts[start : start + 50]) for start in range(0, 200, 50)]
        assert len({each.text_format for each in found}) == 1
        assert (np.diff(np.concatenate([each.values for each in found])) >= 0).all()


def test_texts_after_a_majority_of_words_are_not_read():
    assert find(["red", "blue", None]) is None


def test_counts_must_match_the_texts():
    with pytest.raises(ValueError, match="2 texts and 1 counts"):
        find(["1", "2"], [1])


@pytest.mark.parametrize("order", ["mdy", "dmy", "ymd"])
def test_an_hour_is_no_third_number_of_a_date(order):
    assert np.isnan(parse(["11/01/25:05 p.m."], TextFormat("date", order))).all()


def test_damaged_columns():
    assert 500 < sum(map(check_column, range(1500))) < 1400
