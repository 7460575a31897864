"""Measure how often noise passes for evidence, and how much real signal is found.

Usage: python benchmarks/evidence.py [SECTION ...]
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import designs
import numpy as np
import pandas as pd
from common import print_setup, print_table
from designs import Rng, Rows, seeded
from real_data import read_ames, read_packaged
from scipy import sparse
from scipy.special import expit, xlogy
from scipy.stats import (
    chi2_contingency,
    false_discovery_control,
    mannwhitneyu,
    rankdata,
)
from scipy.stats.contingency import crosstab
from sklearn.feature_selection import f_classif, f_regression
from sklearn.utils.class_weight import compute_sample_weight

from skidm import RobustChowLiuTree, RobustMISelector

Sample = Callable[[Rng], tuple[Any, ...]]

ALPHAS = np.array([0.05, 0.01, 0.001, 0.0001])
WIDTH = 2000  # noise columns in one fit
FEW = 10  # the same where they follow the weights, and so pass or fail together


def pvalues(*data: Any, **params: Any) -> np.ndarray:
    """Return the selector's p-values. They need no tight intervals."""
    return RobustMISelector("all", method="crude", **params).fit(*data).pvalues_


def selected(*data: Any, **params: Any) -> np.ndarray:
    """Return the mask of a selection that may be empty."""
    return RobustMISelector(min_features=0, **params).fit(*data).get_support()


def ratios(found: list[np.ndarray]) -> list[str]:
    """Format the share of p-values up to each level, divided by that level."""
    shares = np.mean(np.concatenate(found)[:, None] <= ALPHAS, axis=0)
    return [f"{ratio:.2f}" for ratio in shares / ALPHAS]


def codes(rng: Rng, n_rows: int, n_levels: int, width: int = WIDTH) -> np.ndarray:
    """Draw columns of equally likely levels."""
    return rng.integers(n_levels, size=(n_rows, width), dtype=np.int8)


def rare(rng: Rng, shape: Any, share: Any) -> np.ndarray:
    """Draw ones with this probability."""
    return (rng.random(shape, np.float32) < share).view(np.int8)


def words(rng: Rng, n_rows: int) -> sparse.csc_array:
    """Draw words that are each in 2 to 40 documents."""
    counts = np.geomspace(2, 40, WIDTH).round().astype(int)
    at = rng.integers(n_rows, size=counts.sum()), np.arange(WIDTH).repeat(counts)
    return sparse.csc_array((np.ones(counts.sum()), at), (n_rows, WIDTH)).sign()


def genotypes(rng: Rng, n_rows: int) -> np.ndarray:
    """Draw the number of copies of rare alleles."""
    shares = np.geomspace(0.005, 0.1, WIDTH).astype(np.float32)
    return rare(rng, (n_rows, WIDTH), shares) + rare(rng, (n_rows, WIDTH), shares)


NULLS: dict[str, Sample] = {
    "24 rows, 3 levels, 2 classes": lambda r: (codes(r, 24, 3), r.integers(2, size=24)),
    "120 rows, 30 levels, 3 classes": lambda r: (
        codes(r, 120, 30),
        r.integers(3, size=120),
    ),
    "1,000 rows, 6 levels, a class of 2%": lambda r: (
        codes(r, 1000, 6),
        rare(r, 1000, 0.02),
    ),
    "5,000 documents, rare words, 20 classes": lambda r: (
        words(r, 5000),
        r.integers(20, size=5000),
    ),
    "200 rows, floats, 2 classes": lambda r: (
        r.normal(size=(200, WIDTH)),
        r.integers(2, size=200),
    ),
    "200 rows, floats, a float target": lambda r: (
        r.normal(size=(200, WIDTH)),
        r.normal(size=200),
    ),
    "300 rows, 4 levels, a target of 40 whole numbers": lambda r: (
        codes(r, 300, 4),
        r.integers(40, size=300),
    ),
    "1,000 rows, genotypes of 0.5% to 10%, a class of 5%": lambda r: (
        genotypes(r, 1000),
        rare(r, 1000, 0.05),
    ),
    "1,000 rows, the same genotypes, classes of 5%, 20% and 75%": lambda r: (
        genotypes(r, 1000),
        r.choice(3, 1000, p=[0.05, 0.2, 0.75]),
    ),
    "300 rows, rare words, a target that is 90% zero": lambda r: (
        words(r, 300),
        rare(r, 300, 0.1) * r.lognormal(size=300),
    ),
    "200 rows, 4 levels, 3 correlated targets": lambda r: (
        codes(r, 200, 4),
        r.normal(size=(200, 1)) + r.normal(size=(200, 3)) / 2,
    ),
}


def calibration() -> Rows:
    """Measure the p-values of unrelated columns."""
    yield ["P(p ≤ α) / α on noise", *(f"α = {alpha}" for alpha in ALPHAS)]  # noqa: RUF001
    for name, sample in NULLS.items():
        yield [name, *ratios([pvalues(*sample(rng)) for rng in seeded(250)])]


def enumerated_pvalue(x: np.ndarray, y: np.ndarray) -> float:
    """Try every way to deal out two classes."""
    levels = np.eye(x.max() + 1)[x]
    deals = np.array([np.flatnonzero(y), *combinations(range(len(y)), y.sum())])
    ones = levels[deals].sum(axis=1)
    cells = np.hstack([ones, levels.sum(axis=0) - ones])
    statistics = xlogy(cells, cells).sum(axis=1)
    return float(np.mean(statistics[1:] >= statistics[0] - 1e-9))


def enumeration() -> Rows:
    """Compare the p-values of small tables with a count of all shuffles."""
    yield ["Small tables", "Largest difference from a count of all shuffles"]
    for n_rows in (8, 12, 16):
        errors = []
        for rng in seeded(10):
            X, y = codes(rng, n_rows, 4, 10), np.arange(n_rows) < rng.integers(2, 7)
            own = pvalues(X, y, discrete_features=True)
            errors.append(own - [enumerated_pvalue(x, y) for x in X.T])
        yield [f"{n_rows} rows", f"{np.abs(errors).max():.0e}"]


def power() -> Rows:
    """Compare the power on well-filled tables with that of Pearson's test."""
    yield ["Found at p ≤ 0.05", "skidm", "Pearson's chi-squared test"]
    for n_rows, n_levels, share in ((200, 2, 0.16), (300, 3, 0.12), (1000, 6, 0.05)):
        rng = np.random.default_rng(0)
        y, X = rng.integers(n_levels, size=n_rows), codes(rng, n_rows, n_levels)
        X = np.where(rng.random(X.shape) < share, y[:, None], X)
        tables = (crosstab(x, y).count for x in X.T)
        pearson = [chi2_contingency(each, correction=False).pvalue for each in tables]
        yield [
            f"{n_levels} x {n_levels}, {n_rows:,} rows",
            *(
                f"{np.mean(np.less_equal(p, 0.05)):.1%}"
                for p in (pvalues(X, y, discrete_features=True), pearson)
            ),
        ]


def peer_pvalues(X: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Return the p-values of the F-test, and of Mann-Whitney's or Spearman's test."""
    if y.dtype.kind == "f":
        return [
            f_regression(X, y)[1],
            f_regression(rankdata(X, axis=0), rankdata(y))[1],
        ]
    return [f_classif(X, y)[1], mannwhitneyu(X[y == 0], X[y == 1]).pvalue]


def correlated(strength: float, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Draw 1,000 rows of 1,000 floats, of which 50 have this correlation with y."""
    X = rng.normal(size=(1000, 1000))
    y = rng.normal(size=1000)
    X[:, :50] = np.sqrt(1 - strength**2) * X[:, :50] + strength * y[:, None]
    return X, y


def two_classes(
    n_real: int, width: int, shift: float, scale: float, rng: Rng
) -> tuple[np.ndarray, np.ndarray]:
    """Draw 200 rows of floats, of which the first differ between two classes."""
    X = rng.normal(size=(200, width))
    y = rng.integers(2, size=200)
    X[y == 1, :n_real] = shift + scale * X[y == 1, :n_real]
    return X, y


# The number of real columns, the false discovery rate, and how to draw a sample.
EFFECTS: dict[str, tuple[int, float, Sample]] = {
    "50 of 1,000, correlation 0.15": (50, 0.05, partial(correlated, 0.15)),
    "50 of 1,000, correlation 0.3": (50, 0.05, partial(correlated, 0.3)),
    "100 of 20,000, shifted by 0.6": (
        100,
        0.05,
        partial(two_classes, 100, 20_000, 0.6, 1),
    ),
    "30 of 1,000, shifted by 1": (30, 0.1, partial(two_classes, 30, 1000, 1, 1)),
    "30 of 1,000, 2.5 times the spread": (
        30,
        0.1,
        partial(two_classes, 30, 1000, 0, 2.5),
    ),
}


def discoveries() -> Rows:
    """Count the real floats that pass a false discovery rate, or rank at the top."""
    found = ["skidm: found", "false", "F-test: found", "Rank test: found"]
    yield ["Real floats", "`fdr`", *found, "skidm: at the top", "Rank test: at the top"]
    for name, (n_real, fdr, sample) in EFFECTS.items():
        figures = []
        for rng in seeded(20):
            X, y = sample(rng)
            selector = RobustMISelector(fdr=fdr, min_features=0).fit(X, y)
            kept = selector.get_support()
            peers = peer_pvalues(X, y)
            figures.append(
                [
                    kept[:n_real].sum(),
                    kept[n_real:].sum() / max(kept.sum(), 1),
                    *(
                        (false_discovery_control(p)[:n_real] <= fdr).sum()
                        for p in peers
                    ),
                    (selector.ranking_[:n_real] <= n_real).sum(),
                    (peers[1].argsort()[:n_real] < n_real).sum(),
                ]
            )
        own, false, *others = np.mean(figures, axis=0)
        yield [name, fdr, f"{own:.1f}", f"{false:.1%}", *(f"{x:.1f}" for x in others)]


def trends() -> Rows:
    """Look for a trend in 30 whole numbers and 100 rows."""
    yield ["Found at p ≤ 0.05", "skidm", "skidm, with 0.5 added", "Spearman's test"]
    for slope in (0.3, 0.6):
        found = []
        for rng in seeded(500):
            x = rng.integers(30, size=100)
            y = slope * (x - x.mean()) / x.std() + rng.normal(size=100)
            X = np.column_stack([x, x + 0.5])
            found.append([*pvalues(X, y), peer_pvalues(X, y)[1][0]])
        shares = np.mean(np.less_equal(found, 0.05), axis=0)
        yield [f"A slope of {slope}", *(f"{share:.0%}" for share in shares)]


def shuffled() -> Rows:
    """Shuffle the targets of real tables."""
    yield ["Shuffled targets", "Nothing kept", "On the worst table"]
    tables = [*read_packaged().values(), read_ames()]
    for name, params in (("`fdr=0.05`", {"fdr": 0.05}), ("The default", {})):
        is_empty = np.zeros((len(tables), 20))
        for k, (X, y) in enumerate(tables):
            for i, rng in enumerate(seeded(20)):
                rows, others = (rng.permutation(len(X))[:2000] for _ in range(2))
                is_empty[k, i] = not selected(
                    X.iloc[rows], y.to_numpy()[others], **params
                ).any()
        yield [name, f"{is_empty.mean():.0%}", f"{is_empty.mean(axis=1).min():.0%}"]


def parents(rng: Rng, are_floats: bool) -> tuple[np.ndarray, np.ndarray]:
    """Draw three parents of y, a noisy copy of the first, and 56 noise columns."""
    if are_floats:
        X = rng.normal(size=(1500, 60))
        X[:, 3] = X[:, 0] + X[:, 3] / 2
    else:
        X = codes(rng, 1500, 3, 60) - 1
        X[:, 3] = np.where(rng.random(1500) < 0.8, X[:, 0], X[:, 3])
    return X, rng.random(1500) < expit(X[:, :3].sum(axis=1))


def stopping() -> Rows:
    """Let the greedy criteria stop at a false discovery rate of 0.05."""
    yield ["Exactly the three parents", "Categories", "Floats"]
    for criterion in ("cmim", "jmi", "mrmr"):
        shares = []
        for are_floats in (False, True):
            samples = (parents(rng, are_floats) for rng in seeded(100))
            masks = [selected(*each, criterion=criterion, fdr=0.05) for each in samples]
            shares.append(np.mean((masks == (np.arange(60) < 3)).all(axis=1)))
        yield [f"`{criterion}`", *(f"{share:.0%}" for share in shares)]


def forests() -> Rows:
    """Add 30 shuffled columns to 1,000 rows of real tables, and learn a forest."""
    yield ["Forest at `fdr=0.05`", "Noise edges: mean", "most", "Real columns joined"]
    tables = read_packaged() | {"ames": read_ames()}
    for name in ("ames", "adult", "breast_cancer", "dermatology", "splice"):
        n_false, joined = [], []
        for rng in seeded(10):
            X = tables[name][0].sample(frac=1, random_state=rng)[:1000]
            X = X.loc[:, X.nunique(dropna=False) > 1].reset_index(drop=True)
            noise = [
                X.iloc[rng.permutation(len(X)), j].reset_index(drop=True)
                for j in rng.integers(X.shape[1], size=30)
            ]
            table = pd.concat([X, *noise], axis=1, ignore_index=True)
            edges = np.array(RobustChowLiuTree(fdr=0.05).fit(table).edges_)
            is_real = edges.max(axis=1) < X.shape[1]
            n_false.append(np.sum(~is_real))
            joined.append(len(np.unique(edges[is_real])) / X.shape[1])
        yield [name, f"{np.mean(n_false):.1f}", max(n_false), f"{np.mean(joined):.0%}"]


def balanced(rng: Rng) -> tuple[Any, ...]:
    """Weigh a class of 2% up to a half."""
    y = rare(rng, 2000, 0.02)
    return codes(rng, 2000, 6, FEW), y, compute_sample_weight("balanced", y)


def survey(rng: Rng) -> tuple[Any, ...]:
    """Draw lognormal weights that have nothing to do with the rows."""
    y = rng.integers(3, size=1000)
    return codes(rng, 1000, 4, FEW), y, 1000 * rng.lognormal(0, 0.8, 1000)


def survey_of_rare(rng: Rng) -> tuple[Any, ...]:
    """Do the same with a rare level and a rare class."""
    y = rare(rng, 1000, 0.05)
    return rare(rng, (1000, FEW), 0.03), y, 1000 * rng.lognormal(0, 0.8, 1000)


def oversampled(rng: Rng) -> tuple[Any, ...]:
    """Let the columns follow a stratum whose rows stand for ten times as many."""
    stratum, y = rare(rng, 1000, 0.2), rng.integers(2, size=1000)
    X = np.where(
        rare(rng, (1000, FEW), 0.8), stratum[:, None], codes(rng, 1000, 3, FEW)
    )
    return X, y, np.where(stratum, 10.5, 1.05)


def undersampled(rng: Rng) -> tuple[Any, ...]:
    """Let one level hold the few rows that stand for ten times as many."""
    stratum, y = rare(rng, 1000, 0.03), rng.integers(2, size=1000)
    return (
        stratum[:, None] ^ rare(rng, (1000, FEW), 0.05),
        y,
        np.where(stratum, 10.5, 1.05),
    )


def propensity(rng: Rng) -> tuple[Any, ...]:
    """Undo a treatment y's dependence on a confounder, which the columns share."""
    confounder = rng.normal(size=1000)
    treated = expit(confounder - 1)
    y = rng.random(1000) < treated
    X = confounder[:, None] / 2 + rng.normal(size=(1000, FEW))
    return X, y, 1 / np.where(y, treated, 1 - treated)


def heavy_cell(n_levels: int, share: float, rng: Rng) -> tuple[Any, ...]:
    """Sample one cell of an independent table at a tenth of the rate of the others."""
    margin = np.append(share, np.full(n_levels - 1, (1 - share) / (n_levels - 1)))
    weight = np.append(10.5, np.full(n_levels**2 - 1, 1.05))
    sampled = np.outer(margin, margin).ravel() / weight
    cells = rng.choice(len(weight), 20_000, p=sampled / sampled.sum())
    return (cells // n_levels)[:, None], cells % n_levels, weight[cells]


WEIGHTED: dict[str, Sample] = {
    "Balanced, a class of 2%": balanced,
    "Survey": survey,
    "Survey, a level of 3% and a class of 5%": survey_of_rare,
    "Survey, columns follow the strata": oversampled,
    "Survey, one level holds the heavy rows": undersampled,
    "One cell of a 2 × 2 table holds the heavy rows": partial(heavy_cell, 2, 0.1),
    "One cell of a 5 × 5 table holds the heavy rows": partial(heavy_cell, 5, 0.2),
    "Inverse propensity, columns follow the confounder": propensity,
}


def weights() -> Rows:
    """Measure columns that are unrelated to y in the weighted population."""
    levels = [f"α = {alpha}" for alpha in ALPHAS]  # noqa: RUF001
    yield ["P(p ≤ α) / α with weights", *levels, "Kept at `credible_level=0.9`"]  # noqa: RUF001
    for name, sample in WEIGHTED.items():
        found = [pvalues(*sample(rng)) for rng in seeded(10_000)]
        kept = [selected(*sample(rng), credible_level=0.9) for rng in seeded(1000)]
        yield [name, *ratios(found), f"{np.mean(kept):.1%}"]


def fairness() -> Rows:
    """Let an unrelated number compete with categories of 2, 4, 10 and 20 levels."""
    yield ["An unrelated number", "Mean score", "First of five"]
    for n_rows in (40, 120, 1000):
        for name, n_classes in (("2 classes", 2), ("5 classes", 5), ("floats", 0)):
            scores = []
            for rng in seeded(5):
                y = (
                    rng.integers(n_classes, size=n_rows)
                    if n_classes
                    else rng.random(n_rows)
                )
                X = [codes(rng, n_rows, size, 400) for size in (2, 4, 10, 20)]
                X = np.hstack([rng.normal(size=(n_rows, 400)), *X])
                selector = RobustMISelector(
                    "all", discrete_features=np.arange(400, 2000)
                )
                scores.append(selector.fit(X, y).scores_.reshape(5, -1))
            table = np.hstack(scores)
            first = np.mean(table.argmax(axis=0) == 0)
            yield [f"{n_rows:,} rows, {name}", f"{table[0].mean():.4f}", f"{first:.0%}"]


SECTIONS = {
    section.__name__: section
    for section in (
        *(calibration, enumeration, power, discoveries, trends, shuffled),
        *(stopping, forests, weights, fairness, *designs.SECTIONS),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"{unknown.pop()} is none of {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore")
    print_setup("scipy", "pandas")
    for name in names:
        rows = SECTIONS[name]()
        print_table(next(rows), rows)
