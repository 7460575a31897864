# Hashes, careful sums and raw memory. All of it is inline, so there is no module.

from cpython.mem cimport PyMem_Malloc
from libc.math cimport frexp, ldexp, log1p
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef struct Sum:
    double value
    double lost


cdef inline void* allocate(size_t n_bytes) except NULL:
    cdef void* memory = PyMem_Malloc(n_bytes)
    if memory == NULL:
        raise MemoryError()
    return memory


cdef inline uint64_t bits_of(double value) noexcept nogil:
    cdef uint64_t bits
    value += 0.  # -0.0 is 0.0
    memcpy(&bits, &value, sizeof(bits))
    return bits


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 29)) * 0xBF58476D1CE4E5B9ULL
    return bits ^ (bits >> 32)


cdef inline uint64_t slot_of(uint64_t bits, int slot_bits) noexcept nogil:
    return ((bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL) >> (64 - slot_bits)


cdef inline uint64_t slot_of_count(double count, int slot_bits) noexcept nogil:
    """Give neighbouring whole counts neighbouring slots, and scatter fractions."""
    cdef uint64_t bits
    count = count * (1 + 4096 * 509) + 4503599627370496.  # 2**52 rounds to a whole
    memcpy(&bits, &count, sizeof(bits))
    return bits & ((1 << slot_bits) - 1)


cdef inline void accumulate(Sum* total, double term) noexcept nogil:
    """Add a term, keeping what rounding loses (Knuth's two-sum)."""
    cdef double value = total.value + term
    cdef double taken = value - total.value
    total.lost += (total.value - (value - taken)) + (term - taken)
    total.value = value


cdef inline double sum_of(
    const double* terms, Py_ssize_t size, Py_ssize_t stride
) noexcept nogil:
    cdef Py_ssize_t k
    cdef Sum total = Sum(terms[0], 0)
    for k in range(1, size):
        accumulate(&total, terms[k * stride])
    return total.value + total.lost


cdef inline double snap(double term, double shifter) noexcept nogil:
    """Round to a grid on which sums are exact, so that their order cannot matter."""
    return (term + shifter) - shifter


cdef inline double shifter_for(double total) noexcept nogil:
    """Return the shifter for sums of g over counts that add up to `total`."""
    cdef int exponent
    frexp(2 * total * (log1p(total) + 1), &exponent)
    return ldexp(3, exponent)
