# Finds tables that were met before. With few rows, many columns have the same one.

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

import numpy as np

cdef enum:
    MEMO_CELLS = 12  # larger tables hardly ever repeat


@cython.final
cdef class Memo:
    cdef Table table
    cdef int bits
    cdef Py_ssize_t[::1] slots  # the index of a table, or -1
    cdef double[:, ::1] seen  # by index: the canonical cells

    def __init__(self, Table table, n_tables):
        self.table, self.bits = table, n_tables.bit_length() + 1
        self.slots = np.full(<Py_ssize_t>1 << self.bits, -1, np.intp)
        self.seen = np.empty((n_tables, max(min(table.max_size, MEMO_CELLS), 1)))

    cdef Py_ssize_t first_like(self, Py_ssize_t index) noexcept nogil:
        """Return the index of an earlier table like the loaded one, or else its own."""
        cdef Py_ssize_t k, earlier, size = self.table.size
        cdef uint64_t key = 0
        if size > MEMO_CELLS:
            return index
        for k in range(size):
            key = scramble(key + bits_of(self.table.cells[k]))
        key = slot_of(key, self.bits)
        earlier = self.slots[key]
        if (
            earlier >= 0
            and self.table.heights[earlier] == self.table.heights[index]
            and self.table.widths[earlier] == self.table.widths[index]
            and not memcmp(&self.seen[earlier, 0], &self.table.cells[0], size * 8)
        ):
            return earlier
        memcpy(&self.seen[index, 0], &self.table.cells[0], size * 8)
        self.slots[key] = index
        return index
