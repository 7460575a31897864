"""The user's own bins: rising edges, or a mapping that merges labels."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._counting.row_encoder import FittedColumn
from .._frames.blocks import Factorized, find_missing, plain
from .._frames.names import ColumnIndexer
from .._levels.align import keys_for, union
from .._levels.describe import level_names, level_order
from .._levels.keys import Keys, Kind, is_present
from .._levels.labels import as_text, levels_of_objects
from .._levels.levels import Levels
from .._levels.params import ID_SHARE, FeatureType
from .._validation import quote_some, warn
from .recoding import Recoding, name_levels

# A list of edges, or a dict from labels to the names of their bins.
OwnBins = list[Any] | dict[Any, str | None]


def check_bins(
    bins: Any, labels: Sequence[Any], part_names: Collection[str]
) -> tuple[dict[int, OwnBins], dict[str, OwnBins]]:
    """Return the bins of columns by position, and those of date parts by name."""
    if bins is not None and not isinstance(bins, Mapping):
        raise ValueError(
            "bins must be None or a dict from columns to edges or to mappings, such as "
            f"{{'age': [18, 65]}}; got {bins!r}. For a number of bins, use n_bins."
        )
    columns = ColumnIndexer(labels, "bins")
    of_columns: dict[int, OwnBins] = {}
    of_parts = {}
    for column, given in (bins or {}).items():
        own = _check_own_bins(given, f"bins[{column!r}]")
        if column in part_names and column not in labels:
            of_parts[column] = own
        elif of_columns.setdefault(j := columns.find(column), own) is not own:
            raise ValueError(f"bins gives column {labels[j]!r} twice. Give it once.")
    return of_columns, of_parts


def _check_own_bins(given: Any, argument: str) -> OwnBins:
    if isinstance(given, Mapping):
        return _check_mapping(given, argument)
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | set)
    if not is_list or not (edges := [plain(each) for each in given]):
        raise ValueError(
            f"{argument} must be a list of rising edges, such as [18, 65], or a dict "
            f"that merges labels, such as {{'NYC': 'New York'}}; got {given!r}."
        )
    return edges


def _check_mapping(mapping: Mapping[Any, Any], argument: str) -> OwnBins:
    names = list(mapping.values())
    if not names or any(isinstance(n, list | tuple | set | dict) for n in names):
        raise ValueError(
            f"{argument} must lead from each label to the one name of its bin, such as "
            f"{{'red': 'warm', 'orange': 'warm'}}; got {mapping!r}."
        )
    return {
        label: None if is_missing else as_text(name)
        for (label, name), is_missing in zip(
            mapping.items(), find_missing(names), strict=True
        )
    }


def feature_type_for(own: OwnBins) -> int:
    """Return how a column has to be read for these bins."""
    return FeatureType.CATEGORICAL if isinstance(own, dict) else FeatureType.CONTINUOUS


def apply_bins(column: Levels, own: OwnBins, title: str) -> tuple[Levels, Recoding]:
    """Return levels that the bins can be made of, and the bin of each."""
    if isinstance(own, dict):
        return _merge_labels(column, own, title)
    return _cut_at_edges(column, _keys_of_edges(column, own, title))


def _keys_of_edges(column: Levels, edges: list[Any], title: str) -> Keys:
    """Read edges as the column's cells are read. The outer bins are open anyway."""
    if not Kind.INTEGER <= column.kinds[0] <= Kind.DURATION:
        raise ValueError(
            f"bins has edges for {title}, which holds no numbers or times. Convert the "
            "column, or give a dict that merges its labels."
        )
    if (
        find_missing(edges).any()
        or not is_present(keys := keys_for(edges, column)).all()
    ):
        nouns = {Kind.DATE: "dates", Kind.DURATION: "durations"}
        noun = nouns.get(column.kinds[0], "numbers")
        raise ValueError(
            f"The edges in bins for {title} must be {noun}, as its values are; got "
            f"{edges!r}."
        )
    is_finite = np.isfinite(keys.astype(float))
    if not (keys[1:] > keys[:-1]).all() or not is_finite.any():
        raise ValueError(
            f"The edges in bins for {title} must rise, and one must be finite; got "
            f"{edges!r}. Sort them, and give each once."
        )
    return keys[is_finite]


def _cut_at_edges(column: Levels, edges: Keys) -> tuple[Levels, Recoding]:
    """Put a level for each bin in the place of the column's ordered levels."""
    others = slice(column.n_ordered[0], None)
    kind = column.kinds[0] if column.kinds[0] >= Kind.DATE else Kind.INTEGER
    nothing = np.zeros(len(edges))
    points = Levels.of_keys(np.array([0, len(edges)]), edges, nothing, nothing, kind)
    low = np.concatenate([[-np.inf], edges, column.low[others]])
    unknown = np.zeros(len(low))
    levels = replace(
        column,
        offsets=np.array([0, len(low)]),
        low=low,
        high=low,
        weight=unknown,
        n_rows=unknown,
        kinds=points.kinds,
        binned=np.ones(1, bool),
    )
    bins = _name_bins([str(each).removesuffix(".0") for each in level_names(points)])
    names = name_levels(column)
    order = [names[k] for k in level_order(column)[others]]
    return levels, Recoding.of_names([*bins, *names[others]], [*bins, *order], True)


def _name_bins(edges: list[str]) -> list[str]:
    inner = [f"{low} to below {high}" for low, high in pairwise(edges)]
    return [f"below {edges[0]}", *inner, f"from {edges[-1]}"]


def _merge_labels(
    column: Levels, mapping: dict[Any, str | None], title: str
) -> tuple[Levels, Recoding]:
    """Give the mapping's labels their bins, also those that the fit has not seen."""
    labels = list(mapping)
    levels = _with_labels(column, labels, title)
    names = name_levels(levels)
    codes = FittedColumn(levels).find(labels).tolist()
    for code, name in zip(codes, mapping.values(), strict=True):
        names[code] = name
    n_single = (np.delete(levels.n_rows, codes) == 1).sum()
    if column.kinds[0] == Kind.COLLAPSED or n_single >= ID_SHARE * levels.n_rows.sum():
        raise ValueError(
            f"Nearly every row has its own value in {title}, as in an ID, and bins "
            "cannot merge them. Give a list of edges for numbers or times, or convert "
            "the column yourself."
        )
    if not levels.n_rows[codes].any():
        warn(
            f"None of the labels that bins gives for {title} occurs in it: "
            f"{quote_some(labels)}. It has {quote_some(level_names(column))}."
        )
    order = [*mapping.values(), *(names[k] for k in level_order(levels))]
    return levels, Recoding.of_names(names, order, True)


def _with_labels(column: Levels, labels: list[Any], title: str) -> Levels:
    """Add levels without rows for these labels."""
    values = Factorized.of(labels).values
    nothing = np.zeros(len(values))
    given, _ = levels_of_objects(values, nothing, nothing, False)
    try:
        return union(column, given, [title])
    except ValueError as error:
        raise ValueError(
            f"The labels in bins for {title} must be of the type of its values, such "
            f"as {quote_some(level_names(column))}; got {quote_some(labels)}."
        ) from error
