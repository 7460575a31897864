"""Record the labels of a table's columns, and compare those of later tables."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from .._checks import quote_some, warn
from .containers import Container
from .schema import Schema, describe, labels_of


def record_header(estimator: Any, table: Container) -> Schema | None:
    """Set scikit-learn's attributes. Return the labels that those cannot hold."""
    estimator.n_features_in_, labels = table.n_columns, table.labels
    if _are_names(labels):
        estimator.feature_names_in_ = np.array(list(map(str, labels or ())), object)
        return None
    vars(estimator).pop("feature_names_in_", None)
    return None if labels is None else describe(table, with_dtypes=False)


def check_header(estimator: Any, table: Container, header: Schema | None) -> None:
    """Refuse other columns than the recorded ones, or the same in another order."""
    names, labels = getattr(estimator, "feature_names_in_", None), table.labels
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
    before, pairs = set(known), zip(labels, known, strict=False)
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
