# The mean of the expected mutual information over all shuffles of one variable.

cimport cython
from libc.math cimport floor, frexp, ldexp, log1p
from libc.string cimport memcmp, memcpy

import numpy as np

cdef enum:
    CELL_CACHE_BITS = 11
    ROW_CACHE_BITS = 10
    MAX_MOMENT = 12

# From this mean on, the moment expansion is exact to about 1e-10.
cdef double LARGE_MEAN = 100


cdef struct MeanOfCell:
    double row
    double column
    double total
    double s
    double value


cdef struct SumOfRow:
    double row
    Py_ssize_t run
    double value


cdef double summed_excess(double r, double c, double n, double x) noexcept nogil:
    """Return E g(K + x) - g(E K + x) for a hypergeometric K with whole margins."""
    if r == 0 or c == 0 or r >= n or c >= n:
        return 0
    cdef double centre = g(r * c / n + x), mode = floor((r + 1) * (c + 1) / (n + 2))
    cdef double k = mode, weight = 1, weights = 0, total = 0
    while weight > 1e-16:
        weights, total = weights + weight, total + weight * (g(k + x) - centre)
        weight *= (r - k) * (c - k) / ((k + 1) * (n - r - c + k + 1))
        k += 1
    k, weight = mode, 1
    while True:
        weight *= k * (n - r - c + k) / ((r - k + 1) * (c - k + 1))
        k -= 1
        if not weight > 1e-16:
            return total / weights
        weights, total = weights + weight, total + weight * (g(k + x) - centre)


cdef double interpolated_excess(double r, double c, double n, double x) noexcept nogil:
    """Average the excess over roundings of the margins that share one threshold.

    Sharing it keeps r and c within n, and whole margins need one term only.
    """
    cdef double r_part = r - floor(r), c_part = c - floor(c), n_part = n - floor(n)
    cdef double total = 0, start = 0, stop
    while start < 1:
        stop = min(
            r_part if r_part > start else 1,
            c_part if c_part > start else 1,
            n_part if n_part > start else 1,
        )
        total += (stop - start) * summed_excess(
            floor(r) + (r_part > start),
            floor(c) + (c_part > start),
            floor(n) + (n_part > start),
            x,
        )
        start = stop
    return total


cdef double expanded_excess(double r, double c, double n, double x) noexcept nogil:
    """Expand the excess in the central moments of K.

    They follow from E[K (n - r - c + K) f(K)] = E[(r - K)(c - K) f(K + 1)].
    """
    cdef double moments[MAX_MOMENT + 1]
    cdef double mean = r * c / n, centre = mean + x, inverse = 1 / centre
    cdef double linear = 2 * mean - r - c, constant = (r - mean) * (c - mean)
    cdef double total = 0, power = -inverse, binomial, moment, term
    cdef int order, j
    moments[0], moments[1] = 1, 0
    for order in range(2, MAX_MOMENT + 1):
        moments[order], moment, binomial = 0, 0, 1
        for j in range(order - 1):
            moment += binomial * (
                moments[j + 2] + linear * moments[j + 1] + constant * moments[j]
            )
            binomial = binomial * (order - 1 - j) / (j + 1)
        moments[order] = moment / (n - order + 1)
        power *= -inverse
        term = moments[order] * power * (centre / (order * (order - 1)) - inverse / 12)
        total += term
        if order % 2 == 0 and abs(term) < 1e-11 * centre:
            break
    return total


cdef inline double snap(double term, double shifter) noexcept nogil:
    """Round to a grid on which sums are exact, so that their order cannot matter."""
    return (term + shifter) - shifter


cdef double shifter_for(double total) noexcept nogil:
    """Return the shifter for sums of g over counts that add up to `total`."""
    cdef int exponent
    frexp(2 * total * (log1p(total) + 1), &exponent)
    return ldexp(3, exponent)


@cython.final
cdef class Chance:
    """Sums E g over the cells of shuffled tables, which depends on margins alone.

    Tables come in runs that have the same columns, such as the classes of y. Within a
    run, the sum over a row depends on the row's total alone.
    """

    cdef double[::1] columns, sums
    cdef Py_ssize_t width, run
    cdef double n, s, shifter
    cdef MeanOfCell cells[1 << CELL_CACHE_BITS]
    cdef SumOfRow rows[1 << ROW_CACHE_BITS]

    def __init__(self, Py_ssize_t max_width):
        self.columns, self.sums = np.empty((2, max_width))

    cdef void set_columns(
        self, const double* columns, Py_ssize_t width, double s
    ) noexcept nogil:
        cdef Py_ssize_t size = width * sizeof(double)
        if width == self.width and s == self.s and not memcmp(
            columns, &self.columns[0], size
        ):
            return
        memcpy(&self.columns[0], columns, size)
        self.width, self.run, self.s = width, self.run + 1, s
        self.n = sum_of(columns, width, 1)
        self.shifter = shifter_for(self.n + s)

    cdef double of_cell(self, double r, double c) noexcept nogil:
        """Return E g(K + x*), which is g(r N / n) when c is the whole table."""
        r, c = min(r, c), max(r, c)
        if r == 0:
            return 0
        cdef double n = self.n, s = self.s, mean, x
        cdef MeanOfCell* slot = &self.cells[
            slot_of(bits_of(r) + scramble(bits_of(c) + bits_of(n)), CELL_CACHE_BITS)
        ]
        if not (slot.row == r and slot.column == c and slot.total == n and slot.s == s):
            mean = r * (c / n)
            x = s * (mean / n)
            slot[0] = MeanOfCell(r, c, n, s, g(mean + x))
            if mean >= LARGE_MEAN:
                slot.value += expanded_excess(r, c, n, x)
            else:
                slot.value += interpolated_excess(r, c, n, x)
        return snap(slot.value, self.shifter)

    cdef double of_row(self, double r) noexcept nogil:
        """Return the sum over a row's cells, less g of its total.

        N times the chance level is the sum of this over the rows, less its value at n.
        """
        cdef Py_ssize_t j
        cdef SumOfRow* slot = &self.rows[slot_of(bits_of(r), ROW_CACHE_BITS)]
        if slot.run != self.run or slot.row != r:
            slot[0] = SumOfRow(r, self.run, -self.of_cell(r, self.n))
            for j in range(self.width):
                slot.value += self.of_cell(r, self.columns[j])
        return slot.value

    cdef double of_table(
        self, const double* cells, Py_ssize_t height, Py_ssize_t width, double s
    ) noexcept nogil:
        cdef Py_ssize_t i, j
        for j in range(width):
            self.sums[j] = sum_of(cells + j, height, width)
        self.set_columns(&self.sums[0], width, s)
        if self.n == 0 or min(height, width) == 1:
            return 0
        cdef double total = -self.of_row(self.n)
        for i in range(height):
            total += self.of_row(sum_of(cells + i * width, width, 1))
        return max(0, total / (self.n + s))


cdef double mean_at_margins(Table table, double s) noexcept nogil:
    """Return the expected mutual information at x*, with the table as it is."""
    cdef Py_ssize_t i, j, rows = table.rows, cols = table.cols
    cdef double n = table.total, prior
    cdef Sum total = Sum(g(n + s), 0)
    for i in range(rows):
        for j in range(cols):
            prior = s * (table.sums[i] / n) * (table.sums[rows + j] / n)
            accumulate(&total, g(table.cells[i * cols + j] + prior))
    for i in range(rows + cols):
        accumulate(&total, -g(table.sums[i] + s * (table.sums[i] / n)))
    return (total.value + total.lost) / (n + s)
