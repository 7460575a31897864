"""What many tables say about their mutual information, by an estimator's settings."""

from dataclasses import dataclass

import numpy as np

from .._checks import Floats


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
