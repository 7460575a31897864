"""Groups of rows that may depend on each other, such as the visits of one patient."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from .._frames.blocks import Factorized, find_missing, plain
from .._frames.wrap import as_targets
from .._levels.keys import Kind
from .._levels.levels import add_up
from .._levels.params import ID_SHARE
from .._validation import Floats, Indices, Mask, warn
from .coded_rows import CodedBatch, CodedRows

_FEW_GROUPS = 10


def read_groups(groups: Any, n_rows: int) -> Factorized:
    """Return one label for each row as codes."""
    if np.isscalar(groups):
        raise ValueError(
            f"groups must hold one label for each row; got {groups!r}. To group by a "
            "column, pass the column itself."
        )
    table = as_targets(groups, "groups")
    if table.n_columns != 1 or table.n_rows != n_rows:
        raise ValueError(
            f"groups must hold one label for each of the {n_rows} rows of X; got "
            f"{table.n_rows} rows of {table.n_columns}. Join several keys into one."
        )
    block = next(table.blocks(slice(0, 1)))
    if isinstance(block, Factorized):
        return block
    cells = block if isinstance(block, np.ndarray) else block.toarray()
    labels, codes = np.unique(cells[:, 0], return_inverse=True)
    is_time = labels.dtype.kind in "mM"
    return Factorized(codes, list(map(plain, labels)) if is_time else labels.tolist())


@dataclass(frozen=True, eq=False)
class RowGroups:
    """The groups of all rows, which may span batches. No estimator keeps these."""

    places: dict[Any, int]
    shares: Floats  # of the weight

    @classmethod
    def of(cls, rows: CodedRows) -> Self:
        """Find the groups in one pass, and refuse or warn of too few."""
        weights = rows.reduce(_weigh_groups, _add_weights)
        if len(weights) < 2:
            raise ValueError(
                "groups has a single label, so nothing can be told from chance. Pass "
                "labels of two or more independent groups, or leave groups out."
            )
        if len(weights) < _FEW_GROUPS:
            warn(
                f"With only {len(weights)} groups, little can be found: each counts as "
                "one observation. Use finer groups if those are independent, or pass "
                "such a column as adjust_for."
            )
        shares = np.fromiter(weights.values(), float)
        return cls(
            dict(zip(weights, range(len(shares)), strict=True)), shares / shares.sum()
        )

    @property
    def count(self) -> int:
        """The number of groups."""
        return len(self.shares)

    @property
    def concentration(self) -> float:
        """The chance that two rows are in one group."""
        return float(self.shares @ self.shares)

    def codes(self, batch: CodedBatch) -> Indices:
        """Return the group of each row of a batch."""

        def find() -> Indices:
            assert batch.groups is not None
            places = [self.places.get(label, 0) for label in batch.groups.values]
            return np.array(places, np.intp)[batch.groups.codes]

        return batch.cached("groups", find)

    def find_names(self, rows: CodedRows, n_variables: int) -> Mask:
        """Tell which variables only name the groups, as a subject's ID does."""
        levels = rows.levels[:n_variables]
        first = levels.offsets[:-1]
        last = levels.offsets[1:] - 1 - levels.has_missing
        spans = levels.high[last].astype(float) - levels.low[first].astype(float)
        is_whole = levels.kinds == Kind.INTEGER
        is_suspect = levels.sizes >= ID_SHARE * self.count
        is_suspect = (is_suspect & (levels.kinds >= Kind.OBJECT)) | (
            is_whole & (spans + 1 >= ID_SHARE * self.count)
        )
        suspects = np.flatnonzero(is_suspect).tolist()
        found = np.zeros(n_variables, bool)
        for start in range(0, len(suspects), step := max(2**22 // self.count, 1)):
            own = suspects[start : start + step]
            read = partial(_ends_by_group, self, own, is_whole)
            ends = rows.reduce(read, lambda a, b: np.fmax(a, b))
            for j, (most, negative_least) in zip(own, ends, strict=True):
                is_constant = not (most > -negative_least).any()
                found[j] = is_constant and self._are_named_by(most, is_whole[j])
        return found

    def _are_named_by(self, values: Floats, are_numbers: bool) -> bool:
        """Tell whether a value for each group is a name, and not a measurement."""
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        if (counts == 1).sum() < ID_SHARE * self.count:
            return False
        if not are_numbers or np.ptp(distinct) < 2 * len(distinct):
            return True
        same = (
            label == value for label, value in zip(self.places, values, strict=True)
        )
        return all(same)


def _weigh_groups(batch: CodedBatch) -> Counter[Any]:
    assert batch.groups is not None
    labels = batch.groups.values
    weights = add_up(batch.groups.codes + 1, batch.weights, len(labels) + 1)
    if weights[np.append(True, find_missing(labels))].any():
        raise ValueError(
            "groups contains NaN or other missing labels. Drop those rows, or give "
            "each a label of its own if they are independent."
        )
    pairs = zip(labels, weights[1:].tolist(), strict=True)
    return Counter({label: weight for label, weight in pairs if weight})


def _add_weights(first: Counter[Any], second: Counter[Any]) -> Counter[Any]:
    return first + second


def _ends_by_group(
    groups: RowGroups, columns: list[int], is_number: Mask, batch: CodedBatch
) -> Floats:
    """Return the greatest value of each column in each group, and minus the least."""
    ends = np.full((len(columns), 2, groups.count), np.nan)
    codes = groups.codes(batch)
    for own, j in zip(ends, columns, strict=True):
        values = batch.read_numbers(j) if is_number[j] else batch.codes.column(j) * 1.0
        np.fmax.at(own[0], codes, values)
        np.fmax.at(own[1], codes, -values)
    return ends
