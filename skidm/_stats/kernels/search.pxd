from .problem cimport Problem
from .table cimport Table

cdef enum:
    # In place of a variable to cut: the node needs more iterations, not a cut.
    SOLVE_AGAIN = -1


cdef struct Node:
    double bound
    double cut
    Py_ssize_t variable
    int parent
    short depth
    bint above  # the side of its parent's cut


cdef class Search:
    cdef Problem problem
    cdef Table table
    cdef readonly double outer  # no allowed prior goes below it
    cdef readonly double inner  # some allowed prior attains it
    cdef readonly double corner  # the best prior that sits on a single cell
    cdef readonly double first_bound  # the outer bound before any node
    cdef readonly double side_bound  # an outer bound found apart from the nodes
    cdef bint started
    cdef Py_ssize_t variable  # set by relax, with cut
    cdef double cut
    cdef readonly double[::1] low, high  # the prior mass of each line in this node
    cdef unsigned char[::1] repeats  # of each line: it equals the one before
    cdef Node* nodes
    cdef int* heap
    cdef int max_nodes, n_nodes, n_open
    cdef public object observer

    # For subclasses to fill in or extend.
    cdef void prepare(self) noexcept nogil
    cdef double relax(self) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef void restrict(self, Py_ssize_t variable, double cut, bint above) noexcept nogil
    cdef bint can_improve(self) noexcept nogil
    cdef void step(self) noexcept nogil

    cdef void begin(self, double outer, double corner) noexcept nogil
    cdef void update_outer(self) noexcept nogil
    cdef void cut_range(self, Py_ssize_t line, double at) noexcept nogil
    cdef void visit(self, int parent, bint above) noexcept nogil
    cdef void notify(self, int parent, double bound, bint is_open) noexcept nogil
    cdef void replay(self, Node* node) noexcept nogil
    cdef bint tighten(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    cdef void push(self, int node) noexcept nogil
    cdef int pop(self) noexcept nogil
