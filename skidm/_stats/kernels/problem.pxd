cimport cython

from .special cimport Step, TermCache, Terms, advance, terms_at
from .table cimport Table

cdef enum:
    REFINED_CELLS = 20000  # larger tables do without the bounds for strong priors


@cython.final
cdef class Problem:
    cdef readonly Table table
    cdef TermCache cache
    cdef double s
    cdef bint has_strong_prior
    cdef bint is_refined  # this table gets the bounds for strong priors
    cdef double base  # N times the expected mutual information, less phi
    cdef double work  # evaluations of g
    cdef double tolerance  # a slack this small need not be closed
    cdef Terms* lines

    cdef void start(self) noexcept nogil


cdef inline Terms* cell_terms(
    Problem problem, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    return terms_at(problem.cache, problem.table.cells[i * problem.table.cols + j])


cdef inline Terms* column_terms(Problem problem, Py_ssize_t j) noexcept nogil:
    return &problem.lines[problem.table.rows + j]


cdef inline Step step_from(Problem problem, double count, double mass) noexcept nogil:
    """Add prior mass to a count, and charge for the work."""
    cdef Terms* terms
    if mass > 0:
        problem.work += 1
        return advance(count, mass)
    problem.work += 0.25
    terms = terms_at(problem.cache, count)
    return Step(0, terms.slope, terms.inverse_curvature)
