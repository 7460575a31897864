cimport cython

from .exponential cimport Piece
from .problem cimport Problem
from .table cimport Table

cdef enum:
    N_MASSES = 17


cdef struct Tangent:
    double value
    double slope


@cython.final
cdef class Divergence:
    cdef Problem problem
    cdef Table table
    cdef const Piece* empty_cell
    cdef double masses[N_MASSES]
    cdef readonly double[:, ::1] costs  # of each line at each of the masses
    cdef readonly double bound  # at most phi of any prior

    cdef void solve(self) noexcept nogil
    cdef void tabulate(self, Py_ssize_t line) noexcept nogil
    cdef Tangent convex_part(self, Py_ssize_t line, double size) noexcept nogil
    cdef double concave_part(self, Py_ssize_t line, double size) noexcept nogil
    cdef double least_sum(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
