cimport cython
from libc.stdint cimport uint64_t


cdef struct Key:
    uint64_t hash
    Py_ssize_t index


@cython.final
cdef class Table:
    cdef readonly Py_ssize_t rows, cols
    cdef Py_ssize_t size, max_size, max_lines, max_cols
    cdef double total
    cdef readonly double[::1] cells
    cdef double[::1] sums  # of each line
    cdef const double[::1] source
    cdef const Py_ssize_t[::1] starts, heights, widths
    cdef Py_ssize_t start, row_stride, col_stride
    cdef Key* row_keys
    cdef Key* col_keys

    cdef void load(self, Py_ssize_t index) noexcept nogil
    cdef bint repeats_previous(self, Py_ssize_t line) noexcept nogil
    cdef inline double original(self, Key* row, Key* col) noexcept nogil
    cdef void order_lines(self) noexcept nogil
    cdef void hash_rows(self) noexcept nogil
    cdef void hash_columns(self) noexcept nogil
    cdef Py_ssize_t find_tie(self) noexcept nogil
    cdef void copy_in_order(self) noexcept nogil
