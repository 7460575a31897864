"""From the counts at the finest levels to those that are scored."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._checks import Floats, Indices, Mask
from .._codes.codes import move_cells
from .._columns.keys import Kind
from .._columns.levels import Levels
from .._counts.counts import Counts
from .._levels.ladder import FIXED, N_RUNGS, VALUES, Ladder
from .._levels.rules import Rules, Stated, find_ids
from ._estimates import estimate_rungs

# A greedy step has a table for each level of a pick, so chance weighs that much more.
_GREEDY_STRATA = 3
# The best of several rungs is flattered by about this many standard deviations,
# times the logarithm of their number. Less leaves noise above zero on tall tables.
_OPTIMISM = 0.49


@dataclass(frozen=True)
class Choice:
    """Where the bins open among the finest levels, of X and then of one target."""

    cuts: Mask
    coarse_cuts: Mask  # for a greedy step
    strata_cuts: Mask  # for a pick, within whose levels other columns are shuffled
    n_readings: Indices  # how many each column's were chosen from
    merits: Floats  # of the columns of X

    @classmethod
    def without_trial(cls, cuts: Mask, n_columns: int) -> Self:
        """Make the choice where X and the target each have a single reading."""
        n_readings = np.ones(n_columns + 1, np.intp)
        return cls(cuts, cuts, cuts, n_readings, np.zeros(n_columns))

    def apply(self, counts: Counts, rules: Rules) -> Counts:
        """Return the counts as they are read."""
        own = rules[: len(counts.levels)]
        return _finish(counts.merge(self.cuts), self.n_readings, own)


def choose_for_targets(counts: Counts, rules: Rules) -> list[Choice]:
    """Choose how each target is read, and the columns of X against it."""
    split = counts.n_features
    if not rules.are_measured(counts.levels).any():
        cuts = (np.ones(sum(table.shape), bool) for table in counts.tables)
        return [Choice.without_trial(each, split) for each in cuts]
    features = _Candidates.of(counts.levels[:split], rules[:split])
    targets = _Candidates.of(counts.levels[split:], rules[split:])
    return [
        _choose_for_target(table, features, targets.column(t))
        for t, table in enumerate(counts.effective().tables)
    ]


def combine_cuts(
    of_targets: list[Mask], counts: Counts, best: Indices | None = None
) -> Mask:
    """Return cuts of X and all targets, from cuts of X and each target.

    A column of X is cut as for its best target, or else wherever any target cuts it.
    """
    if len(of_targets) == 1:
        return of_targets[0]
    features = counts.levels[: counts.n_features]
    split = len(features.low)
    stack = np.array([cuts[:split] for cuts in of_targets])
    own = (
        stack.any(axis=0)
        if best is None
        else stack[features.spread(best), np.arange(split)]
    )
    return np.concatenate([own, *(cuts[split:] for cuts in of_targets)])


def read_pairs(counts: Counts, rules: Rules) -> Counts:
    """Return a tree's counts as they are read, with one reading a column."""
    candidates, effective = _Candidates.of(counts.levels, rules), counts.effective()
    rungs = candidates.plain_rungs
    for j in np.flatnonzero(candidates.on_trial).tolist():
        if len(rungs) > 1 and _are_labels(effective, candidates, j):
            rungs[j] = VALUES
    read = counts.merge(candidates.cuts_on(rungs))
    read = read.forget(find_ids(read.levels, read.size))
    return _finish(read, 1 + candidates.on_trial, rules)


def plug_in_scores(table: Floats, offsets: Indices) -> Floats:
    """Estimate the score of tables that lie one below the other, without a search."""
    marks, rungs = np.ones(len(table), np.uint16), np.ones(len(offsets) - 1, np.uint16)
    classes = table[: offsets[1]].sum(axis=0)
    information, chance = estimate_rungs(table, classes, offsets, marks, rungs, 1)
    return (information - chance)[:, 0]


def optimism(chance: Floats, n_readings: Indices, n: float) -> Floats:
    """Return how much the best of several readings gains on noise, on average."""
    return _OPTIMISM * np.log(n_readings) * np.sqrt(chance / n)


@dataclass(frozen=True)
class _Candidates:
    """The readings that some columns could have."""

    levels: Levels
    rules: Rules
    measured: Mask
    on_trial: Mask  # as labels, and as a measurement
    ladder: Ladder

    @classmethod
    def of(cls, levels: Levels, rules: Rules) -> Self:
        measured = rules.are_measured(levels)
        on_trial = (
            measured & rules.may_be_labels(levels) if measured.any() else measured
        )
        all_rungs = rules.is_scored_alone and bool(on_trial.any())
        ladder = Ladder.of(levels, rules, measured, ~measured | on_trial, all_rungs)
        return cls(levels, rules, measured, on_trial, ladder)

    def column(self, j: int) -> "_Candidates":
        if len(self.levels) == 1:
            return self
        return self.of(self.levels[j], self.rules[j : j + 1])

    @property
    def plain_rungs(self) -> Indices:
        """The rung of each column where nothing is tried."""
        return np.where(self.measured, FIXED, VALUES)

    def cuts_on(self, rungs: Indices) -> Mask:
        return self.ladder.cuts_on(rungs)

    def estimate(self, table: Floats, rungs: np.ndarray) -> "_Estimates":
        """Estimate the given rungs of each column against the table's columns."""
        offsets, marks = self.levels.offsets, self.ladder.marks
        classes = table[: offsets[1]].sum(axis=0)
        values = estimate_rungs(table, classes, offsets, marks, rungs, N_RUNGS)
        absent = rungs[:, None] >> np.arange(N_RUNGS, dtype=np.uint16) & 1 == 0
        values[0][absent] = -np.inf
        return _Estimates(values[0], values[1], self.rules.size.effective)


@dataclass(frozen=True)
class _Estimates:
    """The plug-in information and its chance level, by column and rung."""

    information: Floats
    chance: Floats
    n: float

    def merits(self, n_strata: float = 1, n_deviations: float = 1) -> Floats:
        """Return the scores, less their standard deviation on noise."""
        chance = n_strata * self.chance
        return self.information - chance - n_deviations * np.sqrt(chance / self.n)

    def best_of_all(self) -> float:
        """Return the best merit of any column and rung, allowing for their number."""
        n_tries = 1 + np.isfinite(self.information).sum()  # one try needs some too
        return self.merits(1, 1 + np.sqrt(2 * np.log(n_tries))).max()

    def count_rungs(self) -> Indices:
        """Count each column's rungs. Those with the same bins count once."""
        values = np.sort(self.information + self.chance, axis=1)
        return 1 + ((values[:, 1:] > values[:, :-1]) & (values[:, :-1] > -np.inf)).sum(
            1
        )


def _choose_for_target(
    table: Floats, features: _Candidates, target: _Candidates
) -> Choice:
    of_target = target.cuts_on(target.plain_rungs)
    if not features.measured.any() and not target.on_trial[0]:
        cuts = np.append(np.ones(len(table), bool), of_target)
        return Choice.without_trial(cuts, len(features.levels))
    estimates = features.estimate(
        _merge_columns(table, of_target), features.ladder.rungs
    )
    if target.on_trial[0]:
        as_labels = features.estimate(table, features.ladder.rungs)
        if as_labels.best_of_all() > max(estimates.best_of_all(), 0):
            estimates, of_target = as_labels, np.ones(len(of_target), bool)
    merits, n_readings = estimates.merits(), estimates.count_rungs()
    rungs, coarse = (
        merits.argmax(axis=1),
        estimates.merits(_GREEDY_STRATA).argmax(axis=1),
    )
    if features.rules.n_bins:  # the ladder only tells labels from a measurement
        are_labels = (rungs == VALUES) & (merits[:, VALUES] > 0)
        rungs = coarse = np.where(are_labels, VALUES, features.plain_rungs)
        n_readings = 1 + features.on_trial
    # Within wide bins, a near copy of a column would still tell something new.
    strata = np.full(len(rungs), min(round(np.log2(features.rules.fixed_bins)), 5) - 1)
    coarse_cuts = features.cuts_on(coarse)
    return Choice(
        np.append(features.cuts_on(rungs), of_target),
        np.append(coarse_cuts, of_target),
        np.append(coarse_cuts | features.cuts_on(strata), of_target),
        np.append(n_readings, 1 + target.on_trial),
        merits.max(axis=1),
    )


def _are_labels(counts: Counts, candidates: _Candidates, column: int) -> bool:
    """Tell whether another column of a tree says more of the values than the bins."""
    levels = counts.levels
    own = np.diag(levels.weight[levels.span(column)])
    table = np.vstack(
        [own if j == column else counts.table(j, column) for j in range(len(levels))]
    )
    rungs = (1 << candidates.plain_rungs).astype(np.uint16)
    rungs[column] = 0
    bins = candidates.cuts_on(candidates.plain_rungs)[levels.span(column)]
    as_bins = candidates.estimate(_merge_columns(table, bins), rungs).best_of_all()
    return candidates.estimate(table, rungs).best_of_all() > max(as_bins, 0)


def _merge_columns(table: Floats, opens: Mask) -> Floats:
    if opens.all():
        return table
    columns = opens.cumsum() - 1
    return move_cells(
        table, np.arange(len(table)), columns, (len(table), columns[-1] + 1)
    )


def _finish(counts: Counts, n_readings: Indices, rules: Rules) -> Counts:
    """Leave one level of each ID that is not counted, and say what counts as binned."""
    levels = counts.levels
    if (forgotten := levels.kinds == Kind.FORGOTTEN).any():
        ids = forgotten & find_ids(levels, counts.size)
        counts = counts.regroup(levels := levels.forget(ids, missing_too=True))
    # A measurement has values between its levels, even where each is a bin of its own.
    is_no_label = (levels.kinds != Kind.INTEGER) | (rules.stated == Stated.ORDERED)
    if is_no_label.any():
        binned = levels.binned | (is_no_label & rules.are_measured(levels))
        levels = replace(levels, binned=binned)
    return replace(counts, levels=levels, n_readings=n_readings)
