"""The first three cumulants of the statistic over all shuffles.

The statistic S is a sum of terms h(K), one for each cell's hypergeometric count K.
Expand each in the orthonormal polynomials of K (Hahn's). Polynomials of two cells are
uncorrelated unless they have one degree d, and their correlation is then a factor for
the rows times a factor for the columns: 1 for the same row, and (-1)^d f(r) f(r') for
rows with totals r and r', where f(r)^2 = r (r - 1) ... / ((n - r) (n - r - 1) ...) with
d terms each. That gives m(K) = E[S - E S | K] for all cells in linear time, and

    variance = sum of E[h m],    third cumulant ~ sum of E[h m^2].

The second leaves out how Var[S | K] varies with K. It is exact for 2 x 2 tables, and in
the limits of well-filled tables and of large sparse ones.
"""

cimport cython
from libc.math cimport floor, sqrt

from .margins cimport Margins, deviance, unpack

import numpy as np

cdef enum:
    DEGREES = 7  # 0 to 6; higher ones count within a cell only
    MAX_NODES = 64
    GAUSS_NODES = 6

# From this variance of a count on, quadrature replaces the sum over its values.
cdef double SMOOTH_VARIANCE = 10
cdef double NEGLIGIBLE = 1e-8

cdef double[::1] NORMAL_NODES, NORMAL_WEIGHTS
NORMAL_NODES, NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(GAUSS_NODES)


# The distribution of one count, and the expansion of its term.
cdef struct Cell:
    int size
    int degrees
    double mean_term
    double spread
    double offsets[MAX_NODES]  # counts less their mean
    double weights[MAX_NODES]
    double terms[MAX_NODES]  # less their mean
    double polynomials[DEGREES][MAX_NODES]
    double coefficients[DEGREES]


cdef inline void add_node(Cell* cell, double offset, double weight) noexcept nogil:
    cell.offsets[cell.size] = offset
    cell.weights[cell.size] = weight
    cell.size += 1


cdef void list_counts(Cell* cell, double r, double c, double n) noexcept nogil:
    """List the likely values of a count, for margins with r + c <= n.

    For fractional margins the list runs to the next whole number, with the weight
    that keeps the mean.
    """
    cdef double mean = r * c / n, start = floor(mean), k = start, weight = 1
    cdef double top = min(r, c), rest = max(0, n - r - c)
    add_node(cell, k - mean, 1)
    while k < top and cell.size < MAX_NODES:
        if k + 1 < top:
            weight *= (r - k) * (c - k) / ((k + 1) * (rest + k + 1))
        else:
            weight *= (r - k) * (c - k) / (n * (k + 1 - mean))
        if weight < NEGLIGIBLE * min(1, mean) and k >= 2:
            break
        k += 1
        add_node(cell, k - mean, weight)
    k = start
    weight = 1
    while k > 0 and weight > NEGLIGIBLE and cell.size < MAX_NODES:
        weight *= k * (rest + k) / ((r - k + 1) * (c - k + 1))
        k -= 1
        add_node(cell, k - mean, weight)


cdef void list_quadrature(
    Cell* cell, double p, double q, double n, double variance
) noexcept nogil:
    """Bend the nodes for a normal count to the right shape (Cornish and Fisher)."""
    cdef double skew = (1 - 2 * p) * (1 - 2 * q) / sqrt(variance) * (n - 1) / (n - 2)
    cdef double kurtosis = (1 - 6 * p * (1 - p)) * (1 - 6 * q * (1 - q)) / variance
    cdef double second = skew / 6, third = (kurtosis - 6 / n) / 24 - skew * skew / 18
    cdef double first = sqrt(1 - 2 * second * second - 6 * third * third), z
    cdef int k
    for k in range(GAUSS_NODES):
        z = NORMAL_NODES[k]
        z = first * z + second * (z * z - 1) + third * z * (z * z - 3)
        add_node(cell, sqrt(variance) * z, NORMAL_WEIGHTS[k])


cdef void expand(Cell* cell) noexcept nogil:
    """Build the polynomials by their three-term recurrence, and project the term."""
    cdef int d, k
    cdef double centre = 0, step = 0, norm, moment, product, value, weighted
    cdef double* last
    cdef double* before
    cell.degrees = 1
    cell.spread = 0
    for d in range(DEGREES):
        cell.coefficients[d] = 0
    for k in range(cell.size):
        cell.polynomials[0][k] = 1
        centre += cell.weights[k] * cell.offsets[k]
    for d in range(1, min(<int>DEGREES, cell.size)):
        last = cell.polynomials[d - 1]
        before = cell.polynomials[max(0, d - 2)]
        norm = moment = product = 0
        for k in range(cell.size):
            value = (cell.offsets[k] - centre) * last[k] - step * before[k]
            cell.polynomials[d][k] = value
            weighted = cell.weights[k] * value
            norm += weighted * value
            moment += weighted * value * cell.offsets[k]
            product += weighted * cell.terms[k]
        if not norm > 1e-200:
            return
        centre = moment / norm
        step = sqrt(norm)
        value = 1 / step
        for k in range(cell.size):
            cell.polynomials[d][k] *= value
        cell.coefficients[d] = product / step
        cell.degrees = d + 1
        if d == 1:
            cell.spread = step


cdef void describe(Cell* cell, double r, double c, double n) noexcept nogil:
    cdef double mean = r * c / n, total = 0
    cdef double variance = mean * ((n - r) / n) * ((n - c) / max(1, n - 1))
    cdef int k
    cell.size = 0
    cell.mean_term = 0
    if variance >= SMOOTH_VARIANCE:
        list_quadrature(cell, r / n, c / n, n, variance)
    elif r + c <= n:
        list_counts(cell, r, c, n)
    else:  # the opposite corner differs by a constant
        list_counts(cell, n - r, n - c, n)
    for k in range(cell.size):
        total += cell.weights[k]
    for k in range(cell.size):
        cell.weights[k] /= total
        cell.terms[k] = deviance(mean + cell.offsets[k], mean)
        cell.mean_term += cell.weights[k] * cell.terms[k]
    for k in range(cell.size):
        cell.terms[k] -= cell.mean_term
    expand(cell)


@cython.final
cdef class Side:
    """The distinct totals of the rows, or of the columns."""

    cdef Py_ssize_t size
    cdef double[::1] totals, repeats, slopes
    cdef double[:, ::1] factors, scratch

    def __init__(self, Py_ssize_t capacity):
        self.totals, self.repeats, self.slopes = np.empty((3, capacity))
        self.factors, self.scratch = np.empty((2, capacity, DEGREES))

    cdef void load(
        self, const double* totals, Py_ssize_t size, double n
    ) noexcept nogil:
        cdef Py_ssize_t i, d, k = -1
        cdef double r, square
        for i in range(size):
            r = totals[i]
            if k < 0 or r != self.totals[k]:
                k = k + 1
                square = 1
                self.totals[k] = r
                self.repeats[k] = 0
                self.slopes[k] = 0
                for d in range(1, DEGREES):
                    if min(r, n - r) > d - 1:
                        square *= (r - (d - 1)) / (n - r - (d - 1))
                    else:
                        square = 0
                    self.factors[k, d] = sqrt(square)
            self.repeats[k] += 1
        self.size = k + 1

    cdef void correlate(self, double* values, Py_ssize_t stride) noexcept nogil:
        """Add to the coefficients of each cell of a line what the others predict.

        The sums before and after a cell are kept apart: taking its own share from a
        total would cancel where one row holds nearly everything.
        """
        cdef Py_ssize_t i, d
        cdef double own, others, running
        for d in range(2, DEGREES):
            running = 0
            for i in range(self.size):
                self.scratch[i, d] = running
                running += self.repeats[i] * self.factors[i, d] * values[i * stride + d]
            running = 0
            for i in range(self.size - 1, -1, -1):
                own = self.factors[i, d] * values[i * stride + d]
                others = self.scratch[i, d] + running + (self.repeats[i] - 1) * own
                running += self.repeats[i] * own
                others *= self.factors[i, d]
                values[i * stride + d] += -others if d % 2 else others


cdef enum:
    CACHE_SIZE = 2048


@cython.final
cdef class Cumulants:
    """The work space for one pair of margins at a time."""

    cdef Side rows, columns
    cdef double n, slope
    cdef double[::1] predicted  # by row, column and degree: the coefficients of m
    cdef double[:, ::1] keys
    cdef Cell cells[CACHE_SIZE]

    def __init__(self, Py_ssize_t height, Py_ssize_t width):
        self.rows = Side(height)
        self.columns = Side(width)
        self.predicted = np.empty(DEGREES)
        self.keys = np.zeros((CACHE_SIZE, 3))

    cdef Cell* cell(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Describe a cell, unless one with its margins was seen lately."""
        cdef double r = min(self.rows.totals[i], self.columns.totals[j])
        cdef double c = max(self.rows.totals[i], self.columns.totals[j])
        cdef double mix = r * 0.6180339887 + c * 0.4142135624 + self.n * 0.7320508076
        cdef Py_ssize_t slot = <Py_ssize_t>((mix - floor(mix)) * CACHE_SIZE)
        cdef double* key = &self.keys[slot, 0]
        if key[0] != r or key[1] != c or key[2] != self.n:
            key[0] = r
            key[1] = c
            key[2] = self.n
            describe(&self.cells[slot], r, c, self.n)
        return &self.cells[slot]

    cdef void project(self) noexcept nogil:
        """Store the coefficients, and average the slopes by row, column and table."""
        cdef Py_ssize_t i, j, d
        cdef double p, q, slope
        cdef Cell* cell
        self.slope = 0
        for i in range(self.rows.size):
            p = self.rows.repeats[i] * self.rows.totals[i] / self.n
            for j in range(self.columns.size):
                q = self.columns.repeats[j] * self.columns.totals[j] / self.n
                cell = self.cell(i, j)
                for d in range(DEGREES):
                    self.predicted[(i * self.columns.size + j) * DEGREES + d] = (
                        cell.coefficients[d]
                    )
                slope = cell.coefficients[1] / cell.spread if cell.spread else 0
                self.rows.slopes[i] += q * slope
                self.columns.slopes[j] += p * slope
                self.slope += p * q * slope

    cdef void add_cell(self, Py_ssize_t i, Py_ssize_t j, double* out) noexcept nogil:
        cdef Cell* cell = self.cell(i, j)
        cdef double* predicted = &self.predicted[(i * self.columns.size + j) * DEGREES]
        cdef double repeats = self.rows.repeats[i] * self.columns.repeats[j]
        cdef double free = (self.n - self.rows.totals[i]) / self.n
        cdef double fixed, term, second = 0, third = 0, variance = cell.spread ** 2
        cdef double given[MAX_NODES]
        cdef int d, k
        out[0] += repeats * cell.mean_term
        free *= (self.n - self.columns.totals[j]) / self.n
        if cell.degrees < 2 or free <= 0:
            return
        # Slopes shared along a row or a column add up to a constant. What is left of
        # a slope is all that the other cells' linear parts predict, up to a factor.
        fixed = (self.rows.slopes[i] + self.columns.slopes[j] - self.slope)
        fixed *= cell.spread
        predicted[1] = (cell.coefficients[1] - fixed) / free
        for k in range(cell.size):
            given[k] = cell.terms[k]
        for d in range(1, cell.degrees):
            term = predicted[d] - cell.coefficients[d]
            for k in range(cell.size):
                given[k] += term * cell.polynomials[d][k]
        for k in range(cell.size):
            term = cell.terms[k] - fixed * cell.polynomials[1][k]
            term *= cell.weights[k] * given[k]
            second = second + term
            third = third + term * given[k]
        out[1] += repeats * second
        out[2] += repeats * third
        out[3] += repeats * second / (1 + variance ** 4)

    cdef int compute(self, Margins margins, double* out) except -1:
        cdef Py_ssize_t i, j, stride
        self.n = margins.total
        self.rows.load(margins.rows, margins.height, self.n)
        self.columns.load(margins.columns, margins.width, self.n)
        stride = self.columns.size * DEGREES
        if self.rows.size * stride > self.predicted.shape[0]:
            self.predicted = np.empty(self.rows.size * stride)
        self.project()
        for i in range(self.rows.size):
            self.columns.correlate(&self.predicted[i * stride], DEGREES)
        for j in range(self.columns.size):
            self.rows.correlate(&self.predicted[j * DEGREES], stride)
        for i in range(self.rows.size):
            for j in range(self.columns.size):
                self.add_cell(i, j, out)
        return 0


def null_cumulants(list margins):
    """Return rows of mean, variance, third cumulant and variance from small counts."""
    cdef double[:, ::1] out = np.zeros((len(margins), 4))
    cdef Py_ssize_t k, height = 1, width = 1
    for packed in margins:
        if packed:
            height = max(height, unpack(packed).height)
            width = max(width, unpack(packed).width)
    cdef Cumulants cumulants = Cumulants(height, width)
    for k, packed in enumerate(margins):
        if packed:
            cumulants.compute(unpack(packed), &out[k, 0])
    return np.asarray(out)
