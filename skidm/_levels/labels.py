"""Turn the objects of one column into levels, and its labels into ordered values."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from .._frames.blocks import Factorized, find_missing
from .._validation import Floats, Indices
from .keys import (
    Keys,
    Kind,
    common_kind,
    family,
    is_present,
    keys_of,
    to_keys,
)
from .levels import Levels, add_up, boxed
from .matching import as_labels, is_long_decimal, prefer_texts
from .text_parse import TextFormat, parse

KIND_OF_FORMAT = {
    "number": Kind.INTEGER,
    "date": Kind.DATE,
    "duration": Kind.DURATION,
}


def levels_of_objects(
    values: list[Any], weight: Floats, n_rows: Floats, is_declared: bool
) -> tuple[Levels, Indices]:
    """Return the levels of distinct objects, and the level of each."""
    present = ~find_missing(values)
    values = values if present.all() else list(compress(values, present))
    kind = Kind.CATEGORY if is_declared and values else common_kind(values)
    if kind == Kind.INTEGER and any(map(is_long_decimal, values)):
        kind = Kind.OBJECT  # read as text is: as numbers, unless stated otherwise
    if kind >= Kind.OBJECT:
        keys = np.zeros(0)
        labels, own = _distinct_labels(values, is_declared)
    else:
        labels = []
        keys, own = np.unique(keys_of(values, kind), return_inverse=True)
    moves = np.full(len(present), len(keys) + len(labels))
    moves[present] = own
    return _gather(keys, labels, kind, moves, weight, n_rows), moves


def _distinct_labels(values: list[Any], is_declared: bool) -> tuple[list[Any], Indices]:
    """Return the labels of distinct objects, and the place of each among them."""
    if set(map(type, values)) != {str}:
        labels = as_labels(values)
        labels = labels if is_declared else prefer_texts(labels)
        if labels is not values:
            distinct = Factorized.of(labels)
            return distinct.values, distinct.codes
    return values, np.arange(len(values))


def with_order(column: Levels, declared: list[Any]) -> Levels:
    """Give each label of one column its place among the declared categories."""
    category_order = dict(zip(as_labels(declared), range(len(declared)), strict=True))
    own = [category_order[label] for label in column.labels[0] or ()]
    return replace(column, category_order=boxed(own or None))


def as_ordered(column: Levels, keys: Keys, text_format: TextFormat) -> Levels:
    """Return a column of labels as ordered values. Those without a key stay labels."""
    fits = is_present(keys)
    distinct, own = np.unique(keys[fits], return_inverse=True)
    unparsed = [column.labels[0][k] for k in np.flatnonzero(~fits)]
    moves = np.full(len(column.low), len(distinct) + len(unparsed))
    moves[: len(keys)][fits] = own
    moves[: len(keys)][~fits] = len(distinct) + np.arange(len(unparsed))
    kind = KIND_OF_FORMAT[text_format.kind]
    ordered = _gather(distinct, unparsed, kind, moves, column.weight, column.n_rows)
    return replace(ordered, text_formats=boxed(text_format))


def keys_of_labels(labels: list[Any], text_format: TextFormat) -> Keys:
    """Return the key of each text in this format and each object of its kind."""
    if set(map(type, labels)) == {str}:
        return keys_of_parsed(parse(labels, text_format), text_format)
    kind = KIND_OF_FORMAT[text_format.kind]
    if family(common_kind(labels)) == family(kind):
        return keys_of(labels, kind)
    texts = [as_text(label) for label in labels]
    keys = keys_of_parsed(parse(texts, text_format), text_format)
    native = [family(common_kind([label])) == family(kind) for label in labels]
    own = keys_of(list(compress(labels, native)), kind)
    keys = keys.astype(np.result_type(keys, own))
    keys[native] = own
    return keys


def keys_of_parsed(values: Floats, text_format: TextFormat) -> Keys:
    """Return the keys of parsed values, whose times count microseconds."""
    if text_format.kind == "number":
        return values
    present = is_present(values)
    times = np.where(present, values, 0).astype(np.int64).view("m8[us]")
    times[~present] = "NaT"
    return to_keys(times)


def as_text(label: Any) -> str:
    """Return a label as a file would spell it."""
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    is_too_long = isinstance(label, int) and label.bit_length() > 1000
    return hex(label) if is_too_long else str(label)


def _gather(
    keys: Keys,
    labels: list[Any],
    kind: int,
    moves: Indices,
    weight: Floats,
    n_rows: Floats,
) -> Levels:
    """Add up the weights that move to each key, each label and the missing value."""
    weight = add_up(moves, weight)
    n_rows = add_up(moves, n_rows)
    padded = np.append(keys, np.full(len(weight) - len(keys), np.nan))
    levels = Levels.of_keys(np.array([0, len(padded)]), padded, weight, n_rows, kind)
    if not labels:
        return levels
    return replace(
        levels,
        kinds=levels.kinds if len(keys) else np.array([kind], np.int8),
        has_missing=np.array([len(padded) > len(keys) + len(labels)]),
        labels=boxed(labels),
    )
