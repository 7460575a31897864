"""Store small estimators and their results, for later releases to open.

Run this with each release that has a new storage format, installed on the oldest
dependencies, and commit the new folder:

    python tests/storage/make_stored.py FORMAT

The tests rebuild the inputs from this file. So add tables and cases, but never change
or remove one.
"""

import argparse
import gzip
import json
import pickle
import warnings
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import scipy.sparse

from skidm import RobustChowLiuTree, RobustMISelector, TableEncoder

# Rows that are fitted, rows that a stream has still to see, and rows to predict on.
FITTED, LATER, PROBE = slice(0, -100), slice(-100, None), slice(-115, -85)
# The columns whose results depend on no rule for reading numbers, text or IDs.
CATEGORIES = {"word", "grade", "flag", "answer", "few", "huge", "shop", "constant"}


class Draws:
    """Columns that follow y. RandomState's integers are the same on any NumPy."""

    def __init__(self, n):
        self.n, self.random = n, np.random.RandomState(n)
        self.y = self.random.randint(3, size=n, dtype=np.int64)

    def whole(self, step, noise):
        return step * self.y + self.random.randint(noise, size=self.n, dtype=np.int64)

    def choice(self, levels, noise=2):
        return np.array(levels, object)[self.whole(1, noise) % len(levels)]

    def with_missing(self, values):
        return pd.Series(values).mask(self.whole(0, 12) == 0)


def categories(draw):
    return {
        "word": draw.choice(["red", "grün", None, "", "青"], 3),
        "grade": pd.Categorical(draw.choice(list("cab")), categories=list("cbad")),
        "flag": draw.whole(1, 4) > 2,
        "few": draw.whole(1, 5) - 2,
    }


def mixed(draw):
    return categories(draw) | {
        "amount": draw.with_missing(draw.whole(300, 1000) / 8),
        "day": np.datetime64("2020-01-01", "ns") + draw.whole(90, 300).astype("m8[D]"),
        "id": [f"user{i}@example.org" for i in range(draw.n)],
    }


def unusual(draw):
    start = np.datetime64("2024-03-01T12:00:00.000000001")
    times = start + draw.whole(10**15, 3 * 10**15).astype("m8[ns]")
    return {
        "word": draw.choice(["yes", "no", "maybe"]),
        "answer": draw.with_missing(pd.array(draw.whole(1, 3) > 1, "boolean")),
        "huge": 2**60 + draw.whole(1, 3),
        "huge_many": 2**60 + draw.whole(300, 1000),
        "whole_many": draw.with_missing(pd.array(draw.whole(40, 150), "Int64")),
        "nanoseconds": start + draw.whole(1, 2).astype("m8[ns]"),
        "time": draw.with_missing(times),
        "zoned": pd.Series(times).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        "duration": draw.whole(500, 2000).astype("m8[s]").astype("m8[ns]"),
        "infinite": np.where(draw.whole(0, 20) == 0, np.inf, draw.whole(50, 200) / 4),
        "number_text": [f"{v / 4:.2f}" for v in draw.whole(15, 40)],
        "digit_text": draw.choice(["01", "1", "2", "?"]),
        "date_text": [f"2024-01-{v + 1:02}" for v in draw.whole(5, 20)],
        "objects": draw.choice([1, "one", 2.5, None]),
        "constant": np.ones(draw.n),
        "empty": np.full(draw.n, np.nan),
    }


def numbers(draw):
    return {
        "few": draw.whole(1, 3) * 1.0,
        "flag": (draw.whole(1, 8) > 7) * 1.0,
        "amount": draw.whole(3000, 10_000) / 16,
        "rare": np.maximum(draw.whole(40, 400) - 350, 0) / 4,
    }


def words(draw):
    return {
        "word": draw.choice(["red", "green", "blue"]),
        "grade": draw.choice(list("abcd"), 3),
        "answer": draw.choice(["yes", "no"]),
    }


def shops(draw):
    """Each shop is new in the rows that are fitted, and not in the later ones."""
    return categories(draw) | {"shop": [f"shop {i % 100}" for i in range(draw.n)]}


def many_ids(draw):
    return words(draw) | {"id": [f"row {i}" for i in range(draw.n)]}


def written(draw):
    """Numbers and times in text, whole numbers as labels, and a declared order."""
    days = np.datetime64("2020-01-01") + draw.whole(90, 300).astype("m8[D]")
    prices = [f"${v / 4:,.2f}" for v in draw.whole(3000, 10_000).tolist()]
    sizes = pd.CategoricalDtype(["small", "medium", "large", "unused"], ordered=True)
    return categories(draw) | {
        "price": np.where(draw.whole(0, 25) == 0, "?", np.array(prices, object)),
        "day": pd.DatetimeIndex(days).strftime("%d/%m/%Y"),
        "clock": [f"{v // 60}:{v % 60:02}" for v in draw.whole(200, 900).tolist()],
        "rate": [f"{v // 10},{v % 10} %" for v in draw.whole(100, 400).tolist()],
        "zip": 10_000 + 3 * draw.whole(0, 13) + draw.y,
        "size": pd.Categorical.from_codes(draw.whole(1, 2) % 3, dtype=sizes),
        "phone": [str(5_550_000 + 7 * i) for i in range(draw.n)],
        "noise": draw.whole(0, 3),
    }


@cache
def make_table(columns, n):
    draw = Draws(n)
    frame = pd.DataFrame(columns(draw))
    targets = {
        "classes": draw.y,
        "words": np.array(["low", "mid", "high"])[draw.y],
        "floats": draw.whole(500, 1000) / 8,
        "whole": draw.whole(100, 200),
    }
    weights = draw.whole(0, 6) / 2
    targets["text"] = np.array([f"{v:.2f} kg" for v in targets["floats"].tolist()])
    targets["several"] = np.column_stack([draw.y, targets["floats"]])
    return frame, targets, weights


def to_polars(frame):
    return pl.from_pandas(frame.drop(columns="objects", errors="ignore"))


CONTAINERS = {
    "pandas": lambda frame: frame,
    "years": lambda frame: frame.set_axis(2000 + np.arange(frame.shape[1]), axis=1),
    "polars": to_polars,
    "numpy": lambda frame: frame.to_numpy(),
    "strings": lambda frame: frame.to_numpy().astype(str),
    "sparse": lambda frame: scipy.sparse.csr_matrix(frame.to_numpy()),
    "dask": lambda frame: frame,  # only `fit` gets a collection
}


@dataclass
class Case:
    estimator: type
    columns: object
    container: str = "pandas"
    params: dict = field(default_factory=dict)
    method: str | None = "fit"
    target: str = "classes"
    is_weighted: bool = False
    n_rows: int = 300
    since: int = 0  # the first format whose release can fit it
    rows_a_group: int | None = None

    def frame(self):
        return make_table(self.columns, self.n_rows)[0]

    def X(self, rows):
        return CONTAINERS[self.container](self.frame().iloc[rows])

    def arguments(self, rows):
        _, targets, weights = make_table(self.columns, self.n_rows)
        y = targets[self.target][rows] if self.estimator is RobustMISelector else None
        return self.X(rows), y, weights[rows] if self.is_weighted else None

    def build(self):
        estimator = self.estimator(**self.params)
        if self.estimator is TableEncoder:
            estimator.fit(self.X(FITTED))
        elif self.method == "partial_fit":
            for rows in (slice(0, 60), slice(60, FITTED.stop)):
                estimator.partial_fit(*self.arguments(rows))
        elif self.container == "dask":
            X, y, _ = self.arguments(FITTED)
            if y is not None:
                y = dd.from_pandas(pd.Series(y), npartitions=3)
            estimator.fit(dd.from_pandas(X, npartitions=3), y)
        elif self.rows_a_group:
            groups = np.arange(self.n_rows)[FITTED] // self.rows_a_group
            estimator.fit(*self.arguments(FITTED), groups=groups)
        elif self.method == "fit":
            estimator.fit(*self.arguments(FITTED))
        return estimator


def shared_cases(estimator):
    def stream(*arguments, **options):
        return Case(estimator, *arguments, method="partial_fit", **options)

    return {
        "pandas": Case(estimator, mixed),
        "polars": Case(estimator, mixed, "polars", target="words"),
        "dask": Case(estimator, mixed, "dask"),
        "numpy": Case(estimator, numbers, "numpy", {"n_bins": 4}),
        "strings": Case(estimator, words, "strings", {"method": "taylor", "s": 2}),
        "sparse": Case(estimator, numbers, "sparse", {"discrete_features": [0, 1]}),
        "years": Case(estimator, mixed, "years", {"adjust_for_chance": False}),
        "unusual": Case(estimator, unusual),
        "weights": Case(estimator, mixed, params={"idm": "product"}, is_weighted=True),
        "credible": Case(estimator, categories, params={"credible_level": 0.9}),
        "stream": stream(mixed, target="words"),
        "stream_polars": stream(mixed, "polars", is_weighted=True),
        "stream_sparse": stream(numbers, "sparse"),
        "stream_unusual": stream(unusual, n_rows=180),
        "stream_shops": stream(shops, n_rows=200),
        "stream_many_floats": stream(numbers, "numpy", n_rows=900),
        "stream_given_up": stream(many_ids, n_rows=100_200),
        "unfitted": Case(estimator, mixed, params={"s": 0.5, "n_bins": 3}, method=None),
    }


def selector(*arguments, target="classes", method="fit", n_rows=300, **params):
    options = {"target": target, "method": method, "n_rows": n_rows}
    return Case(RobustMISelector, *arguments, params=params, **options)


def tree(*arguments, **params):
    return Case(RobustChowLiuTree, *arguments, params=params)


CASES = {
    **{f"selector_{k}": case for k, case in shared_cases(RobustMISelector).items()},
    **{f"tree_{k}": case for k, case in shared_cases(RobustChowLiuTree).items()},
    "selector_cmim": selector(mixed, k=3, criterion="cmim", keep=["flag"]),
    "selector_jmi": selector(mixed, "polars", k=3, criterion="jmi"),
    "selector_mrmr": selector(numbers, "numpy", k=0.5, criterion="mrmr"),
    "selector_keep": selector(mixed, k=3, keep=["id"], rule="possible"),
    "selector_discrete": selector(mixed, discrete_features=True, threshold=0.1),
    "selector_float_target": selector(mixed, k=2, target="floats"),
    "selector_whole_target": selector(mixed, k=2, target="whole"),
    "selector_stream_float_target": selector(
        numbers, target="floats", method="partial_fit", n_rows=900
    ),
    "tree_constrained": tree(
        mixed,
        root="amount",
        required_edges=[("flag", "few")],
        forbidden_edges=[("word", "grade")],
    ),
}


def cases_since_format_1(estimator):
    def case(*arguments, method="fit", is_weighted=False, **params):
        options = {"method": method, "is_weighted": is_weighted}
        return Case(estimator, *arguments, params=params, **options)

    stream, stated = {"method": "partial_fit"}, {"zip": False, "rate": True}
    weighted = {"is_weighted": True, "weighting": "importance"}
    return {
        "text": case(written),
        "text_polars": case(written, "polars", discrete_features=stated),
        "fdr": case(written, fdr=0.01),
        "importance": case(mixed, **weighted),
        "stream_text": case(written, **stream, fdr=0.01),
        "stream_importance": case(mixed, **stream, **weighted),
    }


GROUPS = {"style": ["word", "grade"], "order": ["price", "day"], "one": ["noise"]}
NEW_SELECTORS = {
    "text_target": selector(written, k=2, target="text"),
    "groups": selector(written, k=3, feature_groups=GROUPS),
    "groups_cmim": selector(written, criterion="cmim", feature_groups=GROUPS, fdr=0.05),
    "targets": selector(written, k=3, target="several"),
    "stream_groups": selector(written, method="partial_fit", feature_groups=GROUPS),
    "stream_targets": selector(written, method="partial_fit", target="several"),
}
for name, case in (cases_since_format_1(RobustMISelector) | NEW_SELECTORS).items():
    CASES[f"selector_{name}"] = replace(case, since=1)
for name, case in cases_since_format_1(RobustChowLiuTree).items():
    CASES[f"tree_{name}"] = replace(case, since=1)


JOINT = {"criterion": "joint"}
for name, case in {
    "selector_joint": selector(written, **JOINT, keep=["flag"], retain=0.95),
    "selector_joint_dask": selector(mixed, "dask", **JOINT, target="floats", k=3),
    "selector_joint_groups": selector(written, **JOINT, feature_groups=GROUPS, fdr=0.1),
    "selector_adjusted": selector(written, adjust_for=["price", "word"], fdr=0.1),
    "selector_row_groups": replace(selector(mixed, fdr=0.1), rows_a_group=4),
    "selector_missing": selector(mixed, missing="ignore"),
    "selector_stream_missing": selector(mixed, method="partial_fit", missing="ignore"),
    "tree_missing": tree(mixed, missing="ignore"),
}.items():
    CASES[name] = replace(case, since=2)

OWN_BINS = {"price": [500, 2000], "word": {"grün": "red"}, "day_weekday": [5]}
for encode in "values", "ordinal", "onehot":
    for name, (columns, container, params) in {
        "text": (written, "pandas", {"bins": OWN_BINS, "date_parts": ["weekday"]}),
        "unusual": (unusual, "polars", {"date_parts": ["year", "hour"]}),
        "sparse": (numbers, "sparse", {"n_bins": 4, "discrete_features": {0: True}}),
    }.items():
        params = params | {"encode": encode}
        CASES[f"encoder_{encode}_{name}"] = Case(
            TableEncoder, columns, container, params, since=2
        )


def plain(value):
    """Return a value as the lists, dicts and scalars that JSON holds."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "mM":
        return value.astype(str).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def levels_of(table):
    if isinstance(table, pl.DataFrame):
        return table.rows()
    if isinstance(table, pd.DataFrame):
        return table.astype(object).where(table.notna(), None).to_numpy()
    return table.toarray() if scipy.sparse.issparse(table) else table


def results(estimator, case):
    """Return what an estimator gives through its public interface."""
    found = {"params": estimator.get_params()}
    if case.method is None:
        return plain(found)
    names = [name for name in dir(estimator) if name[0] != "_" and name[-1] == "_"]
    found["attributes"] = {
        name: getattr(estimator, name) for name in names if hasattr(estimator, name)
    }
    if case.estimator is TableEncoder:
        found["names_out"] = estimator.get_feature_names_out()
        found["encoded"] = levels_of(estimator.transform(case.X(PROBE)))
        return plain(found)
    summary = estimator.summary().reset_index()
    found["summary"] = {name: summary[name].tolist() for name in summary}
    if case.estimator is RobustMISelector:
        found["selected"] = estimator.get_support(indices=True)
        found["names_out"] = estimator.get_feature_names_out()
    else:
        found["score_samples"] = estimator.score_samples(case.X(PROBE))
    if hasattr(estimator, "discretize"):
        found["levels"] = levels_of(estimator.discretize(case.X(PROBE)))
    return plain(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("format", type=int, help="the installed release's format")
    number = parser.parse_args().format
    folder = Path(__file__).parent / f"format{number}"
    if folder.exists():
        parser.error(f"{folder} exists. Remove it only if no release has its format.")
    warnings.simplefilter("ignore", UserWarning)
    files, expected = {}, {}
    for name, case in CASES.items():
        if case.since > number:
            continue
        estimator = case.build()
        files[f"{name}.pkl.gz"] = pickle.dumps(estimator)
        expected[name] = results(estimator, case)
    files["results.json.gz"] = json.dumps(expected).encode()
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()
