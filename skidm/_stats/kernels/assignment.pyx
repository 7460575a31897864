"""A Lagrangian bound on the upper end, for strong priors (Lemma 24).

Some maximiser uses at most one cell of each row and column. With a multiplier on the
prior's sum, each cell has a profit of its own, and choosing cells is an assignment
problem. Any multiplier and any dual variables of the rows give a valid bound.
"""

cimport cython
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY

from .arithmetic cimport allocate, slot_of_count
from .problem cimport REFINED_CELLS, cell_terms, column_terms
from .special cimport Terms, rise

import numpy as np

cdef enum:
    RISES_BITS = 12
    ITERATIONS = 12
    NONE = -1


@cython.final
cdef class Assignment:
    def __init__(self, Problem problem):
        self.problem = problem
        self.table = problem.table
        cdef Py_ssize_t k, rows = min(self.table.max_lines, REFINED_CELLS) + 1
        cdef double[:, ::1] block = np.empty((3, rows))
        cdef Py_ssize_t[:, ::1] indices = np.empty((3, rows), np.intp)
        self.row_dual = block[0]
        self.column_dual = block[1]
        self.distance = block[2]
        self.column_at = indices[0]
        self.came_from = indices[1]
        self.reached = indices[2]
        block = np.empty((2, min(self.table.max_size, REFINED_CELLS)))
        self.profit = block[0]
        self.mass = block[1]
        self.lines = <Rises*>allocate(rows * sizeof(Rises))
        self.cache = <Rises*>allocate((1 << RISES_BITS) * sizeof(Rises))
        for k in range(1 << RISES_BITS):
            self.cache[k].count = -1
        for k in range(N_PIECES + 1):  # g bends most near 0
            self.knots[k] = problem.s * (k * k / <double>(N_PIECES * N_PIECES))

    def __dealloc__(self):
        PyMem_Free(self.lines)
        PyMem_Free(self.cache)

    cdef void solve(self, double corner) noexcept nogil:
        """Minimise the dual function, which is convex, by cutting planes."""
        cdef Py_ssize_t line
        cdef int _iteration
        cdef double multiplier = corner / self.problem.s, least
        cdef Tangent new, left = Tangent(0, 0, 0), right = Tangent(0, 0, 0)
        for line in range(self.table.rows + self.table.cols):
            self.lines[line] = self.rises_at(self.table.sums[line])[0]
        self.bound = INFINITY
        self.attained = corner
        for _iteration in range(ITERATIONS):
            new = self.evaluate(multiplier)
            self.bound = min(self.bound, new.value)
            if self.bound - self.attained <= self.problem.tolerance / 2:
                return
            if new.slope < 0:
                left = new
            elif new.slope > 0:
                right = new
            else:
                return
            if left.slope == 0 or right.slope == 0:
                multiplier += 0.5 if new.slope < 0 else -0.5
                continue
            multiplier = left.multiplier + (
                left.value - right.value
                + right.slope * (right.multiplier - left.multiplier)
            ) / (right.slope - left.slope)
            least = left.value + left.slope * (multiplier - left.multiplier)
            if self.bound - least <= self.problem.tolerance / 8:
                return

    cdef Rises* rises_at(self, double count) noexcept nogil:
        cdef Py_ssize_t k
        cdef Rises* rises = &self.cache[slot_of_count(count, RISES_BITS)]
        if rises.count != count:
            rises.count = count
            for k in range(N_PIECES + 1):
                rises.at[k] = rise(count, self.knots[k])
        return rises

    cdef Tangent evaluate(self, double multiplier) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double s = self.problem.s, value
        for i in range(self.table.rows):
            self.row_dual[i] = 0
            self.column_at[i] = NONE
        for j in range(self.table.cols):
            if self.find_profits(j, multiplier):
                self.assign(j)
        self.problem.work += self.table.size / 16.
        value = multiplier * s + self.dual_value()
        if self.observer is not None:
            self.notify(multiplier, value)
        return Tangent(multiplier, value, s - self.try_prior())

    cdef void notify(self, double multiplier, double value) noexcept nogil:
        with gil:
            self.observer(multiplier, value)

    cdef bint find_profits(self, Py_ssize_t j, double multiplier) noexcept nogil:
        """Fill in a column's profits, and tell whether any is positive."""
        cdef Py_ssize_t i, first = j * self.table.rows
        cdef bint pays = False
        cdef double steepest
        cdef Terms* row
        cdef Terms* column = column_terms(self.problem, j)
        for i in range(self.table.rows):
            row = &self.problem.lines[i]
            steepest = cell_terms(self.problem, i, j).chord - max(
                row.chord + column.slope, row.slope + column.chord
            )
            self.profit[first + i] = self.mass[first + i] = 0
            if steepest > multiplier:
                self.find_profit(i, j, multiplier)
                pays |= self.profit[first + i] > 0
        return pays

    cdef void find_profit(
        self, Py_ssize_t i, Py_ssize_t j, double multiplier
    ) noexcept nogil:
        """Bound phi(mass on this cell) - multiplier * mass, by a parabola a piece."""
        cdef Py_ssize_t k, rows = self.table.rows
        cdef Rises* cell = self.rises_at(self.table.cells[i * self.table.cols + j])
        cdef double larger = max(self.table.sums[i], self.table.sums[rows + j])
        cdef double best = 0, mass = 0, start, stop = 0, length, bend, along, top
        for k in range(1, N_PIECES + 1):
            start = stop
            length = self.knots[k] - self.knots[k - 1]
            stop = cell.at[k] - self.lines[i].at[k] - self.lines[rows + j].at[k]
            stop -= multiplier * self.knots[k]
            bend = length * (length / max(larger + self.knots[k - 1], 0.3))
            along = 1
            top = stop
            if 2 * abs(stop - start) < bend:
                along = 0.5 + (stop - start) / bend
                top = start + bend / 2 * along * along
            if top > best:
                best = top
                mass = self.knots[k - 1] + along * length
        self.profit[j * rows + i], self.mass[j * rows + i] = best, mass
        self.problem.work += N_PIECES / 24.

    cdef void assign(self, Py_ssize_t column) noexcept nogil:
        """Give one more column a row, along a shortest path (the Hungarian method)."""
        cdef Py_ssize_t i, j, nearest, rows = self.table.rows, row = rows
        cdef double least, cost
        self.column_at[rows] = column
        self.column_dual[column] = 0
        for i in range(rows):
            self.distance[i] = INFINITY
            self.reached[i] = False
            self.came_from[i] = rows
        while self.column_at[row] != NONE:
            self.reached[row] = True
            j = self.column_at[row]
            least = INFINITY
            nearest = NONE
            for i in range(rows):
                if not self.reached[i]:
                    cost = self.column_dual[j] + self.row_dual[i]
                    cost -= self.profit[j * rows + i]
                    if cost < self.distance[i]:
                        self.distance[i] = cost
                        self.came_from[i] = row
                    if nearest == NONE or self.distance[i] < least:
                        least = self.distance[i]
                        nearest = i
            self.column_dual[column] -= least
            for i in range(rows):
                if self.reached[i]:
                    self.column_dual[self.column_at[i]] -= least
                    self.row_dual[i] += least
                else:
                    self.distance[i] -= least
            row = nearest
            self.problem.work += rows / 24.
        while row != rows:
            self.column_at[row] = self.column_at[self.came_from[row]]
            row = self.came_from[row]

    cdef double dual_value(self) noexcept nogil:
        """Bound the profit of every assignment, whatever the rows' duals are."""
        cdef Py_ssize_t i, j, rows = self.table.rows
        cdef double total = 0, best
        for i in range(rows):
            self.row_dual[i] = max(0, self.row_dual[i])
            total += self.row_dual[i]
        for j in range(self.table.cols):
            best = 0
            for i in range(rows):
                best = max(best, self.profit[j * rows + i] - self.row_dual[i])
            total += best
        return total

    cdef double try_prior(self) noexcept nogil:
        """Scale the assigned masses to a prior and evaluate it. Return their sum."""
        cdef Py_ssize_t i, j, rows = self.table.rows
        cdef double total = 0, phi = 0, mass
        for i in range(rows):
            if self.column_at[i] != NONE:
                total += self.mass[self.column_at[i] * rows + i]
        if total == 0:
            return 0
        for i in range(rows):
            j = self.column_at[i]
            if j != NONE:
                mass = self.problem.s * (self.mass[j * rows + i] / total)
                phi += rise(self.table.cells[i * self.table.cols + j], mass)
                phi -= rise(self.table.sums[i], mass)
                phi -= rise(self.table.sums[rows + j], mass)
                self.problem.work += 3
        self.attained = max(self.attained, phi)
        return total
