"""Finds tables that were met before. With few rows, many columns have the same one."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from .arithmetic cimport bits_of, slot_of

import numpy as np

cdef enum:
    # Larger tables are hardly ever equal up to the order of their levels alone.
    ORDERED_CELLS = 12


cdef inline uint64_t slot_of_cells(
    const double* cells, Py_ssize_t size, int bits
) noexcept nogil:
    cdef Py_ssize_t k
    cdef uint64_t key = 0
    for k in range(size):
        key = (key ^ (key >> 29)) * 0xBF58476D1CE4E5B9ULL + bits_of(cells[k])
    return slot_of(key, bits)


@cython.final
cdef class Memo:
    def __init__(self, Table table):
        n_tables = len(table.starts)
        self.table, self.bits = table, n_tables.bit_length() + 1
        cdef int[:, ::1] slots = np.zeros((2, <Py_ssize_t>1 << self.bits), np.intc)
        self.as_given, self.in_order = slots[0], slots[1]
        self.ordered_cells = np.empty((n_tables, min(table.max_size, ORDERED_CELLS)))

    cdef Py_ssize_t load_unless_seen(self, Py_ssize_t index) noexcept nogil:
        """Return the index of an earlier equal table, or else load this one."""
        cdef Py_ssize_t earlier = self.first_as_given(index)
        if earlier != index:
            return earlier
        self.table.load(index)
        return self.first_in_order(index) if self.table.size <= ORDERED_CELLS else index

    cdef inline bint have_one_shape(
        self, Py_ssize_t left, Py_ssize_t right
    ) noexcept nogil:
        return (
            self.table.heights[left] == self.table.heights[right]
            and self.table.widths[left] == self.table.widths[right]
        )

    cdef Py_ssize_t first_as_given(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t size = self.table.heights[index] * self.table.widths[index]
        cdef const double* cells = &self.table.source[self.table.starts[index]]
        cdef int* slot = &self.as_given[slot_of_cells(cells, size, self.bits)]
        cdef Py_ssize_t earlier = slot[0] - 1
        if earlier >= 0 and self.have_one_shape(earlier, index) and not memcmp(
            &self.table.source[self.table.starts[earlier]], cells, size * sizeof(double)
        ):
            return earlier
        slot[0] = <int>index + 1
        return index

    cdef Py_ssize_t first_in_order(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t size = self.table.size
        cdef const double* cells = &self.table.cells[0]
        cdef int* slot = &self.in_order[slot_of_cells(cells, size, self.bits)]
        cdef Py_ssize_t earlier = slot[0] - 1
        if earlier >= 0 and self.have_one_shape(earlier, index) and not memcmp(
            &self.ordered_cells[earlier, 0], cells, size * sizeof(double)
        ):
            return earlier
        memcpy(&self.ordered_cells[index, 0], cells, size * sizeof(double))
        slot[0] = <int>index + 1
        return index
