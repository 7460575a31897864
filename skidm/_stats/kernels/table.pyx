"""One table of counts at a time, its rows and columns in a canonical order."""

cimport cython
from cpython.mem cimport PyMem_Free
from libc.stdlib cimport qsort

from .arithmetic cimport allocate, bits_of, scramble

import numpy as np

cdef enum:
    # Cells visited in telling symmetric columns apart, after which ties stay.
    ORDERING_WORK = 4000000


cdef int compare_keys(const void* left, const void* right) noexcept nogil:
    cdef uint64_t a = (<Key*>left).hash, b = (<Key*>right).hash
    return (a > b) - (a < b)


cdef inline void sort_keys(Key* keys, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Key key
    if size > 32:
        qsort(keys, size, sizeof(Key), compare_keys)
        return
    for i in range(1, size):
        key = keys[i]
        j = i
        while j > 0 and keys[j - 1].hash > key.hash:
            keys[j] = keys[j - 1]
            j -= 1
        keys[j] = key


@cython.final
cdef class Table:
    """Holds each of a batch of tables in turn, with no more columns than rows.

    Rows and columns are sorted by hashes of their contents, so that renaming
    levels changes no bit of any result. A *line* is a row or a column: the rows
    come first, and column j is line `rows + j`.
    """

    def __init__(self, tables):
        self.source = tables.cells
        self.starts = tables.starts
        self.heights = tables.heights
        self.widths = tables.widths
        cdef Py_ssize_t index, height, width
        for index in range(self.starts.shape[0]):
            height = self.heights[index]
            width = self.widths[index]
            self.max_size = max(self.max_size, height * width)
            self.max_lines = max(self.max_lines, height + width)
            self.max_cols = max(self.max_cols, min(height, width))
        self.cells = np.empty(self.max_size)
        self.sums = np.empty(self.max_lines)
        self.row_keys = <Key*>allocate(self.max_lines * sizeof(Key))

    def __dealloc__(self):
        PyMem_Free(self.row_keys)

    cdef void load(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t height = self.heights[index], width = self.widths[index]
        self.start = self.starts[index]
        self.size = height * width
        self.rows = max(height, width)
        self.cols = min(height, width)
        self.row_stride = width if height >= width else 1
        self.col_stride = 1 if height >= width else width
        self.col_keys = self.row_keys + self.rows
        self.order_lines()
        self.copy_in_order()

    cdef inline double original(self, Key* row, Key* col) noexcept nogil:
        return self.source[
            self.start + row.index * self.row_stride + col.index * self.col_stride
        ]

    cdef void order_lines(self) noexcept nogil:
        cdef Py_ssize_t i, tied, work = 0
        for i in range(self.rows):
            self.row_keys[i] = Key(1, i)
        for i in range(self.cols):
            self.col_keys[i] = Key(1, i)
        self.hash_columns()
        self.hash_rows()
        while work < ORDERING_WORK and self.find_tie() >= 0:
            self.hash_columns()
            tied = self.find_tie()
            if tied >= 0:  # a symmetry: any one of the tied columns may go first
                self.col_keys[tied].hash += 1
                sort_keys(self.col_keys, self.cols)
            self.hash_rows()
            work += self.size
        sort_keys(self.row_keys, self.rows)

    cdef void hash_rows(self) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef uint64_t total
        for i in range(self.rows):
            total = 0
            for j in range(self.cols):
                total += scramble(
                    bits_of(self.original(&self.row_keys[i], &self.col_keys[j]))
                    + self.col_keys[j].hash
                )
            self.row_keys[i].hash = total

    cdef void hash_columns(self) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef uint64_t total
        for j in range(self.cols):
            total = 0
            for i in range(self.rows):
                total += scramble(
                    bits_of(self.original(&self.row_keys[i], &self.col_keys[j]))
                    + self.row_keys[i].hash
                )
            self.col_keys[j].hash = scramble(self.col_keys[j].hash) + total
        sort_keys(self.col_keys, self.cols)

    cdef Py_ssize_t find_tie(self) noexcept nogil:
        """Return the first of the lowest equal hashes whose columns differ."""
        cdef Py_ssize_t i, j, first = 0
        for j in range(1, self.cols):
            if self.col_keys[j].hash != self.col_keys[first].hash:
                first = j
                continue
            for i in range(self.rows):
                if (
                    self.original(&self.row_keys[i], &self.col_keys[j])
                    != self.original(&self.row_keys[i], &self.col_keys[first])
                ):
                    return first
        return -1

    cdef void copy_in_order(self) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double count, row_sum
        self.total = 0
        for j in range(self.cols):
            self.sums[self.rows + j] = 0
        for i in range(self.rows):
            row_sum = 0
            for j in range(self.cols):
                count = self.original(&self.row_keys[i], &self.col_keys[j])
                self.cells[i * self.cols + j] = count
                self.sums[self.rows + j] += count
                row_sum += count
            self.sums[i] = row_sum
            self.total += row_sum

    cdef bint repeats_previous(self, Py_ssize_t line) noexcept nogil:
        """Tell whether a row (or column) holds the same counts as the one before."""
        cdef Py_ssize_t k, cols = self.cols
        if line == 0 or line == self.rows or self.sums[line] != self.sums[line - 1]:
            return False
        if line < self.rows:
            for k in range(line * cols, (line + 1) * cols):
                if self.cells[k] != self.cells[k - cols]:
                    return False
            return True
        for k in range(self.rows):
            k = k * cols + line - self.rows
            if self.cells[k] != self.cells[k - 1]:
                return False
        return True
