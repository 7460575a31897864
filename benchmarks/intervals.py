"""Width, slack and time of the tight intervals, and coverage of the credible ones.

Usage: python benchmarks/intervals.py
"""

import warnings
from functools import partial

import numpy as np
from common import best_time, print_setup, print_table
from scipy.special import entr

from skidm import RobustMISelector, mutual_info_credible_interval, mutual_info_interval

rng = np.random.default_rng(0)


def random_tables(shape: tuple[int, int], n: int, count: int) -> np.ndarray:
    """Draw tables whose cell chances run from lopsided to nearly even."""
    evenness = rng.choice([0.3, 1, 50], (count, 1)) * np.ones(np.prod(shape))
    chances = np.array([rng.dirichlet(alpha) for alpha in evenness])
    return rng.multinomial(n, chances).reshape(count, *shape)


def search(shape: tuple[int, int], n: int) -> list[str]:
    """Compare both IDMs with the paper's bound on tables of one size."""
    stack = random_tables(shape, n, 100 if np.prod(shape) < 50 else 12)
    taylor, row = (
        mutual_info_interval(stack, method="taylor"),
        [f"{shape[0]:,} x {shape[1]}", f"{n:,}"],
    )
    for idm in ("full", "product"):
        solve = partial(mutual_info_interval, idm=idm)
        interval = solve(stack)
        # Many tables go into one call, as in a fit. Small scalings keep them distinct.
        copies = 1 + 1e-9 * np.arange(50 if np.prod(shape) < 50 else 1)[:, None, None]
        times = [
            best_time(partial(solve, table * copies), 0.005) / len(copies)
            for table in stack
        ]
        row += [
            f"{np.median(taylor.width / interval.width):.2f}",
            f"{np.median(times) * 1e6:,.0f}",
            f"{np.max(interval.slack / interval.width):.1%}",
        ]
    return row


def coverage(table: np.ndarray) -> list[float]:
    """Return each approximation's least coverage over the corner and even priors."""
    priors = np.vstack([np.eye(table.size), np.full(table.size, 1 / table.size)])
    alpha = table + priors.reshape(-1, 1, *table.shape)
    chances = rng.gamma(alpha, size=(len(priors), 10_000, *table.shape))
    chances /= chances.sum(axis=(2, 3), keepdims=True)
    margins = entr(chances.sum(axis=2)).sum(axis=2) + entr(chances.sum(axis=3)).sum(
        axis=2
    )
    draws = np.clip(
        margins - entr(chances).sum(axis=(2, 3)), 0, np.log(min(table.shape))
    )
    intervals = (
        mutual_info_credible_interval(table, approximation=name)
        for name in ("beta", "normal")
    )
    return [
        ((each.lower <= draws) & (draws <= each.upper)).mean(axis=1).min()
        for each in intervals
    ]


def credible(n: int) -> list[str]:
    """Report coverage, and the share of pure noise columns that k="auto" keeps."""
    shapes = (2, 2), (3, 3), (5, 2)
    shares = np.array(
        [coverage(table) for shape in shapes for table in random_tables(shape, n, 30)]
    )
    X, y = rng.integers(rng.integers(2, 21, 10_000), size=(n, 10_000)), np.arange(n) % 2
    kept = [
        RobustMISelector(credible_level=level, min_features=0)
        .fit(X, y)
        .get_support()
        .mean()
        for level in (None, 0.9)
    ]
    figures = shares[:, 0].min(), np.median(shares[:, 0]), shares[:, 1].min(), *kept
    return [f"{n:,}", *(f"{figure:.1%}" for figure in figures)]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The search reached its work limit")
    print_setup()
    facts = [
        f"{idm}: {fact}"
        for idm in ("Full", "Product")
        for fact in ("Taylor / width", "µs", "slack")
    ]
    shapes = (2, 2), (4, 4), (10, 2), (10, 10)
    cases = [(shape, n) for shape in shapes for n in (5, 30, 1000)] + [
        ((1000, 20), 10_000)
    ]
    print_table(["Table", "Rows", *facts], (search(*case) for case in cases))
    header = (
        "Rows",
        "Beta: least",
        "Beta: median",
        "Normal: least",
        "Noise kept",
        "with credible 0.9",
    )
    print_table(header, map(credible, (10, 30, 100, 1000)))
