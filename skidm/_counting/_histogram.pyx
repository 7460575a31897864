"""The inner loops that sum rows of values over the levels of columns."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

ctypedef fused code_t:
    uint8_t
    uint32_t

ctypedef fused row_t:
    int32_t
    int64_t

cdef enum:
    # These stay in the second cache while all columns pass. With fewer, fetching each
    # column's sums would take longer than adding to them.
    VALUES_A_TILE = 32768


cdef inline void add_four(double* sums, const double* values) noexcept nogil:
    """With the loads first, compilers use vector instructions."""
    cdef double a = sums[0] + values[0]
    cdef double b = sums[1] + values[1]
    cdef double c = sums[2] + values[2]
    cdef double d = sums[3] + values[3]
    sums[0] = a
    sums[1] = b
    sums[2] = c
    sums[3] = d


cdef inline void add_row(
    double* sums, const double* values, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(0, width - 3, 4):
        add_four(sums + k, values + k)
    for k in range(width & ~3, width):
        sums[k] += values[k]


cdef void add_to_four_columns(
    const code_t* codes,
    Py_ssize_t stride,
    const Py_ssize_t* offsets,
    const double* values,
    Py_ssize_t n_rows,
    Py_ssize_t width,
    double* out,
) noexcept nogil:
    """Load each value once for four columns, whose codes lie `stride` apart."""
    cdef Py_ssize_t i, j, k
    cdef double* sums[4]
    cdef double held[4]
    for i in range(n_rows):
        for j in range(4):
            sums[j] = out + (offsets[j] + codes[j * stride + i]) * width
        for k in range(0, width - 3, 4):
            for j in range(4):
                held[j] = values[k + j]
            for j in range(4):
                add_four(sums[j] + k, held)
        for k in range(width & ~3, width):
            for j in range(4):
                sums[j][k] += values[k]
        values += width


def sum_dense(
    const code_t[:, ::1] codes,
    const Py_ssize_t[::1] offsets,
    const double[:, ::1] values,
    double[:, ::1] out,
):
    """Add row i of `values` to row ``offsets[j] + codes[j, i]`` of `out`, for all j."""
    cdef Py_ssize_t i, j, size, start = 0, width = values.shape[1]
    cdef Py_ssize_t n_columns = codes.shape[0], n_rows = codes.shape[1]
    cdef Py_ssize_t step = max(VALUES_A_TILE // width, 64)
    with nogil:
        while start < n_rows:
            size = min(step, n_rows - start)
            for j in range(0, n_columns - 3, 4):
                add_to_four_columns(
                    &codes[j, start],
                    n_rows,
                    &offsets[j],
                    &values[start, 0],
                    size,
                    width,
                    &out[0, 0],
                )
            for j in range(n_columns & ~3, n_columns):
                for i in range(start, start + size):
                    add_row(&out[offsets[j] + codes[j, i], 0], &values[i, 0], width)
            start += size


def sum_sparse(
    const uint32_t[::1] codes,
    const row_t[::1] rows,
    const Py_ssize_t[::1] starts,
    const uint32_t[::1] zeros,
    const Py_ssize_t[::1] offsets,
    const double[:, ::1] values,
    const double[::1] totals,
    double[:, ::1] out,
):
    """Do the same for stored entries. The rest of `totals` goes to the code of zero."""
    cdef Py_ssize_t j, k, c, zero, width = values.shape[1]
    with nogil:
        for j in range(zeros.shape[0]):
            for k in range(starts[j], starts[j + 1]):
                add_row(&out[offsets[j] + codes[k], 0], &values[rows[k], 0], width)
            zero = offsets[j] + zeros[j]
            for c in range(width):
                out[zero, c] = totals[c]
            for k in range(offsets[j], offsets[j + 1]):
                if k != zero:
                    for c in range(width):
                        out[zero, c] -= out[k, c]


def sum_products(
    const Py_ssize_t[::1] groups,
    const double[:, ::1] left,
    const double[:, ::1] right,
    double[:, :, ::1] out,
):
    """Add ``left[a, i] * right[i, b]`` to ``out[a, groups[i], b]``."""
    cdef Py_ssize_t a, i, b
    cdef double factor
    cdef double* sums
    with nogil:
        for a in range(left.shape[0]):
            for i in range(groups.shape[0]):
                factor = left[a, i]
                sums = &out[a, groups[i], 0]
                for b in range(right.shape[1]):
                    sums[b] += factor * right[i, b]
