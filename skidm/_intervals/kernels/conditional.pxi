# A lower bound on the expected I(X; Y | W), by the paper's sum rule.
#
# N times it is g summed over the cells and the strata of W, less g summed over the
# margins XW and YW. g is convex, so tangents bound the first two from below and chords
# the others from above. What results is linear in the prior, and least at a corner.

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, frexp, ldexp, log1p

import numpy as np


@cython.final
cdef class Conditional:
    cdef const double[:, :, ::1] strip
    cdef TermCache cache
    cdef Chance chance
    cdef double s, n
    cdef double[:, ::1] classes, slopes  # by stratum and class, whatever X is
    cdef double[::1] strata
    cdef double shared_value, shared_chance, shifter

    def __init__(self, const double[:, :, ::1] strip, double s):
        self.strip, self.s, self.cache, self.chance = strip, s, TermCache(s), Chance()
        self.classes, self.slopes = np.zeros((2, strip.shape[1], strip.shape[2]))
        self.strata = np.zeros(strip.shape[1])

    cdef inline double snap(self, double term) noexcept nogil:
        """Round to a grid on which sums are exact, so that order cannot matter."""
        return (term + self.shifter) - self.shifter

    cdef inline double shuffled(self, double r, double c, Py_ssize_t w) noexcept nogil:
        if r == 0 or c == 0:
            return 0
        cdef double size = self.strata[w]
        return self.snap(self.chance.mean_of_cell(r, c, size, self.s * (size / self.n)))

    cdef void add_margins(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t x, w, y
        cdef int exponent
        for x in range(first, stop):
            for w in range(self.strip.shape[1]):
                for y in range(self.strip.shape[2]):
                    self.classes[w, y] += self.strip[x, w, y]
                    self.strata[w] += self.strip[x, w, y]
                    self.n += self.strip[x, w, y]
        frexp(2 * (self.n + self.s) * (log1p(self.n + self.s) + 1), &exponent)
        self.shifter = ldexp(3, exponent)

    cdef void share_terms(self) noexcept nogil:
        cdef Py_ssize_t w, y
        cdef double size
        cdef Terms stratum, margin
        for w in range(self.strip.shape[1]):
            size = self.strata[w]
            stratum = self.cache.at(size)[0]
            self.shared_value += self.snap(stratum.value)
            self.shared_chance += self.shuffled(size, size, w)
            for y in range(self.strip.shape[2]):
                margin = self.cache.at(self.classes[w, y])[0]
                self.shared_value -= self.snap(margin.value)
                self.shared_chance -= self.shuffled(size, margin.count, w)
                self.slopes[w, y] = stratum.slope - margin.chord

    cdef void bound(
        self, Py_ssize_t first, Py_ssize_t stop, double* lower, double* chance
    ) noexcept nogil:
        cdef Py_ssize_t x, w, y, n_strata = self.strip.shape[1]
        cdef Py_ssize_t n_classes = self.strip.shape[2]
        cdef double value, mean, slope = INFINITY, size, least, padding
        cdef Terms* terms
        if self.n == 0:
            self.add_margins(first, stop)
            self.share_terms()
        value, mean = self.shared_value, self.shared_chance
        for x in range(first, stop):
            for w in range(n_strata):
                size, least = 0, INFINITY
                for y in range(n_classes):
                    terms = self.cache.at(self.strip[x, w, y])
                    size, value = size + terms.count, value + self.snap(terms.value)
                    least = min(least, terms.slope + self.slopes[w, y])
                terms = self.cache.at(size)
                value -= self.snap(terms.value)
                slope = min(slope, least - terms.chord)
                for y in range(n_classes):
                    mean += self.shuffled(size, self.classes[w, y], w)
                mean -= self.shuffled(size, self.strata[w], w)
        padding = DBL_EPSILON * self.shifter * (
            8 + (stop - first + 1.) * n_strata * (n_classes + 1)
        )
        lower[0] = max(0, (value + self.s * slope - padding) / (self.n + self.s))
        chance[0] = max(0, mean / (self.n + self.s))
