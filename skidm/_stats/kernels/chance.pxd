cimport cython

from .table cimport Table

cdef enum:
    CELL_CACHE_BITS = 11
    ROW_CACHE_BITS = 10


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


@cython.final
cdef class Chance:
    cdef double[::1] columns, sums
    cdef Py_ssize_t width, run
    cdef double n, s, shifter
    cdef MeanOfCell cells[1 << CELL_CACHE_BITS]
    cdef SumOfRow rows[1 << ROW_CACHE_BITS]

    cdef void set_columns(
        self, const double* columns, Py_ssize_t width, double s
    ) noexcept nogil
    cdef double of_cell(self, double r, double c) noexcept nogil
    cdef double of_row(self, double r) noexcept nogil
    cdef double of_table(
        self, const double* cells, Py_ssize_t height, Py_ssize_t width, double s
    ) noexcept nogil


cdef double mean_at_margins(Table table, double s) noexcept nogil
