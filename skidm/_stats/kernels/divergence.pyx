"""A bound on the lower end for priors that can make a table nearly independent.

N times the expected mutual information is a sum over the cells of how far each is from
independence, plus the bias that small counts add. Given a row's mass, each of its cells
has a least cost. The rows then share the mass s by a multiplier (Lemma 23).
"""

cimport cython
from libc.math cimport INFINITY, log, log1p

from .exponential cimport bound_at, pieces_of_empty_cell
from .problem cimport REFINED_CELLS
from .special cimport Step, advance, terms_at

import numpy as np

cdef enum:
    BISECTIONS = 16


cdef inline double bias(double a, double g_of_a) noexcept nogil:
    """Return g(a) - a log a, which is concave and rises from 0 to 1/2."""
    return g_of_a - a * log(a) if a > 0 else 0


cdef inline double cell_of(
    Table table, Py_ssize_t line, Py_ssize_t other
) noexcept nogil:
    return table.cells[min(line, other) * table.cols + max(line, other) - table.rows]


cdef inline (Py_ssize_t, Py_ssize_t) lines_across(
    Table table, Py_ssize_t line
) noexcept nogil:
    if line < table.rows:
        return table.rows, table.rows + table.cols
    return 0, table.rows


@cython.final
cdef class Divergence:
    def __init__(self, Problem problem):
        cdef Py_ssize_t k
        self.problem = problem
        self.table = problem.table
        self.bound = -INFINITY
        self.empty_cell = pieces_of_empty_cell()
        self.costs = np.empty((min(self.table.max_lines, REFINED_CELLS + 1), N_MASSES))
        for k in range(N_MASSES):  # the costs bend most near 0
            self.masses[k] = problem.s * (k * k / <double>(N_MASSES - 1) ** 2)

    cdef void solve(self) noexcept nogil:
        """Set `bound`, to the better of those by rows and by columns."""
        cdef Py_ssize_t k, rows = self.table.rows, lines = rows + self.table.cols
        cdef double s = self.problem.s, total = self.table.total + s, count
        cdef double shared = bias(total, terms_at(self.problem.cache, total).value)
        for k in range(self.table.size):
            count = self.table.cells[k]
            shared += bias(count, terms_at(self.problem.cache, count).value)
        cdef double by_rows = 0, by_columns = 0, most
        for k in range(lines):
            self.tabulate(k)
            most = bias(
                self.table.sums[k] + s,
                self.problem.lines[k].value + s * self.problem.lines[k].chord,
            )
            if k < rows:
                by_columns -= most
            else:
                by_rows -= most
        by_rows += self.least_sum(0, rows)
        by_columns += self.least_sum(rows, lines)
        cdef double rounding = 1e-9 * (self.table.size + total * (log1p(total) + 1))
        self.bound = shared + max(by_rows, by_columns) - self.problem.base - rounding
        self.problem.work += N_MASSES * (2 * lines + self.table.size / 6.)

    cdef void tabulate(self, Py_ssize_t line) noexcept nogil:
        """Take the convex part from its tangent at the next mass."""
        cdef Py_ssize_t k, after
        cdef double count = self.table.sums[line]
        cdef Tangent convex
        for k in range(N_MASSES):
            after = min(k + 1, N_MASSES - 1)
            convex = self.convex_part(line, count + self.masses[after])
            self.costs[line, k] = (
                convex.value
                - convex.slope * (self.masses[after] - self.masses[k])
                + self.concave_part(line, count + self.masses[k])
            )

    cdef Tangent convex_part(self, Py_ssize_t line, double size) noexcept nogil:
        """Charge the cells that stay too full in a line of this size, less its bias."""
        cdef Py_ssize_t first, stop, other
        cdef double s = self.problem.s, share = size / (self.table.total + s)
        cdef double count, expected
        cdef Step step = advance(0, size)
        cdef Tangent part = Tangent(-bias(size, step.rise), log(size) + 1 - step.slope)
        first, stop = lines_across(self.table, line)
        for other in range(first, stop):
            count = cell_of(self.table, line, other)
            expected = share * (self.table.sums[other] + s)
            if count > expected:
                part.value += count * log(count / expected) - count + expected
                part.slope += (expected - count) / size
        return part

    cdef double concave_part(self, Py_ssize_t line, double size) noexcept nogil:
        """Charge the empty cells of a line of this size."""
        cdef Py_ssize_t first, stop, other
        cdef double share = size / (self.table.total + self.problem.s)
        cdef double total = 0, expected
        first, stop = lines_across(self.table, line)
        for other in range(first, stop):
            if cell_of(self.table, line, other) == 0:
                expected = share * self.table.sums[other]
                if expected > 0.125:
                    expected = bound_at(self.empty_cell, expected, False)
                total += expected
        return total

    cdef double least_sum(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Bound the costs of lines whose masses sum to s. Any multiplier is valid."""
        cdef Py_ssize_t line, k
        cdef int _bisection
        cdef double low = -1, high = 3, bound = -INFINITY, s = self.problem.s
        cdef double multiplier, value, total, least, cost, mass = 0
        for _bisection in range(BISECTIONS):
            multiplier = (low + high) / 2
            value, total = -multiplier * s, 0
            for line in range(first, stop):
                least = INFINITY
                for k in range(N_MASSES):
                    cost = self.costs[line, k] + multiplier * self.masses[k]
                    if cost < least:
                        least = cost
                        mass = self.masses[k]
                value = value + least
                total = total + mass
            bound = max(bound, value)
            if total > s:
                low = multiplier
            else:
                high = multiplier
        return bound
