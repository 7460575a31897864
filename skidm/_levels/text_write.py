"""Write numbers and times so that a format reads them back.

A pattern is the part of their looks that reading ignores, such as leading zeros.
"""

import math
import re
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _text
from .text_parse import TextFormat, parse
from .text_units import ANY_MAGNITUDE

# That of a column in which the numbers or times are objects, and only the rest is text.
UNWRITTEN = ("unwritten",)

_NUMBER = re.compile(r"([^\d+-]*)(\d+(?:\D\d+)*)(\D*)")
_DATE_ORDERS = {"dmy": "{2}/{1}/{0}", "mdy": "{1}/{2}/{0}"}
_DATE_FIELDS = {"d": ("{0:%d}", "{0.day}"), "m": ("{0:%m}", "{0.month}")}
_YEARS = ("{0.year:04}", "{0:%y}")
_MONTH_NAMES = ("{0:%b}", "{0:%B}")
_CLOCKS = {
    "": "D",
    " {0:%H:%M}": "m",
    " {0.hour}:{0:%M}": "m",
    " {0:%H:%M:%S}": "s",
    "T{0:%H:%M:%S}": "s",
    "T{0:%H:%M:%S}Z": "s",
}


def find_pattern(
    texts: list[str], values: NDArray[Any], text_format: TextFormat
) -> tuple[Any, ...]:
    """Return the pattern that best turns the values into their texts, or none."""
    if text_format.kind == "number":
        patterns = _number_patterns(texts, text_format)
    elif text_format.kind == "date":
        patterns = _date_patterns(texts[-1], values[-1], text_format)
    else:
        patterns = [("without seconds",)] * (text_format.style == "h:m")

    def n_matches(pattern: tuple[Any, ...]) -> int:
        return sum(map(str.__eq__, _write(values, text_format, pattern), texts))

    return max([(), *patterns], key=n_matches)


def write(values: NDArray[Any], text_format: TextFormat) -> list[str]:
    """Return a text for each value, none of which is missing."""
    distinct, positions = np.unique(values, return_inverse=True)
    texts = _write(distinct, text_format, text_format.pattern)
    return [texts[k] for k in positions.tolist()]


def _write(
    values: NDArray[Any], text_format: TextFormat, pattern: tuple[Any, ...]
) -> list[str]:
    """Follow the pattern, but never drop a digit for it."""
    if text_format.kind == "number":
        pattern = pattern or (*_around(text_format.unit), 0, "", 0)
        split = split_limit if text_format.has_limits else lambda value: ("", value)
        return [
            sign + _number(value, text_format.style, *pattern)
            for sign, value in map(split, values.tolist())
        ]
    if text_format.kind == "duration":
        is_short = bool(pattern) and (values.astype("m8[m]") == values).all()
        ticks = values.astype("m8[us]").view(np.int64).tolist()
        clocks = [write_clock(1000 * each, 6 if each % 10**6 else 0) for each in ticks]
        return [each[:-3] for each in clocks] if is_short else clocks
    if pattern and (values.astype(f"M8[{pattern[1]}]") == values).all():
        return list(map(pattern[0].format, values.astype("M8[s]").tolist()))
    return _plain_dates(values, text_format)


def split_limit(value: float) -> tuple[str, float]:
    """Return "<" and 5 for the float just below 5, and no sign for other numbers."""
    if isinstance(value, float) and (not _is_short(value) or 0 < abs(value) < 1e-320):
        for sign, towards in ("<", math.inf), (">", -math.inf):
            limit = math.nextafter(value, towards)
            if _is_short(limit) and not 0 < abs(limit) < 1e-320:
                return sign, limit + 0
    return "", value


def _is_short(value: float) -> bool:
    return float(f"{value:.9g}") == value


def _around(unit: str) -> tuple[str, str]:
    if unit == ANY_MAGNITUDE:
        return "", ""
    if unit and _text.is_currency(unit):
        return unit, ""
    return "", unit if unit in ("", "%") else f" {unit}"


def _number_patterns(
    texts: list[str], text_format: TextFormat
) -> list[tuple[Any, ...]]:
    """Take the pattern of each text apart, and try each with every thousands mark."""
    shapes = set()
    marks = {""}
    for found in filter(None, (_NUMBER.fullmatch(text.lstrip("-")) for text in texts)):
        before, digits, after = found.groups()
        whole, _, fraction = digits.partition(text_format.style)
        if _is_own_unit(before, after, text_format):
            width = len(whole) if whole.startswith("0") and len(whole) > 1 else 0
            shapes.add((before, after, width, len(fraction)))
            marks |= set(re.findall(r"\D", whole))
    return [
        (before, after, width, mark, decimals)
        for (before, after, width, decimals) in sorted(shapes)
        for mark in sorted(marks)
        if not (width and mark)
    ]


def _is_own_unit(before: str, after: str, text_format: TextFormat) -> bool:
    """Tell whether these stand around a number in the format's unit, and no limit."""
    is_bare = not (before + after).strip()
    if is_bare and text_format.unit not in ("", ANY_MAGNITUDE):
        return False
    return parse([f"{before}2{after}"], text_format)[0] == 2


def _number(
    value: float,
    point: str,
    before: str,
    after: str,
    width: int,
    mark: str,
    decimals: int,
) -> str:
    if abs(value) == np.inf:
        return str(value)
    is_whole = isinstance(value, int)
    digits = str(value) if is_whole else np.format_float_positional(value, trim="-")
    whole, _, fraction = digits.lstrip("-").partition(".")
    whole = f"{int(whole):_}".replace("_", mark).zfill(width)
    fraction = fraction.ljust(decimals, "0")
    return f"{'-' * (value < 0)}{before}{whole}{fraction and point}{fraction}{after}"


def _date_patterns(
    text: str, value: Any, text_format: TextFormat
) -> list[tuple[str, str]]:
    """Return the formats that give one text, each with the unit that it resolves."""
    moment = value.astype("M8[s]").item()
    if isinstance(moment, int):  # beyond Python's years
        return []
    days = []
    for d, m, y in product(*_DATE_FIELDS.values(), _YEARS):
        # The format has settled the order of three short numbers.
        orders = {"dmy": (d, m, y), "mdy": (m, d, y), "ymd": (y, m, d)}
        own = [orders[text_format.style]] if text_format.style else []
        own += [orders["ymd"]] * (y == _YEARS[0])
        days += [mark.join(order) for mark in "-/." for order in own]
    for d, m, y in product(_DATE_FIELDS["d"], _MONTH_NAMES, _YEARS):
        days += [f"{d} {m} {y}", f"{d}-{m}-{y}", f"{m} {d}, {y}", f"{m} {d} {y}"]
    patterns = [(day + clock, unit) for day in days for clock, unit in _CLOCKS.items()]
    patterns += [(f"{m} {_YEARS[0]}", "M") for m in _MONTH_NAMES]
    patterns += [("{0.year:04}-{0:%m}", "M")]
    return [each for each in patterns if each[0].format(moment) == text]


def _plain_dates(values: NDArray[Any], text_format: TextFormat) -> list[str]:
    unit: Any = next(
        u for u in ("D", "s", "us", "ns") if (values.astype(f"M8[{u}]") == values).all()
    )
    order = _DATE_ORDERS.get(text_format.style, "{0}-{1}-{2}")
    parts = (
        text.partition("T") for text in np.datetime_as_string(values, unit).tolist()
    )
    return [
        f"{order.format(*day.rsplit('-', 2))} {time}".strip() for day, _, time in parts
    ]


def write_clock(nanoseconds: int, decimals: int) -> str:
    """Write a duration as hours, minutes and seconds."""
    seconds, rest = divmod(abs(nanoseconds), 10**9)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    fraction = f".{rest:09}"[: decimals + 1] if decimals else ""
    return "-" * (nanoseconds < 0) + clock + fraction
