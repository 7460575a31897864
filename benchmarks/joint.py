"""Try the joint criterion on tables whose right answer is known.

Usage: python benchmarks/joint.py
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from common import print_setup, print_table
from sklearn.linear_model import LinearRegression

from skidm import RobustMISelector

Rng = np.random.Generator
N_SAMPLES = 20
CRITERIA = "joint", "cmim"


def picks(X: np.ndarray, y: np.ndarray, criterion: str, **params: Any) -> np.ndarray:
    """Return the selected columns."""
    selector = RobustMISelector(criterion=criterion, min_features=0, **params)
    return selector.fit(X, y).get_support(indices=True)


def parents(rng: Rng, criterion: str) -> list[float]:
    """Count the five parents of y that are picked among 2,000 floats, and the rest."""
    X = rng.normal(size=(200, 2000))
    y = X[:, :5].sum(axis=1) + rng.normal(size=200)
    found = picks(X, y, criterion, fdr=None if criterion == "joint" else 0.05)
    return [np.sum(found < 5), np.sum(found >= 5)]


def copies(n_rows: int) -> Callable[[Rng, str], list[float]]:
    """Count the picks among five noisy copies of the one parent."""

    def count(rng: Rng, criterion: str) -> list[float]:
        x = rng.normal(size=n_rows)
        X = np.column_stack([x, x[:, None] + 0.3 * rng.normal(size=(n_rows, 5))])
        y = x + 0.1 * rng.normal(size=n_rows)
        return [np.sum(picks(X, y, criterion, fdr=0.05) > 0)]

    return count


def interaction(rng: Rng, criterion: str) -> list[float]:
    """Tell whether x is found for y = (|x| > 0.5) xor g, with g kept."""
    X = np.column_stack([rng.uniform(-1, 1, (500, 60)), rng.integers(2, size=500)])
    y = (np.abs(X[:, 7]) > 0.5) ^ (X[:, 60] == 1)
    return [7 in picks(X, y, criterion, k=2, keep=[60])]


def spectra(rng: Rng, criterion: str) -> list[float]:
    """Give the picks and their test R², where a baseline swamps three small peaks."""
    grid = np.linspace(0, 1, 100)
    peaks = np.exp(-60 * (grid - np.array([[0.25], [0.4], [0.7]])) ** 2)
    baseline = rng.normal(size=(1150, 2)) @ [np.ones(100), 0.2 * grid]
    amounts = rng.normal(size=(1150, 3))
    X = baseline + 0.1 * amounts @ peaks + rng.normal(0, 0.002, (1150, 100))
    y = amounts[:, 1] + 0.5 * baseline[:, 0] + rng.normal(0, 0.2, 1150)
    found = picks(X[:150], y[:150], criterion, fdr=0.05)
    if not len(found):
        return [0, 0]
    model = LinearRegression().fit(X[:150, found], y[:150])
    return [len(found), model.score(X[150:, found], y[150:])]


CHECKS = {
    ("Five parents among 2,000 floats, 200 rows: found", "Others picked"): parents,
    ("Noisy copies picked, of five, 500 rows",): copies(500),
    ("The same, 50,000 rows",): copies(50_000),
    ("A number that only interacts, among 60: share found",): interaction,
    ("100 nearly collinear columns, 150 rows: picks", "Their R²"): spectra,
}


def rows() -> Iterator[list[str]]:
    """Yield the mean of each figure over the samples, for each criterion."""
    for names, check in CHECKS.items():
        means = [
            np.mean(
                [check(np.random.default_rng(k), each) for k in range(N_SAMPLES)], 0
            )
            for each in CRITERIA
        ]
        for name, figures in zip(names, np.transpose(means), strict=True):
            yield [name, *(f"{each:.2f}" for each in figures)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_setup("scipy")
    print_table(["Mean of 20 samples", *(f"`{each}`" for each in CRITERIA)], rows())
