"""Best-first branch and bound for one end of the interval (Lemma 4).

Each search minimises phi or -phi. Subclasses say how to bound it on a node and where
to cut next.
"""

from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY

from .arithmetic cimport allocate

import numpy as np

cdef enum:
    MAX_DEPTH = 200


cdef inline bint is_before(Node* nodes, int left, int right) noexcept nogil:
    return nodes[left].bound < nodes[right].bound


cdef class Search:
    """The open nodes of one end, and the ranges that a node puts on the line sums.

    To audit a search, set `observer`. While each node is current, it is called with
    the number of the parent (-1 for the root), the node's own bound (inf if it holds
    no prior), and the node's number if it stays open, or else None.
    """

    def __init__(self, Problem problem, int max_nodes):
        self.problem = problem
        self.table = problem.table
        self.max_nodes = max_nodes
        cdef double[:, ::1] ranges = np.empty((2, self.table.max_lines))
        self.low = ranges[0]
        self.high = ranges[1]
        self.repeats = np.empty(self.table.max_lines, np.uint8)
        self.heap = <int*>allocate(max_nodes * sizeof(int))
        self.nodes = <Node*>allocate(max_nodes * sizeof(Node))

    def __dealloc__(self):
        PyMem_Free(self.heap)
        PyMem_Free(self.nodes)

    cdef void prepare(self) noexcept nogil:
        """Set up what all nodes of the loaded table share."""

    cdef double relax(self) noexcept nogil:
        """Bound the current node, improve `inner`, and choose the next cut."""
        return -INFINITY

    cdef void begin(self, double outer, double corner) noexcept nogil:
        self.outer = min(outer, corner)
        self.inner = corner
        self.corner = corner
        self.first_bound = self.outer
        self.side_bound = -INFINITY
        self.started = False

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t line
        for line in range(self.table.rows + self.table.cols):
            self.low[line] = 0
            self.high[line] = self.problem.s

    cdef void restrict(
        self, Py_ssize_t variable, double cut, bint above
    ) noexcept nogil:
        if above:
            self.low[variable] = max(self.low[variable], cut)
        else:
            self.high[variable] = min(self.high[variable], cut)

    cdef bint can_improve(self) noexcept nogil:
        if not self.started:
            return self.outer < self.inner
        return (
            self.n_open > 0
            and self.n_nodes + 2 <= self.max_nodes
            and self.nodes[self.heap[0]].depth < MAX_DEPTH
        )

    cdef void step(self) noexcept nogil:
        """Solve the root, or else split the node with the lowest bound."""
        cdef int parent
        cdef Py_ssize_t line
        if self.started:
            parent = self.pop()
            self.visit(parent, False)
            if self.nodes[parent].variable != SOLVE_AGAIN:
                self.visit(parent, True)
        else:
            self.started = True
            self.n_nodes = 0
            self.n_open = 0
            for line in range(self.table.rows + self.table.cols):
                self.repeats[line] = self.table.repeats_previous(line)
            self.prepare()
            self.visit(-1, False)
        self.update_outer()

    cdef void update_outer(self) noexcept nogil:
        cdef double lowest = self.nodes[self.heap[0]].bound if self.n_open else INFINITY
        self.outer = min(self.inner, max(lowest, self.side_bound))

    cdef void visit(self, int parent, bint above) noexcept nogil:
        cdef Node* node = &self.nodes[self.n_nodes]
        cdef double inherited = self.nodes[parent].bound if parent >= 0 else self.outer
        cdef double bound = INFINITY
        cdef Py_ssize_t rows = self.table.rows
        node.parent = parent
        node.above = above
        node.depth = self.nodes[parent].depth + 1 if parent >= 0 else 0
        self.reset()
        self.replay(node)
        self.problem.work += 1 + (node.depth + rows) / 8.
        self.variable = SOLVE_AGAIN
        if self.tighten(0, rows) and self.tighten(rows, rows + self.table.cols):
            bound = self.relax()
        node.bound = bound if bound > inherited else inherited  # also if it is NaN
        node.variable = self.variable
        node.cut = self.cut
        cdef bint is_open = node.bound < self.inner
        if self.observer is not None:
            self.notify(parent, bound, is_open)
        if is_open:
            self.push(self.n_nodes)
            self.n_nodes += 1

    cdef void notify(self, int parent, double bound, bint is_open) noexcept nogil:
        with gil:
            self.observer(parent, bound, self.n_nodes if is_open else None)

    cdef void replay(self, Node* node) noexcept nogil:
        if node.parent < 0:
            return
        cdef Node* parent = &self.nodes[node.parent]
        self.replay(parent)
        if parent.variable != SOLVE_AGAIN:
            self.restrict(parent.variable, parent.cut, node.above)

    cdef bint tighten(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Narrow ranges that sum to s, and tell whether any prior is left in them.

        Equal lines can swap their masses, so only falling masses need a search
        (Lemma 5).
        """
        cdef Py_ssize_t line, run = 0
        cdef double s = self.problem.s, spare = s, excess = -s, held = 0, low
        cdef double margin = 1e-15 * s * (stop - first)
        for line in range(stop - 1, first, -1):
            if self.repeats[line]:
                self.low[line - 1] = max(self.low[line - 1], self.low[line])
        for line in range(first, stop):
            spare -= self.low[line]
        for line in range(first, stop):
            if self.repeats[line]:
                self.high[line] = min(self.high[line], self.high[line - 1])
            else:
                run = 0
                held = 0
            run = run + 1
            held = held + self.low[line]
            self.high[line] = min(self.high[line], (held + spare + margin) / run)
            excess += self.high[line]
        for line in range(first, stop):
            low = max(self.low[line], self.high[line] - excess - margin)
            if low > self.high[line]:
                return False
            self.low[line] = low
        return True

    cdef void cut_range(self, Py_ssize_t line, double at) noexcept nogil:
        """Cut near `at`, but far enough from the ends that both parts shrink."""
        cdef double low = self.low[line], high = self.high[line]
        self.variable = line
        self.cut = min(max(at, 0.8 * low + 0.2 * high), 0.2 * low + 0.8 * high)

    cdef void push(self, int node) noexcept nogil:
        cdef int slot = self.n_open
        self.n_open += 1
        while slot > 0 and is_before(self.nodes, node, self.heap[(slot - 1) // 2]):
            self.heap[slot] = self.heap[(slot - 1) // 2]
            slot = (slot - 1) // 2
        self.heap[slot] = node

    cdef int pop(self) noexcept nogil:
        cdef int top = self.heap[0], last = self.heap[self.n_open - 1]
        cdef int slot = 0, child = 1
        self.n_open -= 1
        while child < self.n_open:
            if child + 1 < self.n_open:
                child += is_before(self.nodes, self.heap[child + 1], self.heap[child])
            if not is_before(self.nodes, self.heap[child], last):
                break
            self.heap[slot] = self.heap[child]
            slot = child
            child = 2 * child + 1
        self.heap[slot] = last
        return top
