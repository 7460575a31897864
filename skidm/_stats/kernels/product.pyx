"""Either end under the product IDM, whose priors are x = u (x) w, sum(u) = s.

A node holds w in a simplex and u in a box. Putting the tangent at the simplex's
centre in place of the part of sign * phi that is convex in w leaves a concave
function, whose least value is at a vertex. There it is separable in u: each row
is bounded by a few parabolas, and any multiplier of sum(u) gives a valid bound
(Lemmas 13 to 15).
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from .problem cimport Problem, column_terms, step_from
from .special cimport Step, Terms

import numpy as np

cdef enum:
    PIECES = 4
    KNOTS = PIECES + 1
    BISECTIONS = 24
    # Larger tables keep the full IDM's bound: the search would not improve on it.
    PRODUCT_COLUMNS = 12
    PRODUCT_CELLS = 5000


@cython.final
cdef class ProductEnd(Search):
    def __init__(self, Problem problem, int max_nodes, double sign):
        Search.__init__(self, problem, max_nodes)
        self.sign = sign
        rows = min(self.table.max_lines, PRODUCT_CELLS)
        cols = min(self.table.max_cols, PRODUCT_COLUMNS)
        self.vertices, self.centre = np.empty((cols, cols)), np.empty(cols)
        self.masses, self.too_light, self.too_heavy = np.empty((3, rows))
        self.worst_masses, self.worst_errors = np.empty((2, rows))
        self.values, self.bends = np.empty((2, rows, KNOTS))
        self.rises, self.slopes, self.curvatures = np.empty((3, rows, KNOTS, cols + 1))

    cdef bint can_improve(self) noexcept nogil:
        return (
            self.table.cols <= PRODUCT_COLUMNS
            and self.table.size <= PRODUCT_CELLS
            and Search.can_improve(self)
        )

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t j, k
        Search.reset(self)
        for k in range(self.table.cols):
            for j in range(self.table.cols):
                self.vertices[k, j] = j == k

    cdef void restrict(
        self, Py_ssize_t variable, double cut, bint above
    ) noexcept nogil:
        # A cut past the rows names an edge of the simplex, which it halves.
        cdef Py_ssize_t j, moved = variable - self.table.rows, other = <Py_ssize_t>cut
        if moved < 0:
            Search.restrict(self, variable, cut, above)
            return
        if above:
            moved, other = other, moved
        for j in range(self.table.cols):
            self.vertices[moved, j] += self.vertices[other, j]
            self.vertices[moved, j] /= 2

    cdef bint mirrors_another_node(self) noexcept nogil:
        """Tell whether w rises all over the node from one equal column to the next."""
        cdef Py_ssize_t j, k
        cdef double most
        for j in range(1, self.table.cols):
            if self.repeats[self.table.rows + j]:
                most = -1
                for k in range(self.table.cols):
                    most = max(most, self.vertices[k, j - 1] - self.vertices[k, j])
                if most <= 0:
                    return True
        return False

    cdef double relax(self) noexcept nogil:
        cdef Py_ssize_t i, j, k, worst = 0, cols = self.table.cols
        cdef double bound = INFINITY, value
        if self.mirrors_another_node():
            return INFINITY
        for j in range(cols):
            self.centre[j] = 0
            for k in range(cols):
                self.centre[j] += self.vertices[k, j] / cols
        for k in range(cols):
            if self.sign < 0:
                self.tabulate(&self.vertices[k, 0])
            elif k == 0:
                self.tabulate(&self.centre[0])
            self.fit_parabolas(&self.vertices[k, 0])
            value = self.row_part() + self.column_part(&self.vertices[k, 0])
            if value < bound:
                bound = value
                worst = k
                for i in range(self.table.rows):
                    self.worst_masses[i] = self.masses[i]
                    self.worst_errors[i] = self.row_error(i)
        if bound < self.inner:
            self.choose_cut(worst, bound)
        return bound

    cdef inline double knot(self, Py_ssize_t i, Py_ssize_t m) noexcept nogil:
        return self.low[i] + (self.high[i] - self.low[i]) * m / <double>PIECES

    cdef void tabulate(self, const double* w) noexcept nogil:
        """Evaluate g at the knots of every row; the row's sum is its last cell."""
        cdef Py_ssize_t i, j, m, cols = self.table.cols
        cdef double knot, count, mass
        cdef Step step
        for i in range(self.table.rows):
            for m in range(KNOTS):
                knot = self.knot(i, m)
                for j in range(cols + 1):
                    if j < cols:
                        count = self.table.cells[i * cols + j]
                        mass = knot * w[j]
                    else:
                        count = self.table.sums[i]
                        mass = knot
                    step = step_from(self.problem, count, mass)
                    self.rises[i, m, j] = step.rise
                    self.slopes[i, m, j] = step.slope
                    self.curvatures[i, m, j] = 1 / step.inverse_curvature

    cdef void fit_parabolas(self, const double* w) noexcept nogil:
        cdef Py_ssize_t i, j, m, cols = self.table.cols
        cdef double value
        for i in range(self.table.rows):
            for m in range(KNOTS):
                value = -self.rises[i, m, cols]
                for j in range(cols):
                    value += self.rises[i, m, j]
                    if self.sign > 0:
                        value += (
                            self.slopes[i, m, j] * self.knot(i, m)
                            * (w[j] - self.centre[j])
                        )
                self.values[i, m] = self.sign * value
            for m in range(PIECES):
                self.bends[i, m] = max(0, self.most_curvature(i, m, w))

    cdef double most_curvature(
        self, Py_ssize_t i, Py_ssize_t m, const double* w
    ) noexcept nogil:
        """Bound a row's curvature on one piece: g'' falls, and |g'''| <= g''**2."""
        cdef Py_ssize_t j, cols = self.table.cols
        cdef double total, centre, shift, factor, left
        if self.sign < 0:
            total = self.curvatures[i, m, cols]
            for j in range(cols):
                total -= w[j] * w[j] * self.curvatures[i, m + 1, j]
            return total
        total = -self.curvatures[i, m + 1, cols]
        for j in range(cols):
            centre = self.centre[j]
            left = self.curvatures[i, m, j]
            shift = w[j] - centre
            factor = centre * (centre + 2 * shift)
            total += factor * (left if factor > 0 else self.curvatures[i, m + 1, j])
            if shift < 0:
                total -= self.knot(i, m + 1) * shift * centre * centre * left * left
        return total

    cdef double column_part(self, const double* w) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0, s = self.problem.s, count
        cdef Step step
        for j in range(self.table.cols):
            count = self.table.sums[self.table.rows + j]
            if self.sign > 0:
                total -= step_from(self.problem, count, s * w[j]).rise
            else:
                step = step_from(self.problem, count, s * self.centre[j])
                total += step.rise + step.slope * s * (w[j] - self.centre[j])
        return total

    cdef double row_part(self) noexcept nogil:
        """Bound the rows' sum by bisecting the multiplier, and store their masses."""
        cdef Py_ssize_t i
        cdef int _iteration
        cdef double lowest, highest, multiplier, value, total, bound = -INFINITY
        cdef double s = self.problem.s, light_total = 0, heavy_total = 0
        self.bracket_multiplier(&lowest, &highest)
        for i in range(self.table.rows):
            self.too_light[i] = self.low[i]
            self.too_heavy[i] = self.high[i]
            light_total += self.low[i]
            heavy_total += self.high[i]
        for _iteration in range(BISECTIONS):
            multiplier = (lowest + highest) / 2
            value = multiplier * s
            total = 0
            for i in range(self.table.rows):
                value += self.best_mass(i, multiplier)
                total += self.masses[i]
            bound = max(bound, value)
            if total < s:
                lowest = multiplier
                light_total = total
                self.keep_masses(&self.too_light[0])
            else:
                highest = multiplier
                heavy_total = total
                self.keep_masses(&self.too_heavy[0])
            self.problem.work += self.table.rows / 4.
            if (highest - lowest) * abs(total - s) <= 0.02 * self.problem.tolerance:
                break
        self.blend_masses(s - light_total, heavy_total - light_total)
        return bound

    cdef void blend_masses(self, double lacking, double spread) noexcept nogil:
        """Mix the masses on the two sides of the best multiplier, to a sum of s."""
        cdef Py_ssize_t i
        cdef double blend = min(max(lacking / spread, 0), 1) if spread > 0 else 0
        for i in range(self.table.rows):
            self.masses[i] = self.too_light[i] + blend * (
                self.too_heavy[i] - self.too_light[i]
            )

    cdef inline void keep_masses(self, double* copy) noexcept nogil:
        memcpy(copy, &self.masses[0], self.table.rows * sizeof(double))

    cdef void bracket_multiplier(self, double* lowest, double* highest) noexcept nogil:
        cdef Py_ssize_t i, m
        cdef double length, slope
        lowest[0] = INFINITY
        highest[0] = -INFINITY
        for i in range(self.table.rows):
            length = (self.high[i] - self.low[i]) / PIECES
            if length > 1e-9 * self.problem.s:
                for m in range(PIECES):
                    slope = (self.values[i, m + 1] - self.values[i, m]) / length
                    lowest[0] = min(lowest[0], slope - self.bends[i, m] * length / 2)
                    highest[0] = max(highest[0], slope + self.bends[i, m] * length / 2)
        if lowest[0] > highest[0]:
            lowest[0] = highest[0] = 0

    cdef inline double best_mass(self, Py_ssize_t i, double multiplier) noexcept nogil:
        """Minimise a row's parabolas less multiplier * mass, and store the mass."""
        cdef Py_ssize_t m
        cdef double length = (self.high[i] - self.low[i]) / PIECES
        cdef double best = INFINITY, bend, climb, along, value
        for m in range(PIECES):
            bend = self.bends[i, m] * length * length
            climb = self.values[i, m + 1] - self.values[i, m] - multiplier * length
            if 2 * abs(climb) < bend:
                along = 0.5 - climb / bend
            else:
                along = climb < 0
            value = self.values[i, m] - multiplier * length * m
            value += along * (climb - bend / 2 * (1 - along))
            if value < best:
                best, self.masses[i] = value, self.low[i] + length * (m + along)
        return best - multiplier * self.low[i]

    cdef double row_error(self, Py_ssize_t i) noexcept nogil:
        """Rate a row for a cut: its mass jumps with the multiplier, or it is long."""
        cdef double low = self.low[i], high = self.high[i], mass = self.masses[i]
        return (
            (mass - self.too_light[i]) * (self.too_heavy[i] - mass)
            + (mass - low) * (high - mass) / (PIECES * PIECES)
        ) / self.problem.lines[i].inverse_curvature

    cdef double cells_at_worst(self, const double* w) noexcept nogil:
        """Return the rise of the cells under the worst vertex's masses."""
        cdef Py_ssize_t i, j, cols = self.table.cols
        cdef double total = 0
        for i in range(self.table.rows):
            if self.worst_masses[i] > 0:
                for j in range(cols):
                    total += step_from(
                        self.problem,
                        self.table.cells[i * cols + j], self.worst_masses[i] * w[j]
                    ).rise
        return total

    cdef double tangent_error(self, const double* w) noexcept nogil:
        """Return what the tangent in w gives away at a vertex."""
        cdef Py_ssize_t i, j, cols = self.table.cols
        cdef double total = 0
        for j in range(cols):
            if self.sign < 0:
                total += self.above_tangent(
                    self.table.sums[self.table.rows + j], self.problem.s, j, w
                )
                continue
            for i in range(self.table.rows):
                total += self.above_tangent(
                    self.table.cells[i * cols + j], self.worst_masses[i], j, w
                )
        return total

    cdef inline double above_tangent(
        self, double count, double mass, Py_ssize_t j, const double* w
    ) noexcept nogil:
        cdef Step step = step_from(self.problem, count, mass * self.centre[j])
        return (
            step_from(self.problem, count, mass * w[j]).rise
            - step.rise - step.slope * mass * (w[j] - self.centre[j])
        )

    cdef double try_prior(self, const double* w) noexcept nogil:
        cdef Py_ssize_t k
        cdef double phi = self.cells_at_worst(w), s = self.problem.s
        cdef const double* sums = &self.table.sums[0]
        for k in range(self.table.rows):
            phi -= step_from(self.problem, sums[k], self.worst_masses[k]).rise
        for k in range(self.table.cols):
            phi -= step_from(self.problem, sums[self.table.rows + k], s * w[k]).rise
        self.inner = min(self.inner, self.sign * phi)
        return self.sign * phi

    cdef void choose_cut(self, Py_ssize_t vertex, double bound) noexcept nogil:
        cdef Py_ssize_t i, row = 0
        cdef double total = 0, gap
        for i in range(self.table.rows):
            total += self.worst_masses[i]
            if self.worst_errors[i] > self.worst_errors[row]:
                row = i
        for i in range(self.table.rows):
            self.worst_masses[i] *= self.problem.s / total
        self.try_prior(&self.centre[0])
        gap = self.try_prior(&self.vertices[vertex, 0]) - bound
        if (
            self.worst_errors[row] > 0
            and 2 * self.tangent_error(&self.vertices[vertex, 0]) < gap
        ):
            self.cut_range(row, self.worst_masses[row])
        else:
            self.cut_longest_edge()

    cdef void cut_longest_edge(self) noexcept nogil:
        cdef Py_ssize_t a, b, j
        cdef double longest = -1, length, side
        cdef Terms* column
        for a in range(self.table.cols):
            for b in range(a):
                length = 0
                for j in range(self.table.cols):
                    side = self.vertices[a, j] - self.vertices[b, j]
                    column = column_terms(self.problem, j)
                    length += side * side / column.inverse_curvature
                if length > longest:
                    longest = length
                    self.variable = self.table.rows + a
                    self.cut = b
