"""Bounds on the answer to a query, over all priors. docs/proofs.md derives them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .._counting.counts import Counts
from .._results import Interval
from .._validation import Floats
from .messages import Evidence, Inference, Link, pass_messages
from .network import LEAST_STRENGTH, TINY

_ROUNDING = 1e-9

# A link sends six messages. The first three bound the likelihood from below, from
# above, and from above if the prior has no mass on the target's level. The others are
# the likelihood under the model's own prior, and under one that has no mass on the
# target's level, or all of it.
_N_MESSAGES = 6
_LOWER, _UPPER, _UPPER_WITHOUT, _MODEL, _WITHOUT, _WITH = range(_N_MESSAGES)


@dataclass(frozen=True)
class _BoundLink(Link):
    """A link whose table may be any that lies above a floor."""

    floor: Floats
    frequencies: Floats  # the table without a prior
    free: Floats  # what the floor leaves of each level of the target
    margin: Floats  # of the source

    @classmethod
    def of(cls, table: Floats, counts: Floats, s: float, margin: Floats) -> Self:
        totals = counts.sum(axis=0)
        floor = counts / (totals + s)
        # Only a table that has shared out rows with a missing value can be lower.
        excess = np.maximum(floor - table, 0)
        free = s / (totals + s) + excess.sum(axis=0)
        frequencies = counts / np.maximum(totals, TINY)
        return cls(table, floor - excess, frequencies, free, margin)

    @cached_property
    def of_levels(self) -> Floats:
        """The messages that each level of the source sends where it is known."""
        most = self.floor + self.free
        rates = self.frequencies
        return _log([self.floor, most, rates, self.table, rates, most])

    def send(self, logs: Floats) -> Floats:
        """Return the messages of a source that is not known."""
        largest = logs[_UPPER].max(axis=1, keepdims=True)
        lower = np.exp(logs[_LOWER] - largest)
        upper = np.maximum(np.exp(logs[_UPPER] - largest), TINY)
        model = np.exp(logs[_MODEL] - logs[_MODEL].max(axis=1, keepdims=True))
        return _log(
            [
                lower @ self.floor + self.free * lower.min(axis=1, keepdims=True),
                upper @ self.floor + self.free * upper.max(axis=1, keepdims=True),
                upper @ self.frequencies,
                np.maximum(model @ self.table, TINY),
                model @ self.frequencies,
                model @ self.floor + self.free * (model @ self.margin)[:, None],
            ]
        )


def query_interval(
    inference: Inference, counts: Counts, evidence: Evidence, column: int
) -> Interval:
    """Return the range of `Inference.query` over all priors."""
    network = inference.network
    orders = inference.orders
    s = max(network.s or 0, LEAST_STRENGTH)
    links = {}
    for source, target in inference.steps_to(column, evidence):
        table = counts.table(source, target)[np.ix_(orders[source], orders[target])]
        links[source, target] = _BoundLink.of(
            inference.links[source, target].table,
            table * counts.sample_size.scale,
            s,
            inference.margins[source],
        )
    margin = inference.margins[column]
    weight = network.levels.weight[network.levels.span(column)][orders[column]]
    root = _BoundLink.of(margin[:, None], weight[:, None], s, margin)
    start = root.of_levels.swapaxes(1, 2).copy()
    start[[_UPPER_WITHOUT, _WITHOUT]] = start[_LOWER]

    ends = np.empty((4, len(evidence[0]), len(margin)))
    for rows, own in inference.batches(evidence, _N_MESSAGES):
        totals = pass_messages(inference.steps_to(column, own), links, own)
        ends[:, rows] = _ends(start + totals.get(column, 0), network.ignores_missing)
    return Interval(*ends)


def _ends(logs: Floats, have_other_rows: bool) -> Floats:
    """Return the four ends of an `Interval`, from the weights of the root's levels."""
    if logs.shape[2] == 1:
        return np.ones((4, 1, 1))
    model = _scaled(logs[_MODEL], logs[_MODEL])
    least = most = model / model.sum(axis=1, keepdims=True)
    if have_other_rows:  # so that no one prior serves all tables
        logs[_UPPER_WITHOUT] = logs[_UPPER]
    else:
        attained = _inner_bounds(*_scaled(logs[_WITHOUT:], logs[_WITH]))
        least = np.fmin(least, attained[0])
        most = np.fmax(most, attained[1])
    lower, upper = _outer_bounds(*_scaled(logs[:_MODEL], logs[_UPPER]))
    lower = lower * (1 - _ROUNDING)
    upper = np.minimum(upper * (1 + _ROUNDING), 1)
    return np.array([lower, upper, least.clip(lower, upper), most.clip(lower, upper)])


def _outer_bounds(lower: Floats, upper: Floats, without: Floats) -> list[Floats]:
    """Bound each level's share. Only one of its rivals can have all of the prior."""
    upper = np.maximum(upper, TINY)
    rivals = np.maximum(_with_best_rival(without, upper), TINY)
    return [lower / (lower + rivals), upper / (upper + _of_others(np.add, lower, 0))]


def _inner_bounds(without: Floats, within: Floats) -> list[Floats]:
    """Return each level's share if its best rival has all of the prior, or itself."""
    with np.errstate(invalid="ignore"):
        return [
            without / (without + _with_best_rival(without, within)),
            within / (within + _of_others(np.add, without, 0)),
        ]


def _with_best_rival(without: Floats, within: Floats) -> Floats:
    """Sum the other levels, with the prior on the one that gains most by it."""
    gains = _of_others(np.maximum, within - without, -np.inf)
    return _of_others(np.add, without, 0) + gains


def _of_others(function: np.ufunc, values: Floats, neutral: float) -> Floats:
    """Reduce each row but for one cell, without a subtraction that could cancel."""
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=neutral)
    before = function.accumulate(padded[:, :-2], axis=1)
    after = function.accumulate(padded[:, :1:-1], axis=1)[:, ::-1]
    return function(before, after)


def _scaled(logs: Floats, reference: Floats) -> Floats:
    return np.exp(logs - reference.max(axis=1, keepdims=True))


def _log(tables: list[Floats]) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(tables)
