"""Pair the rows of X with those of y and the weights, where any is on Dask."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._frames.table import Table
from .._frames.wrap import as_table, as_targets, is_instance
from .._validation import Indices, import_extra
from .alignment import Alignment, Lineage, is_numbering, positions_of
from .collections import (
    empty_like,
    has_dask_index,
    is_dask,
    is_dask_array,
    is_dask_frame,
    match_columns,
)

_ADVICE = (
    "Take X, y and sample_weight from one Dask collection, or repartition them alike."
)


def paired_partitions(
    X: Any, y: Any, sample_weight: Any, groups: Any = None
) -> list[Any]:
    """Return a delayed (X, y, sample_weight) for each partition, and groups if given.

    Their rows line up, or computing them raises a ValueError, or this warns that their
    order cannot be checked. Values in memory cost one pass, for the length and the
    index of each partition. So does a doubt that the indexes may settle.
    """
    from .graph import apply_together

    given = {"y": y, "sample_weight": sample_weight}
    if groups is not None:
        given["groups"] = groups
    lazy = {"X": X} | {name: each for name, each in given.items() if is_dask(each)}
    parts = {name: _split(each, name) for name, each in _cut_alike(lazy).items()}
    _check_counts(parts)
    sides = _sides(lazy, parts, given)
    inputs = list(zip(*parts.values(), strict=True))
    headers = {name: _Header.of(each, name) for name, each in lazy.items()}
    pairs = [_Pair(k, headers, own) for k, own in enumerate(zip(*sides, strict=True))]
    return apply_together(pairs, inputs)


def computed_for(table: Table, values: Any, name: str) -> Any:
    """Compute Dask values in the order of the rows of an X that is in memory."""
    if not is_dask(values):
        return values
    from .lineage import lineage_of

    _check_rows(values, name)
    index = _index(table.data)
    computed = values.compute()
    if computed.shape[0] != table.n_rows:
        return computed  # to be refused as in memory
    rule = Alignment.between(name, Lineage.in_memory(index), lineage_of(values))
    order = rule.order(_index(computed), index)
    if rule.doubt and not (
        rule.identifies(_index(computed), index)
        and _has_labels(_outline(values, _split(values, name)))
    ):
        rule.warn_of_doubt()
    return computed if order is None else computed.take(order.argsort())


@dataclass(frozen=True)
class _Header:
    """The columns that a Dask frame declares."""

    name: str
    labels: Any
    may_reorder: bool

    @classmethod
    def of(cls, collection: Any, name: str) -> "_Header | None":
        from .lineage import splits_csv_files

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
        if n_rows is not None:
            _check_lengths(self._number, name, X.shape[0], n_rows)
        if name not in computed:
            return side.follow(_index(X))
        order = side.alignment.order(_index(X), _index(computed[name]))
        return computed[name] if order is None else computed[name].take(order)


def _sides(
    lazy: dict[str, Any], parts: dict[str, list[Any]], given: dict[str, Any]
) -> list[list[_Side]]:
    from .lineage import lineage_of

    X = lazy["X"]
    n_parts = len(parts["X"])
    sides = []
    outline = None
    ours = lineage_of(X)
    for name, values in given.items():
        if name in lazy:
            rule = Alignment.between(name, ours, lineage_of(values))
            have_indexes = has_dask_index(X) and has_dask_index(values)
            if rule.doubt and not (have_indexes and _labels_agree(rule, parts)):
                rule.warn_of_doubt()
            sides.append([_Side(rule)] * n_parts)
        elif values is None or np.isscalar(values) or getattr(values, "shape", 0) == ():
            sides.append([_Side(Alignment(name), values)] * n_parts)
        else:
            table = as_targets(values, name)
            index = _index(values)
            rule = Alignment.between(name, ours, Lineage.in_memory(index))
            outline = outline or _outline(X, parts["X"])
            sides.append(_cut(table, index, outline, rule))
    return sides


def _labels_agree(rule: Alignment, parts: dict[str, list[Any]]) -> bool:
    """Tell whether computed indexes show which rows belong together."""
    from .graph import apply_together

    inputs = list(zip(parts["X"], parts[rule.name], strict=True))
    tasks = [partial(_compare_indexes, rule, k) for k in range(len(inputs))]
    found = [each for each in _compute(apply_together(tasks, inputs)) if each]
    return all(agree for agree, _ in found) and not all(is_new for _, is_new in found)


def _compare_indexes(
    rule: Alignment, number: int, X: Any, values: Any
) -> tuple[bool, bool] | None:
    """Tell whether a partition's labels agree, and whether they may be new numbers."""
    _check_lengths(number, rule.name, len(X), len(values))
    if not len(X):
        return None
    rule.order(X.index, values.index)  # a refusal makes the warning needless
    return rule.identifies(X.index, values.index), is_numbering(X.index)


def _has_labels(outline: list[tuple[int, Any]]) -> bool:
    """Tell whether an index is older than any step that numbers each partition anew."""
    return not all(is_numbering(index) for length, index in outline if length)


def _compute(delayed: list[Any]) -> list[Any]:
    dask = import_extra("dask", "dask", "Fitting on Dask")
    return list(dask.compute(*delayed, optimize_graph=False))


def _cut_alike(lazy: dict[str, Any]) -> dict[str, Any]:
    """Give arrays the partitions of the rest, if Dask has chosen theirs for them."""
    from .lineage import regroups_files

    arrays = [name for name, each in lazy.items() if is_dask_array(each)]
    if len(lazy) == 1 or not any(regroups_files(lazy[name]) for name in arrays):
        return lazy
    sized = lazy | {name: _with_lengths(lazy[name]) for name in arrays}
    first = next((name for name in lazy if name not in arrays), "X")
    outline = _outline(sized[first], _split(sized[first], first))
    lengths = tuple(length for length, _ in outline)
    return sized | {
        name: sized[name].rechunk({0: lengths})
        for name in arrays
        if sized[name].shape[:1] == (sum(lengths),)
    }


def _with_lengths(array: Any) -> Any:
    return array.copy().compute_chunk_sizes() if np.isnan(array.size) else array


def _outline(X: Any, parts: list[Any]) -> list[tuple[int, Any]]:
    """Return the length and the index of each partition."""
    if is_dask_array(X) and not np.isnan(X.shape[0]):
        return [(length, None) for length in X.chunks[0]]
    dask = import_extra("dask", "dask", "Fitting on Dask")
    return _compute(list(map(dask.delayed(_length_and_index), parts)))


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
    if rule.doubt and not (rule.identifies(ours, theirs) and _has_labels(outline)):
        rule.warn_of_doubt()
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
        from .._frames.arrow import take_rows

        return take_rows(table.data, np.r_[rows] if isinstance(rows, slice) else rows)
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


def _check_lengths(number: int, name: str, ours: int, theirs: int) -> None:
    if ours != theirs:
        raise ValueError(
            f"The partitions of X and {name} do not line up: partition {number} has "
            f"{ours} rows in X and {theirs} in {name}. {_ADVICE}"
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
