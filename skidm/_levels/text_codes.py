"""Tell codes that are written in digits from the numbers that they look like."""

import re

import numpy as np

from .._validation import Floats
from .params import ID_SHARE

_DIGITS = re.compile(r"\s*(\d+)(?:\.(\d+))?\s*", re.ASCII)


def are_serial_numbers(texts: list[str], values: Floats, cases: Floats) -> bool:
    """Tell whether digits have one width or leading zeros, or fill their range."""
    widths = np.fromiter(map(len, texts), np.intp, len(texts))
    if np.bincount(widths, cases).max() >= ID_SHARE * cases.sum():
        return True
    is_padded = (widths > 1) & (values < 10.0 ** (widths.clip(max=20) - 1))
    if cases[is_padded].sum() > (1 - ID_SHARE) * cases.sum():
        return True
    # A measurement that filled half of its range would often repeat a value.
    return bool(2 * cases.sum() > np.nanmax(values) - np.nanmin(values))


def find_merged_codes(
    texts: list[str], values: Floats, cases: Floats, are_few: bool
) -> list[str]:
    """Return two texts of the same number, if they are likely to be different codes.

    Among many values, 2.5 beside 2.50 is more often a price that was typed by hand. It
    then takes values that repeat, and zeros in front or a count from 2.1 up to 2.10.
    """
    if not are_few and 2 * len(texts) > cases.sum():
        return []
    order = np.argsort(values)
    is_equal = values[order[1:]] == values[order[:-1]]
    merged = order[np.append(is_equal, False) | np.append(False, is_equal)]
    by_value: dict[float, set[str]] = {}
    for k in merged.tolist():
        if _DIGITS.fullmatch(texts[k]) and (are_few or cases[k] > 1):
            by_value.setdefault(values[k], set()).add(texts[k].strip())
    pairs = [sorted(each)[:2] for each in by_value.values() if len(each) > 1]
    if not pairs:
        return []
    fractions = (found[2] or "" for found in map(_DIGITS.fullmatch, texts) if found)
    counts_up = not any(each[:1] == "0" and each.strip("0") for each in fractions)
    return next((p for p in pairs if _are_different_codes(p, are_few, counts_up)), [])


def _are_different_codes(pair: list[str], are_few: bool, counts_up: bool) -> bool:
    whole, _, fraction = pair[0].partition(".")
    other_whole, _, other_fraction = pair[1].partition(".")
    if whole != other_whole:
        return True
    if are_few:
        return bool(fraction and other_fraction)  # 2 and 2.0 come from two programs
    return counts_up and (fraction, other_fraction) == ("1", "10")
