"""The mean of the expected mutual information over all shuffles of one variable."""

cimport cython
from libc.string cimport memcmp, memcpy

from .arithmetic cimport (
    Sum,
    accumulate,
    bits_of,
    scramble,
    shifter_for,
    slot_of,
    slot_of_count,
    snap,
    sum_of,
)
from .hypergeometric cimport excess
from .special cimport g

import numpy as np


@cython.final
cdef class Chance:
    """Sums E g over the cells of shuffled tables, which depends on margins alone.

    Tables come in runs that have the same columns, such as the classes of y. Within a
    run, the sum over a row depends on the row's total alone.
    """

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
        self.width = width
        self.run = self.run + 1
        self.s = s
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
            slot[0] = MeanOfCell(r, c, n, s, g(mean + x) + excess(r, c, n, x))
        return snap(slot.value, self.shifter)

    cdef double of_row(self, double r) noexcept nogil:
        """Return the sum over a row's cells, less g of its total.

        N times the chance level is the sum of this over the rows, less its value at n.
        """
        cdef Py_ssize_t j
        cdef SumOfRow* slot = &self.rows[slot_of_count(r, ROW_CACHE_BITS)]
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
