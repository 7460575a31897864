"""A column's texts, read in every way, and the rows that each way fits."""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from ._kernels import Form

_MOST_UNITS = 10  # no more can each hold a tenth of the rows


class Census:
    """What `classify` found. Rows are counted on a scale of their own."""

    def __init__(
        self,
        forms: NDArray[np.uint16],
        values: Floats,
        places: NDArray[np.int32],
        units: list[str],
        counts: Floats,
    ) -> None:
        self._forms, self._values, self._places = forms, values, places
        self._units = dict(zip(units, range(len(units)), strict=True))
        self._counts = _scale_to_whole_numbers(counts)
        self._rows: dict[str | None, dict[int, float]] = {}
        self.present = sum(self._rows_by_form(None).values()) - self.rows(Form.MISSING)

    def has(self, form: int) -> bool:
        """Tell whether any row has a form."""
        return self.rows(form) > 0

    def rows(
        self, form: int = -1, units: frozenset[str] | None = None, also: int = 0
    ) -> float:
        """Count the rows with any bit of `form`, one of `units`, and all of `also`."""
        form, also = int(form), int(also)
        return sum(
            rows
            for unit in ([None] if units is None else self._known(units))
            for found, rows in self._rows_by_form(unit).items()
            if found & form and found & also == also
        )

    def values(self, ways: int, units: frozenset[str] | None) -> Floats:
        """Return the values of the texts that fit one of some ways, and else NaN."""
        values, ways = np.full(len(self._forms), np.nan), int(ways)
        for place, row in enumerate(self._values):
            if ways >> place & 1:
                np.copyto(values, row, where=self._forms & (1 << place) != 0)
        if units is not None:
            is_refused = np.ones(len(self._units), bool)
            is_refused[[self._units[unit] for unit in self._known(units)]] = False
            values[is_refused[self._places]] = np.nan
        return values

    def commonest_units(self) -> list[str]:
        """Return the units with the most rows, and equal ones by their name."""
        if len(self._units) == 1:
            return []
        rows = np.bincount(self._places, self._counts).tolist()
        ranked = ((-rows[place], unit) for unit, place in self._units.items() if unit)
        return [unit for _, unit in heapq.nsmallest(_MOST_UNITS, ranked)]

    def _known(self, units: frozenset[str]) -> list[str]:
        return [unit for unit in units if unit in self._units]

    def _rows_by_form(self, unit: str | None) -> dict[int, float]:
        """Count the rows of each form that have one unit, or any if it is None."""
        if len(self._units) == 1:
            unit = None
        if unit not in self._rows:
            at = slice(None) if unit is None else self._places == self._units[unit]
            rows = np.bincount(self._forms[at], self._counts[at])
            found = np.flatnonzero(rows > 0).tolist()
            self._rows[unit] = {form: float(rows[form]) for form in found}
        return self._rows[unit]


def _scale_to_whole_numbers(counts: Floats) -> Floats:
    """Make the sums of weighted rows exact, so that their order cannot matter."""
    bits = math.frexp(counts.max())[1] + len(counts).bit_length()
    return np.ceil(np.ldexp(counts, 53 - bits))
