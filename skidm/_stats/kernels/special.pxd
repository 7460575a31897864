cimport cython

from .arithmetic cimport slot_of_count

cdef enum:
    TERM_BITS = 11


cdef struct Step:
    double rise  # g(n + x) - g(n)
    double slope  # g'(n + x)
    double inverse_curvature  # 1 / g''(n + x)


cdef struct Terms:
    double count
    double value  # g(count)
    double slope  # g'(count)
    double chord  # (g(count + s) - g(count)) / s
    double inverse_curvature  # 1 / g''(count)
    double end_slope  # g'(count + s)
    double end_inverse_curvature


cdef double psi(double y) noexcept nogil
cdef double g(double a) noexcept nogil
cdef Step advance(double n, double x) noexcept nogil


cdef inline double rise(double n, double x) noexcept nogil:
    return advance(n, x).rise if x > 0 else 0


@cython.final
cdef class TermCache:
    cdef double s
    cdef Terms* slots

    cdef void fill(self, Terms* terms, double count) noexcept nogil


cdef inline Terms* terms_at(TermCache cache, double count) noexcept nogil:
    """Return the terms of a count. The next call may overwrite them."""
    cdef Terms* terms = &cache.slots[slot_of_count(count, TERM_BITS)]
    if terms.count != count:
        cache.fill(terms, count)
    return terms
