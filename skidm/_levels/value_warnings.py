"""Warn of values that are likely to differ only by an accident of their making."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._validation import Floats, Indices, quote_some, warn
from .keys import Kind
from .levels import Levels
from .params import BinningParams, FeatureType, find_ids

# A spread below this share of the values is rounding error, in float64 and float32.
_DOUBLE_NOISE = 1e-11
_SINGLE_NOISE = 4e-6


def warn_of_values(
    levels: Levels,
    params: BinningParams,
    names: Sequence[str],
    margins: Levels | None = None,
) -> None:
    """Warn of near twins among labels, and of numbers that are not what they seem."""
    _warn_of_twins(levels, params, names)
    numbers = margins or levels
    if (columns := (levels.kinds == Kind.REAL).nonzero()[0]).size:
        _warn_of_rounding(levels, columns, names)
        _warn_of_thousands(numbers, (numbers.kinds == Kind.REAL).nonzero()[0], names)


def _warn_of_twins(levels: Levels, params: BinningParams, names: Sequence[str]) -> None:
    """Warn of labels that differ only by case or by the spaces around them."""
    has_text = levels.kinds == Kind.OBJECT
    has_text &= params.feature_types[: len(levels)] != FeatureType.CATEGORICAL
    if not has_text.any():
        return
    is_id = find_ids(levels, params.sample_size)  # whose letters may be in either case
    found = {
        names[j]: twins
        for j in has_text.nonzero()[0].tolist()
        if (twins := _twins(levels.labels[j], keeps_case=is_id[j]))
    }
    if found:
        warn(
            f"In {quote_some(list(found), str)}, labels that differ only by spaces or "
            f"by case are separate levels: {quote_some(next(iter(found.values())))}. "
            "Give them one spelling, or confirm them with True in discrete_features or "
            "discrete_target."
        )


def _twins(labels: list[Any], keeps_case: bool) -> list[str]:
    """Return the first texts that are equal but for case and the spaces around them."""
    texts = [label for label in labels if isinstance(label, str)]
    bare = list(map(str.strip, texts))
    bare = bare if keeps_case else list(map(str.casefold, bare))
    if bare == texts or len(set(bare)) == len(bare):
        return []
    first = min(text for text, count in Counter(bare).items() if count > 1)
    return sorted(text for text, own in zip(texts, bare, strict=True) if own == first)


def _largest(levels: Levels, columns: Indices) -> Floats:
    """Return the greatest value of some columns, or NaN if they also have labels."""
    last = levels.offsets[columns + 1] - 1 - levels.has_missing[columns]
    return levels.high[last].astype(float)


def _warn_of_rounding(levels: Levels, columns: Indices, names: Sequence[str]) -> None:
    """Warn of a constant that was computed, as (x + 0.3) - x."""
    least = levels.low[levels.offsets[columns]].astype(float)
    ends = np.array([least, _largest(levels, columns)])
    size = np.abs(ends).max(axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        spread = ends[1] - ends[0]
        is_single = (ends.astype(np.float32) == ends).all(axis=0)
        is_noise = spread < size * np.where(is_single, _SINGLE_NOISE, _DOUBLE_NOISE)
        # Where the constant is zero, all but the last few bits have cancelled.
        is_noise |= (size < 1e-9) & (np.frexp(ends)[0] * 2**12 % 1 == 0).all(axis=0)
    if found := [names[j] for j in columns[is_noise & (spread > 0)].tolist()]:
        warn(
            f"In {quote_some(found, str)}, the values differ only in their last "
            "digits, as a constant does after rounding errors. Those errors can follow "
            "other columns, and so earn a score. Round the values or drop the column. "
            "If the differences are real, subtract the constant."
        )


def _warn_of_thousands(levels: Levels, columns: Indices, names: Sequence[str]) -> None:
    """Warn of floats that a CSV reader made of texts such as "1.234" and "987"."""
    largest = _largest(levels, columns)
    is_suspect = (largest == np.floor(largest)) & (largest >= 100) & (largest < 1000)
    suspects = columns[is_suspect].tolist()
    if found := [names[j] for j in suspects if _look_like_thousands(levels[j])]:
        warn(
            f"In {quote_some(found, str)}, the numbers have three decimals, but the "
            "largest are whole and below 1000, as if 1.234 had stood for 1234. If so, "
            "read the file with thousands='.' and decimal=','."
        )


def _look_like_thousands(column: Levels) -> bool:
    ends = np.unique(np.abs(np.append(column.low, column.high).astype(float)))
    fractions = ends[ends > np.floor(ends)]
    if len(fractions) < 8 or fractions[0] < 1 or column.text_formats[0]:
        return False
    # Surveys mark a refusal by 99, 888 or 997.
    beyond = ends[(ends > 2 * fractions[-1]) & (ends < 990)]
    return bool(
        ((beyond % 11 != 0) & (beyond % 111 != 0)).sum() >= 2
        and (fractions.round(3) == fractions).all()
        and (fractions.round(2) != fractions).mean() > 0.5
    )
