"""Estimators that each release stored still open, and give the results they gave."""

import gzip
import json
import pickle
import warnings
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from make_stored import CASES, CATEGORIES, FITTED, LATER, PROBE, results
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning, NotFittedError

from skidm import (
    MutualInfoDisplay,
    RobustChowLiuTree,
    RobustMISelector,
    TableEncoder,
    TreeDisplay,
)

FOLDERS = sorted(Path(__file__).parent.glob("format*/"))
# From the stored counts, and so with this platform's special functions.
COMPUTED_ANEW = {"pvalues_", "pvalue", "share"}


@cache
def stored_results(folder):
    return json.loads(gzip.decompress((folder / "results.json.gz").read_bytes()))


class Stored:
    def __init__(self, folder, name):
        self.path = folder / f"{name}.pkl.gz"
        self.case, self.results = CASES[name], stored_results(folder)[name]

    def open(self):
        with warnings.catch_warnings():
            # scikit-learn warns of any pickle from another of its versions.
            warnings.simplefilter("ignore", InconsistentVersionWarning)
            return pickle.loads(gzip.decompress(self.path.read_bytes()))


def each_stored(condition):
    found = {
        f"{folder.name}-{name}": Stored(folder, name)
        for folder in FOLDERS
        for name in stored_results(folder)
        if condition(CASES[name])
    }
    return pytest.mark.parametrize("stored", found.values(), ids=found)


each_fitted = each_stored(lambda c: c.method and c.estimator is not TableEncoder)
each_selector = each_stored(lambda c: c.method and c.estimator is RobustMISelector)
each_tree = each_stored(lambda c: c.method and c.estimator is RobustChowLiuTree)


def assert_has_stored_results(estimator, stored):
    """Later releases may add parameters, attributes and columns of the summary."""
    assert type(estimator) is stored.case.estimator
    found = results(estimator, stored.case)
    for part, expected in stored.results.items():
        if part == "score_samples":  # computed anew, with this platform's logarithm
            assert_allclose(found[part], expected, rtol=1e-12)
        elif isinstance(expected, dict):
            for key, value in expected.items():
                if key in COMPUTED_ANEW:
                    assert_allclose(found[part][key], value, rtol=1e-6, err_msg=key)
                else:
                    assert_equal(found[part][key], value, key)
        else:
            assert_equal(found[part], expected, part)


def assert_categories_equal_one_fit(estimator, stored):
    case = stored.case
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        # Release 0.1.0 took any weights as frequencies, and its streams go on so.
        whole = clone(estimator)
        if stored.path.parent.name == "format0":
            whole.set_params(weighting="frequency")
        whole.fit(*case.arguments(slice(None)))
    names = case.frame().columns
    at = np.flatnonzero(names.isin(CATEGORIES))
    assert len(at) >= 2
    if case.estimator is RobustChowLiuTree:
        at = np.ix_(at, at)
    for name in ("lower_", "upper_", "chance_"):
        actual, expected = getattr(estimator, name), getattr(whole, name)
        assert np.isfinite(actual).all()
        if case.target in ("classes", "words"):
            assert_allclose(actual[at], expected[at], rtol=1e-9, atol=1e-12)


def test_no_format_or_file_is_left_out():
    assert {f.name for f in FOLDERS} == {f"format{n}" for n in range(len(FOLDERS) or 1)}
    for folder in FOLDERS:
        names = {path.name.removesuffix(".pkl.gz") for path in folder.glob("*.pkl.gz")}
        assert names == set(stored_results(folder))
        number = int(folder.name.removeprefix("format"))
        assert names == {name for name, case in CASES.items() if case.since <= number}


@each_stored(lambda case: True)
def test_results_are_the_stored_ones(stored):
    assert_has_stored_results(stored.open(), stored)


@pytest.mark.slow
@each_stored(lambda case: True)
def test_results_last_through_storing_again(stored):
    assert_has_stored_results(pickle.loads(pickle.dumps(stored.open())), stored)


@each_stored(lambda case: True)
def test_parameters_of_later_releases_have_their_defaults(stored):
    expected = stored.case.estimator(**stored.case.params)
    assert stored.open().get_params() == expected.get_params()


@each_selector
def test_transform_returns_the_selected_cells(stored):
    X, columns = stored.case.X(PROBE), stored.results["selected"]
    selected = stored.open().transform(X)
    assert type(selected) is type(X)
    if isinstance(X, pd.DataFrame):
        pd.testing.assert_frame_equal(selected, X.iloc[:, columns])
    elif isinstance(X, pl.DataFrame):
        assert selected.equals(X[:, columns])
    elif scipy.sparse.issparse(X):
        assert_array_equal(selected.toarray(), X.toarray()[:, columns])
    else:
        assert_array_equal(selected, X[:, columns])


@pytest.mark.slow
@each_fitted
def test_plots_name_the_columns(stored):
    if stored.case.estimator is RobustMISelector:
        ax = MutualInfoDisplay.from_estimator(stored.open()).ax_
        labels, summary = ax.get_yticklabels(), stored.results["summary"]
        names = summary.get("label", summary["feature"])
        if "group" in summary:
            names = [g or name for g, name in zip(summary["group"], names, strict=True)]
    else:
        ax = TreeDisplay.from_estimator(stored.open()).ax_
        labels, names = ax.texts, np.ravel(stored.results["attributes"]["edges_"])
    shown = " ".join(label.get_text() for label in labels)
    plt.close(ax.figure)
    assert len(names)
    assert [name for name in names if str(name) not in shown] == []


@each_tree
def test_samples_hold_the_fitted_levels(stored):
    tree, case = stored.open(), stored.case
    sample, X = tree.sample(40, random_state=0), case.X(FITTED)
    assert sample.shape == (40, X.shape[1])
    assert isinstance(sample, np.ndarray if scipy.sparse.issparse(X) else type(X))
    assert np.isfinite(tree.score_samples(sample)).all()
    cells = sample.to_pandas() if isinstance(sample, pl.DataFrame) else sample
    frame = case.frame()
    for j in np.flatnonzero(frame.columns.isin(CATEGORIES - {"shop"})):
        drawn = set(pd.DataFrame(cells).iloc[:, j].dropna().tolist())
        assert drawn
        assert drawn <= set(frame.iloc[:, j].dropna().tolist())


@each_stored(lambda case: case.method is None)
def test_unfitted_estimators_fit(stored):
    estimator, arguments = stored.open(), stored.case.arguments(FITTED)
    with pytest.raises(NotFittedError):
        estimator.summary()
    expected = stored.case.build().fit(*arguments)
    assert_array_equal(estimator.fit(*arguments).lower_, expected.lower_)


@pytest.mark.slow
@each_stored(lambda case: case.method == "partial_fit")
def test_streams_go_on(stored):
    estimator = stored.open().partial_fit(*stored.case.arguments(LATER))
    assert estimator.lower_.tolist() != stored.results["attributes"]["lower_"]
    assert_categories_equal_one_fit(estimator, stored)


def can_go_on(case):
    is_one_pass = not case.rows_a_group and not {"criterion", "adjust_for"} & {
        *case.params
    }
    return case.method == "fit" and case.estimator is not TableEncoder and is_one_pass


@pytest.mark.slow
@each_stored(can_go_on)
def test_partial_fit_follows_a_stored_fit(stored):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of levels that fit dropped
        estimator = stored.open().partial_fit(*stored.case.arguments(LATER))
    assert estimator.lower_.tolist() != stored.results["attributes"]["lower_"]
    assert_categories_equal_one_fit(estimator, stored)
