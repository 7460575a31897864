"""The columns of y, and their labels."""

from typing import Any

from ._dask.collections import is_dask, is_dask_array, is_dask_frame
from ._dask.pairing import computed_for
from ._frames.blocks import plain
from ._frames.wrap import as_table, as_targets
from ._validation import quote_some


def open_targets(y: Any, X: Any) -> tuple[Any, list[Any]]:
    """Return y, wrapped unless it has yet to be paired on Dask, and its labels."""
    if is_dask(y) and is_dask(X):
        width = y.shape[1] if is_dask_array(y) and y.ndim == 2 else 1
        labels = y.columns.tolist() if is_dask_frame(y) else range(width)
    else:
        y = computed_for(as_table(X), y, "y") if is_dask(y) else y
        targets = as_targets(y)
        labels = targets.labels or range(targets.n_columns)
        y = y if is_dask(X) else targets
    if len(labels) == 1:
        name = getattr(y, "name", labels[0])
        return y, [name if isinstance(name, str) and name else "y"]
    return y, [plain(each) for each in labels]


def check_same_targets(labels: list[Any], before: list[Any]) -> list[Any]:
    """Return the labels of y, or refuse a batch that has other ones than the rest.

    Columns without names go by position, and so does a single one.
    """
    positions = list(range(len(labels)))
    go_by_position = positions in (labels, before) and set(labels) != set(before)
    if len(labels) != len(before) or not (
        len(labels) == 1 or go_by_position or labels == before
    ):
        raise ValueError(
            f"y has the columns {quote_some(labels)}, but earlier batches had "
            f"{quote_some(before)}. Pass the same targets in the same order."
        )
    return labels if before == positions else before
