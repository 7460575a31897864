"""The inner loop that turns Python objects into codes."""

from cpython.dict cimport PyDict_GetItemWithError
from cpython.ref cimport PyObject

from datetime import datetime

import numpy as np


def factorize(list values):
    """Return each value's position among the distinct values, and those values.

    Also return those of them whose equality may mislead: see `nested.as_label`.
    """
    result = np.empty(len(values), np.intp)
    cdef Py_ssize_t[::1] codes = result
    cdef Py_ssize_t row
    cdef dict positions = {}
    cdef PyObject* known
    cdef list doubtful = []
    cdef type moment = datetime
    for row in range(codes.shape[0]):
        known = PyDict_GetItemWithError(positions, values[row])
        if known is NULL:
            codes[row] = len(positions)
            value = values[row]
            positions[value] = codes[row]
            if type(value) is not str and (
                isinstance(value, (tuple, frozenset))
                or (isinstance(value, moment) and value.tzinfo is not None)
            ):
                doubtful.append(value)
        else:
            codes[row] = <object>known
    return result, list(positions), doubtful
