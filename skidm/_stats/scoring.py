"""Turn count tables into intervals and scores, by an estimator's settings."""

from dataclasses import astuple, dataclass

import numpy as np

from .._parallel import Pool, split_evenly
from .._validation import Floats, check_flag, check_level, check_number, check_option
from . import first_order
from .credible_limits import beta_limits
from .kernels.intervals import chance_levels, means_at_margins, search_intervals
from .tables import Tables


@dataclass(frozen=True)
class Scores:
    """One value a table in each field.

    The credible limits equal the robust interval unless a level was asked for.
    `baseline` is what scores subtract: the chance level, or zero.
    """

    lower: Floats
    upper: Floats
    chance: Floats
    credible_lower: Floats
    credible_upper: Floats
    baseline: Floats

    @classmethod
    def mean(cls, pieces: "list[Scores]") -> "Scores":
        """Average over several targets. A mean of outer bounds bounds the mean."""
        if len(pieces) == 1:
            return pieces[0]
        return cls(*np.mean([[*vars(each).values()] for each in pieces], axis=0))

    def times(self, factors: Floats | float) -> "Scores":
        """Multiply everything, as by the share of the rows that each table has."""
        if np.all(factors == 1):
            return self
        return Scores(*(each * factors for each in vars(self).values()))

    def with_design_effects(self, effects: Floats) -> "Scores":
        """Inflate the chance levels, and the variances behind the credible limits."""
        # Half of a chance level is the posterior's own spread, which stays as it is.
        inflation = (1 + effects) / 2
        widening = np.sqrt(effects)
        below = (self.lower - self.credible_lower) * widening
        above = (self.credible_upper - self.upper) * widening
        return Scores(
            self.lower,
            self.upper,
            self.chance * inflation,
            np.maximum(self.lower - below, 0),
            self.upper + above,
            self.baseline * inflation,
        )

    @property
    def score_lower(self) -> Floats:
        """The score under the least favourable prior."""
        return self.credible_lower - self.baseline

    @property
    def score_upper(self) -> Floats:
        """The score under the most favourable prior."""
        return self.credible_upper - self.baseline


# Cells of one task, so that threads share the work and Ctrl-C is heard. A search that
# goes deeper than the default takes far longer for each.
_TASK_CELLS = 2**17
_DEEP_TASK_CELLS = 2**9
_PAPER_BOUNDS = {
    "taylor": first_order.taylor_mutual_info,
    "crude": first_order.crude_mutual_info,
}


@dataclass(frozen=True)
class Scorer:
    """An IDM, a way to bound it, and the adjustments that make scores of bounds."""

    s: float = 1.0
    idm: str = "full"
    method: str = "tight"
    tol: float = 0.01
    adjust_for_chance: bool = True
    credible_level: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "s", check_number("s", self.s))
        object.__setattr__(self, "tol", check_number("tol", self.tol))
        check_option("idm", self.idm, ("full", "product"))
        check_option("method", self.method, ("tight", *_PAPER_BOUNDS))
        check_flag("adjust_for_chance", self.adjust_for_chance)
        if self.credible_level is not None:
            check_level("credible_level", self.credible_level)

    def bounds(self, tables: Tables) -> Floats:
        """Return rows of lower, upper, inner lower, inner upper and rounding."""
        if self.method == "tight" or self.s == 0:  # all methods give the same point
            return search_intervals(tables, self.s, self.tol, self.idm == "product").T
        bounds = np.zeros((5, len(tables)))
        for members, stack in tables.stacks():
            interval = _PAPER_BOUNDS[self.method](stack, self.s)
            totals = stack.sum(axis=(1, 2)) + self.s
            most = first_order.ceiling_for(stack.shape[2], totals)
            bounds[:4, members] = astuple(first_order.clip_interval(interval, most))
        return bounds

    def chance(self, tables: Tables) -> Floats:
        """Return the chance level of each table."""
        return chance_levels(tables, self.s)

    def score(self, tables: Tables, pool: Pool, title: str = "") -> Scores:
        """Return the evidence of each table."""
        is_deep = self.idm == "product" or self.tol < 0.01
        most = _DEEP_TASK_CELLS if is_deep else _TASK_CELLS
        runs = split_evenly(tables.heights * tables.widths, most, pool.count)
        rows = pool.map(lambda run: self._rows(tables[run]), runs, title)
        lower, upper, chance, least, most = np.concatenate(rows, axis=1)
        return Scores(
            lower, upper, chance, least, most, chance * self.adjust_for_chance
        )

    def at_margins(self, tables: Tables, pool: Pool) -> Floats:
        """Return the expected information under the prior of the chance level."""
        runs = split_evenly(tables.heights * tables.widths, _TASK_CELLS, pool.count)
        means = pool.map(lambda run: means_at_margins(tables[run], self.s), runs)
        return np.concatenate(means)

    def _rows(self, tables: Tables) -> Floats:
        limits = lower, upper = tuple(self.bounds(tables)[:2])
        if (level := self.credible_level) is not None:
            limits = beta_limits(tables, self.s, lower, upper, 1 - level, level)
        return np.array([lower, upper, self.chance(tables), *limits])
