cimport cython


@cython.final
cdef class Descent:
    cdef public Py_ssize_t size
    cdef double s
    cdef readonly double[::1] point, slope
    cdef double[::1] inverse_curvature, target, scales
    cdef int[::1] is_steepest

    cdef double least_slope(self) noexcept nogil
    cpdef double duality_gap(self) noexcept nogil
    cdef double multiplier(self, double length, double least) noexcept nogil
    cdef void aim(self, double length) noexcept nogil
    cdef void move(self) noexcept nogil
