"""Minimises a convex function over the priors, and bounds it from any point."""

cimport cython
from libc.math cimport INFINITY

import numpy as np


@cython.final
cdef class Descent:
    """A point on the simplex of sum s, moved by projected Newton steps."""

    def __init__(self, Py_ssize_t capacity, double s):
        cdef double[:, ::1] block = np.empty((5, capacity))
        self.scales = block[4]
        self.is_steepest = np.empty(capacity, np.intc)
        self.s = s
        self.point = block[0]
        self.slope = block[1]
        self.inverse_curvature = block[2]
        self.target = block[3]

    cdef double least_slope(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double least = INFINITY
        for k in range(self.size):
            least = min(least, self.slope[k])
        return least

    cpdef double duality_gap(self) noexcept nogil:
        """Return how far below its value here a convex function can go (Lemma 3)."""
        cdef Py_ssize_t k
        cdef double least = self.least_slope(), gap = 0
        for k in range(self.size):
            gap += (self.slope[k] - least) * self.point[k]
        return gap

    cdef double multiplier(self, double length, double least) noexcept nogil:
        """Return the multiplier of the sum in a step of this length, less `least`.

        It is the slope that all cells with mass share after the step. The active set
        only shrinks, so the answer is approached from above.
        """
        cdef Py_ssize_t k, n_before = 0, n_active = 0
        cdef double level = INFINITY, mass, rate, scale, at_least
        cdef int keep
        cdef double* masses = &self.target[0]  # of the active cells, at slope `least`
        cdef double* scales = &self.scales[0]
        cdef const double* slope = &self.slope[0]
        for k in range(self.size):  # no higher than if the steepest took all the mass
            if slope[k] == least:
                level = (self.s - self.point[k]) / (length * self.inverse_curvature[k])
                break
        for k in range(self.size):
            scale = length * self.inverse_curvature[k]
            at_least = self.point[k] - scale * (slope[k] - least)
            masses[n_active] = at_least
            scales[n_active] = scale
            self.is_steepest[n_active] = slope[k] == least
            n_active += (at_least + scale * level >= 0) | (slope[k] == least)
        while n_active != n_before:
            n_before = n_active
            n_active = 0
            mass = 0
            rate = 0
            for k in range(n_before):
                mass = mass + masses[k]
                rate = rate + scales[k]
            level = min(level, (self.s - mass) / rate)
            for k in range(n_before):
                at_least = masses[k]
                scale = scales[k]
                keep = self.is_steepest[k]
                masses[n_active] = at_least
                scales[n_active] = scale
                self.is_steepest[n_active] = keep
                n_active += (at_least + scale * level >= 0) | keep
        return level

    cdef void aim(self, double length) noexcept nogil:
        """Project a step of this length onto the simplex, into `target`."""
        cdef Py_ssize_t k
        cdef double least = self.least_slope(), mass = 0, fall, share
        cdef double level = self.multiplier(length, least)
        for k in range(self.size):
            fall = level - (self.slope[k] - least)
            self.target[k] = max(
                0, self.point[k] + length * self.inverse_curvature[k] * fall
            )
            mass += self.target[k]
        for k in range(self.size):
            share = self.target[k] / mass if mass > 0 else 1. / self.size
            self.target[k] = self.s * share

    cdef void move(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            self.point[k] = self.target[k]
