"""Bounds on the expected I(X; Y | W), by the paper's sum rule.

N times it is g summed over the cells and the strata of W, less g summed over the
margins XW and YW. The convex g lies above its tangents and below its chords, so each
end has a bound that is linear in the prior, and extreme at a corner. Chords are exact
at the corners, which gives the inner bounds.
"""

from math import prod

import numpy as np

from .._checks import Floats
from .._results import Interval
from ._kernels import tangents_and_chords
from .paper import clip, rounding_allowance

_CELLS = (-3, -2, -1)


def conditional_interval(cubes: Floats, s: float) -> Interval:
    """Return the bounds for tables whose last axes are X, Y and W."""
    added, added_tangents, added_chords = _terms(cubes, s, (), (-3, -2))
    taken, taken_tangents, taken_chords = _terms(cubes, s, (-3,), (-2,))
    at_corners = added_chords - taken_chords
    slopes = (
        (added_tangents - taken_chords).min(axis=_CELLS),
        (added_chords - taken_tangents).max(axis=_CELLS),
        at_corners.min(axis=_CELLS),
        at_corners.max(axis=_CELLS),
    )
    total = _sum_sorted(cubes) + s
    lower, upper, *inner = (
        (added - taken + s * slope) / np.where(total > 0, total, 1) for slope in slopes
    )
    padding = 4 * rounding_allowance(total, prod(cubes.shape[-3:]), s)
    interval = Interval(lower - padding, upper + padding, *inner)
    return clip(interval, np.log(min(cubes.shape[-3:-1])))


def _terms(
    cubes: Floats, s: float, *summed_axes: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    """Return g summed over some margins, and each cell's tangent and chord slopes."""
    values = np.zeros(cubes.shape[:-3])
    tangents, chords = np.zeros((2, *cubes.shape))
    for axes in summed_axes:
        margin = cubes.sum(axis=axes, keepdims=True)
        terms = tangents_and_chords(margin.ravel(), s).reshape(3, *margin.shape)
        values += _sum_sorted(terms[0])
        tangents += terms[1]
        chords += terms[2]
    return values, tangents, chords


def _sum_sorted(cubes: Floats) -> Floats:
    """Sum each table in an order that does not depend on that of its levels."""
    cells = cubes.reshape(*cubes.shape[:-3], prod(cubes.shape[-3:]))
    return np.sort(np.ascontiguousarray(cells), axis=-1).sum(axis=-1)
