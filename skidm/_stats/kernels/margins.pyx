"""Reduce each table to its statistic and the margins that fix its null distribution."""

cimport cython
from libc.math cimport frexp, ldexp
from libc.stdlib cimport qsort

import numpy as np


cdef inline double shifter_for(double bound) noexcept nogil:
    """Return a number whose last bit is a grid on which sums to `bound` are exact."""
    cdef int exponent
    frexp(bound, &exponent)
    return ldexp(1, exponent + 1)


cdef double snap_and_sum(double* values, Py_ssize_t size) noexcept nogil:
    """Round non-negative values so that no sum of them depends on its order."""
    cdef Py_ssize_t i, positive = 0
    cdef double largest = 0, rough = 0, total = 0, shifter
    for i in range(size):
        largest = max(largest, values[i])
        positive = positive + (values[i] > 0)
    shifter = shifter_for(largest * positive)
    for i in range(size):
        rough += (values[i] + shifter) - shifter
    shifter = shifter_for(rough)
    for i in range(size):
        values[i] = (values[i] + shifter) - shifter
        total += values[i]
    return total


cdef int compare(const void* first, const void* second) noexcept nogil:
    cdef double a = (<const double*>first)[0], b = (<const double*>second)[0]
    return (a > b) - (a < b)


cdef Py_ssize_t sort_positive(double* values, Py_ssize_t size) noexcept nogil:
    """Move the positive values to the front, rising, and return their number."""
    cdef Py_ssize_t i, j, kept = 0
    cdef double value
    cdef bint short = size <= 64
    for i in range(size):
        value = values[i]
        j = kept
        if value > 0:
            while short and j > 0 and values[j - 1] > value:
                values[j] = values[j - 1]
                j = j - 1
            values[j] = value
            kept = kept + 1
    if not short:
        qsort(values, kept, sizeof(double), compare)
    return kept


@cython.final
cdef class Reducer:
    """The work space for one table at a time."""

    cdef double[::1] cells, rows, columns, packed
    cdef Py_ssize_t height, width
    cdef double total

    def __init__(self, heights, widths):
        self.cells = np.empty((heights * widths).max(initial=1))
        self.rows = np.empty(heights.max(initial=1))
        self.columns = np.empty(widths.max(initial=1))
        self.packed = np.empty(3 + len(self.rows) + len(self.columns))

    cdef void load(
        self, const double* cells, Py_ssize_t height, Py_ssize_t width
    ) noexcept nogil:
        cdef Py_ssize_t i, j
        self.height = height
        self.width = width
        for i in range(height * width):
            self.cells[i] = cells[i]
        self.total = snap_and_sum(&self.cells[0], height * width)
        self.rows[:height] = 0
        self.columns[:width] = 0
        for i in range(height):
            for j in range(width):
                self.rows[i] += self.cells[i * width + j]
                self.columns[j] += self.cells[i * width + j]

    cdef double statistic(self) noexcept nogil:
        """Return n times the plug-in mutual information, overwriting the cells."""
        cdef Py_ssize_t i, j
        for i in range(self.height):
            for j in range(self.width):
                self.cells[i * self.width + j] = deviance(
                    self.cells[i * self.width + j],
                    self.rows[i] * self.columns[j] / self.total,
                )
        return snap_and_sum(&self.cells[0], self.height * self.width)

    cdef bytes pack(self):
        """Return the margins in a form that ignores order and transposition.

        It is empty if all shuffles have the same statistic.
        """
        cdef double* rows = &self.rows[0]
        cdef double* columns = &self.columns[0]
        cdef Py_ssize_t i = 0, height = sort_positive(rows, self.height)
        cdef Py_ssize_t width = sort_positive(columns, self.width)
        if min(height, width) < 2 or min(rows[height - 1], columns[width - 1]) <= 1:
            return b""
        while height == width and i < height - 1 and rows[i] == columns[i]:
            i += 1
        if height < width or (height == width and rows[i] > columns[i]):
            rows, columns, height, width = columns, rows, width, height
        self.packed[0] = height
        self.packed[1] = width
        self.packed[2] = self.total
        for i in range(height):
            self.packed[3 + i] = rows[i]
        for i in range(width):
            self.packed[3 + height + i] = columns[i]
        return (<char*>&self.packed[0])[:(3 + height + width) * sizeof(double)]


def reduce_tables(tables):
    """Return each table's statistic and packed margins; 0 and b"" if it cannot vary."""
    cdef const double[::1] cells = tables.cells
    cdef const Py_ssize_t[:] starts = tables.starts
    cdef const Py_ssize_t[:] heights = tables.heights, widths = tables.widths
    cdef Reducer reducer = Reducer(tables.heights, tables.widths)
    cdef double[::1] statistics = np.zeros(len(starts))
    cdef list margins = [b""] * len(starts)
    cdef dict seen = {}
    cdef Py_ssize_t k
    cdef double statistic
    for k in range(len(starts)):
        if min(heights[k], widths[k]) < 2:
            continue
        reducer.load(&cells[starts[k]], heights[k], widths[k])
        if reducer.total > 0:
            statistic = reducer.statistic()
            packed = reducer.pack()
            if packed:
                statistics[k] = statistic
                margins[k] = seen.setdefault(packed, packed)
    return np.asarray(statistics), margins


def distances_from_whole(tables):
    """Return the furthest that a count of each table lies from a whole number.

    What rounding can explain is left out.
    """
    cdef const double[::1] cells = tables.cells
    cdef const Py_ssize_t[:] starts = tables.starts
    cdef const Py_ssize_t[:] sizes = tables.heights * tables.widths
    cdef double[::1] distances = np.zeros(len(starts))
    cdef Py_ssize_t k, i
    cdef double part
    for k in range(len(starts)):
        for i in range(starts[k], starts[k] + sizes[k]):
            if cells[i] < 2. ** 52:
                part = cells[i] - <long long>cells[i]
                part = min(part, 1 - part) - 1e-9 - 1e-12 * cells[i]
                distances[k] = max(distances[k], part)
    return np.asarray(distances)
