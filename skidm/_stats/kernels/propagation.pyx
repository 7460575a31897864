"""Limits on the mass that a minimiser gives each line, for strong priors (Lemma 22).

With E = exp(g' - 1), a minimiser fills each cell up to where E(cell) is a common ratio
times E(row) E(column). More mass on the lines asks for more on the cells. So a chain
of such fillings that starts at no mass stays below the minimiser, and bounds the ratio.
One that starts at mass s on every line stays above it, and bounds the masses.
"""

cimport cython
from libc.math cimport exp

from .exponential cimport bound_at, pieces_of_exponential, pieces_of_inverse
from .problem cimport REFINED_CELLS

import numpy as np

cdef enum:
    ROUNDS = 200

cdef double STEEPEST = 1.5  # at least the slope of the inverse of E, at masses >= 0
cdef double MARGIN = 1e-10  # relative, for rounding


@cython.final
cdef class Propagation:
    """Only `prove_ratio` and the limits must be sound: the guess just guides them."""

    def __init__(self, Problem problem, Support support):
        self.problem = problem
        self.table = problem.table
        self.support = support
        self.exponential = pieces_of_exponential()
        self.inverse = pieces_of_inverse()
        cdef double[:, ::1] block = np.empty((5, self.table.max_lines))
        self.most = block[0]
        self.mass = block[1]
        self.own_mass = block[2]
        self.factor = block[3]
        self.bare_factor = block[4]
        size = min(self.table.max_size, REFINED_CELLS)
        self.guess = np.empty(size)
        self.active = np.empty(size, np.intp)

    cdef void narrow(self) noexcept nogil:
        """Set `most`, and drop the candidates that can hold no mass."""
        cdef Py_ssize_t line, lines = self.table.rows + self.table.cols
        cdef int _round
        cdef double total = lines * self.problem.s, before, s = self.problem.s
        self.ratio = exp(self.support.level + 1) * (1 + MARGIN)
        self.prove_ratio(self.guess_ratio())
        for line in range(lines):
            self.most[line], self.mass[line] = s, 0
        self.set_factors(&self.mass[0], True)
        for line in range(lines):
            self.bare_factor[line] = self.factor[line]
        for _round in range(ROUNDS):
            self.set_factors(&self.most[0], True)
            if total > 4 * s:
                self.share_one_sum()
            before = total
            total = self.limit_masses()
            if total - 2 * s < 0.5 * self.problem.tolerance:
                break
            if before - total <= 0.003 * (total - 2 * s):  # the chain stalls
                break

    cdef void set_factors(self, const double* masses, bint above) noexcept nogil:
        """Bound E at each line from one side."""
        cdef Py_ssize_t line, lines = self.table.rows + self.table.cols
        cdef double margin = 1 + MARGIN if above else 1 - MARGIN
        for line in range(lines):
            self.factor[line] = margin * bound_at(
                self.exponential, self.table.sums[line] + masses[line] + 0.125, above
            )
        self.problem.work += lines / 16.

    cdef inline double cell_mass(
        self, Py_ssize_t k, double reach, bint above
    ) noexcept nogil:
        """Bound the mass that takes E at a candidate up to `reach`."""
        cdef double count = bound_at(self.inverse, max(reach, 0.125), above)
        return max(0, count - self.support.count[k])

    cdef double guess_ratio(self) noexcept nogil:
        """Approach a local minimum, by fillings that are scaled to a sum of s."""
        cdef Py_ssize_t line, lines = self.table.rows + self.table.cols
        cdef int _round
        cdef double s = self.problem.s, total, moved
        cdef double ratio = min(self.ratio, 1 / (self.table.total + s))
        for line in range(lines):
            self.own_mass[line] = 0
        for _round in range(ROUNDS):
            self.set_factors(&self.own_mass[0], False)
            self.find_active(ratio)
            total = self.fill(ratio)
            moved = 0
            if total == 0:
                ratio *= 2
                continue
            for line in range(lines):
                moved += abs(self.mass[line] * (s / total) - self.own_mass[line])
                self.own_mass[line] = self.mass[line] * (s / total)
            ratio = max(ratio + (s - total) / self.rate, ratio / 8)
            if moved + abs(s - total) < 0.05 * self.problem.tolerance:
                break
        return ratio

    cdef void find_active(self, double ratio) noexcept nogil:
        """List the candidates that may get mass, by E(a) > max(a, 0.2)."""
        cdef Py_ssize_t k, n_active = 0
        cdef const int* rows = &self.support.row_of[0]
        cdef const int* columns = &self.support.column_of[0]
        cdef double reach
        for k in range(self.support.size):
            self.active[n_active] = k
            self.guess[k] = 0
            reach = ratio * self.factor[rows[k]] * self.factor[columns[k]]
            n_active += reach > max(self.support.count[k], 0.2)
        self.n_active = n_active
        self.problem.work += self.support.size / 48.

    cdef double fill(self, double ratio) noexcept nogil:
        """Fill the active candidates from below, and return the sum of their masses."""
        cdef Py_ssize_t k, slot
        cdef double total = 0, rate = 0, product, mass
        cdef int row, column
        for k in range(self.table.rows + self.table.cols):
            self.mass[k] = 0
        for slot in range(self.n_active):
            k = self.active[slot]
            row = self.support.row_of[k]
            column = self.support.column_of[k]
            product = self.factor[row] * self.factor[column]
            mass = self.guess[k] = self.cell_mass(k, ratio * product, False)
            self.mass[row] += mass
            self.mass[column] += mass
            total = total + mass
            rate = rate + (mass > 0) * product
        self.rate = 1.2 * rate  # a typical slope of the inverse of E
        self.problem.work += self.n_active / 24.
        return total

    cdef void prove_ratio(self, double guess) noexcept nogil:
        """Lower `ratio` to one just above the guess, if that needs more mass than s."""
        cdef Py_ssize_t line
        cdef int _round
        cdef double s = self.problem.s, total = 0, before
        cdef double step = 0.15 * self.problem.tolerance / self.rate
        cdef double ratio = guess + step
        for line in range(self.table.rows + self.table.cols):
            self.mass[line] = 0
        for _round in range(ROUNDS):
            if not ratio < self.ratio:
                return
            self.set_factors(&self.mass[0], False)
            before = total
            total = self.fill(ratio)
            if total > s * (1 + MARGIN):
                self.ratio = ratio
                return
            if total - before < 0.03 * (s - total):  # the chain stalls
                ratio = ratio + step
                step = 2 * step

    cdef void share_one_sum(self) noexcept nogil:
        """Limit each line, given that the lines across it share one sum of s."""
        cdef Py_ssize_t k, line, lines = self.table.rows + self.table.cols
        cdef int row, column
        for line in range(lines):
            self.mass[line] = STEEPEST * self.ratio * self.factor[line] * self.problem.s
        for k in range(self.support.size):
            row = self.support.row_of[k]
            column = self.support.column_of[k]
            self.mass[row] += self.cell_mass(
                k, self.ratio * self.factor[row] * self.bare_factor[column], True
            )
            self.mass[column] += self.cell_mass(
                k, self.ratio * self.bare_factor[row] * self.factor[column], True
            )
        for line in range(lines):
            self.most[line] = min(self.most[line], self.mass[line])
        self.problem.work += self.support.size / 12.

    cdef double limit_masses(self) noexcept nogil:
        """Drop the candidates that can hold no mass, and return the sum of `most`."""
        cdef Py_ssize_t k, line, size = 0, lines = self.table.rows + self.table.cols
        cdef int row, column
        cdef double mass, total = 0
        for line in range(lines):
            self.mass[line] = 0
        for k in range(self.support.size):
            row = self.support.row_of[k]
            column = self.support.column_of[k]
            mass = self.cell_mass(
                k, self.ratio * self.factor[row] * self.factor[column], True
            )
            self.mass[row] += mass
            self.mass[column] += mass
            self.support.row_of[size] = row
            self.support.column_of[size] = column
            self.support.count[size] = self.support.count[k]
            self.guess[size] = self.guess[k]
            size += mass > 0
        self.problem.work += self.support.size / 24.
        self.support.size = size
        for line in range(lines):
            self.most[line] = min(self.most[line], self.mass[line])
            total += self.most[line]
        return total
