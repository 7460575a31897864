cdef double excess(double r, double c, double n, double x) noexcept nogil
