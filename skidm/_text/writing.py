"""Write numbers and times so that a spelling reads them back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _kernels
from .spelling import Spelling

_DATE_ORDERS = {"dmy": "{2}/{1}/{0}", "mdy": "{1}/{2}/{0}"}


def write(values: NDArray[Any], spelling: Spelling) -> list[str]:
    """Return a text for each value, none of which is missing."""
    if spelling.kind == "number":
        return [_number(value, spelling) for value in values.tolist()]
    if spelling.kind == "duration":
        return [
            _duration(each) for each in values.astype("m8[us]").view(np.int64).tolist()
        ]
    unit: Any = next(
        u for u in ("D", "s", "us", "ns") if (values.astype(f"M8[{u}]") == values).all()
    )
    order = _DATE_ORDERS.get(spelling.style, "{0}-{1}-{2}")
    parts = (
        text.partition("T") for text in np.datetime_as_string(values, unit).tolist()
    )
    return [
        f"{order.format(*day.rsplit('-', 2))} {time}".strip() for day, _, time in parts
    ]


def _number(value: float, spelling: Spelling) -> str:
    digits = np.format_float_positional(value, trim="-").replace(".", spelling.style)
    unit = spelling.unit
    if unit and _kernels.is_currency(unit):
        return f"-{unit}{digits[1:]}" if value < 0 else unit + digits
    return digits + unit if unit in ("", "%") else f"{digits} {unit}"


def _duration(microseconds: int) -> str:
    seconds, rest = divmod(abs(microseconds), 10**6)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "-" * (microseconds < 0) + clock + (f".{rest:06}" if rest else "")
