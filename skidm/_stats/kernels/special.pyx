"""The convex function g(a) = a psi(a + 1), of which expected entropies are made."""

cimport cython
from cpython.mem cimport PyMem_Free
from libc.math cimport log, log1p

from .arithmetic cimport allocate

# From here on, the asymptotic series of psi is exact to double precision.
cdef double ASYMPTOTIC = 10


cdef inline double psi_tail(double z) noexcept nogil:
    """Return log(y) - 1 / (2 y) - psi(y), given z = 1 / y**2."""
    return z * (1. / 12 - z * (1. / 120 - z * (1. / 252 - z * (
        1. / 240 - z * (1. / 132 - z * (691. / 32760 - z / 12))))))


cdef inline double trigamma_tail(double z) noexcept nogil:
    """Return y psi'(y) - 1 - 1 / (2 y), given z = 1 / y**2."""
    return z * (1. / 6 - z * (1. / 30 - z * (1. / 42 - z * (
        1. / 30 - z * (5. / 66 - z * (691. / 2730 - z * (7. / 6)))))))


cdef inline double tetragamma_tail(double z) noexcept nogil:
    """Return -y**2 psi''(y) - 1 - 1 / y, given z = 1 / y**2."""
    return z * (1. / 2 - z * (1. / 6 - z * (1. / 6 - z * (
        3. / 10 - z * (5. / 6 - z * (691. / 210 - z * (35. / 2)))))))


cdef double psi(double y) noexcept nogil:
    cdef double shifted = 0, inverse
    while y < ASYMPTOTIC:
        shifted += 1 / y
        y += 1
    inverse = 1 / y
    return log(y) - inverse / 2 - psi_tail(inverse * inverse) - shifted


cdef double g(double a) noexcept nogil:
    return a * psi(a + 1)


cdef Step advance(double n, double x) noexcept nogil:
    """Move g from n to n + x. The rise keeps its digits however large n is."""
    cdef double start = n + 1, a = n + x, y = a + 1
    cdef double digamma = 0, digamma_gain = 0, trigamma = 0, tetragamma = 0
    cdef double both, inverse, z, tail
    while start < ASYMPTOTIC:
        both = 1 / (start * y)
        inverse = both * start
        digamma -= inverse
        digamma_gain += x * both
        trigamma += inverse * inverse
        tetragamma -= 2 * inverse * inverse * inverse
        start += 1
        y += 1
    both = 1 / (start * y)
    inverse = both * start
    z = inverse * inverse
    tail = psi_tail(z)
    digamma += log(y) - inverse / 2 - tail
    trigamma += inverse * (1 + inverse / 2 + trigamma_tail(z))
    tetragamma -= z * (1 + inverse + tetragamma_tail(z))
    if n > 0 and x > 0:
        inverse = both * y
        digamma_gain += log1p(x * inverse) + x * both / 2
        digamma_gain += psi_tail(inverse * inverse) - tail
    return Step(
        x * digamma + n * digamma_gain,
        digamma + a * trigamma,
        1 / (2 * trigamma + a * tetragamma)
    )


@cython.final
cdef class TermCache:
    """Remembers g at recent counts: the same few counts fill most tables."""

    def __init__(self, double s):
        cdef Py_ssize_t slot
        self.s, self.slots = s, <Terms*>allocate((1 << TERM_BITS) * sizeof(Terms))
        for slot in range(1 << TERM_BITS):
            self.slots[slot].count = -1

    def __dealloc__(self):
        PyMem_Free(self.slots)

    cdef void fill(self, Terms* terms, double count) noexcept nogil:
        cdef Step start = advance(count, 0), end = advance(count, self.s)
        terms.count = count
        terms.value = g(count)
        terms.slope = start.slope
        terms.chord = end.rise / self.s if self.s > 0 else start.slope
        terms.end_slope = end.slope
        terms.inverse_curvature = start.inverse_curvature
        terms.end_inverse_curvature = end.inverse_curvature
