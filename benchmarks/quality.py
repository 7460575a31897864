"""Compare the selections of skidm and its peers by the accuracy that they lead to.

Usage: python benchmarks/quality.py [FOLDER] [--splits N]
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_setup, print_table
from joblib import Parallel, delayed
from real_data import read_folder, read_packaged
from scipy.stats import chi2
from scipy.stats.contingency import crosstab, expected_freq
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.naive_bayes import CategoricalNB

from skidm import RobustMISelector

MOST_ROWS = 10_000
SIZES = {"50": 50, "200": 200, "all": MOST_ROWS}
NOISE_LEVELS = np.geomspace(2, 50, 20).round().astype(int)
PEER = "scikit-learn"
OURS: dict[str, dict[str, Any]] = {
    "skidm": {},
    "skidm, plain lower bound": {"adjust_for_chance": False},
    "skidm, cmim": {"criterion": "cmim"},
    "skidm, jmi": {"criterion": "jmi"},
    "skidm, mrmr": {"criterion": "mrmr"},
    "skidm, k=auto": {"k": "auto"},
    "skidm, k=auto, credible 0.9": {"k": "auto", "credible_level": 0.9},
}


@dataclass
class Split:
    """A table as it is, and as the peers and classifiers need it."""

    raw: pd.DataFrame
    y: np.ndarray
    train: np.ndarray
    test: np.ndarray

    def __post_init__(self) -> None:
        columns = [self._encode(column) for _, column in self.raw.items()]
        self.is_discrete = np.array([each[0] for each in columns])
        self.numbers = np.column_stack([each[1] for each in columns])
        self.codes = np.column_stack([each[2] for each in columns])

    def _encode(self, column: pd.Series) -> tuple[bool, np.ndarray, np.ndarray]:
        """Give gaps a level; fill and bin measurements by the training rows alone."""
        if column.dtype.kind not in "iuf" or column.nunique() <= 32:
            codes = pd.factorize(column, use_na_sentinel=False)[0]
            return True, codes, codes
        values = np.nan_to_num(
            column.fillna(column.iloc[self.train].median()), posinf=1e30, neginf=-1e30
        )
        edges = np.quantile(values[self.train], [0.2, 0.4, 0.6, 0.8])
        return False, values, edges.searchsorted(values)

    def accuracies(self, columns: tuple[int, ...]) -> tuple[float, ...]:
        """Return the test accuracy of naive Bayes and of a forest."""
        codes = self.codes[:, columns]
        models = (
            (CategoricalNB(min_categories=codes.max(axis=0) + 1), codes),
            (RandomForestClassifier(25, random_state=0), self.numbers[:, columns]),
        )
        return tuple(
            model.fit(X[self.train], self.y[self.train]).score(
                X[self.test], self.y[self.test]
            )
            for model, X in models
        )


def log_p_value(x: np.ndarray, y: np.ndarray) -> float:
    """Return the log p-value of Pearson's test, kept in order where it underflows."""
    table = crosstab(x, y).count
    expected, freedom = expected_freq(table), np.prod(np.subtract(table.shape, 1))
    statistic = ((table - expected) ** 2 / expected).sum()
    value = chi2.logsf(statistic, freedom) if freedom else 0.0
    return value if np.isfinite(value) else -1000 - (statistic - freedom) / 2


def selections(split: Split, k: int) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each method's columns, chosen on the training rows."""
    from fast_select import mRMR

    rows, y = split.train, split.y[split.train]
    for name, params in OURS.items():
        selector = RobustMISelector(**{"k": k} | params, discrete_target=True)
        yield name, selector.fit(split.raw.iloc[rows], y).get_support(indices=True)

    def score(X: np.ndarray, y: np.ndarray) -> np.ndarray:
        return mutual_info_classif(
            X, y, discrete_features=split.is_discrete, random_state=0
        )

    yield (
        PEER,
        SelectKBest(score, k=k).fit(split.numbers[rows], y).get_support(indices=True),
    )
    codes = split.codes[rows]
    yield (
        "chi-squared test",
        np.argsort([log_p_value(x, y) for x in codes.T], kind="stable")[:k],
    )
    yield "fast-select mRMR", mRMR(k, backend="cpu").fit(codes, y).top_features_


def with_noise(X: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Add noise columns of 2 to 50 labels, and a row ID."""
    noise = {
        f"noise {j}": rng.integers(d, size=len(X)) for j, d in enumerate(NOISE_LEVELS)
    }
    noise["row ID"] = rng.permutation(len(X))
    return pd.concat([X, pd.DataFrame(noise, index=X.index).astype(str)], axis=1)


def run(name: str, X: pd.DataFrame, y: pd.Series, seed: int) -> list[dict[str, Any]]:
    """Evaluate all methods on one split of one table."""
    warnings.simplefilter("ignore")
    n_real, records = X.shape[1], []
    k = int(np.clip(round(n_real / 3), 2, 10))
    noisy = with_noise(
        X, np.random.default_rng(0)
    )  # the same in all splits, for stability
    rows = np.random.default_rng(seed).permutation(len(X))[:MOST_ROWS]
    for variant, table in (("clean", X), ("noisy", noisy)):
        # No method may gain from the order of the columns, which settles ties.
        order = np.random.default_rng(1).permutation(table.shape[1])
        train, test = np.split(np.arange(len(rows)), [len(rows) * 7 // 10])
        for size, n_rows in SIZES.items():
            split = Split(
                table.iloc[rows, order], pd.factorize(y)[0][rows], train[:n_rows], test
            )
            accuracies = cache(split.accuracies)
            for method, columns in selections(split, k):
                bayes, forest = accuracies(tuple(sorted(columns)))
                picked = np.isin(np.arange(len(order)), order[columns])
                record = {"set": name, "variant": variant, "size": size, "seed": seed}
                record |= {"method": method, "bayes": bayes, "forest": forest}
                noise = picked[n_real:].sum() / picked.sum()
                records.append(record | {"picked": picked, "noise": noise})
    return records


def stability(picks: pd.Series) -> float:
    """Return Nogueira's index: 1 for equal selections, and about 0 for random ones."""
    picked = np.stack(picks.to_list())
    share = picked.mean()
    return (
        1 - picked.var(axis=0, ddof=1).mean() / (share * (1 - share))
        if share < 1
        else 1
    )


def with_error(results: pd.DataFrame, column: str) -> str:
    """Format the mean over tables in percent, with its standard error over splits."""
    by_split = 100 * results.groupby("seed")[column].mean()
    return f"{by_split.mean():.1f} ± {by_split.sem():.1f}"


def report(results: pd.DataFrame) -> None:
    """Print one table for each variant, and the gain over the peer by data set."""
    results["accuracy"] = results[["bayes", "forest"]].mean(axis=1)
    for variant, of_variant in results.groupby("variant"):
        rows = []
        for method, own in of_variant.groupby("method", sort=False):
            steady = own.groupby(["set", "size"])["picked"].apply(stability).mean()
            by_size = [
                with_error(own[own["size"] == size], "accuracy") for size in SIZES
            ]
            means = [f"{100 * own[name].mean():.1f}" for name in ("bayes", "forest")]
            n_picked = f"{own['picked'].map(np.sum).mean():.1f}"
            rows.append(
                [
                    method,
                    *by_size,
                    *means,
                    n_picked,
                    f"{own['noise'].mean():.1%}",
                    f"{steady:.2f}",
                ]
            )
        header = [f"{variant.capitalize()} tables", *(f"{size} rows" for size in SIZES)]
        print_table([*header, "Bayes", "Forest", "Columns", "Noise", "Stability"], rows)
    means = 100 * results.pivot_table("accuracy", "set", ["method", "variant"])
    pairs = ("skidm", "clean"), ("skidm, cmim", "clean"), ("skidm", "noisy")
    gains = pd.concat([means[pair] - means[PEER, pair[1]] for pair in pairs], axis=1)
    header = [f"Points above {PEER}", *(" on ".join(pair) for pair in pairs)]
    print_table(header, gains.map("{:+.1f}".format).itertuples())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="CSV files, the target last"
    )
    parser.add_argument("--splits", type=int, default=10)
    arguments = parser.parse_args()
    sets = read_folder(arguments.folder) if arguments.folder else read_packaged()
    print_setup("pandas", "fast-select")
    runs = Parallel(n_jobs=-1)(
        delayed(run)(name, *data, seed)
        for name, data in sets.items()
        for seed in range(arguments.splits)
    )
    report(pd.DataFrame([record for records in runs for record in records]))
