cimport cython

from .problem cimport Problem
from .table cimport Table

cdef enum:
    N_PIECES = 12


cdef struct Rises:
    double count
    double at[N_PIECES + 1]


cdef struct Tangent:  # of the dual function
    double multiplier
    double value
    double slope


@cython.final
cdef class Assignment:
    cdef Problem problem
    cdef Table table
    cdef readonly double bound  # at least phi of any prior
    cdef readonly double attained  # phi of some prior
    cdef double knots[N_PIECES + 1]
    cdef Rises* cache
    cdef Rises* lines
    cdef readonly double[::1] profit  # of each cell, column by column
    cdef double[::1] mass  # that earns the profit
    cdef double[::1] row_dual, column_dual, distance
    cdef Py_ssize_t[::1] column_at, came_from, reached  # of each row
    cdef public object observer

    cdef void solve(self, double corner) noexcept nogil
    cdef Rises* rises_at(self, double count) noexcept nogil
    cdef Tangent evaluate(self, double multiplier) noexcept nogil
    cdef void notify(self, double multiplier, double value) noexcept nogil
    cdef bint find_profits(self, Py_ssize_t j, double multiplier) noexcept nogil
    cdef void find_profit(
        self, Py_ssize_t i, Py_ssize_t j, double multiplier
    ) noexcept nogil
    cdef void assign(self, Py_ssize_t column) noexcept nogil
    cdef double dual_value(self) noexcept nogil
    cdef double try_prior(self) noexcept nogil
