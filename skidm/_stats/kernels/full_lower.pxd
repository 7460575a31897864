cimport cython

from .curvature cimport Curvature
from .divergence cimport Divergence
from .propagation cimport Propagation
from .search cimport Search
from .simplex cimport Descent
from .support cimport Support


@cython.final
cdef class FullLower(Search):
    cdef readonly Support support
    cdef readonly Curvature curvature
    cdef readonly Propagation propagation  # for strong priors
    cdef readonly Divergence divergence  # likewise
    cdef bint wants_divergence
    cdef Descent descent  # over the candidate cells
    cdef double[::1] last_slope, last_move  # of each candidate
    # The rest is by line. Its rise is at most offset + chord * mass in this node.
    cdef readonly double[::1] chord, offset
    cdef double[::1] mass, line_slope, chord_error
    cdef unsigned char[::1] used

    cdef void try_corners(self) noexcept nogil
    cdef void start_at_guess(self) noexcept nogil
    cdef void draw_chords(self) noexcept nogil
    cdef double evaluate(self) noexcept nogil
    cdef double evaluate_cells(self) noexcept nogil
    cdef double descend(self, double value, double* length) noexcept nogil
    cdef double retreat(self, double share) noexcept nogil
    cdef void choose_cut(self, double gap) noexcept nogil
