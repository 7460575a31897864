"""Runs the two ends of an interval in turn until their slack is small enough."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport log, log1p

from .memo cimport Memo

import numpy as np

cdef enum:
    # Evaluations of g and nodes that a table may use at tol >= 0.01.
    FULL_WORK = 100000
    PLAIN_WORK = 1500  # before the costlier bounds for strong priors join in
    PRODUCT_WORK = 1500000
    NODES = 5000
    MAX_EFFORT = 300  # how far a smaller tol raises them
    WORK_BETWEEN_SIGNALS = 2000000


cdef double rounding_allowance(Table table, double s) noexcept nogil:
    """Bound the rounding in N times an outer bound (Lemma 20). s = 0 gets a point."""
    if s == 0:
        return 0
    cdef Py_ssize_t lines = table.rows + table.cols
    cdef double total = table.total + s, slope = log1p(total) + 1
    cdef double usual = 2 * DBL_EPSILON * slope * (total * (8 + lines) + s * table.size)
    cdef double of_g = 2 * (slope + 4) * (5 * total + s * (48 + 8 * table.size))
    cdef double of_margins = slope * total * (2 + lines)
    return max(usual, DBL_EPSILON * (of_g + of_margins) + DBL_MIN)


@cython.final
cdef class Solver:
    """Finds the intervals of a batch of tables, one at a time."""

    def __init__(
        self, tables, double s, double tol, bint product, plain_work=PLAIN_WORK
    ):
        self.plain_work = plain_work
        self.table = Table(tables)
        self.tol = tol
        self.product = product
        self.problem = Problem(self.table, s)
        self.effort = max(1, 0.01 / max(tol, 0.01 / MAX_EFFORT))
        cdef int nodes = <int>(NODES * self.effort)
        self.lower = FullLower(self.problem, nodes)
        self.upper = FullUpper(self.problem, nodes)
        if product:
            self.product_lower = ProductEnd(self.problem, nodes, 1)
            self.product_upper = ProductEnd(self.problem, nodes, -1)

    def solve_all(self):
        """Return each table's outer pair, inner pair and allowance for rounding."""
        cdef Memo memo = Memo(self.table)
        result = np.empty((self.table.starts.shape[0], 5))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t index, earlier, k
        with nogil:
            for index in range(out.shape[0]):
                earlier = memo.load_unless_seen(index)
                if earlier == index:
                    self.solve(&out[index, 0])
                for k in range(5):
                    out[index, k] = out[earlier, k]
        return result

    cdef int solve(self, double* out) except -1 nogil:
        """Write lower, upper, inner lower, inner upper and the rounding allowed for."""
        self.problem.start()
        cdef double total = self.table.total + self.problem.s
        if self.table.cols == 1 or total == 0:
            out[0] = out[1] = out[2] = out[3] = out[4] = 0
            return 0
        self.set_limits(total)
        if not (self.problem.is_refined and self.suffices_unrefined()):
            self.search_full(FULL_WORK)
        if not self.product:
            self.report(self.lower, self.upper, total, out)
            return 0
        self.product_lower.begin(self.lower.outer, self.lower.corner)
        self.product_upper.begin(self.upper.outer, self.upper.corner)
        # Past a few columns the search gains little, however long it runs.
        cdef double share = min(1, 5. / self.table.cols)
        self.close_slack(
            self.product_lower, self.product_upper, PRODUCT_WORK * share**4
        )
        self.report(self.product_lower, self.product_upper, total, out)
        return 0

    cdef int search_full(self, double work) except -1 nogil:
        self.lower.try_corners()
        self.upper.try_corners()
        return self.close_slack(self.lower, self.upper, work)

    cdef bint suffices_unrefined(self) except -1 nogil:
        """Search briefly with the plain bounds, and tell whether that was enough."""
        self.problem.is_refined = False
        self.search_full(self.plain_work)
        self.problem.is_refined = True
        return self.problem.work < self.plain_work * self.effort

    cdef void set_limits(self, double total) noexcept nogil:
        """Set the allowance for rounding, and the range of phi (Lemma 2)."""
        self.rounding = rounding_allowance(self.table, self.problem.s)
        self.floor = -self.problem.base
        self.ceiling = total * log(self.table.cols) - self.problem.base

    cdef int close_slack(self, Search lower, Search upper, double work) except -1 nogil:
        cdef double below, above, width, before
        cdef double limit = self.problem.work + work * self.effort
        while True:
            below = lower.inner - max(lower.outer, self.floor)
            above = min(-upper.outer, self.ceiling) + upper.inner
            width = -upper.inner - lower.inner
            self.problem.tolerance = max(0.4 * self.tol * width, self.rounding / 4)
            if below + above <= self.rounding or self.problem.work >= limit:
                return 0
            if below + above + 4 * self.rounding <= self.tol * (width + below + above):
                return 0
            before = self.problem.work
            if lower.can_improve() and (below >= above or not upper.can_improve()):
                if below <= self.problem.tolerance / 2:
                    return 0
                lower.step()
            elif upper.can_improve() and above > self.problem.tolerance / 2:
                upper.step()
            else:
                return 0
            self.heed_signals(self.problem.work - before)

    cdef inline int heed_signals(self, double work) except -1 nogil:
        self.unchecked_work += work
        if self.unchecked_work > WORK_BETWEEN_SIGNALS:
            self.unchecked_work = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef void report(
        self, Search lower, Search upper, double total, double* out
    ) noexcept nogil:
        cdef double base = self.problem.base, most = log(self.table.cols)
        # As in first_order.ceiling_for (Lemma 2).
        if total > 1e12:
            most *= 1 + DBL_EPSILON
        elif total < 1e-290:
            most = 2 * total
        out[0] = min(max((base + lower.outer - self.rounding) / total, 0), most)
        out[1] = min(max((base - upper.outer + self.rounding) / total, 0), most)
        out[2] = min(max((base + lower.inner) / total, out[0]), out[1])
        out[3] = min(max((base - upper.inner) / total, out[2]), out[1])
        out[4] = self.rounding / total
