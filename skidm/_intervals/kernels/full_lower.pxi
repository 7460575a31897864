# The lower end under the full IDM.
#
# phi is convex in the cells and concave in the line sums. The curvature of the
# cells outweighs a share of each line's, so that share stays as it is and only the
# rest becomes a chord. What results is convex, and its duality gap bounds the node.

cimport cython
from libc.math cimport INFINITY

import numpy as np

cdef enum:
    LOWER_ITERATIONS = 60


@cython.final
cdef class FullLower(Search):
    cdef Descent descent  # over the candidates: the cells that a minimiser may use
    cdef int[::1] row_of, column_of  # of each candidate, as lines
    cdef double[::1] count, last_slope, last_move
    cdef double[::1] kept, chord, offset, mass, pull, error
    cdef unsigned char[::1] used

    def __init__(self, Problem problem, int max_nodes):
        Search.__init__(self, problem, max_nodes)
        size, lines = self.table.max_size, self.table.max_lines
        self.descent = Descent(size, problem.s)
        self.row_of, self.column_of = np.empty((2, size), np.intc)
        self.count, self.last_slope, self.last_move = np.empty((3, size))
        self.kept, self.chord, self.offset = np.empty((3, lines))
        self.mass, self.pull, self.error = np.empty((3, lines))
        self.used = np.empty(lines, np.uint8)

    cdef void try_corners(self) noexcept nogil:
        """Bound the end by the all-chord relaxation's tangent at the best corner."""
        cdef Py_ssize_t i, j
        cdef double best = INFINITY, end_slope = 0, own_slope = INFINITY
        cdef double other_slope = INFINITY, chords, s = self.problem.s
        cdef Terms* cell
        for i in range(self.table.rows):
            for j in range(self.table.cols):
                cell = self.problem.cell(i, j)
                chords = self.problem.lines[i].chord + self.problem.column(j).chord
                if cell.chord - chords < best:
                    other_slope = min(other_slope, own_slope)
                    best, own_slope = cell.chord - chords, cell.slope - chords
                    end_slope = cell.end_slope - chords
                else:
                    other_slope = min(other_slope, cell.slope - chords)
        self.begin(s * (best - max(0, end_slope - other_slope)), s * best)

    cdef void prepare(self) noexcept nogil:
        self.find_candidates()
        self.share_curvature()
        self.descent.fill(1)
        self.descent.move()

    cdef double highest_level(self) noexcept nogil:
        """Bound the common slope of the cells that a minimiser uses."""
        cdef Py_ssize_t i, j, k = 0
        cdef double level = INFINITY, least
        cdef Terms* cell
        cdef Terms* row
        cdef Terms* column
        for i in range(self.table.rows):
            for j in range(self.table.cols):
                cell = self.problem.cell(i, j)
                row, column = &self.problem.lines[i], self.problem.column(j)
                level = min(level, cell.end_slope - max(
                    row.end_slope + column.slope, row.slope + column.end_slope
                ))
                self.descent.point[k] = 0
                self.descent.slope[k] = cell.slope - row.slope - column.slope
                self.descent.inertia[k] = cell.inertia
                k += 1
        self.descent.size = k
        # g' is concave, so the linearised water level is too high, never too low.
        least = self.descent.least_slope()
        return min(level, least + self.descent.water_level(1, least)) + 1e-12

    cdef void find_candidates(self) noexcept nogil:
        cdef Py_ssize_t i, j, k = 0, rows = self.table.rows
        cdef double level = self.highest_level()
        cdef Terms* cell
        cdef Terms* row
        cdef Terms* column
        for i in range(rows + self.table.cols):
            self.used[i] = False
        for i in range(rows):
            for j in range(self.table.cols):
                cell = self.problem.cell(i, j)
                row, column = &self.problem.lines[i], self.problem.column(j)
                if cell.slope - row.end_slope - column.end_slope <= level:
                    self.row_of[k], self.column_of[k] = <int>i, <int>(rows + j)
                    self.used[i] = self.used[rows + j] = True
                    self.count[k] = cell.count
                    self.descent.slope[k] = cell.slope - row.chord - column.chord
                    self.descent.inertia[k] = cell.inertia
                    k += 1
        self.descent.size = k

    cdef void share_curvature(self) noexcept nogil:
        """Find the share of each line's concavity that its cells outweigh.

        With G = 1 / g'', Cauchy-Schwarz allows G(line) / sum(G(cell)) of it. Rows go
        first, and the columns get the curvature that the rows leave.
        """
        cdef Py_ssize_t k, line, rows = self.table.rows
        cdef double left, load
        for line in range(rows + self.table.cols):
            self.mass[line], self.pull[line] = 0, 1
        for k in range(self.descent.size):
            self.mass[self.row_of[k]] += self.descent.inertia[k]
        for line in range(rows):
            load = self.load_of(line)
            self.kept[line] = min(1, 1 / load)
            self.error[line] = max(1 - load, 1e-30)
        for k in range(self.descent.size):
            left, line = self.error[self.row_of[k]], self.column_of[k]
            self.mass[line] += self.descent.inertia[k] / left
            self.pull[line] = max(self.pull[line], 1 / left)
        for line in range(rows, rows + self.table.cols):
            self.kept[line] = min(1, 1 / self.load_of(line))

    cdef inline double load_of(self, Py_ssize_t line) noexcept nogil:
        # G rises and G(a) - a falls, so G(line + u) is at least G(line) and at least
        # G(line + s) - s + u. The ratio peaks where the two meet, or at u = s.
        cdef Terms* terms = &self.problem.lines[line]
        cdef double s = self.problem.s
        cdef double meet = min(max(terms.inertia + s - terms.end_inertia, 0), s)
        return (1 + 1e-12) * max(
            (self.mass[line] + meet * self.pull[line]) / terms.inertia,
            (self.mass[line] + s * self.pull[line]) / terms.end_inertia,
        )

    cdef void draw_chords(self) noexcept nogil:
        cdef Py_ssize_t line
        cdef double low, high, at_low, total
        for line in range(self.table.rows + self.table.cols):
            low, high, total = self.low[line], self.high[line], self.table.sums[line]
            self.chord[line], self.offset[line] = self.problem.lines[line].chord, 0
            if self.used[line] and self.kept[line] < 1 and high - low < self.problem.s:
                high = max(high, low + 1e-9 * self.problem.s)
                at_low = rise(total, low)
                self.chord[line] = (rise(total, high) - at_low) / (high - low)
                self.offset[line] = at_low - self.chord[line] * low
                self.problem.work += 2

    cdef double evaluate(self) noexcept nogil:
        """Return the relaxation at the current point, and store its slopes."""
        cdef Py_ssize_t k, line, lines = self.table.rows + self.table.cols
        cdef double phi = 0, errors = 0, rest
        cdef Step step
        for line in range(lines):
            self.mass[line] = self.error[line] = 0
        for k in range(self.descent.size):
            step = self.step_from(self.count[k], self.descent.point[k])
            phi += step.rise
            self.descent.slope[k], self.descent.inertia[k] = step.slope, step.inertia
            self.mass[self.row_of[k]] += self.descent.point[k]
            self.mass[self.column_of[k]] += self.descent.point[k]
        for line in range(lines):
            if self.used[line]:
                step = self.step_from(self.table.sums[line], self.mass[line])
                phi -= step.rise
                rest = 1 - self.kept[line]
                self.error[line] = rest * (
                    self.offset[line] + self.chord[line] * self.mass[line] - step.rise
                )
                errors += self.error[line]
                self.pull[line] = self.kept[line] * step.slope + rest * self.chord[line]
        for k in range(self.descent.size):
            self.descent.slope[k] -= self.pull[self.row_of[k]]
            self.descent.slope[k] -= self.pull[self.column_of[k]]
        self.inner = min(self.inner, phi)
        return phi - errors

    cdef double relax(self) noexcept nogil:
        cdef int _iteration
        cdef double bound = -INFINITY, length = 1, value, gap
        self.draw_chords()
        value = self.evaluate()
        for _iteration in range(LOWER_ITERATIONS):
            gap = self.descent.duality_gap()
            bound = max(bound, value - gap)
            if bound >= self.inner - self.problem.allowance:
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
        self.descent.fill(length[0])
        for k in range(self.descent.size):
            self.last_move[k] = self.descent.target[k] - self.descent.point[k]
            self.last_slope[k] = self.descent.slope[k]
        self.descent.move()
        moved = self.evaluate()
        for k in range(self.descent.size):
            move = self.last_move[k]
            distance += move * move / self.descent.inertia[k]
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
            if self.error[line] > worst:
                worst = self.error[line]
                self.cut_range(line, self.mass[line])
