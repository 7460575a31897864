"""The inner loop that finds values among levels."""

from libc.stdint cimport uint32_t

import numpy as np


def search_levels(
    const double[::1] keys,
    const Py_ssize_t[::1] starts,
    const double[::1] low,
    const Py_ssize_t[::1] offsets,
):
    """Return, for each key, the last level of its column that starts at or below it.

    Column j has its keys from starts[j] on and its levels from offsets[j] on. Keys
    below all levels get the first, and NaN gets the last.
    """
    result = np.empty(keys.shape[0], np.uint32)
    cdef uint32_t[::1] codes = result
    cdef Py_ssize_t j, k, first, size, at, left, half
    cdef double key
    with nogil:
        for j in range(starts.shape[0] - 1):
            first = offsets[j]
            size = offsets[j + 1] - offsets[j]
            for k in range(starts[j], starts[j + 1]):
                key = keys[k]
                at = first
                left = size
                while left > 1:  # no branch depends on the key: it would be a coin toss
                    half = left >> 1
                    at = at + half if low[at + half] <= key else at
                    left -= half
                codes[k] = <uint32_t>(at - first if key == key else size - 1)
    return result


def find_twins(const double[:] first, const double[:] second):
    """Tell where one of two different numbers is the other after a cast to float32."""
    found = np.empty(first.shape[0], bool)
    cdef unsigned char[::1] out = found.view(np.uint8)
    cdef Py_ssize_t i
    with nogil:
        for i in range(first.shape[0]):
            out[i] = are_twins(first[i], second[i])
    return found
