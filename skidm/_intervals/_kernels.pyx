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


def chance_levels(tables, const double[:] s):
    """Return each table's chance level, under a prior strength of its own."""
    cdef Chance chance = Chance(Table(tables))
    result = np.empty(len(tables))
    cdef double[::1] out = result
    cdef Py_ssize_t index
    with nogil:
        for index in range(out.shape[0]):
            out[index] = chance.of_table(index, s[index])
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
