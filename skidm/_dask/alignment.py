"""Decide from their histories and indexes whether two sets of rows line up.

Rows are paired if they are the same by construction, if nothing has moved them, or if
labels identify them. They are refused if they are known to differ. Anything else is a
doubt, which the caller must settle or report.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Self

import numpy as np

from .._validation import Indices, warn

_UNNAMED = None, "__null_dask_index__"  # the second comes back from Parquet


class Effect(Enum):
    """What a step does to the rows."""

    READS = auto()
    RENUMBERS = auto()  # gives them a new index, which counts them
    SORTS = auto()  # from_pandas, on an index that was not sorted
    MOVES = auto()
    SHUFFLES = auto()  # moves them in another way at each computation
    UNKNOWN = auto()
    MAY_SORT = auto()  # from_pandas, when only its result is left
    HIDDEN = auto()  # stands for any number of steps, which may be the other side's


@dataclass(frozen=True)
class Step:
    """One step in the history of a collection. Equal names mean equal results."""

    effect: Effect
    name: str
    index: Any = field(default=None, compare=False)  # of rows that come from pandas


@dataclass(frozen=True)
class Lineage:
    """The steps that bear on the order of some rows."""

    steps: frozenset[Step]
    anchor: str | None = None  # collections with one anchor have the same rows

    @classmethod
    def in_memory(cls, index: Any) -> Self:
        """Return the lineage of values that Dask has not touched."""
        return cls(frozenset([Step(Effect.READS, "memory", index)]))

    def effects_beyond(self, other: "Lineage") -> set[Effect]:
        """Return the effects of the steps that the other has not taken."""
        return {each.effect for each in self.steps - other.steps}

    @property
    def indexes(self) -> list[Any]:
        """The indexes that the rows had when they left pandas."""
        return [each.index for each in self.steps if each.index is not None]


_MOVED = "a shuffle, merge, sort or sample on Dask has moved the rows"
_SORTED = "dask.dataframe.from_pandas has sorted the rows by their index"
_MAY_BE_SORTED = "dask.dataframe.from_pandas may have sorted the rows by their index"
_DOUBTS = {
    Effect.HIDDEN: "persist(), to_dask_array() or a function of yours may hide a step "
    "that moved them",
    Effect.UNKNOWN: "a step such as map_partitions may have moved them",
    Effect.MAY_SORT: _MAY_BE_SORTED,
}


@dataclass(frozen=True)
class Alignment:
    """What is known of X and of y, the weights or the groups before any is computed."""

    name: str
    are_same_rows: bool = False
    why_apart: str | None = None  # why positions mean nothing, if so
    doubt: str | None = None  # why positions may mean nothing
    is_renumbered: bool = False  # whether only one side has been numbered anew
    shares_labels: bool = False  # whether even 0, 1, 2, ... are labels of the same rows

    @classmethod
    def between(cls, name: str, ours: Lineage, theirs: Lineage) -> Self:
        """Compare the history of X with that of the values with this name."""
        if ours.anchor is not None and ours.anchor == theirs.anchor:
            return cls(name, are_same_rows=True)
        own = [ours.effects_beyond(theirs), theirs.effects_beyond(ours)]
        why_apart = None
        if Effect.MAY_SORT in own[0] | own[1]:
            pairs = [(a, b) for a in ours.indexes for b in theirs.indexes]
            if pairs and all(_are_equal(a, b) and _are_labels(a, b) for a, b in pairs):
                own = [each - {Effect.MAY_SORT, Effect.SORTS} for each in own]
            elif pairs and all(_is_reordered(a, b) for a, b in pairs):
                why_apart = _MAY_BE_SORTED
        why_apart = why_apart or _why_apart(*own) or _why_apart(*own[::-1])
        effects = own[0] | own[1]
        doubt = next((_DOUBTS[each] for each in _DOUBTS if each in effects), None)
        is_renumbered = Effect.RENUMBERS in effects
        return cls(
            name,
            why_apart=why_apart,
            doubt=None if why_apart else doubt,
            is_renumbered=is_renumbered,
            shares_labels=not is_renumbered and bool(ours.steps & theirs.steps),
        )

    def order(self, ours: Any, theirs: Any) -> Indices | None:
        """Return where X's rows are among the others, or None if in the same places.

        The indexes have the same length, and are None for arrays.
        """
        if ours is None or theirs is None:
            if self.why_apart:
                raise self.refusal(f"{self.why_apart}, and one side has no index")
            return None
        if self.are_same_rows or not len(ours):
            return None
        if not self.why_apart:
            return None if _are_equal(ours, theirs) else self._by_either(ours, theirs)
        if _is_default(ours) or not self.identifies(ours, theirs):
            raise self.refusal(
                f"{self.why_apart}, and the indexes do not identify the rows"
            )
        return None if _are_equal(ours, theirs) else positions_of(ours, theirs)

    def identifies(self, ours: Any, theirs: Any) -> bool:
        """Tell whether two indexes hold one label for each row, the same in both."""
        if ours is None or theirs is None:
            return False
        is_new = self.is_renumbered and _is_numbered(ours)
        return not is_new and _are_labels(ours, theirs)

    def refusal(self, cause: str) -> ValueError:
        """Return the error for rows that are known not to line up by position."""
        return ValueError(
            f"The rows of X and {self.name} may not line up: {cause}. Take X and "
            f"{self.name} from one Dask frame, and pass them as they are. Or, if they "
            "line up by position in pandas, call reset_index(drop=True) on both before "
            "from_pandas; if by label, call sort_index() on both first."
        )

    def warn_of_doubt(self) -> None:
        """Say that the rows are paired on trust."""
        warn(
            f"The row order of X and {self.name} cannot be checked: {self.doubt}, and "
            "no index identifies them. They are paired by position, which gives wrong "
            f"results if the order differs. Pass X and {self.name} as columns of one "
            "Dask frame or array, taken after that step, or give both an index of "
            "unique labels."
        )

    def _by_either(self, ours: Any, theirs: Any) -> Indices | None:
        order = positions_of(ours, theirs)
        is_counted = _counts_rows(ours), _counts_rows(theirs)
        if order is not None and (self.shares_labels or not any(is_counted)):
            return order
        if order is None and _is_reordered(ours, theirs):
            raise self.refusal("their indexes repeat labels, in different orders")
        if not any(is_counted):
            raise self.refusal("their indexes hold different labels")
        if not all(is_counted) and is_numbering(theirs if is_counted[0] else ours):
            raise self.refusal(
                "one index counts the rows and the other has those numbers in another "
                "order, so either labels or positions could be meant"
            )
        return None


def _why_apart(ours: set[Effect], theirs: set[Effect]) -> str | None:
    """Say which step of ours the other side cannot have matched."""
    if Effect.SHUFFLES in ours or (
        Effect.MOVES in ours and Effect.HIDDEN not in theirs
    ):
        return _MOVED
    is_matched = theirs & {Effect.HIDDEN, Effect.MAY_SORT}
    return _SORTED if Effect.SORTS in ours and not is_matched else None


def positions_of(labels: Any, index: Any) -> Indices | None:
    """Return each label's position, or None unless both hold the same unique labels."""
    if len(labels) != len(index) or not (labels.is_unique and index.is_unique):
        return None
    if labels.nlevels != index.nlevels:
        return None
    positions: Indices = index.get_indexer(labels)
    return None if (positions < 0).any() else positions


def is_numbering(index: Any) -> bool:
    """Tell whether an index holds 0, 1, 2, ... in any order, as a new one would."""
    return _is_numbered(index) and np.array_equal(
        np.sort(index.to_numpy(np.int64)), np.arange(len(index))
    )


def _are_equal(ours: Any, theirs: Any) -> bool:
    if ours.dtype != theirs.dtype and ours.dtype.kind == "O":  # Dask converts text
        return bool(ours.astype(object).equals(theirs.astype(object)))
    return bool(ours.equals(theirs))


def _are_labels(ours: Any, theirs: Any) -> bool:
    if _are_equal(ours, theirs):
        # Sorted labels look like the default index of rows that were never sorted.
        return bool(ours.is_unique and _is_default(ours) == _is_default(theirs))
    return positions_of(ours, theirs) is not None


def _is_reordered(ours: Any, theirs: Any) -> bool:
    if ours.nlevels != theirs.nlevels or _are_equal(ours, theirs):
        return False
    return bool(ours.isin(theirs).all() and theirs.isin(ours).all())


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
