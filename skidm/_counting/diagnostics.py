"""Warn where a table, or its weights, may not mean what they were taken for."""

from collections.abc import Sequence

import numpy as np

from .._frames.names import ColumnNames
from .._levels.keys import Kind
from .._levels.labels import as_text
from .._levels.levels import Levels
from .._levels.params import ID_SHARE, find_ids
from .._levels.text_infer import FEW_WORDS
from .._levels.value_warnings import warn_of_values
from .._validation import quote_some, warn
from .counts import Counts
from .fit import FitData

# With fewer rows, a pattern in the weights or the classes may be an accident.
_ENOUGH_ROWS = 20
_WEIGHTING = (
    "Pass weighting='importance' if only the ratios of the weights matter, or "
    "weighting='frequency' if each is a number of rows."
)


def warn_about_data(counts: Counts, data: FitData) -> None:
    """Warn of all that is in doubt in the counts at the finest levels."""
    names = data.column_names
    _warn_of_text(counts.levels, names)
    warn_of_values(counts.levels, data.params, names, counts.margins)
    if (members := data.feature_groups.members) is not None:
        _warn_of_text(members, data.feature_groups.name_members(data.labels))
    _warn_of_weights(counts, names)


def _warn_of_text(levels: Levels, names: ColumnNames) -> None:
    """Warn of text whose reading is in doubt. Equal notes share a warning."""
    by_text: dict[str, list[str]] = {}
    for j in levels.notes.astype(bool).nonzero()[0].tolist():
        if levels.notes[j].is_warning:
            by_text.setdefault(levels.notes[j].text, []).append(names[j])
    for j in levels.text_formats.astype(bool).nonzero()[0].tolist():
        unparsed = sorted(map(as_text, levels.labels[j] or ()))
        if len(unparsed) > FEW_WORDS:
            text = (
                f"{len(unparsed):,} different texts do not fit the spelling of the "
                f"rest, and each is a level of its own: {quote_some(unparsed)}; if "
                "they are values, give them the same spelling"
            )
            by_text.setdefault(text, []).append(names[j])
        elif unparsed and j >= names.n_features:  # y has no note in the summary
            text = (
                f"each text that does not fit the rest is a class: "
                f"{quote_some(unparsed)}; if it marks a missing value, drop those rows"
            )
            by_text.setdefault(text, []).append(names[j])
    for text, columns in by_text.items():
        warn(f"In {quote_some(columns, str)}, {text}.")


def warn_of_lost_detail(columns: list[int], names: ColumnNames) -> None:
    """Warn that `partial_fit` went on from levels that `fit` had merged."""
    if columns:
        warn(
            "fit keeps only the bins that it chose, and no value of an ID, so "
            f"partial_fit cannot read {quote_some([names[j] for j in columns], str)} "
            "anew. For the result of one fit on all rows, pass the first rows to "
            "partial_fit too."
        )


def warn_of_targets(by_target: list[Counts], names: Sequence[str]) -> None:
    """Warn of targets about which no column can tell anything."""
    constant = []
    unique = []
    for counts, title in zip(by_target, names, strict=True):
        n_classes = counts.levels.offsets[-1] - counts.levels.offsets[-2]
        if n_classes == 1:
            constant.append(title)
        elif (
            n_classes >= _ENOUGH_ROWS
            and find_ids(counts.levels[-1], counts.sample_size)[0]
        ):
            unique.append(title)
    if len(constant) == len(names):
        warn(
            "y has only one class, so every score is 0 and the ranking means nothing. "
            "Fit on rows that differ in it."
        )
    elif constant:
        warn(
            f"There is only one class in {quote_some(constant, str)}. Such a target "
            "adds 0 to the mean scores, and so shrinks them. Drop it from y."
        )
    if unique:
        warn(
            f"Nearly every row of {quote_some(unique, str)} has a class of its own, so "
            "no column can score above chance on it. Merge rare classes, or pass "
            "numbers with discrete_target=False."
        )


def _warn_of_weights(counts: Counts, names: ColumnNames) -> None:
    """Warn if weights were taken as numbers of rows, but look like importances."""
    size = counts.sample_size
    levels = counts.levels
    if size.weighting != "auto" or size.total == size.n_rows or np.isnan(size.squares):
        return
    if size.total < 0.4 * size.n_rows:
        warn(
            f"sample_weight sums to {size.total:.3g} over {size.n_rows:,.0f} rows, so "
            f"the intervals are those of a far smaller sample. {_WEIGHTING}"
        )
    elif not size.are_whole or size.n_rows < _ENOUGH_ROWS:
        return
    elif counts.n_targets == 1 and _follow_the_class(counts):
        warn(
            "sample_weight is a whole number for each class, and is taken as that many "
            f"rows, which makes noise look like evidence. {_WEIGHTING}"
        )
    elif hidden := _hidden_ids(levels[: counts.n_features], counts):
        warn(
            f"Nearly every row has its own text in {names[hidden[0]]}, but whole "
            "weights are taken as repeated rows, so it is not read as an ID. "
            f"{_WEIGHTING}"
        )


def _follow_the_class(counts: Counts) -> bool:
    target = counts.levels[-1]
    means = target.weight / target.n_rows
    squares = counts.squared_weights[-len(means) :]
    is_even = np.allclose(squares / target.weight, means, rtol=1e-9)
    return bool(is_even and np.ptp(means) > 0 and target.n_rows.mean() >= 5)


def _hidden_ids(levels: Levels, counts: Counts) -> list[int]:
    is_unique = levels.sum(levels.n_rows == 1) >= ID_SHARE * counts.sample_size.n_rows
    is_hidden = (
        is_unique
        & (levels.kinds >= Kind.OBJECT)
        & ~find_ids(levels, counts.sample_size)
    )
    return is_hidden.nonzero()[0].tolist()
