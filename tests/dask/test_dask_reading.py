"""Columns are read on Dask as they are in memory, however the rows are split."""

import pickle
import warnings
from itertools import pairwise

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, graded, scored
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from table_kinds import cells

from skidm import RobustChowLiuTree, RobustMISelector


def stray(texts):
    return [*texts[:-1], "?"]


def dates(x, spelling):
    return pd.to_datetime(18_000 + (x * 300).astype(int), unit="D").strftime(spelling)


# Each makes a column from normal numbers.
COLUMNS = {
    "real": lambda x: x,
    "rounded": lambda x: x.round(1),
    "rare tail": lambda x: np.where(x > 2.3, np.exp(x), 0),
    "refusal code": lambda x: np.where(x > 1, -9, np.exp(x)),
    "missing": lambda x: np.where(x > 0.5, np.nan, x),
    "infinite": lambda x: np.where(abs(x) > 2, x * np.inf, x),
    "few whole": lambda x: (2 * x).astype(int),
    "whole": lambda x: (30 * x).astype(int),
    "many whole": lambda x: (1e6 * x).astype(int),
    "postcodes": lambda x: (20 * x).astype(int) * 7919 % 1000,
    "one fraction": lambda x: np.append((4 * x[1:]).round(), 0.5),
    "huge": lambda x: 2**60 + (300 * x).astype(int),
    "text": lambda x: [f"{v:.4f}" for v in x],
    "text and stray": lambda x: stray([f"{v:.4f}" for v in x]),
    "whole and stray": lambda x: stray([f"{v:.0f}" for v in 90 * x]),
    "few and stray": lambda x: stray([f"{v:.0f}" for v in 2 * x + 9]),
    "number and stray": lambda x: np.array(stray(x.round(3).tolist()), object),
    "decimal commas": lambda x: [f"{v:.3f} €".replace(".", ",") for v in x],
    "thousands": lambda x: [f"{v:,.0f}" for v in 900 * np.exp(x)],
    "a fifth words": lambda x: [f"{v:.2f}" if v < 0.8 else "high" for v in x],
    "dates": lambda x: pd.to_datetime(dates(x, "%Y-%m-%d")),
    "day first": lambda x: stray(dates(x, "%d/%m/%Y").tolist()),
    "words": lambda x: [f"w{v:.0f}" for v in 3 * x],
    "flag": lambda x: np.where(x > 1, None, x > 0),
    "id": lambda x: [f"user{k}@example.org" for k in range(len(x))],
    "rare id": lambda x: [f"user{k}" if v > 0 else None for k, v in enumerate(x)],
    "digits": lambda x: [f"{k:06}" for k in x.argsort().argsort()],
    "constant": lambda x: np.ones(len(x)),
    "empty": lambda x: np.full(len(x), np.nan),
}
TARGETS = {
    "classes": lambda x: np.where(x > 0.3, "yes", "no"),
    "real": lambda x: x,
    "whole": COLUMNS["whole"],
    "text": COLUMNS["text and stray"],
}
WEIGHTS = {
    "none": lambda rng, n: None,
    "whole": lambda rng, n: rng.integers(4, size=n),
    "fractions": lambda rng, n: rng.integers(1, 40, size=n) / 8,
    "one fraction": lambda rng, n: np.append(rng.integers(1, 4, size=n - 1), 0.5),
}


def table(rng, n_rows, names=COLUMNS, target="classes"):
    x = rng.normal(size=n_rows)
    X = pd.DataFrame(
        {k: COLUMNS[k](0.8 * x + rng.normal(0, 0.6, n_rows)) for k in names}
    )
    return X, pd.Series(TARGETS[target](x))


def on_dask(data, cuts, retype=lambda piece: piece):
    """Cut at these shares of the rows, and keep the dtypes that each piece has."""
    if data is None:
        return None
    data = pd.Series(data) if isinstance(data, np.ndarray) else data
    ends = [0, *(int(len(data) * each) for each in sorted(cuts)), len(data)]
    pieces = [dask.delayed(retype(data[a:b])) for a, b in pairwise(ends)]
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(pieces, data[:0], verify_meta=False)


def fit_and_warnings(estimator, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        estimator.fit(*arguments)
    return estimator, sorted(str(each.message) for each in caught)


def assert_same_reading(make, local, lazy):
    (ours, warned), (theirs, expected) = (
        fit_and_warnings(make(), *each) for each in (lazy, local)
    )
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary(), rtol=1e-9)
    assert_same_fit(ours, theirs, rtol=1e-9)
    np.testing.assert_equal(ours.bin_edges_, theirs.bin_edges_)
    assert warned == expected


def assert_cuts_change_nothing(make, *local, cuts=(0, 0.1, 0.1, 0.6, 0.99)):
    assert_same_reading(make, local, [on_dask(each, cuts) for each in local])


def selector(**params):
    return lambda: RobustMISelector(3, **params)


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [150, 10_000], ids=["one pass", "ranges"])
def test_each_kind_of_column(n_rows, rng):
    assert_cuts_change_nothing(RobustMISelector, *table(rng, n_rows))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        selector(n_bins=7),
        selector(fdr=0.05),
        selector(criterion="cmim"),
        selector(criterion="jmi", fdr=0.05),
        selector(discrete_features={"whole": True, "few whole": False, "text": True}),
        selector(feature_groups={"both": ["real", "words"]}),
        selector(weighting="importance"),
        selector(weighting="frequency"),
        RobustChowLiuTree,
    ],
)
@pytest.mark.parametrize("weights", ["none", "fractions"])
def test_all_columns_under_each_option(make, weights, rng):
    assert_cuts_change_nothing(make, *table(rng, 600), WEIGHTS[weights](rng, 600))


@pytest.mark.parametrize(
    "make", [selector(feature_groups={"both": ["real", "words"]}), RobustChowLiuTree]
)
def test_all_columns_on_worker_processes(make, client, rng):
    assert_cuts_change_nothing(make, *table(rng, 600), cuts=(0, 0.5))


@pytest.mark.slow
@given(
    st.lists(st.sampled_from(list(COLUMNS)), min_size=2, max_size=3, unique=True),
    st.sampled_from(list(TARGETS)),
    st.sampled_from(list(WEIGHTS)),
    st.sampled_from([12, 100, 700, 9000]),
    st.lists(st.floats(0, 1), max_size=10),
    st.sampled_from([selector(), selector(criterion="mrmr"), RobustChowLiuTree]),
    st.booleans(),
)
def test_any_split(names, target, weights, n_rows, cuts, make, is_sorted):
    rng = np.random.default_rng(len(cuts))
    X, y = table(rng, n_rows, names, target)
    if is_sorted:
        order = np.argsort(y.to_numpy())
        X, y = (each.iloc[order].reset_index(drop=True) for each in (X, y))
    assert_cuts_change_nothing(make, X, y, WEIGHTS[weights](rng, n_rows), cuts=cuts)


def as_read_alone(piece):
    """Give each column the dtype that a file of only these rows would get."""

    def retype(column):
        try:
            return pd.to_numeric(column)
        except ValueError:
            return column

    return piece.apply(retype) if len(piece) else piece


@pytest.mark.slow
@pytest.mark.parametrize("make", [RobustMISelector, RobustChowLiuTree])
@pytest.mark.parametrize("n_rows", [150, 30_000])
@pytest.mark.parametrize("name", ["text and stray", "whole and stray", "few and stray"])
def test_a_stray_cell_makes_only_the_last_partition_text(make, name, n_rows, rng):
    X, y = table(rng, n_rows, [name, "rounded"])
    cuts = (0.4, 0.4, 0.8)
    lazy = on_dask(X, cuts, as_read_alone)
    assert lazy.partitions[0].compute()[name].dtype.kind in "if"
    assert_same_reading(make, (X, y), (lazy, on_dask(y, cuts)))


def test_a_csv_file_with_a_stray_cell_in_its_last_block(tmp_path, rng):
    X, y = table(rng, 2000, ["text and stray", "whole and stray", "words"])
    X.assign(y=y).to_csv(path := tmp_path / "rows.csv", index=False)
    local, lazy = (
        (each.drop(columns="y"), each["y"])
        for each in (pd.read_csv(path), dd.read_csv(path, blocksize=9000, dtype=str))
    )
    assert_same_reading(RobustMISelector, local, lazy)


@pytest.mark.parametrize("word", ["high", "n/a"])
def test_words_in_the_last_third_of_many_numbers(word, rng):
    X, y = table(rng, 24_000, ["text", "rounded"])
    X.loc[16_000:, "text"] = word
    lazy = on_dask(X, (0.3, 0.6), as_read_alone)
    assert_same_reading(RobustMISelector, (X, y), (lazy, y))


@pytest.mark.slow
@pytest.mark.parametrize("n_late", [3000, 101_000])
def test_only_the_last_partition_shows_that_the_day_comes_first(n_late, rng):
    day, start = 86_400, pd.Timestamp("2020-01-01")
    seconds = np.append(np.arange(101_000) * 10, 13 * day + np.arange(n_late))
    texts = (start + pd.to_timedelta(seconds, "s")).strftime("%d/%m/%Y %H:%M:%S")
    X, y = pd.DataFrame({"at": texts}), rng.random(len(texts)) < seconds / (20 * day)
    lazy = on_dask(X, [100_900 / len(X)])
    assert_same_reading(RobustMISelector, (X, y), (lazy, y))


@pytest.mark.slow
def test_too_many_labels_are_given_up_with_a_warning(rng):
    X, y = table(rng, 101_000, ["digits", "words"])
    with pytest.warns(UserWarning, match="Too many distinct values .* 'digits'"):
        fitted = scored(on_dask(X, [0.5]), y)
    assert fitted.summary()["read_as"].to_dict() == {
        "words": "categories",
        "digits": "id",
    }


@pytest.mark.parametrize("name", ["few whole", "whole", "many whole"])
def test_partitions_whose_dtypes_differ(name, rng):
    X, y = table(rng, 1000, [name])
    X = X.astype(float).mask(X.index.to_series() >= 800, axis=0)
    dtypes = iter(["int32", "float64", "Int64", object, "string"])
    lazy = on_dask(X, (0.2, 0.4, 0.6, 0.8), lambda piece: piece.astype(next(dtypes)))
    assert_same_reading(RobustMISelector, (X, y), (lazy, y))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "n_rows"), [(selector(), 9000), (selector(criterion="cmim"), 400)]
)
@pytest.mark.parametrize("weights", ["none", "whole"])
def test_several_targets(make, n_rows, weights, rng):
    X, y = table(rng, n_rows, ["real", "whole", "words", "id"], "real")
    Y = pd.DataFrame({name: each(y.to_numpy()) for name, each in TARGETS.items()})
    assert_cuts_change_nothing(make, X, Y, WEIGHTS[weights](rng, n_rows))


def test_an_indicator_matrix_in_any_form(rng):
    X, y = graded(rng)
    Y, lazy = np.eye(3, dtype=int)[y], da.from_array(X, (70, 2))
    rows = da.from_array(Y, (70, -1))
    for targets in (Y, sparse.csr_array(Y), rows, rows.map_blocks(sparse.csr_matrix)):
        assert_same_fit(scored(lazy, targets), scored(X, Y))


@pytest.mark.parametrize(
    "make",
    [
        RobustMISelector,
        selector(criterion="cmim"),
        selector(feature_groups={"both": ["id", "words"]}),
        RobustChowLiuTree,
    ],
)
@pytest.mark.parametrize("n_rows", [150, 3000])
def test_ids_are_not_stored(make, n_rows, rng):
    X, y = table(rng, n_rows, ["id", "words", "real"])
    fitted, _ = fit_and_warnings(make(), on_dask(X, (0.3, 0.6)), y)
    assert b"example.org" not in pickle.dumps(fitted)


def test_discretize_gives_the_same_levels(rng):
    X, y = table(rng, 400)
    fitted, _ = fit_and_warnings(RobustMISelector(), X, y)
    lazy = fitted.discretize(on_dask(X, (0, 0.5)))
    assert cells(lazy) == cells(fitted.discretize(X))
