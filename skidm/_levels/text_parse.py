"""Find out how a column spells its numbers or times, and read them."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._persistence import stored
from .._validation import Floats, Mask, warn
from . import _text
from ._text import Form
from .text_units import ANY_MAGNITUDE, currency_in, factors_of
from .text_words import (
    CODE_LETTERS,
    DOUBTFUL_MAGNITUDES,
    GRAMMAR,
    MAGNITUDES,
    REQUIRED_UNITS,
)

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
# Each text is read in the first style of its kind that fits it.
ANY_STYLE = "any"
_FIRST_YEAR = "1969"  # as in POSIX, Python and pandas
_EARLY_FIRST_YEAR = "1940"  # for dates of birth
_MOST_UNITS = 10  # no more can each hold a tenth of the rows


_YEAR_2040 = 2_208_988_800e6


@stored("spelling")
@dataclass(frozen=True)
class TextFormat:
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
        How `write` lays the values out. Reading does not depend on it.
    grammar : int
        The set of spellings that it reads. That of release 0.2.0 is 1.
    """

    kind: str
    style: str
    unit: str = ""
    first_year: str = _FIRST_YEAR
    pattern: tuple[Any, ...] = field(default=(), compare=False)
    grammar: int = field(default=1, compare=False)

    @property
    def factors(self) -> dict[str, float]:
        """The units that numbers may have, and what each is in the format's own."""
        return factors_of(self.unit, self.grammar)

    @property
    def has_limits(self) -> bool:
        """Whether "<5" is read, as the float just below 5."""
        return self.kind == "number" and self.grammar >= 2

    def describe(self) -> str:
        """Return a few words for messages, such as "a decimal comma"."""
        words = _STYLES[self.kind][self.style][1]
        if self.unit:
            words += f" and the unit {self.unit!r}"
        if self.first_year != _FIRST_YEAR:
            words += f" and two-digit years from {self.first_year}"
        return words


PLAIN = TextFormat("number", ".", grammar=GRAMMAR)


@dataclass(frozen=True, eq=False)
class Detection:
    """The format that fits the most rows of a column.

    Attributes
    ----------
    text_format : TextFormat
    values : ndarray
        What `parse` gives for the texts.
    share : float
        The share of the rows that fit, among those that mark no missing value.
    rival : TextFormat or None
        A format that fits as many rows and orders the texts differently.
    is_plain_digits : bool
        Whether every text is ASCII digits and nothing else.
    is_word : ndarray
        Whether each text neither fits nor marks a missing value.
    """

    text_format: TextFormat
    values: Floats
    share: float
    rival: TextFormat | None
    is_plain_digits: bool
    is_word: Mask


class FormatCounts:
    """What `classify` found. Rows are counted on a scale of their own."""

    def __init__(
        self,
        forms: NDArray[np.uint16],
        values: Floats,
        places: NDArray[np.int32],
        units: list[str],
        counts: Floats,
    ) -> None:
        self._forms = forms
        self._values = values
        self._places = places
        self._units = dict(zip(units, range(len(units)), strict=True))
        self._counts = _scale_to_whole_numbers(counts)
        self._rows: dict[str | None, dict[int, float]] = {}
        self.present = sum(self._rows_by_form(None).values()) - self.rows(Form.MISSING)

    @property
    def marks_missing(self) -> Mask:
        """Whether each text marks a missing value."""
        return self._forms == Form.MISSING

    def has(self, form: int) -> bool:
        """Tell whether any row has a form."""
        return self.rows(form) > 0

    def rows(
        self, form: int = -1, units: frozenset[str] | None = None, also: int = 0
    ) -> float:
        """Count the rows with any bit of `form`, one of `units`, and all of `also`."""
        form = int(form)
        also = int(also)
        return sum(
            rows
            for unit in ([None] if units is None else self._known(units))
            for found, rows in self._rows_by_form(unit).items()
            if found & form and found & also == also
        )

    def values_in(self, text_format: TextFormat, texts: list[str]) -> Floats:
        """Return what `parse` would, which is needed only to convert units."""
        factors = text_format.factors
        if any(factors.get(unit, 1) != 1 for unit in self._units):
            return parse(texts, text_format)
        return self.values(*_fitting(text_format))

    def values(self, ways: int, units: frozenset[str] | None) -> Floats:
        """Return the values of the texts that fit one of some ways, and else NaN."""
        values = np.full(len(self._forms), np.nan)
        ways = int(ways)
        for place, row in enumerate(self._values):
            if ways >> place & 1:
                np.copyto(values, row, where=self._forms & (1 << place) != 0)
        if units is not None:
            is_refused = np.ones(len(self._units), bool)
            is_refused[[self._units[unit] for unit in self._known(units)]] = False
            values[is_refused[self._places]] = np.nan
        return values

    def commonest_units(self) -> list[str]:
        """Return the units with the most rows, and equal ones by their name."""
        if len(self._units) == 1:
            return []
        rows = np.bincount(self._places, self._counts).tolist()
        ranked = ((-rows[place], unit) for unit, place in self._units.items() if unit)
        return [unit for _, unit in heapq.nsmallest(_MOST_UNITS, ranked)]

    def _known(self, units: frozenset[str]) -> list[str]:
        return [unit for unit in units if unit in self._units]

    def _rows_by_form(self, unit: str | None) -> dict[int, float]:
        """Count the rows of each form that have one unit, or any if it is None."""
        if len(self._units) == 1:
            unit = None
        if unit not in self._rows:
            at = slice(None) if unit is None else self._places == self._units[unit]
            rows = np.bincount(self._forms[at], self._counts[at])
            found = np.flatnonzero(rows > 0).tolist()
            self._rows[unit] = {form: float(rows[form]) for form in found}
        return self._rows[unit]


def parse(texts: list[str], text_format: TextFormat) -> Floats:
    """Return the value of each text, or NaN where it does not fit the format.

    Numbers are correctly rounded, but a whole number that would need rounding does
    not fit. Dates are microseconds since 1970 in UTC, and durations microseconds.
    """
    grammar = text_format.grammar
    if text_format.style == ANY_STYLE:
        return _parse_each(texts, text_format.kind)
    if text_format.kind == "number":
        return _text.parse_numbers(
            texts, text_format.style, text_format.factors, grammar
        )
    order = _STYLES[text_format.kind][text_format.style][0]
    if text_format.kind == "date":
        return _text.parse_dates(texts, order, int(text_format.first_year), grammar)
    return _text.parse_durations(texts, order)


def detect(texts: list[str], counts: Floats, insists: bool = False) -> Detection | None:
    """Find the format of a column, from its distinct texts and their rows.

    Return None if those that fit look like codes, or if none fits half of the rows.
    Where the caller insists, any one row is enough.
    """
    counts = np.asarray(counts, dtype=np.float64)
    classified = _text.classify(texts, np.zeros_like(counts) if insists else counts)
    if classified is None:
        return None
    format_counts = FormatCounts(*classified, counts)
    candidates = _candidates(format_counts, insists)
    rows = {s: format_counts.rows(*_fitting(s)) for s in candidates}
    most = max(rows.values(), default=0.0)
    if most == 0 or (2 * most < format_counts.present and not insists):
        return None
    best, *others = (text_format for text_format in rows if rows[text_format] == most)
    if format_counts.rows(*_fitting(best), also=Form.LIKE_CODE) >= 0.9 * most:
        return None
    values = format_counts.values_in(best, texts)
    rivals = (
        s for s in others if _is_rival(s, format_counts.values_in(s, texts), values)
    )
    rival = next(rivals, None)
    if not rival and format_counts.has(Form.SHORT_YEAR):
        rival = _rival_century(texts, best, values)
    return Detection(
        best,
        values,
        most / format_counts.present,
        rival,
        _text.are_plain_digits(texts),
        np.isnan(values) & ~format_counts.marks_missing,
    )


def _parse_each(texts: list[str], kind: str) -> Floats:
    """Read texts without regard to each other, and warn if that may misread some."""
    classified = _text.classify(texts, np.zeros(len(texts)))  # so it never gives up
    if classified is None:
        return np.full(len(texts), np.nan)
    found = FormatCounts(*classified, np.ones(len(texts)))
    units = (
        frozenset(filter(_is_optional, classified[-1])) if kind == "number" else None
    )
    formats = [TextFormat(kind, style) for style in _STYLES[kind] if style]
    usual, *others = (found.values(_fitting(each)[0], units) for each in formats)
    # Any plain number with three decimals would also fit a decimal comma.
    most_misfits = np.isnan(usual).sum() - (kind == "number")
    values = usual
    for other, theirs in zip(formats[1:], others, strict=True):
        differ = np.flatnonzero((theirs < usual) | (theirs > usual)).tolist()
        if differ and np.isnan(theirs).sum() <= most_misfits:
            warn(
                f"X has text such as {min(texts[k] for k in differ)!r} in a column "
                f"that held no text in fit. It is read with {formats[0].describe()}, "
                f"but {other.describe()} fits too. Convert the column yourself, or "
                "fit on the text."
            )
        values = np.where(np.isnan(values), theirs, values)
    return values


def _is_optional(unit: str) -> bool:
    """Tell whether a number means the same without this unit."""
    return unit not in REQUIRED_UNITS and not currency_in(unit)


def _candidates(format_counts: FormatCounts, insists: bool) -> Iterator[TextFormat]:
    """Yield the formats that some text calls for, the more usual ones first."""
    for kind, styles in _STYLES.items():
        usual = next(iter(styles))
        found = [style for style in styles if format_counts.has(styles[style][0])]
        if usual not in found and format_counts.has(_EVERY_STYLE[kind]):
            found.insert(0, usual)
        if kind == "date" and format_counts.has(Form.DOTTED):
            found.sort(key=lambda style: style == "mdy")
        units = _candidate_units(format_counts, insists) if kind == "number" else [""]
        for unit in units:
            yield from (
                TextFormat(kind, style, unit, grammar=GRAMMAR) for style in found
            )


def _candidate_units(format_counts: FormatCounts, insists: bool) -> list[str]:
    """Return no unit, the currencies, and the units of over a tenth of the rows.

    A rarer unit is more likely a typing error or another scale.
    """
    units = [""]
    commonest = format_counts.commonest_units()
    for unit in commonest:
        currency = currency_in(unit)
        rows = format_counts.rows(units=frozenset(factors_of(unit, GRAMMAR)) - {""})
        is_common = insists or 10 * rows > format_counts.present
        if _text.is_currency(unit) or (is_common and not currency):
            units.append(unit)
        if currency:
            units.append(currency)
    magnitudes = format_counts.rows(units=frozenset(MAGNITUDES) - DOUBTFUL_MAGNITUDES)
    if magnitudes > 10 * format_counts.rows(units=CODE_LETTERS):
        units.append(ANY_MAGNITUDE)
    return list(dict.fromkeys(units))


def _fitting(text_format: TextFormat) -> tuple[int, frozenset[str] | None]:
    """Return the forms and the units of the texts that fit a format."""
    forms = (
        _STYLES[text_format.kind][text_format.style][0] | _EVERY_STYLE[text_format.kind]
    )
    return forms, frozenset(
        text_format.factors
    ) if text_format.kind == "number" else None


def _rival_century(
    texts: list[str], taken: TextFormat, ours: Floats
) -> TextFormat | None:
    """Return the format in which 55 is 1955, if that changes the order."""
    if taken.kind != "date" or np.nanmax(ours) < _YEAR_2040:
        return None
    early = replace(taken, first_year=_EARLY_FIRST_YEAR)
    return early if _orders_differ(parse(texts, early), ours) else None


def _is_rival(other: TextFormat, theirs: Floats, ours: Floats) -> bool:
    if other.style == "ymd" and _span(theirs) > _span(ours):
        return False  # nearly all dates like 31/01/24 fit, but scattered over decades
    return _orders_differ(theirs, ours)


def _span(values: Floats) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _orders_differ(theirs: Floats, ours: Floats) -> bool:
    fits = ~np.isnan(ours)
    if not np.array_equal(fits, ~np.isnan(theirs)):
        return True
    theirs = theirs[fits]
    ours = ours[fits]
    if np.array_equal(theirs, ours):
        return False
    order = np.argsort(ours)
    theirs = theirs[order]
    ours = ours[order]
    return bool(
        np.any(theirs[1:] < theirs[:-1])
        or np.any((theirs[1:] == theirs[:-1]) != (ours[1:] == ours[:-1]))
    )


def _scale_to_whole_numbers(counts: Floats) -> Floats:
    """Make the sums of weighted rows exact, so that their order cannot matter."""
    bits = math.frexp(counts.max())[1] + len(counts).bit_length()
    return np.ceil(np.ldexp(counts, 53 - bits))
