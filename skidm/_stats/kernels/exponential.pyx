"""Tangents and chords of E(a) = exp(g'(a) - 1) and of its inverse (Lemma 21).

The pieces of E are a function of a + 1/8, so that the knots of both start at 1/8.
"""

from libc.math cimport exp, ldexp, log

from .special cimport Step, advance, g

cdef Piece EXPONENTIAL[N_KNOTS]
cdef Piece INVERSE[N_KNOTS]
cdef Piece EMPTY_CELL[N_KNOTS]  # its least cost in Lemma 23, from below only


cdef const Piece* pieces_of_exponential() noexcept nogil:
    return EXPONENTIAL


cdef const Piece* pieces_of_inverse() noexcept nogil:
    return INVERSE


cdef const Piece* pieces_of_empty_cell() noexcept nogil:
    return EMPTY_CELL


cdef double exponential(double a, double* slope) noexcept:
    cdef Step step = advance(a, 0)
    cdef double value = exp(step.slope - 1)
    slope[0] = value / step.inverse_curvature
    return value


cdef double inverse(double y, double* slope) noexcept:
    """Solve E(a) = y by Newton's method, from above."""
    cdef double a = y
    for _ in range(8):
        a -= (exponential(a, slope) - y) / slope[0]
    slope[0] = 1 / slope[0]
    return a


cdef double chord(const Piece* pieces, int k, double at_infinity) noexcept:
    if k == N_KNOTS - 1:
        return at_infinity
    cdef double rise = pieces[k + 1].value - pieces[k].value
    return rise / (pieces[k + 1].knot - pieces[k].knot)


cdef void fill_pieces() noexcept:
    cdef int k
    cdef double knot, a
    for k in range(N_KNOTS):
        knot = ldexp(32 + k % 32, k // 32 - 8)
        EXPONENTIAL[k].knot = INVERSE[k].knot = EMPTY_CELL[k].knot = knot
        EXPONENTIAL[k].value = exponential(knot - 0.125, &EXPONENTIAL[k].slopes[0])
        INVERSE[k].value = inverse(knot, &INVERSE[k].slopes[1])
        a = max(0, INVERSE[k].value)
        EMPTY_CELL[k].value = g(a) - a * log(knot) - a + knot
    for k in range(N_KNOTS):
        EXPONENTIAL[k].slopes[1] = chord(EXPONENTIAL, k, 1)
        INVERSE[k].slopes[0] = chord(INVERSE, k, 1)
        EMPTY_CELL[k].slopes[0] = chord(EMPTY_CELL, k, 0)


def bounds(double z):
    """Return both bounds of E(z - 1/8) and of the inverse, and an empty cell's cost."""
    return (
        (bound_at(EXPONENTIAL, z, False), bound_at(EXPONENTIAL, z, True)),
        (bound_at(INVERSE, z, False), bound_at(INVERSE, z, True)),
        bound_at(EMPTY_CELL, z, False),
    )


fill_pieces()
