"""What the displays share: their axes, and names that stay plain text."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any
from unicodedata import east_asian_width

from ._validation import import_extra

# Dollar signs and backslashes in a user's name are no formula.
PLAIN_TEXT = {"parse_math": False, "usetex": False}
# Told apart with any colour vision.
BLUE, ORANGE, RED, GREY = "#0072B2", "#E69F00", "#D55E00", "#8C8C8C"
FEW_COLOURS = [BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", RED, "#F0E442"]
ROW = 0.25  # the height of a labelled row, in inches

_ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"


def matplotlib(module: str) -> Any:
    """Import a part of Matplotlib, or name the extra that brings it."""
    return import_extra(f"matplotlib.{module}", "plot", "Plotting")


def axes_or_new(ax: Any, width: float, height: float) -> Any:
    """Return the given axes, or those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    pyplot = matplotlib("pyplot")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def shorten(name: Any, most: int) -> str:
    """Return a name on one line. A long one loses its middle: ends tell names apart."""
    text = _on_one_line(name)
    if len(text) <= most:
        return text
    return f"{text[: most // 2]}{_ELLIPSIS}{text[-((most - 1) // 2) :]}"


def shorten_all(names: Iterable[Any], most: int) -> list[str]:
    """Shorten names. Those that differ only in their middle show that part."""
    texts = list(map(_on_one_line, names))
    alike = defaultdict(list)
    shown = [shorten(text, most) for text in texts]
    for k, short in enumerate(shown):
        alike[short].append(k)
    for own in alike.values():
        if len(distinct := {texts[k] for k in own}) > 1:
            letters = map(set, zip(*distinct, strict=False))
            n_common = next((k for k, each in enumerate(letters) if len(each) > 1), 0)
            start = max(n_common - most // 6, 0)
            for k in own:
                shown[k] = shorten(_ELLIPSIS * bool(start) + texts[k][start:], most)
    return shown


def widths_of(texts: Iterable[str], size: float | str = "medium") -> list[float]:
    """Return how many inches each text takes at this font size."""
    font = matplotlib("font_manager").FontProperties(size=size)
    measure = matplotlib("textpath").TextToPath().get_text_width_height_descent
    # Only the first font is measured, and a fallback may draw what that one lacks.
    texts = [
        "".join("W" if east_asian_width(char) in ("W", "F") else char for char in text)
        for text in texts
    ]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [measure(text, font, False)[0] / 72 for text in texts]


def add_legend(ax: Any, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    """Add a legend of handles and their texts, which may come from the user."""
    # Matplotlib would drop an entry whose text starts with an underscore.
    handles = [handle for handle, _ in entries]
    blanks = [" "] * len(entries)
    legend = ax.legend(handles, blanks, frameon=False, fontsize="small", **options)
    legend.get_title().set(**PLAIN_TEXT)
    for label, (_, text) in zip(legend.get_texts(), entries, strict=True):
        label.set(text=text, **PLAIN_TEXT)


def check_type(estimator: Any, expected: type) -> None:
    """Refuse another estimator, such as the pipeline around the right one."""
    if not isinstance(estimator, expected):
        raise TypeError(
            f"estimator must be a fitted {expected.__name__}; got "
            f"{type(estimator).__name__}. From a pipeline or search, pass that step."
        )


def write_pvalue(pvalue: float) -> str:
    """Write a p-value with four decimals, and NaN as nothing."""
    if math.isnan(pvalue):
        return ""
    return "< 0.0001" if pvalue < 1e-4 else f"{pvalue:.4f}"


def _on_one_line(name: Any) -> str:
    text = str(name)
    if not text.isprintable():
        text = "".join(char if char.isprintable() else " " for char in text)
    return text if text.strip() else repr(str(name))
