"""The settings that turn count tables into intervals and scores."""

from dataclasses import astuple, dataclass

import numpy as np

from .._checks import Floats, check_number, check_option
from . import paper
from ._kernels import chance_levels, search_intervals
from .tables import Tables

_PAPER_BOUNDS = {"taylor": paper.taylor_mutual_info, "crude": paper.crude_mutual_info}


@dataclass(frozen=True)
class Model:
    """An IDM and a way to bound it."""

    s: float = 1.0
    idm: str = "full"
    method: str = "tight"
    tol: float = 0.01

    def __post_init__(self) -> None:
        object.__setattr__(self, "s", check_number("s", self.s))
        object.__setattr__(self, "tol", check_number("tol", self.tol))
        check_option("idm", self.idm, ("full", "product"))
        check_option("method", self.method, ("tight", *_PAPER_BOUNDS))

    def bounds(self, tables: Tables) -> Floats:
        """Return rows of lower, upper, inner lower, inner upper and rounding."""
        if self.method == "tight" or self.s == 0:  # all methods give the same point
            return search_intervals(tables, self.s, self.tol, self.idm == "product").T
        bounds = np.zeros((5, len(tables)))
        for members, stack in tables.stacks():
            interval = _PAPER_BOUNDS[self.method](stack, self.s)
            bounds[:4, members] = astuple(paper.clip(interval, np.log(stack.shape[2])))
        return bounds

    def chance(self, tables: Tables) -> Floats:
        """Return the chance level of each table."""
        return chance_levels(tables, self.s)
