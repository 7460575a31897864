"""Decide which columns of text hold numbers or times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import Floats, Mask
from .._columns.keys import Keys, Kind, from_keys, is_present
from .._columns.labels import (
    KIND_OF_SPELLING,
    as_ordered,
    as_text,
    keys_of_labels,
    keys_of_parsed,
)
from .._columns.levels import Levels, boxed
from .._text.spelling import Detection, Spelling, detect
from .._text.writing import UNWRITTEN, find_pattern
from .rules import Rules, Stated, have_unique_values

# The share of the cells that must have one spelling.
MOST_CELLS = 0.9
# So many texts beside so few common words are worth a look as numbers.
_MANY_TEXTS, _FEW_WORDS = 32, 3
_N_EXAMPLES = 32
_NOUNS = {"number": "numbers", "date": "dates", "duration": "times"}


@dataclass(frozen=True)
class Remark:
    """What a user should know of how a column's text was read."""

    text: str
    is_warning: bool


def read_text(levels: Levels, rules: Rules, columns: Mask | bool = True) -> Levels:
    """Turn columns of numbers or times in text into ordered levels."""
    is_text = (levels.kinds == Kind.OBJECT) & columns
    if not is_text.any():
        return levels
    changed = {}
    for j in np.flatnonzero(is_text & (rules.stated != Stated.DISCRETE)).tolist():
        labels = levels.labels[j]
        all_text = set(map(type, labels)) == {str}
        texts = labels if all_text else list(map(as_text, labels))
        cases = rules.size.cases(levels)[levels.span(j)][: len(labels)]
        if found := detect(texts, cases):
            changed[j] = _read_column(levels[j], found, all_text, rules[j : j + 1])
        elif remark := _remark_on_minority(texts, cases, rules[j : j + 1]):
            changed[j] = _remark(levels[j], remark, True)
    return levels.with_columns(changed)


def _read_column(
    column: Levels, found: Detection, all_text: bool, rules: Rules
) -> Levels:
    spelling, is_ordered = found.spelling, rules.stated[0] == Stated.ORDERED
    if found.share < MOST_CELLS:
        if len(column.low) <= rules.max_categories and not is_ordered:
            return column
        return _remark(
            column, _mixed(found.share, found, rules), not _are_codes(column, found)
        )
    if (
        found.is_plain_digits
        and not is_ordered
        and have_unique_values(column, rules.size)
    ):
        advice = f"to read them as numbers, {_how_to_state(False, rules)}"
        return _remark(column, f"digits taken for labels; {advice}", False)
    keys = (
        keys_of_parsed(found.values, spelling)
        if all_text
        else keys_of_labels(column.labels[0], spelling)
    )
    if not rules.n_targets and not rules.is_target:  # only a tree writes values
        spelling = replace(spelling, pattern=_pattern(column, keys, spelling))
    ordered = as_ordered(column, keys, spelling)
    is_few = ordered.n_ordered[0] <= rules.max_categories
    if is_few and ordered.kinds[0] == Kind.INTEGER and not is_ordered:
        return column
    if found.rival is None:
        return replace(ordered, remarks=boxed(None))
    return _remark(
        ordered,
        f"its text is read as {_NOUNS[spelling.kind]} with {spelling.describe()}, but "
        f"{found.rival.describe()} fits as well and gives another order; if that is "
        "meant, convert the column yourself",
        True,
    )


def _pattern(column: Levels, keys: Keys, spelling: Spelling) -> tuple[Any, ...]:
    """Find how the text is laid out, from values that are spread over its range."""
    distinct, labels = np.unique(keys[is_present(keys)]), column.labels[0]
    chosen = distinct[np.linspace(0, len(distinct) - 1, _N_EXAMPLES).astype(np.intp)]
    found = np.flatnonzero(np.isin(keys, chosen)).tolist()
    at = [k for k in found if isinstance(labels[k], str)]
    if 2 * len(at) < len(found):
        return UNWRITTEN
    at.sort(key=lambda k: (keys[k], labels[k]))
    values = from_keys(keys[at], max(KIND_OF_SPELLING[spelling.kind], Kind.REAL))
    return find_pattern([labels[k] for k in at], values, spelling)


def _are_codes(column: Levels, found: Detection) -> bool:
    """Tell whether the texts that do not fit are mostly like "PC 17599"."""
    misfits = [
        as_text(column.labels[0][k]) for k in np.flatnonzero(np.isnan(found.values))
    ]
    n_codes = sum(text[:1].isupper() and text[-1:].isdigit() for text in misfits)
    are_whole = found.spelling.kind == "number" and not np.nanmax(
        np.modf(found.values)[0]
    )
    return are_whole and 2 * n_codes > len(misfits) > 10


def _remark_on_minority(texts: list[str], cases: Floats, rules: Rules) -> str | None:
    """Notice many numbers or times beside a few words that fill most of the cells."""
    if len(texts) <= _MANY_TEXTS:
        return None
    if 2 * np.sort(cases)[-_FEW_WORDS:].sum() < cases.sum():
        return None
    found = detect(texts, np.ones(len(texts)))
    if found is None or found.share < MOST_CELLS:
        return None
    return _mixed(cases[~np.isnan(found.values)].sum() / cases.sum(), found, rules)


def _mixed(share: float, found: Detection, rules: Rules) -> str:
    return (
        f"only {np.floor(100 * share):.0f}% of its text is "
        f"{_NOUNS[found.spelling.kind]} in one spelling, so it is read as labels; "
        f"clean the other cells, or {_how_to_state(True, rules)}"
    )


def _how_to_state(is_discrete: bool, rules: Rules) -> str:
    if rules.is_target:
        return f"pass discrete_target={is_discrete}"
    return f"give the column {is_discrete} in discrete_features"


def _remark(column: Levels, text: str, is_warning: bool) -> Levels:
    return replace(column, remarks=boxed(Remark(text, is_warning)))
