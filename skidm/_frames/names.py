"""The labels of columns: in arguments, in messages, and from fit to transform."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from .._validation import Indices, is_whole, quote_some, warn
from .output import Schema, labels_of, schema_of
from .table import Table


class ColumnNames(Sequence[str]):
    """What messages call each column of X, and those of y after them."""

    def __init__(self, labels: Sequence[Any], targets: Sequence[Any] = ()) -> None:
        self.labels = labels
        self.targets = targets
        self.n_features = len(labels)

    def __len__(self) -> int:
        return self.n_features + len(self.targets)

    def __getitem__(self, column: Any) -> Any:
        if isinstance(column, slice):
            return [self[j] for j in range(*column.indices(len(self)))]
        if column < self.n_features:
            return f"column {self.labels[column]!r}"
        target = self.targets[column - self.n_features]
        return "y" if len(self.targets) == 1 else f"column {target!r} of y"


class ColumnIndexer:
    """Finds the columns that an argument gives by label or by position.

    As in scikit-learn, an integer within range is a position, whatever the labels.
    """

    def __init__(self, labels: Sequence[Any], argument: str, table: str = "X") -> None:
        self._labels = labels
        self._argument = argument
        self._table = table

    def find(self, column: Any, aliases: Mapping[Any, int] | None = None) -> int:
        """Return the position of one column, or the one that an alias stands for."""
        labels = self._labels
        if is_whole(column) and -len(labels) <= column < len(labels):
            return int(column) % len(labels)
        with suppress(TypeError, KeyError):
            return int((aliases or {})[column])
        if (position := self._position_of(column)) is not None:
            return position
        by_label = f", or one of its names: {quote_some(labels)}"
        raise ValueError(
            f"{self._argument} has {column!r}, which is no column of {self._table}. "
            f"Give a position from 0 to {len(labels) - 1}"
            f"{'' if isinstance(labels, range) else by_label}."
        )

    def find_all(
        self, columns: Any, aliases: Mapping[Any, int] | None = None
    ) -> Indices:
        """Return the positions of columns given as a mask or in any collection."""
        listed = self._as_list(columns)
        if listed and all(isinstance(each, bool | np.bool_) for each in listed):
            if len(listed) != len(self._labels):
                raise ValueError(
                    f"As a mask, {self._argument} needs one value for each of the "
                    f"{len(self._labels)} columns; got {len(listed)}."
                )
            return np.flatnonzero(listed)
        positions = [self.find(each, aliases) for each in listed]
        is_unordered = isinstance(columns, set | frozenset)
        return np.array(sorted(positions) if is_unordered else positions, np.intp)

    def find_pairs(self, pairs: Any) -> list[tuple[int, int]]:
        """Return the positions of pairs of columns, sorted and without direction."""
        found = set()
        for pair in [] if pairs is None else self._as_list(pairs):
            ends = sorted(self.find(end) for end in self._as_list(pair))
            if len(ends) != 2 or ends[0] == ends[1]:
                raise ValueError(
                    f"{self._argument} must list pairs of two different columns, such "
                    f"as [('a', 'b')]; got {pair!r} in it."
                )
            found.add((ends[0], ends[1]))
        return sorted(found)

    @cached_property
    def _positions(self) -> Mapping[Any, int]:
        if isinstance(self._labels, range):
            return {}
        return {label: j for j, label in reversed(list(enumerate(self._labels)))}

    def _position_of(self, label: Any) -> int | None:
        with suppress(TypeError):  # what cannot be hashed is no label
            return self._positions.get(label)
        return None

    def _as_list(self, values: Any) -> list[Any]:
        """Return a collection as a list, and a label or anything else as one item."""
        is_many = isinstance(values, Iterable) and not isinstance(values, str)
        is_label = isinstance(values, tuple) and self._position_of(values) is not None
        return list(values) if is_many and not is_label else [values]


def record_header(estimator: Any, table: Table) -> Schema | None:
    """Set scikit-learn's attributes. Return the labels that those cannot hold."""
    estimator.n_features_in_ = table.n_columns
    labels = table.labels
    if _are_names(labels):
        estimator.feature_names_in_ = np.array(list(map(str, labels or ())), object)
        return None
    vars(estimator).pop("feature_names_in_", None)
    return None if labels is None else schema_of(table, with_dtypes=False)


def check_header(estimator: Any, table: Table, header: Schema | None) -> None:
    """Refuse other columns than the recorded ones, or the same in another order."""
    names = getattr(estimator, "feature_names_in_", None)
    labels = table.labels
    if names is not None and _are_names(labels):
        if labels != names.tolist():
            raise _other_names(names.tolist(), labels or [])
        return
    known = None if header is None else labels_of(header)
    if known and labels and known != labels and set(known) == set(labels):
        raise ValueError(
            f"X has the labels that were passed to fit, but in another order. Put its "
            f"columns in this order: {quote_some(known)}."
        )
    if known and labels and known != labels:
        _warn_of_moved(known, labels)
    is_named = names is None and _are_names(labels)
    if is_named or names is not None or table.n_columns != estimator.n_features_in_:
        # scikit-learn words the warnings about names, and the error about the width.
        data = table.data if is_named else np.empty((0, table.n_columns))
        validate_data(estimator, data, skip_check_array=True, reset=False)


def _warn_of_moved(known: list[Any], labels: list[Any]) -> None:
    """Warn of labels in other places, as in a window of years that has moved on."""
    before = set(known)
    pairs = zip(labels, known, strict=False)
    if moved := [new for new, old in pairs if new in before and new != old]:
        warn(
            f"X has the labels {quote_some(moved)} in other places than in fit, and "
            "columns are taken by position. Pass the fitted columns in their order, "
            "or an array if positions are meant."
        )


def _are_names(labels: list[Any] | None) -> bool:
    return labels is not None and all(
        issubclass(each, str) for each in set(map(type, labels))
    )


def _other_names(names: list[str], labels: list[str]) -> ValueError:
    """Word the error as scikit-learn does, which sees no names in some tables."""
    message = "The feature names should match those that were passed during fit.\n"
    faults = {
        "unseen at fit time": sorted(set(labels) - set(names)),
        "seen at fit time, yet now missing": sorted(set(names) - set(labels)),
    }
    for fault, found in faults.items():
        if found:
            listed = found[:5] + ["..."] * (len(found) > 5)
            message += f"Feature names {fault}:\n" + "".join(f"- {n}\n" for n in listed)
    if not any(faults.values()):
        message += "Feature names must be in the same order as they were in fit.\n"
    return ValueError(message + "Pass the columns of feature_names_in_, in that order.")
