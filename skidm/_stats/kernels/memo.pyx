"""Finds tables that were met before. With few rows, many columns have the same one."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from .arithmetic cimport bits_of, scramble, slot_of

import numpy as np

cdef enum:
    # Larger tables are hardly ever equal before their lines are put in order.
    SMALL_TABLE = 12
    COPIED_CELLS = 131072  # later tables are looked up, but not remembered


@cython.final
cdef class Memo:
    def __init__(self, Table table):
        n_tables = len(table.starts)
        self.table = table
        self.bits = n_tables.bit_length() + 1
        cdef int[:, ::1] slots = np.zeros((2, <Py_ssize_t>1 << self.bits), np.intc)
        self.as_given = slots[0]
        self.in_order = slots[1]
        self.room = min(n_tables * table.max_size, COPIED_CELLS)
        self.copies = np.empty(self.room)
        self.copy_starts = np.empty(n_tables, np.intc)

    cdef Py_ssize_t load_unless_seen(self, Py_ssize_t index) noexcept nogil:
        """Return the index of an earlier equal table, or else load this one."""
        cdef Py_ssize_t earlier = self.first_as_given(index)
        if earlier != index:
            return earlier
        self.table.load(index)
        return self.first_in_order(index)

    cdef inline bint have_one_shape(
        self, Py_ssize_t left, Py_ssize_t right
    ) noexcept nogil:
        return (
            self.table.heights[left] == self.table.heights[right]
            and self.table.widths[left] == self.table.widths[right]
        )

    cdef Py_ssize_t first_as_given(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t k, size = self.table.heights[index] * self.table.widths[index]
        cdef const double* cells = &self.table.source[self.table.starts[index]]
        cdef uint64_t key = 0
        if size > SMALL_TABLE:
            return index
        for k in range(size):
            key = (key ^ (key >> 29)) * 0xBF58476D1CE4E5B9ULL + bits_of(cells[k])
        cdef int* slot = &self.as_given[slot_of(key, self.bits)]
        cdef Py_ssize_t earlier = slot[0] - 1
        if earlier >= 0 and self.have_one_shape(earlier, index) and not memcmp(
            &self.table.source[self.table.starts[earlier]], cells, size * sizeof(double)
        ):
            return earlier
        slot[0] = <int>index + 1
        return index

    cdef Py_ssize_t first_in_order(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t i, size = self.table.size
        cdef const double* cells = &self.table.cells[0]
        cdef uint64_t key = 0
        for i in range(self.table.rows):
            key += scramble(self.table.row_keys[i].hash)
        cdef int* slot = &self.in_order[slot_of(key, self.bits)]
        cdef Py_ssize_t earlier = slot[0] - 1
        if earlier >= 0 and self.have_one_shape(earlier, index) and not memcmp(
            &self.copies[self.copy_starts[earlier]], cells, size * sizeof(double)
        ):
            return earlier
        if size <= self.room:
            self.room -= size
            memcpy(&self.copies[self.room], cells, size * sizeof(double))
            slot[0], self.copy_starts[index] = <int>index + 1, <int>self.room
        return index
