"""How much of each line's concavity the convexity of its cells outweighs (Lemma 8).

Write G = 1 / g''. If each cell lends a share of its curvature to a line, then by
Cauchy-Schwarz the line can take 1 / sum(G(cell) / share) and the sum stays convex.
"""

cimport cython

import numpy as np


@cython.final
cdef class Curvature:
    """The share of each line's rise that a convex relaxation can keep exact."""

    def __init__(self, Problem problem, Support support):
        self.problem = problem
        self.table = problem.table
        self.support = support
        cdef double[:, ::1] block = np.zeros((4, self.table.max_lines))
        self.exact_share = block[0]
        self.spare_share = block[1]
        self.intercept = block[2]
        self.rate = block[3]

    cdef void share_out(self, const double* inverse_curvature) noexcept nogil:
        """Keep a fixed share of each line exact. Columns get what the rows leave."""
        cdef Py_ssize_t k, line, rows = self.table.rows
        cdef double spare, ratio
        for line in range(rows + self.table.cols):
            self.intercept[line] = 0
            self.rate[line] = 1
        for k in range(self.support.size):
            self.intercept[self.support.row_of[k]] += inverse_curvature[k]
        for line in range(rows):
            if self.intercept[line] > 0:
                ratio = self.ratio(line)
                self.exact_share[line] = min(1, 1 / ratio)
                self.spare_share[line] = max(1 - ratio, 1e-30)
        for k in range(self.support.size):
            spare = self.spare_share[self.support.row_of[k]]
            line = self.support.column_of[k]
            self.intercept[line] += inverse_curvature[k] / spare
            self.rate[line] = max(self.rate[line], 1 / spare)
        for line in range(rows, rows + self.table.cols):
            self.exact_share[line] = min(1, 1 / self.ratio(line))

    cdef inline double ratio(self, Py_ssize_t line) noexcept nogil:
        """Bound (intercept + rate u) / G(line + u) for u from 0 to s."""
        # G rises and G(a) - a falls, so G(line + u) is at least G(line) and at least
        # G(line + s) - s + u. The ratio peaks where the two meet, or at u = s.
        cdef double start = self.problem.lines[line].inverse_curvature
        cdef double end = self.problem.lines[line].end_inverse_curvature
        cdef double s = self.problem.s, meet = min(max(start + s - end, 0), s)
        return (1 + 1e-12) * max(
            (self.intercept[line] + meet * self.rate[line]) / start,
            (self.intercept[line] + s * self.rate[line]) / end,
        )
