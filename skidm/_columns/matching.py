"""Match and unite the levels that different batches of rows have shown.

A batch may hold the same values in another type: a CSV reader gives numbers until a
chunk has a word in it, and text from then on. Numbers then match their text.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from .._checks import Indices, Mask
from .keys import EMPTY, LABEL, REAL, RETIRED, Keys, family, from_keys
from .levels import Levels, offsets_of, order_within, rises
from .objects import is_number, number_keys

_WORDS = {"true": 1, "false": 0}


def unite(first: Levels, second: Levels, titles: Sequence[str]) -> Levels:
    """Return the levels of two batches together. Ranges that overlap become one."""
    kinds = np.maximum(first.kinds, second.kinds)
    first, second = (each.retire(kinds == RETIRED) for each in (first, second))
    _check_types_agree(first, second, kinds, titles)
    labels = np.empty(len(kinds), object)
    for j in np.flatnonzero(kinds == LABEL):
        labels[j] = _unite_labels(first[j : j + 1], second[j : j + 1])
    united = replace(first, kinds=kinds, labels=labels)
    columns = np.concatenate(
        [each.spread(np.arange(len(kinds))) for each in (first, second)]
    )
    lows = [_translate(each, united)[0] for each in (first, second)]
    highs = [
        np.where(each.spread(each.binned), each.high, low)
        for each, low in zip((first, second), lows, strict=True)
    ]
    low, high = np.concatenate(lows), np.concatenate(highs)
    order = order_within(columns, low)
    # With both ends sorted apart, ranges are disjoint where a start passes an end.
    low, high = low[order], high[order_within(columns, high)]
    return replace(
        united,
        offsets=offsets_of(first.sizes + second.sizes),
        low=low,
        high=high,
        weight=np.concatenate([first.weight, second.weight])[order],
        copies=np.concatenate([first.copies, second.copies])[order],
        binned=first.binned | second.binned,
    ).grouped(np.append(True, rises(high[:-1], low[1:])))


def locate(finer: Levels, levels: Levels) -> Indices:
    """Return the position in `levels` that holds each of the finer levels."""
    if finer is levels:
        return np.arange(len(levels.low))
    return _positions(_translate(finer, levels)[0], finer, levels)


def find(new: Levels, levels: Levels) -> Indices:
    """Like `locate`, but with -1 for values that `levels` has no place for."""
    keys, foreign = _translate(new, levels)
    positions = _positions(keys, new, levels)
    found = levels.low[positions]
    fits = np.where(
        np.isnan(keys), np.isnan(found), (found == keys) | new.spread(levels.binned)
    )
    return np.where(fits & ~foreign, positions, -1)


def _positions(keys: Keys, source: Levels, levels: Levels) -> Indices:
    return levels.search(keys, source.offsets) + source.spread(levels.offsets[:-1])


def _check_types_agree(
    first: Levels, second: Levels, kinds: np.ndarray, titles: Sequence[str]
) -> None:
    for each in (first, second):
        as_text = (kinds == LABEL) & (each.kinds <= REAL) & ~each.binned
        clash = (family(each.kinds) != family(kinds)) & (each.kinds != EMPTY) & ~as_text
        if clash.any():
            raise ValueError(
                f"The values of {titles[clash.argmax()]} cannot be matched across "
                "batches: dates, durations or binned numbers in one, and another type "
                "in the other. Give it one type in every batch, and mark gaps as NaN."
            )


def _unite_labels(*columns: Levels) -> list[Any]:
    labels = dict.fromkeys(label for each in columns for label in each.labels[0] or ())
    all_text = all(isinstance(label, str) for label in labels)
    for each in columns:
        if each.labels[0] is None and (numbers := _values(each)):
            unmatched = np.isnan(_label_keys(numbers, list(labels), True))
            for number in compress(numbers, unmatched):
                labels[str(number) if all_text else number] = None
    return list(labels)


def _values(column: Levels) -> list[Any]:
    """Return the values of one column's levels, without its gap."""
    if column.labels[0] is not None:
        return column.labels[0]
    values = from_keys(column.low[: column.n_values[0]], column.kinds[0]).tolist()
    return [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]


def _translate(source: Levels, levels: Levels) -> tuple[Keys, Mask]:
    """Return the keys of `source` as `levels` has them, and which it cannot have."""
    keys, foreign = source.low, np.zeros(len(source.low), bool)
    differ = (family(source.kinds) != family(levels.kinds)) | (levels.kinds == LABEL)
    differ &= (source.kinds != EMPTY) & (levels.kinds != RETIRED)
    for j in np.flatnonzero(differ):
        if source.labels[j] is not None and source.labels[j] is levels.labels[j]:
            continue
        values = _values(source[j : j + 1])
        if levels.kinds[j] == LABEL:
            own = _label_keys(values, levels.labels[j], source.kinds[j] <= REAL)
        elif levels.kinds[j] <= REAL:
            own = number_keys([_as_number(value) for value in values])
        else:
            own = np.full(len(values), np.nan)
        keys = keys.astype(np.result_type(keys, own), copy=keys is source.low)
        at = slice(source.offsets[j], source.offsets[j] + len(values))
        keys[at], foreign[at] = own, np.isnan(own)
    return keys, foreign


def _label_keys(values: list[Any], labels: list[Any], are_numbers: bool) -> Keys:
    """Return the position of each value among the labels, or else NaN."""
    positions = {label: k for k, label in enumerate(labels)}
    if are_numbers:
        texts = sorted(
            (len(label), label) for label in labels if isinstance(label, str)
        )
        for _, text in texts:  # the plainest spelling first
            positions.setdefault(_as_number(text), positions[text])
    return np.array([positions.get(value, np.nan) for value in values], dtype=float)


def _as_number(value: Any) -> Any:
    if isinstance(value, str):
        for parse in (int, float):
            try:
                value = parse(value)
                break
            except ValueError:
                continue
        else:
            return _WORDS.get(value.lower(), np.nan)
    return value if is_number(value) else np.nan
