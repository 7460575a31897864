"""The upper end under the full IDM (Lemmas 10 to 12).

g'' falls, so phi is convex along any move of mass within one line. Some maximiser
therefore uses at most one cell of each row and column. Letting columns share a
row relaxes that: column j then gains max_i (rise of cell - rise of row), which is
convex in its mass and becomes a chord. The rest is concave and separable. A node
is cut at a column's mass, or at the question of who owns a contested row.
"""

cimport cython
from libc.math cimport INFINITY, log1p

from .problem cimport Problem, cell_terms, column_terms
from .special cimport Step, advance, rise

import numpy as np

cdef enum:
    UPPER_ITERATIONS = 30
    FREE = -1


@cython.final
cdef class FullUpper(Search):
    def __init__(self, Problem problem, int max_nodes):
        Search.__init__(self, problem, max_nodes)
        self.descent = Descent(self.table.max_cols, problem.s)
        self.steepest = np.empty(self.table.max_size)
        self.banned = np.empty(self.table.max_size, np.uint8)
        cdef Py_ssize_t[:, ::1] indices = np.empty((3, self.table.max_lines), np.intp)
        self.chord = np.empty(self.table.max_cols)
        self.offset = np.empty(self.table.max_cols)
        self.owner = indices[0]
        self.taken = indices[1]
        self.queue = indices[2]
        if problem.has_strong_prior:
            self.assignment = Assignment(problem)

    cdef void try_corners(self) noexcept nogil:
        """Bound the end by the root's tangent at the best corner (Lemma 12)."""
        cdef Py_ssize_t i, j, best = 0, cols = self.table.cols
        cdef double gain, corner = -INFINITY, other_slope = -INFINITY, end_slope
        for j in range(cols):
            self.chord[j] = -INFINITY
            for i in range(self.table.rows):
                gain = cell_terms(self.problem, i, j).chord
                gain -= self.problem.lines[i].chord
                self.steepest[i * cols + j] = gain
                self.chord[j] = max(self.chord[j], gain)
            gain = self.chord[j] - column_terms(self.problem, j).chord
            if gain > corner:
                best = j
                corner = gain
        for j in range(cols):
            self.descent.point[j] = self.problem.s if j == best else 0
            if j != best:
                gain = self.chord[j] - column_terms(self.problem, j).slope
                other_slope = max(other_slope, gain)
        end_slope = self.chord[best] - column_terms(self.problem, best).end_slope
        self.descent.size = cols
        self.begin(
            -self.problem.s * (corner + max(0, other_slope - end_slope)),
            -self.problem.s * corner,
        )

    cdef void prepare(self) noexcept nogil:
        self.wants_assignment = self.problem.is_refined

    cdef void step(self) noexcept nogil:
        """Try the assignment bound once, between the root and its children."""
        if not (self.started and self.wants_assignment):
            Search.step(self)
            return
        self.wants_assignment = False
        self.assignment.solve(-self.corner)
        self.side_bound = -self.assignment.bound
        self.inner = min(self.inner, -self.assignment.attained)
        self.update_outer()

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t k
        Search.reset(self)
        for k in range(self.table.size):
            self.banned[k] = False
        for k in range(self.table.rows):
            self.owner[k] = self.taken[k] = FREE

    cdef void restrict(
        self, Py_ssize_t variable, double cut, bint above
    ) noexcept nogil:
        # A cut at a row names a column, which either owns the row or may not use it.
        if variable >= self.table.rows:
            Search.restrict(self, variable, cut, above)
        elif above:
            self.owner[variable] = <Py_ssize_t>cut
        else:
            self.banned[variable * self.table.cols + <Py_ssize_t>cut] = True

    cdef double gain(self, Py_ssize_t j, double mass, bint free_only) noexcept nogil:
        """Return the best gain of a column among the rows that it may use."""
        cdef Py_ssize_t i, k
        cdef double best = -INFINITY, value, last_cell = -1, last_sum = -1
        self.best_row = FREE
        self.problem.work += self.table.rows / 8.
        for i in range(self.table.rows):
            k = i * self.table.cols + j
            if mass * self.steepest[k] <= best or self.banned[k]:
                continue
            if self.owner[i] not in (FREE, j) or (free_only and self.taken[i] != FREE):
                continue
            if self.table.cells[k] == last_cell and self.table.sums[i] == last_sum:
                continue
            last_cell = self.table.cells[k]
            last_sum = self.table.sums[i]
            value = mass * self.steepest[k]
            if 0 < mass < self.problem.s:
                value = rise(last_cell, mass) - rise(last_sum, mass)
                self.problem.work += 2
            if value > best:
                best = value
                self.best_row = i
        return best

    cdef void draw_chords(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double low, high, at_low, s = self.problem.s
        # Steeper than any gain, yet of a size that the allowance for rounding covers.
        cdef double penalty = -4 * (log1p(self.table.total + s) + 1)
        for j in range(self.table.cols):
            low = self.low[self.table.rows + j]
            high = self.high[self.table.rows + j]
            low = min(low, s * (1 - 1e-9))
            high = min(max(high, low + 1e-9 * s), s)
            at_low = self.gain(j, low, False)
            if self.best_row == FREE:  # no row is left, so the column stays empty
                self.chord[j] = penalty
                self.offset[j] = 0
            else:
                self.chord[j] = (self.gain(j, high, False) - at_low) / (high - low)
                self.offset[j] = at_low - self.chord[j] * low

    cdef double evaluate(self) noexcept nogil:
        """Return minus the relaxation at the current point, and store its slopes."""
        cdef Py_ssize_t j
        cdef double value = 0, mass
        cdef Step step
        for j in range(self.table.cols):
            mass = self.descent.point[j]
            step = advance(column_terms(self.problem, j).count, mass)
            value += step.rise - self.offset[j] - self.chord[j] * mass
            self.descent.slope[j] = step.slope - self.chord[j]
            self.descent.inverse_curvature[j] = step.inverse_curvature
        self.problem.work += self.table.cols
        return value

    cdef double relax(self) noexcept nogil:
        """Bound the node by the relaxation's tangents (Lemma 11)."""
        cdef int _iteration
        cdef double value, gap, bound = -INFINITY
        self.draw_chords()
        for _iteration in range(UPPER_ITERATIONS):
            value = self.evaluate()
            gap = self.descent.duality_gap()
            bound = max(bound, value - gap)
            if gap <= 0.1 * self.problem.tolerance or bound >= self.inner:
                break
            self.descent.aim(1)
            self.descent.move()
        if bound < self.inner:
            self.match_rows()
        return bound

    cdef Py_ssize_t queue_columns(self) noexcept nogil:
        """Line up the columns that hold mass, heaviest first, and count them."""
        cdef Py_ssize_t j, slot, size = 0
        for j in range(self.table.cols):
            if self.descent.point[j] > 0:
                slot = size
                size = size + 1
                while slot > 0 and (
                    self.descent.point[self.queue[slot - 1]] < self.descent.point[j]
                ):
                    self.queue[slot] = self.queue[slot - 1]
                    slot -= 1
                self.queue[slot] = j
        return size

    cdef void match_rows(self) noexcept nogil:
        """Give each column a row of its own, and cut where that loses most."""
        cdef Py_ssize_t slot, j, wanted
        cdef double phi = 0, worst = 0, mass, best, got, error
        for slot in range(self.queue_columns()):
            j = self.queue[slot]
            mass = self.descent.point[j]
            got = best = self.gain(j, mass, False)
            wanted = self.best_row
            if wanted == FREE:
                return
            error = self.offset[j] + self.chord[j] * mass - best
            if error > worst:
                worst = error
                self.cut_range(self.table.rows + j, mass)
            if self.taken[wanted] != FREE:
                got = self.gain(j, mass, True)
                if best - got > worst:
                    worst = best - got
                    self.variable = wanted
                    self.cut = j
                if self.best_row == FREE:
                    return
            self.taken[self.best_row] = j
            phi += got - rise(column_terms(self.problem, j).count, mass)
        self.inner = min(self.inner, -phi)
