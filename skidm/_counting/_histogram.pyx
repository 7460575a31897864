"""The inner loops that sum rows of values over the levels of columns."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

ctypedef fused code_t:
    uint8_t
    uint32_t

ctypedef fused row_t:
    int32_t
    int64_t

cdef enum:
    VALUES_A_TILE = 3072  # which stay in the cache while all columns pass


cdef inline void add_row(
    double* sums, const double* values, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t k = 0
    cdef double a, b, c, d
    while k + 4 <= width:  # with the loads first, compilers use vector instructions
        a = sums[k] + values[k]
        b = sums[k + 1] + values[k + 1]
        c = sums[k + 2] + values[k + 2]
        d = sums[k + 3] + values[k + 3]
        sums[k] = a
        sums[k + 1] = b
        sums[k + 2] = c
        sums[k + 3] = d
        k += 4
    while k < width:
        sums[k] += values[k]
        k += 1


cdef inline void add_rows(
    const code_t* codes,
    const double* values,
    Py_ssize_t n_rows,
    Py_ssize_t width,
    double* sums,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n_rows):
        add_row(sums + codes[i] * width, values + i * width, width)


def sum_dense(
    const code_t[:, ::1] codes,
    const Py_ssize_t[::1] offsets,
    const double[:, ::1] values,
    double[:, ::1] out,
):
    """Add row i of `values` to row ``offsets[j] + codes[j, i]`` of `out`, for all j."""
    cdef Py_ssize_t j, size, start = 0, width = values.shape[1]
    cdef Py_ssize_t step = max(VALUES_A_TILE // width, 64)
    cdef double* sums
    with nogil:
        while start < codes.shape[1]:
            size = min(step, codes.shape[1] - start)
            for j in range(codes.shape[0]):
                sums = &out[offsets[j], 0]
                if width == 12:  # the usual width, for which the loop is unrolled
                    add_rows(&codes[j, start], &values[start, 0], size, 12, sums)
                else:
                    add_rows(&codes[j, start], &values[start, 0], size, width, sums)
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
