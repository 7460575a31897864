cimport cython

from .assignment cimport Assignment
from .search cimport Search
from .simplex cimport Descent


@cython.final
cdef class FullUpper(Search):
    cdef Descent descent  # over the columns
    cdef readonly Assignment assignment
    cdef bint wants_assignment
    cdef double[::1] steepest  # of each cell: the chord of its gain over [0, s]
    cdef readonly double[::1] chord, offset  # of each column's gain
    cdef readonly unsigned char[::1] banned  # of each cell
    cdef readonly Py_ssize_t[::1] owner  # of each row: the one column that may use it
    cdef Py_ssize_t[::1] taken, queue
    cdef Py_ssize_t best_row  # set by gain

    cdef void try_corners(self) noexcept nogil
    cdef double gain(self, Py_ssize_t j, double mass, bint free_only) noexcept nogil
    cdef void draw_chords(self) noexcept nogil
    cdef double evaluate(self) noexcept nogil
    cdef Py_ssize_t queue_columns(self) noexcept nogil
    cdef void match_rows(self) noexcept nogil
