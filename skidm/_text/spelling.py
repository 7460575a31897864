"""Find out how a column spells its numbers or times, and read them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._checks import Floats
from . import _kernels
from ._kernels import Form
from .census import Census
from .words import REQUIRED_UNITS

# For each kind and style, the form of the texts that need it, and its description.
_STYLES = {
    "duration": {
        "h:m": (Form.HOURS_FIRST, "hours first"),
        "m:s": (Form.MINUTES_FIRST, "minutes first"),
    },
    "date": {
        "": (Form.EVERY_DATE, "ISO dates or month names"),
        "mdy": (Form.MONTH_FIRST, "month first"),
        "dmy": (Form.DAY_FIRST, "day first"),
        "ymd": (Form.YEAR_FIRST, "year first"),
    },
    "number": {
        ".": (Form.DECIMAL_POINT, "a decimal point"),
        ",": (Form.DECIMAL_COMMA, "a decimal comma"),
    },
}
_EVERY_STYLE = {
    "duration": Form.EVERY_DURATION,
    "date": Form.EVERY_DATE,
    "number": Form.EVERY_NUMBER,
}
_FIRST_YEAR = "1969"  # as in POSIX, Python and pandas
_EARLY_FIRST_YEAR = "1940"  # for dates of birth
_YEAR_2040 = 2_208_988_800e6


@dataclass(frozen=True)
class Spelling:
    """A way to write numbers or times.

    Attributes
    ----------
    kind : {"number", "date", "duration"}
        Times of day are durations since midnight.
    style : str
        For numbers, the decimal mark. For dates, the order of three short numbers:
        "mdy", "dmy", "ymd", or "" to refuse them. For durations, the meaning of two
        numbers: "h:m" or "m:s".
    unit : str
        The currency or unit that numbers may have.
    first_year : str
        The earliest year that two digits can stand for.
    pattern : tuple
        How `writing` lays the values out. Reading does not depend on it.
    """

    kind: str
    style: str
    unit: str = ""
    first_year: str = _FIRST_YEAR
    pattern: tuple[Any, ...] = field(default=(), compare=False)

    def describe(self) -> str:
        """Return a few words for messages, such as "a decimal comma"."""
        words = _STYLES[self.kind][self.style][1]
        if self.unit:
            words += f" and the unit {self.unit!r}"
        if self.first_year != _FIRST_YEAR:
            words += f" and two-digit years from {self.first_year}"
        return words


PLAIN = Spelling("number", ".")


@dataclass(frozen=True, eq=False)
class Detection:
    """The spelling that fits the most rows of a column.

    Attributes
    ----------
    spelling : Spelling
    values : ndarray
        What `parse` gives for the texts.
    share : float
        The share of the rows that fit, among those that mark no missing value.
    rival : Spelling or None
        A spelling that fits as many rows and orders the texts differently.
    is_plain_digits : bool
        Whether every text is ASCII digits and nothing else.
    """

    spelling: Spelling
    values: Floats
    share: float
    rival: Spelling | None
    is_plain_digits: bool


def parse(texts: list[str], spelling: Spelling) -> Floats:
    """Return the value of each text, or NaN where it does not fit the spelling.

    Numbers are correctly rounded, but a whole number that would need rounding does
    not fit. Dates are microseconds since 1970 in UTC, and durations microseconds.
    """
    if spelling.kind == "number":
        return _kernels.parse_numbers(texts, spelling.style, _accepted(spelling.unit))
    order = _STYLES[spelling.kind][spelling.style][0]
    if spelling.kind == "date":
        return _kernels.parse_dates(texts, order, int(spelling.first_year))
    return _kernels.parse_durations(texts, order)


def detect(texts: list[str], counts: Floats) -> Detection | None:
    """Find the spelling of a column, from its distinct texts and their rows.

    Return None if none fits half of the rows, or if those that fit look like codes.
    """
    counts = np.asarray(counts, dtype=np.float64)
    classified = _kernels.classify(texts, counts)
    if classified is None:
        return None
    census = Census(*classified, counts)
    rows = {s: census.rows(*_fitting(s)) for s in _candidates(census)}
    most = max(rows.values(), default=0.0)
    if most == 0 or 2 * most < census.present:
        return None
    best, *others = (spelling for spelling in rows if rows[spelling] == most)
    if census.rows(*_fitting(best), also=Form.LIKE_CODE) >= 0.9 * most:
        return None
    values = census.values(*_fitting(best))
    rivals = (s for s in others if _is_rival(s, census.values(*_fitting(s)), values))
    rival = next(rivals, None)
    if not rival and census.has(Form.SHORT_YEAR):
        rival = _rival_century(texts, best, values)
    is_plain_digits = _kernels.are_plain_digits(texts)
    return Detection(best, values, most / census.present, rival, is_plain_digits)


def _accepted(unit: str) -> frozenset[str]:
    """Return what may stand beside a number: the unit, its plural, or nothing."""
    singular = unit.removesuffix("s")
    plurals = {singular, singular + "s"} if len(singular) > 1 else set()
    return frozenset({unit} | plurals | (set() if unit in REQUIRED_UNITS else {""}))


def _candidates(census: Census) -> Iterator[Spelling]:
    """Yield the spellings that some text calls for, the more usual ones first."""
    for kind, styles in _STYLES.items():
        usual = next(iter(styles))
        found = [style for style in styles if census.has(styles[style][0])]
        if usual not in found and census.has(_EVERY_STYLE[kind]):
            found.insert(0, usual)
        if kind == "date" and census.has(Form.DOTTED):
            found.sort(key=lambda style: style == "mdy")
        for unit in _candidate_units(census) if kind == "number" else [""]:
            yield from (Spelling(kind, style, unit) for style in found)


def _candidate_units(census: Census) -> list[str]:
    """Return no unit, the currencies, and the units of over a tenth of the rows.

    A rarer unit is more likely a typing error or another scale.
    """
    return [""] + [
        unit
        for unit in census.commonest_units()
        if _kernels.is_currency(unit)
        or 10 * census.rows(units=_accepted(unit) - {""}) > census.present
    ]


def _fitting(spelling: Spelling) -> tuple[int, frozenset[str] | None]:
    """Return the forms and the units of the texts that fit a spelling."""
    forms = _STYLES[spelling.kind][spelling.style][0] | _EVERY_STYLE[spelling.kind]
    return forms, _accepted(spelling.unit) if spelling.kind == "number" else None


def _rival_century(texts: list[str], taken: Spelling, ours: Floats) -> Spelling | None:
    """Return the spelling in which 55 is 1955, if that changes the order."""
    if taken.kind != "date" or np.nanmax(ours) < _YEAR_2040:
        return None
    early = replace(taken, first_year=_EARLY_FIRST_YEAR)
    return early if _orders_differ(parse(texts, early), ours) else None


def _is_rival(other: Spelling, theirs: Floats, ours: Floats) -> bool:
    if other.style == "ymd" and _span(theirs) > _span(ours):
        return False  # nearly all dates like 31/01/24 fit, but scattered over decades
    return _orders_differ(theirs, ours)


def _span(values: Floats) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _orders_differ(theirs: Floats, ours: Floats) -> bool:
    fits = ~np.isnan(ours)
    if not np.array_equal(fits, ~np.isnan(theirs)):
        return True
    theirs, ours = theirs[fits], ours[fits]
    if np.array_equal(theirs, ours):
        return False
    order = np.argsort(ours)
    theirs, ours = theirs[order], ours[order]
    return bool(
        np.any(theirs[1:] < theirs[:-1])
        or np.any((theirs[1:] == theirs[:-1]) != (ours[1:] == ours[:-1]))
    )
