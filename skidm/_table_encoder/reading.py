"""Decide the levels of each column by the selector's rules, but without a y."""

import re
from dataclasses import replace

import numpy as np

from .._counting.diagnostics import warn_about_data
from .._counting.fit import FitData, count
from .._levels.binning import FIXED, VALUES, BinningCandidates
from .._levels.keys import Kind, is_present
from .._levels.labels import as_ordered, as_text, keys_of_labels
from .._levels.levels import Levels
from .._levels.params import BinningParams, FeatureType, find_ids
from .._levels.text_infer import find_format, is_measurement
from .._validation import Mask

# A leading zero, or a list of one number, which would read as an amount in brackets.
_LIKE_CODE = re.compile(r"\s*0\d|\(.*,\)")


def find_levels(data: FitData, will_merge: list[int]) -> Levels:
    """Return the categories or bins of each column, and one level for an ID.

    A column whose levels the user will merge is not taken for an ID yet.
    """
    counts, data = count(data)
    warn_about_data(counts, data)
    params = data.params[: counts.n_features]
    levels = _read_few_numbers(counts.levels[: counts.n_features], params)
    levels = _bin(levels, params)
    is_id = find_ids(levels, params.sample_size) & ~are_numbers(levels, params)
    is_id[will_merge] = False
    return levels.collapse(is_id, missing_too=True)


def are_numbers(levels: Levels, params: BinningParams) -> Mask:
    """Tell which columns hold numbers or times that are not said to be labels.

    An empty column does not, as some boosted trees refuse floats that are all missing.
    """
    has_order = (levels.kinds >= Kind.INTEGER) & (levels.kinds <= Kind.DURATION)
    return has_order & (params.feature_types != FeatureType.CATEGORICAL)


def _bin(levels: Levels, params: BinningParams) -> Levels:
    continuous = params.are_continuous(levels)
    fixed = replace(params, n_bins=params.fixed_bins)
    candidates = BinningCandidates.of(levels, fixed, continuous, ~continuous)
    levels = levels.merge(candidates.bin_starts(np.where(continuous, FIXED, VALUES)))
    # A measurement has values between its levels, even where each is a bin of its own.
    return replace(levels, binned=continuous)


def _read_few_numbers(levels: Levels, params: BinningParams) -> Levels:
    """Read text of few whole numbers as numbers, unless they look like codes.

    The reader leaves them labels, since no score needs their values. A model does.
    """
    is_open = (levels.kinds == Kind.OBJECT) & (params.feature_types == FeatureType.AUTO)
    is_few = levels.sizes <= 2 * params.max_categories  # with room for stray cells
    changed = {}
    for j in np.flatnonzero(is_open & is_few & ~levels.notes.astype(bool)).tolist():
        column = levels[j]
        labels = column.labels[0]
        texts = list(map(as_text, labels))
        if any(map(_LIKE_CODE.match, texts)):
            continue
        cases = column.n_rows[: len(labels)]
        found = find_format(texts, cases, FeatureType.AUTO)
        if found and is_measurement(found, cases, FeatureType.AUTO):
            keys = keys_of_labels(labels, found.text_format)
            if len(np.unique(keys[is_present(keys)])) == is_present(keys).sum():
                changed[j] = as_ordered(column, keys, found.text_format)
    return levels.with_columns(changed)
