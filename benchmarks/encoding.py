"""TableEncoder beside skrub's TableVectorizer, on real tables that are saved as text.

Usage: python benchmarks/encoding.py [times] [scores]
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from common import print_setup, print_table
from lightgbm import LGBMClassifier, LGBMRegressor
from real_data import DataSet, read_packaged, read_regression
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from skrub import TableVectorizer, ToCategorical, tabular_pipeline
from threadpoolctl import threadpool_limits

from skidm import RobustMISelector, TableEncoder

# Those that skrub makes by default, as far as TableEncoder has them.
DATE_PARTS = ["year", "month", "hour"]
MOST_ROWS = 5000
Writer = Callable[[float], str]


def plain(value: float) -> str:
    """Write a number with all its digits."""
    return np.format_float_positional(value, trim="-")


def with_commas(value: float) -> str:
    """Write a number with a comma after its thousands."""
    return f"{value:,}".removesuffix(".0")


FORMATTED: list[Writer] = [
    lambda value: f"${with_commas(value)}",
    lambda value: f"{plain(value)} kg",
    with_commas,
    lambda value: f"{plain(value)}%",
]


def as_text(X: pd.DataFrame, writers: list[Writer]) -> pd.DataFrame:
    """Write the numeric columns in these ways by turns, and "?" for a missing value."""
    text = X.copy()
    for name, write in zip(X.select_dtypes("number"), cycle(writers)):
        text[name] = X[name].map(write, na_action="ignore").fillna("?").astype(str)
    for name in X.select_dtypes("datetime"):
        text[name] = X[name].dt.strftime("%d/%m/%Y")
    return text


def read_tables() -> dict[str, DataSet]:
    """Return tables that mix numbers with labels or dates."""
    sets = read_packaged() | read_regression()
    return {name: sets[name] for name in ("titanic", "crx", "adult", "bikes", "ames")}


def least_time(encoder: Any, X: pd.DataFrame) -> float:
    """Return the least processor time of up to five calls of `fit_transform`."""
    times: list[float] = []
    while sum(times) < 2 and len(times) < 5:
        start = time.process_time()
        encoder.fit_transform(X)
        times.append(time.process_time() - start)
    return min(times)


def vectorizer_for_trees() -> TableVectorizer:
    """Return the vectorizer that hands boosted trees their labels as categoricals."""
    return TableVectorizer(low_cardinality=ToCategorical())


def time_rows(tables: dict[str, DataSet]) -> Iterator[list[str]]:
    """Yield the times for each table, written as plain digits and with units."""
    for name, (X, _) in tables.items():
        for spelling, writers in ("plain", [plain]), ("formatted", FORMATTED):
            text = as_text(X, writers)
            row = [f"{name}, {len(X):,} × {X.shape[1]}", spelling]
            peers = {"values": vectorizer_for_trees(), "onehot": TableVectorizer()}
            for encode, peer in peers.items():
                ours = least_time(TableEncoder(encode, date_parts=DATE_PARTS), text)
                theirs = least_time(peer, text)
                row += [f"{1000 * ours:,.0f}", f"{1000 * theirs:,.0f}"]
            yield row


def make_pipelines(is_regression: bool) -> dict[str, Any]:
    """Return each model after TableEncoder, and after the steps that skrub advises."""
    if is_regression:
        linear = Ridge()
        boosted = HistGradientBoostingRegressor(random_state=0)
        lightgbm = LGBMRegressor(verbose=-1, n_jobs=1)
    else:
        linear = LogisticRegression(max_iter=1000)
        boosted = HistGradientBoostingClassifier(random_state=0)
        lightgbm = LGBMClassifier(verbose=-1, n_jobs=1)
    values = TableEncoder(date_parts=DATE_PARTS)
    one_hot = TableEncoder("onehot", date_parts=DATE_PARTS)
    steps = {
        "skidm, boosting": (values, boosted),
        "skidm, LightGBM": (values, lightgbm),
        "skrub, boosting": (tabular_pipeline(boosted),),
        "skidm, linear": (one_hot, linear),
        "skidm, joint, linear": (RobustMISelector(criterion="joint"), one_hot, linear),
        "skrub, linear": (tabular_pipeline(linear),),
    }
    return {name: make_pipeline(*own) for name, own in steps.items()}


def score_rows(tables: dict[str, DataSet]) -> Iterator[list[str]]:
    """Yield the scores of each pipeline on the clean tables and their text twins."""
    folds = KFold(5, shuffle=True, random_state=0)
    for method in make_pipelines(False):
        row = [method]
        for X, y in tables.values():
            is_regression = y.nunique() > 2
            pipeline = make_pipelines(is_regression)[method]
            scoring = "r2" if is_regression else "roc_auc"
            clean = X[:MOST_ROWS]
            scores = [
                cross_val_score(
                    pipeline, twin, y[:MOST_ROWS], cv=folds, scoring=scoring
                ).mean()
                for twin in (clean, as_text(clean, FORMATTED))
            ]
            row.append(" / ".join(f"{score:.3f}" for score in scores))
        yield row


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    print_setup("pandas", "skrub", "lightgbm")
    tables = read_tables()
    parts = sys.argv[1:] or ["times", "scores"]
    if "times" in parts:
        header = ["Table", "Numbers", "values, ms", "skrub", "onehot, ms", "skrub"]
        print_table(header, time_rows(tables))
    if "scores" in parts:
        print_table(["Clean / text", *tables], score_rows(tables))
