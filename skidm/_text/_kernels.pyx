"""The loops that read numbers and times from text, in time linear in its length."""

cimport cython
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN, fma, isnan
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.string cimport memchr, strlen

import numpy as np

from . import words

cdef frozenset MISSING_MARKERS = words.MISSING_MARKERS
cdef frozenset CURRENCY_WORDS = words.CURRENCY_WORDS
cdef dict ZONES = words.ZONES

cpdef enum Form:
    # The ways to read a text. EVERY says that all spellings of the kind agree on it.
    EVERY_NUMBER = 1
    DECIMAL_POINT = 2
    DECIMAL_COMMA = 4
    EVERY_DATE = 8
    MONTH_FIRST = 16
    DAY_FIRST = 32
    YEAR_FIRST = 64
    EVERY_DURATION = 128
    HOURS_FIRST = 256
    MINUTES_FIRST = 512
    # What else is known of it.
    MISSING = 1024
    LIKE_CODE = 2048
    DOTTED = 4096
    SHORT_YEAR = 8192
    DEPENDS = 16384  # on the spelling

include "kernels/cell.pxi"
include "kernels/numbers.pxi"
include "kernels/times.pxi"


def parse_numbers(list texts, Py_UCS4 decimal_mark, frozenset units):
    """Read the numbers that have one of `units`, where "" stands for none."""
    cdef Cell cell = Cell()
    cdef Py_ssize_t i
    cdef double value
    cdef bint allows_bare = "" in units
    values = np.empty(len(texts))
    cdef double[::1] out = values
    for i in range(len(texts)):
        value = read_number(cell, decimal_mark) if cell.load(texts[i]) else NAN
        if allows_bare if cell.unit is None else cell.unit in units:
            out[i] = value
        else:
            out[i] = NAN
    return values


def parse_dates(list texts, int order, int first_year):
    cdef Cell cell = Cell()
    cdef Py_ssize_t i
    values = np.empty(len(texts))
    cdef double[::1] out = values
    for i in range(len(texts)):
        out[i] = read_date(cell, order, first_year) if cell.load(texts[i]) else NAN
    return values


def parse_durations(list texts, int order):
    cdef Cell cell = Cell()
    cdef Py_ssize_t i
    values = np.empty(len(texts))
    cdef double[::1] out = values
    for i in range(len(texts)):
        out[i] = read_duration(cell, order) if cell.load(texts[i]) else NAN
    return values


cdef int classify_number(Cell cell) except -1:
    cdef int form = 0
    cdef bint fits = not isnan(read_number(cell, c'.'))
    if not cell.form & DEPENDS:
        return cell.form | EVERY_NUMBER if fits else 0
    if fits:
        form = cell.form | DECIMAL_POINT
    unit = cell.unit
    if not isnan(read_number(cell, c',')):
        return form | cell.form | DECIMAL_COMMA
    cell.unit = unit
    return form


cdef int classify_date(Cell cell) except -1:
    cdef int form = 0, order
    if not isnan(read_date(cell, EVERY_DATE, 1969)):
        return cell.form | EVERY_DATE
    if cell.form & DEPENDS:
        for order in (MONTH_FIRST, DAY_FIRST, YEAR_FIRST):
            if not isnan(read_date(cell, order, 1969)):
                form |= cell.form | order
    return form


cdef int classify_duration(Cell cell) except -1:
    cdef int form = 0 if isnan(read_duration(cell, HOURS_FIRST)) else HOURS_FIRST
    if not cell.form & DEPENDS:
        return EVERY_DURATION if form else 0
    return form if isnan(read_duration(cell, MINUTES_FIRST)) else form | MINUTES_FIRST


cdef int classify_cell(Cell cell) except -1:
    cdef int form = classify_number(cell)
    if form:  # "1 PM" and "2024 May" are numbers with a unit too
        if cell.unit is not None:
            form |= classify_duration(cell) or classify_date(cell)
        return form
    cell.unit = None
    form = classify_date(cell) or classify_duration(cell)
    return form or (MISSING if is_missing_marker(cell) else 0)


def classify(list texts, const double[:] counts):
    """Return each text's Form and the place of its unit, and the list of units.

    Stop and return None once it is clear that most rows are no numbers or times.
    """
    if counts.shape[0] != len(texts):
        raise ValueError(f"Got {len(texts)} texts and {counts.shape[0]} counts.")
    cdef Cell cell = Cell()
    cdef Py_ssize_t i
    cdef int form
    cdef double lead = 0  # of the rows that may fit over those that do not
    for i in range(len(texts)):
        lead += counts[i]
    cdef double rounding = 1e-6 * lead
    cdef uint16_t[::1] forms = None
    cdef int32_t[::1] places = None
    cdef dict units = {"": 0}
    for i in range(len(texts)):
        form = classify_cell(cell) if cell.load(texts[i]) else 0
        if not form:
            lead -= 2 * counts[i]
            if lead < -rounding:
                return None
            continue
        if forms is None:
            forms = np.zeros(len(texts), np.uint16)
            places = np.zeros(len(texts), np.int32)
        forms[i] = form
        if cell.unit is not None:
            places[i] = units.setdefault(cell.unit, len(units))
    return None if forms is None else (forms.base, places.base, list(units))


def is_currency(str unit):
    cdef Cell cell = Cell()
    return bool(cell.load(unit) and read_currency(cell) and cell.is_done())


def are_plain_digits(list texts):
    cdef Py_ssize_t i
    for text in texts:
        if not PyUnicode_Check(text) or not PyUnicode_GET_LENGTH(text):
            return False
        for i in range(PyUnicode_GET_LENGTH(text)):
            if not is_digit(
                PyUnicode_READ(PyUnicode_KIND(text), PyUnicode_DATA(text), i)
            ):
                return False
    return True
