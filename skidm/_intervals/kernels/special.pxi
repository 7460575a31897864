# The convex function g(a) = a psi(a + 1), of which every expected entropy is made.

from libc.math cimport log, log1p

# From here on, the asymptotic series of psi is exact to double precision.
cdef double ASYMPTOTIC = 10


cdef struct Step:
    double rise  # g(n + x) - g(n)
    double slope  # g'(n + x)
    double inertia  # 1 / g''(n + x)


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


cdef inline double g(double a) noexcept nogil:
    cdef double y = a + 1, shifted = 0, inverse
    while y < ASYMPTOTIC:
        shifted += 1 / y
        y += 1
    inverse = 1 / y
    return a * (log(y) - inverse / 2 - psi_tail(inverse * inverse) - shifted)


cdef inline Step advance(double n, double x) noexcept nogil:
    """Move g from n to n + x. The rise keeps its digits however large n is."""
    cdef double start = n + 1, a = n + x, y = a + 1
    cdef double psi = 0, psi_gain = 0, trigamma = 0, tetragamma = 0
    cdef double both, inverse, z, tail
    while start < ASYMPTOTIC:
        both = 1 / (start * y)
        inverse = both * start
        psi -= inverse
        psi_gain += x * both
        trigamma += inverse * inverse
        tetragamma -= 2 * inverse * inverse * inverse
        start += 1
        y += 1
    both = 1 / (start * y)
    inverse = both * start
    z = inverse * inverse
    tail = psi_tail(z)
    psi += log(y) - inverse / 2 - tail
    trigamma += inverse * (1 + inverse / 2 + trigamma_tail(z))
    tetragamma -= z * (1 + inverse + tetragamma_tail(z))
    if n > 0 and x > 0:
        inverse = both * y
        psi_gain += log1p(x * inverse) + x * both / 2
        psi_gain += psi_tail(inverse * inverse) - tail
    return Step(
        x * psi + n * psi_gain, psi + a * trigamma, 1 / (2 * trigamma + a * tetragamma)
    )


cdef inline double rise(double n, double x) noexcept nogil:
    return advance(n, x).rise if x > 0 else 0
