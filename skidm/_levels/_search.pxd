from libc.math cimport fabs, floor


cdef inline bint is_rounded_decimal(double single) noexcept nogil:
    """Tell whether a float32 has more digits than anyone wrote, as 0.1 has in it."""
    cdef double rest = fabs(single), digits = rest
    if rest == floor(rest):
        return False
    while rest != floor(rest) and digits < 1e7:
        rest *= 2
        digits *= 10
    return digits >= 1e7


cdef inline bint are_twins(double first, double second) noexcept nogil:
    """Tell whether one number is the other after a cast to float32."""
    cdef double single = <float>first
    return (
        single == <float>second
        and (single == first) != (single == second)
        and is_rounded_decimal(single)
    )
