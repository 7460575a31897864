"""Say how columns were read: their bins' edges, their levels' names, and notes."""

import re
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._frames.blocks import narrowed
from .._validation import Floats, Mask
from .keys import Keys, Kind, from_keys
from .labels import as_text
from .levels import Levels
from .text_write import split_limit, write_clock

_NOUNS = {Kind.DATE: "dates", Kind.DURATION: "times"}
_DIGITS = re.compile(r"(?<![.\d])\d+")
# A few rare levels are in any column, and deserve no note.
_MANY_SINGLE = 20
MISSING = "(missing)"


def bin_edges(levels: Levels) -> list[NDArray[Any] | None]:
    """Return the least value of each bin but the first, or None for other columns."""
    edges: list[NDArray[Any] | None] = [None] * len(levels)
    starts = levels.offsets[:-1] + 1
    stops = levels.offsets[:-1] + levels.n_ordered
    for j in np.flatnonzero(levels.binned):
        edges[j] = _values(levels.low[starts[j] : stops[j]], levels.kinds[j])
    return edges


def read_as(levels: Levels, is_id: Mask) -> NDArray[np.str_]:
    """Name the reading of each column."""
    tests = [levels.kinds == Kind.EMPTY, levels.is_constant, is_id, levels.binned]
    return np.select(tests, ["empty", "constant", "id", "bins"], "categories")


def notes_on_columns(
    levels: Levels, is_id: Mask, maybe_categorical: Mask, in_id_group: Mask
) -> list[str]:
    """Return what a user should know of each column's reading."""
    found: list[list[str]] = [[] for _ in range(len(levels))]
    for j in np.flatnonzero(is_id):
        found[j].append("nearly every row has its own value, as in an ID")
    for j in np.flatnonzero(in_id_group):
        found[j].append(
            "nearly every row has its own combination in the group, as in an ID"
        )
    for j in np.flatnonzero((levels.kinds == Kind.COLLAPSED) & ~is_id & ~in_id_group):
        found[j].append("too many distinct values: read as present or missing")
    for j in np.flatnonzero(are_mostly_single(levels) & ~is_id & ~in_id_group):
        found[j].append("most of its values occur only once")
    for j in np.flatnonzero(levels.text_formats.astype(bool)):
        found[j] += _of_text(levels[j])
    for j in np.flatnonzero(
        maybe_categorical & ~levels.binned & (levels.kinds == Kind.INTEGER)
    ):
        found[j].append("whole numbers that score best with a level for each value")
    for j in np.flatnonzero(levels.notes.astype(bool)):
        found[j].append(levels.notes[j].text)
    return ["; ".join(each) for each in found]


def level_order(column: Levels) -> NDArray[np.intp]:
    """Return a column's levels in an order that does not depend on that of the rows."""
    order = np.arange(len(column.low))
    first = column.n_ordered[0]
    if labels := column.labels[0]:
        keys = column.category_order[0] or list(map(sort_key, labels))
        own = sorted(range(len(labels)), key=keys.__getitem__)
        order[first : first + len(labels)] = first + np.array(own)
    return order


def level_names(column: Levels) -> list[Any]:
    """Return a name for each level of one column: its value, or its bin as text."""
    size = column.n_ordered[0]
    kind = column.kinds[0]
    if kind == Kind.COLLAPSED:
        names: list[Any] = ["(present)" if column.has_missing[0] else "(any)"]
    elif column.binned[0]:
        names = _bin_names(column)
    elif kind in _NOUNS:
        names = _format(column.low[:size], kind)
    elif kind == Kind.REAL:
        names = _shortest(column.low[:size].astype(float))
    else:
        names = _values(column.low[:size], kind).tolist()
    labels = map(_printable, column.labels[0] or ())
    return [*names, *labels, *[MISSING] * int(column.has_missing[0])]


def _printable(label: Any) -> Any:
    """Escape the bytes that a reader could not decode, which Arrow would refuse."""
    if not isinstance(label, str) or label.isascii():
        return label
    return label.encode(errors="backslashreplace").decode()


def as_distinct_texts(names: list[Any]) -> list[str]:
    """Return names as text. Where two would be equal, the later one gets a number."""
    texts: dict[str, None] = {}
    for name in names:
        text = as_text(name)
        copy = 1
        while text in texts:
            text = f"{as_text(name)} ({(copy := copy + 1)})"
        texts[text] = None
    return list(texts)


def sort_key(label: Any) -> tuple[Any, ...]:
    """Put numbers first, and then texts as a reader would: "B2" before "B10"."""
    if isinstance(label, Real):
        return 0, label
    text = as_text(label)
    return 1, _DIGITS.sub(_pad, text), text, type(label).__name__


def _pad(digits: re.Match[str]) -> str:
    return digits[0].rjust(20, "0")


def are_mostly_single(levels: Levels) -> Mask:
    """Tell in which columns most levels have one row."""
    n_single = levels.sum((levels.n_rows == 1) & (levels.weight <= 1))
    return (2 * n_single > levels.sizes) & (n_single >= _MANY_SINGLE) & ~levels.binned


def _of_text(column: Levels) -> list[str]:
    first = column.n_ordered[0]
    n_unparsed = len(column.labels[0] or ())
    n_cells = round(column.n_rows[first : first + n_unparsed].sum())
    others = [f"{n_cells:,} other cell{'s' * (n_cells != 1)}"] if n_cells else []
    return [f"{_NOUNS.get(column.kinds[0], 'numbers')} from text", *others]


def _bin_names(column: Levels) -> list[str]:
    """Name each bin by the least and the greatest value that the fit saw in it."""
    size = column.n_ordered[0]
    kind = column.kinds[0]
    ends = np.concatenate([column.low[:size], column.high[:size]])
    text_format = column.text_formats[0]
    if kind == Kind.REAL and text_format and text_format.has_limits:
        signs, limits = zip(*map(split_limit, ends.tolist()), strict=True)
        texts = list(map(str.__add__, signs, _format(np.array(limits), kind)))
    else:
        texts = _format(ends, kind)
    return [
        first if first == last else f"{first} to {last}"
        for first, last in zip(texts[:size], texts[size:], strict=True)
    ]


def _values(keys: Keys, kind: int) -> NDArray[Any]:
    """Return values in a dtype of NumPy, unless that would round an integer."""
    if kind == Kind.INTEGER and _are_huge_floats(keys):
        return keys.astype(float)
    return narrowed(from_keys(keys, kind))


def _shortest(values: Floats) -> list[float]:
    """Undo the digits that widening adds to a float32, as in 0.10000000149."""
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    is_widened = (narrow == values).all()
    return [float(str(each)) for each in (narrow if is_widened else values)]


def _are_huge_floats(keys: Keys) -> bool:
    """Tell whether these numbers are whole only because floats so large all are."""
    rounded = keys.astype(float)
    is_huge = (np.abs(rounded) >= 2.0**64) & np.isfinite(rounded)
    return bool(is_huge.any() and (rounded == keys).all())


def _format(keys: Keys, kind: int) -> list[str]:
    """Write values with the least precision that keeps different ones apart."""
    values = _values(keys, kind)
    n_distinct = len(set(keys.tolist()))
    if kind == Kind.INTEGER and not _are_huge_floats(keys):
        return [str(int(v)) if abs(v) < np.inf else str(v) for v in values.tolist()]
    for precision in range(5 if kind in _NOUNS else 15):
        texts = [_write(value, precision) for value in values]
        if len(set(texts)) == n_distinct:
            return texts
    return list(map(str, values))


def _write(value: Any, precision: int) -> str:
    if isinstance(value, np.datetime64):
        unit: Any = ("D", "m", "s", "us", "ns")[precision]
        return str(np.datetime_as_string(value, unit)).replace("T", " ")
    if isinstance(value, np.timedelta64):
        nanoseconds = int(value.astype(np.int64)) * (
            1 if "ns" in value.dtype.str else 1000
        )
        return _write_duration(nanoseconds, (0, 0, 3, 6, 9)[precision])
    digits = 3 + precision
    if 10**digits <= abs(value) < 1e15:  # no exponent for what reads well without
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def _write_duration(nanoseconds: int, decimals: int) -> str:
    days, rest = divmod(abs(nanoseconds), 86_400 * 10**9)
    parts = [f"{days} d"] if days else []
    if rest or not days:
        parts.append(write_clock(rest, decimals))
    return "-" * (nanoseconds < 0) + " ".join(parts)
