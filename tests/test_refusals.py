"""Bad input is named, and leaves the estimator as it was."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from skidm import RobustChowLiuTree, RobustMISelector

X = pd.DataFrame({"a": [0, 1, 0, 1, 1, 0], "b": list("xyzxyz")})
Y = [0, 1, 0, 1, 1, 0]

BAD_TABLES = [
    ({"X": X["a"]}, "X must be a 2-D table"),
    ({"X": np.zeros((6, 2, 2))}, "X must be a 2-D table"),
    ({"X": [[1, 2], [3]] * 3}, "same length"),
    ({"X": "table.csv"}, "X must be a 2-D table"),
    ({"X": X[:0], "y": []}, "X has 0 sample"),
    ({"X": X[[]]}, "X has 0 feature"),
    ({"X": X.assign(a=1j)}, "Complex data"),
    ({"X": pl.LazyFrame({"a": Y})}, "collect"),
    ({"sample_weight": [1, 1, 1]}, "X and sample_weight have inconsistent"),
    ({"sample_weight": [1, -1] * 3}, "sample_weight must be finite, non-negative"),
    ({"sample_weight": [1, np.nan] * 3}, "sample_weight must be finite"),
    ({"sample_weight": [1, np.inf] * 3}, "sample_weight must be finite"),
    ({"sample_weight": [0] * 6}, "sample_weight is zero"),
    ({"sample_weight": list("abcdef")}, "sample_weight must hold real numbers"),
    ({"sample_weight": np.ones((6, 2))}, "sample_weight must be 1-D"),
]
BAD_TARGETS = [
    (None, "requires y"),
    ([0, 1, np.nan] * 2, "y contains NaN"),
    (["a", "b", None] * 2, "y contains NaN"),
    (["a", "b", np.nan] * 2, "y contains NaN"),
    (pl.Series([1, 2, None] * 2), "y contains NaN"),
    (np.zeros((6, 2, 2)), "y must be one column or a table of several"),
    (sparse.csr_matrix((6, 0)), "y must be one column or a table of several"),
    ([0, 1], "X and y have inconsistent"),
]
SHARED_OPTIONS = {
    "s": [-1, np.nan, np.inf, "1"],
    "idm": ["half"],
    "method": [None],
    "tol": [-0.1],
    "adjust_for_chance": ["no"],
    "credible_level": [1],
    "n_bins": [1, 2.5, "many"],
    "fdr": [0, 1, -0.1, "0.05", np.nan, True],
    "weighting": ["survey", None],
    "n_jobs": [0],
    "verbose": [-1],
    "discrete_features": ["all", None, ["c"], [2], [True], {"c": True}, {"a": 1}],
}
SELECTOR_OPTIONS = SHARED_OPTIONS | {
    "k": [0, -1, 1.5, True, "best"],
    "threshold": [np.nan],
    "min_features": [-1],
    "rule": ["any"],
    "criterion": ["gini"],
    "feature_groups": [["a", "b"], {"g": []}, {"g": ["c"]}, {"a": ["b"]}],
    "keep": [["c"], [0.5]],
    "discrete_target": ["yes"],
}
OPTIONS = {RobustMISelector: SELECTOR_OPTIONS, RobustChowLiuTree: SHARED_OPTIONS}


def assert_refused(estimator, method, message, **arguments):
    before = pickle.dumps(estimator)
    with pytest.raises(ValueError, match=message):
        getattr(estimator, method)(**{"X": X, "y": Y} | arguments)
    assert pickle.dumps(estimator) == before


@pytest.mark.parametrize(("arguments", "message"), BAD_TABLES)
@pytest.mark.parametrize("kind", [RobustMISelector, RobustChowLiuTree])
def test_bad_tables_and_weights(kind, arguments, message):
    assert_refused(kind(), "fit", message, **arguments)
    assert_refused(kind(), "partial_fit", message, **arguments)
    assert_refused(kind().fit(X.assign(c=1), Y), "fit", message, **arguments)


@pytest.mark.parametrize(("y", "message"), BAD_TARGETS)
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_bad_targets(method, y, message):
    assert_refused(RobustMISelector().fit(X, Y), method, message, y=y)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (kind, name, value)
        for kind, options in OPTIONS.items()
        for name in options
        for value in options[name]
    ],
)
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_bad_options(kind, method, name, value):
    assert_refused(kind().fit(X, Y).set_params(**{name: value}), method, rf"\b{name}\b")


@pytest.mark.parametrize(
    "params",
    [
        {"criterion": "jmi", "rule": "certain"},
        {"criterion": "cmim", "credible_level": 0.9},
        {"k": 1, "keep": ["a", "b"]},
    ],
)
def test_combinations_without_meaning(params):
    assert_refused(RobustMISelector(**params), "fit", list(params)[1])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_too_many_cells_are_refused_within_two_gigabytes():
    script = """
import resource, numpy, pandas, pytest, skidm
resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
codes = numpy.arange(400_000) // 4
X = pandas.DataFrame({"small": codes % 2, "a": codes, "b": codes}).astype("category")
for fit in (
    skidm.RobustMISelector(discrete_target=True).fit,
    skidm.RobustMISelector(discrete_target=True).partial_fit,
    skidm.RobustChowLiuTree().fit,
    skidm.RobustChowLiuTree().partial_fit,
):
    with pytest.raises(ValueError, match="limit of 50,000,000.*column 'a'"):
        fit(X, codes)
# A greedy step counts only the cells that occur.
skidm.RobustMISelector(2, criterion="jmi", keep=["a"]).fit(X, codes % 2)
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("pandas", "pandas", RobustChowLiuTree.summary),
        ("networkx", "graph", RobustChowLiuTree.to_networkx),
        ("tqdm.auto", "progress", lambda tree: tree.set_params(verbose=1).fit(X)),
    ],
)
def test_a_missing_extra_is_named(module, extra, use, monkeypatch):
    tree = RobustChowLiuTree().fit(X)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"skidm\[{extra}\]"):
        use(tree)
