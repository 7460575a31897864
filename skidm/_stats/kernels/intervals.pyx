"""The inner loops of the intervals. They trust their input and release the GIL."""

from .chance cimport Chance, mean_at_margins
from .conditional cimport Conditional
from .solver cimport Solver
from .special cimport TermCache, Terms, terms_at
from .table cimport Table

import numpy as np


def search_intervals(tables, double s, double tol, bint product):
    """Return each table's outer pair, inner pair and allowance for rounding."""
    return Solver(tables, s, tol, product).solve_all()


def chance_levels(tables, double s):
    """Return each table's chance level."""
    cdef const double[::1] cells = tables.cells
    cdef const Py_ssize_t[::1] starts = tables.starts
    cdef const Py_ssize_t[::1] heights = tables.heights, widths = tables.widths
    cdef Chance chance = Chance(tables.widths.max(initial=1))
    result = np.empty(len(tables))
    cdef double[::1] out = result
    cdef Py_ssize_t k
    with nogil:
        for k in range(out.shape[0]):
            out[k] = chance.of_table(&cells[starts[k]], heights[k], widths[k], s)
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


def conditional_bounds(cubes, offsets, double s):
    """Return a lower bound on I(X; Y | W), and its chance level, for each X.

    The cubes have the axes (X, W, Y) and lie one after the other, split at `offsets`.
    """
    cdef Conditional conditional = Conditional(cubes, offsets, s)
    result = np.empty((2, len(offsets) - 1))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t w, k
    with nogil:
        for w in range(conditional.cubes.shape[1]):
            conditional.add_stratum(w)
        for k in range(out.shape[1]):
            conditional.report(k, &out[0, k], &out[1, k])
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
            terms = terms_at(cache, counts[k])
            out[0, k] = terms.value
            out[1, k] = terms.slope
            out[2, k] = terms.chord
    return result
