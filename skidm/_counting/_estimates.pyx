"""The inner loops that estimate what each binning of a column would score."""

cimport cython
from libc.math cimport exp, floor, frexp, ldexp, log, log1p
from libc.stdint cimport uint16_t
from libc.string cimport memset

import numpy as np

cdef enum:
    MAX_BINNINGS = 16
    TABULATED = 4096

# From this mean on, two terms of a series give a binomial's E[K log K] well enough.
cdef double LARGE_MEAN = 10


@cython.final
cdef class Terms:
    """The terms of n times the plug-in information, and of its mean by chance.

    Each term is rounded to a grid on which sums are exact, so that the order of levels
    cannot matter.
    """

    cdef const double[::1] classes
    cdef double total, shifter
    cdef bint is_filled  # every count that will be asked for is in the tables
    cdef double[::1] logs, excesses  # of small whole counts; -1 until first used

    def __init__(self, const double[::1] classes):
        cdef int exponent
        self.classes = classes
        self.total = np.sum(classes)
        frexp(2 * self.total * (log1p(self.total) + 1) + 2, &exponent)
        self.shifter = ldexp(3, exponent)
        self.logs, self.excesses = np.full((2, TABULATED), -1.0)

    cdef void fill_for(self, const double[:, ::1] table) noexcept nogil:
        """Tabulate all terms ahead, if the counts are whole, small and many."""
        cdef Py_ssize_t k, size = table.shape[0] * table.shape[1]
        cdef const double* cells = &table[0, 0]
        cdef double fractions = 0
        if self.total >= min(TABULATED - 1, size):
            return
        for k in range(size):
            fractions = max(fractions, cells[k] - <int>cells[k])
        for k in range(<Py_ssize_t>self.total + 1):
            self.n_log_n(k)
            self.tabulated(k)
        self.is_filled = fractions == 0

    cdef inline void add_bin(
        self, const double* sums, double* before, double* information, double* chance
    ) noexcept nogil:
        """Add the terms of the bin between two running sums, and move `before` on."""
        cdef Py_ssize_t c
        cdef double cell, row = 0, term = 0
        if self.is_filled:
            for c in range(self.classes.shape[0]):
                cell = sums[c] - before[c]
                before[c] = sums[c]
                row, term = row + cell, term + self.logs[<int>cell]
            information[0] += term - self.logs[<int>row]
            chance[0] += self.excesses[<int>row]
            return
        for c in range(self.classes.shape[0]):
            cell = sums[c] - before[c]
            before[c] = sums[c]
            row = row + cell
            term = term + self.n_log_n(cell)
        information[0] += term - self.n_log_n(row)
        chance[0] += self.excess(row)

    cdef inline double snap(self, double term) noexcept nogil:
        return (term + self.shifter) - self.shifter

    cdef inline double n_log_n(self, double n) noexcept nogil:
        cdef Py_ssize_t k = <Py_ssize_t>n if n < TABULATED else 0
        if k != n:
            return self.snap(n * log(n)) if n > 0 else 0
        if self.logs[k] < 0:
            self.logs[k] = self.snap(n * log(n)) if k else 0
        return self.logs[k]

    cdef inline double excess(self, double row) noexcept nogil:
        """Return the sum of E[K log K] - E[K] log E[K] over the cells of a row."""
        if row >= TABULATED - 1:
            return self.excess_of(row)
        cdef Py_ssize_t k = <Py_ssize_t>row
        cdef double part = row - k
        if part == 0:
            return self.tabulated(k)
        return self.snap((1 - part) * self.tabulated(k) + part * self.tabulated(k + 1))

    cdef inline double tabulated(self, Py_ssize_t row) noexcept nogil:
        if self.excesses[row] < 0:
            self.excesses[row] = self.excess_of(row)
        return self.excesses[row]

    cdef double excess_of(self, double row) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.classes.shape[0]):
            total += self.snap(cell_excess(row, self.classes[j], self.total))
        return total


cdef double cell_excess(double row, double column, double n) noexcept nogil:
    """Approximate a hypergeometric cell by a binomial with its variance scaled down.

    The smaller margin gives the draws, which is exact for a level of one row.
    """
    cdef double draws = min(row, column)
    cdef double shrinking = (n - draws) / (n - 1) if draws > 1 else 1
    return shrinking * binomial_excess(draws, max(row, column) / n)


cdef double binomial_excess(double n, double p) noexcept nogil:
    cdef double mean = n * p, k = 0, total = 0, probability
    if mean <= 0 or p >= 1:
        return 0
    if mean >= LARGE_MEAN:
        return (1 - p) / 2 + (1 - p * p) / (12 * mean)
    probability = exp(n * log1p(-p))
    while k < floor(n) and (k < mean or probability > 1e-9 * mean):
        probability *= (n - k) / (k + 1) * p / (1 - p)
        k += 1
        total += probability * k * log(k)
    return max(total - mean * log(mean), 0)


def estimate_binnings(
    const double[:, ::1] table,
    const double[::1] classes,
    const Py_ssize_t[::1] offsets,
    const uint16_t[::1] marks,
    const uint16_t[::1] binnings,
    int n_binnings,
):
    """Return the plug-in information, its chance level and the number of bins.

    Each is by column and binning. The table has a row for each level,
    and `classes` as each column's sums.
    """
    result = np.zeros((3, binnings.shape[0], n_binnings))
    cdef double[:, :, ::1] out = result
    cdef Terms terms = Terms(classes)
    cdef Py_ssize_t j, k, c, width = table.shape[1]
    # The running sums of the rows, then those at the last cut of each binning.
    cdef double[:, ::1] sums = np.empty((n_binnings + 1, width))
    cdef double information[MAX_BINNINGS]
    cdef double chance[MAX_BINNINGS]
    cdef double base = terms.n_log_n(terms.total)
    cdef int binning, closing
    cdef double* running = &sums[n_binnings, 0]
    for c in range(width):
        base -= terms.n_log_n(classes[c])
    with nogil:
        terms.fill_for(table)
        for j in range(binnings.shape[0]):
            if not binnings[j]:
                continue
            memset(&sums[0, 0], 0, (n_binnings + 1) * width * sizeof(double))
            for binning in range(n_binnings):
                information[binning] = base
                chance[binning] = 0
            for k in range(offsets[j], offsets[j + 1]):
                for c in range(width):
                    running[c] += table[k, c]
                closing = binnings[j]
                binning = 0
                if k + 1 < offsets[j + 1]:
                    closing &= marks[k + 1]
                while closing >> binning:
                    if closing >> binning & 1:
                        terms.add_bin(
                            running,
                            &sums[binning, 0],
                            &information[binning],
                            &chance[binning],
                        )
                        out[2, j, binning] += 1
                    binning += 1
            for binning in range(n_binnings):
                out[0, j, binning] = information[binning] / terms.total
                out[1, j, binning] = chance[binning] / terms.total
    return result
