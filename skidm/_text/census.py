"""Count the rows of a column by the form and the unit of their text."""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from ._kernels import Form

_MOST_UNITS = 10  # no more can each hold a tenth of the rows


class Census:
    """The rows of each pair of form and unit, on a scale of their own."""

    def __init__(
        self,
        forms: NDArray[np.uint16],
        places: NDArray[np.int32],
        units: list[str],
        counts: Floats,
    ) -> None:
        counts = _scale_to_whole_numbers(counts)
        # Number the forms that occur, so that the table is small.
        self._forms = np.flatnonzero(np.bincount(forms))
        columns = np.zeros(self._forms[-1] + 1, np.intp)
        columns[self._forms] = np.arange(len(self._forms))
        cells = columns[forms] + places * np.intp(len(self._forms))
        table = np.bincount(cells, counts, len(units) * len(self._forms))
        self._table = table.reshape(len(units), -1)
        self._places = {unit: place for place, unit in enumerate(units)}
        self._by_form = self._table.sum(axis=0)
        self._union = int(np.bitwise_or.reduce(self._forms[self._by_form > 0]))
        self.present = float(self._by_form.sum()) - self.rows(Form.MISSING)

    def has(self, form: int) -> bool:
        """Tell whether any row has a form."""
        return bool(self._union & int(form))

    def rows(
        self, form: int = -1, also: int = 0, units: frozenset[str] | None = None
    ) -> float:
        """Count the rows with any bit of `form`, all of `also`, and one of `units`."""
        form, also = int(form), int(also)
        chosen = (self._forms & form != 0) & (self._forms & also == also)
        if units is None:
            return float(self._by_form[chosen].sum())
        places = [self._places[unit] for unit in units if unit in self._places]
        return float(self._table[places][:, chosen].sum())

    def commonest_units(self) -> list[str]:
        """Return the units with the most rows, and equal ones by their name."""
        rows = self._table.sum(axis=1).tolist()
        ranked = ((-rows[place], unit) for unit, place in self._places.items() if unit)
        return [unit for _, unit in heapq.nsmallest(_MOST_UNITS, ranked)]


def _scale_to_whole_numbers(counts: Floats) -> Floats:
    """Make the sums of weighted rows exact, so that their order cannot matter."""
    bits = math.frexp(counts.max())[1] + len(counts).bit_length()
    return np.ceil(np.ldexp(counts, 53 - bits))
