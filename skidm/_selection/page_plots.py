"""The page's small plots of y against one column.

They are tables with bars, and no pictures, so that they fit any width and their labels
can be searched and read aloud.
"""

from typing import Any

import numpy as np

from .._plotting import FEW_COLOURS
from .._validation import Floats
from .markup import Html, bar, join, mark, name, row, table, tag, track
from .profile import Profile, averages, name_average, write_numbers

MOST_LEVELS = 10
_COLOURS = [*FEW_COLOURS, "#332288", "#8C510A", "#BBBBBB"]
MOST_CLASSES = len(_COLOURS)
_NUMBERS = (2, 3)

# What the bars show, the heading of their values, and each level's bars and value.
Drawing = tuple[Html, str, list[tuple[Html, str]]]


def small_plot(
    title: Html, target: Any, profile: Profile, ranges: Floats | None
) -> Html:
    """Draw y against a column's levels. `ranges` has the numbers of a numeric y."""
    if ranges is not None:
        key, heading, drawn = _draw_averages(target, profile.counts, ranges)
    elif len(profile.classes) == 2:
        key, heading, drawn = _draw_rates(target, profile)
    else:
        key, heading, drawn = _draw_shares(target, profile)
    sizes = profile.counts.sum(axis=1)
    rows = (
        row(name(level), *own, f"{size:,.0f}", numbers=_NUMBERS)
        for level, own, size in zip(profile.levels, drawn, sizes, strict=True)
    )
    return tag(
        "figure",
        tag("figcaption", title, tag("small", key)),
        table(["", "", heading, "rows"], rows, numbers=_NUMBERS),
    )


def _draw_rates(target: Any, profile: Profile) -> Drawing:
    counts = profile.counts
    rates = counts[:, 1] / counts.sum(axis=1)
    overall = counts[:, 1].sum() / counts.sum()
    # A rare class would have no visible bar on a scale up to 100%.
    end = 1 if rates.max() > 0.25 else 1.1 * rates.max()
    decimals = int(np.clip(-np.floor(np.log10(rates.max() * 4)), 0, 6))
    line = mark(overall / end, "all")
    drawn = [(track(bar(0, r / end), line), f"{r:.{decimals}%}") for r in rates]
    key = ["Share of rows where ", name(target), " is ", name(profile.classes[1])]
    key.append(f". Dashed: all rows, {overall:.{decimals}%}.")
    return join(key), "share", drawn


def _draw_shares(target: Any, profile: Profile) -> Drawing:
    colours = _COLOURS[: len(profile.classes)]
    shares = profile.counts / profile.counts.sum(axis=1, keepdims=True)
    ends = shares.cumsum(axis=1)
    drawn = []
    for starts, own in zip(ends - shares, ends, strict=True):
        spans = zip(starts, own, colours, strict=True)
        drawn.append((track(*(bar(a, b, colour=c) for a, b, c in spans if b > a)), ""))
    keys = (
        tag("span", tag("i", style=f"background:{colour}"), name(label), kind="key")
        for label, colour in zip(profile.classes, colours, strict=True)
    )
    return join(["Shares of ", name(target), ": ", *keys]), "", drawn


def _draw_averages(target: Any, counts: Floats, ranges: Floats) -> Drawing:
    classes = counts.sum(axis=0)
    values = averages(np.vstack([classes, counts]), ranges, classes)
    spread = np.ptp(values) or 1
    places = 0.04 + 0.92 * (values - values.min()) / spread
    texts = write_numbers(values[1], spread)
    line = mark(places[1, 0], "all")
    drawn = [
        (track(bar(low, high, "pale"), line, mark(middle, "dot")), text)
        for (low, middle, high), text in zip(places.T[1:], texts[1:], strict=True)
    ]
    average = name_average(ranges)
    key = ["Approximate median " if average == "median" else "Mean ", name(target)]
    key.append(f", and its middle half. Dashed: all rows, {texts[0]}.")
    return join(key), average, drawn
