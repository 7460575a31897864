"""Groups of rows and confounders, against enumeration, regression and simulation."""

import pickle
import warnings
from itertools import product

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.datasets import load_breast_cancer, load_digits, load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from skidm import RobustMISelector
from skidm._stats.pvalues import gamma_tails
from skidm._stats.sign_flips import SignFlips


def fitted(X, y, weights=None, groups=None, **params):
    selector = RobustMISelector(**{"min_features": 0} | params)
    return selector.fit(X, y, weights, groups=groups)


def selected(*data, **params):
    return fitted(*data, **params).get_support(indices=True).tolist()


def panel(rng, n_groups=80, width=60, size=5):
    """Columns and a y that follow the groups. Only the first column is related to y."""
    groups = np.arange(n_groups).repeat(size)
    Z = rng.normal(size=(n_groups, width + 1))[groups]
    Z += 0.3 * rng.normal(size=Z.shape)
    Z[:, 0] = rng.normal(size=len(Z))
    return Z[:, :-1], Z[:, -1] + 0.3 * Z[:, 0], groups


def study(rng, n=600):
    """Three kinds of confounder, two columns that follow them, and a cause."""
    X = pd.DataFrame(
        {
            "age": np.where(rng.random(n) < 0.05, np.nan, rng.uniform(20, 80, n)),
            "sex": rng.choice(["f", "m", None], n, p=[0.45, 0.45, 0.1]),
            "site": rng.choice(list("abcde"), n),
        }
    )
    risk = (
        ((X["age"].fillna(50) - 50) / 20) ** 2 + (X["sex"] == "m") + (X["site"] < "c")
    )
    X["marker"] = risk + rng.normal(0, 0.5, n)
    X["band"] = np.where(risk + rng.normal(0, 0.5, n) > 1.5, "high", "low")
    X["dose"] = rng.normal(size=n)
    return X, (risk + 0.3 * X["dose"] + rng.normal(size=n)).to_numpy()


CONFOUNDERS = {"adjust_for": ["age", "sex", "site"], "fdr": 0.05}


def test_sign_flips_have_the_cumulants_of_all_signs(rng):
    scores = rng.normal(size=(3, 11)) + 0.4
    statistics = ((np.array(list(product([-1, 1], repeat=11))) @ scores.T) ** 2).sum(1)
    excess = statistics[-1:] - statistics.mean()
    moments = (np.array([stats.moment(statistics, k)]) for k in (2, 3))
    flips = SignFlips.of(scores[None, :, :4]) + SignFlips.of(scores[None, :, 4:])
    assert_allclose(flips.pvalues(np.ones(1)), gamma_tails(excess, *moments))


def test_groups_stop_noise_and_let_a_real_column_pass(rng):
    X, y, groups = panel(rng)
    with pytest.warns(UserWarning, match="Neighbouring rows are alike.*groups"):
        assert len(selected(X, y, fdr=0.05)) > 3
    assert selected(X, y, None, groups, fdr=0.05) == [0]
    assert selected(X, y, None, groups, criterion="joint") == [0]


@pytest.mark.parametrize("n_groups", [15, 100])
def test_pvalues_of_grouped_noise_are_valid(n_groups, rng):
    found = []
    for _ in range(8):
        X, y, groups = panel(rng, n_groups, 200, rng.integers(1, 12, n_groups))
        X[:, 100:] = X[:, 100:] > 1.5
        found += [*fitted(X, y, None, groups).pvalues_[1:]]
    assert 0.005 < np.mean(np.less(found, 0.05)) < 0.07
    assert np.mean(np.less(found, 0.005)) < 0.009


@pytest.mark.parametrize("kind", ["series", "panel"])
def test_a_real_column_ranks_first_in_groups_and_noise_scores_about_zero(kind, rng):
    if kind == "series":
        Z = lfilter([1], [1, -0.9], rng.normal(size=(4000, 41)), axis=0)
        groups = np.arange(4000) // 63
    else:
        groups = np.arange(200).repeat(5)
        Z = rng.normal(size=(200, 41))[groups]
    selector = fitted(Z[:, 1:], Z[:, 0] + 0.5 * Z[:, 1], None, groups, fdr=0.001)
    assert selector.ranking_[0] == 1
    assert selector.get_support(indices=True).tolist() == [0]
    assert -0.02 < selector.scores_[1:].mean() < 0.002


def test_the_design_effect_raises_chance_and_widens_credible_limits(rng):
    X, y, groups = panel(rng, 300, 6)
    plain, grouped = (
        fitted(X, y, None, each, credible_level=0.9, n_bins=4).summary().sort_index()
        for each in (None, groups)
    )
    effects = 2 * (grouped["chance"] / plain["chance"]).to_numpy() - 1
    assert effects[0] < 1.6
    assert_allclose(effects[1:], 1 + 4 * 0.92 * 0.85, rtol=0.3)
    widths = [each["credible_upper"] - each["upper"] for each in (plain, grouped)]
    assert_allclose(widths[1] / widths[0], np.sqrt(effects))


@pytest.mark.parametrize("criterion", ["mi", "joint"])
def test_a_column_that_names_the_groups_is_an_id_and_is_not_stored(criterion, rng):
    X, y, groups = panel(rng, width=2)
    names = np.array([f"patient-{k}" for k in groups])
    table = pd.DataFrame({"x": X[:, 0], "name": names, "number": 9000 - groups})
    table["income"] = rng.integers(10**6, size=80)[groups]
    selector = fitted(table, y, None, names, criterion=criterion)
    read_as = selector.summary()["read_as"]
    assert set(read_as.index[read_as == "id"]) == {"name", "number"}
    assert b"patient-" not in pickle.dumps(selector)
    assert b"patient-" not in pickle.dumps(vars(selector))


@pytest.mark.parametrize("criterion", ["mi", "joint"])
def test_adjust_for_drops_what_only_follows_the_confounders(criterion, rng):
    X, y = study(rng)
    assert {3, 4} <= set(selected(X, y, fdr=0.05))
    selector = fitted(X, y, criterion=criterion, **CONFOUNDERS)
    assert selector.get_feature_names_out().tolist() == ["dose"]
    assert selector.ranking_[5] == 1
    assert selector.gains_[5] == pytest.approx(np.log(1.09) / 2, abs=0.025)
    assert selected(X, y, criterion=criterion, keep=["sex"], **CONFOUNDERS) == [1, 5]
    assert selected(X, y, k="all", criterion=criterion, adjust_for=[0, 1, 2]) == [
        3,
        4,
        5,
    ]


def test_an_adjusted_pvalue_is_near_that_of_the_regression(rng):
    site = rng.integers(4, size=3000)
    x = rng.random(3000) < 0.2 + site / 6
    y = rng.random(3000) < 0.3 + site / 10 + 0.04 * x
    residuals = (
        each - pd.Series(each).groupby(site).transform("mean") for each in (x, y)
    )
    expected = stats.pearsonr(*residuals).pvalue
    found = fitted(np.column_stack([site, x]), y, adjust_for=[0]).pvalues_[1]
    assert found == pytest.approx(expected, rel=0.15)


def test_pvalues_stay_valid_for_a_logistic_y_and_bent_confounders(rng):
    c = rng.normal(size=(4000, 2))
    risk = c[:, 0] ** 2 + 2 * np.sin(2 * c[:, 1])
    X = np.column_stack([c, risk[:, None] + rng.normal(size=(4000, 400))])
    pvalues = fitted(X, rng.random(4000) < expit(risk), adjust_for=[0, 1]).pvalues_[2:]
    assert 0.01 < np.mean(pvalues < 0.05) < 0.09


def test_each_kind_of_input_gives_the_same_adjusted_results(rng):
    X, y = study(rng)
    groups = rng.integers(40, size=600)  # so each spans all partitions
    repeats = rng.integers(1, 4, 600)
    lazy = dd.from_pandas(X.assign(y=y, g=groups), npartitions=3)
    expected = fitted(X, y, None, groups, **CONFOUNDERS)
    dummies = pd.get_dummies(X, columns=["site"])
    by_site = {"site": [name for name in dummies if name.startswith("site")]}
    for found in [
        fitted(lazy[list(X)], lazy["y"], None, lazy["g"], **CONFOUNDERS),
        fitted(lazy[list(X)], lazy["y"], None, groups.astype(str), **CONFOUNDERS),
        fitted(dummies, y, None, groups, feature_groups=by_site, **CONFOUNDERS),
    ]:
        ours, theirs = (each.summary().loc[X.columns[3:]] for each in (found, expected))
        assert_allclose(ours[["pvalue", "gain"]], theirs[["pvalue", "gain"]], rtol=0.01)
    rows = np.arange(600).repeat(repeats)
    for labels in None, groups:
        params = CONFOUNDERS | {"fdr": None}
        weighted = fitted(X, y, repeats, labels, **params)
        repeated = fitted(
            X.iloc[rows],
            y[rows],
            None,
            labels if labels is None else labels[rows],
            **params,
        )
        assert_allclose(weighted.pvalues_, repeated.pvalues_, rtol=1e-4)


def test_sparse_input_and_several_targets(rng):
    X = rng.poisson(0.3, (900, 8)) * 1.0
    X[:, 1] += X[:, 0]
    Y = np.column_stack(
        [X[:, 0] + rng.normal(size=900), X[:, 5] + rng.normal(size=900) > 1]
    )
    params = {"groups": np.arange(900) // 9, "adjust_for": [0], "fdr": 0.01}
    found = fitted(sparse.csr_array(X), Y, **params)
    assert found.get_support(indices=True).tolist() == [5]
    assert_allclose(found.pvalues_, fitted(X, Y, **params).pvalues_)


def test_importance_weights_do_not_make_noise_look_real(rng):
    X, y = rng.normal(size=(1500, 300)), rng.random(1500) < 0.04
    weights = np.where(y, 24.5, 1) * rng.lognormal(0, 0.5, 1500)
    assert np.mean(fitted(X, y, weights, adjust_for=[0]).pvalues_ < 0.05) < 0.08


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.booleans())
def test_row_order_and_threads_change_no_adjusted_result(seed, has_groups):
    rng = np.random.default_rng(seed)
    X, y = study(rng, 200)
    groups, order = rng.integers(30, size=200), rng.permutation(200)
    first, second = (
        fitted(
            X.iloc[rows],
            y[rows],
            None,
            groups[rows] if has_groups else None,
            n_jobs=n,
            **CONFOUNDERS,
        )
        for rows, n in ((order, 1), (order[::-1], 2))
    )
    pd.testing.assert_frame_equal(first.summary(), second.summary(), check_exact=True)


@pytest.mark.parametrize("is_routed", [False, True])
def test_groups_reach_the_selector_through_a_search(is_routed, rng):
    X, y, groups = panel(rng, width=12)
    with sklearn.config_context(enable_metadata_routing=is_routed):
        selector = RobustMISelector(2)
        selector = selector.set_fit_request(groups=True) if is_routed else selector
        pipeline = Pipeline([("select", selector), ("model", LogisticRegression())])
        search = GridSearchCV(pipeline, {"select__s": [1, 2]}, cv=GroupKFold(2))
        extra = {} if is_routed else {"select__groups": groups}
        search.fit(X, y > 0, groups=groups, **extra)
    expected = fitted(X, y > 0, None, groups).pvalues_
    assert_allclose(search.best_estimator_["select"].pvalues_, expected)


def test_groups_that_are_routed_only_to_the_splitter_are_no_error(rng):
    X, y, groups = panel(rng, width=4)
    steps = [("s", RobustMISelector(2, criterion="cmim")), ("m", LogisticRegression())]
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(Pipeline(steps), {"s__s": [1]}, cv=GroupKFold(2))
        assert search.fit(X, y > 0, groups=groups).best_score_ > 0.4


@pytest.mark.parametrize(
    ("params", "message"),
    [
        (
            {"groups": np.arange(7)},
            "groups must hold one label for each of the 60 rows",
        ),
        ({"groups": "site"}, "pass the column itself"),
        ({"groups": [None, *range(59)]}, "groups contains NaN"),
        ({"groups": np.r_[np.nan, 1:60]}, "groups contains NaN"),
        ({"groups": np.zeros(60)}, "groups has a single label"),
        ({"groups": np.arange(60), "criterion": "jmi"}, "groups cannot be used with"),
        ({"adjust_for": ["weight"]}, "adjust_for has 'weight', which is no column"),
        ({"adjust_for": ["copy"]}, "adjust_for determine y"),
        ({"adjust_for": ["id"]}, "adjust_for has column 'id'"),
        (
            {"adjust_for": ["age"], "criterion": "cmim"},
            "adjust_for cannot be used with",
        ),
        ({"adjust_for": ["age"], "rule": "certain"}, "no meaning with adjust_for"),
    ],
)
def test_a_design_that_cannot_work_is_refused_by_name(params, message, rng):
    X, y = study(rng, 60)
    X = X.assign(copy=y > 1, id=[f"row {i}" for i in range(60)])
    with pytest.raises(ValueError, match=message):
        fitted(X, y > 1, **params)


def test_designs_that_can_find_little_get_a_warning(rng):
    X, y = study(rng, 60)
    with pytest.warns(UserWarning, match="only 6 groups, little can be found"):
        fitted(X, y, None, np.arange(60) % 6)
    with pytest.warns(UserWarning, match="adjust_for takes 4. of the 60 rows"):
        fitted(
            X.assign(site=[f"site {k % 40}" for k in range(60)]), y, adjust_for=["site"]
        )
    with pytest.warns(UserWarning, match="only one class"):
        assert selected(X, y * 0, None, np.arange(60), adjust_for=["age"]) == []
    with pytest.raises(ValueError, match="adjust_for needs several passes"):
        RobustMISelector(adjust_for=["age"]).partial_fit(X, y)
    grouped = RobustMISelector().fit(X, y, groups=np.arange(60) // 2)
    with pytest.raises(ValueError, match="fitted with groups"):
        grouped.partial_fit(X, y)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_fdr_warns_of_repeated_rows_and_of_series(is_lazy, rng):
    twice = rng.normal(size=(200, 9)).repeat(2, axis=0)[rng.permutation(400)]
    series = lfilter([1], [1, -0.8], rng.normal(size=(600, 9)), axis=0)
    for Z, cause in (twice, "Whole rows repeat"), (series, "Neighbouring rows"):
        table = pd.DataFrame(Z).add_prefix("x")
        table = dd.from_pandas(table, npartitions=2) if is_lazy else table
        with pytest.warns(UserWarning, match=f"{cause}.*groups"):
            fitted(table.drop(columns="x0"), table["x0"], fdr=0.05)


def test_fdr_is_silent_on_sorted_targets_and_on_few_categories(rng):
    X = rng.normal(size=(2000, 10))
    y = X[:, :3].sum(axis=1)
    few = rng.integers(3, size=(2000, 1)) + rng.integers(2, size=(2000, 6))
    tables = [
        (X[y.argsort()], np.sort(y)),
        (few, few[:, 0] > 1),
        (X[X[:, 0].argsort()], y[X[:, 0].argsort()]),
    ]
    for load in load_wine, load_digits, load_breast_cancer:
        data, target = load(return_X_y=True)
        order = np.lexsort((rng.random(len(target)), target))
        tables.append((data[order], target[order]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert all(selected(*each, fdr=0.05) for each in tables)
