"""Minimises a convex function over the priors, and bounds it from any point."""

cimport cython
from libc.math cimport INFINITY

import numpy as np


@cython.final
cdef class Descent:
    """A point on the simplex of sum s, moved by projected Newton steps."""

    def __init__(self, Py_ssize_t capacity, double s):
        cdef double[:, ::1] block = np.empty((4, capacity))
        self.s, self.point, self.slope = s, block[0], block[1]
        self.inverse_curvature, self.target = block[2], block[3]

    cdef double least_slope(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double least = INFINITY
        for k in range(self.size):
            least = min(least, self.slope[k])
        return least

    cdef double duality_gap(self) noexcept nogil:
        """Return how far below its value here a convex function can go (Lemma 4)."""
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
        cdef Py_ssize_t k, n_before = -1, n_active = 0
        cdef double level = INFINITY, mass, rate, scale, at_least
        cdef bint is_active
        for k in range(self.size):  # no higher than if the steepest took all the mass
            if self.slope[k] == least:
                level = (self.s - self.point[k]) / (length * self.inverse_curvature[k])
                break
        while n_active != n_before:
            n_before, n_active, mass, rate = n_active, 0, 0, 0
            for k in range(self.size):
                scale = length * self.inverse_curvature[k]
                at_least = self.point[k] - scale * (self.slope[k] - least)
                is_active = (at_least + scale * level >= 0) | (self.slope[k] == least)
                n_active += is_active
                mass, rate = mass + is_active * at_least, rate + is_active * scale
            level = min(level, (self.s - mass) / rate)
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
