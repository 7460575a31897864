# Either end under the product IDM, whose priors are x = u (x) w, sum(u) = s.
#
# A node holds w in a simplex and u in a box. Putting the tangent at the simplex's
# centre in place of the part of sign * phi that is convex in w leaves a concave
# function, whose least value is at a vertex. There it is separable in u: each row
# is bounded by a few parabolas, and any price on sum(u) gives a valid bound.

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

cdef enum:
    PIECES = 4
    KNOTS = PIECES + 1
    PRICE_ITERATIONS = 24
    # Larger tables keep the full IDM's bound: the search would not improve on it.
    PRODUCT_COLUMNS = 12
    PRODUCT_CELLS = 5000


@cython.final
cdef class ProductEnd(Search):
    cdef double sign
    cdef double[:, ::1] vertices
    cdef double[::1] centre, shares, light, heavy, worst_shares, worst_errors
    cdef double[:, ::1] values  # of each row at its knots
    cdef double[:, ::1] bends  # of each row: at least its curvature on each piece
    cdef double[:, :, ::1] rises, slopes, curves  # of g by row, knot and cell

    def __init__(self, Problem problem, int max_nodes, double sign):
        Search.__init__(self, problem, max_nodes)
        self.sign = sign
        rows = min(self.table.max_lines, PRODUCT_CELLS)
        cols = min(self.table.max_cols, PRODUCT_COLUMNS)
        self.vertices, self.centre = np.empty((cols, cols)), np.empty(cols)
        self.shares, self.light, self.heavy = np.empty((3, rows))
        self.worst_shares, self.worst_errors = np.empty((2, rows))
        self.values, self.bends = np.empty((2, rows, KNOTS))
        self.rises, self.slopes, self.curves = np.empty((3, rows, KNOTS, cols + 1))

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
            if self.twin[self.table.rows + j]:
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
            value = self.price_rows() + self.column_part(&self.vertices[k, 0])
            if value < bound:
                bound, worst = value, k
                for i in range(self.table.rows):
                    self.worst_shares[i] = self.shares[i]
                    self.worst_errors[i] = self.row_error(i)
        if bound < self.inner:
            self.choose_cut(worst, bound)
        return bound

    cdef inline double knot(self, Py_ssize_t i, Py_ssize_t m) noexcept nogil:
        return self.low[i] + (self.high[i] - self.low[i]) * m / <double>PIECES

    cdef void tabulate(self, const double* w) noexcept nogil:
        """Evaluate g at the knots of every row; the row's sum is its last cell."""
        cdef Py_ssize_t i, j, m, cols = self.table.cols
        cdef Step step
        for i in range(self.table.rows):
            for m in range(KNOTS):
                for j in range(cols + 1):
                    if j < cols:
                        step = self.step_from(
                            self.table.cells[i * cols + j], self.knot(i, m) * w[j]
                        )
                    else:
                        step = self.step_from(self.table.sums[i], self.knot(i, m))
                    self.rises[i, m, j], self.slopes[i, m, j] = step.rise, step.slope
                    self.curves[i, m, j] = 1 / step.inertia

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
            total = self.curves[i, m, cols]
            for j in range(cols):
                total -= w[j] * w[j] * self.curves[i, m + 1, j]
            return total
        total = -self.curves[i, m + 1, cols]
        for j in range(cols):
            centre, left = self.centre[j], self.curves[i, m, j]
            shift = w[j] - centre
            factor = centre * (centre + 2 * shift)
            total += factor * (left if factor > 0 else self.curves[i, m + 1, j])
            if shift < 0:
                total -= self.knot(i, m + 1) * shift * centre * centre * left * left
        return total

    cdef double column_part(self, const double* w) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0, s = self.problem.s
        cdef Step step
        for j in range(self.table.cols):
            if self.sign > 0:
                total -= self.step_from(self.problem.column(j).count, s * w[j]).rise
            else:
                step = self.step_from(self.problem.column(j).count, s * self.centre[j])
                total += step.rise + step.slope * s * (w[j] - self.centre[j])
        return total

    cdef double price_rows(self) noexcept nogil:
        """Bound the sum over the rows by bisecting the price; store their shares."""
        cdef Py_ssize_t i
        cdef int _iteration
        cdef double cheap, dear, price, value, demand, blend, bound = -INFINITY
        cdef double s = self.problem.s, too_few = 0, too_many = 0
        self.bracket_price(&cheap, &dear)
        for i in range(self.table.rows):
            self.light[i], self.heavy[i] = self.low[i], self.high[i]
            too_few, too_many = too_few + self.low[i], too_many + self.high[i]
        for _iteration in range(PRICE_ITERATIONS):
            price = (cheap + dear) / 2
            value, demand = price * s, 0
            for i in range(self.table.rows):
                value += self.best_share(i, price)
                demand += self.shares[i]
            bound = max(bound, value)
            if demand < s:
                cheap, too_few = price, demand
                self.keep_shares(&self.light[0])
            else:
                dear, too_many = price, demand
                self.keep_shares(&self.heavy[0])
            self.problem.work += self.table.rows / 4.
            if (dear - cheap) * abs(demand - s) <= 0.02 * self.problem.allowance:
                break
        blend = (s - too_few) / (too_many - too_few) if too_many > too_few else 0
        blend = min(max(blend, 0), 1)
        for i in range(self.table.rows):
            self.shares[i] = self.light[i] + blend * (self.heavy[i] - self.light[i])
        return bound

    cdef inline void keep_shares(self, double* copy) noexcept nogil:
        memcpy(copy, &self.shares[0], self.table.rows * sizeof(double))

    cdef void bracket_price(self, double* cheap, double* dear) noexcept nogil:
        cdef Py_ssize_t i, m
        cdef double length, slope
        cheap[0], dear[0] = INFINITY, -INFINITY
        for i in range(self.table.rows):
            length = (self.high[i] - self.low[i]) / PIECES
            if length > 1e-9 * self.problem.s:
                for m in range(PIECES):
                    slope = (self.values[i, m + 1] - self.values[i, m]) / length
                    cheap[0] = min(cheap[0], slope - self.bends[i, m] * length / 2)
                    dear[0] = max(dear[0], slope + self.bends[i, m] * length / 2)
        if cheap[0] > dear[0]:
            cheap[0] = dear[0] = 0

    cdef inline double best_share(self, Py_ssize_t i, double price) noexcept nogil:
        """Minimise a row's parabolas less price * share, and store the share."""
        cdef Py_ssize_t m
        cdef double length = (self.high[i] - self.low[i]) / PIECES
        cdef double best = INFINITY, bend, climb, along, value
        for m in range(PIECES):
            bend = self.bends[i, m] * length * length
            climb = self.values[i, m + 1] - self.values[i, m] - price * length
            if 2 * abs(climb) < bend:
                along = 0.5 - climb / bend
            else:
                along = climb < 0
            value = self.values[i, m] - price * length * m
            value += along * (climb - bend / 2 * (1 - along))
            if value < best:
                best, self.shares[i] = value, self.low[i] + length * (m + along)
        return best - price * self.low[i]

    cdef double row_error(self, Py_ssize_t i) noexcept nogil:
        """Rate a row for a cut: its share jumps with the price, or it is long."""
        cdef double low = self.low[i], high = self.high[i], share = self.shares[i]
        return (
            (share - self.light[i]) * (self.heavy[i] - share)
            + (share - low) * (high - share) / (PIECES * PIECES)
        ) / self.problem.lines[i].inertia

    cdef double cells_at_worst(self, const double* w) noexcept nogil:
        """Return the rise of the cells under the worst vertex's shares."""
        cdef Py_ssize_t i, j, cols = self.table.cols
        cdef double total = 0
        for i in range(self.table.rows):
            if self.worst_shares[i] > 0:
                for j in range(cols):
                    total += self.step_from(
                        self.table.cells[i * cols + j], self.worst_shares[i] * w[j]
                    ).rise
        return total

    cdef double tangent_error(self, const double* w) noexcept nogil:
        """Return what the tangent in w gives away at a vertex."""
        cdef Py_ssize_t i, j, cols = self.table.cols
        cdef double total = 0
        for j in range(cols):
            if self.sign < 0:
                total += self.above_tangent(
                    self.problem.column(j).count, self.problem.s, j, w
                )
                continue
            for i in range(self.table.rows):
                total += self.above_tangent(
                    self.table.cells[i * cols + j], self.worst_shares[i], j, w
                )
        return total

    cdef inline double above_tangent(
        self, double count, double mass, Py_ssize_t j, const double* w
    ) noexcept nogil:
        cdef Step step = self.step_from(count, mass * self.centre[j])
        return (
            self.step_from(count, mass * w[j]).rise
            - step.rise - step.slope * mass * (w[j] - self.centre[j])
        )

    cdef double try_prior(self, const double* w) noexcept nogil:
        cdef Py_ssize_t k
        cdef double phi = self.cells_at_worst(w), s = self.problem.s
        for k in range(self.table.rows):
            phi -= self.step_from(self.table.sums[k], self.worst_shares[k]).rise
        for k in range(self.table.cols):
            phi -= self.step_from(self.problem.column(k).count, s * w[k]).rise
        self.inner = min(self.inner, self.sign * phi)
        return self.sign * phi

    cdef void choose_cut(self, Py_ssize_t vertex, double bound) noexcept nogil:
        cdef Py_ssize_t i, row = 0
        cdef double total = 0, gap
        for i in range(self.table.rows):
            total += self.worst_shares[i]
            if self.worst_errors[i] > self.worst_errors[row]:
                row = i
        for i in range(self.table.rows):
            self.worst_shares[i] *= self.problem.s / total
        self.try_prior(&self.centre[0])
        gap = self.try_prior(&self.vertices[vertex, 0]) - bound
        if (
            self.worst_errors[row] > 0
            and 2 * self.tangent_error(&self.vertices[vertex, 0]) < gap
        ):
            self.cut_range(row, self.worst_shares[row])
        else:
            self.cut_longest_edge()

    cdef void cut_longest_edge(self) noexcept nogil:
        cdef Py_ssize_t a, b, j
        cdef double longest = -1, length, side
        for a in range(self.table.cols):
            for b in range(a):
                length = 0
                for j in range(self.table.cols):
                    side = self.vertices[a, j] - self.vertices[b, j]
                    length += side * side / self.problem.column(j).inertia
                if length > longest:
                    longest, self.variable, self.cut = length, self.table.rows + a, b
