"""Decide from two pandas indexes which rows belong together, or refuse."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Indices

_UNNAMED = None, "__null_dask_index__"  # the second comes back from Parquet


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
