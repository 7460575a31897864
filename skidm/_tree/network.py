"""A tree as a distribution: the likelihood of rows, and new rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import rel_entr

from .._counting.codes import Codes
from .._counting.counts import Counts
from .._levels.describe import level_order
from .._levels.levels import Levels
from .._persistence import stored
from .._validation import Floats, Indices, Mask
from .sampling import draw_values

# With s = 0, a pair of levels that never met would otherwise be impossible.
LEAST_STRENGTH = 1e-9
TINY = float(np.finfo(float).tiny)
_MOST_STEPS = 500
_TOLERANCE = 1e-9


@stored("network")
@dataclass(frozen=True, eq=False)
class Network:
    """The probabilities of each column's levels given its parent's.

    `edges` has a row of parent and child for each of the `probabilities`, parents
    first. A column without a parent follows the weights of its levels.
    """

    levels: Levels
    edges: Indices
    probabilities: list[Floats]
    margins: Levels  # the binned columns in more detail
    n_unseen: Indices  # of each column's declared categories
    s: float | None = None  # earlier formats left it to the estimator
    # Where missing values are ignored, each level's probability. Theirs is 0.
    present_shares: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def from_counts(
        cls,
        counts: Counts,
        edges: Indices,
        s: float,
        n_unseen: Indices,
        ignores_missing: bool = False,
    ) -> Self:
        """Take the posterior means under the product of the margins as the prior."""
        levels = counts.levels
        is_ignored = ignored_levels(levels, ignores_missing)
        weight = np.where(is_ignored, 0, levels.weight)
        shares = weight / weight[levels.span(0)].sum()
        if is_ignored.any():
            shares = weight / levels.repeat_per_level(levels.sum(weight))
        joints = []
        for parent, child in edges.tolist():
            rows = levels.span(parent)
            columns = levels.span(child)
            prior = max(s, LEAST_STRENGTH) * np.outer(shares[rows], shares[columns])
            table = counts.table(parent, child)
            joints.append(
                _complete(table, prior, is_ignored[rows], is_ignored[columns])
            )
        return cls(
            levels,
            edges,
            list(map(_conditional, joints)),
            counts.margins or levels,
            n_unseen,
            s,
            _root_shares(shares, levels, edges, joints)
            if is_ignored.any()
            else np.zeros(0),
        )

    @property
    def ignores_missing(self) -> bool:
        """Whether some columns have a missing value that is no part of the model."""
        return bool(len(self.present_shares))

    @property
    def roots(self) -> list[int]:
        """The columns without a parent."""
        return np.setdiff1d(np.arange(len(self.levels)), self.edges[:, 1]).tolist()

    def shares(self, column: int) -> Floats:
        """Return the probabilities of a column's levels, whatever its parent's."""
        if self.ignores_missing:
            return self.present_shares[self.levels.span(column)]
        weight = self.levels.weight[self.levels.span(column)]
        return weight / weight.sum()

    def unseen(self, column: int) -> tuple[float, float]:
        """Return the probability of one unseen level, and that of all fitted ones.

        Declared categories that were never seen take their share from the others.
        """
        unseen = 1 / (self.levels.weight[self.levels.span(0)].sum() + 2)
        n_unseen = self.n_unseen[column]
        return (unseen / n_unseen, 1 - unseen) if n_unseen else (unseen, 1)

    def log_likelihoods(self, codes: Codes) -> Floats:
        """Return the log-probability of each row's levels. ID columns are left out."""
        total = np.zeros(len(codes.column(0)))
        is_id = self.levels.is_uncounted
        for j in self.roots:
            if not is_id[j]:
                total += self._logs(j)[0, codes.column(j)]
        for (parent, child), own in zip(self.edges, self.probabilities, strict=True):
            total += self._logs(child, own)[codes.column(parent), codes.column(child)]
        return total

    def sample(
        self,
        n_rows: int,
        random: np.random.RandomState,
        likelihoods: Mapping[int, Floats],
    ) -> Iterator[NDArray[Any]]:
        """Yield the values of each column of new rows.

        A column's likelihoods are those of what is given at or below it, by level.
        """
        levels = self.levels
        codes = {}
        nothing = np.zeros(n_rows, np.intp)
        for j in self.roots:
            table = _weighted(self.shares(j)[None], likelihoods.get(j))
            codes[j] = self._draw(j, table, nothing, random)
        for (parent, child), own in zip(self.edges, self.probabilities, strict=True):
            table = _weighted(own, likelihoods.get(child))
            codes[child] = self._draw(child, table, codes[parent], random)
        for j in range(len(levels)):
            shares = _stratified(codes[j], random) if levels.binned[j] else np.zeros(0)
            yield draw_values(levels[j], self.margins[j], codes.pop(j), shares)

    def _logs(self, column: int, *given: Floats) -> Floats:
        """Return log-probabilities, with a last row and column for unseen levels."""
        unseen, seen = self.unseen(column)
        table = seen * np.vstack([*given, self.shares(column)])
        return finite_log(np.pad(table, ((0, 0), (0, 1)), constant_values=unseen))

    def _draw(
        self,
        column: int,
        probabilities: Floats,
        given: Indices,
        random: np.random.RandomState,
    ) -> Indices:
        # Labels are held as they were met, and draws must not depend on row order.
        order = level_order(self.levels[column])
        # With its row's number added, one sorted array serves the draws from all rows.
        steps = np.minimum(np.cumsum(probabilities[:, order], axis=1), 1)
        steps += np.arange(len(probabilities))[:, None]
        drawn = steps.ravel().searchsorted(given + random.random_sample(len(given)))
        return order[np.clip(drawn - given * len(order), 0, len(order) - 1)]


def finite_log(probabilities: Floats) -> Floats:
    """Return logarithms that can be added and subtracted again."""
    return np.log(np.maximum(probabilities, TINY))


def ignored_levels(levels: Levels, ignores_missing: bool) -> Mask:
    """Mark the missing values that are left out. An empty column has no other level."""
    is_ignored = np.zeros(len(levels.low), bool)
    is_ignored[levels.offsets[1:][levels.has_missing & (levels.sizes > 1)] - 1] = True
    return is_ignored & ignores_missing


def _complete(table: Floats, prior: Floats, no_row: Mask, no_column: Mask) -> Floats:
    """Add the prior, and share out the rows that have only one of the two values.

    This is expectation-maximisation, so one value may decide whether the other is
    missing. The masks mark the row and the column of the missing values.
    """
    both = np.where(no_row[:, None] | no_column, 0, table) + prior
    if not no_row.any() and not no_column.any():
        return both
    row_only = (table @ no_column * ~no_row)[:, None]
    column_only = no_row @ table * ~no_column
    joint = both
    for _ in range(_MOST_STEPS):
        before = joint
        of_rows = row_only / np.maximum(joint.sum(axis=1, keepdims=True), TINY)
        of_columns = column_only / np.maximum(joint.sum(axis=0), TINY)
        joint = both + joint * (of_rows + of_columns)
        if np.abs(joint - before).max() <= _TOLERANCE * joint.sum():
            break
    return joint


def _conditional(joint: Floats) -> Floats:
    """Make each row sum to 1. An empty one takes the margin."""
    joint = np.where(joint.any(axis=1, keepdims=True), joint, joint.sum(axis=0))
    return joint / joint.sum(axis=1, keepdims=True)


def _root_shares(
    shares: Floats, levels: Levels, edges: Indices, joints: list[Floats]
) -> Floats:
    """Give each root the margin of its closest edge, which knows most of its gaps."""
    shares = shares.copy()
    closeness = [
        rel_entr(each, np.outer(each.sum(axis=1), each.sum(axis=0)) / each.sum()).sum()
        for each in joints
    ]
    is_root = ~np.isin(edges[:, 0], edges[:, 1])
    for k in np.argsort(np.round(closeness, 6), kind="stable"):
        if is_root[k]:
            shares[levels.span(edges[k, 0])] = joints[k].sum(axis=1) / joints[k].sum()
    return shares


def _weighted(table: Floats, likelihoods: Floats | None) -> Floats:
    if likelihoods is None:
        return table
    return _conditional(np.maximum(table, TINY) * likelihoods)


def _stratified(codes: Indices, random: np.random.RandomState) -> Floats:
    """Return uniform draws that cover each bin evenly, rare extremes included."""
    order = np.lexsort((random.random_sample(len(codes)), codes))
    sizes = np.bincount(codes)
    places = np.empty(len(codes))
    places[order] = np.arange(len(codes))
    places += random.random_sample(len(codes)) - (np.cumsum(sizes) - sizes)[codes]
    return places / sizes[codes]
