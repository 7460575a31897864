cimport cython

from .table cimport Table


@cython.final
cdef class Memo:
    cdef Table table
    cdef int bits
    cdef int[::1] as_given, in_order  # hash slots: one more than a table's index, or 0
    cdef double[::1] copies  # of tables in order, filled from the end
    cdef int[::1] copy_starts  # by index
    cdef Py_ssize_t room

    cdef Py_ssize_t load_unless_seen(self, Py_ssize_t index) noexcept nogil
    cdef inline bint have_one_shape(
        self, Py_ssize_t left, Py_ssize_t right
    ) noexcept nogil
    cdef Py_ssize_t first_as_given(self, Py_ssize_t index) noexcept nogil
    cdef Py_ssize_t first_in_order(self, Py_ssize_t index) noexcept nogil
