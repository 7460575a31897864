# Best-first branch and bound for one end of the interval.
#
# A prior x adds phi(x) to N times the expected mutual information: the rise of g
# over the cells, less its rise over the row and column sums. Each search minimises
# sign * phi. Subclasses say how to bound it on a node and where to cut next.

cimport cython
from libc.math cimport INFINITY

import numpy as np

cdef enum:
    MAX_DEPTH = 200
    # In place of a variable to cut: the node needs more iterations, not a cut.
    SOLVE_AGAIN = -1


cdef struct Node:
    double bound
    double cut
    Py_ssize_t variable
    int parent
    short depth
    bint above  # the side of its parent's cut


@cython.final
cdef class Problem:
    """A loaded table with g at its margins, and the work spent on it."""

    cdef Table table
    cdef TermCache cache
    cdef double s
    cdef double base  # N times the expected mutual information, less phi
    cdef double work  # evaluations of g
    cdef double allowance  # a gap this small need not be closed
    cdef object line_memory
    cdef Terms* lines

    def __init__(self, Table table, double s):
        self.table, self.s, self.cache = table, s, TermCache(s)
        cdef double[::1] memory = records(table.max_lines, sizeof(Terms))
        self.line_memory = memory
        self.lines = <Terms*>&memory[0]

    cdef void start(self) noexcept nogil:
        """Take up the table that is loaded."""
        cdef Py_ssize_t k
        cdef Sum base = Sum(0, 0)
        for k in range(self.table.rows + self.table.cols):
            self.lines[k] = self.cache.at(self.table.sums[k])[0]
            accumulate(&base, -self.lines[k].value)
        for k in range(self.table.size):
            accumulate(&base, self.cache.at(self.table.cells[k]).value)
        accumulate(&base, self.cache.at(self.table.total + self.s).value)
        self.base, self.work = base.value + base.lost, 0

    cdef inline Terms* cell(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.cache.at(self.table.cells[i * self.table.cols + j])

    cdef inline Terms* column(self, Py_ssize_t j) noexcept nogil:
        return &self.lines[self.table.rows + j]


cdef class Search:
    """The open nodes of one end, and the ranges that a node puts on the line sums."""

    cdef Problem problem
    cdef Table table
    cdef double outer  # no allowed prior goes below it
    cdef double inner  # some allowed prior attains it
    cdef double corner  # the best prior that sits on a single cell
    cdef bint started
    cdef Py_ssize_t variable  # set by relax, with cut
    cdef double cut
    cdef double[::1] low, high
    cdef unsigned char[::1] twin
    cdef object node_memory
    cdef Node* nodes
    cdef int[::1] heap
    cdef int n_nodes, n_open

    def __init__(self, Problem problem, int max_nodes):
        self.problem, self.table = problem, problem.table
        self.low, self.high = np.empty((2, self.table.max_lines))
        self.twin = np.empty(self.table.max_lines, np.uint8)
        self.heap = np.empty(max_nodes, np.intc)
        cdef double[::1] memory = records(max_nodes, sizeof(Node))
        self.node_memory = memory
        self.nodes = <Node*>&memory[0]

    cdef void prepare(self) noexcept nogil:
        """Set up what all nodes of the loaded table share."""

    cdef double relax(self) noexcept nogil:
        """Bound the current node, improve `inner`, and choose the next cut."""
        return -INFINITY

    cdef void begin(self, double outer, double corner) noexcept nogil:
        self.outer, self.inner, self.corner = min(outer, corner), corner, corner
        self.started = False

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t line
        for line in range(self.table.rows + self.table.cols):
            self.low[line], self.high[line] = 0, self.problem.s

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
            and self.n_nodes + 2 <= self.heap.shape[0]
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
            self.started, self.n_nodes, self.n_open = True, 0, 0
            for line in range(self.table.rows + self.table.cols):
                self.twin[line] = self.table.repeats_previous(line)
            self.prepare()
            self.visit(-1, False)
        self.outer = self.inner
        if self.n_open > 0:
            self.outer = min(self.inner, self.nodes[self.heap[0]].bound)

    cdef void visit(self, int parent, bint above) noexcept nogil:
        cdef Node* node = &self.nodes[self.n_nodes]
        cdef double inherited = self.nodes[parent].bound if parent >= 0 else self.outer
        node.parent, node.above = parent, above
        node.depth = self.nodes[parent].depth + 1 if parent >= 0 else 0
        self.reset()
        self.replay(node)
        self.problem.work += 1 + (node.depth + self.table.rows) / 8.
        if not (
            self.tighten(0, self.table.rows)
            and self.tighten(self.table.rows, self.table.rows + self.table.cols)
        ):
            return
        self.variable = SOLVE_AGAIN
        node.bound = self.relax()
        if not node.bound > inherited:
            node.bound = inherited
        node.variable, node.cut = self.variable, self.cut
        if node.bound < self.inner:
            self.push(self.n_nodes)
            self.n_nodes += 1

    cdef void replay(self, Node* node) noexcept nogil:
        if node.parent < 0:
            return
        cdef Node* parent = &self.nodes[node.parent]
        self.replay(parent)
        if parent.variable != SOLVE_AGAIN:
            self.restrict(parent.variable, parent.cut, node.above)

    cdef bint tighten(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Narrow ranges that sum to s, and tell whether any prior is left in them.

        Equal lines can swap their shares, so only falling shares need a search.
        """
        cdef Py_ssize_t line, run = 0
        cdef double s = self.problem.s, spare = s, excess = -s, held = 0, low
        cdef double margin = 1e-15 * s * (stop - first)
        for line in range(stop - 1, first, -1):
            if self.twin[line]:
                self.low[line - 1] = max(self.low[line - 1], self.low[line])
        for line in range(first, stop):
            spare -= self.low[line]
        for line in range(first, stop):
            if self.twin[line]:
                self.high[line] = min(self.high[line], self.high[line - 1])
            else:
                run, held = 0, 0
            run, held = run + 1, held + self.low[line]
            self.high[line] = min(self.high[line], (held + spare + margin) / run)
            excess += self.high[line]
        for line in range(first, stop):
            low = max(self.low[line], self.high[line] - excess - margin)
            if low > self.high[line]:
                return False
            self.low[line] = low
        return True

    cdef inline Step step_from(self, double count, double mass) noexcept nogil:
        cdef Terms* terms
        if mass > 0:
            self.problem.work += 1
            return advance(count, mass)
        self.problem.work += 0.25
        terms = self.problem.cache.at(count)
        return Step(0, terms.slope, terms.inertia)

    cdef void cut_range(self, Py_ssize_t line, double at) noexcept nogil:
        """Cut near `at`, but far enough from the ends that both parts shrink."""
        cdef double low = self.low[line], high = self.high[line]
        self.variable = line
        self.cut = min(max(at, 0.8 * low + 0.2 * high), 0.2 * low + 0.8 * high)

    cdef inline bint is_before(self, int left, int right) noexcept nogil:
        return self.nodes[left].bound < self.nodes[right].bound

    cdef void push(self, int node) noexcept nogil:
        cdef int slot = self.n_open
        self.n_open += 1
        while slot > 0 and self.is_before(node, self.heap[(slot - 1) // 2]):
            self.heap[slot] = self.heap[(slot - 1) // 2]
            slot = (slot - 1) // 2
        self.heap[slot] = node

    cdef int pop(self) noexcept nogil:
        cdef int top = self.heap[0], last = self.heap[self.n_open - 1]
        cdef int slot = 0, child = 1
        self.n_open -= 1
        while child < self.n_open:
            if child + 1 < self.n_open:
                child += self.is_before(self.heap[child + 1], self.heap[child])
            if not self.is_before(self.heap[child], last):
                break
            self.heap[slot] = self.heap[child]
            slot, child = child, 2 * child + 1
        self.heap[slot] = last
        return top


@cython.final
cdef class Descent:
    """A point on the simplex of sum s, moved by projected Newton steps."""

    cdef Py_ssize_t size
    cdef double s
    cdef double[::1] point, slope, inertia, target

    def __init__(self, Py_ssize_t capacity, double s):
        self.s = s
        self.point, self.slope, self.inertia, self.target = np.empty((4, capacity))

    cdef double least_slope(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double least = INFINITY
        for k in range(self.size):
            least = min(least, self.slope[k])
        return least

    cdef double duality_gap(self) noexcept nogil:
        """Return how far below its value here a convex function can go."""
        cdef Py_ssize_t k
        cdef double least = self.least_slope(), gap = 0
        for k in range(self.size):
            gap += (self.slope[k] - least) * self.point[k]
        return gap

    cdef double water_level(self, double length, double least) noexcept nogil:
        """Return the slope, less `least`, that a step of this length levels out at."""
        cdef Py_ssize_t k, wet = -1, still_wet = 0
        cdef double level = INFINITY, mass, room, scale, dry
        cdef bint is_wet
        for k in range(self.size):  # no higher than if the steepest took all the mass
            if self.slope[k] == least:
                level = (self.s - self.point[k]) / (length * self.inertia[k])
                break
        while still_wet != wet:
            wet, still_wet, mass, room = still_wet, 0, 0, 0
            for k in range(self.size):
                scale = length * self.inertia[k]
                dry = self.point[k] - scale * (self.slope[k] - least)
                is_wet = (dry + scale * level >= 0) | (self.slope[k] == least)
                still_wet += is_wet
                mass, room = mass + is_wet * dry, room + is_wet * scale
            level = min(level, (self.s - mass) / room)
        return level

    cdef void fill(self, double length) noexcept nogil:
        """Water-fill a step of this length into `target`."""
        cdef Py_ssize_t k
        cdef double least = self.least_slope(), mass = 0, fall, share
        cdef double level = self.water_level(length, least)
        for k in range(self.size):
            fall = level - (self.slope[k] - least)
            self.target[k] = max(0, self.point[k] + length * self.inertia[k] * fall)
            mass += self.target[k]
        for k in range(self.size):
            share = self.target[k] / mass if mass > 0 else 1. / self.size
            self.target[k] = self.s * share

    cdef void move(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            self.point[k] = self.target[k]
