"""Redraw the figure of Hutter (2009): robust entropy of two outcomes, with s = 1."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import entropy

from skidm import entropy_interval, expected_entropy


def draw(ax: Any, x: np.ndarray, n: Any, share: Any) -> None:
    """Draw both intervals and three point estimates for n rows with this share."""
    counts = np.column_stack([n * share, n * (1 - share)])
    for method, label, colour in (
        ("taylor", "Taylor bound", "#C6DBEF"),
        ("tight", "exact interval", "#6BAED6"),
    ):
        interval = entropy_interval(counts, method=method)
        ax.fill_between(x, interval.lower, interval.upper, color=colour, label=label)
    ax.plot(x, expected_entropy(counts + 0.5), "k-", label="mean, even prior")
    ax.plot(x, expected_entropy(counts), "k--", label="mean, no prior")
    ax.plot(x, entropy(counts, axis=1), "k:", label="plug-in")


figure, (left, right) = plt.subplots(
    1, 2, figsize=(9, 4), sharey=True, layout="constrained"
)
sizes, shares = np.linspace(1, 10, 91), np.linspace(0, 0.5, 91)
draw(left, sizes, sizes, 1 / 3)
left.set(xlabel="rows", ylabel="entropy (nats)", title="A share of 1/3")
draw(right, shares, 9, shares)
right.set(xlabel="share of the first outcome", title="Nine rows")
right.legend(loc="lower right")
figure.savefig("entropy.png", dpi=120)
print("Wrote entropy.png")
