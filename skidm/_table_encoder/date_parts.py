"""The year, month, weekday and hour of dates, as further columns."""

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .._counting.row_encoder import RowEncoder
from .._frames.table import DenseArray, Table
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._persistence import stored
from .._validation import Floats, Indices, check_option

Hours = NDArray[np.int64]  # since 1970, which began on a Thursday

PARTS: dict[str, Callable[[Hours], Hours]] = {
    "year": lambda hours: _count(hours, "Y") + 1970,
    "month": lambda hours: _count(hours, "M") % 12 + 1,
    "weekday": lambda hours: (hours // 24 + 3) % 7,
    "hour": lambda hours: hours % 24,
}
# Every zone in use is a whole number of quarter hours from UTC, and changes on one.
_QUARTER = 900
# Python's own dates hold the years 1 to 9999, in any zone within these seconds.
_FIRST_SECOND = -62_135_000_000
_LAST_SECOND = 253_402_000_000


def check_date_parts(date_parts: Any) -> list[str]:
    """Return the parts that are asked for, each once."""
    is_many = isinstance(date_parts, Iterable) and not isinstance(date_parts, str)
    parts = list(date_parts) if is_many else [date_parts]
    for part in parts:
        check_option("Each of date_parts", part, list(PARTS))
    if isinstance(date_parts, set | frozenset):
        return [part for part in PARTS if part in parts]
    return list(dict.fromkeys(parts))


@stored("date_parts")
@dataclass(frozen=True, eq=False)
class DateParts:
    """Makes the parts of one date column after another."""

    columns: Indices
    levels: Levels  # of those columns, for their text formats
    zones: list[str | None]
    parts: list[str]

    @classmethod
    def of(cls, table: Table, levels: Levels, parts: list[str]) -> Self | None:
        """Find the dates among the columns. Return None if there is nothing to make."""
        columns = np.flatnonzero(levels.kinds == Kind.DATE)
        if not parts or not len(columns):
            return None
        zones = [dtype.get("zone") for dtype in table.take(columns).dtypes()]
        return cls(columns, levels.take(columns), zones, parts)

    def __call__(self, table: Table) -> Table:
        """Return the parts of a table's dates, with NaN where a cell is no date."""
        dates = RowEncoder(self.levels).numbers(table.take(self.columns))
        parts = np.full((len(self.columns), len(self.parts), table.n_rows), np.nan)
        for own, nanoseconds, zone in zip(parts, dates, self.zones, strict=True):
            is_date = np.isfinite(nanoseconds)
            hours = _local_hours(nanoseconds[is_date], zone)
            own[:, is_date] = [PARTS[part](hours) for part in self.parts]
        return DenseArray(np.concatenate(parts).T)

    def name(self, column_names: list[str]) -> list[str]:
        """Return the name of each part, given those of all columns."""
        return name_parts([column_names[j] for j in self.columns], self.parts)


def name_parts(column_names: list[str], parts: list[str]) -> list[str]:
    """Return the names that these parts of these columns get."""
    return [f"{name}_{part}" for name in column_names for part in parts]


def _count(hours: Hours, unit: str) -> Hours:
    return hours.view("M8[h]").astype(f"M8[{unit}]").view(np.int64)


def _local_hours(nanoseconds: Floats, zone: str | None) -> Hours:
    """Return the hour that a clock in the zone shows at each moment."""
    seconds = (nanoseconds // (_QUARTER * 1e9)).astype(np.int64) * _QUARTER
    if zone is not None:
        seconds += _offsets(seconds.clip(_FIRST_SECOND, _LAST_SECOND), zone)
    return seconds // 3600


def _offsets(seconds: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    """Return by how many seconds the zone is ahead of UTC at each moment."""
    is_fixed = zone[0] in "+-"
    clock = (
        datetime.datetime.strptime(zone, "%z").tzinfo if is_fixed else ZoneInfo(zone)
    )
    epoch = datetime.datetime.fromtimestamp(0, datetime.UTC)
    distinct, positions = np.unique(seconds, return_inverse=True)
    moments = (epoch + datetime.timedelta(0, each) for each in distinct.tolist())
    offsets = [moment.astimezone(clock).utcoffset() for moment in moments]
    return np.array(offsets, "m8[s]").view(np.int64)[positions]
