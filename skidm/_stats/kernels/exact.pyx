"""The exact distribution of the statistic over all shuffles, where it is small.

Given its margins, a shuffled table is distributed as independent Poisson counts. Rows
are filled one at a time, and partial tables that agree in their column totals and their
statistic are merged, as in the network algorithm for Fisher's test.
"""

cimport cython
from libc.math cimport INFINITY, floor, log, sqrt
from libc.stdint cimport int64_t, uint64_t

from .margins cimport Margins, deviance, unpack

import numpy as np

cdef enum:
    MAX_STATES = 1 << 16
    SLOT_BITS = 17
    MAX_STEPS = 400_000
    MAX_WIDTH = 32
    MAX_VALUES = 1 << 15  # of all counts in two rows
    MAX_PARTITIONED = 64
    BUCKETS = 256

# Statistics this close, relative to 1 + their size, are tied.
cdef double TIE = 1e-10


cdef struct State:
    int64_t code  # the column totals so far, but the last, as digits of one number
    double statistic
    double weight


# The values that a count can take, with their terms and their Poisson weights.
cdef struct Count:
    int64_t low
    int64_t high
    double* terms
    double* weights


cdef double ways_to_fill(
    double total, const double* across, Py_ssize_t size, double marked
) noexcept nogil:
    """Estimate in how many ways one line can be filled.

    Swaps of equal lines across it change nothing, but earlier counts have told up to
    `marked` of them apart.
    """
    cdef double ways[MAX_PARTITIONED + 1]
    cdef double boxed = 1, free = 1, n = 0
    cdef Py_ssize_t i, k, part = 0
    for i in range(size):
        n += across[i]
    for i in range(size - 1):
        # Further from the mean than this, probabilities underflow.
        boxed *= 1 + min(total, across[i], 170 + 75 * sqrt(total * across[i] / n))
        free *= (total + i + 1) / (i + 1)
    if total > MAX_PARTITIONED:
        return min(boxed, free)
    for k in range(<Py_ssize_t>total + 1):
        ways[k] = k == 0
    for i in range(size):
        if i == 0 or across[i] != across[i - 1]:
            part = 1
        elif marked >= 1:
            marked -= 1
        else:
            part += 1
        for k in range(part, <Py_ssize_t>total + 1):
            ways[k] += ways[k - part]
    return min(boxed, ways[<Py_ssize_t>total])


cdef double log_ways(
    const double* lines, Py_ssize_t n_lines, const double* across, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double ways = 1, marked = 0
    for i in range(n_lines - 1):
        ways *= ways_to_fill(lines[i], across, size, marked)
        marked += lines[i]
        if ways > 1e12:
            return INFINITY
    return log(ways)


def costs_and_totals(list margins):
    """Return rows of the log of an estimate of the work to enumerate, and of n."""
    cdef double[:, ::1] out = np.zeros((len(margins), 2))
    cdef Margins m
    cdef Py_ssize_t k
    for k, packed in enumerate(margins):
        if packed:
            m = unpack(packed)
            out[k, 1] = m.total
            out[k, 0] = min(
                log_ways(m.rows, m.height, m.columns, m.width),
                log_ways(m.columns, m.width, m.rows, m.height),
            )
            # Long tables pay for each row, and 2 x 2 tables for logarithms used once.
            out[k, 0] += log(4 if m.height == 2 else m.height / 3.)
    return np.asarray(out)


@cython.final
cdef class Enumeration:
    """The work space for one null distribution at a time."""

    cdef State buffers[2][MAX_STATES]
    cdef State* states
    cdef State* merged
    cdef Py_ssize_t n_states, n_merged, steps, width, n_values
    cdef int slots[1 << SLOT_BITS]  # positions in `merged`, stale unless `homes` agrees
    cdef int homes[MAX_STATES]
    cdef double terms[MAX_VALUES]
    cdef double weights[MAX_VALUES]
    cdef Count counts[2][MAX_WIDTH]  # of the row to fill, and of the last row
    cdef int64_t digits[MAX_WIDTH]
    cdef int64_t left[MAX_WIDTH]  # in each column
    cdef int64_t beyond[MAX_WIDTH]  # in the columns after it
    cdef bint closing, merging
    cdef double scale
    cdef double tails[BUCKETS + 1]
    cdef int heads[BUCKETS]
    cdef int links[MAX_STATES]

    cdef bint tabulate(
        self, Count* count, double r, double c, double n
    ) noexcept nogil:
        cdef double mean = r * c / n, weight = 1
        # A count strays no further than the rarest cell of its 2 x 2 table.
        cdef double reach = 170 + 40 * sqrt(min(r, n - r) * min(c, n - c) / n)
        cdef int64_t k, mode, size
        count.low = <int64_t>max(0, r + c - n, floor(mean - reach))
        count.high = <int64_t>min(r, c, mean + reach)
        size = count.high - count.low + 1
        if self.n_values + size > MAX_VALUES:
            return False
        count.terms = &self.terms[self.n_values]
        count.weights = &self.weights[self.n_values]
        self.n_values += size
        mode = min(max(<int64_t>mean, count.low), count.high) - count.low
        for k in range(mode, size):
            count.weights[k] = weight
            weight = weight * (mean / (count.low + k + 1))
        weight = 1
        for k in range(mode, -1, -1):
            count.weights[k] = weight
            weight = weight * ((count.low + k) / mean)
        for k in range(size):
            count.terms[k] = deviance(count.low + k, mean)
        return True

    cdef inline void emit(self, State state) noexcept nogil:
        cdef uint64_t slot
        cdef int found
        cdef State* other
        self.steps += 1
        if self.n_merged == MAX_STATES:
            self.steps = MAX_STEPS + 1
            return
        if self.merging:
            slot = <uint64_t>(state.statistic * 1e7 + 0.37)
            slot = (slot + <uint64_t>state.code * 0x2545F4914F6CDD1DULL)
            slot = slot * 0x9E3779B97F4A7C15ULL >> (64 - SLOT_BITS)
            while True:
                found = self.slots[slot]
                if found >= self.n_merged or self.homes[found] != <int>slot:
                    break
                other = &self.merged[found]
                if (
                    other.code == state.code
                    and abs(other.statistic - state.statistic) < TIE / 100
                ):
                    other.weight += state.weight
                    return
                slot = (slot + 1) % (1 << SLOT_BITS)
            self.slots[slot] = self.n_merged
            self.homes[self.n_merged] = slot
        self.merged[self.n_merged] = state
        self.n_merged += 1

    cdef inline bint place(self, State* state, Py_ssize_t j, int64_t k) noexcept nogil:
        """Put k in column j, and what remains in the last row if that is next."""
        cdef Count* count = &self.counts[0][j]
        if not count.low <= k <= count.high:
            return False
        state.statistic += count.terms[k - count.low]
        state.weight *= count.weights[k - count.low]
        if not self.closing:
            state.code += k * self.digits[j]
            return state.weight > 0
        count, k = &self.counts[1][j], self.left[j] - k
        if not count.low <= k <= count.high:
            return False
        state.statistic += count.terms[k - count.low]
        state.weight *= count.weights[k - count.low]
        return state.weight > 0

    cdef void fill(self, State* state, Py_ssize_t j, int64_t total) noexcept nogil:
        """Spread `total` in every way over the columns from j on."""
        cdef int64_t k, low = max(self.counts[0][j].low, total - self.beyond[j])
        cdef State child
        for k in range(low, min(self.counts[0][j].high, total, self.left[j]) + 1):
            child = state[0]
            if self.steps > MAX_STEPS:
                return
            if not self.place(&child, j, k):
                self.steps += 1
            elif j + 2 < self.width:
                self.fill(&child, j + 1, total - k)
            elif self.place(&child, j + 1, total - k):
                self.emit(child)

    cdef void add_row(self, Margins m, int64_t total, int64_t rest) noexcept nogil:
        """Extend every state by a row with `total` of the `rest` that is left."""
        cdef Py_ssize_t k, j
        cdef int64_t code, size, later
        cdef State state
        cdef double largest = 0
        for k in range(self.n_states):
            largest = max(largest, self.states[k].weight)
        self.n_merged = 0
        for k in range(self.n_states):
            state = self.states[k]
            later = rest
            code = state.code
            for j in range(self.width - 1):
                size = <int64_t>m.columns[j] + 1
                self.left[j] = size - 1 - code % size
                code = code // size
                later -= self.left[j]
                self.beyond[j] = later
            self.left[self.width - 1] = later
            state.weight /= largest  # or long tables would underflow
            if self.closing:
                state.code = 0
            self.fill(&state, 0, total)
        self.states, self.merged = self.merged, self.states
        self.n_states = self.n_merged

    cdef bint add_table(self, Margins m, bint last) noexcept nogil:
        """Add a table's statistic to the distribution, unless that is too much work."""
        cdef Py_ssize_t i, j, row
        cdef double digit = 1, rest = m.total
        if m.width > MAX_WIDTH or m.total > 2. ** 52:
            return False
        self.width = m.width
        for j in range(m.width - 1):
            self.digits[j], digit = <int64_t>digit, digit * (m.columns[j] + 1)
            if digit > 2. ** 53:
                return False
        self.digits[m.width - 1] = 0
        for i in range(m.height - 1):
            self.closing = i == m.height - 2
            self.n_values = 0
            self.merging = not (self.closing and (last or self.n_states == 1))
            for row in range(1 + self.closing):
                for j in range(m.width):
                    if not self.tabulate(
                        &self.counts[row][j], m.rows[i + row], m.columns[j], m.total
                    ):
                        return False
            self.add_row(m, <int64_t>m.rows[i], <int64_t>rest)
            rest -= m.rows[i]
            if self.steps > MAX_STEPS or self.n_states == 0:
                return False
        return True

    cdef inline int bucket_of(self, double statistic) noexcept nogil:
        return <int>min(max(0, statistic * self.scale), BUCKETS - 1)

    cdef void index(self) noexcept nogil:
        """Chain the states by ranges of the statistic, which is cheaper than a sort."""
        cdef int k, bucket
        cdef double largest = 1
        for k in range(self.n_states):
            largest = max(largest, self.states[k].statistic)
        self.scale = BUCKETS / largest
        self.tails[BUCKETS] = 0
        for bucket in range(BUCKETS):
            self.heads[bucket] = -1
            self.tails[bucket] = 0
        for k in range(self.n_states):
            bucket = self.bucket_of(self.states[k].statistic)
            self.links[k] = self.heads[bucket]
            self.heads[bucket] = k
            self.tails[bucket] += self.states[k].weight
        for bucket in range(BUCKETS - 1, -1, -1):
            self.tails[bucket] += self.tails[bucket + 1]

    cdef double tail(self, double statistic) noexcept nogil:
        cdef double least = statistic - TIE * (1 + statistic), above = 0
        cdef int bucket = self.bucket_of(least), k = self.heads[bucket]
        while k >= 0:
            if self.states[k].statistic >= least:
                above += self.states[k].weight
            k = self.links[k]
        return min(1, (above + self.tails[bucket + 1]) / self.tails[0])

    def tails_at(self, list strata, const double[::1] statistics, double[::1] out):
        """Write the p-values for the sum over tables with the margins in `strata`.

        Leave `out` as it is if there are too many tables.
        """
        cdef Py_ssize_t k
        self.states = self.buffers[0]
        self.merged = self.buffers[1]
        self.states[0] = State(0, 0, 1)
        self.n_states = 1
        self.steps = 0
        for k in range(len(strata)):
            if not self.add_table(unpack(strata[k]), k == len(strata) - 1):
                return
        self.index()
        for k in range(len(statistics)):
            out[k] = self.tail(statistics[k])
