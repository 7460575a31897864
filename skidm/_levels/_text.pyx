"""The loops that read numbers and times from text, in time linear in its length."""

cimport cython
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN, fma, isfinite, isnan, nextafter
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.string cimport memchr, strlen

import numpy as np

from . import text_words as words

cdef frozenset MISSING_MARKERS = words.MISSING_MARKERS
cdef frozenset CURRENCY_WORDS = words.CURRENCY_WORDS
cdef dict ZONES = words.ZONES
cdef int GRAMMAR = words.GRAMMAR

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

cdef enum:
    N_WAYS = 10
    FIRST_YEAR = 1969
    DEPENDS = 16384  # on the spelling
    DECIDED = 32768  # the decimal mark cannot be a thousands mark

include "text_kernels/cell.pxi"
include "text_kernels/numbers.pxi"
include "text_kernels/times.pxi"


def parse_numbers(list texts, Py_UCS4 decimal_mark, dict factors, int grammar):
    """Read the numbers whose unit has a factor, where "" stands for no unit."""
    cdef Cell cell = Cell(grammar)
    cdef Py_ssize_t i
    cdef double value
    bare = factors.get("")
    values = np.empty(len(texts))
    cdef double[::1] out = values
    for i in range(len(texts)):
        value = read_number(cell, decimal_mark) if cell.load(texts[i]) else NAN
        factor = bare if cell.unit is None else factors.get(cell.unit)
        out[i] = NAN if factor is None else multiply(cell, value, factor)
    return values


def parse_dates(list texts, int order, int first_year, int grammar):
    cdef Cell cell = Cell(grammar)
    cdef Py_ssize_t i
    values = np.empty(len(texts))
    cdef double[::1] out = values
    for i in range(len(texts)):
        out[i] = read_date(cell, order, first_year) if cell.load(texts[i]) else NAN
    return values


def parse_durations(list texts, int order):
    cdef Cell cell = Cell(GRAMMAR)
    cdef Py_ssize_t i
    values = np.empty(len(texts))
    cdef double[::1] out = values
    for i in range(len(texts)):
        out[i] = read_duration(cell, order) if cell.load(texts[i]) else NAN
    return values


cdef struct Readings:
    int form
    double[N_WAYS] values  # by the place of the way's bit


cdef inline int place_of(int way) noexcept:
    cdef int place = 0
    while way >> place > 1:
        place += 1
    return place


cdef inline bint note(Readings* readings, Cell cell, int way, double value) noexcept:
    if isnan(value):
        return False
    readings.form |= way | (cell.form & (LIKE_CODE | DOTTED | SHORT_YEAR))
    readings.values[place_of(way)] = value
    return True


cdef int try_numbers(Cell cell, Readings* readings) except -1:
    cdef double value = read_number(cell, c'.')
    if not cell.form & DEPENDS:
        return note(readings, cell, EVERY_NUMBER, value)
    if note(readings, cell, DECIMAL_POINT, value) and cell.form & DECIDED:
        return True
    unit = cell.unit
    if not note(readings, cell, DECIMAL_COMMA, read_number(cell, c',')):
        cell.unit = unit
    return readings.form != 0


cdef int try_dates(Cell cell, Readings* readings) except -1:
    cdef double value = read_date(cell, MONTH_FIRST, FIRST_YEAR)
    if not cell.form & DEPENDS:
        return note(readings, cell, EVERY_DATE, value)
    note(readings, cell, MONTH_FIRST, value)
    note(readings, cell, DAY_FIRST, read_date(cell, DAY_FIRST, FIRST_YEAR))
    if cell.form & SHORT_YEAR:
        note(readings, cell, YEAR_FIRST, read_date(cell, YEAR_FIRST, FIRST_YEAR))
    return True


cdef int try_durations(Cell cell, Readings* readings) except -1:
    cdef double value = read_duration(cell, HOURS_FIRST)
    if not cell.form & DEPENDS:
        return note(readings, cell, EVERY_DURATION, value)
    note(readings, cell, HOURS_FIRST, value)
    note(readings, cell, MINUTES_FIRST, read_duration(cell, MINUTES_FIRST))
    return True


cdef int try_everything(Cell cell, Readings* readings) except -1:
    if not try_numbers(cell, readings):
        cell.unit = None
    elif cell.unit is None:  # with a unit, it may yet be "1 PM" or "2024 May"
        return 0
    if not try_dates(cell, readings):
        try_durations(cell, readings)
    if not readings.form and is_missing_marker(cell):
        readings.form = MISSING
    return 0


def classify(list texts, const double[:] counts):
    """Read each text in every way. Return None once most rows are seen to fit none.

    Otherwise return each text's Form, its values with one row for each way (set only
    where the way fits), and the place of its unit, and then the list of units.
    """
    if counts.shape[0] != len(texts):
        raise ValueError(f"Got {len(texts)} texts and {counts.shape[0]} counts.")
    cdef Cell cell = Cell(GRAMMAR)
    cdef Readings readings
    cdef Py_ssize_t i, way, n = len(texts)
    cdef double lead = 0  # of the rows that may fit over those that do not
    for i in range(n):
        lead += counts[i]
    cdef double rounding = 1e-6 * lead
    cdef uint16_t[::1] forms = None
    cdef double[:, ::1] values = None
    cdef int32_t[::1] places = None
    cdef dict units = {"": 0}
    for i in range(n):
        readings.form = 0
        if cell.load(texts[i]):
            try_everything(cell, &readings)
        if readings.form in (0, MISSING):
            lead -= counts[i] if readings.form else 2 * counts[i]
            if lead < -rounding:
                return None
            if not readings.form:
                continue
        if forms is None:
            forms = np.zeros(n, np.uint16)
            places = np.zeros(n, np.int32)
            values = np.empty((N_WAYS, n))
        forms[i] = readings.form
        for way in range(N_WAYS):
            if readings.form >> way & 1:
                values[way, i] = readings.values[way]
        if cell.unit is not None:
            places[i] = units.setdefault(cell.unit, len(units))
    if forms is None:
        return None
    return forms.base, values.base, places.base, list(units)


def is_currency(str unit):
    cdef Cell cell = Cell(GRAMMAR)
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
