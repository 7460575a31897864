"""The function that the searches minimise or maximise.

A prior x adds phi(x) to N times the expected mutual information: the rise of g over
the cells, less its rise over the row and column sums.
"""

cimport cython
from cpython.mem cimport PyMem_Free

from .arithmetic cimport Sum, accumulate, allocate

# The paper advises s from 1 to 2. Above that, chords over [0, s] get loose enough for
# costlier bounds to pay.
cdef double STRONG_PRIOR = 2


@cython.final
cdef class Problem:
    """A loaded table with g at its margins, and the work spent on it."""

    def __init__(self, Table table, double s):
        self.table = table
        self.s = s
        self.cache = TermCache(s)
        self.has_strong_prior = s > STRONG_PRIOR
        self.lines = <Terms*>allocate(table.max_lines * sizeof(Terms))

    def __dealloc__(self):
        PyMem_Free(self.lines)

    cdef void start(self) noexcept nogil:
        """Take up the table that is loaded."""
        cdef Py_ssize_t k
        cdef Sum base = Sum(0, 0)
        for k in range(self.table.rows + self.table.cols):
            self.lines[k] = terms_at(self.cache, self.table.sums[k])[0]
            accumulate(&base, -self.lines[k].value)
        for k in range(self.table.size):
            accumulate(&base, terms_at(self.cache, self.table.cells[k]).value)
        accumulate(&base, terms_at(self.cache, self.table.total + self.s).value)
        self.base = base.value + base.lost
        self.work = 0
        self.is_refined = self.has_strong_prior and self.table.size <= REFINED_CELLS
