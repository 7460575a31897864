"""What the displays share: their axes, and names that stay plain text."""

from typing import Any

from .._checks import import_extra

# Dollar signs and backslashes in a user's name are no formula.
PLAIN_TEXT = {"parse_math": False, "usetex": False}


def matplotlib(module: str) -> Any:
    """Import a part of Matplotlib, or name the extra that brings it."""
    return import_extra(f"matplotlib.{module}", "plot", "Plotting")


def axes_or_new(ax: Any, width: float, height: float) -> Any:
    """Return the given axes, or those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    return matplotlib("pyplot").subplots(figsize=(width, height), layout="constrained")[
        1
    ]


def shorten(name: Any, most: int) -> str:
    """Return a name on one line. A long one loses its middle: ends tell names apart."""
    text = "".join(char if char.isprintable() else " " for char in str(name))
    if len(text) <= most:
        return text
    return f"{text[: most // 2]}\N{HORIZONTAL ELLIPSIS}{text[-((most - 1) // 2) :]}"


def check_type(estimator: Any, expected: type) -> None:
    """Refuse another estimator, such as the pipeline around the right one."""
    if not isinstance(estimator, expected):
        raise TypeError(
            f"estimator must be a fitted {expected.__name__}; got "
            f"{type(estimator).__name__}. From a pipeline or search, pass that step."
        )
