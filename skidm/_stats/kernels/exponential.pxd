from libc.stdint cimport int64_t

from .arithmetic cimport bits_of

cdef enum:
    # Knots are the doubles from 1/8 to 4096 with five bits after the leading one.
    KNOT_SHIFT = 47
    FIRST_KNOT = 1020 << 5
    N_KNOTS = 15 * 32 + 1


cdef struct Piece:
    double knot
    double value
    double slopes[2]  # of a line below the function, and of one above it


cdef const Piece* pieces_of_exponential() noexcept nogil
cdef const Piece* pieces_of_inverse() noexcept nogil
cdef const Piece* pieces_of_empty_cell() noexcept nogil


cdef inline double bound_at(const Piece* pieces, double z, bint above) noexcept nogil:
    """Bound a function from one side, at z >= 1/8."""
    cdef int64_t k = <int64_t>(bits_of(z) >> KNOT_SHIFT) - FIRST_KNOT
    cdef const Piece* piece = &pieces[min(k, N_KNOTS - 1)]
    return piece.value + (z - piece.knot) * piece.slopes[above]
