"""Message passing: what the known cells of a row say of its other columns.

A message along an edge is the likelihood of the cells behind it, for each level of the
column that it goes to. Messages are held as logarithms, so that none underflows, with
a row for each row of the table and the levels in the order that users see.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from .._counting.codes import Codes
from .._levels.describe import level_order
from .._validation import Floats, Indices
from .network import TINY, Network, finite_log, ignored_levels

# The messages of so many rows and levels are held at a time.
_CELLS_AT_ONCE = 2**22

Step: TypeAlias = tuple[int, int]  # from one column to another
# For each column, the place of each row's level, or -1 where that is not known.
Evidence: TypeAlias = list[NDArray[Any]]


@dataclass(frozen=True)
class Link:
    """One direction of an edge: the source's levels, down, given the target's."""

    table: Floats

    @cached_property
    def of_levels(self) -> Floats:
        """The message that each level of the source sends where it is known."""
        return finite_log(self.table)

    def send(self, logs: Floats) -> Floats:
        """Return the message of a source that is not known, from those that it got."""
        largest = logs.max(axis=-1, keepdims=True)
        return finite_log(np.exp(logs - largest) @ self.table) + largest


def pass_messages(
    steps: Iterable[Step], links: Mapping[Step, Link], evidence: Evidence
) -> dict[int, Floats]:
    """Send a message at each step, and return the sum of those that each column got.

    A link may send several messages at once, along leading axes.
    """
    totals: dict[int, Floats] = {}
    sent: dict[Step, Floats] = {}
    for source, target in steps:
        link = links[source, target]
        message = link.of_levels.take(evidence[source], axis=-2)
        answered = sent.pop((target, source), None)
        if len(rows := np.flatnonzero(evidence[source] < 0)):
            if source not in totals:
                logs = np.zeros((*message.shape[:-2], 1, link.table.shape[0]))
            else:
                logs = totals[source][..., rows, :]
            if answered is not None:
                logs -= answered[..., rows, :]
            message[..., rows, :] = link.send(logs)
        sent[source, target] = message
        totals[target] = totals[target] + message if target in totals else message
    return totals


class Inference:
    """A network's tables in both directions, and the questions that they answer."""

    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def orders(self) -> list[Indices]:
        """The codes of each column's levels, in the order that users see."""
        levels = self.network.levels
        is_kept = ~ignored_levels(levels, self.network.ignores_missing)
        return [
            level_order(levels[j])[is_kept[levels.span(j)]] for j in range(len(levels))
        ]

    @cached_property
    def margins(self) -> dict[int, Floats]:
        """The probabilities of each column's levels."""
        network = self.network
        margins = {j: network.shares(j)[self.orders[j]] for j in network.roots}
        for (parent, child), table in self._tables():
            margins[child] = margins[parent] @ table
        return margins

    @cached_property
    def links(self) -> dict[Step, Link]:
        """Both directions of each edge."""
        links = {}
        for (parent, child), table in self._tables():
            joint = self.margins[parent][:, None] * table
            links[child, parent] = Link(np.ascontiguousarray(table.T))
            links[parent, child] = Link(joint / np.maximum(self.margins[child], TINY))
        return links

    def read(self, codes: Iterable[NDArray[Any]]) -> Evidence:
        """Return each column's codes as evidence. Missing and unseen cells are none."""
        levels = self.network.levels
        evidence = []
        for j, own in enumerate(codes):
            size = int(levels.offsets[j + 1] - levels.offsets[j])
            places = np.full(size + 1, -1, np.min_scalar_type(-size - 1))
            places[self.orders[j]] = np.arange(len(self.orders[j]))
            if levels.has_missing[j]:
                places[size - 1] = -1
            evidence.append(places.take(own))
        return evidence

    def batches(
        self, evidence: Evidence, n_messages: int = 1
    ) -> Iterator[tuple[slice, Evidence]]:
        """Split the rows, so that their messages take little memory."""
        n_levels = n_messages * len(self.network.levels.low)
        size = max(_CELLS_AT_ONCE // n_levels, 64)
        for start in range(0, len(evidence[0]), size):
            rows = slice(start, start + size)
            yield rows, [each[rows] for each in evidence]

    def steps_to(self, column: int, evidence: Evidence) -> list[Step]:
        """Return the steps to a column. Nothing behind a known column matters to it."""
        steps = [(each, column) for each in self._neighbours[column]]
        for source, target in steps:  # which grow meanwhile
            if evidence[source].min() < 0:
                steps += [(k, source) for k in self._neighbours[source] if k != target]
        return steps[::-1]

    def query(self, evidence: Evidence, column: int) -> Floats:
        """Return the probabilities of a column's levels, given the other columns."""
        result = np.empty((len(evidence[0]), len(self.orders[column])))
        for rows, own in self.batches(evidence):
            totals = pass_messages(self.steps_to(column, own), self.links, own)
            result[rows] = np.exp(self._posterior(column, totals, own))
        return result

    def query_all(self, evidence: Evidence) -> Iterator[tuple[slice, int, Floats]]:
        """Yield the logarithm of each column's `query`, for some rows at a time."""
        for rows, own in self.batches(evidence):
            totals = pass_messages(self._upwards + self._downwards, self.links, own)
            for j in range(len(own)):
                yield rows, j, self._posterior(j, totals, own)

    def likelihoods(self, given: Mapping[int, int]) -> dict[int, Floats]:
        """Return, by column and code, how likely the codes given at or below it are."""
        evidence = [np.array([-1]) for _ in self.orders]
        for j, code in given.items():
            evidence[j] = np.flatnonzero(self.orders[j] == code)
        totals = pass_messages(self._upwards, self.links, evidence)
        sizes = self.network.levels.sizes
        likelihoods = {j: np.zeros(sizes[j]) for j in {*totals, *given}}
        for j, own in likelihoods.items():
            if j in given:
                own[given[j]] = 1
            else:
                own[self.orders[j]] = np.exp(totals[j][0] - totals[j].max())
        return likelihoods

    def log_likelihoods(self, codes: Codes, missing: NDArray[np.bool_]) -> Floats:
        """Return the log-probability of each row, with its missing cells summed out."""
        evidence = self.read(codes)
        result = np.zeros(len(missing))
        for j in np.flatnonzero(~self.network.levels.is_uncounted).tolist():
            unseen, seen = np.log(self.network.unseen(j))
            result += np.where(evidence[j] < 0, unseen * ~missing[:, j], seen)
        for rows, own in self.batches(evidence):
            totals = pass_messages(self._upwards, self.links, own)
            for j in self.network.roots:
                totals[j] = self._with_margin(j, totals, own)
                result[rows] += (own[j] < 0) * logsumexp(totals[j], axis=1)
            # A known column has passed on nothing of what it got.
            for j, logs in totals.items():
                result[rows] += (own[j] >= 0) * logs[np.arange(len(logs)), own[j]]
        return result

    @cached_property
    def _downwards(self) -> list[Step]:
        return [(parent, child) for parent, child in self.network.edges.tolist()]

    @cached_property
    def _upwards(self) -> list[Step]:
        return [(child, parent) for parent, child in reversed(self._downwards)]

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        neighbours: list[list[int]] = [[] for _ in self.orders]
        for source, target in self.links:
            neighbours[target].append(source)
        return neighbours

    def _tables(self) -> Iterator[tuple[Step, Floats]]:
        pairs = zip(self._downwards, self.network.probabilities, strict=True)
        for step, table in pairs:
            yield step, table[np.ix_(*(self.orders[j] for j in step))]

    def _with_margin(
        self, column: int, totals: dict[int, Floats], evidence: Evidence
    ) -> Floats:
        nothing = np.zeros((len(evidence[column]), 1))
        return finite_log(self.margins[column]) + totals.get(column, nothing)

    def _posterior(
        self, column: int, totals: dict[int, Floats], evidence: Evidence
    ) -> Floats:
        logs = self._with_margin(column, totals, evidence)
        logs -= logs.max(axis=1, keepdims=True)
        return logs - np.log(np.exp(logs).sum(axis=1, keepdims=True))
