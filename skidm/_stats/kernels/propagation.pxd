cimport cython

from .exponential cimport Piece
from .problem cimport Problem
from .support cimport Support
from .table cimport Table


@cython.final
cdef class Propagation:
    cdef Problem problem
    cdef Table table
    cdef Support support
    cdef const Piece* exponential
    cdef const Piece* inverse
    cdef readonly double ratio  # at least that of any minimiser
    cdef readonly double[::1] most  # the mass that a minimiser may give a line
    cdef double[::1] guess  # of each candidate: its mass near a local minimum
    cdef double[::1] factor, bare_factor, mass, own_mass  # of each line
    cdef Py_ssize_t[::1] active  # the candidates with mass in the guess
    cdef Py_ssize_t n_active
    cdef double rate  # how fast the guess's sum grows with the ratio

    cdef void narrow(self) noexcept nogil
    cdef void set_factors(self, const double* masses, bint above) noexcept nogil
    cdef inline double cell_mass(
        self, Py_ssize_t k, double reach, bint above
    ) noexcept nogil
    cdef double guess_ratio(self) noexcept nogil
    cdef void find_active(self, double ratio) noexcept nogil
    cdef double fill(self, double ratio) noexcept nogil
    cdef void prove_ratio(self, double guess) noexcept nogil
    cdef void share_one_sum(self) noexcept nogil
    cdef double limit_masses(self) noexcept nogil
