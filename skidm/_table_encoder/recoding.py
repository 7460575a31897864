"""The categories that a column is handed on as, and which of them each level joins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._frames.output import Categories
from .._levels import _text
from .._levels.describe import MISSING, as_distinct_texts, level_names, level_order
from .._levels.labels import as_text
from .._levels.levels import Levels, add_up
from .._persistence import stored
from .._validation import Indices

# The most that HistGradientBoostingClassifier takes.
MAX_CATEGORIES = 255
_OTHER = "(other)"
# Places that are no category.
IS_MISSING = -1
IS_UNSEEN = -2


@stored("recoding")
@dataclass(frozen=True, eq=False)
class Recoding:
    """The place of each level of one column among the names of its categories.

    The last place is that of a value without a level.
    """

    places: Indices
    names: list[str]
    is_ordered: bool

    @classmethod
    def of(cls, column: Levels) -> Self:
        """Make a category of each level that is no missing value."""
        names = name_levels(column)
        order = [names[k] for k in level_order(column)]
        is_ordered = column.binned[0] or column.category_order[0] is not None
        return cls.of_names(names, order, bool(is_ordered))

    @classmethod
    def of_names(
        cls, names: Sequence[str | None], order: Sequence[str | None], is_ordered: bool
    ) -> Self:
        """Merge levels of equal name, and order the names. None is a missing value."""
        distinct = [name for name in dict.fromkeys(order) if name is not None]
        known = {None: IS_MISSING} | {name: k for k, name in enumerate(distinct)}
        places = [*(known[name] for name in names), IS_UNSEEN]
        return cls(np.array(places, np.intp), distinct, is_ordered)

    @cached_property
    def categories(self) -> Categories:
        """The names, for the columns of a frame."""
        # NumPy gets no column out of an Arrow dictionary that is empty.
        return Categories(self.names or [MISSING], self.is_ordered)

    def with_missing_category(self, column: Levels) -> Self:
        """Give missing values a category after the others, if the fit saw any."""
        is_missing = self.places == IS_MISSING
        if not is_missing.any():
            return self
        # Bins take any number, so a value without a level is a stray cell.
        is_missing[-1] = column.binned[0]
        places = np.where(is_missing, len(self.names), self.places)
        names = as_distinct_texts([*self.names, MISSING])
        return replace(self, places=places, names=names)

    def with_few_categories(self, column: Levels) -> Self:
        """Merge the rarest categories into one, if a boosted tree would refuse so many.

        Of equally rare ones, the first are kept.
        """
        if len(self.names) <= MAX_CATEGORIES:
            return self
        own = self.places[:-1]
        n_rows = add_up(own[own >= 0], column.n_rows[own >= 0], len(self.names))
        kept = np.sort(np.argsort(-n_rows, kind="stable")[: MAX_CATEGORIES - 1])
        moves = np.full(len(self.names), len(kept))
        moves[kept] = np.arange(len(kept))
        places = np.where(self.places >= 0, moves[self.places], self.places)
        names = as_distinct_texts([*(self.names[k] for k in kept), _OTHER])
        return replace(self, places=places, names=names, is_ordered=False)


def name_levels(column: Levels) -> list[str | None]:
    """Return a name of its own for each level, and None for a missing value.

    Beside numbers or times, a mark such as "?" is a missing value too.
    """
    order = level_order(column)
    values = level_names(column)
    names = np.empty(len(order), object)
    names[order] = as_distinct_texts([values[k] for k in order])
    if column.has_missing[0]:
        names[-1] = None
    if (first := column.n_ordered[0]) and column.labels[0]:
        names[first + _find_missing_marks(column.labels[0])] = None
    return list(names)


def _find_missing_marks(labels: list[object]) -> Indices:
    texts = list(map(as_text, labels))
    classified = _text.classify(texts, np.zeros(len(texts)))  # so it never gives up
    return np.flatnonzero(classified[0] & _text.Form.MISSING if classified else [])
