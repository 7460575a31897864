# One text at a time, with its characters in a normal form and a position in it.

cdef extern from "Python.h":
    bint PyUnicode_Check(object text)
    Py_ssize_t PyUnicode_GET_LENGTH(object text)
    int PyUnicode_KIND(object text)
    void* PyUnicode_DATA(object text)
    uint32_t PyUnicode_READ(int kind, const void* data, Py_ssize_t index)
    str PyUnicode_FromKindAndData(int kind, const void* data, Py_ssize_t size)
    int PyUnicode_4BYTE_KIND
    bint Py_UNICODE_ISALPHA(uint32_t c)
    bint Py_UNICODE_ISSPACE(uint32_t c)
    int Py_UNICODE_TODECIMAL(uint32_t c)

cdef enum:
    END = 0  # follows the last character, and matches nothing
    INVISIBLE = 0x110000
    LONGEST_WORD = 20
    MOST_LETTERS = 64  # in a number or a time


cdef inline bint is_digit(uint32_t c) noexcept:
    return c'0' <= c <= c'9'


cdef inline bint is_ascii_letter(uint32_t c) noexcept:
    return c'a' <= (c | 32) <= c'z'


cdef inline bint is_letter(uint32_t c) noexcept:
    return is_ascii_letter(c) if c < 128 else Py_UNICODE_ISALPHA(c)


cdef uint32_t normalize(uint32_t c) noexcept:
    """Return the ASCII character that a control or non-ASCII one stands for, if any."""
    if c == END:
        return 1
    if Py_UNICODE_ISSPACE(c):
        return c' '
    if 0xFF01 <= c <= 0xFF5E:  # full-width forms
        return c - 0xFEE0
    if c == 0x2212 or 0x2010 <= c <= 0x2015 or c == 0xFE63:
        return c'-'
    if c == 0x066B:  # the Arabic decimal mark
        return c'.'
    if c in (0x2018, 0x2019, 0x02BC, 0x00B4, 0x066C):
        return c"'"
    if c in (0x200B, 0x200E, 0x200F, 0x061C, 0x2060, 0xFEFF) or 0x202A <= c <= 0x202E:
        return INVISIBLE  # zero-width spaces and marks of the writing direction
    if Py_UNICODE_TODECIMAL(c) >= 0:
        return c'0' + Py_UNICODE_TODECIMAL(c)
    return c


cdef bint is_prose(int kind, const void* data, Py_ssize_t length) noexcept:
    cdef Py_ssize_t i, letters = 0
    for i in range(length):
        letters += is_letter(PyUnicode_READ(kind, data, i))
        if letters > MOST_LETTERS:
            return True
    return False


@cython.final
cdef class Cell:
    cdef uint32_t[::1] chars
    cdef Py_ssize_t size, at
    cdef str last_word
    cdef str unit  # of the number that was read last
    cdef int form  # what the last reading noticed, as bits of Form
    cdef int side  # -1 if that number was written as "<5", and 1 if as ">5"
    cdef int grammar

    def __cinit__(self, int grammar):
        self.grammar = grammar
        self.chars = np.empty(64, np.uint32)
        self.last_word = ""

    cdef int load(self, text) except -1:
        """Take a text, trimmed and with single spaces, or return 0 for plain words."""
        if not PyUnicode_Check(text):
            raise TypeError(f"Expected a str, got {type(text).__name__}.")
        cdef Py_ssize_t i, size = 0, length = PyUnicode_GET_LENGTH(text)
        cdef int kind = PyUnicode_KIND(text)
        cdef const void* data = PyUnicode_DATA(text)
        cdef uint32_t c
        if kind == 1 and memchr(data, c'@', length):
            return 0  # e-mail addresses are common, and this is the fastest way out
        if length > MOST_LETTERS and is_prose(kind, data, length):
            return 0
        if length >= self.chars.shape[0]:
            self.chars = np.empty(2 * length, np.uint32)
        cdef uint32_t* chars = &self.chars[0]
        for i in range(length):
            c = PyUnicode_READ(kind, data, i)
            if not c' ' < c < 128:
                c = normalize(c)
                if c == INVISIBLE:
                    continue
                if c == c' ' and (size == 0 or chars[size - 1] == c' '):
                    continue
            chars[size] = c
            size += 1
        if size and self.chars[size - 1] == c' ':
            size -= 1
        self.chars[size] = END
        self.size = size
        self.rewind()
        return 1

    cdef inline void rewind(self) noexcept:
        self.at = 0
        self.form = 0

    cdef inline uint32_t peek(self, Py_ssize_t ahead) noexcept:
        """Return a character ahead. All before it must be known not to be END."""
        return self.chars[self.at + ahead]

    cdef inline bint take(self, uint32_t c) noexcept:
        if self.chars[self.at] != c:
            return False
        self.at += 1
        return True

    cdef inline bint is_done(self) noexcept:
        return self.at == self.size

    cdef inline Py_ssize_t count_digits(self, Py_ssize_t ahead) noexcept:
        cdef Py_ssize_t n = 0
        while is_digit(self.peek(ahead + n)):
            n += 1
        return n

    cdef inline Py_ssize_t count_letters(self) noexcept:
        cdef Py_ssize_t n = 0
        while is_letter(self.peek(n)):
            n += 1
        return n

    cdef inline int64_t take_digits(self, Py_ssize_t n) noexcept:
        """Return the value of the next n characters, which are at most 18 digits."""
        cdef int64_t value = 0
        cdef Py_ssize_t i
        for i in range(n):
            value = 10 * value + (self.peek(i) - c'0')
        self.at += n
        return value

    cdef inline int64_t take_integer(self, int fewest, int most) noexcept:
        """Return the value of a run of digits, or -1 if it is too short or long."""
        cdef Py_ssize_t n = self.count_digits(0)
        return self.take_digits(n) if fewest <= n <= most else -1

    cdef inline bint starts(self, const char* word, Py_ssize_t n) noexcept:
        """Tell whether the next n letters, in any case, begin a lower-case word."""
        cdef Py_ssize_t i
        for i in range(n):
            if word[i] == 0 or (self.peek(i) | 32) != <uint32_t>word[i]:
                return False
        return True

    cdef inline bint take_word(self, const char* word) noexcept:
        cdef Py_ssize_t n = strlen(word)
        if not self.starts(word, n) or is_letter(self.peek(n)):
            return False
        self.at += n
        return True

    cdef str since(self, Py_ssize_t start):
        """Return the characters up to the position. A repeat makes no new string."""
        cdef Py_ssize_t i = 0, n = self.at - start
        if n == len(self.last_word):
            while i < n and <uint32_t>self.last_word[i] == self.chars[start + i]:
                i += 1
            if i == n:
                return self.last_word
        self.last_word = PyUnicode_FromKindAndData(
            PyUnicode_4BYTE_KIND, &self.chars[start], n
        )
        return self.last_word


# By first character, the lengths of the markers as bits: this spares most look-ups.
cdef uint32_t[128] MARKER_LENGTHS
for marker in MISSING_MARKERS - {""}:
    MARKER_LENGTHS[(ord(marker[0]) | 32) % 128] |= 1 << len(marker)


cdef bint is_missing_marker(Cell cell) except -1:
    if cell.size > LONGEST_WORD:
        return False
    if cell.size == 0:
        return True
    cell.rewind()
    if cell.take_word(b"err") and cell.take(c':'):  # LibreOffice's Err:502
        return cell.take_integer(3, 3) >= 0 and cell.is_done()
    cell.rewind()
    while cell.take(c'#'):
        pass
    if cell.at and (cell.is_done() or cell.chars[cell.size - 1] in (c'!', c'?')):
        return True
    if not MARKER_LENGTHS[(cell.chars[0] | 32) % 128] >> cell.size & 1:
        return False
    cell.at = cell.size
    return cell.since(0).lower() in MISSING_MARKERS
