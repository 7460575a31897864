"""The inner loops that cut ordered levels into the bins of each binning."""

from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcmp, memcpy

import numpy as np

cdef enum:
    MIN_BINS_FOR_TAILS = 32

cdef double ROWS_A_BIN = 5.999
# A point exactly on an edge must not depend on rounding.
cdef double TOLERANCE = 1e-10


cdef struct Column:
    const double* weight
    const uint8_t* shape
    uint16_t* marks
    Py_ssize_t size  # of its ordered levels
    double total
    double heaviest  # of its single values


def mark_binnings(
    const double[::1] weight,
    const uint8_t[::1] shape,
    const Py_ssize_t[::1] offsets,
    const uint8_t[::1] is_cut,
    const uint8_t[::1] keeps_values,
    Binnings wanted,
):
    """Set bit r of each level that opens a bin on binning r, and of its column."""
    marks = np.zeros(len(weight), np.uint16)
    binnings = np.zeros(len(is_cut), np.uint16)
    cdef uint16_t[::1] of_level = marks, of_column = binnings
    cdef Py_ssize_t j, k, start, size
    cdef Binnings none = Binnings(0, 0, False, 1)
    with nogil:
        for j in range(is_cut.shape[0]):
            start = offsets[j]
            size = offsets[j + 1] - offsets[j]
            # Neighbours without ties have the same margins.
            if (
                j > 0
                and size == start - offsets[j - 1]
                and is_cut[j] == is_cut[j - 1]
                and keeps_values[j] == keeps_values[j - 1]
                and not memcmp(&weight[start], &weight[start - size], 8 * size)
                and not memcmp(&shape[start], &shape[start - size], size)
            ):
                memcpy(&of_level[start], &of_level[start - size], 2 * size)
                of_column[j] = of_column[j - 1]
                continue
            of_column[j] = mark_column(
                &weight[start],
                &shape[start],
                &of_level[start],
                size,
                &wanted if is_cut[j] else &none,
            )
            if keeps_values[j]:
                of_column[j] |= 1 << VALUES
                for k in range(start, start + size):
                    of_level[k] |= 1 << VALUES
    return marks, binnings


cdef uint16_t mark_column(
    const double* weight,
    const uint8_t* shape,
    uint16_t* marks,
    Py_ssize_t size,
    const Binnings* binnings,
) noexcept nogil:
    """Mark the levels of one column, and return a bit for each binning that it has."""
    cdef Column column = measure(weight, shape, marks, size)
    cdef int found = cut_powers_of_two(&column, binnings.max_bins, binnings.unit)
    cdef Py_ssize_t k
    if binnings.fixed_bins:
        cut_fixed(&column, binnings.fixed_bins, binnings.is_strict)
        found |= 1 << FIXED
    marks[0] |= EVERY_BINNING
    for k in range(column.size, size):
        marks[k] |= EVERY_BINNING
    return found


cdef Column measure(
    const double* weight, const uint8_t* shape, uint16_t* marks, Py_ssize_t size
) noexcept nogil:
    cdef Column column = Column(weight, shape, marks, 0, 0, 0)
    while column.size < size and shape[column.size] != UNORDERED:
        column.total += weight[column.size]
        if shape[column.size] == SINGLE:
            column.heaviest = max(column.heaviest, weight[column.size])
        column.size += 1
    return column


cdef int cut_powers_of_two(
    Column* column, Py_ssize_t max_bins, double unit
) noexcept nogil:
    cdef int binning = 0, binnings = 0
    cdef double least = ROWS_A_BIN * unit
    while 2 << binning <= max_bins and (
        binning == 0 or column.total >= least * (2 << binning)
    ):
        cut_quantiles(column, 2 << binning, binning, True)
        binnings |= 1 << binning
        binning += 1
    if max_bins >= MIN_BINS_FOR_TAILS and column.total >= 8 * least:
        cut_tails(column, least)
        binnings |= 1 << TAILS
    return binnings


cdef void cut_fixed(Column* column, Py_ssize_t n_bins, bint is_strict) noexcept nogil:
    """A heavy value amid others can add a bin, which a strict number does not allow."""
    cdef Py_ssize_t k
    if cut_quantiles(column, n_bins, FIXED, True) > n_bins and is_strict:
        for k in range(column.size):
            column.marks[k] &= ~(1 << FIXED)
        cut_quantiles(column, n_bins, FIXED, False)


cdef double share_of_a_bin(Column* column, Py_ssize_t n_bins) noexcept nogil:
    """Return the weight of a bin, where no single value weighs more than that.

    It is 0 if the bins suffice for every value.
    """
    cdef double share = column.total / n_bins, light
    cdef Py_ssize_t k, n_heavy = 0, n_before = -1
    while column.heaviest > share * (1 + TOLERANCE) and n_heavy > n_before:
        n_before = n_heavy
        n_heavy = 0
        light = 0
        for k in range(column.size):
            if is_heavy(column, k, share):
                n_heavy += 1
            else:
                light += column.weight[k]
        if light == 0:
            return 0
        share = light / (n_bins - n_heavy)
    return share


cdef inline bint is_heavy(Column* column, Py_ssize_t k, double share) noexcept nogil:
    return column.shape[k] == SINGLE and column.weight[k] > share * (1 + TOLERANCE)


cdef Py_ssize_t cut_quantiles(
    Column* column, Py_ssize_t n_bins, int binning, bint isolates
) noexcept nogil:
    """Put each level into the bin that its middle falls in, and count the bins.

    To isolate a heavy value, the others in its bin join the neighbouring bins.
    """
    cdef double share = share_of_a_bin(column, n_bins), below = 0, weight
    cdef Py_ssize_t k, index, previous = 0, taken = -1, last_cut = 0, count = 1
    cdef uint16_t bit = 1 << binning
    cdef bint heavy, after_heavy = False
    if share == 0:
        for k in range(column.size):
            column.marks[k] |= bit
        return column.size
    cdef double scale = 1 / share, quiet = 0
    for k in range(column.size):
        weight = column.weight[k]
        if below + weight < quiet:  # well within the bin of the level before
            below += weight
            continue
        heavy = is_heavy(column, k, share)
        weight = share if heavy else weight
        index = <Py_ssize_t>((below + weight / 2) * scale + TOLERANCE)
        if column.shape[k] == RANGE and (
            <Py_ssize_t>(1 + below * scale - TOLERANCE)
            != <Py_ssize_t>(1 + (below + weight) * scale + TOLERANCE)
        ):
            column.marks[k] |= 1 << UNRESOLVED
        heavy = heavy and isolates
        if heavy and last_cut and index == previous:
            column.marks[last_cut] &= ~bit
            count -= 1
        if k and (heavy or after_heavy or (index != previous and previous != taken)):
            column.marks[k] |= bit
            count += 1
            last_cut = k if index == previous + 1 and not after_heavy else 0
        if heavy:
            taken = index
            last_cut = 0
        below = below + weight
        previous = index
        after_heavy = heavy
        quiet = 0 if heavy else (index + 1 - 2 * TOLERANCE) * share
    return count


cdef void cut_tails(Column* column, double least) noexcept nogil:
    """Cut at a half, a quarter, an eighth and so on of the weight from each end."""
    cdef double total = column.total, edge = total / 2, below = 0, weight
    cdef double slack = TOLERANCE * least
    cdef Py_ssize_t k
    while edge / 2 >= least:
        edge /= 2
    cdef double passed = -total
    for k in range(column.size):
        weight = column.weight[k]
        while below + weight / 2 + slack >= edge:
            column.marks[k] |= 1 << TAILS
            passed = edge
            edge = 2 * edge if edge < 0.4 * total else (edge + total) / 2
            if total - edge < least:
                edge = 2 * total
        if column.shape[k] == RANGE and (
            passed >= below - slack or edge <= below + weight + slack
        ):
            column.marks[k] |= 1 << UNRESOLVED
        below += weight
