# A lower bound on the expected I(X; Y | W), by the paper's sum rule.
#
# N times it is g summed over the cells and the strata of W, less g summed over the
# margins XW and YW. g is convex, so tangents bound the first two from below and chords
# the others from above. What results is linear in the prior, and least at a corner.

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

import numpy as np


@cython.final
cdef class Conditional:
    """Adds up the bound and its chance level for many X, one stratum at a time."""

    cdef const double[:, :, ::1] strip
    cdef const Py_ssize_t[::1] offsets
    cdef TermCache cache
    cdef Chance chance
    cdef double s, n, shifter
    cdef double[:, ::1] classes  # by stratum, whatever X is
    cdef double[::1] slopes  # of the stratum and its classes
    cdef double[::1] values, least_slopes, means  # of each X

    def __init__(self, strip, offsets, double s):
        self.strip, self.offsets, self.s = strip, offsets, s
        self.cache, self.chance = TermCache(s), Chance(strip.shape[2])
        classes = strip[:offsets[1]].sum(axis=0)
        self.classes, self.n = classes, classes.sum()
        self.shifter, self.slopes = shifter_for(self.n + s), np.empty(strip.shape[2])
        self.values, self.means = np.zeros((2, len(offsets) - 1))
        self.least_slopes = np.full(len(offsets) - 1, INFINITY)

    cdef void add_stratum(self, Py_ssize_t w) noexcept nogil:
        cdef Py_ssize_t k, x, y, n_classes = self.strip.shape[2]
        cdef double size = 0, value, mean
        cdef Terms stratum
        for y in range(n_classes):
            size += self.classes[w, y]
        stratum = self.cache.at(size)[0]
        value = snap(stratum.value, self.shifter)
        for y in range(n_classes):
            value -= snap(self.cache.at(self.classes[w, y]).value, self.shifter)
            self.slopes[y] = stratum.slope - self.cache.at(self.classes[w, y]).chord
        self.chance.set_columns(&self.classes[w, 0], n_classes, self.s * size / self.n)
        for k in range(self.values.shape[0]):
            self.values[k] += value
            mean = -self.chance.of_row(size)
            for x in range(self.offsets[k], self.offsets[k + 1]):
                mean += self.chance.of_row(self.add_row(k, x, w))
            self.means[k] += snap(mean, self.shifter)

    cdef inline double add_row(
        self, Py_ssize_t k, Py_ssize_t x, Py_ssize_t w
    ) noexcept nogil:
        """Add the terms of one level of X within a stratum, and return its count."""
        cdef Py_ssize_t y
        cdef double size = 0, least = INFINITY
        cdef Terms* terms
        for y in range(self.strip.shape[2]):
            terms = self.cache.at(self.strip[x, w, y])
            size += terms.count
            self.values[k] += snap(terms.value, self.shifter)
            least = min(least, terms.slope + self.slopes[y])
        terms = self.cache.at(size)
        self.values[k] -= snap(terms.value, self.shifter)
        self.least_slopes[k] = min(self.least_slopes[k], least - terms.chord)
        return size

    cdef void report(self, Py_ssize_t k, double* lower, double* chance) noexcept nogil:
        cdef double n_rows = self.offsets[k + 1] - self.offsets[k]
        cdef double n_terms = (n_rows + 1) * self.strip.shape[1]
        n_terms *= self.strip.shape[2] + 1
        cdef double padding = DBL_EPSILON * self.shifter * (8 + n_terms)
        cdef double least = self.values[k] + self.s * self.least_slopes[k] - padding
        lower[0] = max(0, least / (self.n + self.s))
        chance[0] = max(0, self.means[k] / (self.n + self.s))
