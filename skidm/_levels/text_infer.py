"""Decide which columns of text hold numbers or times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._persistence import stored
from .._validation import Floats, Mask, quote_some
from .describe import sort_key
from .keys import Keys, Kind, from_keys, is_present
from .labels import (
    KIND_OF_FORMAT,
    as_ordered,
    as_text,
    keys_of_labels,
    keys_of_parsed,
)
from .levels import Levels, boxed
from .params import FEW_VALUES, BinningParams, FeatureType, have_unique_values
from .text_codes import are_serial_numbers, find_merged_codes
from .text_parse import Detection, TextFormat, detect
from .text_write import UNWRITTEN, find_pattern, split_limit

# The share of the cells that must have one format, apart from so many repeated words.
MOST_CELLS = 0.9
FEW_WORDS = 5
_N_EXAMPLES = 32
_NOUNS = {"number": "numbers", "date": "dates", "duration": "times"}


@stored("remark")
@dataclass(frozen=True)
class Note:
    """What a user should know of how a column's text was read."""

    text: str
    is_warning: bool


def read_text(
    levels: Levels, params: BinningParams, columns: Mask | bool = True
) -> Levels:
    """Turn columns of numbers or times in text into ordered levels."""
    is_text = (levels.kinds == Kind.OBJECT) & columns
    if not is_text.any():
        return levels
    changed = {}
    for j in np.flatnonzero(
        is_text & (params.feature_types != FeatureType.CATEGORICAL)
    ).tolist():
        labels = levels.labels[j]
        all_text = set(map(type, labels)) == {str}
        texts = labels if all_text else list(map(as_text, labels))
        cases = params.sample_size.cases(levels)[levels.span(j)][: len(labels)]
        if found := find_format(texts, cases, params.feature_types[j]):
            column = levels[j]
            own = params[j : j + 1]
            if is_measurement(found, cases, params.feature_types[j]):
                changed[j] = _read_column(column, texts, found, own)
            elif not _are_few(found, own):
                changed[j] = _with_advice(column, found, own)
    return levels.with_columns(changed)


def find_format(texts: list[str], cases: Floats, feature_type: int) -> Detection | None:
    """Find the format of most rows, or else that of most distinct texts."""
    found = detect(texts, cases)
    if found and found.share >= MOST_CELLS:
        return found
    insists = feature_type == FeatureType.CONTINUOUS
    if not found and not insists and not _has_common_words(cases):
        return None
    by_texts = detect(texts, np.ones(len(texts)), insists)
    if by_texts is None or (found and found.text_format == by_texts.text_format):
        return found
    rows = cases[is_present(by_texts.values)].sum()
    by_texts = replace(by_texts, share=rows / (rows + cases[by_texts.is_word].sum()))
    is_better = not found or is_measurement(by_texts, cases, feature_type)
    return by_texts if is_better else found


def is_measurement(found: Detection, cases: Floats, feature_type: int) -> bool:
    """Tell whether the texts that fit are the column's values, and the others stray."""
    words = np.sort(cases[found.is_word])
    if found.share >= MOST_CELLS and len(words) <= FEW_WORDS:
        return True
    fits = is_present(found.values)
    n_values = len(np.unique(found.values[fits]))
    if feature_type == FeatureType.CONTINUOUS:
        return n_values > 2 or n_values > len(words)  # fewer are codes among labels
    common = words[-FEW_WORDS:]
    strays = words.sum() - common[common > 1].sum()
    rows = cases[fits].sum()
    return bool(n_values > FEW_VALUES and rows >= MOST_CELLS * (rows + strays))


def _has_common_words(cases: Floats) -> bool:
    """Tell whether a few texts, with the marks of missing values, may hide numbers."""
    if len(cases) <= FEW_VALUES + 1:
        return False
    return bool(3 * np.sort(cases)[-2 * FEW_WORDS :].sum() >= cases.sum())


def _read_column(
    column: Levels, texts: list[str], found: Detection, params: BinningParams
) -> Levels:
    text_format = found.text_format
    labels = column.labels[0]
    if kept := _keep_labels(column, texts, found, params):
        return kept
    if texts is labels:
        keys = keys_of_parsed(found.values, text_format)
    else:
        keys = keys_of_labels(labels, text_format)
    if params.is_pairwise and not params.is_target:  # only a tree writes values
        text_format = replace(text_format, pattern=_pattern(column, keys, text_format))
    ordered = as_ordered(column, keys, text_format)
    if found.rival is None:
        return ordered
    return _with_note(
        ordered,
        f"its text is read as {_NOUNS[text_format.kind]} with "
        f"{text_format.describe()}, but {found.rival.describe()} fits as well and "
        "gives another order; if that is meant, convert the column yourself",
        True,
    )


def _keep_labels(
    column: Levels, texts: list[str], found: Detection, params: BinningParams
) -> Levels | None:
    """Return the labels of a column whose numbers are IDs, categories or codes."""
    if found.text_format.kind != "number" or params.feature_types != FeatureType.AUTO:
        return None
    cases = params.sample_size.cases(column)[: len(texts)]
    advice = f"to read them as numbers, {how_to_state(False, params)}"
    if (
        found.is_plain_digits
        and have_unique_values(column, params.sample_size)[0]
        and are_serial_numbers(texts, found.values, cases)
    ):
        return _with_note(column, f"digits taken for labels; {advice}", False)
    if _are_few(found, params, least=0):
        return _in_order_of(column, found.values, params)
    is_few = len(texts) <= params.max_categories
    if codes := find_merged_codes(texts, found.values, cases, is_few):
        note = f"{quote_some(codes)} are taken for different codes; {advice}"
        return _with_note(column, note, not is_few)
    return None


def _are_few(found: Detection, params: BinningParams, least: int = FEW_VALUES) -> bool:
    """Tell whether there are at most `least` values, or else plainly categories."""
    values = np.unique(found.values[is_present(found.values)])
    if len(values) <= least:
        return True
    if len(values) > params.max_categories or found.text_format.kind != "number":
        return False
    signs, limits = zip(*map(split_limit, values.tolist()), strict=True)
    are_whole = (np.floor(limits) == limits).all()
    return bool(are_whole or (any(signs) and len(values) <= FEW_VALUES))


def _in_order_of(column: Levels, values: Floats, params: BinningParams) -> Levels:
    """Give labels such as "500+" and "1,000+" the order of their numbers."""
    keys = [sort_key(as_text(label)) for label in column.labels[0]]
    by_text = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    values = values[by_text]
    fits = is_present(values)
    # Classes and stray words have no place in a trend, so an order must be needed.
    if (params.is_target or not fits.all()) and (np.diff(values[fits]) >= 0).all():
        return column
    order = by_text[values.argsort(kind="stable")]
    return replace(column, category_order=boxed(order.argsort().tolist()))


def _with_advice(column: Levels, found: Detection, params: BinningParams) -> Levels:
    """Note that a column of labels has many numbers or times among them."""
    if len(column.low) <= params.max_categories:
        return column
    note = (
        f"only {np.floor(100 * found.share):.0f}% of its text is "
        f"{_NOUNS[found.text_format.kind]} in one spelling, so it is read as labels; "
        f"clean the other cells, {how_to_state(False, params)} to bin those that fit, "
        f"or {how_to_state(True, params)}"
    )
    return _with_note(column, note, not _are_codes(column, found))


def _pattern(column: Levels, keys: Keys, text_format: TextFormat) -> tuple[Any, ...]:
    """Find how the text is laid out, from values that are spread over its range."""
    distinct = np.unique(keys[is_present(keys)])
    labels = column.labels[0]
    chosen = distinct[np.linspace(0, len(distinct) - 1, _N_EXAMPLES).astype(np.intp)]
    found = np.flatnonzero(np.isin(keys, chosen)).tolist()
    at = [k for k in found if isinstance(labels[k], str)]
    if 2 * len(at) < len(found):
        return UNWRITTEN
    at.sort(key=lambda k: (keys[k], labels[k]))
    values = from_keys(keys[at], max(KIND_OF_FORMAT[text_format.kind], Kind.REAL))
    return find_pattern([labels[k] for k in at], values, text_format)


def _are_codes(column: Levels, found: Detection) -> bool:
    """Tell whether the texts that do not fit are mostly like "PC 17599"."""
    misfits = [
        as_text(column.labels[0][k]) for k in np.flatnonzero(np.isnan(found.values))
    ]
    n_codes = sum(text[:1].isupper() and text[-1:].isdigit() for text in misfits)
    fractions = np.modf(found.values)[0]
    are_whole = found.text_format.kind == "number" and not np.nanmax(fractions)
    return are_whole and 2 * n_codes > len(misfits) > 10


def how_to_state(is_discrete: bool, params: BinningParams) -> str:
    """Tell a user how to state that a column is discrete, or that it is not."""
    if params.is_target:
        return f"pass discrete_target={is_discrete}"
    return f"give the column {is_discrete} in discrete_features"


def _with_note(column: Levels, text: str, is_warning: bool) -> Levels:
    return replace(column, notes=boxed(Note(text, is_warning)))
