"""Argument checks whose errors name the argument and the way out."""

import importlib
import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Past this, products of counts would overflow.
MAX_COUNT = 1e50
# The most cells that one fit, or one table, may hold.
MAX_CELLS = 50_000_000

# One for each thread, unlike the state that `warnings.catch_warnings` changes.
_RECORDED: ContextVar[list[str]] = ContextVar("recorded_warnings")


def is_whole(value: Any) -> bool:
    """Tell whether a value is an integer and not a boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_option(name: str, value: Any, choices: Sequence[str]) -> None:
    """Refuse a value that is none of the choices."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Refuse anything but a boolean."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_whole(name: str, value: Any, least: int) -> None:
    """Refuse anything but an integer from `least` up."""
    if not is_whole(value) or value < least:
        raise ValueError(f"{name} must be an integer >= {least}; got {value!r}.")


def check_number(
    name: str, value: Any, low: float = 0, high: float = MAX_COUNT
) -> float:
    """Return a real number in [low, high] as a float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be a number; got {value!r}.")
    if not low <= float(value) <= high:
        raise ValueError(
            f"{name} must be a finite number from {low:g} to {high:g}; got {value!r}."
        )
    return float(value)


def check_level(name: str, value: Any, example: float = 0.9) -> float:
    """Return a probability strictly between 0 and 1 as a float."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, such as {example}; "
            f"got {value!r}."
        )
    return float(value)


def check_counts(name: str, counts: ArrayLike, ndim: int) -> Floats:
    """Return non-negative counts of at least `ndim` axes as floats."""
    shape = getattr(counts, "shape", ())
    if np.prod(shape[-ndim:], dtype=float) > MAX_CELLS:
        raise ValueError(
            f"{name} has shape {shape}, above the limit of {MAX_CELLS:,} cells. "
            "Merge rare levels first."
        )
    try:
        if np.iscomplexobj(counts):
            raise TypeError("complex numbers are no counts")
        array = np.asarray(counts, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a dense, rectangular array of numbers: {error}."
        ) from error
    if array.ndim < ndim or 0 in array.shape[array.ndim - ndim :]:
        raise ValueError(
            f"{name} needs {ndim} or more axes, the last {ndim} not empty; "
            f"got shape {array.shape}."
        )
    valid = (array >= 0) & (array <= MAX_COUNT)
    if not valid.all():
        raise ValueError(
            f"{name} must hold finite, non-negative counts of at most {MAX_COUNT:g}; "
            f"got {array[~valid].flat[0]}."
        )
    return array


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Run `pip install {package}`, or install the "
            f"extra skidm[{extra}]."
        ) from error


def quote_some(names: Sequence[Any], show: Callable[[Any], str] = repr) -> str:
    """List the first few names for a message."""
    text = ", ".join(map(show, names[:5]))
    return text if len(names) <= 5 else f"{text} and {len(names) - 5} more"


@contextmanager
def recording_warnings() -> Iterator[None]:
    """Let `warn` note its messages on this thread, whatever the filters do."""
    token = _RECORDED.set([])
    try:
        yield
    finally:
        _RECORDED.reset(token)


def recorded_warnings() -> list[str]:
    """Return the messages so far."""
    return _RECORDED.get([])


def warn(message: str) -> None:
    """Warn at the line of the first caller outside this package."""
    recorded_warnings().append(message)
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "skidm":
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
