"""What many tables say about their mutual information, by an estimator's settings."""

from dataclasses import dataclass

import numpy as np

from .._checks import Floats, check_flag, check_level
from .._workers import Workers, split_evenly
from ._kernels import means_at_margins
from .model import Model
from .posterior import beta_limits
from .tables import Tables

# Cells of one task, so that threads share the work and Ctrl-C is heard. A search that
# goes deeper than the default takes far longer for each.
_TASK_CELLS = 2**17
_DEEP_TASK_CELLS = 2**9


@dataclass(frozen=True)
class Evidence:
    """One value a table in each field.

    `least` and `most` are the credible limits if those were asked for, and else the
    robust interval. `baseline` is what scores subtract: the chance level, or zero.
    """

    lower: Floats
    upper: Floats
    chance: Floats
    least: Floats
    most: Floats
    baseline: Floats

    @classmethod
    def mean(cls, pieces: "list[Evidence]") -> "Evidence":
        """Average over several targets. A mean of outer bounds bounds the mean."""
        if len(pieces) == 1:
            return pieces[0]
        return cls(*np.mean([[*vars(each).values()] for each in pieces], axis=0))

    @property
    def low_score(self) -> Floats:
        """The score under the least favourable prior."""
        return self.least - self.baseline

    @property
    def high_score(self) -> Floats:
        """The score under the most favourable prior."""
        return self.most - self.baseline


@dataclass(frozen=True)
class Scorer:
    """A model, with the adjustments that turn its intervals into scores."""

    model: Model
    adjust_for_chance: bool
    credible_level: float | None

    def __post_init__(self) -> None:
        check_flag("adjust_for_chance", self.adjust_for_chance)
        if self.credible_level is not None:
            check_level("credible_level", self.credible_level)

    def weigh(self, tables: Tables, workers: Workers, title: str = "") -> Evidence:
        """Return the evidence of each table."""
        is_deep = self.model.idm == "product" or self.model.tol < 0.01
        most = _DEEP_TASK_CELLS if is_deep else _TASK_CELLS
        runs = split_evenly(tables.heights * tables.widths, most, workers.count)
        rows = workers.map(lambda run: self._rows(tables[run]), runs, title)
        lower, upper, chance, least, most = np.hstack(rows)
        return Evidence(
            lower, upper, chance, least, most, chance * self.adjust_for_chance
        )

    def at_margins(self, tables: Tables, workers: Workers) -> Floats:
        """Return the expected information under the prior of the chance level."""
        runs = split_evenly(tables.heights * tables.widths, _TASK_CELLS, workers.count)
        means = workers.map(
            lambda run: means_at_margins(tables[run], self.model.s), runs
        )
        return np.concatenate(means)

    def _rows(self, tables: Tables) -> Floats:
        limits = lower, upper = tuple(self.model.bounds(tables)[:2])
        if (level := self.credible_level) is not None:
            limits = beta_limits(tables, self.model.s, lower, upper, 1 - level, level)
        return np.array([lower, upper, self.model.chance(tables), *limits])
