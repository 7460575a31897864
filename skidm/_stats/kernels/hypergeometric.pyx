"""E g(K + x) - g(E K + x), for the hypergeometric count K of a shuffled cell."""

from libc.math cimport floor

from .special cimport g, psi

cdef enum:
    MAX_MOMENT = 12

# From this mean on, the moment expansion is exact to about 1e-10.
cdef double LARGE_MEAN = 100


cdef double excess(double r, double c, double n, double x) noexcept nogil:
    """Return it for a cell whose row and column hold r and c of n observations."""
    if r * (c / n) >= LARGE_MEAN:
        return expanded_excess(r, c, n, x)
    return interpolated_excess(r, c, n, x)


cdef double summed_excess(double r, double c, double n, double x) noexcept nogil:
    """Sum outwards from the mode, for whole margins. psi(y + 1) is psi(y) + 1 / y."""
    if r == 0 or c == 0 or r >= n or c >= n:
        return 0
    cdef double centre = g(r * c / n + x), mode = floor((r + 1) * (c + 1) / (n + 2))
    cdef double k = mode, weight = 1, weights = 0, total = 0
    cdef double at_mode = psi(mode + x + 1), change = 0
    while weight > 1e-16:
        weights += weight
        total += weight * ((k + x) * (at_mode + change) - centre)
        weight *= (r - k) * (c - k) / ((k + 1) * (n - r - c + k + 1))
        k += 1
        change += 1 / (k + x)
    k = mode
    weight = 1
    change = 0
    while True:
        weight *= k * (n - r - c + k) / ((r - k + 1) * (c - k + 1))
        if not weight > 1e-16:
            return total / weights
        change -= 1 / (k + x)
        k -= 1
        weights += weight
        total += weight * ((k + x) * (at_mode + change) - centre)


cdef double interpolated_excess(double r, double c, double n, double x) noexcept nogil:
    """Average the excess over roundings of the margins that share one threshold.

    Sharing it keeps r and c within n, and whole margins need one term only.
    """
    cdef double r_part = r - floor(r), c_part = c - floor(c), n_part = n - floor(n)
    cdef double total = 0, start = 0, stop
    while start < 1:
        stop = min(
            r_part if r_part > start else 1,
            c_part if c_part > start else 1,
            n_part if n_part > start else 1,
        )
        total += (stop - start) * summed_excess(
            floor(r) + (r_part > start),
            floor(c) + (c_part > start),
            floor(n) + (n_part > start),
            x,
        )
        start = stop
    return total


cdef double expanded_excess(double r, double c, double n, double x) noexcept nogil:
    """Expand the excess in the central moments of K.

    They follow from E[K (n - r - c + K) f(K)] = E[(r - K)(c - K) f(K + 1)].
    """
    cdef double moments[MAX_MOMENT + 1]
    cdef double mean = r * c / n, centre = mean + x, inverse = 1 / centre
    cdef double linear = 2 * mean - r - c, constant = (r - mean) * (c - mean)
    cdef double total = 0, power = -inverse, binomial, moment, term
    cdef int order, j
    moments[0] = 1
    moments[1] = 0
    for order in range(2, MAX_MOMENT + 1):
        moments[order] = 0
        moment = 0
        binomial = 1
        for j in range(order - 1):
            moment += binomial * (
                moments[j + 2] + linear * moments[j + 1] + constant * moments[j]
            )
            binomial = binomial * (order - 1 - j) / (j + 1)
        moments[order] = moment / (n - order + 1)
        power *= -inverse
        term = moments[order] * power * (centre / (order * (order - 1)) - inverse / 12)
        total += term
        if order % 2 == 0 and abs(term) < 1e-11 * centre:
            break
    return total
