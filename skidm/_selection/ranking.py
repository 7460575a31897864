"""Put variables in order, cut that ranking, and say what the intervals settle."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._levels.levels import offsets_of
from .._persistence import stored
from .._stats.pvalues import benjamini_hochberg
from .._stats.scoring import Scores
from .._validation import (
    MAX_COUNT,
    Floats,
    Indices,
    Mask,
    check_number,
    check_option,
    check_whole,
    is_whole,
    warn,
)
from .univariate import ScoredTables

Verdicts = NDArray[np.str_]


@dataclass(frozen=True)
class Cutoff:
    """The arguments that say where a ranking is cut."""

    count: int | None  # None cuts at the threshold
    threshold: float
    min_features: int
    rule: str
    keep: Indices
    fdr: float | None
    retain: float | None = None  # a share of what the joint criterion explains

    @classmethod
    def check(
        cls,
        k: Any,
        threshold: Any,
        min_features: Any,
        rule: Any,
        keep: Indices,
        fdr: float | None,
        n_columns: int,
    ) -> Self:
        """Check the arguments against a table of so many columns."""
        threshold = check_number("threshold", threshold, -MAX_COUNT)
        check_whole("min_features", min_features, 0)
        check_option("rule", rule, ("lower", "certain", "possible"))
        count = _count_of(k, n_columns)
        keep = np.array([*dict.fromkeys(keep)], np.intp)
        if count is not None and len(keep) > count:
            raise ValueError(
                f"keep has {len(keep)} columns, but k={k!r} leaves room for {count}. "
                "Kept columns count towards k, so raise k or keep fewer."
            )
        return cls(count, threshold, min(min_features, n_columns), rule, keep, fdr)

    def verdicts(self, low: Floats, high: Floats, excluded: Mask) -> Verdicts:
        """Tell whether each range of scores is inside the cut, outside, or neither."""
        if self.count is None:
            inside = low > self.threshold
            outside = high <= self.threshold
        else:
            rivals = ~excluded
            rivals[self.keep] = False
            places = self.count - len(self.keep)
            # A column's own high end is among those that reach its low end.
            inside = low > _largest(high[rivals], places + 1)
            outside = high < _largest(low[rivals], places)
        return self.name_verdicts(inside, outside | excluded)

    def name_verdicts(self, inside: Mask, outside: Mask) -> Verdicts:
        """Name the verdicts. Kept columns are in, whatever their intervals."""
        verdicts = np.array(["undecided", "in", "out", "out"])[inside + 2 * outside]
        verdicts[self.keep] = "in"
        return verdicts

    def apply(self, order: Indices, verdicts: Verdicts) -> Mask:
        """Apply the rule. `order` lists the columns that may pass, from the best."""
        if self.rule == "possible":
            return verdicts != "out"
        if self.rule == "certain" or self.count is None:
            return verdicts == "in"
        kept = np.zeros(len(verdicts), bool)
        kept[self.keep] = True
        return _fill(kept, order, self.count)

    def ensure_min_features(self, selected: Mask, order: Indices) -> Mask:
        """Add the best of the other columns until there are `min_features`."""
        if (n_selected := selected.sum()) >= self.min_features:
            return selected
        passed = f"{n_selected} of {len(order)} columns passed the cut"
        if self.fdr is not None:
            passed += f" with fdr={self.fdr:g}"
        if n_selected == len(self.keep):
            passed += ": nothing passed" + " but those in keep" * bool(n_selected)
        warn(
            f"{passed}, so the selection is topped up by rank to min_features="
            f"{self.min_features}. verdict_ tells what the data supports. Lower "
            "min_features, or loosen k, threshold, fdr or rule."
        )
        return _fill(selected, order, self.min_features)


def _largest(values: Floats, rank: int) -> float:
    """Return the value of this rank from the top, counting from 1."""
    if not 1 <= rank <= len(values):
        return np.inf if rank < 1 else -np.inf
    return np.partition(values, -rank)[-rank]


def _fill(selected: Mask, order: Indices, count: int) -> Mask:
    filled = selected.copy()
    filled[order[~selected[order]][: count - selected.sum()]] = True
    return filled


def _count_of(k: Any, n_columns: int) -> int | None:
    if isinstance(k, str) and k in ("auto", "all"):
        return None if k == "auto" else n_columns
    if is_whole(k) and k >= 1:
        if k > n_columns:
            warn(f"k={k} is above the number of columns, {n_columns}. All are kept.")
        return min(int(k), n_columns)
    if isinstance(k, Real) and 0 < float(k) < 1:
        return max(math.floor(float(k) * n_columns + 1e-9), 1)
    raise ValueError(
        "k must be a count from 1 up, a share strictly between 0 and 1, 'all' or "
        f"'auto'; got {k!r}."
    )


@dataclass(frozen=True)
class Ranking:
    """The variables from best to worst, and a value for each in the other fields."""

    order: Indices
    verdicts: Verdicts
    passed: Mask  # the whole cut
    failed: Mask  # the false discovery rate
    gains: Floats
    redundant_with: Indices | None = None  # only after greedy picks; -1 for none
    # Only under the joint criterion:
    gain_limits: Floats | None = None
    explained: Floats | None = None

    @property
    def places(self) -> Indices:
        """The place of each variable, from 1."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(1, len(places) + 1)
        return places


def rank_features(
    scored: ScoredTables,
    scores: Scores,
    adjusted: bool,
    cutoff: Cutoff,
    is_confounder: Mask,
) -> Ranking:
    """Rank by score, with excluded variables last and constants last of all."""
    low = scores.score_lower
    excluded = find_excluded(scored, adjusted) | is_confounder
    tiers = excluded.astype(np.int64) + scored.levels.is_constant
    size = len(low)
    # With the position in the key, the sorts need not be stable, which is far faster.
    order = (-low).argsort()
    falling = low[order]
    ranks = offsets_of(falling[1:] != falling[:-1])
    order = np.sort((tiers[order] * size + ranks) * size + order) % size
    failed = _fail_fdr(scored, cutoff, is_confounder)
    verdicts = cutoff.verdicts(low, scores.score_upper, excluded | failed)
    passed = cutoff.apply(order[~(failed | is_confounder)[order]], verdicts)
    return Ranking(order, verdicts, passed, failed, np.full(size, np.nan))


def find_excluded(scored: ScoredTables, adjusted: bool) -> Mask:
    """Tell which variables rank last, whatever their scores."""
    return (scored.is_id | scored.levels.is_constant) & adjusted


def _fail_fdr(scored: ScoredTables, cutoff: Cutoff, is_confounder: Mask) -> Mask:
    if cutoff.fdr is None:
        return np.zeros(len(scored.is_id), bool)
    tested = ~(scored.is_id | scored.levels.is_constant | is_confounder)
    tested[cutoff.keep] = False
    failed = ~benjamini_hochberg(scored.pvalues, tested, cutoff.fdr)
    failed[cutoff.keep] = False
    return failed & ~is_confounder


@stored("outcome")
@dataclass(frozen=True, eq=False)
class SelectionResult:
    """Each array has a value for each column, along its last axis."""

    support: Mask
    failed_fdr: Mask
    credible: Floats | None  # the lower and the upper limits, if they were asked for
    redundant_with: Indices | None  # a variable or -1, if the picks were greedy
    threshold: float | None  # if the cut was by score, and not by count
    gain_limits: Floats | None = None  # under the joint criterion, lower and upper
    confounders: Mask | None = None
    n_groups: int | None = None  # of rows
