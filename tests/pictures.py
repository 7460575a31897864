"""What the tests of the displays share."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest

AWKWARD = [
    "$\\nonsense{$",
    "cost in $ and $",
    "two\nlines",
    "x" * 300 + "end",
    "_hidden <b>",
]
SHOWN = {"$\\nonsense{$", "cost in $ and $", "two lines", "_hidden <b>"}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def words(texts):
    return [text.get_text() for text in texts]


def legend_of(display):
    return words(display.ax_.get_legend().get_texts())


def assert_readable(display):
    """No text overlaps another, leaves the page or is tiny."""
    ax, page = display.ax_, display.figure_.bbox.padded(1)
    display.figure_.canvas.draw()
    texts = [*ax.texts, *ax.get_legend().get_texts(), ax.get_legend().get_title()]
    if ax.axison:
        texts += [*ax.get_yticklabels(), ax.xaxis.label]
    texts = [text for text in texts if text.get_text()]
    boxes = [text.get_window_extent() for text in texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    assert min(text.get_fontsize() for text in texts) >= 8
