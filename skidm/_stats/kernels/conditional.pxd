cimport cython

from .chance cimport Chance
from .special cimport TermCache


@cython.final
cdef class Conditional:
    cdef const double[:, :, ::1] cubes
    cdef const Py_ssize_t[::1] offsets
    cdef TermCache cache
    cdef Chance chance
    cdef double s, n, shifter
    cdef double[:, ::1] classes  # by stratum, whatever X is
    cdef double[::1] slopes  # of the stratum and its classes
    cdef double[::1] values, least_slopes, means  # of each X

    cdef void add_stratum(self, Py_ssize_t w) noexcept nogil
    cdef inline double add_row(
        self, Py_ssize_t k, Py_ssize_t x, Py_ssize_t w
    ) noexcept nogil
    cdef void report(self, Py_ssize_t k, double* lower, double* chance) noexcept nogil
