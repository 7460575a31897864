"""The inner loop that turns numbers into the features of the additive model."""

from libc.math cimport M_PI, cos

import numpy as np

cdef enum:
    N_FEATURES = 8


def smooth_features(
    const double[:] values,
    const double[::1] knots,
    const double[::1] ranks,
    double low,
    double high,
    const double[:, ::1] affine,
    double shifter,
):
    """Return a row each for the mid-rank u, the value, and cos(pi a u) for a = 1..6.

    u is interpolated between rising knots, and the value is clipped to [low, high] and
    mapped to [0, 1]. Feature k is then shifted by ``affine[0, k]``, multiplied by
    ``affine[1, k]``, and rounded by adding and subtracting `shifter`. NaN gives zeros.
    """
    cdef Py_ssize_t i, k, n = values.shape[0]
    result = np.empty((N_FEATURES, n))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t[::1] at = np.zeros(n, np.intp)
    cdef double inverse = 1 / (high / 2 - low / 2) if high > low else 0
    cdef double center, scale
    # Each step takes all values, so that none waits for the result of the one before.
    with nogil:
        find_knots(values, knots, at)
        for i in range(n):
            out[0, i] = rank_of(values[i], at[i], knots, ranks)
            out[1, i] = (min(max(values[i], low), high) / 2 - low / 2) * inverse
        for i in range(n):
            out[2, i] = cos(M_PI * out[0, i])
        for i in range(n):
            out[3, i] = 2 * out[2, i] * out[2, i] - 1
        for k in range(4, N_FEATURES):
            for i in range(n):
                out[k, i] = 2 * out[2, i] * out[k - 1, i] - out[k - 2, i]
        for k in range(N_FEATURES):
            center = affine[0, k]
            scale = affine[1, k]
            for i in range(n):
                out[k, i] = ((out[k, i] - center) * scale + shifter) - shifter
        for i in range(n):
            if values[i] != values[i]:
                out[:, i] = 0
    return result


cdef void find_knots(
    const double[:] values, const double[::1] knots, Py_ssize_t[::1] at
) noexcept nogil:
    """Move each place from 0 to the last knot at or below its value, if any."""
    cdef Py_ssize_t i, half, left = knots.shape[0]
    while left > 1:
        half = left >> 1
        for i in range(values.shape[0]):  # no branch depends on the value
            at[i] += half * (knots[at[i] + half] <= values[i])
        left -= half


cdef inline double rank_of(
    double value, Py_ssize_t at, const double[::1] knots, const double[::1] ranks
) noexcept nogil:
    if at == knots.shape[0] - 1 or not value > knots[at]:
        return ranks[at]
    # Halves, so that no difference of finite numbers overflows.
    return ranks[at] + (ranks[at + 1] - ranks[at]) * (
        (value / 2 - knots[at] / 2) / (knots[at + 1] / 2 - knots[at] / 2)
    )
