# Numbers: signs, brackets and a unit around digits with marks and an exponent.

cdef enum:
    FAST_DIGITS = 19  # fit in 64 bits
    FAST_POWERS = 22  # of ten, are exact in a double
    # No halfway point between two doubles has more significant digits.
    DECIDING_DIGITS = 770

cdef double[FAST_POWERS + 1] POWERS_OF_TEN = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]

cdef struct Digits:
    Py_ssize_t start, stop  # in the cell, with the marks between them
    Py_ssize_t count  # without leading zeros
    uint64_t value  # as a whole number, if count <= FAST_DIGITS
    int64_t exponent  # the power of ten to multiply that by
    bint is_whole  # no exponent is written, and no decimal but zeros
    uint32_t thousands_mark

cdef struct Signs:
    bint is_signed, is_negative, is_open


cdef inline Py_ssize_t add_digits(Cell cell, Digits* digits) noexcept:
    cdef Py_ssize_t start = cell.at, at = cell.at
    cdef uint64_t value = digits.value
    if digits.count == 0:
        while cell.chars[at] == c'0':
            at += 1
    digits.count -= at
    while is_digit(cell.chars[at]):
        value = 10 * value + (cell.chars[at] - c'0')
        at += 1
    digits.count += at
    digits.value = value
    cell.at = at
    return at - start


cdef bint add_groups(Cell cell, Digits* digits, Py_ssize_t first) noexcept:
    """Read the groups after the first: of three digits, or as in 1,23,45,678."""
    cdef uint32_t mark = cell.peek(0)
    cdef Py_ssize_t inner = cell.count_digits(1), last = inner
    if first > 3 or digits.count < first:
        return False
    if inner != 3 and not (inner == 2 and first <= 2 and mark == c','):
        return False
    while cell.peek(0) == mark and is_digit(cell.peek(1)):
        if last != inner:
            return False
        cell.at += 1
        last = add_digits(cell, digits)
    digits.thousands_mark = mark
    return last == 3


cdef inline void add_exponent(Cell cell, Digits* digits) noexcept:
    if (cell.peek(0) | 32) != c'e':
        return
    cdef uint32_t sign = cell.peek(1)
    cdef Py_ssize_t ahead = 2 if sign in (c'+', c'-') else 1
    cdef int64_t exponent = 0
    if not is_digit(cell.peek(ahead)):
        return
    cell.at += ahead
    while is_digit(cell.peek(0)):
        exponent = min(10 * exponent + cell.take_digits(1), <int64_t>1e15)
    digits.exponent += -exponent if sign == c'-' else exponent
    digits.is_whole = False


cdef bint read_digits(Cell cell, uint32_t decimal_mark, Digits* digits) noexcept:
    cdef Py_ssize_t whole, decimals = 0, i
    cdef uint32_t c
    digits[0] = Digits(cell.at, 0, 0, 0, 0, True, 0)
    whole = add_digits(cell, digits)
    c = cell.peek(0)
    if c == c'.' or c == c',':
        cell.form |= DEPENDS
    if whole and c != decimal_mark and c in (c',', c'.', c"'", c' '):
        if is_digit(cell.peek(1)) and not add_groups(cell, digits, whole):
            return False
    if cell.take(decimal_mark):
        cell.form |= DEPENDS
        decimals = add_digits(cell, digits)
        digits.exponent = -decimals
        if decimals != 3:
            cell.form |= DECIDED
        for i in range(cell.at - decimals, cell.at):
            if cell.chars[i] != c'0':
                digits.is_whole = False
                break
        if not decimals and cell.take(c'-'):  # a price without cents, as in "12,-"
            cell.take(c'-')
    elif cell.peek(0) in (c'.', c','):
        cell.form |= DEPENDS
    digits.stop = cell.at
    add_exponent(cell, digits)
    if not decimals and cell.at == digits.stop and is_letter(cell.peek(0)):
        if whole and not is_digit(cell.chars[cell.at - 1]):
            return False  # a file name, such as "12.jpg"
    return whole + decimals > 0


cdef inline double round_quickly(uint64_t value, int64_t exponent) noexcept:
    """Return value * 10**exponent correctly rounded, or NaN where that is in doubt."""
    cdef double power = POWERS_OF_TEN[-exponent if exponent < 0 else exponent]
    cdef double high = <double>value, low, result, rest
    if value <= (<uint64_t>1) << 53:
        return high / power if exponent < 0 else high * power
    if exponent > 0:
        return NAN
    low = <double><int64_t>(value - <uint64_t>high)
    # The remainder of a division is exact, so `rest` is right to a few last bits.
    result = high / power
    rest = (fma(-result, power, high) + low) / power
    if result + rest * (1 - 1e-12) != result + rest * (1 + 1e-12):
        return NAN
    return result + rest


cdef double round_slowly(Cell cell, const Digits* digits) except? -1:
    cdef char[DECIDING_DIGITS + 32] plain
    cdef Py_ssize_t i, n = 0
    cdef uint32_t c
    for i in range(digits.start, digits.stop):
        c = cell.chars[i]
        if not is_digit(c) or (c == c'0' and (n == 0 or n == DECIDING_DIGITS)):
            continue
        plain[n] = <char>c
        n += 1
        if n > DECIDING_DIGITS:  # one more digit says that the rest is not zero
            break
    snprintf(&plain[n], 30, "e%lld", <long long>(digits.exponent + digits.count - n))
    return PyOS_string_to_double(plain, NULL, NULL)


cdef bint is_exact(Cell cell, const Digits* digits, double value) except -1:
    """Tell whether a finite value equals the whole number that is written."""
    if digits.exponent == 0 and digits.count <= FAST_DIGITS:
        return <uint64_t>value == digits.value
    cdef bytes exact = b"%d" % int(value)
    cdef Py_ssize_t i, n = 0
    if len(exact) != digits.count + digits.exponent:
        return False
    for i in range(digits.start, digits.stop):
        if is_digit(cell.chars[i]) and (n or cell.chars[i] != c'0') and n < len(exact):
            if cell.chars[i] != <uint32_t>exact[n]:
                return False
            n += 1
    return True


cdef double to_double(Cell cell, const Digits* digits) except? -1:
    cdef double value = NAN
    if digits.count == 0:
        return 0
    if digits.count <= FAST_DIGITS and -FAST_POWERS <= digits.exponent <= FAST_POWERS:
        value = round_quickly(digits.value, digits.exponent)
    if isnan(value):
        value = round_slowly(cell, digits)
    if value == INFINITY:
        return NAN
    if digits.is_whole and value >= 2.0**53 and not is_exact(cell, digits, value):
        return NAN
    return value


cdef inline bint is_currency_sign(uint32_t c) noexcept:
    if c < 128:
        return c == c'$'
    return (
        0xA2 <= c <= 0xA5
        or 0x20A0 <= c <= 0x20C0
        or c in (0x058F, 0x060B, 0x09F3, 0x0E3F, 0x17DB, 0xFDFC)
        or c in (0xFFE0, 0xFFE1, 0xFFE5, 0xFFE6)
    )


cdef inline bint can_start_unit(uint32_t c) noexcept:
    if c < 128:
        return is_ascii_letter(c) or c in (c'%', c'$', c'"', c"'")
    return (
        is_letter(c)
        or is_currency_sign(c)
        or c in (0xB0, 0x2030, 0x2032, 0x2033, 0x2103, 0x2109)  # degrees, per mille
        or 0x3380 <= c <= 0x33DF  # units in one character, for East Asian text
    )


cdef bint read_currency(Cell cell) except -1:
    """Read a sign with at most three capitals, as in US$, or a currency's code."""
    cdef Py_ssize_t start = cell.at, n = 0
    while n < 3 and c'A' <= cell.peek(n) <= c'Z':
        n += 1
    if is_currency_sign(cell.peek(n)):
        cell.at += n + 1
        cell.unit = cell.since(start)
        return True
    n = cell.count_letters()
    if not 2 <= n <= 3:
        return False
    cell.at += n
    cell.take(c'.')
    cell.unit = cell.since(start)
    if cell.peek(0) == c'0' and is_digit(cell.peek(1)):
        return False  # a code, such as "CAD0042"
    return cell.unit in CURRENCY_WORDS


cdef bint read_unit(Cell cell) except -1:
    """Read a unit such as %, kg, km/h, m2 or sq. ft."""
    cdef Py_ssize_t start = cell.at
    cdef uint32_t c
    while cell.at - start <= LONGEST_WORD:
        c = cell.peek(0)
        if can_start_unit(c) or c in (c'/', c'.', c'^', 0xB2, 0xB3, 0xB7):
            cell.at += 1
        elif c == c' ' and (can_start_unit(cell.peek(1)) or cell.peek(1) == c'/'):
            cell.at += 1
        elif c in (c'2', c'3') and cell.chars[cell.at - 1] in (c'm', c't', c's', c'^'):
            cell.at += 1
        else:
            cell.unit = cell.since(start)
            return True
    return False


cdef inline void read_sign_before(Cell cell, Signs* signs) noexcept:
    cdef uint32_t c = cell.peek(0)
    if not signs.is_signed and c in (c'-', c'+', c'('):
        signs[0] = Signs(True, c != c'+', c == c'(')
        cell.at += 1
        cell.take(c' ')


cdef inline void read_sign_after(Cell cell, Signs* signs) noexcept:
    cell.take(c' ')
    if signs.is_open and cell.take(c')'):
        signs.is_open = False
    elif not signs.is_signed and cell.take(c'-'):
        signs[0] = Signs(True, True, False)
    cell.take(c' ')


cdef inline bint take_infinity(Cell cell) noexcept:
    return cell.take_word(b"inf") or cell.take_word(b"infinity") or cell.take(0x221E)


cdef bint is_like_code(Cell cell, const Digits* digits) noexcept:
    """Tell whether a number might as well be a phone number or an IP address."""
    cdef uint64_t rest = digits.value
    if digits.exponent or not digits.is_whole:
        return False
    if digits.stop - digits.start + (cell.chars[0] == c'+') != cell.size:
        return False
    if cell.chars[0] == c'+':
        return 10 <= digits.count <= 15 and digits.thousands_mark in (0, c' ', c'.')
    if digits.thousands_mark != c'.' or not 10 <= digits.count <= 12:
        return False
    while rest and rest % 1000 < 256:
        rest //= 1000
    return rest == 0


cdef inline void read_comparison(Cell cell) noexcept:
    """Read the sign of a limit, as in <5 or >= 100."""
    cdef uint32_t c = cell.peek(0)
    if c in (c'<', c'>', 0x2264, 0x2265):
        cell.at += 1
        if not cell.take(c'='):
            cell.side = (c == c'>') - (c == c'<')
        cell.take(c' ')


cdef bint read_suffix(Cell cell, Signs* signs) except -1:
    """Read what follows the digits. The unit of $5K is "K $", as that of 5K $."""
    cdef str currency = cell.unit
    cdef bint may_have_plus = cell.grammar >= 2 and not signs.is_signed
    if may_have_plus and cell.take(c'+'):
        may_have_plus = False
    read_sign_after(cell, signs)
    if can_start_unit(cell.peek(0)) and (currency is None or cell.grammar >= 2):
        if not read_unit(cell):
            return False
        if currency is not None:
            cell.unit = f"{cell.unit} {currency}"
        read_sign_after(cell, signs)
    if may_have_plus:
        cell.take(c'+')
    return True


cdef inline double to_side(double value, int side) noexcept:
    """Return the float next to a limit, so that <5 comes just before 5."""
    return nextafter(value, side * INFINITY) if side else value


cdef double multiply(Cell cell, double value, double factor) except? -1:
    """Convert to another unit, and round so that 1.1K equals 1100."""
    if factor == 1 or not isfinite(value):
        return value
    value = to_side(value, -cell.side) * factor
    return to_side(float(f"{value:.15g}"), cell.side)


cdef double read_number(Cell cell, uint32_t decimal_mark) except? -1:
    """Return the cell's number, or NaN. Its unit is left in the cell."""
    cdef Signs signs = Signs(False, False, False)
    cdef Digits digits
    cdef bint is_infinite = False
    cdef double value = INFINITY
    cell.rewind()
    cell.unit = None
    cell.side = 0
    if cell.grammar >= 2:
        read_comparison(cell)
    read_sign_before(cell, &signs)
    if not is_digit(cell.peek(0)) and cell.peek(0) not in (c'.', c','):
        is_infinite = take_infinity(cell)
        if not is_infinite:
            if not read_currency(cell):
                return NAN
            cell.take(c' ')
            read_sign_before(cell, &signs)
            is_infinite = take_infinity(cell)
    if not is_infinite and not read_digits(cell, decimal_mark, &digits):
        return NAN
    if not cell.is_done() and not read_suffix(cell, &signs):
        return NAN
    if signs.is_open or not cell.is_done():
        return NAN
    if not is_infinite:
        value = to_double(cell, &digits)
        if is_like_code(cell, &digits):
            cell.form |= LIKE_CODE
    return to_side(-value if signs.is_negative else value, cell.side)
