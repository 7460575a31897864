"""Write numbers and times so that a spelling reads them back.

A pattern is the part of their looks that reading ignores, such as leading zeros.
"""

import re
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _kernels
from .spelling import Spelling

# That of a column in which the numbers or times are objects, and only the rest is text.
UNWRITTEN = ("unwritten",)

_NUMBER = re.compile(r"([^\d+-]*)(\d+(?:\D\d+)*)(\D*)")
_DATE_ORDERS = {"dmy": "{2}/{1}/{0}", "mdy": "{1}/{2}/{0}"}
_DATE_FIELDS = {"d": ("{0:%d}", "{0.day}"), "m": ("{0:%m}", "{0.month}")}
_YEARS, _MONTH_NAMES = ("{0.year:04}", "{0:%y}"), ("{0:%b}", "{0:%B}")
_CLOCKS = {
    "": "D",
    " {0:%H:%M}": "m",
    " {0.hour}:{0:%M}": "m",
    " {0:%H:%M:%S}": "s",
    "T{0:%H:%M:%S}": "s",
    "T{0:%H:%M:%S}Z": "s",
}


def find_pattern(
    texts: list[str], values: NDArray[Any], spelling: Spelling
) -> tuple[Any, ...]:
    """Return the pattern that best turns the values into their texts, or none."""
    if spelling.kind == "number":
        patterns = _number_patterns(texts, spelling)
    elif spelling.kind == "date":
        patterns = _date_patterns(texts[-1], values[-1], spelling)
    else:
        patterns = [("without seconds",)] * (spelling.style == "h:m")

    def n_matches(pattern: tuple[Any, ...]) -> int:
        return sum(map(str.__eq__, _write(values, spelling, pattern), texts))

    return max([(), *patterns], key=n_matches)


def write(values: NDArray[Any], spelling: Spelling) -> list[str]:
    """Return a text for each value, none of which is missing."""
    distinct, positions = np.unique(values, return_inverse=True)
    texts = _write(distinct, spelling, spelling.pattern)
    return [texts[k] for k in positions.tolist()]


def _write(
    values: NDArray[Any], spelling: Spelling, pattern: tuple[Any, ...]
) -> list[str]:
    """Follow the pattern, but never drop a digit for it."""
    if spelling.kind == "number":
        pattern = pattern or (*_around(spelling.unit), 0, "", 0)
        return [_number(value, spelling.style, *pattern) for value in values.tolist()]
    if spelling.kind == "duration":
        is_short = bool(pattern) and (values.astype("m8[m]") == values).all()
        ticks = values.astype("m8[us]").view(np.int64).tolist()
        return [_duration(each)[: -3 if is_short else None] for each in ticks]
    if pattern and (values.astype(f"M8[{pattern[1]}]") == values).all():
        return list(map(pattern[0].format, values.astype("M8[s]").tolist()))
    return _plain_dates(values, spelling)


def _around(unit: str) -> tuple[str, str]:
    if unit and _kernels.is_currency(unit):
        return unit, ""
    return "", unit if unit in ("", "%") else f" {unit}"


def _number_patterns(texts: list[str], spelling: Spelling) -> list[tuple[Any, ...]]:
    """Take the pattern of each text apart, and try each with every thousands mark."""
    shapes, marks = set(), {""}
    for found in filter(None, (_NUMBER.fullmatch(text.lstrip("-")) for text in texts)):
        before, digits, after = found.groups()
        whole, _, fraction = digits.partition(spelling.style)
        if (before + after).strip() == spelling.unit:
            width = len(whole) if whole.startswith("0") and len(whole) > 1 else 0
            shapes.add((before, after, width, len(fraction)))
            marks |= set(re.findall(r"\D", whole))
    return [
        (before, after, width, mark, decimals)
        for (before, after, width, decimals) in sorted(shapes)
        for mark in sorted(marks)
        if not (width and mark)
    ]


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


def _date_patterns(text: str, value: Any, spelling: Spelling) -> list[tuple[str, str]]:
    """Return the formats that give one text, each with the unit that it resolves."""
    moment = value.astype("M8[s]").item()
    if isinstance(moment, int):  # beyond Python's years
        return []
    days = []
    for d, m, y in product(*_DATE_FIELDS.values(), _YEARS):
        # The spelling has settled the order of three short numbers.
        orders = {"dmy": (d, m, y), "mdy": (m, d, y), "ymd": (y, m, d)}
        own = [orders[spelling.style]] if spelling.style else []
        own += [orders["ymd"]] * (y == _YEARS[0])
        days += [mark.join(order) for mark in "-/." for order in own]
    for d, m, y in product(_DATE_FIELDS["d"], _MONTH_NAMES, _YEARS):
        days += [f"{d} {m} {y}", f"{d}-{m}-{y}", f"{m} {d}, {y}", f"{m} {d} {y}"]
    patterns = [(day + clock, unit) for day in days for clock, unit in _CLOCKS.items()]
    patterns += [(f"{m} {_YEARS[0]}", "M") for m in _MONTH_NAMES]
    patterns += [("{0.year:04}-{0:%m}", "M")]
    return [each for each in patterns if each[0].format(moment) == text]


def _plain_dates(values: NDArray[Any], spelling: Spelling) -> list[str]:
    unit: Any = next(
        u for u in ("D", "s", "us", "ns") if (values.astype(f"M8[{u}]") == values).all()
    )
    order = _DATE_ORDERS.get(spelling.style, "{0}-{1}-{2}")
    parts = (
        text.partition("T") for text in np.datetime_as_string(values, unit).tolist()
    )
    return [
        f"{order.format(*day.rsplit('-', 2))} {time}".strip() for day, _, time in parts
    ]


def _duration(microseconds: int) -> str:
    seconds, rest = divmod(abs(microseconds), 10**6)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "-" * (microseconds < 0) + clock + (f".{rest:06}" if rest else "")
