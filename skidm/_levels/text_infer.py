"""Decide which columns of text hold numbers or times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._persistence import stored
from .._validation import Floats, Mask
from .keys import Keys, Kind, from_keys, is_present
from .labels import (
    KIND_OF_FORMAT,
    as_ordered,
    as_text,
    keys_of_labels,
    keys_of_parsed,
)
from .levels import Levels, boxed
from .params import BinningParams, FeatureType, have_unique_values
from .text_parse import Detection, TextFormat, detect
from .text_write import UNWRITTEN, find_pattern

# The share of the cells that must have one format.
MOST_CELLS = 0.9
# So many texts beside so few common words are worth a look as numbers.
_MANY_TEXTS = 32
_FEW_WORDS = 3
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
        if found := detect(texts, cases):
            changed[j] = _read_column(levels[j], found, all_text, params[j : j + 1])
        elif note := _note_on_minority(texts, cases, params[j : j + 1]):
            changed[j] = _with_note(levels[j], note, True)
    return levels.with_columns(changed)


def _read_column(
    column: Levels, found: Detection, all_text: bool, params: BinningParams
) -> Levels:
    text_format = found.text_format
    is_ordered = params.feature_types[0] == FeatureType.CONTINUOUS
    if found.share < MOST_CELLS:
        if len(column.low) <= params.max_categories and not is_ordered:
            return column
        return _with_note(
            column, _mixed(found.share, found, params), not _are_codes(column, found)
        )
    if (
        found.is_plain_digits
        and not is_ordered
        and have_unique_values(column, params.sample_size)
    ):
        advice = f"to read them as numbers, {_how_to_state(False, params)}"
        return _with_note(column, f"digits taken for labels; {advice}", False)
    keys = (
        keys_of_parsed(found.values, text_format)
        if all_text
        else keys_of_labels(column.labels[0], text_format)
    )
    if params.is_pairwise and not params.is_target:  # only a tree writes values
        text_format = replace(text_format, pattern=_pattern(column, keys, text_format))
    ordered = as_ordered(column, keys, text_format)
    is_few = ordered.n_ordered[0] <= params.max_categories
    if is_few and ordered.kinds[0] == Kind.INTEGER and not is_ordered:
        return column
    if found.rival is None:
        return replace(ordered, notes=boxed(None))
    return _with_note(
        ordered,
        f"its text is read as {_NOUNS[text_format.kind]} with "
        f"{text_format.describe()}, but {found.rival.describe()} fits as well and "
        "gives another order; if that is meant, convert the column yourself",
        True,
    )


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
    are_whole = found.text_format.kind == "number" and not np.nanmax(
        np.modf(found.values)[0]
    )
    return are_whole and 2 * n_codes > len(misfits) > 10


def _note_on_minority(
    texts: list[str], cases: Floats, params: BinningParams
) -> str | None:
    """Notice many numbers or times beside a few words that fill most of the cells."""
    if len(texts) <= _MANY_TEXTS:
        return None
    if 2 * np.sort(cases)[-_FEW_WORDS:].sum() < cases.sum():
        return None
    found = detect(texts, np.ones(len(texts)))
    if found is None or found.share < MOST_CELLS:
        return None
    return _mixed(cases[~np.isnan(found.values)].sum() / cases.sum(), found, params)


def _mixed(share: float, found: Detection, params: BinningParams) -> str:
    return (
        f"only {np.floor(100 * share):.0f}% of its text is "
        f"{_NOUNS[found.text_format.kind]} in one spelling, so it is read as labels; "
        f"clean the other cells, or {_how_to_state(True, params)}"
    )


def _how_to_state(is_discrete: bool, params: BinningParams) -> str:
    if params.is_target:
        return f"pass discrete_target={is_discrete}"
    return f"give the column {is_discrete} in discrete_features"


def _with_note(column: Levels, text: str, is_warning: bool) -> Levels:
    return replace(column, notes=boxed(Note(text, is_warning)))
