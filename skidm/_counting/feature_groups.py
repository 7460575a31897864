"""Which columns form groups. A variable is a group, or a column that is in none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._frames.names import ColumnIndexer, ColumnNames
from .._levels.levels import Levels, offsets_of
from .._levels.params import BinningParams, FeatureType
from .._persistence import stored
from .._validation import Indices, is_whole


@stored("groups")
@dataclass(frozen=True, eq=False)
class FeatureGroups:
    """The groups among the columns. Variables are in the order of their first columns.

    A joint variable is a group of several columns, which are its members.
    """

    n_columns: int
    names: list[Any]
    columns: list[Indices]  # of each group, rising
    members: Levels | None = None  # the levels of `member_columns`, once they are known

    @classmethod
    def check(cls, feature_groups: Any, labels: Sequence[Any]) -> Self:
        """Check the argument against the labels of a table."""
        if feature_groups is None:
            return cls(len(labels), [], [])
        if not isinstance(feature_groups, Mapping):
            raise ValueError(
                "feature_groups must be a dict from a name to columns, such as "
                f"{{'place': ['latitude', 'longitude']}}; got {feature_groups!r}."
            )
        finder = ColumnIndexer(labels, "feature_groups")
        names = list(feature_groups)
        columns = [_find(name, feature_groups[name], finder, labels) for name in names]
        _check_members(names, columns, labels)
        return cls(len(labels), names, columns)

    @cached_property
    def first_columns(self) -> Indices:
        """The first column of each variable."""
        is_first = np.ones(self.n_columns, bool)
        for columns in self.columns:
            is_first[columns[1:]] = False
        return is_first.nonzero()[0]

    @cached_property
    def variable_of(self) -> Indices:
        """The variable of each column."""
        firsts = np.arange(self.n_columns)
        for columns in self.columns:
            firsts[columns] = columns[0]
        return self.first_columns.searchsorted(firsts)

    @cached_property
    def joint(self) -> dict[int, slice]:
        """For each joint variable in turn, its part of `member_columns`."""
        if not self.columns:
            return {}
        several = sorted((own[0], len(own)) for own in self.columns if len(own) > 1)
        ends = offsets_of(np.array([size for _, size in several], np.intp)).tolist()
        return {
            int(self.variable_of[first]): slice(ends[k], ends[k + 1])
            for k, (first, _) in enumerate(several)
        }

    @cached_property
    def member_columns(self) -> Indices:
        """The members of one joint variable after the other."""
        several = sorted((own for own in self.columns if len(own) > 1), key=min)
        return np.concatenate([np.zeros(0, np.intp), *several])

    @cached_property
    def owners(self) -> Indices:
        """The variable of each of `member_columns`."""
        return self.variable_of[self.member_columns]

    @property
    def _aliases(self) -> dict[Any, int]:
        return dict(zip(self.names, map(min, self.columns), strict=True))

    def going_on_from(self, seen: "FeatureGroups | None") -> "FeatureGroups":
        """Take over the levels that the same members had in earlier batches."""
        if seen is None:
            return self
        if not np.array_equal(self.variable_of, seen.variable_of):
            raise ValueError(
                "feature_groups has changed since the earlier batches were counted. "
                "Set it back, or start anew with a clone."
            )
        return replace(self, members=seen.members)

    def broadcast_to_columns(self, per_variable: NDArray[Any]) -> NDArray[Any]:
        """Give each column the value of its variable."""
        return per_variable[..., self.variable_of] if self.columns else per_variable

    def name_variables(self, labels: Sequence[Any]) -> Sequence[Any]:
        """Return the name of each group, and the label of each other variable."""
        if not self.columns:
            return labels
        names = [labels[j] for j in self.first_columns.tolist()]
        for name, columns in zip(self.names, self.columns, strict=True):
            names[self.variable_of[columns[0]]] = name
        return names

    def find(self, given: Any, columns: ColumnIndexer) -> int:
        """Return the variable of a group's name, or of a column."""
        return int(self.variable_of[columns.find(given, self._aliases)])

    def find_all(self, given: Any, columns: ColumnIndexer) -> Indices:
        """Return the variables of groups and columns, or of a mask of columns."""
        found = columns.find_all(given, self._aliases)
        return self.variable_of[found] if self.columns else found

    def of_variables(
        self, params: BinningParams, column_names: ColumnNames
    ) -> tuple[BinningParams, ColumnNames]:
        """Turn the parameters and names of the columns into those of the variables."""
        if not self.joint:
            return params, column_names
        own = _of_columns(params, self.first_columns)
        own.feature_types[list(self.joint)] = FeatureType.CATEGORICAL
        return own, ColumnNames(
            self.name_variables(column_names.labels), column_names.targets
        )

    def of_members(
        self, params: BinningParams, column_names: ColumnNames
    ) -> tuple[BinningParams, ColumnNames]:
        """Turn the parameters and names of the columns into those of the members."""
        own = self.name_members(column_names.labels, column_names.targets)
        return _of_columns(params, self.member_columns), own

    def name_members(
        self, labels: Sequence[Any], targets: Sequence[Any] = ()
    ) -> ColumnNames:
        """Return what messages call the members."""
        return ColumnNames([labels[j] for j in self.member_columns.tolist()], targets)

    def levels_of_columns(self, variables: Levels) -> Levels:
        """Return the levels of each column, which for a member are its own."""
        if self.members is None:
            return variables
        sources = self.variable_of.copy()
        sources[self.member_columns] = len(variables) + np.arange(len(self.members))
        return Levels.join([variables, self.members]).take(sources)


def _of_columns(params: BinningParams, columns: Indices) -> BinningParams:
    feature_types = np.append(
        params.feature_types[columns], params.feature_types[params.n_features :]
    )
    return replace(params, feature_types=feature_types, n_features=len(columns))


def _find(
    name: Any, given: Any, finder: ColumnIndexer, labels: Sequence[Any]
) -> Indices:
    """Return the columns of a group. A ColumnTransformer gives them as a slice."""
    if isinstance(given, slice):
        ends = given.start, given.stop, given.step
        if all(each is None or is_whole(each) for each in ends):
            given = range(max(len(labels), given.stop or 0))[given]
    try:
        return np.unique(finder.find_all(given))
    except ValueError as error:
        raise ValueError(f"In the group {name!r}: {error}") from None


def _check_members(
    names: list[Any], columns: list[Indices], labels: Sequence[Any]
) -> None:
    owners: dict[int, Any] = {}
    for name, own in zip(names, columns, strict=True):
        if not len(own):
            raise ValueError(
                f"The group {name!r} in feature_groups is empty. Give it a column, or "
                "take it out."
            )
        for j in own.tolist():
            if j in owners:
                raise ValueError(
                    f"Column {labels[j]!r} is in two groups of feature_groups, "
                    f"{owners[j]!r} and {name!r}. Take it out of one."
                )
            owners[j] = name
    taken = {name for name in names if not is_whole(name)}
    for j, label in enumerate(labels):
        if label in taken and (j not in owners or owners[j] != label):
            raise ValueError(
                f"The group {label!r} in feature_groups has the name of a column that "
                "is not in it. Give it another name."
            )
