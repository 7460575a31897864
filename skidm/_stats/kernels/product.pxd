cimport cython

from .search cimport Search


@cython.final
cdef class ProductEnd(Search):
    cdef double sign
    cdef readonly double[:, ::1] vertices  # of the simplex that holds w
    cdef double[::1] centre
    # Row masses: at the last multiplier, at the nearest below and above the best one,
    # and at the vertex with the lowest bound.
    cdef double[::1] masses, too_light, too_heavy, worst_masses
    cdef double[::1] worst_errors
    cdef readonly double[:, ::1] values  # of each row at its knots
    cdef readonly double[:, ::1] bends  # of each row: at least its curvature on a piece
    cdef double[:, :, ::1] rises, slopes, curvatures  # of g by row, knot and cell

    cdef bint mirrors_another_node(self) noexcept nogil
    cdef inline double knot(self, Py_ssize_t i, Py_ssize_t m) noexcept nogil
    cdef void tabulate(self, const double* w) noexcept nogil
    cdef void fit_parabolas(self, const double* w) noexcept nogil
    cdef double most_curvature(
        self, Py_ssize_t i, Py_ssize_t m, const double* w
    ) noexcept nogil
    cdef double column_part(self, const double* w) noexcept nogil
    cdef double row_part(self) noexcept nogil
    cdef void blend_masses(self, double lacking, double spread) noexcept nogil
    cdef inline void keep_masses(self, double* copy) noexcept nogil
    cdef void bracket_multiplier(self, double* lowest, double* highest) noexcept nogil
    cdef inline double best_mass(self, Py_ssize_t i, double multiplier) noexcept nogil
    cdef double row_error(self, Py_ssize_t i) noexcept nogil
    cdef double cells_at_worst(self, const double* w) noexcept nogil
    cdef double tangent_error(self, const double* w) noexcept nogil
    cdef inline double above_tangent(
        self, double count, double mass, Py_ssize_t j, const double* w
    ) noexcept nogil
    cdef double try_prior(self, const double* w) noexcept nogil
    cdef void choose_cut(self, Py_ssize_t vertex, double bound) noexcept nogil
    cdef void cut_longest_edge(self) noexcept nogil
