"""The inner loops of the intervals. They trust their input and release the GIL."""

import numpy as np

include "kernels/special.pxi"
include "kernels/table.pxi"
include "kernels/search.pxi"
include "kernels/full_lower.pxi"
include "kernels/full_upper.pxi"
include "kernels/product.pxi"
include "kernels/solver.pxi"
include "kernels/chance.pxi"
include "kernels/conditional.pxi"


def search_intervals(tables, double s, double tol, bint product):
    """Return each table's outer pair, inner pair and allowance for rounding."""
    cdef Solver solver = Solver(Table(tables), s, tol, product)
    result = np.empty((len(tables), 5))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t index
    with nogil:
        for index in range(out.shape[0]):
            solver.solve(index, &out[index, 0])
    return result


def chance_levels(tables, double s):
    """Return each table's chance level."""
    cdef Table table = Table(tables)
    cdef Chance chance = Chance()
    result = np.empty(len(tables))
    cdef double[::1] out = result
    cdef Py_ssize_t index
    with nogil:
        for index in range(out.shape[0]):
            table.load(index)
            out[index] = chance.of_table(table, s)
    return result


def means_at_margins(tables, double s):
    """Return each table's expected information at the prior of its chance level."""
    cdef Table table = Table(tables)
    result = np.empty(len(tables))
    cdef double[::1] out = result
    cdef Py_ssize_t index
    with nogil:
        for index in range(out.shape[0]):
            table.load(index)
            out[index] = mean_at_margins(table, s)
    return result


def conditional_bounds(
    const double[:, :, ::1] strip, const Py_ssize_t[::1] offsets, double s
):
    """Return a lower bound on I(X; Y | W), and its chance level, for each X.

    The strip has the axes (X, W, Y), and the levels of each X start at its offset.
    """
    cdef Conditional conditional = Conditional(strip, s)
    result = np.empty((2, offsets.shape[0] - 1))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t k
    with nogil:
        for k in range(out.shape[1]):
            conditional.bound(offsets[k], offsets[k + 1], &out[0, k], &out[1, k])
    return result


def canonical_stack(tables):
    """Stack tables of one shape, their rows and columns in an order of their own."""
    cdef Table table = Table(tables)
    result = np.empty((len(tables), table.max_size))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t index, k
    with nogil:
        for index in range(out.shape[0]):
            table.load(index)
            for k in range(table.size):
                out[index, k] = table.cells[k]
    return result.reshape(len(tables), -1, table.max_cols)


def tangents_and_chords(const double[::1] counts, double s):
    """Return g, g' and the slope of g's chord over the next s, at each count."""
    cdef TermCache cache = TermCache(s)
    result = np.empty((3, counts.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t k
    cdef Terms* terms
    with nogil:
        for k in range(counts.shape[0]):
            terms = cache.at(counts[k])
            out[0, k], out[1, k], out[2, k] = terms.value, terms.slope, terms.chord
    return result
