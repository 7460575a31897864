"""The inner loops that bin floats without making a level of each value."""

cimport cython
from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from skidm._levels._binning cimport (
    EVERY_BINNING,
    SINGLE,
    UNORDERED,
    Binnings,
    mark_column,
)

import numpy as np

cdef extern from "processor.h" nogil:
    void prefetch(const void* address)

ctypedef fused float_t:
    float
    double

ctypedef fused packed_t:
    uint32_t
    uint64_t

ctypedef fused level_t:
    uint8_t
    uint32_t

cdef enum:
    TILE_COLUMNS = 16
    ROWS_AHEAD = 32
    # A column may take this many moves a row to mend its order.
    MOVES_A_ROW = 4


def copy_columns(const float_t[:, :] block):
    """Return the columns as the rows of a new array of doubles."""
    result = np.empty((block.shape[1], block.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, j, tile, last = block.shape[0] - 1, width = block.shape[1]
    cdef Py_ssize_t step = TILE_COLUMNS if block.strides[1] < block.strides[0] else 1
    with nogil:
        for tile in range((width + step - 1) // step):
            if step == 1:
                for i in range(last + 1):
                    out[tile, i] = block[i, tile]
                continue
            for i in range(last + 1):
                for j in range(tile * step, min(tile * step + step, width), 8):
                    prefetch(&block[min(i + ROWS_AHEAD, last), j])
                for j in range(tile * step, min(tile * step + step, width)):
                    out[j, i] = block[i, j]
    return result


def pack_rows(const double[:, ::1] keys, packed_t[:, ::1] out, int row_bits):
    """Put the leading bits of each key above its row's number, with NaN last.

    Sorting these gives the order of the rows, but for keys that differ only later.
    """
    cdef Py_ssize_t i, j
    cdef packed_t bits, ones = ~(<packed_t>0), sign = ones - (ones >> 1)
    cdef packed_t leading = ones << row_bits
    cdef double center, wide
    cdef float narrow
    cdef const double* column
    cdef packed_t* packed
    with nogil:
        for j in range(keys.shape[0]):
            column, packed = &keys[j, 0], &out[j, 0]
            center = column[0] if isfinite(column[0]) else 0
            for i in range(keys.shape[1]):
                if packed_t is uint32_t:
                    narrow = <float>(column[i] - center)
                    memcpy(&bits, &narrow, 4)
                    bits ^= -(bits >> 31) | sign
                    bits |= -(<packed_t>(narrow != narrow))
                else:
                    wide = column[i]
                    memcpy(&bits, &wide, 8)
                    bits ^= -(bits >> 63) | sign
                    bits |= -(<packed_t>(wide != wide))
                packed[i] = bits & leading | <packed_t>i


def bin_sorted(
    const double[:, ::1] keys,
    const packed_t[:, ::1] packed,
    int row_bits,
    const double[::1] weights,
    Binnings binnings,
    Py_ssize_t least_values,
    uint8_t[:, ::1] codes,
):
    """Fill in the codes under the finest bins, and return those with their offsets.

    The rows are the two ends of the bins, their weight, and their size if that differs.
    Return None if a column is far from sorted, has too few values or too many bins.
    """
    cdef Py_ssize_t j, size, n = keys.shape[1], n_bins = 0, n_marked = -1
    cdef Py_ssize_t most = binnings.max_bins + binnings.fixed_bins
    cdef Py_ssize_t room = min(n, 256, 2 * most + 64)
    bins = np.empty((4, len(keys) * room))
    offsets = np.zeros(len(keys) + 1, np.intp)
    cdef double[:, ::1] out = bins
    cdef Py_ssize_t[::1] at = offsets
    cdef Sorted column = Sorted(n, weights)
    with nogil:
        for j in range(keys.shape[0]):
            if not read_in_order(column, &keys[j, 0], &packed[j, 0], row_bits):
                break
            size = column.find_values()
            if size <= least_values:
                break
            # Neighbours without ties or weights have the same margins.
            if size < n or n_marked < n or column.is_weighted or column.has_missing:
                n_bins = column.find_bins(size, &binnings)
                n_marked = size - column.has_missing
            if n_bins > room:
                break
            column.write(n_bins, &out[0, at[j]], out.shape[1], &codes[j, 0])
            at[j + 1] = at[j] + n_bins
    size = offsets[len(keys)]
    return (bins[: 3 + column.is_weighted, :size].copy(), offsets) if size else None


cdef bint read_in_order(
    Sorted column, const double* keys, const packed_t* packed, int row_bits
) noexcept nogil:
    """Take the order of the packed rows, and mend it by insertion."""
    cdef Py_ssize_t i, k, moves_left = MOVES_A_ROW * column.n, n_rising = 0
    cdef packed_t mask = (<packed_t>1 << row_bits) - 1
    cdef double* values = &column.values[0]
    cdef uint32_t* rows = &column.rows[0]
    cdef uint32_t row
    cdef double value
    rows[0] = <uint32_t>(packed[0] & mask)
    values[0] = keys[rows[0]]
    for i in range(1, column.n):
        row = <uint32_t>(packed[i] & mask)
        value = keys[row]
        k = i
        if not value > values[i - 1]:
            while k and value < values[k - 1]:
                values[k] = values[k - 1]
                rows[k] = rows[k - 1]
                k -= 1
            moves_left -= i - k
            if moves_left < 0:
                return False
            n_rising -= not k or not value > values[k - 1]
        values[k] = value
        rows[k] = row
    column.has_ties = n_rising < 0
    column.has_missing = values[column.n - 1] != values[column.n - 1]
    return True


@cython.final
cdef class Sorted:
    """One column in rising order, then its distinct values, then its bins."""

    cdef Py_ssize_t n
    cdef bint is_weighted, has_missing, has_ties
    cdef const double[::1] weights
    cdef double[::1] values, weight, bin_weight
    cdef uint32_t[::1] rows, starts, bin_starts
    cdef uint16_t[::1] marks
    cdef uint8_t[::1] shape, bin_at

    def __init__(self, Py_ssize_t n, const double[::1] weights):
        self.n = n
        self.weights = weights
        self.is_weighted = weights is not None
        self.values, self.weight, self.bin_weight = np.empty((3, n))
        self.rows, self.starts, self.bin_starts = np.empty((3, n + 1), np.uint32)
        self.marks = np.empty(n, np.uint16)
        self.shape, self.bin_at = np.empty((2, n), np.uint8)

    cdef Py_ssize_t find_values(self) noexcept nogil:
        """Return the number of distinct values, with NaN as one."""
        cdef Py_ssize_t i, size = 1
        cdef const double* values = &self.values[0]
        cdef uint32_t* starts = &self.starts[0]
        if not self.has_ties:
            return self.n
        starts[0] = 0
        for i in range(1, self.n):
            starts[size] = <uint32_t>i
            size += (values[i] != values[i - 1]) & (values[i - 1] == values[i - 1])
        starts[size] = <uint32_t>self.n
        return size

    cdef Py_ssize_t find_bins(
        self, Py_ssize_t size, const Binnings* binnings
    ) noexcept nogil:
        """Cut wherever any binning does, and return the number of bins."""
        cdef Py_ssize_t i, k, n_bins = 0
        for k in range(0 if self.has_ties else size + 1):
            self.starts[k] = <uint32_t>k
        for k in range(size):
            self.weight[k] = self.starts[k + 1] - self.starts[k]
            if self.is_weighted:
                self.weight[k] = 0
                for i in range(self.starts[k], self.starts[k + 1]):
                    self.weight[k] += self.weights[self.rows[i]]
        memset(&self.shape[0], SINGLE, size)
        memset(&self.marks[0], 0, 2 * size)
        if self.has_missing:
            self.shape[size - 1] = UNORDERED
        mark_column(&self.weight[0], &self.shape[0], &self.marks[0], size, binnings)
        for k in range(size):
            if self.marks[k] & EVERY_BINNING:
                self.bin_starts[n_bins] = self.starts[k]
                self.bin_weight[n_bins] = 0
                n_bins += 1
            self.bin_weight[n_bins - 1] += self.weight[k]
        self.bin_starts[n_bins] = <uint32_t>self.n
        for k in range(n_bins):
            i = self.bin_starts[k]
            memset(&self.bin_at[i], k, self.bin_starts[k + 1] - i)
        return n_bins

    cdef void write(
        self, Py_ssize_t n_bins, double* out, Py_ssize_t stride, uint8_t* codes
    ) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n
        cdef const uint32_t* starts = &self.bin_starts[0]
        cdef const uint32_t* rows = &self.rows[0]
        cdef const uint8_t* bin_at = &self.bin_at[0]
        for k in range(n_bins):  # adding zero drops the sign of a zero
            out[k] = self.values[starts[k]] + 0.0
            out[k + stride] = self.values[starts[k + 1] - 1] + 0.0
            out[k + 2 * stride] = self.bin_weight[k]
            out[k + 3 * stride] = starts[k + 1] - starts[k]
        for i in range(n):
            codes[rows[i]] = bin_at[i]


def find_buckets(
    const float_t[:, :] block,
    const int64_t[::1] floors,
    const int64_t[::1] shifts,
    int64_t half,
):
    """Return a bucket for each value, which never falls as the value rises.

    Zero has bucket `half` to itself, and NaN has 2 * half + 1. The others go by the
    bits of their magnitude: less the column's floor, and shifted.
    """
    result = np.empty((block.shape[1], block.shape[0]), np.uint16)
    cdef uint16_t[:, ::1] out = result
    cdef Py_ssize_t i, j, last = block.shape[0] - 1, width = block.shape[1]
    cdef int64_t bits, size, sign
    cdef double value
    with nogil:
        for i in range(last + 1):
            prefetch(&block[min(i + ROWS_AHEAD, last), 0])
            prefetch(&block[min(i + ROWS_AHEAD, last), width - 1])
            for j in range(width):
                value = block[i, j]
                memcpy(&bits, &value, 8)
                sign, size = bits >> 63, bits & 0x7FFFFFFFFFFFFFFFLL
                bits = min((max(size - floors[j], 0) >> shifts[j]) + (size != 0), half)
                bits = half + ((bits ^ sign) - sign)
                out[j, i] = <uint16_t>(2 * half + 1 if value != value else bits)
    return result


def find_rows(const uint16_t[::1] buckets, const uint8_t[::1] is_wanted, Py_ssize_t n):
    """Return the n rows whose buckets are wanted."""
    result = np.empty(n + 1, np.intp)
    cdef Py_ssize_t[::1] rows = result
    cdef Py_ssize_t i, k = 0, size = buckets.shape[0]
    cdef uint8_t a, b, c, d
    with nogil:
        for i in range(0, size - 3, 4):
            a = is_wanted[buckets[i]]
            b = is_wanted[buckets[i + 1]]
            c = is_wanted[buckets[i + 2]]
            d = is_wanted[buckets[i + 3]]
            rows[k] = i
            rows[k + a] = i + 1
            rows[k + a + b] = i + 2
            rows[k + a + b + c] = i + 3
            k += a + b + c + d
        for i in range(size & ~3, size):
            rows[k] = i
            k += is_wanted[buckets[i]]
    return result[:n]


def gather(const float_t[:] values, const Py_ssize_t[::1] rows):
    """Return some values as doubles. Each is a cache miss, so they are asked ahead."""
    result = np.empty(rows.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t k, last = rows.shape[0] - 1
    with nogil:
        for k in range(last + 1):
            prefetch(&values[rows[min(k + ROWS_AHEAD, last)]])
            out[k] = values[rows[k]]
    return result


def mend_codes(
    level_t[::1] codes,
    const Py_ssize_t[::1] rows,
    const double[::1] values,
    const double[::1] low,
):
    """Move some rows from the last bin of their bucket down to that of their value."""
    cdef Py_ssize_t k, code
    with nogil:
        for k in range(rows.shape[0]):
            code = codes[rows[k]]
            code -= values[k] < low[code]  # most buckets have one edge
            while values[k] < low[code]:
                code -= 1
            codes[rows[k]] = <level_t>code
