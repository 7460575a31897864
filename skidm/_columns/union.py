"""Unite the levels that two batches of rows have shown."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from .keys import Keys, Kind, family, is_present
from .labels import as_ordered, keys_of_labels
from .levels import Levels, add_up, boxed, offsets_of, order_within
from .matching import locate, match_numbers, numbers_of, only_numbers, spelling_for


def unite(first: Levels, second: Levels, titles: Sequence[str]) -> Levels:
    """Return the levels of two batches together. Ranges that overlap become one."""
    forgotten = np.maximum(first.kinds, second.kinds) == Kind.FORGOTTEN
    first, second = (
        each.forget(forgotten & (each.kinds != Kind.EMPTY)) for each in (first, second)
    )
    first, second = _in_one_form(first, second, titles)
    united = _without_weights(first, second)
    moves = np.concatenate([locate(first, united), locate(second, united)])
    return replace(
        united,
        weight=add_up(moves, np.append(first.weight, second.weight)),
        n_rows=add_up(moves, np.append(first.n_rows, second.n_rows)),
    )


def _in_one_form(
    first: Levels, second: Levels, titles: Sequence[str]
) -> tuple[Levels, Levels]:
    """Where a column has only labels in one batch and an order in the other, choose."""
    pair = first, second
    differ = family(first.kinds) != family(second.kinds)
    differ &= np.minimum(first.kinds, second.kinds) != Kind.EMPTY
    spelled = first.spellings.astype(bool) & second.spellings.astype(bool)
    if (clashes := spelled & (first.spellings != second.spellings)).any():
        raise _mismatch(titles[clashes.argmax()])
    changes: tuple[dict[int, Levels], ...] = {}, {}
    for j in np.flatnonzero(differ).tolist():
        side = int(second.kinds[j] > first.kinds[j])
        text, ordered = pair[side][j], pair[1 - side][j]
        if text.kinds[0] < Kind.OBJECT:
            raise _mismatch(titles[j])
        is_plain = not ordered.binned[0] and ordered.spellings[0] is None
        if ordered.kinds[0] <= Kind.REAL and is_plain:
            changes[1 - side][j] = _as_labels(ordered, text.labels[0])
        elif spelling := spelling_for(text, ordered):
            keys = keys_of_labels(text.labels[0], spelling)
            changes[side][j] = as_ordered(text, keys, spelling)
        else:
            raise _mismatch(titles[j])
    return first.with_columns(changes[0]), second.with_columns(changes[1])


def _mismatch(title: str) -> ValueError:
    return ValueError(
        f"The values of {title} cannot be matched across batches: they differ in type "
        "or in spelling. Give it one type in every batch, and mark missing values as "
        "NaN."
    )


def _as_labels(column: Levels, labels: list) -> Levels:
    """Give numbers the labels that spell them. The others wait for theirs."""
    numbers = numbers_of(column)
    own = [
        labels[k] if k >= 0 else number
        for number, k in zip(numbers, match_numbers(numbers, labels), strict=True)
    ]
    keys, kinds = np.full(len(column.low), np.nan), np.array([Kind.OBJECT], np.int8)
    return replace(column, low=keys, high=keys, kinds=kinds, labels=boxed(own))


def _without_weights(first: Levels, second: Levels) -> Levels:
    kinds = np.maximum(first.kinds, second.kinds)
    has_missing = first.has_missing | second.has_missing
    labels, n_unordered = np.empty(len(kinds), object), has_missing.astype(np.intp)
    places = np.empty(len(kinds), object)
    n_unordered += kinds == Kind.FORGOTTEN
    for j in np.flatnonzero(first.has_labels | second.has_labels).tolist():
        labels[j] = _unite_labels(first.labels[j] or [], second.labels[j] or [])
        n_unordered[j] += len(labels[j])
        places[j] = _unite_places(first, second, j, labels[j])
    columns, *ends = _unite_ranges(first, second)
    offsets = offsets_of(np.bincount(columns, minlength=len(kinds)) + n_unordered)
    low, high = np.full((2, offsets[-1]), np.nan, ends[0].dtype)
    ordered = np.arange(len(columns)) + offsets_of(n_unordered)[columns]
    low[ordered], high[ordered] = ends
    spellings, remarks = (
        np.where(own.astype(bool), own, other)
        for own, other in [
            (first.spellings, second.spellings),
            (first.remarks, second.remarks),
        ]
    )
    nothing, flags = np.zeros(0), (has_missing, first.binned | second.binned)
    of_text = labels, spellings, remarks, places
    return Levels(offsets, low, high, nothing, nothing, kinds, *flags, *of_text)


def _unite_labels(first: list[Any], second: list[Any]) -> list[Any]:
    """Return each label once. A number gives way to its text in the other batch."""
    united = dict.fromkeys(first + second)
    for own, other in (first, second), (second, first):
        if numbers := list(set(only_numbers(own)).difference(other)):
            texts = list(set(other).difference(own))
            for number in compress(numbers, match_numbers(numbers, texts) >= 0):
                del united[number]
    return list(united)


def _unite_places(
    first: Levels, second: Levels, column: int, labels: list[Any]
) -> list[int] | None:
    """Return the places of the labels, unless the batches' dtypes disagree on them."""
    known: dict[Any, int] = {}
    for each in first, second:
        own = each.labels[column] or (), each.places[column] or ()
        if any(known.setdefault(k, at) != at for k, at in zip(*own, strict=False)):
            return None
    places = [known.get(label, -1) for label in labels]
    return places if len(set(places) - {-1}) == len(labels) else None


def _unite_ranges(*pair: Levels) -> tuple[np.ndarray, Keys, Keys]:
    """Return the column and the two ends of each range of the union."""
    columns = np.concatenate([each.spread(np.arange(len(each))) for each in pair])
    low = np.concatenate([each.low for each in pair])
    high = np.concatenate([each.high for each in pair])
    columns, low, high = (each[is_present(low)] for each in (columns, low, high))
    low, high = low[order_within(columns, low)], high[order_within(columns, high)]
    columns = np.sort(columns)
    # With both ends sorted apart, ranges are disjoint where a start passes an end.
    opens, closes = np.ones((2, len(low)), bool)
    opens[1:] = closes[:-1] = (low[1:] > high[:-1]) | (columns[1:] != columns[:-1])
    return columns[opens], low[opens], high[closes]
