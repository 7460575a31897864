"""With several columns in y, results are the means of those for each column."""

import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, graded, noisy_copy, scored
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import make_multilabel_classification
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks, get_tags

from skidm import RobustMISelector

CRITERIA = ["mi", "cmim", "jmi", "mrmr"]


def mixed(rng, n_rows=400):
    """Each of the first three columns tells of one target. The last is a near copy."""
    X = pd.DataFrame(
        {
            "colour": rng.choice(["red", "green", "blue"], n_rows),
            "size": rng.normal(size=n_rows),
            "shop": rng.integers(40, size=n_rows),
            "noise": rng.normal(size=n_rows),
        }
    )
    Y = pd.DataFrame(
        {
            "kind": X["colour"].where(rng.random(n_rows) < 0.9, "other"),
            "price": X["size"] + rng.normal(0, 0.3, n_rows),
            "sold": noisy_copy(X["shop"] % 2, 0.9, 2, rng) == 1,
        }
    )
    return X.assign(copy=X["size"] + rng.normal(0, 0.05, n_rows)), Y


def labels(rng, n_rows=300):
    X = rng.integers(3, size=(n_rows, 5))
    return X, np.c_[tuple(noisy_copy(X[:, j], 0.7, 3, rng) // 2 for j in range(3))]


def assert_mean_of(selector, singles):
    for name in "lower_", "upper_", "chance_", "scores_":
        mean = np.mean([getattr(each, name) for each in singles], axis=0)
        assert_allclose(getattr(selector, name), mean, 1e-9, 1e-12, err_msg=name)
    least = np.min([each.pvalues_ for each in singles], axis=0)
    assert_allclose(selector.pvalues_, np.minimum(len(singles) * least, 1), 1e-6)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    "params", [{}, {"n_bins": 5}, {"credible_level": 0.9}, {"idm": "product"}], ids=str
)
def test_classes_and_numbers_are_each_read_on_their_own(params, is_weighted, rng):
    X, Y = mixed(rng)
    Y["code"], Y["minutes"] = X["shop"] * 7 % 41, (X["size"] * 15).round().astype(int)
    weights = rng.exponential(size=len(X)) if is_weighted else None
    selector = scored(X, Y, weights, **params)
    singles = {name: scored(X, Y[name], weights, **params) for name in Y}
    assert_mean_of(selector, list(singles.values()))
    for position, (name, single) in enumerate(singles.items()):
        assert selector.contingency("size", name).equals(single.contingency("size"))
        assert selector.contingency(2, position).equals(single.contingency(2))


@pytest.mark.parametrize("is_x_lazy", [False, True])
def test_y_may_be_any_kind_of_table(table_kind, is_x_lazy, rng):
    X, Y = labels(rng)
    frames = pd.DataFrame(X), pd.DataFrame(Y, columns=list("abc"))
    table = X
    if is_x_lazy:
        lazy = table_kind if table_kind.is_lazy else None
        table = lazy.make(frames[0].add_prefix("x")) if lazy else da.from_array(X, 70)
    selector = scored(table, table_kind.make(frames[1]))
    assert_mean_of(selector, [scored(X, y) for y in Y.T])
    table = selector.contingency(0, "b" if table_kind.is_frame else 1)
    assert_array_equal(table, pd.crosstab(X[:, 0], Y[:, 1]))


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("make", [sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_indicator_matrix_gives_the_dense_result(make, criterion, rng):
    X, Y = make_multilabel_classification(200, 12, random_state=0)
    params, weights = {"k": 3, "criterion": criterion}, rng.integers(3, size=len(Y))
    assert_same_fit(
        scored(make(X), make(Y.astype(bool)), weights, **params),
        scored(X, Y, weights, **params),
        1e-9,
    )


@pytest.mark.parametrize("make", [np.asarray, pd.DataFrame, sparse.csr_array, list])
@pytest.mark.parametrize("criterion", ["mi", "cmim"])
def test_one_column_in_a_table_is_one_target(make, criterion, rng):
    X, y = graded(rng)
    params = {"k": 2, "criterion": criterion}
    wide, flat = scored(X, make(y[:, None]), **params), scored(X, y, **params)
    assert_same_fit(wide, flat)
    assert wide.contingency(0).equals(flat.contingency(0))


@pytest.mark.parametrize("criterion", CRITERIA)
def test_copies_of_one_target_give_its_scores_and_picks(criterion, rng):
    X, Y = mixed(rng)
    one, three = (
        scored(X, y, k=3, criterion=criterion) for y in (Y["price"], Y[["price"] * 3])
    )
    assert_allclose(three.scores_, one.scores_)
    assert_allclose(three.gains_, one.gains_)
    assert_array_equal(three.ranking_, one.ranking_)
    assert_allclose(three.summary()["share"], one.summary()["share"])


@pytest.mark.parametrize("criterion", CRITERIA[1:])
def test_greedy_gains_are_means(criterion, rng):
    X, Y = labels(rng)
    X, params = X[:, :2], {"keep": [0], "criterion": criterion}
    gains = [scored(X, y, **params).gains_[1] for y in Y.T]
    assert scored(X, Y, **params).gains_[1] == pytest.approx(np.mean(gains))


@pytest.mark.parametrize("criterion", CRITERIA)
def test_fdr_keeps_what_tells_of_any_target(criterion, rng):
    X, Y = mixed(rng, 1000)
    chosen = set(scored(X, Y, fdr=0.01, criterion=criterion).get_feature_names_out())
    assert chosen - {"size", "copy"} == {"colour", "shop"}
    assert chosen & {"size", "copy"}


@pytest.mark.parametrize("correlation", [0, 0.7, 1])
def test_pvalues_are_valid_however_the_targets_are_correlated(correlation, rng):
    shared, own = rng.normal(size=(200, 1)), rng.normal(size=(200, 4))
    Y = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own
    Y[:, :2] = Y[:, :2] > 0
    X = np.c_[rng.integers(4, size=(200, 1500)), rng.normal(size=(200, 500))]
    pvalues = scored(X, Y, method="crude").pvalues_
    for level in 0.01, 0.05, 0.2:
        excess = 3 * np.sqrt(level / len(pvalues))
        assert level / 10 < np.mean(pvalues <= level) < level + excess


def test_the_summary_describes_the_reading_for_the_best_target(rng):
    X, Y = mixed(rng)
    selector = scored(X, Y)
    for j, target in (1, "price"), (2, "sold"):
        single, name = scored(X, Y[target]), X.columns[j]
        assert_array_equal(selector.bin_edges_[j], single.bin_edges_[j])
        assert selector.discretize(X)[name].equals(single.discretize(X)[name])
        columns = ["n_levels", "binned", "read_as", "note"]
        ours, theirs = (e.summary().loc[name, columns] for e in (selector, single))
        assert ours.tolist() == theirs.tolist()


def test_batches_and_stored_selectors_give_one_fit(rng):
    X, Y = mixed(rng)
    order = Y["kind"].argsort(kind="stable")  # so that later batches bring new classes
    X, Y, selector = X.iloc[order], Y.iloc[order], RobustMISelector("all")
    for rows in slice(200), slice(200, 201), slice(201, None):
        selector = pickle.loads(pickle.dumps(selector)).partial_fit(X[rows], Y[rows])
    assert_same_fit(selector, scored(X, Y), 1e-9)


def test_batches_go_on_after_fit_and_may_be_sparse(rng):
    X, Y = labels(rng)
    selector = scored(X[:100], pd.DataFrame(Y[:100], columns=list("abc")))
    selector.partial_fit(X[100:], sparse.csr_array(Y[100:]))
    assert_same_fit(selector, scored(X, Y), 1e-9)
    assert selector.contingency(0, "c").columns.name == "c"


@pytest.mark.parametrize("params", [{}, {"k": 3, "criterion": "jmi", "fdr": 0.05}])
def test_dask_gives_the_results_of_memory_with_groups_too(params, rng):
    X, Y = mixed(rng, 1000)
    both = dd.from_pandas(X.join(Y).assign(weight=rng.random(len(X))), 3)
    params = params | {"feature_groups": {"pair": ["size", "noise"]}}
    lazy = scored(both[list(X)], both[list(Y)], both["weight"], **params)
    assert_same_fit(lazy, scored(X, Y, both["weight"].compute(), **params), 1e-7)


def test_labels_that_never_occur_share_a_true_warning(rng):
    X, Y = labels(rng)
    with pytest.warns(UserWarning, match="column 3 of y, column 4 of y") as caught:
        selector = scored(X, np.c_[Y, np.zeros((len(Y), 2))])
    assert len(caught) == 1
    assert "ranking means nothing" not in str(caught[0].message)
    assert_allclose(selector.scores_, scored(X, Y).scores_ * 3 / 5)
    with pytest.warns(UserWarning, match="ranking means nothing"):
        scored(X, 0 * Y)


def test_a_missing_value_names_its_target(rng):
    X, Y = mixed(rng)
    Y.loc[5, "price"] = np.nan
    with pytest.raises(ValueError, match="column 'price' of y contains NaN"):
        scored(X, Y)
    assert_same_fit(scored(X, Y, X.index != 5), scored(X.drop(5), Y.drop(5)))


@pytest.mark.parametrize(
    "change",
    [
        lambda Y: Y["kind"],
        lambda Y: Y.iloc[:, ::-1],
        lambda Y: Y.assign(more=1),
        lambda Y: Y.rename(columns=str.upper),
    ],
)
@pytest.mark.parametrize("first", [pd.DataFrame, np.asarray])
def test_batches_need_the_same_targets(change, first, rng):
    X, Y = mixed(rng)
    selector = RobustMISelector().partial_fit(X, first(Y)).partial_fit(X, Y)
    with pytest.raises(ValueError, match="same targets in the same order"):
        selector.partial_fit(X, change(Y))


def test_numbered_targets_may_not_change_their_order(rng):
    X, Y = labels(rng)
    selector = RobustMISelector().partial_fit(X, pd.DataFrame(Y))
    with pytest.raises(ValueError, match="same targets in the same order"):
        selector.partial_fit(X, pd.DataFrame(Y)[[2, 1, 0]])


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (None, "Pass one of them as target: 'kind'"),
        ("z", "'z', which is no column of y"),
    ],
)
def test_contingency_needs_a_target(target, message, rng):
    with pytest.raises(ValueError, match=message):
        scored(*mixed(rng)).contingency("size", target)


@pytest.mark.parametrize("shape", [(300, 0), (300, 2, 2), (299, 2)])
def test_a_y_of_the_wrong_shape_is_refused(shape, rng):
    with pytest.raises(ValueError, match=r"\by\b"):
        scored(graded(rng)[0], np.ones(shape))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learn_knows_of_several_targets():
    tags = get_tags(RobustMISelector()).target_tags
    assert (tags.required, tags.single_output, tags.multi_output) == (True, True, True)
    estimator_checks.check_requires_y_none("selector", RobustMISelector())
    # Its own multi-output checks need `predict`, so they get a pipeline.
    pipeline = make_pipeline(RobustMISelector(3), Ridge())
    estimator_checks.check_regressor_multioutput("pipeline", pipeline)


def test_a_search_selects_for_a_multi_output_model(rng):
    X = rng.normal(size=(150, 20))
    Y = X[:, :3] + rng.normal(0, 0.3, (150, 3))
    pipeline = make_pipeline(RobustMISelector(), Ridge())
    search = GridSearchCV(pipeline, {"robustmiselector__k": [1, 2, 3]}).fit(X, Y)
    assert search.best_estimator_[0].get_support(indices=True).tolist() == [0, 1, 2]


@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32),
    n_values=st.lists(st.sampled_from([2, 5, 40, 10**6]), min_size=2, max_size=4),
    criterion=st.sampled_from(CRITERIA),
)
def test_the_order_of_rows_and_targets_does_not_matter(seed, n_values, criterion):
    rng = np.random.default_rng(seed)
    Y = rng.integers(n_values, size=(120, len(n_values)))
    X = np.c_[Y[:, 0] % 3, Y[:, -1] + rng.normal(size=120), rng.integers(40, size=120)]
    rows, order = rng.permutation(120), rng.permutation(len(n_values))
    params = {"k": 2, "method": "taylor", "criterion": criterion}
    selector = scored(X, Y, **params)
    assert_same_fit(scored(X[rows], Y[rows][:, order], **params), selector, 1e-9)
    assert_mean_of(selector, [scored(X, y, **params) for y in Y.T])
