"""The joint criterion, against its formulas in plain NumPy and on known tables."""

import pickle
import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.special import logsumexp
from sklearn.linear_model import LinearRegression

from skidm import RobustMISelector
from skidm._counting.codes import Codes, DenseCodes, SparseCodes
from skidm._dask import tasks
from skidm._parallel import Pool

TAU = 0.005 * 4.0 ** np.arange(8)
PRIOR = 0.6 ** np.arange(8) / np.sum(0.6 ** np.arange(8))


def joint(X, y, *weights, **params):
    params = {"criterion": "joint", "min_features": 0} | params
    return RobustMISelector(**params).fit(X, y, *weights)


def picks_of(selector):
    order = np.argsort(selector.ranking_, kind="stable")
    return order[: selector.get_support().sum()].tolist()


def assert_same_path(first, second, rtol=0):
    assert picks_of(first) == picks_of(second)
    for name in "gains_", "explained_":
        assert_allclose(getattr(first, name), getattr(second, name), rtol, rtol / 1e3)


def mixed(rng, n=400):
    """Three columns of different kinds that matter, a copy, noise and an ID."""
    X = pd.DataFrame(
        {
            "amount": rng.lognormal(size=n).round(2),
            "colour": rng.choice(["red", "green", "blue", None], n),
            "grade": rng.integers(6, size=n),
            "noise": np.where(rng.random(n) < 0.1, np.nan, rng.normal(size=n)),
            "id": [f"row {i}" for i in range(n)],
        }
    )
    X["copy"] = X["amount"] * rng.lognormal(0, 0.3, n)
    y = 1.5 * np.log(X["amount"] + 0.1) + 2 * (X["colour"] == "red") + X["grade"] / 3
    return X, y.to_numpy() + rng.normal(size=n)


def scaled(features, variance=1.0):
    features = features.reshape(len(features), -1) - features.mean(axis=0)
    return features * np.sqrt(variance / features.var(axis=0).sum())


def of_number(x):
    u, a = (stats.rankdata(x) - 0.5) / len(x), np.arange(1, 7)
    value = np.clip(x, *np.quantile(x, [0.005, 0.995]))
    bends = np.cos(np.pi * np.outer(u, a)) / a
    return np.hstack([scaled(u, 0.35), scaled(value, 0.35), scaled(bends, 0.3)])


def log_factor(Z, Y, covariance):
    """Compare two Gaussian densities of the rows, with the noise integrated out."""

    def log_density(matrix):
        squares = np.sum(Y * np.linalg.solve(matrix, Y))
        return -(np.linalg.slogdet(matrix)[1] + (len(Y) - 1) * np.log(squares)) / 2

    logs = [log_density(covariance + tau * Z @ Z.T) for tau in TAU]
    logs = np.log(PRIOR) + logs - log_density(covariance)
    return logsumexp(logs), np.exp(np.exp(logs - logsumexp(logs)) @ np.log(TAU))


@pytest.mark.parametrize("n_labels", [5, 60])
def test_gains_are_the_log_bayes_factors_of_gaussian_densities(n_labels, rng):
    x, label = rng.normal(size=360), rng.integers(n_labels, size=360)
    y = 2 * x + np.sin(label * 2.0) + rng.normal(size=360)
    selector = joint(pd.DataFrame({"x": x, "label": [f"L{k}" for k in label]}), y)
    Y = scaled(of_number(y)[:, :2].sum(axis=1))
    first, tau = log_factor(Z := of_number(x), Y, np.eye(360))
    second, _ = log_factor(
        scaled(np.eye(n_labels)[label]), Y, np.eye(360) + tau * Z @ Z.T
    )
    expected = np.array([first, second + np.log(0.9)]) / 360
    assert_allclose(selector.gains_, expected, rtol=0.01)
    assert_allclose(selector.explained_, 1 - np.exp(-2 * expected.cumsum()), rtol=0.01)


def test_joint_finds_the_parents_and_names_what_took_a_copy(rng):
    selector = joint(*mixed(rng), fdr=0.05)
    summary = selector.summary()
    assert summary.index[summary["selected"]].tolist() == ["amount", "colour", "grade"]
    assert summary.loc["copy", "redundant_with"] == "amount"
    assert summary.loc["noise", "redundant_with"] is None
    assert (summary.index[-1], summary["verdict"].iloc[-1]) == ("id", "out")
    picks = summary[:3]
    assert (picks["gain_lower"] < picks["gain"]).all()
    assert (picks["gain"] < picks["gain_upper"]).all()
    assert 0.6 < picks["explained"].iloc[-1] < 0.75  # the noise has a quarter
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(selector)).summary(), summary
    )


def test_the_interval_of_a_gain_grows_with_the_share_of_the_prior(rng):
    X, y = mixed(rng)
    widths = []
    for s in 0, 1, 8:
        summary = joint(X, y, k=2, s=s).summary()[:2]
        widths.append((summary["gain_upper"] - summary["gain_lower"]).to_numpy())
    assert_allclose(widths[0], 0)
    assert_allclose(widths[2] / widths[1], (8 / 408) / (1 / 401))


def test_each_way_to_cut_the_path(rng):
    X, y = mixed(rng)
    whole = joint(X, y, k=4)
    order, gains = picks_of(whole), whole.gains_
    assert picks_of(joint(X, y, k=2)) == order[:2]
    assert picks_of(joint(X, y, threshold=gains[order[1:3]].mean())) == order[:2]
    assert picks_of(joint(X, y, retain=0.5)) == order[:1]
    assert picks_of(joint(X, y, retain=0.97)) == order[:3]
    assert picks_of(joint(X, y, k=5, fdr=0.05)) == order[:3]
    assert joint(X, y, k="all").get_support().all()
    sizes = [len(picks_of(joint(X, y, rule="certain", s=s))) for s in (0.1, 25, 1000)]
    assert sizes[0] >= 3 > sizes[1] > sizes[2]
    with pytest.warns(UserWarning, match="topped up"):
        assert picks_of(joint(X, y, threshold=5, min_features=2)) == order[:2]


def test_kept_columns_come_first_and_take_the_place_of_their_source(rng):
    X, y = mixed(rng)
    selector = joint(X.assign(copy=X["amount"]), y, keep=["copy", "id"], fdr=0.05)
    assert picks_of(selector) == [5, 4, 1, 2]
    assert np.isnan(selector.gains_[[4, 5]]).all()


def test_an_exact_copy_of_a_pick_waits_behind_noise(rng):
    X, y = mixed(rng)
    X["copy"] = X["colour"].map({"red": "z", "green": "y", "blue": "x"})
    assert {1, 5} - set(picks_of(joint(X, y, k=4))) in ({1}, {5})


def test_five_parents_are_found_among_many_floats(rng):
    X = rng.normal(size=(200, 2000))
    picks = picks_of(joint(X, X[:, :5].sum(axis=1) + rng.normal(size=200)))
    assert set(picks) >= set(range(5))
    assert len(picks) <= 9


@pytest.mark.parametrize("n", [500, 20_000])
def test_noisy_copies_fail_fdr(n, rng):
    x = rng.normal(size=n)
    X = np.column_stack([x, x[:, None] + 0.3 * rng.normal(size=(n, 5))])
    assert picks_of(joint(X, x + 0.1 * rng.normal(size=n), fdr=0.05)) == [0]


@pytest.mark.parametrize("params", [{"k": 2}, {}, {"fdr": 0.05}], ids=str)
def test_a_number_that_only_interacts_is_found(params, rng):
    X, g = rng.uniform(-1, 1, size=(600, 200)), rng.integers(2, size=600)
    y = (np.abs(X[:, 7]) > 0.5) ^ (g == 1)
    assert picks_of(joint(np.column_stack([X, g]), y, keep=[200], **params))[:2] == [
        200,
        7,
    ]


@pytest.mark.parametrize("fdr", [None, 0.05])
def test_picking_goes_on_among_nearly_collinear_columns(fdr, rng):
    grid, (base, peak) = np.linspace(0, 1, 100), rng.normal(size=(2, 200, 1))
    X = (
        base
        + 0.15 * peak * np.exp(-50 * (grid - 0.3) ** 2)
        + rng.normal(0, 1e-3, (200, 100))
    )
    y = peak[:, 0] + 0.3 * base[:, 0] + rng.normal(0, 0.1, 200)
    picked = joint(X, y, fdr=fdr).transform(X)
    assert LinearRegression().fit(picked, y).score(picked, y) > 0.95


def test_whole_numbers_in_y_are_classes_or_amounts_by_the_data(rng):
    y = rng.integers(8, size=600)
    for centres, is_class in (
        (rng.normal(size=(8, 9)), True),
        (np.arange(8)[:, None] / 3, False),
    ):
        X = centres[y] + rng.normal(size=(600, 9))
        as_classes = joint(X, y, k=3, discrete_target=True).gains_
        assert (
            np.allclose(joint(X, y, k=3).gains_, as_classes, equal_nan=True) == is_class
        )


def test_several_targets_each_get_their_columns(rng):
    X = rng.normal(size=(400, 12))
    Y = pd.DataFrame(
        {"a": X[:, 3] + rng.normal(size=400), "b": np.where(X[:, 8] > 0, "x", "y")}
    )
    assert sorted(picks_of(joint(X, Y, fdr=0.05))) == [3, 8]


def test_a_group_of_dummies_gains_as_its_variable(rng):
    X, y = mixed(rng)
    dummies = pd.get_dummies(X, columns=["colour"])
    group = {"colour": [name for name in dummies if name.startswith("colour")]}
    found = joint(dummies, y, k=3, feature_groups=group).summary()["gain"]
    expected = joint(X, y, k=3).summary()["gain"]
    assert_allclose(found[["colour_red", "grade"]], expected[["colour", "grade"]], 1e-3)


def test_numbers_in_text_gain_as_the_numbers(rng):
    X, y = mixed(rng)
    text = X.assign(amount=X["amount"].map("${:,.2f}".format))
    assert_same_path(joint(text, y, k=3), joint(X, y, k=3))


def test_whole_weights_equal_repeated_rows(rng):
    X, y = mixed(rng)
    X, repeats = X.drop(columns="id"), rng.integers(4, size=400)
    weighted = joint(X, y, repeats, k=4)
    assert_same_path(
        weighted, joint(X.loc[X.index.repeat(repeats)], y.repeat(repeats), k=4), 1e-6
    )


def test_only_the_ratios_of_importance_weights_matter(rng):
    X, y = mixed(rng)
    weights = rng.lognormal(size=400)
    fits = [joint(X, y, weights * c, k=3, weighting="importance") for c in (1, 1000)]
    assert_same_path(*fits, 1e-6)
    assert sorted(picks_of(fits[0])) == [0, 1, 2]


def test_sparse_input_gives_the_same_path_and_stays_sparse(rng):
    X = sparse.random(
        20_000, 3000, 0.002, "csr", random_state=np.random.default_rng(0)
    ).ceil()
    y = X[:, [5, 50, 500]].sum(axis=1).A1 + rng.normal(0, 0.2, 20_000)
    tracemalloc.start()
    selector = joint(X, y, k=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sorted(picks_of(selector)) == [5, 50, 500]
    assert peak < 20_000 * 3000
    assert_same_path(joint(X[:, :60], y, k=2), joint(X[:, :60].toarray(), y, k=2))


def test_many_labels_are_picked_once_without_a_square_of_them(rng):
    shop, x = rng.integers(5000, size=40_000), rng.normal(size=40_000)
    X = pd.DataFrame(
        {"shop": pd.Categorical(shop), "twin": pd.Categorical(-shop), "x": x}
    )
    y = rng.normal(size=5000)[shop] + 0.3 * x + rng.normal(size=40_000)
    tracemalloc.start()
    selector = joint(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert picks_of(selector) in ([0, 2], [1, 2])
    assert peak < 8 * 5000**2 / 4


def test_dask_gives_the_same_path_in_one_pass_for_each_pick(rng, monkeypatch):
    X, y = mixed(rng)
    lazy = dd.from_pandas(X.assign(y=y), npartitions=3)
    reads, read = [], tasks.read_partition
    monkeypatch.setattr(tasks, "read_partition", lambda *a: reads.append(1) or read(*a))
    counts = []
    for k in 1, 4:
        assert_same_path(joint(lazy[list(X)], lazy["y"], k=k), joint(X, y, k=k), 1e-6)
        counts.append(len(reads))
    assert counts[1] - 2 * counts[0] == 3 * 3


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_neither_row_order_nor_threads_change_a_bit(seed, is_weighted, are_classes):
    rng = np.random.default_rng(seed)
    X, y = mixed(rng, n := 9000 if seed % 4 == 0 else 150)
    y = np.array(list("abc"))[np.digitize(y, [1, 2.5])] if are_classes else y
    weights, order = rng.lognormal(size=n) ** is_weighted, rng.permutation(n)
    first = joint(X, y, weights, k=4)
    second = joint(X.iloc[order], y[order], weights[order], k=4, n_jobs=2)
    assert_same_fit(first, second)
    assert_same_path(first, second)


@pytest.mark.parametrize(
    "column",
    [
        np.r_[np.inf, -np.inf, np.arange(58) / 7],
        np.linspace(-1, 1, 60) * 1.7e308,
        2**62 + np.arange(60) ** 2,
        np.datetime64("2020-01-01") + np.arange(60),
        np.r_[np.full(57, np.nan), 0.5, 1.5, 2.5],
        pd.Categorical.from_codes(np.arange(60) // 15, list("dcab"), ordered=True),
    ],
)
@pytest.mark.parametrize("missing", ["level", "ignore"])
def test_extreme_columns_get_finite_gains(column, missing):
    X = pd.DataFrame({"x": column, "same": 1, "other": np.arange(60) % 3})
    selector = joint(X, np.arange(60) >= 30, k=2, missing=missing)
    assert np.isfinite(selector.gains_[[0, 2]]).all()


def test_nothing_is_picked_where_nothing_varies():
    X = np.arange(40).reshape(20, 2) % 4
    assert picks_of(joint(X * 0, X[:, 0])) == []
    with pytest.warns(UserWarning, match="only one class"):
        assert picks_of(joint(X, np.ones(20))) == []


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"rule": "possible"}, "rule='possible' has no meaning with criterion='joint'"),
        ({"credible_level": 0.9}, "credible_level=0.9 has no meaning"),
        ({"retain": 1.5}, "retain must be a share"),
        ({"retain": 0.9, "k": 2}, "retain needs criterion='joint' and k='auto'"),
        ({"retain": 0.9, "criterion": "mi"}, "retain needs"),
        ({"missing": "drop"}, "missing must be one of"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(params, message, rng):
    with pytest.raises(ValueError, match=message):
        joint(*mixed(rng, 50), **params)


def test_joint_has_no_partial_fit(rng):
    with pytest.raises(ValueError, match="criterion='joint' needs several passes"):
        RobustMISelector(criterion="joint").partial_fit(*mixed(rng, 50))


@pytest.mark.parametrize("width", [1, 5, 12, 40])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_sum_by_level_equals_a_plain_loop(width, n_jobs, rng):
    sizes = np.array([3, 200, 7])
    codes = rng.integers(sizes[:, None], size=(3, 900)) * (rng.random((3, 900)) < 0.4)
    values = rng.integers(-99, 99, (900, width)) / 8
    stored = sparse.csc_array(codes.T)
    entries = (
        stored.data.astype(np.uint32),
        stored.indices,
        stored.indptr.astype(np.intp),
    )
    blocks = [
        DenseCodes(codes.astype(np.uint8), sizes),
        DenseCodes(codes.astype(np.uint32), sizes),
        SparseCodes(*entries, np.zeros(3, np.uint32), sizes, 900),
    ]
    expected = [
        values[codes[j] == k].sum(axis=0) for j in range(3) for k in range(sizes[j])
    ]
    with Pool(n_jobs) as pool:
        assert_array_equal(
            Codes(None, blocks, None).sum_by_level(values, pool), expected * 3
        )
