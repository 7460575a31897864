cimport cython

from .full_lower cimport FullLower
from .full_upper cimport FullUpper
from .problem cimport Problem
from .product cimport ProductEnd
from .search cimport Search
from .table cimport Table


@cython.final
cdef class Solver:
    cdef readonly Table table
    cdef Problem problem
    cdef readonly FullLower lower
    cdef readonly FullUpper upper
    cdef readonly ProductEnd product_lower, product_upper
    cdef bint product
    cdef double tol, effort, plain_work, unchecked_work
    cdef double rounding  # the allowance for it, on the scale of phi like the next two
    cdef double floor, ceiling

    cdef int solve(self, double* out) except -1 nogil
    cdef int search_full(self, double work) except -1 nogil
    cdef bint suffices_unrefined(self) except -1 nogil
    cdef void set_limits(self, double total) noexcept nogil
    cdef int close_slack(self, Search lower, Search upper, double work) except -1 nogil
    cdef inline int heed_signals(self, double work) except -1 nogil
    cdef void report(
        self, Search lower, Search upper, double total, double* out
    ) noexcept nogil
