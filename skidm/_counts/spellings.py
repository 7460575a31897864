"""Agree on how a column's text is spelled, where partitions alone may have erred.

A partition with too many values to keep reads its text without seeing the others: its
dates may all fit month first, and its numbers may be a minority in the column.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from .._codes.encoders import Encoder
from .._columns.keys import Kind, from_keys, is_present
from .._columns.labels import as_ordered, as_text, keys_of_labels
from .._columns.levels import Levels
from .._levels.rules import Rules, Stated
from .._levels.text import MOST_CELLS
from .._text.spelling import Spelling, detect
from .batch import Batch

_SAMPLE_SIZE = 1000
# More distinct texts than this beside the numbers may be another spelling.
_FEW_STRAYS = 32

Samples = dict[int, Counter[str]]


def forget_clashes(first: Levels, second: Levels) -> Levels:
    """Return the first levels without the columns that the second spell otherwise."""
    spelled = first.spellings.astype(bool) & second.spellings.astype(bool)
    return first.forget(spelled & (first.spellings != second.spellings))


def find_doubtful(levels: Levels, rules: Rules) -> list[int]:
    """Return the columns that were given up, or that have many strays beside ranges."""
    cases, is_ordered = rules.size.cases(levels), is_present(levels.low)
    is_stray = ~is_ordered
    is_stray[levels.offsets[1:][levels.has_missing] - 1] = False
    ordered, strays = levels.sum(cases * is_ordered), levels.sum(cases * is_stray)
    many = levels.sum(is_stray) > _FEW_STRAYS
    many |= ordered < MOST_CELLS * (ordered + strays)
    doubtful = (levels.binned & many) | (levels.kinds == Kind.FORGOTTEN)
    return np.flatnonzero(doubtful & (rules.stated != Stated.DISCRETE)).tolist()


def sample(columns: list[int], rules: Rules, batch: Batch) -> Samples:
    """Return some values of these columns as text, and the rows each stands for."""

    def of_encoder(encoder: Encoder, at: slice) -> Samples:
        own = [j for j in columns if at.start <= j < at.stop]
        levels = encoder.distinct() if own else None
        return {j: _sample(levels[j - at.start], rules) for j in own if levels}

    return {j: own for each in batch.map_columns(of_encoder) for j, own in each.items()}


def merge_samples(first: Samples, second: Samples) -> Samples:
    """Merge what `sample` has returned."""
    return {j: first[j] + second[j] for j in first}


def decide(
    samples: Samples, levels: Levels, rules: Rules
) -> tuple[Rules, dict[int, Spelling]]:
    """Return rules that hold misread columns as labels, and the others' spellings."""
    stated, spellings = rules.stated.copy(), {}
    for j, texts in samples.items():
        found = detect(list(texts), np.array(list(texts.values()))) if texts else None
        found = found if found and found.share >= MOST_CELLS else None
        if levels.kinds[j] == Kind.FORGOTTEN:
            if found and not found.is_plain_digits:
                spellings[j] = found.spelling
        elif not found:
            stated[j] = Stated.DISCRETE
        elif levels.spellings[j] not in (found.spelling, found.rival):
            spellings[j] = found.spelling
    return replace(rules, stated=stated), spellings


def read_as(levels: Levels, at: slice, spellings: dict[int, Spelling]) -> Levels:
    """Read the text of some of these columns in the agreed spellings."""
    changed = {}
    for j, spelling in spellings.items():
        if at.start <= j < at.stop and levels.kinds[j - at.start] == Kind.OBJECT:
            column = levels[j - at.start]
            keys = keys_of_labels(column.labels[0], spelling)
            changed[j - at.start] = as_ordered(column, keys, spelling)
    return levels.with_columns(changed)


def _sample(column: Levels, rules: Rules) -> Counter[str]:
    kind, size = column.kinds[0], len(column.low) - column.has_missing[0]
    if kind in (Kind.EMPTY, Kind.CATEGORY):
        return Counter()
    ends = np.cumsum(rules.size.cases(column)[:size])
    step, texts = ends[-1] / _SAMPLE_SIZE, Counter[str]()
    values = column.labels[0] or from_keys(column.low[:size], kind)
    for k in ends.searchsorted((np.arange(_SAMPLE_SIZE) + 0.5) * step).tolist():
        texts[as_text(values[k])] += step
    return texts
