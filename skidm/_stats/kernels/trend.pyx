"""Rank statistics of contingency tables, with their cumulants over all shuffles."""

from libc.math cimport fabs, frexp, ldexp, sqrt

import numpy as np

# These match `Scale` in trend.py.
cdef enum:
    UNTESTED = 0
    NOMINAL = 1
    ORDINAL = 2

# Kruskal-Wallis is left out if the smallest group's rank sum is more skewed than this.
cdef double MAX_SQUARED_SKEW = 0.25


cdef struct Side:
    Py_ssize_t size
    Py_ssize_t stride  # between its levels, in cells
    Py_ssize_t n_present
    double* totals
    double* scores  # mid-ranks with mean 0 and variance 1
    double skew
    double kurtosis  # in excess of the normal's


cdef struct Statistic:
    double excess  # over its mean
    double variance
    double third
    double n_tails  # 0 where there is no test


cdef double set_scores(Side* side) noexcept nogil:
    """Find the mid-ranks and their moments, and return the number of rows."""
    cdef Py_ssize_t k
    cdef double n = 0, below = 0, second = 0, third = 0, fourth = 0, score, term
    side.n_present = 0
    for k in range(side.size):
        n += side.totals[k]
        side.n_present += side.totals[k] > 0
    if side.n_present < 2:
        return n
    for k in range(side.size):
        score = side.scores[k] = 2 * below + side.totals[k] - n
        below += side.totals[k]
        term = side.totals[k] * score * score
        second += term
        third += term * score
        fourth += term * score * score
    cdef double scale = sqrt(n / second)
    for k in range(side.size):
        side.scores[k] *= scale
    side.skew = third / second * scale
    side.kurtosis = fourth / second * scale * scale - 3
    return n


cdef inline double sum_scores(const double* cells, Side* side) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(side.size):
        total += cells[k * side.stride] * side.scores[k]
    return total


cdef inline double sum_squares(const double* cells, Side* side) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(side.size):
        total += cells[k * side.stride] * side.scores[k] * side.scores[k]
    return total


cdef Statistic linear_by_linear(
    const double* cells, const double* squares, Side* rows, Side* columns, double n
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0, plain = 0, weighted = 0, score
    for i in range(rows.size):
        score = rows.scores[i]
        total += score * sum_scores(cells + i * rows.stride, columns)
        if squares:
            plain += score * score * sum_squares(cells + i * rows.stride, columns)
            weighted += score * score * sum_squares(squares + i * rows.stride, columns)
    cdef double effect = weighted / plain if weighted > plain > 0 else 1
    cdef double z = total * sqrt((n - 1) / effect) / n
    cdef double skew = rows.skew * columns.skew * sqrt(n - 1) / (n - 2)
    cdef double kurtosis = (rows.kurtosis * columns.kurtosis - 6) / n
    # Rare levels at both ends give long tails without any skew. A Poisson variable
    # has the same tail, and the square root of its kurtosis as its skew.
    skew = max(skew if z > 0 else -skew, sqrt(max(kurtosis, 0)))
    return Statistic(fabs(z), 1, skew, 2)


cdef Statistic kruskal_wallis(
    const double* cells, const double* squares, Side* groups, Side* ranks, double n
) noexcept nogil:
    cdef Py_ssize_t g
    cdef int exponent
    cdef double total = 0, inverses = 0, smallest = n, size, term, plain, weighted
    # On this grid sums are exact, so the order of the labels cannot matter.
    frexp(4 * (n + groups.size), &exponent)
    cdef double shifter = ldexp(3, exponent)
    for g in range(groups.size):
        size = groups.totals[g]
        if size == 0:
            continue
        term = sum_scores(cells + g * groups.stride, ranks) ** 2 / size
        if squares:
            plain = sum_squares(cells + g * groups.stride, ranks)
            weighted = sum_squares(squares + g * groups.stride, ranks)
            term *= plain / weighted if weighted > plain else 1
        total += (term + shifter) - shifter
        inverses += (1 / max(size, 1) + shifter) - shifter
        smallest = min(smallest, max(size, 1))
    cdef double k = groups.n_present, freedom = k - 1, skew2 = ranks.skew ** 2
    if skew2 + max(ranks.kurtosis, 0) > MAX_SQUARED_SKEW * smallest or n < 2 * k:
        return Statistic(0, 1, 0, 0)
    # The exact variance over all shuffles.
    cdef double k4 = ((n + 1) * ranks.kurtosis + 6) * (n - 1) / ((n - 2) * (n - 3))
    cdef double variance = 2 * freedom * (n - k) / (n + 1) + k4 * (
        inverses - k * k / n - 2 * freedom * (n - k) / (n * (n + 1))
    )
    variance = max(variance, freedom / 2)
    cdef double third = 2 * variance * variance / freedom
    third += (20 * skew2 + 12 * max(ranks.kurtosis, 0)) * max(inverses - k * k / n, 0)
    return Statistic(total * (n - 1) / n - freedom, variance, third, 1)


cdef Statistic of_table(
    const double* cells,
    const double* squares,
    Side* rows,
    Side* columns,
    int row_scale,
    int column_scale,
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double total
    for j in range(columns.size):
        columns.totals[j] = 0
    for i in range(rows.size):
        total = 0
        for j in range(columns.size):
            total += cells[i * rows.stride + j]
            columns.totals[j] += cells[i * rows.stride + j]
        rows.totals[i] = total
    set_scores(rows)
    cdef double n = set_scores(columns)
    cdef bint rows_rank = row_scale == ORDINAL and rows.n_present > 2
    cdef bint columns_rank = column_scale == ORDINAL and columns.n_present > 2
    if n < 6 or min(rows.n_present, columns.n_present) < 2:
        return Statistic(0, 1, 0, 0)
    if rows_rank and (columns_rank or columns.n_present == 2):
        return linear_by_linear(cells, squares, rows, columns, n)
    if columns_rank and rows.n_present == 2:
        return linear_by_linear(cells, squares, rows, columns, n)
    if rows_rank:
        return kruskal_wallis(cells, squares, columns, rows, n)
    if columns_rank:
        return kruskal_wallis(cells, squares, rows, columns, n)
    return Statistic(0, 1, 0, 0)


def rank_statistics(
    const double[:, ::1] table,
    const double[:, ::1] squares,
    const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] heights,
    const signed char[::1] scales,
    Py_ssize_t width,
    int column_scale,
):
    """Return a row of `Statistic` for each table within the rows of `table`.

    Table k has ``heights[k]`` rows from ``starts[k]`` on, and the first `width`
    columns. `squares` holds each cell's sum of squared weights, or is None.
    """
    result = np.zeros((starts.shape[0], 4))
    cdef double[:, ::1] out = result
    cdef double[:, ::1] of_rows = np.empty((2, np.max(heights, initial=1)))
    cdef double[:, ::1] of_columns = np.empty((2, max(width, 1)))
    cdef Side rows = Side(0, table.shape[1], 0, &of_rows[0, 0], &of_rows[1, 0], 0, 0)
    cdef Side columns = Side(width, 1, 0, &of_columns[0, 0], &of_columns[1, 0], 0, 0)
    cdef bint is_weighted = squares is not None
    cdef Py_ssize_t k
    with nogil:
        for k in range(starts.shape[0]):
            if scales[k] == UNTESTED or max(scales[k], column_scale) < ORDINAL:
                continue
            rows.size = heights[k]
            (<Statistic*>&out[k, 0])[0] = of_table(
                &table[starts[k], 0],
                &squares[starts[k], 0] if is_weighted else NULL,
                &rows,
                &columns,
                scales[k],
                column_scale,
            )
    return result
