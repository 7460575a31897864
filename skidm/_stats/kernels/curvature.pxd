cimport cython

from .problem cimport Problem
from .support cimport Support
from .table cimport Table


@cython.final
cdef class Curvature:
    cdef Problem problem
    cdef Table table
    cdef Support support
    cdef readonly double[::1] exact_share  # of each line's rise
    # The cells of a line with mass u lend it a curvature of 1 / (intercept + rate u).
    cdef double[::1] intercept, rate
    cdef double[::1] spare_share

    cdef void share_out(self, const double* inverse_curvature) noexcept nogil
    cdef inline double ratio(self, Py_ssize_t line) noexcept nogil
