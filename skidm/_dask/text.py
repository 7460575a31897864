"""Agree on how a column's text is spelled, where partitions alone may have erred.

A partition with too many values to keep reads its text without seeing the others: its
dates may all fit month first, and its numbers may be a minority in the column.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from .._counting.block_encoders import BlockEncoder
from .._counting.rows import InMemoryRows
from .._levels.keys import Kind, from_keys, is_present
from .._levels.labels import as_ordered, as_text, keys_of_labels
from .._levels.levels import Levels
from .._levels.params import BinningParams, FeatureType
from .._levels.text_codes import are_serial_numbers
from .._levels.text_infer import MOST_CELLS, find_format, is_measurement
from .._levels.text_parse import Detection, TextFormat
from .._validation import Floats

_SAMPLE_SIZE = 1000
# More distinct texts than this beside the numbers may be another format.
_FEW_UNPARSED = 32

Samples = dict[int, Counter[str]]


def collapse_clashes(first: Levels, second: Levels) -> Levels:
    """Return the first levels without the columns that the second spell otherwise."""
    have_formats = first.text_formats.astype(bool) & second.text_formats.astype(bool)
    return first.collapse(have_formats & (first.text_formats != second.text_formats))


def find_doubtful(levels: Levels, params: BinningParams) -> list[int]:
    """Return collapsed columns, and those with many unparsed values beside ranges."""
    cases = params.sample_size.cases(levels)
    is_ordered = is_present(levels.low)
    is_unparsed = ~is_ordered
    is_unparsed[levels.offsets[1:][levels.has_missing] - 1] = False
    ordered = levels.sum(cases * is_ordered)
    unparsed = levels.sum(cases * is_unparsed)
    many = levels.sum(is_unparsed) > _FEW_UNPARSED
    many |= ordered < MOST_CELLS * (ordered + unparsed)
    doubtful = (levels.binned & many) | (levels.kinds == Kind.COLLAPSED)
    return np.flatnonzero(
        doubtful & (params.feature_types != FeatureType.CATEGORICAL)
    ).tolist()


def sample(columns: list[int], params: BinningParams, batch: InMemoryRows) -> Samples:
    """Return some values of these columns as text, and the rows each stands for."""

    def of_encoder(encoder: BlockEncoder, at: slice) -> Samples:
        own = [j for j in columns if at.start <= j < at.stop]
        levels = encoder.distinct() if own else None
        return {j: _sample(levels[j - at.start], params) for j in own if levels}

    return {j: own for each in batch.map_columns(of_encoder) for j, own in each.items()}


def merge_samples(first: Samples, second: Samples) -> Samples:
    """Merge what `sample` has returned."""
    return {j: first[j] + second[j] for j in first}


def decide(
    samples: Samples, levels: Levels, params: BinningParams
) -> tuple[BinningParams, dict[int, TextFormat]]:
    """Return rules that hold misread columns as labels, and the others' formats."""
    feature_types = params.feature_types.copy()
    text_formats = {}
    for j, texts in samples.items():
        cases = np.array(list(texts.values()))
        found = _find_measurement(list(texts), cases, feature_types[j])
        if levels.kinds[j] == Kind.COLLAPSED:
            if found and not (
                found.is_plain_digits
                and feature_types[j] == FeatureType.AUTO
                and are_serial_numbers(list(texts), found.values, cases)
            ):
                text_formats[j] = found.text_format
        elif not found:
            feature_types[j] = FeatureType.CATEGORICAL
        elif levels.text_formats[j] not in (found.text_format, found.rival):
            text_formats[j] = found.text_format
    return replace(params, feature_types=feature_types), text_formats


def _find_measurement(
    texts: list[str], cases: Floats, feature_type: int
) -> Detection | None:
    found = find_format(texts, cases, feature_type) if texts else None
    return found if found and is_measurement(found, cases, feature_type) else None


def apply_formats(
    levels: Levels, at: slice, text_formats: dict[int, TextFormat]
) -> Levels:
    """Read the text of some of these columns in the agreed formats."""
    changed = {}
    for j, text_format in text_formats.items():
        if at.start <= j < at.stop and levels.kinds[j - at.start] == Kind.OBJECT:
            column = levels[j - at.start]
            keys = keys_of_labels(column.labels[0], text_format)
            changed[j - at.start] = as_ordered(column, keys, text_format)
    return levels.with_columns(changed)


def _sample(column: Levels, params: BinningParams) -> Counter[str]:
    kind = column.kinds[0]
    size = len(column.low) - column.has_missing[0]
    if kind in (Kind.EMPTY, Kind.CATEGORY):
        return Counter()
    ends = np.cumsum(params.sample_size.cases(column)[:size])
    step = ends[-1] / _SAMPLE_SIZE
    texts = Counter[str]()
    values = column.labels[0] or from_keys(column.low[:size], kind)
    for k in ends.searchsorted((np.arange(_SAMPLE_SIZE) + 0.5) * step).tolist():
        texts[as_text(values[k])] += step
    return texts
