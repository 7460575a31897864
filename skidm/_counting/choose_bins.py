"""From the counts at the finest levels to those that are scored."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._levels.binning import FIXED, N_BINNINGS, VALUES, BinningCandidates
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._levels.params import BinningParams, FeatureType, find_ids
from .._validation import Floats, Indices, Mask
from ._estimates import estimate_binnings
from .codes import move_cells
from .counts import Counts

# A greedy step has a table for each level of a pick, so chance weighs that much more.
_GREEDY_STRATA = 3
# Its table of two numbers and y should have this many rows a cell, and few cells.
_ROWS_A_CELL = 5
_GREEDY_CELLS = 512


@dataclass(frozen=True)
class BinSelection:
    """Where the bins start among the finest levels, of X and then of one target."""

    is_bin_start: Mask
    is_coarse_start: Mask  # for a greedy step
    is_stratum_start: Mask  # for a pick, within whose levels other columns are shuffled
    n_candidates: Indices  # how many each column's were chosen from
    penalised_mi: Floats  # of the columns of X

    @classmethod
    def without_candidates(cls, is_bin_start: Mask, n_columns: int) -> Self:
        """Make the choice where X and the target each have a single binning."""
        n_candidates = np.ones(n_columns + 1, np.intp)
        return cls(
            is_bin_start, is_bin_start, is_bin_start, n_candidates, np.zeros(n_columns)
        )

    def apply(self, counts: Counts, params: BinningParams) -> Counts:
        """Return the counts as they are read."""
        own = params[: len(counts.levels)]
        return _finish(counts.merge(self.is_bin_start), self.n_candidates, own)


def choose_bins(
    counts: Counts, params: BinningParams, design_effects: Floats | None = None
) -> list[BinSelection]:
    """Choose how each target is read, and the columns of X against it.

    Where rows depend on each other, a bin costs its column's design effect times more.
    """
    costs = 1.0 if design_effects is None else design_effects[:, None]
    split = counts.n_features
    if not params.are_continuous(counts.levels).any():
        is_bin_start = (np.ones(sum(table.shape), bool) for table in counts.tables)
        return [BinSelection.without_candidates(each, split) for each in is_bin_start]
    features = _Options.of(counts.levels[:split], params[:split])
    targets = _Options.of(counts.levels[split:], params[split:])
    return [
        _choose_for_target(table, features, targets.column(t), costs)
        for t, table in enumerate(counts.effective().tables)
    ]


def combine_bin_starts(
    of_targets: list[Mask], counts: Counts, best: Indices | None = None
) -> Mask:
    """Return the bin starts of X and all targets, from those of X and each target.

    A column of X is cut as for its best target, or else wherever any target cuts it.
    """
    if len(of_targets) == 1:
        return of_targets[0]
    features = counts.levels[: counts.n_features]
    split = len(features.low)
    stack = np.array([is_bin_start[:split] for is_bin_start in of_targets])
    own = (
        stack.any(axis=0)
        if best is None
        else stack[features.repeat_per_level(best), np.arange(split)]
    )
    return np.concatenate([own, *(is_bin_start[split:] for is_bin_start in of_targets)])


def choose_pairwise_bins(counts: Counts, params: BinningParams) -> Counts:
    """Return pairwise counts at the bins that are scored, one binning a column."""
    options = _Options.of(counts.levels, params)
    effective = counts.effective()
    binnings = options.plain_binnings
    for j in np.flatnonzero(options.maybe_categorical).tolist():
        if len(binnings) > 1 and _are_labels(effective, options, j):
            binnings[j] = VALUES
    read = counts.merge(options.bin_starts(binnings))
    read = read.collapse(find_ids(read.levels, read.sample_size))
    return _finish(read, 1 + options.maybe_categorical, params)


def plug_in_scores(table: Floats, offsets: Indices) -> Floats:
    """Estimate the score of tables that lie one below the other, without a search."""
    marks = np.ones(len(table), np.uint16)
    binnings = np.ones(len(offsets) - 1, np.uint16)
    classes = table[: offsets[1]].sum(axis=0)
    values = estimate_binnings(table, classes, offsets, marks, binnings, 1)
    return (values[0] - values[1])[:, 0]


def optimism(n_classes: int, n: float) -> float:
    """Return a little more than noise gains by the choice of bins, on average.

    With more classes a further bin costs more, so noise seldom gets one.
    """
    return 1 / (n * np.sqrt(n_classes - 1)) if n_classes > 1 else 0


@dataclass(frozen=True)
class _Options:
    """The binnings that some columns could have."""

    levels: Levels
    params: BinningParams
    continuous: Mask
    maybe_categorical: Mask  # as labels, and as a measurement
    candidates: BinningCandidates

    @classmethod
    def of(cls, levels: Levels, params: BinningParams) -> Self:
        continuous = params.are_continuous(levels)
        maybe_categorical = (
            continuous & params.may_be_labels(levels)
            if continuous.any()
            else continuous
        )
        all_binnings = params.is_scored_alone and bool(maybe_categorical.any())
        candidates = BinningCandidates.of(
            levels, params, continuous, ~continuous | maybe_categorical, all_binnings
        )
        return cls(levels, params, continuous, maybe_categorical, candidates)

    def column(self, j: int) -> "_Options":
        if len(self.levels) == 1:
            return self
        return self.of(self.levels[j], self.params[j : j + 1])

    @property
    def plain_binnings(self) -> Indices:
        """The binning of each column where nothing is tried."""
        return np.where(self.continuous, FIXED, VALUES)

    def bin_starts(self, binnings: Indices) -> Mask:
        return self.candidates.bin_starts(binnings)

    def estimate(self, table: Floats, binnings: np.ndarray) -> "_Estimates":
        """Estimate the given binnings of each column against the table's columns."""
        offsets = self.levels.offsets
        marks = self.candidates.marks
        classes = table[: offsets[1]].sum(axis=0)
        values = estimate_binnings(table, classes, offsets, marks, binnings, N_BINNINGS)
        absent = binnings[:, None] >> np.arange(N_BINNINGS, dtype=np.uint16) & 1 == 0
        values[0][absent] = -np.inf
        freedom = (values[2] - 1) * (table.shape[1] - 1)
        n = self.params.sample_size.effective
        return _Estimates(values[0], values[1], freedom, n)


@dataclass(frozen=True)
class _Estimates:
    """The plug-in information and its chance level, by column and binning."""

    information: Floats
    chance: Floats
    freedom: Floats  # (I - 1)(J - 1)
    n: float

    def penalised_mi(self, costs: Floats | float) -> Floats:
        """Return Akaike's criterion for each row: the information, less its cost."""
        return self.information - costs * self.freedom / self.n

    def best_of_all(self) -> float:
        """Return the best score of all, less what noise gains among so many."""
        n_tries = 1 + np.isfinite(self.information).sum()  # one try needs some too
        margin = (1 + np.sqrt(2 * np.log(n_tries))) * np.sqrt(self.chance / self.n)
        return (self.information - self.chance - margin).max()

    def count_binnings(self) -> Indices:
        """Count each column's binnings. Those with the same bins count once."""
        values = np.sort(self.information + self.chance, axis=1)
        return 1 + ((values[:, 1:] > values[:, :-1]) & (values[:, :-1] > -np.inf)).sum(
            1
        )


def _choose_for_target(
    table: Floats, features: _Options, target: _Options, costs: Floats | float
) -> BinSelection:
    of_target = target.bin_starts(target.plain_binnings)
    if not features.continuous.any() and not target.maybe_categorical[0]:
        is_bin_start = np.append(np.ones(len(table), bool), of_target)
        return BinSelection.without_candidates(is_bin_start, len(features.levels))
    estimates = features.estimate(
        _merge_columns(table, of_target), features.candidates.binnings
    )
    if target.maybe_categorical[0]:
        as_labels = features.estimate(table, features.candidates.binnings)
        if as_labels.best_of_all() > max(estimates.best_of_all(), 0):
            estimates = as_labels
            of_target = np.ones(len(of_target), bool)
    penalised_mi = estimates.penalised_mi(costs)
    n_candidates = estimates.count_binnings()
    binnings = penalised_mi.argmax(axis=1)
    coarse = estimates.penalised_mi(_GREEDY_STRATA).argmax(axis=1)
    fillable = np.full(len(binnings), _fillable(estimates.n, of_target.sum()))
    if features.params.n_bins:  # the candidates only tell labels from a measurement
        are_labels = (binnings == VALUES) & (penalised_mi[:, VALUES] > 0)
        binnings = coarse = fillable = np.where(
            are_labels, VALUES, features.plain_binnings
        )
        n_candidates = 1 + features.maybe_categorical
    # Within wide bins, a near copy of a column would still tell something new.
    strata = np.full(
        len(binnings), min(round(np.log2(features.params.fixed_bins)), 5) - 1
    )
    # A column with no signal of its own needs bins all the same, for interactions.
    is_coarse_start = features.bin_starts(coarse) | features.bin_starts(fillable)
    return BinSelection(
        np.append(features.bin_starts(binnings), of_target),
        np.append(is_coarse_start, of_target),
        np.append(is_coarse_start | features.bin_starts(strata), of_target),
        np.append(n_candidates, 1 + target.maybe_categorical),
        penalised_mi.max(axis=1),
    )


def _fillable(n: float, n_classes: int) -> int:
    """Return the binning of 2, 4 or 8 bins that the rows fill, given a pick."""
    n_cells = min(n / _ROWS_A_CELL, _GREEDY_CELLS) / n_classes
    return int(n_cells >= 4 * 2) + int(n_cells >= 8 * 8)


def _are_labels(counts: Counts, options: _Options, column: int) -> bool:
    """Tell whether another column of a tree says more of the values than the bins."""
    levels = counts.levels
    own = np.diag(levels.weight[levels.span(column)])
    table = np.vstack(
        [own if j == column else counts.table(j, column) for j in range(len(levels))]
    )
    binnings = (1 << options.plain_binnings).astype(np.uint16)
    binnings[column] = 0
    bins = options.bin_starts(options.plain_binnings)[levels.span(column)]
    as_bins = options.estimate(_merge_columns(table, bins), binnings).best_of_all()
    return options.estimate(table, binnings).best_of_all() > max(as_bins, 0)


def _merge_columns(table: Floats, is_bin_start: Mask) -> Floats:
    if is_bin_start.all():
        return table
    columns = is_bin_start.cumsum() - 1
    return move_cells(
        table, np.arange(len(table)), columns, (len(table), columns[-1] + 1)
    )


def _finish(counts: Counts, n_candidates: Indices, params: BinningParams) -> Counts:
    """Leave one level of each ID that is not counted, and say what counts as binned."""
    levels = counts.levels
    if (collapsed := levels.kinds == Kind.COLLAPSED).any():
        ids = collapsed & find_ids(levels, counts.sample_size)
        counts = counts.regroup(levels := levels.collapse(ids, missing_too=True))
    # A measurement has values between its levels, even where each is a bin of its own.
    is_no_label = (levels.kinds != Kind.INTEGER) | (
        params.feature_types == FeatureType.CONTINUOUS
    )
    if is_no_label.any():
        binned = levels.binned | (is_no_label & params.are_continuous(levels))
        levels = replace(levels, binned=binned)
    return replace(counts, levels=levels, n_candidates=n_candidates)
