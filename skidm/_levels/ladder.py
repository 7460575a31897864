"""The ways to bin an ordered column, as the rungs of a ladder.

Rungs 0 to 6 have 2, 4, ... 128 quantile bins. No rung's edges depend on y.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import Indices, Mask
from .._columns.keys import is_present
from .._columns.levels import Levels
from ._rungs import mark_rungs
from .rules import Rules

# Bins that halve towards both ends, a fixed number of quantile bins, and every value.
TAILS, FIXED, VALUES = 7, 8, 9
N_RUNGS = 10
_UNRESOLVED = 15


@dataclass(frozen=True)
class Ladder:
    """Bit r of `marks` is set where a level opens a bin on rung r.

    Bit r of `rungs` is set where a column has that rung. Categories have VALUES alone.
    """

    levels: Levels
    marks: NDArray[np.uint16]
    rungs: NDArray[np.uint16]

    @classmethod
    def of(
        cls,
        levels: Levels,
        rules: Rules,
        is_cut: Mask,
        keeps_values: Mask,
        all_rungs: bool = False,
    ) -> Self:
        """Cut some columns on the rungs that the rules call for."""
        ordered = is_present(levels.low)
        shape = (ordered & (levels.low != levels.high)).view(np.uint8) + ordered
        marks, rungs = mark_rungs(
            levels.weight,
            shape,
            levels.offsets,
            is_cut.view(np.uint8),
            keeps_values.view(np.uint8),
            rungs_for(rules, all_rungs),
        )
        return cls(levels, marks, rungs)

    @property
    def cuts(self) -> Mask:
        """Whether each level opens a bin on any rung."""
        return self.marks & np.uint16(2**N_RUNGS - 1) != 0

    @property
    def unresolved(self) -> Mask:
        """Whether each level is a range that its single values might be cut within."""
        return self.marks >= 1 << _UNRESOLVED

    def cuts_on(self, rungs: Indices) -> Mask:
        """Tell whether each level opens a bin on the given rung of its column."""
        return self.marks & self.levels.spread((1 << rungs).astype(np.uint16)) != 0


def rungs_for(rules: Rules, all_rungs: bool = False) -> dict[str, Any]:
    """Return the rungs that the rules call for, as the kernels take them."""
    adapts = rules.is_scored_alone and not rules.n_bins
    return {
        "max_bins": rules.max_bins if adapts or all_rungs else 0,
        "fixed_bins": 0 if adapts else rules.fixed_bins,
        "is_strict": rules.n_bins is not None,
        "unit": 1 / rules.size.scale,
    }
