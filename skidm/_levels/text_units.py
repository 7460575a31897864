"""Which units may stand beside the numbers of one column, and what each is worth."""

from ._text import is_currency
from .text_words import MAGNITUDES, REQUIRED_UNITS, UNIT_FAMILIES

# The unit of a column such as 900, 1.2K and 3M.
ANY_MAGNITUDE = "K, M or B"


def factors_of(unit: str, grammar: int) -> dict[str, float]:
    """Return the factor of a unit, its plural, its multiples, and "" for no unit."""
    if unit == ANY_MAGNITUDE:
        return MAGNITUDES | {"": 1}
    singular = unit.removesuffix("s")
    same = [unit, singular, singular + "s"] if len(singular) > 1 else [unit]
    same += [""] * (unit not in REQUIRED_UNITS)
    return (_multiples(unit) if grammar >= 2 else {}) | dict.fromkeys(same, 1)


def currency_in(unit: str) -> str | None:
    """Return the currency that a unit such as "Mio. €" is a multiple of."""
    rests = (unit[len(word) :].strip() for word in MAGNITUDES if unit.startswith(word))
    return min(filter(is_currency, rests), key=len, default=None)


def _multiples(unit: str) -> dict[str, float]:
    if is_currency(unit):
        return {
            word + space + unit: factor
            for word, factor in MAGNITUDES.items()
            for space in ("", " ")
        }
    family = next((each for each in UNIT_FAMILIES if unit in each), {})
    return {other: size / family[unit] for other, size in family.items()}
