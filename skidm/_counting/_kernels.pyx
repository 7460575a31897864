"""The inner loops over codes. They work in the array's own order and dtype."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from "processor.h" nogil:
    int64_t count_common_bits(const uint64_t* a, const uint64_t* b, Py_ssize_t size)
    void prefetch(const void* address)

ctypedef fused code_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

ctypedef fused level_t:
    uint8_t
    uint32_t

ctypedef fused index_t:
    int32_t
    int64_t

ctypedef fused count_t:
    int64_t  # for rows of weight 1: adding integers is much faster
    double

cdef enum:
    TILE_COLUMNS = 256  # their counters stay in the cache
    TILE_ROWS = 16
    FEW_CELLS = 64  # their pairs stay in the cache
    MANY_ROWS = 32768
    RUN_PAIRS = 256
    BYTES_AHEAD = 4096


def count(
    const code_t[:, :] codes,
    const Py_ssize_t[::1] offsets,
    uint64_t limit,
    const level_t[::1] factor,
    const double[::1] weights,
    count_t[:, ::1] out,
):
    """Add each row's weight to out[factor, offsets[j] + code] for each column j.

    Stop and return False at a code that is not below `limit`, a power of two.
    """
    cdef Py_ssize_t j = 0, width = codes.shape[1]
    cdef bint fits = True
    with nogil:
        if width > 2 and codes.strides[1] == sizeof(code_t):
            while fits and j < width:
                fits = count_by_row(codes, offsets, limit, factor, weights, out, j)
                j += TILE_COLUMNS
        while fits and j + 4 <= width:
            fits = count_four(codes, offsets, limit, factor, weights, out, j)
            j += 4
        while fits and j < width:
            fits = count_one(codes, offsets, limit, factor, weights, out, j)
            j += 1
    return fits


cdef bint count_by_row(
    const code_t[:, :] codes,
    const Py_ssize_t[::1] offsets,
    uint64_t limit,
    const level_t[::1] factor,
    const double[::1] weights,
    count_t[:, ::1] out,
    Py_ssize_t first,
) noexcept nogil:
    cdef Py_ssize_t i, j, width = min(<Py_ssize_t>TILE_COLUMNS, codes.shape[1] - first)
    cdef const Py_ssize_t* at = &offsets[first]
    cdef const code_t* row
    cdef count_t* cells
    cdef count_t weight = 1
    cdef uint64_t a, b, c, d
    cdef Py_ssize_t n_bytes = width * sizeof(code_t), ahead = BYTES_AHEAD // n_bytes + 1
    for i in range(codes.shape[0]):
        row = &codes[min(i + ahead, codes.shape[0] - 1), first]
        for j in range(0, n_bytes, 64):
            prefetch(<const char*>row + j)
        prefetch(row + width - 1)
        row, cells = &codes[i, first], &out[factor[i], 0]
        if count_t is double:
            weight = weights[i]
        for j in range(0, width - 3, 4):
            a = row[j]
            b = row[j + 1]
            c = row[j + 2]
            d = row[j + 3]
            if (a | b | c | d) >= limit:
                return False
            cells[at[j] + a] += weight
            cells[at[j + 1] + b] += weight
            cells[at[j + 2] + c] += weight
            cells[at[j + 3] + d] += weight
        for j in range(width & ~3, width):
            if row[j] >= limit:
                return False
            cells[at[j] + row[j]] += weight
    return True


cdef bint count_four(
    const code_t[:, :] codes,
    const Py_ssize_t[::1] offsets,
    uint64_t limit,
    const level_t[::1] factor,
    const double[::1] weights,
    count_t[:, ::1] out,
    Py_ssize_t j,
) noexcept nogil:
    """Count four columns at once, so that no addition waits for the one before."""
    cdef Py_ssize_t i, at_a = offsets[j], at_b = offsets[j + 1]
    cdef Py_ssize_t at_c = offsets[j + 2], at_d = offsets[j + 3]
    cdef count_t* cells
    cdef count_t weight = 1
    cdef uint64_t a, b, c, d
    for i in range(codes.shape[0]):
        a = codes[i, j]
        b = codes[i, j + 1]
        c = codes[i, j + 2]
        d = codes[i, j + 3]
        if (a | b | c | d) >= limit:
            return False
        cells = &out[factor[i], 0]
        if count_t is double:
            weight = weights[i]
        cells[at_a + a] += weight
        cells[at_b + b] += weight
        cells[at_c + c] += weight
        cells[at_d + d] += weight
    return True


cdef bint count_one(
    const code_t[:, :] codes,
    const Py_ssize_t[::1] offsets,
    uint64_t limit,
    const level_t[::1] factor,
    const double[::1] weights,
    count_t[:, ::1] out,
    Py_ssize_t j,
) noexcept nogil:
    cdef Py_ssize_t i, stride = codes.strides[0] // <int>sizeof(code_t)
    cdef Py_ssize_t width = out.shape[1], n_rows = codes.shape[0], done = 0
    cdef const code_t* column = &codes[0, j]
    cdef const level_t* given = &factor[0]
    cdef count_t* cells = &out[0, offsets[j]]
    cdef count_t weight = 1
    cdef uint64_t a, b, c, d
    if count_t is int64_t:
        if out.shape[0] * width <= FEW_CELLS and stride == 1 and n_rows >= MANY_ROWS:
            done = count_in_pairs(column, given, n_rows, width, limit, cells)
        for i in range(done, n_rows - 3, 4):
            a = column[i * stride]
            b = column[(i + 1) * stride]
            c = column[(i + 2) * stride]
            d = column[(i + 3) * stride]
            if (a | b | c | d) >= limit:
                return False
            a = a + given[i] * width
            b = b + given[i + 1] * width
            c = c + given[i + 2] * width
            d = d + given[i + 3] * width
            cells[a] += 1
            cells[b] += 1
            cells[c] += 1
            cells[d] += 1
        done = n_rows & ~3
    for i in range(done, n_rows):
        if column[i * stride] >= limit:
            return False
        if count_t is double:
            weight = weights[i]
        cells[given[i] * width + column[i * stride]] += weight
    return True


cdef Py_ssize_t count_in_pairs(
    const code_t* column,
    const level_t* given,
    Py_ssize_t n_rows,
    uint16_t width,
    uint64_t limit,
    int64_t* cells,
) noexcept nogil:
    """Count two rows with each addition, and return how many rows are done."""
    cdef uint32_t pairs[FEW_CELLS * FEW_CELLS]
    cdef uint16_t at[RUN_PAIRS]
    cdef Py_ssize_t i, k, done = 0
    cdef code_t seen = 0
    memset(pairs, 0, sizeof(pairs))
    while done + 2 * RUN_PAIRS <= n_rows:
        for i in range(RUN_PAIRS):
            k = done + i
            seen |= column[k] | column[k + RUN_PAIRS]
            at[i] = <uint16_t>(given[k] * width + column[k]) * FEW_CELLS
            at[i] += <uint16_t>(given[k + RUN_PAIRS] * width + column[k + RUN_PAIRS])
        if seen >= limit:
            break
        for i in range(RUN_PAIRS):
            pairs[at[i]] += 1
        done += 2 * RUN_PAIRS
    for k in range(FEW_CELLS * FEW_CELLS):
        if pairs[k]:
            cells[k // FEW_CELLS] += pairs[k]
            cells[k % FEW_CELLS] += pairs[k]
    return done


def transposed(const count_t[:, ::1] counts):
    """Return the transpose as new floats. NumPy is slow at that for short rows."""
    result = np.empty((counts.shape[1], counts.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, j, tile, size = counts.shape[1]
    with nogil:
        for tile in range(0, size, 256):
            for j in range(counts.shape[0]):
                for i in range(tile, min(tile + 256, size)):
                    out[i, j] = counts[j, i]
    return result


def recode(
    const code_t[:, :] codes, const level_t[:, ::1] lookup, level_t[:, ::1] out
):
    """Set out[j, i] to lookup[j, codes[i, j]]."""
    cdef Py_ssize_t i, j, tile, n_rows = codes.shape[0]
    cdef Py_ssize_t stride = codes.strides[0] // <int>sizeof(code_t)
    cdef bint by_row = codes.shape[1] > 1 and codes.strides[1] < codes.strides[0]
    cdef Py_ssize_t step = TILE_ROWS if by_row else n_rows
    cdef const code_t* column
    cdef const level_t* levels
    cdef level_t* written
    with nogil:
        for tile in range((n_rows + step - 1) // step):
            for j in range(codes.shape[1]):
                column, levels, written = &codes[0, j], &lookup[j, 0], &out[j, 0]
                for i in range(tile * step, min(tile * step + step, n_rows)):
                    written[i] = levels[column[i * stride]]


def pack_bits(
    const uint8_t[:, ::1] codes, const Py_ssize_t[::1] sizes, uint64_t[:, ::1] planes
):
    """Fill a plane for each level of each column, one column a row of `codes`."""
    cdef Py_ssize_t j, word, level, first = 0, n_left
    cdef uint64_t chunk[8]
    with nogil:
        for j in range(codes.shape[0]):
            for word in range(planes.shape[1]):
                n_left = codes.shape[1] - 64 * word
                if n_left >= 64:
                    memcpy(chunk, &codes[j, 64 * word], 64)
                else:
                    memset(chunk, 0x7F, 64)  # no level
                    memcpy(chunk, &codes[j, 64 * word], n_left)
                for level in range(sizes[j]):
                    planes[first + level, word] = bits_at(chunk, level)
            first += sizes[j]


cdef inline uint64_t bits_at(const uint64_t* chunk, uint64_t level) noexcept nogil:
    """Mark which of 64 codes below 128 equal the level, in a fixed order of bits."""
    cdef int k
    cdef uint64_t ones = 0x0101010101010101ULL, unequal = 0
    for k in range(8):  # a byte that is not zero carries into its top bit
        unequal |= (((chunk[k] ^ level * ones) + 0x7F * ones) & 0x80 * ones) >> k
    return ~unequal


def count_set_bits(const uint64_t[:, ::1] planes):
    """Return the number of rows in each plane."""
    result = np.empty(planes.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t k
    for k in range(planes.shape[0]):
        out[k] = count_common_bits(&planes[k, 0], &planes[k, 0], planes.shape[1])
    return result


def count_bits(
    const uint64_t[:, ::1] planes,
    const Py_ssize_t[::1] offsets,
    const Py_ssize_t[::1] columns,
    const uint64_t[:, ::1] factor,
    const double[::1] totals,
    double[:, ::1] out,
):
    """Count the rows that each level of some columns shares with each of a factor's.

    A plane has a bit for each row that has its level. The last level of a column and
    of the factor need no count: they get what is left of the totals.
    """
    cdef Py_ssize_t j, level, k, at = 0, last = factor.shape[0] - 1
    cdef Py_ssize_t n_words = planes.shape[1]
    cdef double[::1] sums = count_set_bits(factor)
    with nogil:
        for j in range(columns.shape[0]):
            for level in range(offsets[columns[j]], offsets[columns[j] + 1] - 1):
                out[at, last] = totals[level]
                for k in range(last):
                    out[at, k] = count_common_bits(
                        &planes[level, 0], &factor[k, 0], n_words
                    )
                    out[at, last] -= out[at, k]
                at += 1
            for k in range(last + 1):
                out[at, k] = sums[k]
                for level in range(1, offsets[columns[j] + 1] - offsets[columns[j]]):
                    out[at, k] -= out[at - level, k]
            at += 1


def add_cells(
    const double[:, ::1] table,
    const Py_ssize_t[::1] rows,
    const Py_ssize_t[::1] columns,
    double[:, ::1] out,
):
    """Add table[i, j] to out[rows[i], columns[j]]."""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(table.shape[0]):
            for j in range(table.shape[1]):
                out[rows[i], columns[j]] += table[i, j]


def count_sparse(
    const uint32_t[::1] codes,
    const index_t[::1] rows,
    const Py_ssize_t[::1] starts,
    const uint32_t[::1] zeros,
    const Py_ssize_t[::1] columns,
    const Py_ssize_t[::1] offsets,
    const level_t[::1] factor,
    const double[::1] weights,
    const double[::1] totals,
):
    """Count the stored entries of some columns. The level of zero gets the rest."""
    result = np.zeros((offsets[columns.shape[0]], totals.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t j, k, zero
    cdef bint is_weighted = weights is not None
    cdef double weight
    with nogil:
        for j in range(columns.shape[0]):
            zero = offsets[j] + zeros[columns[j]]
            memcpy(&out[zero, 0], &totals[0], totals.shape[0] * sizeof(double))
            for k in range(starts[columns[j]], starts[columns[j] + 1]):
                weight = weights[rows[k]] if is_weighted else 1
                out[zero, factor[rows[k]]] -= weight
                out[offsets[j] + codes[k], factor[rows[k]]] += weight
    return result
