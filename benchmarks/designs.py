"""The sections of evidence.py on groups of rows and on confounders."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from skidm import RobustMISelector

Rng = np.random.Generator
Rows = Iterator[list[Any]]

ALPHAS = np.array([0.05, 0.005])
HEADER = [f"α = {alpha}" for alpha in ALPHAS]  # noqa: RUF001


def seeded(n_samples: int) -> Iterator[Rng]:
    """Yield a generator for each sample."""
    return map(np.random.default_rng, range(n_samples))


def pvalues(X: Any, y: Any, groups: Any = None, n_confounders: int = 0) -> np.ndarray:
    """Return the p-values of the columns after the confounders."""
    adjust_for = list(range(n_confounders)) or None
    selector = RobustMISelector("all", method="crude", adjust_for=adjust_for)
    return selector.fit(X, y, groups=groups).pvalues_[n_confounders:]


def ratios(found: Any) -> np.ndarray:
    """Return the share of p-values up to each level, divided by that level."""
    return np.mean(np.ravel(found)[:, None] <= ALPHAS, axis=0) / ALPHAS


def show(figures: Any) -> list[str]:
    """Format some ratios or shares."""
    return [f"{each:.2f}" for each in figures]


def draw_groups(rng: Rng, n_groups: int, are_equal: bool) -> np.ndarray:
    """Return the group of each row. Groups have six rows, or a lognormal number."""
    sizes = 6 if are_equal else np.ceil(4 * rng.lognormal(0, 0.9, n_groups)).astype(int)
    return np.arange(n_groups).repeat(sizes)


def clustered(rng: Rng, groups: np.ndarray, width: int, share: float) -> np.ndarray:
    """Draw normal columns that have this share of their variance between groups."""
    between = rng.normal(size=(groups.max() + 1, width))[groups]
    within = rng.normal(size=between.shape)
    return np.sqrt(share) * between + np.sqrt(1 - share) * within


def grouped_noise() -> Rows:
    """Test noise against a y that follows the groups, as numbers and as classes."""
    kinds = "Constant floats", "Varying floats", "Constant rare labels", "Varying rare"
    yield ["Noise in groups: at 0.05 / 0.005", *kinds, "Without `groups`"]
    for n_groups, are_equal in product((15, 50, 300), (True, False)):
        found = []
        plain = []
        for k, rng in enumerate(seeded(100)):
            groups = draw_groups(rng, n_groups, are_equal)
            X = np.hstack([clustered(rng, groups, 80, s) for s in (1, 0.5, 1, 0.5)])
            X[:, 160:] = X[:, 160:] > 1.5
            y = clustered(rng, groups, 1, 0.7)[:, 0]
            y = y if k % 2 else y > np.median(y)
            found.append(pvalues(X, y, groups).reshape(4, -1))
            plain.append(pvalues(X[:, :80], y))
        by_kind = [*np.swapaxes(found, 0, 1), plain]
        name = f"{n_groups} groups of {'equal' if are_equal else 'unequal'} size"
        yield [name, *(" / ".join(show(ratios(each))) for each in by_kind)]


def grouped_power() -> Rows:
    """Look for a trend beside statsmodels' regression with cluster-robust errors."""
    import statsmodels.api as sm

    yield ["Found at p ≤ 0.05", "skidm", "Cluster-robust regression"]
    for n_groups, are_equal, share in product((50, 300), (True, False), (1, 0.5)):
        found = []
        for rng in seeded(400):
            groups = draw_groups(rng, n_groups, are_equal)
            x = clustered(rng, groups, 1, share)
            slope = 2.3 * np.sqrt(share / n_groups)
            y = slope * x[:, 0] + clustered(rng, groups, 1, 0.7)[:, 0]
            peer = sm.OLS(y, sm.add_constant(x)).fit(
                cov_type="cluster", cov_kwds={"groups": groups}, use_t=True
            )
            found.append([pvalues(x, y, groups)[0], peer.pvalues[1]])
        name = f"{n_groups} {'equal' if are_equal else 'unequal'} groups, "
        name += "x constant in each" if share == 1 else "x varying"
        yield [name, *show(np.mean(np.less_equal(found, 0.05), axis=0))]


BENDS: list[Callable[[np.ndarray], np.ndarray]] = [
    lambda c: c + 0.5 * (c**2 - 1),
    lambda c: 1.5 * np.sin(2 * c),
    lambda c: 1.5 * np.abs(c) - 1.2,
]


def confounded(
    rng: Rng, n_rows: int, n_confounders: int, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return confounders, their terms in y, and columns that depend on them alone."""
    confounders = rng.normal(size=(n_rows, n_confounders))
    terms, others = (
        np.column_stack(
            [BENDS[(k + shift) % 3](c) for k, c in enumerate(confounders.T)]
        )
        for shift in (0, 1)
    )
    loadings = rng.uniform(0, 1, (2 * n_confounders, width)) / np.sqrt(n_confounders)
    X = np.hstack([terms, others]) @ loadings + rng.normal(size=(n_rows, width))
    return confounders, terms, X


def respond(rng: Rng, signal: np.ndarray, is_logistic: bool) -> np.ndarray:
    """Draw a numeric or a logistic y."""
    if is_logistic:
        return rng.random(len(signal)) < expit(signal)
    return signal + rng.normal(size=len(signal))


def confounded_noise() -> Rows:
    """Test columns that depend on y only through the confounders."""
    yield ["Confounded noise: at 0.05 / 0.005", "Numeric y", "Logistic y"]
    for n_rows, n_confounders, n_samples in (
        *((200, 1, 60), (200, 6, 60), (500, 2, 60), (1000, 6, 60)),
        *((10_000, 2, 30), (100_000, 2, 12)),
    ):
        figures = []
        for is_logistic in False, True:
            found = []
            for rng in seeded(n_samples):
                confounders, terms, X = confounded(rng, n_rows, n_confounders, 150)
                y = respond(rng, terms.sum(axis=1), is_logistic)
                table = np.hstack([confounders, X])
                found.append(pvalues(table, y, n_confounders=n_confounders))
            figures.append(" / ".join(show(ratios(found))))
        yield [f"{n_rows:,} rows, {n_confounders} confounders", *figures]


def confounded_power() -> Rows:
    """Look for a trend in 500 rows, beside a regression with the true terms."""
    import statsmodels.api as sm

    yield ["Found at p ≤ 0.05, two confounders", "skidm", "Regression, true terms"]
    for is_logistic, slope in (False, 0.1), (False, 0.15), (True, 0.25), (True, 0.4):
        found = []
        for rng in seeded(400):
            confounders, terms, _ = confounded(rng, 500, 2, 0)
            x = terms.sum(axis=1) / 3 + rng.normal(size=500)
            y = respond(rng, terms.sum(axis=1) + slope * x, is_logistic)
            design = sm.add_constant(np.column_stack([x, terms]))
            peer = (
                sm.Logit(y, design).fit(disp=0)
                if is_logistic
                else sm.OLS(y, design).fit()
            )
            own = pvalues(np.column_stack([confounders, x]), y, n_confounders=2)
            found.append([own[0], peer.pvalues[1]])
        name = f"{'Logistic' if is_logistic else 'Numeric'} y, a slope of {slope}"
        yield [name, *show(np.mean(np.less_equal(found, 0.05), axis=0))]


def series() -> Rows:
    """Test unrelated AR(1) series of 2,000 steps with a coefficient of 0.9."""
    yield ["Unrelated series", *HEADER]
    for block in (None, 70, 140):
        found = []
        for rng in seeded(100):
            Z = lfilter([1], [1, -0.9], rng.normal(size=(2100, 151)), axis=0)[100:]
            groups = block and np.arange(2000) // block
            found.append(pvalues(Z[:, 1:], Z[:, 0], groups))
        yield [f"Blocks of {block}" if block else "No groups", *show(ratios(found))]


SECTIONS = grouped_noise, grouped_power, confounded_noise, confounded_power, series
