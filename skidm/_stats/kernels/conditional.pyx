"""A lower bound on the expected I(X; Y | W), by the paper's sum rule (Lemma 16).

N times it is g summed over the cells and the strata of W, less g summed over the
margins XW and YW. g is convex, so tangents bound the first two from below and chords
the others from above. What results is linear in the prior, and least at a corner.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY

from .arithmetic cimport shifter_for, snap
from .special cimport Terms, terms_at

import numpy as np


@cython.final
cdef class Conditional:
    """Adds up the bound and its chance level for many X, one stratum at a time."""

    def __init__(self, cubes, offsets, double s):
        self.cubes = cubes
        self.offsets = offsets
        self.s = s
        self.cache = TermCache(s)
        self.chance = Chance(cubes.shape[2])
        classes = cubes[:offsets[1]].sum(axis=0)
        self.classes = classes
        self.n = classes.sum()
        self.shifter = shifter_for(self.n + s)
        self.slopes = np.empty(cubes.shape[2])
        self.values, self.means = np.zeros((2, len(offsets) - 1))
        self.least_slopes = np.full(len(offsets) - 1, INFINITY)

    cdef void add_stratum(self, Py_ssize_t w) noexcept nogil:
        cdef Py_ssize_t k, x, y, n_classes = self.cubes.shape[2]
        cdef double size = 0, value, mean
        cdef Terms stratum
        cdef Terms* terms
        for y in range(n_classes):
            size += self.classes[w, y]
        stratum = terms_at(self.cache, size)[0]
        value = snap(stratum.value, self.shifter)
        for y in range(n_classes):
            terms = terms_at(self.cache, self.classes[w, y])
            value -= snap(terms.value, self.shifter)
            self.slopes[y] = stratum.slope - terms.chord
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
        cdef double size = 0, value = 0, least = INFINITY, shifter = self.shifter
        cdef Terms* terms
        for y in range(self.cubes.shape[2]):
            terms = terms_at(self.cache, self.cubes[x, w, y])
            size += terms.count
            value += snap(terms.value, shifter)
            least = min(least, terms.slope + self.slopes[y])
        terms = terms_at(self.cache, size)
        self.values[k] += value - snap(terms.value, shifter)
        self.least_slopes[k] = min(self.least_slopes[k], least - terms.chord)
        return size

    cdef void report(self, Py_ssize_t k, double* lower, double* chance) noexcept nogil:
        cdef double n_rows = self.offsets[k + 1] - self.offsets[k]
        cdef double n_terms = (n_rows + 1) * self.cubes.shape[1]
        n_terms *= self.cubes.shape[2] + 1
        # The allowance of Lemma 20.
        cdef double rounding = DBL_EPSILON * self.shifter * (8 + n_terms) + DBL_MIN
        cdef double least = self.values[k] + self.s * self.least_slopes[k] - rounding
        lower[0] = max(0, least / (self.n + self.s))
        chance[0] = max(0, self.means[k] / (self.n + self.s))
