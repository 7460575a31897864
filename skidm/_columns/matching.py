"""Find the levels of some rows among the levels of others.

The same values may come in another type: a CSV reader gives numbers until a chunk has
a word in it, and text from then on. Numbers then match their text.
"""

from numbers import Real
from typing import Any

import numpy as np

from .._checks import Indices
from .._text.spelling import PLAIN, Spelling, detect
from .keys import Keys, Kind, family, from_keys, is_present
from .labels import KIND_OF_SPELLING, as_text, keys_of_labels
from .levels import Levels

_TRUTH = {"true": 1, "false": 0}


def locate(source: Levels, levels: Levels) -> Indices:
    """Return the position in `levels` of each level of `source`, or -1 for none."""
    if source is levels:
        return np.arange(len(levels.low))
    positions = _locate_keys(source.low, source.offsets, levels)
    positions[source.spread(family(source.kinds) != family(levels.kinds))] = -1
    for j in np.flatnonzero(source.has_labels | levels.has_labels):
        own = _locate_values(source[j], levels[j])
        start = source.offsets[j]
        positions[start : start + len(own)] = own + (own >= 0) * levels.offsets[j]
    forgotten = levels.kinds == Kind.FORGOTTEN
    if forgotten.any():
        firsts = source.spread(np.where(forgotten, levels.offsets[:-1], -1))
        positions = np.maximum(positions, firsts)
    missing = np.where(levels.has_missing | forgotten, levels.offsets[1:] - 1, -1)
    positions[source.offsets[1:][source.has_missing] - 1] = missing[source.has_missing]
    return positions


def locate_within(source: Levels, levels: Levels) -> Indices:
    """Like `locate`, but count from the first level of each column."""
    return np.maximum(locate(source, levels) - source.spread(levels.offsets[:-1]), -1)


def spelling_for(text: Levels, ordered: Levels) -> Spelling | None:
    """Return the spelling in which a column's labels join another's ordered values."""
    if ordered.spellings[0] is not None:
        return ordered.spellings[0]
    labels, own = text.labels[0], family(ordered.kinds[0])
    found = detect(list(map(as_text, labels)), text.n_rows[: len(labels)])
    if found and family(KIND_OF_SPELLING[found.spelling.kind]) == own:
        return found.spelling
    return PLAIN if own == Kind.REAL else None


def numbers_of(column: Levels) -> list[Any]:
    """Return the values of a column of numbers, with whole ones as integers."""
    values = from_keys(column.low[is_present(column.low)], column.kinds[0]).tolist()
    return [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]


def only_numbers(labels: list[Any]) -> list[Any]:
    """Return those labels that are numbers."""
    types = {each for each in set(map(type, labels)) if issubclass(each, Real)}
    return [label for label in labels if type(label) in types] if types else []


def match_numbers(numbers: list[Any], labels: list[Any]) -> Indices:
    """Return the position of the label that is or spells each number, or else -1."""
    positions = {label: k for k, label in enumerate(labels)}
    texts = sorted((len(label), label) for label in labels if isinstance(label, str))
    for _, text in texts:  # the plainest spelling first
        positions.setdefault(_as_number(text), positions[text])
    return np.array([positions.get(number, -1) for number in numbers], np.intp)


def _locate_keys(keys: Keys, starts: Indices, levels: Levels) -> Indices:
    """Find keys among the ordered levels. The outer bins reach as far as needed."""
    sizes = np.diff(starts)
    positions = levels.search(keys, starts) + levels.offsets[:-1].repeat(sizes)
    in_bin = levels.binned.repeat(sizes) & is_present(keys)
    return np.where(in_bin | (levels.low[positions] == keys), positions, -1)


def _locate_values(source: Levels, column: Levels) -> Indices:
    """Locate all but the missing value of one column, where either has labels."""
    labels, keys = column.labels[0] or [], source.low[is_present(source.low)]
    positions = np.full(len(keys), -1)
    if family(source.kinds[0]) == family(column.kinds[0]) and len(keys):
        positions = _locate_keys(keys, np.array([0, len(keys)]), column)
    elif source.kinds[0] <= Kind.REAL and column.kinds[0] >= Kind.OBJECT:
        positions = match_numbers(numbers_of(source), labels)
    if source.labels[0] is None:
        return positions
    return np.append(positions, _locate_labels(source, column))


def _locate_labels(source: Levels, column: Levels) -> Indices:
    values, labels, first = source.labels[0], column.labels[0], column.n_ordered[0]
    if values is labels:
        return first + np.arange(len(values))
    positions = np.full(len(values), -1)
    if first and (spelling := spelling_for(source, column)):
        if column.kinds[0] == Kind.BOOLEAN:
            values = [_TRUTH.get(as_text(value).lower(), value) for value in values]
        keys = keys_of_labels(values, spelling)
        positions = _locate_keys(keys, np.array([0, len(keys)]), column)
    known = {label: k for k, label in enumerate(labels or (), first)}
    rest = np.flatnonzero(positions < 0)
    positions[rest] = [known.get(values[k], -1) for k in rest.tolist()]
    if labels and not first and len(rest := np.flatnonzero(positions < 0)):
        positions[rest] = _match_across_types([values[k] for k in rest], labels)
    return positions


def _match_across_types(values: list[Any], labels: list[Any]) -> list[int]:
    """Find numbers among labels that are text, and texts among those that are not."""
    found = {}
    if numbers := only_numbers(values):
        found = dict(zip(numbers, match_numbers(numbers, labels).tolist(), strict=True))
    if numbers := only_numbers(labels):
        known = {label: k for k, label in enumerate(labels)}
        known = {number: known[number] for number in numbers}
        found |= {v: known.get(_as_number(v), -1) for v in values if isinstance(v, str)}
    return [found.get(value, -1) for value in values]


def _as_number(text: str) -> Any:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return _TRUTH.get(text.lower(), np.nan)
