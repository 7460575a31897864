# Dates and durations, in microseconds.

cdef int64_t SECOND = 1_000_000
cdef int64_t MINUTE = 60 * SECOND
cdef int64_t HOUR = 60 * MINUTE
cdef int64_t DAY = 24 * HOUR

cdef const char* MONTHS[12]
MONTHS[:] = [
    b"january", b"february", b"march", b"april", b"may", b"june", b"july",
    b"august", b"september", b"october", b"november", b"december",
]
cdef const char* WEEKDAYS[7]
WEEKDAYS[:] = [
    b"monday", b"tuesday", b"wednesday", b"thursday", b"friday", b"saturday", b"sunday"
]
cdef int[13] DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365]

cdef struct Date:
    int64_t year, month, day  # -1 where the text does not fit
    int64_t time  # since midnight in UTC
    bint is_complete  # no time of day may follow
    int first_year  # of the hundred that two digits can stand for

cdef struct Clock:
    int64_t time
    int parts  # 2 for 13:05, 3 for 13:05:00
    bint has_fraction, has_am_pm


cdef inline bint is_leap(int64_t year) noexcept:
    return year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)


cdef inline int64_t days_to_new_year(int64_t year) noexcept:
    """Count the days from 1970 to the first day of a year."""
    cdef int64_t past = year - 1
    return 365 * past + past // 4 - past // 100 + past // 400 - 719162


cdef double to_microseconds(const Date* date) noexcept:
    if date.year < 1 or not 1 <= date.month <= 12 or date.day < 1:
        return NAN
    cdef bint leap = is_leap(date.year)
    cdef int64_t day = DAYS_BEFORE[date.month - 1] + (leap and date.month > 2)
    day += date.day - 1
    if day >= DAYS_BEFORE[date.month] + (leap and date.month >= 2):
        return NAN
    return <double>((days_to_new_year(date.year) + day) * DAY + date.time)


cdef int take_name(Cell cell, const char** names, int count) noexcept:
    """Return the place from 1 of a name, whole or cut short, or else -1."""
    cdef Py_ssize_t n = cell.count_letters()
    cdef int i
    if n >= 3:
        for i in range(count):
            if cell.starts(names[i], n):
                cell.at += n
                cell.take(c'.')
                return i + 1
    return -1


cdef int64_t take_fraction(Cell cell) noexcept:
    """Return the microseconds after a decimal mark, or -1 if there is none."""
    if cell.peek(0) not in (c'.', c',') or not is_digit(cell.peek(1)):
        return -1
    cell.at += 1
    cdef Py_ssize_t n = cell.count_digits(0), kept = min(n, 6)
    cdef int64_t fraction = cell.take_digits(kept) * <int64_t>POWERS_OF_TEN[6 - kept]
    cell.at += n - kept
    return fraction


cdef int take_am_pm(Cell cell) noexcept:
    """Return 0 for AM, 12 for PM, or -1 and stay in place."""
    cdef Py_ssize_t start = cell.at
    cell.take(c' ')
    cdef uint32_t half = cell.peek(0) | 32
    if half in (c'a', c'p'):
        cell.at += 1
        if cell.take(c'.'):
            cell.take(c' ')
        if cell.take_word(b"m"):
            cell.take(c'.')
            return 12 if half == c'p' else 0
    cell.at = start
    return -1


cdef bint is_dotted_clock(Cell cell, Py_ssize_t ahead) noexcept:
    """Tell whether a time such as 13.05.00 follows, as Oracle and Db2 write it."""
    ahead += cell.count_digits(ahead)
    return (
        cell.grammar >= 2
        and cell.peek(ahead) == c'.'
        and cell.count_digits(ahead + 1) == 2
        and cell.peek(ahead + 3) == c'.'
    )


cdef bint read_clock(Cell cell, int hour_digits, uint32_t mark, Clock* clock) noexcept:
    """Read 13:05, 13:05:00.25, 1:05 PM or 1 PM. A fraction counts as seconds."""
    cdef int64_t hour = cell.take_integer(1, hour_digits), part, fraction = -1
    clock[0] = Clock(0, 1, False, False)
    if hour < 0:
        return False
    while clock.parts < 3 and cell.take(mark):
        part = cell.take_integer(2, 2)
        if not 0 <= part < (60 if clock.parts == 1 else 61):  # a leap second
            return False
        clock.time += part * (MINUTE if clock.parts == 1 else SECOND)
        clock.parts += 1
    if clock.parts > 1:
        fraction = take_fraction(cell)
    cdef int half = take_am_pm(cell)
    clock.has_fraction = fraction >= 0
    clock.has_am_pm = half >= 0
    if clock.has_am_pm:
        if hour > 12:
            return False
        hour = hour % 12 + half
    clock.time += hour * HOUR + max(fraction, 0)
    return clock.parts > 1 or clock.has_am_pm


cdef bint subtract_zone(Cell cell, int64_t* time) except -1:
    """Read a zone's name, an offset or both, if there are any."""
    cdef Py_ssize_t before = cell.at, start, n
    cdef int64_t hours, minutes = 0
    cell.take(c' ')
    start = cell.at
    n = cell.count_letters()
    if n:
        cell.at += n
        ahead = ZONES.get(cell.since(start)) if n <= 4 else None
        if ahead is None:
            return False
        hours = ahead
        time[0] -= hours * HOUR
        if hours:
            return True
        before = cell.at
    cdef int sign = 1 if cell.take(c'+') else -1 if cell.take(c'-') else 0
    if not sign:
        cell.at = before
        return True
    if cell.count_digits(0) == 4:
        hours = cell.take_digits(2)
        minutes = cell.take_digits(2)
    else:
        hours = cell.take_integer(1, 2)
        if cell.take(c':'):
            minutes = cell.take_integer(2, 2)
    time[0] -= sign * (hours * HOUR + minutes * MINUTE)
    start = cell.at
    if not (cell.take(c' ') and cell.take_word(b"utc")):  # Go ends with "+0000 UTC"
        cell.at = start
    return 0 <= hours < 24 and 0 <= minutes < 60


cdef bint read_clock_of_day(Cell cell, uint32_t mark, Clock* clock) noexcept:
    if not read_clock(cell, 2, mark, clock) or clock.time >= DAY + SECOND:
        return False
    return clock.parts == 3 or not clock.has_fraction


cdef bint read_time_of_day(Cell cell, Date* date) except -1:
    cdef Clock clock
    if not read_clock_of_day(cell, c'.' if is_dotted_clock(cell, 0) else c':', &clock):
        return False
    date.time = clock.time
    date.is_complete = True
    return subtract_zone(cell, &date.time)


cdef bint read_time_first(Cell cell, int64_t* time) except -1:
    """Read a time of day up to the date that follows it, or else stay at the start."""
    cdef Clock clock
    if not read_clock_of_day(cell, c':', &clock):
        cell.at = 0
        return False
    cdef Py_ssize_t after_clock = cell.at
    time[0] = clock.time
    if not subtract_zone(cell, time):
        cell.at = after_clock
        time[0] = clock.time
    cell.take(c',')
    if not cell.take(c' '):
        cell.at = 0
        return False
    if cell.take_word(b"on") or cell.take(c'-') or cell.take(c'|') or cell.take(0xB7):
        cell.take(c' ')
    return True


cdef inline void skip_name_of_zone(Cell cell) noexcept:
    """Pass over words in brackets at the end, as JavaScript has after the offset."""
    cdef Py_ssize_t n = 2
    if cell.peek(0) == c' ' and cell.peek(1) == c'(' and is_letter(cell.peek(2)):
        while cell.peek(n) not in (END, c')'):
            n += 1
        if cell.peek(n) == c')':
            cell.at += n + 1


cdef inline int64_t widen_year(int64_t year, const Date* date) noexcept:
    return date.first_year + (year + 100 - date.first_year % 100) % 100


cdef int64_t take_year(Cell cell, const Date* date) noexcept:
    cell.take(c"'")
    cdef Py_ssize_t n = cell.count_digits(0)
    if n == 2 and cell.peek(2) != c':':
        cell.form |= SHORT_YEAR
        return widen_year(cell.take_digits(2), date)
    return cell.take_digits(4) if n == 4 else -1


cdef inline int64_t take_day(Cell cell) noexcept:
    cdef int64_t day = cell.take_integer(1, 2)
    if is_letter(cell.peek(0)) and not cell.take_word(b"th"):
        if not cell.take_word(b"st") and not cell.take_word(b"nd"):
            cell.take_word(b"rd")
    return day


cdef inline void skip_separator(Cell cell) noexcept:
    if cell.peek(0) in (c'-', c'/', c'.', c','):
        cell.at += 1
    cell.take(c' ')


cdef bint read_quarter(Cell cell, Date* date) noexcept:
    if (cell.peek(0) | 32) != c'q' or not c'1' <= cell.peek(1) <= c'4':
        return False
    date.month = 3 * (cell.peek(1) - c'0') - 2
    date.is_complete = True
    cell.at += 2
    return True


cdef bint read_week(Cell cell, Date* date) noexcept:
    """Read the rest of an ISO week, as in 2024-W05, as a time since the new year."""
    cdef int64_t week = cell.take_integer(2, 2), day = 1
    if cell.take(c'-'):
        day = cell.take_integer(1, 1)
    # Week 1 holds 4 January. The shift keeps the remainder positive.
    cdef int64_t weekday = (days_to_new_year(date.year) + 6 + 7 * 200_000) % 7
    cdef int64_t monday = 3 - weekday + 7 * (week - 1)
    date.month = 1
    date.time = (monday + day - 1) * DAY
    date.is_complete = True
    return week >= 1 and monday + 3 < 365 + is_leap(date.year) and 1 <= day <= 7


cdef bint read_year_first(Cell cell, Date* date) noexcept:
    """Read 2024-01-31, 2024/1/31, 2024, Jan 31, 2024-01, 2024M01, 2024Q1, 2024-W05."""
    date.year = cell.take_digits(4)
    cdef uint32_t separator = cell.peek(0)
    if separator in (c'-', c'/', c'.', c' ', 0x5E74):
        cell.at += 1
    if read_quarter(cell, date):
        return True
    if cell.take(c'W'):
        return read_week(cell, date)
    if cell.grammar >= 2 and cell.peek(0) == c'M' and is_digit(cell.peek(1)):
        cell.at += 1
        date.month = cell.take_integer(1, 2)
        date.is_complete = True
        return True
    if cell.grammar >= 2 and cell.take(c','):
        cell.take(c' ')
        separator = c' '
    cdef Py_ssize_t n = cell.count_digits(0)
    date.month = cell.take_integer(1, 2) if n else take_name(cell, MONTHS, 12)
    if separator == 0x5E74:  # the Chinese and Japanese signs for year, month and day
        if not cell.take(0x6708):
            return False
        if cell.is_done():
            return True
        date.day = cell.take_integer(1, 2)
        return cell.take(0x65E5)
    if n and separator == c' ':
        return False
    if cell.is_done():
        return not n or separator != c'.'
    if not cell.take(separator) and n:
        return False
    date.day = cell.take_integer(1, 2)
    return True


cdef bint read_compact(Cell cell, Date* date) except -1:
    """Read 20240131T130500, with a fraction and a zone if there are any."""
    date.year = cell.take_digits(4)
    date.month = cell.take_digits(2)
    date.day = cell.take_digits(2)
    if not cell.take(c'T') or cell.count_digits(0) != 6:
        return cell.take(c' ') and read_time_of_day(cell, date)
    cdef int64_t hour = cell.take_digits(2), minute = cell.take_digits(2)
    cdef int64_t second = cell.take_digits(2), fraction = take_fraction(cell)
    date.time = hour * HOUR + minute * MINUTE + second * SECOND + max(fraction, 0)
    date.is_complete = True
    return hour < 24 and minute < 60 and second < 61 and subtract_zone(cell, &date.time)


cdef bint read_name_first(Cell cell, Date* date) except -1:
    """Read Jan 31, 2024, January 2024, Jan-24, Q1 2024 or Jan 31 13:05:00 2024."""
    if read_quarter(cell, date):
        if is_digit(cell.peek(0)):
            return False
        skip_separator(cell)
        date.year = take_year(cell, date) if cell.count_digits(0) != 2 else -1
        return True
    date.month = take_name(cell, MONTHS, 12)
    if date.month < 0:
        return False
    cdef bint is_dashed = cell.peek(0) in (c'-', c'/')
    skip_separator(cell)
    cdef Py_ssize_t n = cell.count_digits(0)
    if n in (0, 4) or (is_dashed and cell.peek(n) == END):
        date.is_complete = True
    else:
        date.day = take_day(cell)
        skip_separator(cell)
        if cell.peek(cell.count_digits(0)) == c':':
            if not read_time_of_day(cell, date) or not cell.take(c' '):
                return False
    date.year = take_year(cell, date)
    return True


cdef bint read_digits_first(Cell cell, int order, Date* date) noexcept:
    """Read 31 Jan 2024, 01/2024, or three numbers in the given order."""
    cdef Py_ssize_t start = cell.at
    cdef int64_t first = take_day(cell), second
    cdef uint32_t separator = cell.peek(0)
    skip_separator(cell)
    if is_letter(cell.peek(0)):
        if cell.take_word(b"of"):
            cell.take(c' ')
        date.day = first
        date.month = take_name(cell, MONTHS, 12)
        skip_separator(cell)
        date.year = take_year(cell, date)
        return True
    if separator not in (c'-', c'/', c'.'):
        return False
    if cell.count_digits(0) == 4:
        date.month = first
        date.year = cell.take_digits(4)
        date.is_complete = True
        return separator != c'.'
    second = cell.take_integer(1, 2)
    if not cell.take(separator):
        return False
    cell.take(c' ')
    cell.form |= DEPENDS | (DOTTED if separator == c'.' else 0)
    cdef bint is_padded = cell.at - start == 6
    if order == YEAR_FIRST:
        cell.form |= SHORT_YEAR
        date.year = widen_year(first, date)
        date.month = second
        date.day = cell.take_integer(2, 2)
        return is_padded and cell.peek(0) != c':'  # an hour, as in `take_year`
    date.day, date.month = (first, second) if order == DAY_FIRST else (second, first)
    date.year = take_year(cell, date)
    if separator == c'.' and cell.form & SHORT_YEAR and not is_padded:
        return False  # a version, such as 1.2.13
    return order != EVERY_DATE


cdef double read_date(Cell cell, int order, int first_year) except? -1:
    """Return the cell's date, or NaN. One without a zone is taken to be in UTC."""
    cdef Date date = Date(-1, -1, 1, 0, False, first_year)
    cdef bint fits
    cdef int64_t time = 0
    cell.rewind()
    cdef bint has_time_first = cell.grammar >= 2 and read_time_first(cell, &time)
    if take_name(cell, WEEKDAYS, 7) > 0:
        skip_separator(cell)
    cdef Py_ssize_t n = cell.count_digits(0)
    if n == 0:
        fits = read_name_first(cell, &date)
    elif n <= 2:
        fits = read_digits_first(cell, order, &date)
    elif n == 4:
        fits = read_year_first(cell, &date)
    else:
        fits = n == 8 and read_compact(cell, &date)
    if has_time_first:
        fits = fits and not date.is_complete
        date.time = time
    elif fits and not cell.is_done() and not date.is_complete:
        fits = skip_to_time(cell) and read_time_of_day(cell, &date)
    if cell.grammar >= 2:
        skip_name_of_zone(cell)
    if not fits or not cell.is_done():
        return NAN
    if not 1500 <= date.year < 2600 and date.year != 9999:  # which stands for "never"
        if n != 4 or cell.size < 10:
            cell.form |= LIKE_CODE  # such as the version 6.1.7601 or the part 4711-03
    return to_microseconds(&date)


cdef bint skip_to_time(Cell cell) noexcept:
    cdef uint32_t c = cell.peek(0)
    if c in (c'T', c't', c':', c'_') or (c == c'-' and is_dotted_clock(cell, 1)):
        cell.at += 1
        return True
    cell.take(c',')
    if not cell.take(c' '):
        return False
    if cell.take_word(b"at") or cell.take(c'-'):
        cell.take(c' ')
    return True


cdef double read_duration(Cell cell, int order) except? -1:
    """Return the cell's time of day or duration, or NaN."""
    cdef Clock clock
    cell.rewind()
    cdef int sign = -1 if cell.take(c'-') else 1
    cdef bint is_signed = sign < 0 or cell.take(c'+')
    cdef Py_ssize_t start = cell.at
    cdef int64_t days = cell.take_integer(1, 7), fraction
    cell.take(c' ')
    cdef bint has_days = days >= 0 and (
        cell.take_word(b"days") or cell.take_word(b"day")
    )
    if has_days:  # Python and pandas write -1 hour as -1 day and +23 hours
        days = sign * days
        sign = 1
        cell.take(c',')
        cell.take(c' ')
        cell.take(c'+')
    else:
        days = 0
        cell.at = start
    if not read_clock(cell, 7, c':', &clock):
        return NAN
    if clock.has_am_pm:
        cell.form |= DEPENDS
        if is_signed or has_days or order == MINUTES_FIRST:
            return NAN
    elif clock.parts == 2 and not has_days:
        cell.form |= DEPENDS
        if order == MINUTES_FIRST:
            if not cell.is_done():
                return NAN
            fraction = clock.time % SECOND
            return sign * <double>((clock.time - fraction) // 60 + fraction)
    if clock.parts == 2 and clock.has_fraction:
        return NAN
    if clock.parts < 3 and cell.peek(cell.peek(0) == c' ') == c'-':
        return NAN  # a range, such as 10:00-12:00
    if not subtract_zone(cell, &clock.time) or not cell.is_done():
        return NAN
    return <double>(days * DAY + sign * clock.time)
