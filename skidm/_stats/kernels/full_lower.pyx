"""The lower end under the full IDM.

phi is convex in the cells and concave in the line sums. The curvature of the
cells outweighs a share of each line's, so that share stays as it is and only the
rest becomes a chord. What results is convex, and its duality gap bounds the node.
"""

cimport cython
from libc.math cimport INFINITY

from .arithmetic cimport sum_of
from .problem cimport Problem, cell_terms, column_terms, step_from
from .special cimport Step, Terms, rise, terms_at

import numpy as np

cdef enum:
    LOWER_ITERATIONS = 60


@cython.final
cdef class FullLower(Search):
    def __init__(self, Problem problem, int max_nodes):
        Search.__init__(self, problem, max_nodes)
        self.support = Support(problem)
        self.curvature = Curvature(problem, self.support)
        self.descent = Descent(self.table.max_size, problem.s)
        cdef double[:, ::1] block = np.empty((2, self.table.max_size))
        self.last_slope = block[0]
        self.last_move = block[1]
        block = np.empty((5, self.table.max_lines))
        self.chord = block[0]
        self.offset = block[1]
        self.mass = block[2]
        self.line_slope = block[3]
        self.chord_error = block[4]
        self.used = np.empty(self.table.max_lines, np.uint8)
        if problem.has_strong_prior:
            self.propagation = Propagation(problem, self.support)
            self.divergence = Divergence(problem)

    cdef void try_corners(self) noexcept nogil:
        """Bound the end by the tangent of all chords at the best corner (Lemma 6)."""
        cdef Py_ssize_t i, j
        cdef double best = INFINITY, end_slope = 0, own_slope = INFINITY
        cdef double other_slope = INFINITY, chords, s = self.problem.s
        cdef Terms* cell
        for i in range(self.table.rows):
            for j in range(self.table.cols):
                cell = cell_terms(self.problem, i, j)
                chords = self.problem.lines[i].chord
                chords += column_terms(self.problem, j).chord
                if cell.chord - chords < best:
                    other_slope = min(other_slope, own_slope)
                    best = cell.chord - chords
                    own_slope = cell.slope - chords
                    end_slope = cell.end_slope - chords
                else:
                    other_slope = min(other_slope, cell.slope - chords)
        self.begin(s * (best - max(0, end_slope - other_slope)), s * best)

    cdef void prepare(self) noexcept nogil:
        """Start from a Newton step on the relaxation that is all chords."""
        cdef Py_ssize_t k, row, column
        cdef Terms* cell
        cdef Terms* lines = self.problem.lines
        self.wants_divergence = self.problem.is_refined
        self.support.find(self.descent)
        if self.problem.is_refined:
            self.propagation.narrow()
        self.descent.size = self.support.size
        for k in range(self.table.rows + self.table.cols):
            self.used[k] = False
        for k in range(self.support.size):
            row = self.support.row_of[k]
            column = self.support.column_of[k]
            cell = terms_at(self.problem.cache, self.support.count[k])
            self.used[row] = self.used[column] = True
            self.descent.point[k] = 0
            self.descent.slope[k] = cell.slope - lines[row].chord - lines[column].chord
            self.descent.inverse_curvature[k] = cell.inverse_curvature
        self.curvature.share_out(&self.descent.inverse_curvature[0])
        self.descent.aim(1)
        self.descent.move()
        if self.problem.is_refined:
            self.start_at_guess()

    cdef void start_at_guess(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef const double* guess = &self.propagation.guess[0]
        cdef double total = sum_of(guess, self.support.size, 1)
        if total > 0:
            for k in range(self.support.size):
                self.descent.point[k] = self.problem.s * (guess[k] / total)

    cdef void step(self) noexcept nogil:
        """Try the bound by divergence once, between the root and its children."""
        if not (self.started and self.wants_divergence):
            Search.step(self)
            return
        self.wants_divergence = False
        self.divergence.solve()
        self.side_bound = self.divergence.bound
        self.update_outer()

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t line
        Search.reset(self)
        if self.problem.is_refined:
            for line in range(self.table.rows + self.table.cols):
                self.high[line] = self.propagation.most[line]

    cdef void draw_chords(self) noexcept nogil:
        cdef Py_ssize_t line
        cdef double low, high, at_low, total
        for line in range(self.table.rows + self.table.cols):
            low = self.low[line]
            high = self.high[line]
            total = self.table.sums[line]
            self.chord[line] = self.problem.lines[line].chord
            self.offset[line] = 0
            if not self.used[line] or self.curvature.exact_share[line] == 1:
                continue
            if high - low < self.problem.s:
                high = max(high, low + 1e-9 * self.problem.s)
                at_low = rise(total, low)
                self.chord[line] = (rise(total, high) - at_low) / (high - low)
                self.offset[line] = at_low - self.chord[line] * low
                self.problem.work += 2

    cdef double evaluate(self) noexcept nogil:
        """Return the relaxation at the current point, and store its slopes."""
        cdef Py_ssize_t k, line, lines = self.table.rows + self.table.cols
        cdef double errors = 0, mass, share
        cdef Step step
        for line in range(lines):
            self.mass[line] = self.chord_error[line] = 0
        cdef double phi = self.evaluate_cells()
        for line in range(lines):
            if self.used[line]:
                mass = self.mass[line]
                share = self.curvature.exact_share[line]
                step = step_from(self.problem, self.table.sums[line], mass)
                phi -= step.rise
                self.chord_error[line] = (1 - share) * (
                    self.offset[line] + self.chord[line] * mass - step.rise
                )
                errors += self.chord_error[line]
                self.line_slope[line] = (
                    share * step.slope + (1 - share) * self.chord[line]
                )
        for k in range(self.descent.size):
            self.descent.slope[k] -= self.line_slope[self.support.row_of[k]]
            self.descent.slope[k] -= self.line_slope[self.support.column_of[k]]
        self.inner = min(self.inner, phi)
        return phi - errors

    cdef double evaluate_cells(self) noexcept nogil:
        """Return the rise of the cells, and add their masses to their lines."""
        cdef Py_ssize_t k
        cdef double total = 0, mass
        cdef Step step
        for k in range(self.descent.size):
            mass = self.descent.point[k]
            step = step_from(self.problem, self.support.count[k], mass)
            total += step.rise
            self.descent.slope[k] = step.slope
            self.descent.inverse_curvature[k] = step.inverse_curvature
            self.mass[self.support.row_of[k]] += mass
            self.mass[self.support.column_of[k]] += mass
        return total

    cdef double relax(self) noexcept nogil:
        """Bound the node by the relaxation's tangents (Lemma 9)."""
        cdef int _iteration
        cdef double bound = -INFINITY, length = 1, value, gap
        self.draw_chords()
        value = self.evaluate()
        for _iteration in range(LOWER_ITERATIONS):
            gap = self.descent.duality_gap()
            bound = max(bound, value - gap)
            if bound >= self.inner - self.problem.tolerance:
                break
            if value - bound <= 0.2 * (self.inner - value):  # only a cut can help
                break
            value = self.descend(value, &length)
        self.choose_cut(value - bound)
        return bound

    cdef double descend(self, double value, double* length) noexcept nogil:
        """Take one step, and set the next length from the curvature that it met."""
        cdef Py_ssize_t k
        cdef double distance = 0, curvature = 0, fall = 0, moved, move
        self.descent.aim(length[0])
        for k in range(self.descent.size):
            self.last_move[k] = self.descent.target[k] - self.descent.point[k]
            self.last_slope[k] = self.descent.slope[k]
        self.descent.move()
        moved = self.evaluate()
        for k in range(self.descent.size):
            move = self.last_move[k]
            distance += move * move / self.descent.inverse_curvature[k]
            curvature += move * (self.descent.slope[k] - self.last_slope[k])
            fall -= move * self.last_slope[k]
        length[0] = min(distance / curvature, 1e4) if curvature > 0 else 1
        if moved <= value or curvature <= 0:
            return moved
        return self.retreat(1 - min(max(fall / curvature, 0), 0.5))

    cdef double retreat(self, double share) noexcept nogil:
        """Take back a share of a step that overshot. Kept, such steps can cycle."""
        cdef Py_ssize_t k
        for k in range(self.descent.size):
            self.descent.point[k] = max(
                0, self.descent.point[k] - share * self.last_move[k]
            )
        return self.evaluate()

    cdef void choose_cut(self, double gap) noexcept nogil:
        cdef Py_ssize_t line
        cdef double worst = max(gap, 0) / (self.table.rows + self.table.cols)
        for line in range(self.table.rows + self.table.cols):
            if self.chord_error[line] > worst:
                worst = self.chord_error[line]
                self.cut_range(line, self.mass[line])
