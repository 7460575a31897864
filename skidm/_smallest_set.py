"""The smallest set that holds a given share of every distribution in a family.

On a grid this is a linear programme: take a share of each cell, for the least total
length. The grid decides only how short the result is. Its coverage is checked with
the members' own distribution functions. A set is an array of (lower, upper) rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.special import ndtr, ndtri

from ._validation import Floats

_QUANTILES = 513
_MAX_EDGES = 1500
_REFINEMENTS = 3
_SUBDIVISIONS = 16
# Where densities are flat, this small cost of leaving the medians keeps pieces whole.
_TIE_BREAK = 1e-3
# A gap is not worth a further piece unless it saves this share of the length.
_LEAST_SAVING = 1e-4


def smallest_pieces(members: Sequence[Any], level: float, interval: Floats) -> Floats:
    """Return the smallest set found, or the robust `interval` if that is as short."""
    edges = _grid(members, level)
    if len(edges) < 2:
        return interval
    shares = _solve(members, level, edges)
    for _ in range(_REFINEMENTS):
        edges = _refine(edges, shares)
        shares = _solve(members, level, edges)
    pieces = _pieces(edges, shares)
    step = 1e-12 * _length(pieces)
    while 0 < _length(pieces) < (1 - _LEAST_SAVING) * _length(interval):
        if all(np.diff(member.cdf(pieces)).sum() >= level for member in members):
            return pieces
        pieces = _join(pieces + np.array([-step, step]))
        step = 1.5 * step
    return interval


def _length(pieces: Floats) -> float:
    return float(np.diff(pieces).sum())


def _grid(members: Sequence[Any], level: float) -> Floats:
    """Return edges that are dense wherever some member is."""
    reach = -ndtri(max(1e-4 * (1 - level), 1e-15))
    probabilities = np.r_[0, ndtr(np.linspace(-reach, reach, _QUANTILES)), 1]
    edges = np.unique([member.ppf(probabilities) for member in members])
    edges = edges[np.isfinite(edges)]
    kept = edges[np.linspace(0, len(edges) - 1, _MAX_EDGES).astype(int)]
    # A cell that bridges two distant members must not hold much of either.
    ends = np.ravel([member.ppf(probabilities[[1, -2]]) for member in members])
    return np.union1d(kept, ends[np.isfinite(ends)])


def _solve(members: Sequence[Any], level: float, edges: Floats) -> Floats:
    """Return the share of each cell to take; all of each if the solver fails.

    The solver's tolerances are absolute. So its variables are the masses left out, in
    units of the most that may be, and its costs do not shrink with the cells.
    """
    below = np.array([member.cdf(edges) for member in members])
    masses = np.diff(below)
    largest = np.maximum(masses.max(axis=0), 1e-100)
    found = linprog(
        -_savings(np.diff(edges), below, largest, level),
        A_ub=masses / largest,
        b_ub=(masses.sum(axis=1) - level) / (1 - level),
        bounds=np.outer(largest / (1 - level), [0, 1]),
        method="highs-ds",
        options={"presolve": False},
    )
    if not found.success:
        return np.ones(len(largest))
    return np.clip(1 - found.x / (largest / (1 - level)), 0, 1)


def _savings(lengths: Floats, below: Floats, largest: Floats, level: float) -> Floats:
    """Return each cell's length per mass, against that of the central cells."""
    off_centre = np.abs((below[:, :-1] + below[:, 1:]) / 2 - 0.5)
    central = (off_centre <= (level + np.diff(below)) / 2).any(axis=0)
    savings = lengths / largest * (level / lengths[central].sum())
    savings *= 1 + _TIE_BREAK * off_centre.min(axis=0)
    return 1e3 * np.minimum(savings, 1e3 / (1 - level))


def _refine(edges: Floats, shares: Floats) -> Floats:
    """Split the cells on both sides of each end of a piece."""
    changes = np.diff(shares, prepend=0, append=0) != 0
    split = np.flatnonzero(changes[:-1] | changes[1:])
    return np.union1d(edges, np.linspace(edges[split], edges[split + 1], _SUBDIVISIONS))


def _pieces(edges: Floats, shares: Floats) -> Floats:
    """Take each cell's share from the side of its fuller neighbour."""
    left = edges[:-1]
    right = edges[1:]
    spare = (1 - shares) * (right - left)
    padded = np.pad(shares, 1)
    from_left = padded[:-2] >= padded[2:]
    parts = np.column_stack([left + spare * ~from_left, right - spare * from_left])
    return _join(parts[shares > 0])


def _join(pieces: Floats) -> Floats:
    """Merge rising pieces that overlap, or whose gap saves next to nothing."""
    gaps = pieces[1:, 0] - pieces[:-1, 1]
    rising = np.sort(np.maximum(gaps, 0))
    closed = rising[rising.cumsum() <= _LEAST_SAVING * _length(pieces) / 10]
    apart = gaps > closed.max(initial=0)
    first, last = np.ones((2, len(pieces)), bool)
    first[1:] = last[:-1] = apart
    return np.column_stack([pieces[first, 0], pieces[last, 1]])
