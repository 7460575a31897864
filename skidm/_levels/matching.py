"""Tell which objects of different types are the same label.

A CSV reader gives numbers until a chunk has a word in it, and text from then on.
Numbers therefore match their text.
"""

import datetime
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._frames.blocks import plain
from .._validation import Indices

TRUTH = {"true": 1, "false": 0}

# Of these, pandas and NumPy have types of their own, and a moment may have a zone.
_NOT_PLAIN = (datetime.datetime, datetime.timedelta, np.generic)


def as_labels(values: list[Any]) -> list[Any]:
    """Return the objects as levels hold them: built-in, and moments in UTC."""
    types = {each for each in set(map(type, values)) if issubclass(each, _NOT_PLAIN)}
    return [plain(v) if type(v) in types else v for v in values] if types else values


def prefer_texts(labels: list[Any]) -> list[Any]:
    """Put in the place of each number the label that spells it, if there is one."""
    numbers = only_numbers(labels)
    if not numbers:
        return labels
    texts = [label for label in labels if isinstance(label, str | Decimal)]
    found = zip(numbers, match_numbers(numbers, texts).tolist(), strict=True)
    spelled = {number: texts[k] for number, k in found if k >= 0}
    return [spelled.get(label, label) for label in labels] if spelled else labels


def only_numbers(labels: list[Any]) -> list[Any]:
    """Return those labels that are numbers."""
    types = {each for each in set(map(type, labels)) if issubclass(each, Real)}
    return [label for label in labels if type(label) in types] if types else []


def match_numbers(numbers: list[Any], labels: list[Any]) -> Indices:
    """Return the position of the label that is or spells each number, or else -1."""
    positions = {label: k for k, label in enumerate(labels)}
    texts = [label for label in labels if isinstance(label, str | Decimal)]
    for text in sorted(texts, key=_plainest_first):
        positions.setdefault(_as_number(text), positions[text])
    return np.array([positions.get(number, -1) for number in numbers], np.intp)


def match_across_types(values: list[Any], labels: list[Any]) -> list[int]:
    """Find each value among labels that hold it in another type, or else give -1."""
    known = {label: k for k, label in enumerate(labels)}
    found = {}
    if numbers := only_numbers(values):
        found = dict(zip(numbers, match_numbers(numbers, labels).tolist(), strict=True))
    if only_numbers(labels):
        texts = (value for value in values if isinstance(value, str | Decimal))
        found |= {text: known.get(_as_number(text), -1) for text in texts}
    return [found.get(value, known.get(value, -1)) for value in as_labels(values)]


def is_long_decimal(value: Any) -> bool:
    """Tell whether this is a decimal fraction that shares its float with others."""
    if not isinstance(value, Decimal) or value == value.to_integral_value():
        return False
    rounded = float(value)
    return Decimal(repr(rounded)) != value and Decimal.from_float(rounded) != value


def _plainest_first(text: str | Decimal) -> tuple[int, str]:
    return len(str(text)), str(text)


def _as_number(text: str | Decimal) -> Any:
    if isinstance(text, Decimal):
        is_exact = is_long_decimal(text) or text == text.to_integral_value()
        return text if is_exact else float(text)
    # Python takes 1_0 for ten, but no file means that.
    for convert in () if "_" in text else (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return TRUTH.get(text.lower(), np.nan)
