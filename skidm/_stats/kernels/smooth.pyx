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
    result = np.zeros((N_FEATURES, values.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, k, at, left, half, last = knots.shape[0] - 1
    cdef double value, u, inverse = 1 / (high / 2 - low / 2) if high > low else 0
    cdef double raw[N_FEATURES]
    with nogil:
        for i in range(values.shape[0]):
            value = values[i]
            if value != value:
                continue
            at = 0
            left = last + 1
            while left > 1:  # no branch depends on the value
                half = left >> 1
                at = at + half if knots[at + half] <= value else at
                left -= half
            u = ranks[at]
            if at < last and value > knots[at]:
                # Halves, so that no difference of finite numbers overflows.
                u += (ranks[at + 1] - u) * (
                    (value / 2 - knots[at] / 2) / (knots[at + 1] / 2 - knots[at] / 2)
                )
            raw[0] = u
            raw[1] = (min(max(value, low), high) / 2 - low / 2) * inverse
            raw[2] = cos(M_PI * u)
            raw[3] = 2 * raw[2] * raw[2] - 1
            for k in range(4, N_FEATURES):
                raw[k] = 2 * raw[2] * raw[k - 1] - raw[k - 2]
            for k in range(N_FEATURES):
                out[k, i] = ((raw[k] - affine[0, k]) * affine[1, k] + shifter) - shifter
    return result
