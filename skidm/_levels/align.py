"""Find the levels of some rows among the levels of others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from .._frames.blocks import find_missing
from .._validation import Indices, Mask
from ._search import find_twins
from .keys import Keys, Kind, family, from_keys, is_present
from .labels import KIND_OF_FORMAT, as_ordered, as_text, keys_of_labels
from .levels import Levels, add_up, boxed, offsets_of, order_within
from .matching import TRUTH, as_labels, match_across_types, match_numbers, only_numbers
from .text_parse import ANY_STYLE, PLAIN, TextFormat, detect

# For text that comes to a column whose fit saw none.
_ANY_FORMAT = {
    family(kind): TextFormat(name, ANY_STYLE) for name, kind in KIND_OF_FORMAT.items()
}


def get_indexer(source: Levels, levels: Levels) -> Indices:
    """Return the position in `levels` of each level of `source`, or -1 for none."""
    if source is levels:
        return np.arange(len(levels.low))
    positions = index_keys(source.low, source.offsets, levels)
    positions[
        source.repeat_per_level(family(source.kinds) != family(levels.kinds))
    ] = -1
    for j in np.flatnonzero(source.has_labels | levels.has_labels):
        own = _index_values(source[j], levels[j])
        start = source.offsets[j]
        positions[start : start + len(own)] = own + (own >= 0) * levels.offsets[j]
    collapsed = levels.kinds == Kind.COLLAPSED
    if collapsed.any():
        firsts = source.repeat_per_level(np.where(collapsed, levels.offsets[:-1], -1))
        positions = np.maximum(positions, firsts)
    missing = np.where(levels.has_missing | collapsed, levels.offsets[1:] - 1, -1)
    positions[source.offsets[1:][source.has_missing] - 1] = missing[source.has_missing]
    return positions


def get_codes(source: Levels, levels: Levels) -> Indices:
    """Like `get_indexer`, but count from the first level of each column."""
    return np.maximum(
        get_indexer(source, levels) - source.repeat_per_level(levels.offsets[:-1]), -1
    )


def format_for(text: Levels, ordered: Levels) -> TextFormat | None:
    """Return the format in which a column's labels join another's ordered values."""
    if ordered.text_formats[0] is not None:
        return ordered.text_formats[0]
    labels = text.labels[0]
    own = family(ordered.kinds[0])
    found = detect(list(map(as_text, labels)), text.n_rows[: len(labels)])
    if found and family(KIND_OF_FORMAT[found.text_format.kind]) == own:
        return found.text_format
    return PLAIN if own == Kind.REAL else None


def numbers_of(column: Levels) -> list[Any]:
    """Return the values of a column of numbers, with whole ones as integers."""
    values = from_keys(column.low[is_present(column.low)], column.kinds[0]).tolist()
    return [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]


def index_keys(keys: Keys, starts: Indices, levels: Levels) -> Indices:
    """Find keys among the ordered levels. The outer bins reach as far as needed."""
    sizes = np.diff(starts)
    positions = levels.search(keys, starts) + levels.offsets[:-1].repeat(sizes)
    in_bin = levels.binned.repeat(sizes) & is_present(keys)
    found = np.where(in_bin | (levels.low[positions] == keys), positions, -1)
    if object in (keys.dtype, levels.low.dtype):
        return found
    # A value between two levels may be one of them in another precision.
    between = np.flatnonzero((keys > levels.high[positions]) | (found < 0))
    below = positions[between]
    last = levels.offsets[starts.searchsorted(between, "right")] - 1
    for near in below, np.minimum(below + 1, last):
        is_twin = find_twins(levels.low[near], keys[between])
        found[between[is_twin]] = near[is_twin]
    return found


def _index_values(source: Levels, column: Levels) -> Indices:
    """Locate all but the missing value of one column, where either has labels."""
    labels = column.labels[0] or []
    keys = source.low[is_present(source.low)]
    positions = np.full(len(keys), -1)
    if family(source.kinds[0]) == family(column.kinds[0]) and len(keys):
        positions = index_keys(keys, np.array([0, len(keys)]), column)
    elif source.kinds[0] <= Kind.REAL and column.kinds[0] >= Kind.OBJECT:
        positions = match_numbers(numbers_of(source), labels)
    if source.labels[0] is None:
        return positions
    return np.append(positions, _index_labels(source.labels[0], column))


def find_objects(values: list[Any], column: Levels) -> Indices:
    """Return the level of each object in one column, or -1. Each is read on its own."""
    is_collapsed = column.kinds[0] == Kind.COLLAPSED
    missing = find_missing(values)
    has_place = column.has_missing[0] or is_collapsed
    positions = np.where(missing, len(column.low) - 1 if has_place else -1, 0)
    if not is_collapsed and not missing.all():
        positions[~missing] = _index_labels(list(compress(values, ~missing)), column)
    return positions


def _index_labels(values: list[Any], column: Levels) -> Indices:
    labels = column.labels[0]
    first = column.n_ordered[0]
    if values is labels:
        return first + np.arange(len(values))
    positions = np.full(len(values), -1)
    if first:
        keys = keys_for(values, column)
        positions = index_keys(keys, np.array([0, len(keys)]), column)
    if not labels:
        return positions
    known = {label: k for k, label in enumerate(labels, first)}
    rest = np.flatnonzero(positions < 0)
    positions[rest] = [known.get(values[k], -1) for k in rest.tolist()]
    if not first and len(rest := np.flatnonzero(positions < 0)):
        positions[rest] = match_across_types([values[k] for k in rest], labels)
    return positions


def keys_for(values: list[Any], column: Levels) -> Keys:
    """Return the key that each object has in an ordered column, or else NaN."""
    kind = column.kinds[0]
    if kind == Kind.BOOLEAN:
        values = [TRUTH.get(as_text(value).lower(), value) for value in values]
    return keys_of_labels(values, column.text_formats[0] or _ANY_FORMAT[family(kind)])


def union(first: Levels, second: Levels, column_names: Sequence[str]) -> Levels:
    """Return the levels of two batches together. Ranges that overlap become one."""
    collapsed = np.maximum(first.kinds, second.kinds) == Kind.COLLAPSED
    first, second = (
        each.collapse(collapsed & (each.kinds != Kind.EMPTY))
        for each in (first, second)
    )
    first, second = _in_one_form(first, second, column_names)
    united = _without_weights(first, second)
    moves = np.concatenate([get_indexer(first, united), get_indexer(second, united)])
    return replace(
        united,
        weight=add_up(moves, np.append(first.weight, second.weight)),
        n_rows=add_up(moves, np.append(first.n_rows, second.n_rows)),
    )


def _in_one_form(
    first: Levels, second: Levels, column_names: Sequence[str]
) -> tuple[Levels, Levels]:
    """Where a column has only labels in one batch and an order in the other, choose."""
    pair = first, second
    differ = family(first.kinds) != family(second.kinds)
    differ &= np.minimum(first.kinds, second.kinds) != Kind.EMPTY
    have_formats = first.text_formats.astype(bool) & second.text_formats.astype(bool)
    if (clashes := have_formats & (first.text_formats != second.text_formats)).any():
        raise _mismatch(column_names[clashes.argmax()])
    changes: tuple[dict[int, Levels], ...] = {}, {}
    for j in np.flatnonzero(differ).tolist():
        side = int(second.kinds[j] > first.kinds[j])
        text = pair[side][j]
        ordered = pair[1 - side][j]
        if text.kinds[0] < Kind.OBJECT:
            raise _mismatch(column_names[j])
        is_plain = not ordered.binned[0] and ordered.text_formats[0] is None
        if ordered.kinds[0] <= Kind.REAL and is_plain:
            changes[1 - side][j] = _as_labels(ordered, text.labels[0])
        elif text_format := format_for(text, ordered):
            keys = keys_of_labels(text.labels[0], text_format)
            changes[side][j] = as_ordered(text, keys, text_format)
        else:
            raise _mismatch(column_names[j])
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
    keys = np.full(len(column.low), np.nan)
    kinds = np.array([Kind.OBJECT], np.int8)
    return replace(column, low=keys, high=keys, kinds=kinds, labels=boxed(own))


def _without_weights(first: Levels, second: Levels) -> Levels:
    kinds = np.maximum(first.kinds, second.kinds)
    has_missing = first.has_missing | second.has_missing
    labels = np.empty(len(kinds), object)
    n_unordered = has_missing.astype(np.intp)
    category_order = np.empty(len(kinds), object)
    n_unordered += kinds == Kind.COLLAPSED
    for j in np.flatnonzero(first.has_labels | second.has_labels).tolist():
        labels[j] = _union_of_labels(first.labels[j] or [], second.labels[j] or [])
        n_unordered[j] += len(labels[j])
        category_order[j] = _union_of_orders(first, second, j, labels[j])
    columns, *ends = _union_of_ranges(first, second)
    offsets = offsets_of(np.bincount(columns, minlength=len(kinds)) + n_unordered)
    low, high = np.full((2, offsets[-1]), np.nan, ends[0].dtype)
    ordered = np.arange(len(columns)) + offsets_of(n_unordered)[columns]
    low[ordered], high[ordered] = ends
    text_formats, notes = (
        np.where(own.astype(bool), own, other)
        for own, other in [
            (first.text_formats, second.text_formats),
            (first.notes, second.notes),
        ]
    )
    nothing = np.zeros(0)
    flags = (has_missing, first.binned | second.binned)
    of_text = labels, text_formats, notes, category_order
    return Levels(offsets, low, high, nothing, nothing, kinds, *flags, *of_text)


def _union_of_labels(first: list[Any], second: list[Any]) -> list[Any]:
    """Return each label once. A number gives way to its text in the other batch."""
    first = as_labels(first)  # those of release 0.2.0 are not yet so
    united = dict.fromkeys(first + second)
    for own, other in (first, second), (second, first):
        if numbers := list(set(only_numbers(own)).difference(other)):
            texts = list(set(other).difference(own))
            for number in compress(numbers, match_numbers(numbers, texts) >= 0):
                del united[number]
    return list(united)


def _union_of_orders(
    first: Levels, second: Levels, column: int, labels: list[Any]
) -> list[int] | None:
    """Return the places of the labels, unless the batches' dtypes disagree on them."""
    known: dict[Any, int] = {}
    for each in first, second:
        own = each.labels[column] or (), each.category_order[column] or ()
        if any(known.setdefault(k, at) != at for k, at in zip(*own, strict=False)):
            return None
    category_order = [known.get(label, -1) for label in labels]
    return category_order if len(set(category_order) - {-1}) == len(labels) else None


def _union_of_ranges(*pair: Levels) -> tuple[np.ndarray, Keys, Keys]:
    """Return the column and the two ends of each range of the union."""
    columns = np.concatenate(
        [each.repeat_per_level(np.arange(len(each))) for each in pair]
    )
    low = np.concatenate([each.low for each in pair])
    high = np.concatenate([each.high for each in pair])
    columns, low, high = (each[is_present(low)] for each in (columns, low, high))
    low = low[order_within(columns, low)]
    high = high[order_within(columns, high)]
    columns = np.sort(columns)
    # With both ends sorted apart, ranges are disjoint where a start passes an end.
    opens, closes = np.ones((2, len(low)), bool)
    opens[1:] = closes[:-1] = (low[1:] > high[:-1]) | (columns[1:] != columns[:-1])
    columns = columns[opens]
    low = low[opens]
    high = high[closes]
    kept = ~_repeat_in_other_precision(columns, low, high)
    return columns[kept], low[kept], high[kept]


def _repeat_in_other_precision(columns: Indices, low: Keys, high: Keys) -> Mask:
    """Find the greater of two values, as 0.1 in a batch of float32 and of float64.

    Several values that round to one float32 are a measurement's, and stay apart.
    """
    is_twin = np.zeros(len(low) + 1, bool)
    if low.dtype == high.dtype == float and len(low):
        is_twin[1:-1] = find_twins(low[:-1], high[1:]) & (columns[1:] == columns[:-1])
    repeats = is_twin[:-1] & ~is_twin[1:] & ~np.append(False, is_twin)[:-2]
    return repeats & (low == high) & np.roll(low == high, 1)
