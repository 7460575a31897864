from libc.float cimport DBL_EPSILON
from libc.math cimport log


# Both sides rise and hold no zero. There are at least as many rows as columns.
cdef struct Margins:
    Py_ssize_t height
    Py_ssize_t width
    double total
    const double* rows
    const double* columns


cdef inline Margins unpack(bytes packed) noexcept:
    """Read the doubles height, width, total, row totals and column totals."""
    cdef const double* values = <const double*><const char*>packed
    cdef Py_ssize_t height = <Py_ssize_t>values[0]
    return Margins(
        height, <Py_ssize_t>values[1], values[2], values + 3, values + 3 + height
    )


cdef inline double deviance(double count, double mean) noexcept nogil:
    """Return a cell's share of n times the plug-in mutual information."""
    if count <= 0 or mean <= 0:
        return mean
    cdef double excess = count - mean, x = excess / mean
    if abs(x) > 1e-2:
        return count * log(count / mean) - excess
    if abs(x) < 4 * DBL_EPSILON:  # the mean is no more exact than this
        return 0
    # The closed form cancels here, which would swamp tables with billions of rows.
    return excess * x * (
        1. / 2 - x * (1. / 6 - x * (1. / 12 - x * (1. / 20 - x * (1. / 30 - x / 42))))
    )
