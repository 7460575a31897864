"""The inner loop that finds new rows' numbers among fitted levels."""

from cython cimport floating
from libc.stdint cimport uint8_t, uint32_t

from skidm._levels._search cimport are_twins

ctypedef fused code_t:
    uint8_t
    uint32_t

cdef enum:
    ROWS_A_TILE = 512  # so that a row-major block is read from memory only once


def find_codes(
    const floating[:, :] keys,
    const double[::1] low,
    const Py_ssize_t[:, ::1] layout,
    code_t[:, ::1] out,
):
    """Write the code of ``keys[i, j]`` to ``out[j, i]``.

    Row j of `layout` has the column's first place in `low`, its number of ordered
    levels, whether those are bins, the code of NaN, and that of an unseen value.
    """
    cdef Py_ssize_t tile, i, j, size, missing, unseen, start, stop
    cdef Py_ssize_t at, above, left, half
    cdef const double* own
    cdef double key
    cdef bint are_bins
    with nogil:
        for tile in range((keys.shape[0] + ROWS_A_TILE - 1) // ROWS_A_TILE):
            start = tile * ROWS_A_TILE
            stop = min(start + ROWS_A_TILE, keys.shape[0])
            for j in range(keys.shape[1]):
                own = &low[layout[j, 0]]
                size = layout[j, 1]
                are_bins = layout[j, 2]
                missing = layout[j, 3]
                unseen = layout[j, 4]
                for i in range(start, stop):
                    key = keys[i, j]
                    at = 0
                    left = size
                    while left > 1:  # no branch depends on the key
                        half = left >> 1
                        at = at + half if own[at + half] <= key else at
                        left -= half
                    above = min(at + 1, size - 1)
                    if are_twins(own[above], key) and own[at] != key:
                        at = above
                    elif not (are_bins or own[at] == key or are_twins(own[at], key)):
                        at = unseen
                    out[j, i] = <code_t>(at if key == key else missing)
