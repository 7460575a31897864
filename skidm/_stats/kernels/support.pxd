cimport cython

from .problem cimport Problem
from .simplex cimport Descent
from .table cimport Table


@cython.final
cdef class Support:
    cdef Problem problem
    cdef Table table
    cdef readonly Py_ssize_t size
    cdef readonly int[::1] row_of, column_of  # of each candidate, as lines
    cdef double[::1] count  # of each candidate
    cdef readonly double level  # at least the multiplier of any minimiser

    cdef void find(self, Descent scratch) noexcept nogil
    cdef double highest_multiplier(self, Descent scratch) noexcept nogil
    cdef void screen(self) noexcept nogil
