"""Compare the selections of skidm and its peers by how well they predict.

Usage: python benchmarks/quality.py [FOLDER] [--regression] [--auto] [--splits N]
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_setup, print_table
from joblib import Parallel, delayed
from real_data import read_folder, read_packaged, read_regression
from scipy.stats import chi2
from scipy.stats.contingency import crosstab, expected_freq
from sklearn import ensemble, feature_selection
from sklearn.linear_model import LassoCV, LogisticRegression, Ridge
from sklearn.model_selection import KFold
from sklearn.naive_bayes import CategoricalNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, scale

from skidm import RobustMISelector

MOST_ROWS = 3000
NOISE_LEVELS = np.geomspace(2, 50, 20).round().astype(int)
PEER = "scikit-learn's MI"
OURS: dict[str, dict[str, Any]] = {
    "skidm": {},
    "skidm, joint": {"criterion": "joint"},
    "skidm, cmim": {"criterion": "cmim"},
    "skidm, jmi": {"criterion": "jmi"},
    "skidm, mrmr": {"criterion": "mrmr"},
}


@dataclass
class Split:
    """A table as it is, and as the peers and the models need it."""

    raw: pd.DataFrame
    y: np.ndarray
    train: np.ndarray
    test: np.ndarray
    is_regression: bool

    def __post_init__(self) -> None:
        columns = [self._encode(column) for _, column in self.raw.items()]
        self.is_discrete = np.array([each[0] for each in columns])
        self.numbers = np.column_stack([each[1] for each in columns])
        self.codes = np.column_stack([each[2] for each in columns])

    def _encode(self, column: pd.Series) -> tuple[bool, np.ndarray, np.ndarray]:
        """Give labels codes. Fill and bin measurements by the training rows alone."""
        most = 5 if self.is_regression else 32
        if column.dtype.kind == "M":
            column = (column - column.min()).dt.days
        if column.dtype.kind not in "iuf" or column.nunique() <= most:
            codes = pd.factorize(column, sort=True)[0] + 1
            # The nearest-neighbour estimate fails on labels that never repeat.
            repeats = len(set(codes[self.train])) < len(self.train)
            return repeats or not self.is_regression, codes, codes
        values = np.nan_to_num(
            column.fillna(column.iloc[self.train].median()), posinf=1e30, neginf=-1e30
        )
        edges = np.quantile(values[self.train], [0.2, 0.4, 0.6, 0.8])
        return False, values, edges.searchsorted(values)

    def score(self, columns: tuple[int, ...]) -> float:
        """Return the mean test accuracy, or R², of an additive model and a forest."""
        codes, numbers = self.codes[:, columns], self.numbers[:, columns]
        if self.is_regression:
            additive = make_pipeline(OneHotEncoder(handle_unknown="ignore"), Ridge())
            forest = ensemble.RandomForestRegressor(25, min_samples_leaf=3)
        else:
            additive = CategoricalNB(min_categories=codes.max(axis=0) + 1)
            forest = ensemble.RandomForestClassifier(25)
        total = 0.0
        for model, X in (additive, codes), (forest.set_params(random_state=0), numbers):
            model.fit(X[self.train], self.y[self.train])
            total += model.score(X[self.test], self.y[self.test])
        return total / 2


Selections = Iterator[tuple[str, np.ndarray]]


def log_p_value(x: np.ndarray, y: np.ndarray) -> float:
    """Return the log p-value of Pearson's test, kept in order where it underflows."""
    table = crosstab(x, y).count
    expected, freedom = expected_freq(table), np.prod(np.subtract(table.shape, 1))
    statistic = ((table - expected) ** 2 / expected).sum()
    value = chi2.logsf(statistic, freedom) if freedom else 0.0
    return value if np.isfinite(value) else -1000 - (statistic - freedom) / 2


def ours(split: Split, k: int) -> Selections:
    """Yield skidm's columns, chosen on the training rows as they are."""
    X, y = split.raw.iloc[split.train], split.y[split.train]
    target = "auto" if split.is_regression else True
    for name, params in OURS.items():
        selector = RobustMISelector(k, discrete_target=target, **params)
        yield name, selector.fit(X, y).get_support(indices=True)


def peers(split: Split, k: int) -> Selections:
    """Yield each peer's columns."""
    from fast_select import mRMR

    def best(scores: Any) -> np.ndarray:
        return np.argsort(-np.asarray(scores), kind="stable")[:k]

    X, codes, y = (each[split.train] for each in (split.numbers, split.codes, split.y))
    information = feature_selection.mutual_info_classif
    f_test, boosting = feature_selection.f_classif, ensemble.GradientBoostingClassifier
    classes = y
    if split.is_regression:
        information = feature_selection.mutual_info_regression
        f_test = feature_selection.f_regression
        boosting = ensemble.GradientBoostingRegressor
        classes = np.quantile(y, [0.2, 0.4, 0.6, 0.8]).searchsorted(y)
    estimate = partial(information, discrete_features=split.is_discrete, random_state=0)
    yield PEER, best(estimate(X, y))
    yield "F-test", best(f_test(X, y)[0])
    yield "Chi-squared test", best([-log_p_value(x, classes) for x in codes.T])
    model = boosting(n_estimators=30, random_state=0).fit(X, y)
    yield "Gradient boosting", best(model.feature_importances_)
    yield "fast-select mRMR", mRMR(k, backend="cpu").fit(codes, classes).top_features_


def with_noise(X: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Add noise columns of 2 to 50 labels, and a row ID."""
    noise = {
        f"noise {j}": rng.integers(d, size=len(X)) for j, d in enumerate(NOISE_LEVELS)
    }
    noise["row ID"] = rng.permutation(len(X))
    return pd.concat([X, pd.DataFrame(noise, index=X.index).astype(str)], axis=1)


def splits(
    X: pd.DataFrame, y: pd.Series, seed: int, is_regression: bool
) -> Iterator[tuple[str, int, Split, np.ndarray]]:
    """Yield each variant and size of one split, with the places of its columns."""
    # The same noise in all splits, so that stability can be measured.
    noisy = with_noise(X, np.random.default_rng(0))
    rows = np.random.default_rng(seed).permutation(len(X))[:MOST_ROWS]
    train, test = np.split(np.arange(len(rows)), [len(rows) * 7 // 10])
    values = (y.to_numpy() if is_regression else pd.factorize(y)[0])[rows]
    for variant, table in (("clean", X), ("noisy", noisy)):
        # No method may gain from the order of the columns, which settles ties.
        order = np.random.default_rng(1).permutation(table.shape[1])
        for size in (100, 300) if is_regression else (50, 500):
            split = Split(
                table.iloc[rows, order], values, train[:size], test, is_regression
            )
            yield variant, size, split, order


def run(
    name: str, X: pd.DataFrame, y: pd.Series, seed: int, is_regression: bool
) -> list[dict[str, Any]]:
    """Evaluate all methods on one split of one table."""
    warnings.simplefilter("ignore")
    n_real, records = X.shape[1], []
    k = min(4, n_real) if is_regression else int(np.clip(round(n_real / 3), 2, 10))
    for variant, size, split, order in splits(X, y, seed, is_regression):
        score = cache(split.score)
        for method, columns in (*ours(split, k), *peers(split, k)):
            picked = np.isin(np.arange(len(order)), order[columns])
            record = {"set": name, "variant": variant, "size": size, "seed": seed}
            record |= {"method": method, "score": score(tuple(sorted(columns)))}
            noise = picked[n_real:].sum() / picked.sum()
            records.append(record | {"picked": picked, "noise": noise})
    return records


def own_sizes(split: Split) -> Selections:
    """Yield the columns of the methods that choose their number, and all columns."""
    y = split.y[split.train]
    target = "auto" if split.is_regression else True
    yield "All columns", np.arange(split.raw.shape[1])
    for name, params in (
        ("skidm", {}),
        ("skidm, joint", {"criterion": "joint"}),
        ("skidm, joint, `retain=0.95`", {"criterion": "joint", "retain": 0.95}),
    ):
        selector = RobustMISelector(discrete_target=target, **params)
        selector.fit(split.raw.iloc[split.train], y)
        yield name, selector.get_support(indices=True)
    yield "`LassoCV`", lasso_columns(split)
    model = Ridge() if split.is_regression else LogisticRegression()
    step = max(split.raw.shape[1] // 15, 1)
    search = feature_selection.RFECV(model, step=step, cv=KFold(3))
    yield "`RFECV`", search.fit(scale(split.numbers[split.train]), y).get_support(True)


def lasso_columns(split: Split) -> np.ndarray:
    """Return the columns that a lasso uses, one-hot encoded if they are labels."""
    y = split.y[split.train]
    pieces = [
        pd.get_dummies(x).to_numpy(float) if is_discrete else scale(x)[:, None]
        for x, is_discrete in zip(
            split.numbers[split.train].T, split.is_discrete, strict=True
        )
    ]
    owners = np.arange(len(pieces)).repeat([each.shape[1] for each in pieces])
    targets = [y] if split.is_regression else pd.get_dummies(y).to_numpy(float).T
    fits = (
        LassoCV(cv=KFold(3), alphas=30, eps=1e-2, tol=1e-3).fit(np.hstack(pieces), each)
        for each in targets[: 1 if len(targets) == 2 else None]
    )
    used = np.unique(np.concatenate([owners[each.coef_ != 0] for each in fits]))
    return used if len(used) else np.zeros(1, int)


def run_auto(
    name: str, X: pd.DataFrame, y: pd.Series, seed: int, is_regression: bool
) -> list[dict[str, Any]]:
    """Evaluate the methods that choose their own size, on the clean table."""
    warnings.simplefilter("ignore")
    return [
        {"set": name, "size": size, "seed": seed, "method": method}
        | {"score": split.score(tuple(columns)), "share": len(columns) / X.shape[1]}
        for _, size, split, _ in islice(splits(X, y, seed, is_regression), 2)
        for method, columns in own_sizes(split)
    ]


def report_auto(results: pd.DataFrame) -> None:
    """Print each method's score and its share of the columns, for each size."""
    rows = (
        [method]
        + [
            figure
            for _, each in own.groupby("size")
            for figure in (with_error(each), f"{each['share'].mean():.0%}")
        ]
        for method, own in results.groupby("method", sort=False)
    )
    sizes = sorted(set(results["size"]))
    header = [text for size in sizes for text in (f"{size} rows", "Columns")]
    print_table(["Method", *header], rows)


def stability(picks: pd.Series) -> float:
    """Return Nogueira's index: 1 for equal selections, and about 0 for random ones."""
    picked = np.stack(picks.to_list())
    share = picked.mean()
    return (
        1 - picked.var(axis=0, ddof=1).mean() / (share * (1 - share))
        if share < 1
        else 1
    )


def with_error(results: pd.DataFrame) -> str:
    """Format the mean over tables in percent, with its standard error over splits."""
    by_split = 100 * results.groupby("seed")["score"].mean()
    return f"{by_split.mean():.1f} ± {by_split.sem():.1f}"


def describe(results: pd.DataFrame) -> dict[str, str]:
    """Return the figures of one method."""
    clean, noisy = (own for _, own in results.groupby("variant"))
    figures = {f"{size} rows": with_error(own) for size, own in clean.groupby("size")}
    steady = clean.groupby(["set", "size"])["picked"].apply(stability).mean()
    return figures | {
        "With noise": with_error(noisy),
        "Noise picked": f"{noisy['noise'].mean():.0%}",
        "Stability": f"{steady:.2f}",
    }


def report(results: pd.DataFrame) -> None:
    """Print each method's figures, and its gain over the peer on each clean table."""
    rows = {name: describe(own) for name, own in results.groupby("method", sort=False)}
    print_table(
        ["Method", *rows[PEER]], ([k, *row.values()] for k, row in rows.items())
    )
    clean = results[results["variant"] == "clean"]
    means = 100 * clean.pivot_table("score", "set", "method", sort=False)
    gains = means.drop(columns=PEER).sub(means[PEER], axis=0)
    print_table(
        [f"Points above {PEER}", *gains], gains.map("{:+.1f}".format).itertuples()
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="CSV files, the target last"
    )
    parser.add_argument("--regression", action="store_true")
    parser.add_argument(
        "--auto", action="store_true", help="let each method choose how many columns"
    )
    parser.add_argument("--splits", type=int, default=10)
    arguments = parser.parse_args()
    if arguments.folder:
        sets = read_folder(arguments.folder, arguments.regression)
    else:
        sets = read_regression() if arguments.regression else read_packaged()
    print_setup("pandas", "fast-select")
    runs = Parallel(n_jobs=-1)(
        delayed(run_auto if arguments.auto else run)(
            name, *data, seed, arguments.regression
        )
        for name, data in sets.items()
        for seed in range(arguments.splits)
    )
    results = pd.DataFrame([record for records in runs for record in records])
    (report_auto if arguments.auto else report)(results)
