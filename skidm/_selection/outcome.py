"""What a selector decided, beyond its public attributes."""

from dataclasses import dataclass

from .._checks import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each array has a value for each column, along its last axis."""

    support: Mask
    failed_fdr: Mask
    credible: Floats | None  # the lower and the upper limits, if they were asked for
    redundant_with: Indices | None  # a variable or -1, if the picks were greedy
    threshold: float | None  # if the cut was by score, and not by count
