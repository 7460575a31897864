"""Pair the rows of X with those of y and the weights, where any is on Dask."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._frames.table import Table
from .._frames.wrap import as_table, as_targets, is_instance
from .._validation import Indices, import_extra
from .collections import (
    empty_like,
    has_dask_index,
    is_dask,
    is_dask_array,
    is_dask_frame,
    match_columns,
)

_UNNAMED = None, "__null_dask_index__"  # the second comes back from Parquet


_ADVICE = (
    "Take X, y and sample_weight from one Dask collection, or repartition them alike."
)


@dataclass(frozen=True)
class Alignment:
    """What is known of X and of y or the weights before their indexes are seen."""

    name: str
    why_apart: str | None = None  # why positions mean nothing, if so
    shares_labels: bool = False  # whether even 0, 1, 2, ... are labels of the same rows

    def order(self, ours: Any, theirs: Any) -> Indices | None:
        """Return where X's rows are among the others, or None if in the same places.

        The indexes have the same length, and are None for arrays.
        """
        if ours is None or theirs is None:
            if self.why_apart:
                raise self.refusal(f"{self.why_apart}, and one side has no index")
            return None
        if not len(ours):
            return None
        if self.why_apart:
            return self._by_label_only(ours, theirs)
        return None if ours.equals(theirs) else self._by_either(ours, theirs)

    def refusal(self, cause: str) -> ValueError:
        """Return the error for rows that cannot be paired with certainty."""
        return ValueError(
            f"The rows of X and {self.name} may not line up: {cause}. Take X and "
            f"{self.name} from one Dask frame. Or, if they line up by position in "
            "pandas, call reset_index(drop=True) on both before from_pandas; if by "
            "label, call sort_index() on both first."
        )

    def _by_label_only(self, ours: Any, theirs: Any) -> Indices | None:
        is_equal = ours.equals(theirs)
        has_labels = not _is_default(ours) and not (is_equal and _is_default(theirs))
        order = positions_of(ours, theirs) if has_labels else None
        if order is None:
            raise self.refusal(
                f"{self.why_apart}, and the indexes do not identify the rows"
            )
        return None if is_equal else order

    def _by_either(self, ours: Any, theirs: Any) -> Indices | None:
        order = positions_of(ours, theirs)
        is_counted = _counts_rows(ours), _counts_rows(theirs)
        if order is not None and (self.shares_labels or not any(is_counted)):
            return order
        if order is None and ours.isin(theirs).all() and theirs.isin(ours).all():
            raise self.refusal("their indexes repeat labels, in different orders")
        if not any(is_counted):
            raise self.refusal("their indexes hold different labels")
        if not all(is_counted) and _is_permutation(theirs if is_counted[0] else ours):
            raise self.refusal(
                "one index counts the rows and the other has those numbers in another "
                "order, so either labels or positions could be meant"
            )
        return None


def paired_partitions(
    X: Any, y: Any, sample_weight: Any, groups: Any = None
) -> list[Any]:
    """Return a delayed (X, y, sample_weight) for each partition, and groups if given.

    Their rows line up, or computing them raises a ValueError. Values in memory cost one
    pass, for the length and the index of each partition.
    """
    from .graph import apply_together

    given = {"y": y, "sample_weight": sample_weight}
    if groups is not None:
        given["groups"] = groups
    lazy = {"X": X} | {name: each for name, each in given.items() if is_dask(each)}
    parts = {name: _split(each, name) for name, each in lazy.items()}
    _check_counts(parts)
    sides = _sides(lazy, parts["X"], given)
    feature_groups = list(zip(*parts.values(), strict=True))
    headers = {name: _Header.of(each, name) for name, each in lazy.items()}
    pairs = [_Pair(k, headers, own) for k, own in enumerate(zip(*sides, strict=True))]
    return apply_together(pairs, feature_groups)


def computed_for(table: Table, values: Any, name: str) -> Any:
    """Compute Dask values in the order of the rows of an X that is in memory."""
    if not is_dask(values):
        return values
    from .graph import Lineage

    _check_rows(values, name)
    index = _index(table.data)
    computed = values.compute()
    if computed.shape[0] != table.n_rows:
        return computed  # to be refused as in memory
    moved = Lineage.of(values, has_index=has_dask_index(values)).why_moved(index)
    order = Alignment(name, moved).order(_index(computed), index)
    return computed if order is None else computed.take(order.argsort())


@dataclass(frozen=True)
class _Header:
    """The columns that a Dask frame declares."""

    name: str
    labels: Any
    may_reorder: bool

    @classmethod
    def of(cls, collection: Any, name: str) -> "_Header | None":
        from .graph import splits_csv_files

        if not is_dask_frame(collection):
            return None
        return cls(
            name, empty_like(collection).columns, not splits_csv_files(collection)
        )

    def match(self, partition: Any) -> Any:
        matched = match_columns(partition, self.labels, self.name)
        if matched is not partition and not self.may_reorder:
            raise ValueError(
                f"The CSV files of {self.name} have their columns in different orders, "
                "and Dask gives the first file's header to the later blocks of every "
                "file. Read them with blocksize=None, or each on its own."
            )
        return matched


@dataclass(frozen=True)
class _Side:
    """One partition's y or weights, or the rule for them if Dask computes them."""

    alignment: Alignment
    values: Any = None
    n_rows: int | None = None
    index: Any = None  # X's index when values in memory were cut to fit it
    is_labelled: bool = False

    def follow(self, index: Any) -> Any:
        """Return the values in memory for the rows as they have come this time."""
        if self.index is None or self.index.equals(index):
            return self.values
        order = positions_of(index, self.index) if self.is_labelled else None
        if order is None:
            raise self.alignment.refusal(
                "the rows of X change from one computation to the next"
            )
        return _rows(as_targets(self.values), order)


class _Pair:
    """The task that lines up one partition. Dask does not look into such an object."""

    def __init__(
        self, number: int, headers: dict[str, _Header | None], sides: Sequence[_Side]
    ) -> None:
        self._number = number
        self._headers = headers
        self._sides = sides

    def __call__(self, *partitions: Any) -> tuple[Any, ...]:
        computed = {
            name: header.match(each) if header else each
            for (name, header), each in zip(
                self._headers.items(), partitions, strict=True
            )
        }
        y, weights, *groups = (self._line_up(side, computed) for side in self._sides)
        if np.ndim(weights) == 2 and weights.shape[1] == 1:
            weights = np.asarray(weights)[:, 0]
        return computed["X"], y, weights, *groups

    def _line_up(self, side: _Side, computed: dict[str, Any]) -> Any:
        X = computed["X"]
        name = side.alignment.name
        n_rows = computed[name].shape[0] if name in computed else side.n_rows
        if n_rows not in (None, X.shape[0]):
            raise ValueError(
                f"The partitions of X and {name} do not line up: partition "
                f"{self._number} has {X.shape[0]} rows in X and {n_rows} in {name}. "
                f"{_ADVICE}"
            )
        if name not in computed:
            return side.follow(_index(X))
        order = side.alignment.order(_index(X), _index(computed[name]))
        return computed[name] if order is None else computed[name].take(order)


def _sides(
    lazy: dict[str, Any], parts: list[Any], given: dict[str, Any]
) -> list[list[_Side]]:
    from .graph import Lineage

    X = lazy["X"]
    sides = []
    outline = None
    ours = Lineage.of(X, has_index=has_dask_index(X))
    for name, values in given.items():
        if name in lazy:
            theirs = Lineage.of(values, has_index=has_dask_index(values))
            rule = Alignment(name, ours.why_apart(theirs), ours.shares_labels(theirs))
            sides.append([_Side(rule)] * len(parts))
        elif values is None or np.isscalar(values) or getattr(values, "shape", 0) == ():
            sides.append([_Side(Alignment(name), values)] * len(parts))
        else:
            table = as_targets(values, name)
            index = _index(values)
            rule = Alignment(name, ours.why_moved(index))
            outline = outline or _outline(X, parts)
            sides.append(_cut(table, index, outline, rule))
    return sides


def _outline(X: Any, parts: list[Any]) -> list[tuple[int, Any]]:
    """Return the length and the index of each partition."""
    if is_dask_array(X) and not np.isnan(X.shape[0]):
        return [(length, None) for length in X.chunks[0]]
    dask = import_extra("dask", "dask", "Fitting on Dask")
    return list(dask.compute(*map(dask.delayed(_length_and_index), parts)))


def _length_and_index(partition: Any) -> tuple[int, Any]:
    return partition.shape[0], _index(partition)


def _cut(
    table: Table, theirs: Any, outline: list[tuple[int, Any]], rule: Alignment
) -> list[_Side]:
    """Cut values in memory into the partitions of X."""
    ends = np.cumsum([0] + [length for length, _ in outline]).tolist()
    if ends[-1] != table.n_rows:
        raise ValueError(
            f"X has {ends[-1]} rows and {rule.name} has {table.n_rows}. Pass one "
            f"value of {rule.name} for each row of X."
        )
    indexes = [index for length, index in outline if length and index is not None]
    ours = indexes[0].append(indexes[1:]) if indexes else None
    order = rule.order(ours, theirs) if table.n_rows else None
    is_labelled = order is not None or (ours is not None and ours.equals(theirs))
    if sparse.issparse(table.data):
        table = as_table(table.data.tocsr())
    pieces = (
        _rows(table, slice(*span) if order is None else order[slice(*span)])
        for span in pairwise(ends)
    )
    return [
        _Side(rule, piece, length, index, is_labelled)
        for piece, (length, index) in zip(pieces, outline, strict=True)
    ]


def _rows(table: Table, rows: slice | Indices) -> Any:
    if table.library == "pyarrow":  # a slice would be pickled with all of its buffer
        is_span = isinstance(rows, slice)
        return table.data.take(np.r_[rows] if is_span else rows)
    return table.data.iloc[rows] if table.library == "pandas" else table.data[rows]


def _index(values: Any) -> Any:
    has_index = is_instance(values, "pandas", "DataFrame", "Series")
    return values.index if has_index else None


def _check_counts(parts: dict[str, list[Any]]) -> None:
    for name, own in parts.items():
        if len(own) != len(parts["X"]):
            raise ValueError(
                f"The partitions of X and {name} do not line up: X has "
                f"{len(parts['X'])} and {name} has {len(own)}. {_ADVICE}"
            )


def _check_rows(collection: Any, name: str) -> None:
    if not (
        collection.ndim if is_dask_array(collection) else has_dask_index(collection)
    ):
        raise ValueError(
            f"On Dask, {name} must be a Series, a DataFrame or an array of rows; got "
            f"{type(collection).__name__}. Convert it, or pass {name}.compute()."
        )


def _split(collection: Any, name: str) -> list[Any]:
    _check_rows(collection, name)
    # Optimised apart, X and y could each be fused into other partitions.
    if is_dask_array(collection):
        whole_rows = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
        return list(whole_rows.to_delayed(optimize_graph=False).ravel())
    if is_instance(collection, "dask.dataframe", "Index"):
        collection = collection.to_series()
    return list(collection.to_delayed(optimize_graph=False))


def positions_of(labels: Any, index: Any) -> Indices | None:
    """Return each label's position, or None unless both hold the same unique labels."""
    if len(labels) != len(index) or not (labels.is_unique and index.is_unique):
        return None
    if labels.nlevels != index.nlevels:
        return None
    positions: Indices = index.get_indexer(labels)
    return None if (positions < 0).any() else positions


def _is_default(index: Any) -> bool:
    import pandas as pd

    return isinstance(index, pd.RangeIndex) and index.name in _UNNAMED


def _is_numbered(index: Any) -> bool:
    return index.dtype.kind in "iu" and index.name in _UNNAMED and not index.hasnans


def _counts_rows(index: Any) -> bool:
    """Tell whether an index is 0, 1, 2, ..., or restarts with each file or block."""
    if not _is_numbered(index):
        return False
    numbers = index.to_numpy(np.int64)
    if index.is_unique:
        return np.array_equal(numbers, np.arange(len(numbers)))
    rises = np.diff(numbers) > 0
    # A filter leaves out some numbers, but they still rise nearly everywhere.
    return bool(rises.mean() > 0.75 or not numbers[1:][~rises].any())


def _is_permutation(index: Any) -> bool:
    return _is_numbered(index) and np.array_equal(
        np.sort(index.to_numpy(np.int64)), np.arange(len(index))
    )
