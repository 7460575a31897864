"""Warn where a table, or its weights, may not mean what they were taken for."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import quote_some, warn
from .._columns.keys import Kind
from .._columns.labels import as_text
from .._columns.levels import Levels
from .._counts.counts import Counts
from .._levels.rules import ID_SHARE, Stated, find_ids
from .._tables.names import Titles

# More distinct texts than this beside numbers are hardly marks for a missing value.
_MOST_STRAYS = 5
# With fewer rows, a pattern in the weights or the classes may be an accident.
_ENOUGH_ROWS = 20
_WEIGHTING = (
    "Pass weighting='importance' if only the ratios of the weights matter, or "
    "weighting='frequency' if each is a number of rows."
)


def warn_of_text(levels: Levels, titles: Titles) -> None:
    """Warn of text whose reading is in doubt. Equal doubts share a warning."""
    doubts: dict[str, list[str]] = {}
    for j in levels.remarks.astype(bool).nonzero()[0].tolist():
        if levels.remarks[j].is_warning:
            doubts.setdefault(levels.remarks[j].text, []).append(titles[j])
    for j in levels.spellings.astype(bool).nonzero()[0].tolist():
        strays = sorted(map(as_text, levels.labels[j] or ()))
        if len(strays) > _MOST_STRAYS:
            text = (
                f"{len(strays):,} different texts do not fit the spelling of the rest, "
                f"and each is a level of its own: {quote_some(strays)}; if they are "
                "values, give them the same spelling"
            )
            doubts.setdefault(text, []).append(titles[j])
        elif strays and j >= titles.n_features:  # y has no note in the summary
            text = (
                f"each text that does not fit the rest is a class: {quote_some(strays)}"
                "; if it marks a missing value, drop those rows"
            )
            doubts.setdefault(text, []).append(titles[j])
    for text, columns in doubts.items():
        warn(f"In {quote_some(columns, str)}, {text}.")


def warn_of_spaces(levels: Levels, titles: Titles, stated: NDArray[np.int8]) -> None:
    """Warn of labels that differ only by the spaces around them."""
    has_text = levels.kinds == Kind.OBJECT
    found = {
        titles[j]: twins
        for j in (has_text & (stated != Stated.DISCRETE)).nonzero()[0].tolist()
        if (twins := _padded_twins(levels.labels[j]))
    }
    if found:
        warn(
            f"In {quote_some(list(found), str)}, labels that differ only by spaces "
            f"are separate levels: {quote_some(next(iter(found.values())))}. Strip the "
            "text, or confirm them with True in discrete_features or discrete_target."
        )


def _padded_twins(labels: list[Any]) -> list[str]:
    """Return the first texts that are equal without the spaces around them."""
    texts = [label for label in labels if isinstance(label, str)]
    bare = list(map(str.strip, texts))
    if bare == texts:
        return []
    repeated = [text for text, count in Counter(bare).items() if count > 1]
    first = min(repeated, default=None)
    return sorted(text for text in texts if text.strip() == first)


def warn_of_thousands(levels: Levels, titles: Titles) -> None:
    """Warn of floats that a CSV reader made of texts such as "1.234" and "987"."""
    columns = (levels.kinds == Kind.REAL).nonzero()[0]
    if not len(columns):
        return
    last = levels.offsets[columns + 1] - 1 - levels.has_missing[columns]
    largest = levels.high[last].astype(float)
    is_suspect = (largest == np.floor(largest)) & (largest >= 100) & (largest < 1000)
    suspects = columns[is_suspect].tolist()
    if found := [titles[j] for j in suspects if _look_like_thousands(levels[j])]:
        warn(
            f"In {quote_some(found, str)}, the numbers have three decimals, but the "
            "largest are whole and below 1000, as if 1.234 had stood for 1234. If so, "
            "read the file with thousands='.' and decimal=','."
        )


def warn_of_lost_detail(columns: list[int], titles: Titles) -> None:
    """Warn that `partial_fit` went on from levels that `fit` had merged."""
    if columns:
        warn(
            "fit keeps only the bins that it chose, and no value of an ID, so "
            f"partial_fit cannot read {quote_some([titles[j] for j in columns], str)} "
            "anew. For the result of one fit on all rows, pass the first rows to "
            "partial_fit too."
        )


def warn_of_targets(by_target: list[Counts], titles: Sequence[str]) -> None:
    """Warn of targets about which no column can tell anything."""
    constant, unique = [], []
    for counts, title in zip(by_target, titles, strict=True):
        n_classes = counts.levels.offsets[-1] - counts.levels.offsets[-2]
        if n_classes == 1:
            constant.append(title)
        elif n_classes >= _ENOUGH_ROWS and find_ids(counts.levels[-1], counts.size)[0]:
            unique.append(title)
    if len(constant) == len(titles):
        warn(
            "y has only one class, so every score is 0 and the ranking means nothing. "
            "Fit on rows that differ in it."
        )
    elif constant:
        warn(
            f"There is only one class in {quote_some(constant, str)}. Such a target "
            "adds 0 to the mean scores, and so shrinks them. Drop it from y."
        )
    if unique:
        warn(
            f"Nearly every row of {quote_some(unique, str)} has a class of its own, so "
            "no column can score above chance on it. Merge rare classes, or pass "
            "numbers with discrete_target=False."
        )


def warn_of_weights(counts: Counts, titles: Titles) -> None:
    """Warn if weights were taken as numbers of rows, but look like importances."""
    size, levels = counts.size, counts.levels
    if size.weighting != "auto" or size.total == size.n_rows or np.isnan(size.squares):
        return
    if size.total < 0.4 * size.n_rows:
        warn(
            f"sample_weight sums to {size.total:.3g} over {size.n_rows:,.0f} rows, so "
            f"the intervals are those of a far smaller sample. {_WEIGHTING}"
        )
    elif not size.are_whole or size.n_rows < _ENOUGH_ROWS:
        return
    elif counts.n_targets == 1 and _follow_the_class(counts):
        warn(
            "sample_weight is a whole number for each class, and is taken as that many "
            f"rows, which makes noise look like evidence. {_WEIGHTING}"
        )
    elif hidden := _hidden_ids(levels[: counts.n_features], counts):
        warn(
            f"Nearly every row has its own text in {titles[hidden[0]]}, but whole "
            "weights are taken as repeated rows, so it is not read as an ID. "
            f"{_WEIGHTING}"
        )


def _look_like_thousands(column: Levels) -> bool:
    ends = np.unique(np.abs(np.append(column.low, column.high).astype(float)))
    fractions = ends[ends > np.floor(ends)]
    if len(fractions) < 8 or fractions[0] < 1 or column.spellings[0]:
        return False
    # Surveys mark a refusal by 99, 888 or 997.
    beyond = ends[(ends > 2 * fractions[-1]) & (ends < 990)]
    return bool(
        ((beyond % 11 != 0) & (beyond % 111 != 0)).sum() >= 2
        and (fractions.round(3) == fractions).all()
        and (fractions.round(2) != fractions).mean() > 0.5
    )


def _follow_the_class(counts: Counts) -> bool:
    target = counts.levels[-1]
    means = target.weight / target.n_rows
    squares = counts.squares[-len(means) :]
    is_even = np.allclose(squares / target.weight, means, rtol=1e-9)
    return bool(is_even and np.ptp(means) > 0 and target.n_rows.mean() >= 5)


def _hidden_ids(levels: Levels, counts: Counts) -> list[int]:
    is_unique = levels.sum(levels.n_rows == 1) >= ID_SHARE * counts.size.n_rows
    is_hidden = (
        is_unique & (levels.kinds >= Kind.OBJECT) & ~find_ids(levels, counts.size)
    )
    return is_hidden.nonzero()[0].tolist()
