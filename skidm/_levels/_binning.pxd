from libc.stdint cimport uint8_t, uint16_t

# These match the constants in binning.py.
cdef enum:
    TAILS = 7
    FIXED = 8
    VALUES = 9
    UNRESOLVED = 15
    EVERY_BINNING = (1 << VALUES + 1) - 1
    UNORDERED = 0
    SINGLE = 1
    RANGE = 2


# A number of bins of 0 leaves those binnings out.
cdef struct Binnings:
    Py_ssize_t max_bins
    Py_ssize_t fixed_bins
    bint is_strict  # whether the fixed number may not be passed
    double unit  # the weight of one observation


cdef uint16_t mark_column(
    const double* weight,
    const uint8_t* shape,
    uint16_t* marks,
    Py_ssize_t size,
    const Binnings* binnings,
) noexcept nogil
