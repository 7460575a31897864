"""The cells that a minimiser of phi may use.

They follow from the optimality conditions: every cell with prior mass has the same
slope, the multiplier, and no cell has a lower one.
"""

cimport cython
from libc.math cimport INFINITY

from .problem cimport cell_terms, column_terms
from .special cimport Terms

import numpy as np


@cython.final
cdef class Support:
    """The candidates: the cells that these conditions do not rule out."""

    def __init__(self, Problem problem):
        self.problem = problem
        self.table = problem.table
        cdef int[:, ::1] lines = np.empty((2, self.table.max_size), np.intc)
        self.row_of = lines[0]
        self.column_of = lines[1]
        self.count = np.empty(self.table.max_size)

    cdef void find(self, Descent scratch) noexcept nogil:
        self.level = self.highest_multiplier(scratch)
        self.screen()

    cdef double highest_multiplier(self, Descent scratch) noexcept nogil:
        """Bound the common slope of the cells that a minimiser uses (Lemma 7)."""
        cdef Py_ssize_t i, j, k = 0
        cdef double level = INFINITY, least
        cdef Terms* cell
        cdef Terms* row
        cdef Terms* column
        for i in range(self.table.rows):
            row = &self.problem.lines[i]
            for j in range(self.table.cols):
                cell = cell_terms(self.problem, i, j)
                column = column_terms(self.problem, j)
                level = min(level, cell.end_slope - max(
                    row.end_slope + column.slope, row.slope + column.end_slope
                ))
                scratch.point[k] = 0
                scratch.slope[k] = cell.slope - row.slope - column.slope
                scratch.inverse_curvature[k] = cell.inverse_curvature
                k += 1
        scratch.size = k
        least = scratch.least_slope()
        return min(level, least + scratch.multiplier(1, least)) + 1e-12

    cdef void screen(self) noexcept nogil:
        """Keep the cells whose slope can come down to the multiplier (Lemma 7)."""
        cdef Py_ssize_t i, j, k = 0, rows = self.table.rows
        cdef Terms* cell
        cdef Terms* row
        cdef Terms* column
        for i in range(rows):
            row = &self.problem.lines[i]
            for j in range(self.table.cols):
                cell = cell_terms(self.problem, i, j)
                column = column_terms(self.problem, j)
                self.row_of[k], self.column_of[k] = <int>i, <int>(rows + j)
                self.count[k] = cell.count
                k += cell.slope - row.end_slope - column.end_slope <= self.level
        self.size = k
