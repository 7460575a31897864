"""How each variable and each target enters the additive model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._counting.coded_rows import CodedRows
from ..._counting.counts import Counts
from ..._counting.fit import FitData
from ..._counting.trends import find_declared, scales_of
from ..._levels.describe import level_order
from ..._levels.keys import Kind, is_present
from ..._levels.levels import Levels
from ..._levels.params import MAX_CATEGORIES, FeatureType
from ..._stats.kernels.smooth import smooth_features
from ..._stats.trend import Scale
from ..._validation import Floats, Indices, Mask
from ..univariate import ScoredTables
from .terms import Indicators, Lookup, Smooth, Term, project, snap

# With more labels, no matrix of labels by labels is built.
MANY_LABELS = 48
_KNOTS = 256
_CLIPPED_SHARE = 0.005
_ORDERS = np.arange(1, 7)


@dataclass(frozen=True, eq=False)
class Encoding:
    """One way to turn a variable into centred features of total variance 1."""

    term: Term
    covariance: Floats | None  # None for many labels

    def leading(self, count: int, *, standardised: bool = False) -> Term | None:
        """Return the directions with the most variance."""
        if self.covariance is None:
            return None
        variances, directions = (each[..., ::-1] for each in self._eigen)
        count = min(count, int((variances > 1e-6).sum()))
        matrix = directions[:, :count].T
        if standardised:
            matrix = matrix / np.sqrt(variances[:count, None])
        return project([self.term], matrix) if count else None

    @cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        assert self.covariance is not None
        variances, directions = np.linalg.eigh(self.covariance)
        return variances, directions


class Variables:
    """The variables and targets of a fit, whose rows are encoded on first use."""

    def __init__(
        self, data: FitData, finest: Counts, scored: ScoredTables, ignores_missing: bool
    ) -> None:
        self.data = data
        self.sample_size = finest.sample_size
        self.n_variables = finest.n_features
        self.ignores_missing = ignores_missing
        levels = finest.levels
        self.is_usable = ~(scored.is_id | scored.levels.is_constant)
        self.is_usable &= ~scored.levels.is_uncounted
        self.as_numbers, self.as_labels = _decide(data, finest, scored)
        is_id = np.append(scored.is_id, np.zeros(finest.n_targets, bool))
        is_bin_start = _coarse_starts(levels, ~self.as_labels, self.sample_size.n_cases)
        self.levels = levels.merge(is_bin_start).collapse(is_id, missing_too=True)
        self._encodings: dict[int, list[Encoding]] = {}

    @cached_property
    def rows(self) -> CodedRows:
        """The rows at `levels`."""
        return self.data.rows.coded(self.levels)

    @property
    def targets(self) -> range:
        """The columns of the targets, which follow the variables."""
        return range(self.n_variables, len(self.levels))

    def encodings(self, j: int) -> list[Encoding]:
        """Return the ways to read a variable: as numbers, as labels, or both."""
        if j not in self._encodings:
            ignores = self.ignores_missing
            found = [self.of_numbers(j, ignores)] if self.as_numbers[j] else []
            found += [self.of_labels(j, ignores)] if self.as_labels[j] else []
            self._encodings[j] = found
        return self._encodings[j]

    def prepare(self, variables: set[int]) -> None:
        """Find the encodings of some variables on threads."""
        self.data.pool.map(self.encodings, sorted(variables - self._encodings.keys()))

    def of_numbers(self, j: int, ignores_missing: bool = False) -> Encoding:
        """Return a column's mid-rank, its clipped value and six cosines of the rank."""
        column = self.levels[j]
        total = column.weight.sum()
        if column.binned[0]:
            values, weights = self.rows.distribution(j)
        else:
            by_level = level_values(column)
            present = np.flatnonzero(~np.isnan(by_level))
            present = present[np.argsort(by_level[present], kind="stable")]
            values = by_level[present]
            weights = column.weight[present]
        share = 1 - weights.sum() / total
        share = 0.0 if ignores_missing or share < 1e-9 else share
        smooth, covariance = _fit_smooth(j, values, weights / total, share)
        if column.binned[0]:
            return Encoding(smooth, covariance)
        return Encoding(Lookup(j, smooth.at(by_level)), covariance)

    def of_labels(self, j: int, ignores_missing: bool = False) -> Encoding:
        """Return the indicators of a column's levels."""
        order, shares = self.label_shares(j, ignores_missing)
        if len(order) <= MANY_LABELS:
            return self.contrasts(j, order, shares)
        scale = 1 / np.sqrt(max(1 - shares @ shares / shares.sum() ** 2, 1e-12))
        return Encoding(Indicators(j, order, float(snap(scale))), None)

    def label_shares(self, j: int, ignores_missing: bool) -> tuple[Indices, Floats]:
        """Return levels in an order of their own, and their shares."""
        column = self.levels[j]
        order = level_order(column)
        if ignores_missing and column.has_missing[0]:
            order = order[:-1]
        return order, column.weight[order] / column.weight.sum()

    def contrasts(self, j: int, order: Indices, shares: Floats) -> Encoding:
        """Return the principal components of the indicators of some levels.

        Any other level has the value 0 in each, which is their mean.
        """
        within = shares / shares.sum()
        variances, directions = np.linalg.eigh(
            np.diag(within) - np.outer(within, within)
        )
        variances = variances[:0:-1] / max(variances.sum(), 1e-300)
        centred = (np.eye(len(order)) - within) @ directions[:, :0:-1]
        table = np.zeros((max(len(variances), 1), self.levels.sizes[j]))
        if len(variances):
            table[:, order] = centred.T / np.sqrt(max(1 - within @ within, 1e-12))
        covariance = np.diag(np.resize(variances * shares.sum(), len(table)))
        return Encoding(Lookup(j, snap(table)), covariance)


def level_values(levels: Levels) -> Floats:
    """Return the number of each level, or its place in a declared order, or NaN."""
    values = levels.low.astype(float)
    for j in np.flatnonzero(levels.category_order.astype(bool)).tolist():
        places = levels.category_order[j]
        values[levels.offsets[j] : levels.offsets[j] + len(places)] = places
    return values


def mid_ranks(levels: Levels, weights: Floats) -> Floats:
    """Return the mid-rank in (0, 1) of each level within its column."""
    ends = np.cumsum(weights)
    starts = (ends - weights)[levels.offsets[:-1]]
    totals = levels.repeat_per_level(np.maximum(levels.sum(weights), 1e-300))
    ranks = (ends - weights / 2 - levels.repeat_per_level(starts)) / totals
    return ranks.clip(0, 1).round(9)


def _decide(data: FitData, finest: Counts, scored: ScoredTables) -> tuple[Mask, Mask]:
    """Tell which columns are read as numbers, and which as labels."""
    levels = finest.levels
    split = finest.n_features
    scales = scales_of(levels, find_declared(data), finest.n_targets)
    as_numbers = (scales == Scale.ORDINAL) & (levels.sizes - levels.has_missing > 2)
    as_numbers |= levels.binned
    may_be_codes = (levels.kinds == Kind.INTEGER) | (levels.kinds >= Kind.OBJECT)
    may_be_codes &= ~levels.binned & (data.params.feature_types == FeatureType.AUTO)
    may_be_codes[:split] &= (
        levels.sizes[:split] <= MAX_CATEGORIES
    ) | ~scored.levels.binned
    for t, counts in enumerate(scored.by_target):
        is_open = may_be_codes[split + t] and not counts.levels.binned[-1]
        if is_open and levels.kinds[split + t] == Kind.INTEGER:
            as_numbers[split + t] &= _follows_its_order(counts)
    may_be_codes[split:] = False
    return as_numbers, ~as_numbers | may_be_codes


def _follows_its_order(counts: Counts) -> bool:
    """Tell whether a target's whole numbers are amounts, and not codes of classes.

    For amounts, the columns tell more of the rank than of other contrasts.
    """
    table = counts.effective().tables[0]
    features = counts.levels[:-1]
    classes = table[features.span(0)].sum(axis=0)
    shares = classes / classes.sum()
    ranks = np.cumsum(shares) - shares / 2 - 0.5
    totals = table.sum(axis=1)
    freedom = len(table) - len(features)
    of_rank = ((table @ ranks) ** 2 / totals).sum() / max(shares @ ranks**2, 1e-300)
    of_all = ((table**2 @ (1 / shares)) / totals - totals).sum()
    n_contrasts = max(len(shares) - 1, 1)
    excess = of_all / n_contrasts - freedom
    is_clear = excess > 3 * np.sqrt(2 * freedom / n_contrasts)
    return not is_clear or bool(of_rank - freedom > 1.5 * excess)


def _coarse_starts(levels: Levels, is_merged: Mask, n_rows: float) -> Mask:
    """Cut numbers into enough bins to screen them, and more finely in the tails."""
    is_ordered = is_present(levels.low)
    ranks = mid_ranks(levels, levels.weight * is_ordered)
    bins = (np.arccos(1 - 2 * ranks) * ((32 if n_rows >= 1000 else 12) / np.pi)) // 1
    is_start = np.append(True, bins[1:] != bins[:-1]) | ~is_ordered
    is_start |= levels.repeat_per_level(~is_merged | (levels.sizes <= 12))
    is_start[levels.offsets[:-1]] = True
    return is_start


def _fit_smooth(
    variable: int, values: Floats, shares: Floats, missing_share: float
) -> tuple[Smooth, Floats]:
    """Return the term for rising values with these shares, and its covariance."""
    within = shares / shares.sum()
    ends = np.cumsum(within)
    ranks = ends - within / 2
    finite = values[np.isfinite(values)]
    # Infinities keep their rank, just beyond the other values.
    outer = np.nextafter(finite[[0, -1]], [-np.inf, np.inf]) if len(finite) else (0, 1)
    values = np.clip(values, *np.nan_to_num(outer))
    low, high = np.interp([_CLIPPED_SHARE, 1 - _CLIPPED_SHARE], *_steps(values, ends))
    at = _spread_over(ends, _KNOTS)
    knots = values[at], ranks[at], float(low), float(high)
    if len(values) > 16 * _KNOTS:
        sample = ends.searchsorted((np.arange(16 * _KNOTS) + 0.5) / (16 * _KNOTS))
        values = values[sample]
        within = np.full(len(sample), 1 / len(sample))
    raw = smooth_features(values, *knots, np.array([[0.0] * 8, [1.0] * 8]), 0)
    means = raw @ within
    covariance = (raw - means[:, None]) * within @ (raw - means[:, None]).T
    variances = np.diag(covariance).copy()
    variances[2:] = variances[2:] @ _ORDERS**-2.0 * _ORDERS**2
    wanted = np.array([0.35, 0.35, *[0.3] * 6])
    scales = np.sqrt(wanted / np.where(variances > 1e-14, variances, np.inf))
    covariance *= np.outer(scales, scales) * shares.sum()
    if missing_share:
        covariance = np.pad(covariance, (0, 1))
        covariance[-1, -1] = 4 * missing_share * (1 - missing_share)
    affine = np.array([means, scales])
    return Smooth(variable, *knots[:2], knots[2:], affine, missing_share), covariance


def _steps(values: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return the points of a quantile function that is flat across heavy values."""
    shares = np.diff(ends, prepend=0)
    margin = shares.min() / 2
    ranks = np.column_stack([ends - shares + margin, ends - margin])
    return ranks.ravel(), values.repeat(2)


def _spread_over(ends: Floats, count: int) -> Indices:
    """Choose the values at evenly spaced ranks, with their neighbours, and the ends."""
    if len(ends) <= 2 * count:
        return np.arange(len(ends))
    at = ends.searchsorted(np.linspace(0, 1, count + 1))[:, None] + [-1, 0, 1]
    return np.unique(at.clip(0, len(ends) - 1))


@dataclass(frozen=True)
class Response:
    """The targets as features of mean variance 1."""

    terms: list[Term]
    n_directions: int

    @classmethod
    def of(cls, variables: Variables, *, for_test: bool = False) -> "Response":
        """Take the sum of a number's rank and value, and for a test also its bends."""
        terms = []
        n_directions = 0
        for j in variables.targets:
            if variables.as_numbers[j]:
                terms.append(_of_numbers(variables.of_numbers(j), for_test))
                n_directions += terms[-1].size
            elif (size := variables.levels.sizes[j]) > 1:
                terms.append(_of_classes(variables, j, for_test))
                n_directions += min(size - 1, terms[-1].size)
        return cls(terms, n_directions)


def _of_numbers(encoding: Encoding, for_test: bool) -> Term:
    covariance = encoding.covariance
    assert covariance is not None
    matrix = np.eye(8)[[0, 3, 4] if for_test else [0]]
    matrix[0, 1] = 1
    wanted = np.array([1, 0.09, 0.04][: len(matrix)])
    variances = np.einsum("af,fg,ag->a", matrix, covariance, matrix)
    scales = np.sqrt(wanted / np.where(variances > 1e-9, variances, np.inf))
    return project([encoding.term], matrix * scales[:, None])


def _of_classes(variables: Variables, j: int, for_test: bool) -> Term:
    order, shares = variables.label_shares(j, False)
    most = 16 if for_test else 4 * MANY_LABELS
    if len(order) > most:  # the commonest classes, against the rest
        kept = np.argsort(-shares, kind="stable")[:most]
        table = (order[kept, None] == np.arange(len(order))) - shares[kept, None]
        variance = np.mean(shares[kept] * (1 - shares[kept]))
        return Lookup(j, snap(table / np.sqrt(variance)))
    term = variables.contrasts(j, order, shares).term
    assert isinstance(term, Lookup)
    return replace(term, table=snap(term.table * np.sqrt(term.size)))
