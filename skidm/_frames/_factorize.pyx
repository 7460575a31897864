"""The inner loop that turns Python objects into codes."""

from cpython.dict cimport PyDict_GetItemWithError
from cpython.ref cimport PyObject

import numpy as np


def factorize(list values):
    """Return each value's position among the distinct values, and those values."""
    result = np.empty(len(values), np.intp)
    cdef Py_ssize_t[::1] codes = result
    cdef Py_ssize_t row
    cdef dict positions = {}
    cdef PyObject* known
    for row in range(codes.shape[0]):
        known = PyDict_GetItemWithError(positions, values[row])
        if known is NULL:
            codes[row] = len(positions)
            positions[values[row]] = codes[row]
        else:
            codes[row] = <object>known
    return result, list(positions)
