"""The estimators keep scikit-learn's conventions."""

import numpy as np
import pytest
import sklearn
from helpers import assert_same_fit, chain, graded, untidy
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils import estimator_checks

from skidm import RobustChowLiuTree, RobustMISelector

on_random_data = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
@on_random_data
@estimator_checks.parametrize_with_checks(
    [
        RobustMISelector(),
        RobustMISelector(2, criterion="cmim", fdr=0.1),
        RobustChowLiuTree(fdr=0.1),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@on_random_data
@pytest.mark.parametrize(
    "name",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
    ],
)
def test_checks_that_are_not_run_by_default(name):
    getattr(estimator_checks, name)("RobustMISelector", RobustMISelector())


def test_the_tree_checks_its_column_names():
    estimator_checks.check_dataframe_column_names_consistency(
        "tree", RobustChowLiuTree()
    )


def test_weights_are_routed_through_a_pipeline(rng):
    X, y = graded(rng)
    weights = rng.integers(1, 5, len(y))
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            RobustMISelector().set_fit_request(sample_weight=True),
            LogisticRegression().set_fit_request(sample_weight=False),
        ).fit(X, y, sample_weight=weights)
    assert_same_fit(pipeline[0], RobustMISelector().fit(X, y, weights))


@pytest.mark.slow
def test_the_selector_serves_pipelines_and_searches(rng):
    X, y = untidy(rng)
    encoder = OneHotEncoder(handle_unknown="ignore")
    pipeline = make_pipeline(RobustMISelector(2), encoder, LogisticRegression())
    assert (
        GridSearchCV(pipeline, {"robustmiselector__s": [0.5, 2]}).fit(X, y).best_score_
        > 0.75
    )
    columns = make_column_transformer(
        (RobustMISelector(2), ["id", "category", "nullable"])
    )
    pipeline = make_pipeline(
        columns.set_output(transform="pandas"),
        HistGradientBoostingClassifier(max_iter=10),
    )
    assert cross_val_score(pipeline, X, y, cv=2, n_jobs=2).mean() > 0.65


def test_a_search_tunes_the_trees_smoothing(rng):
    search = GridSearchCV(RobustChowLiuTree(), {"s": [0, 3, 3000]}).fit(
        chain(rng, 50, n_levels=4)
    )
    assert search.best_params_ == {"s": 3}


@pytest.mark.parametrize(
    "use",
    [
        RobustMISelector().summary,
        lambda: RobustMISelector().pvalues_,
        lambda: RobustMISelector().bin_edges_,
        lambda: RobustMISelector().contingency(0),
        lambda: RobustMISelector().discretize(np.eye(2)),
        lambda: RobustChowLiuTree().pvalues_,
        RobustChowLiuTree().summary,
        RobustChowLiuTree().sample,
        RobustChowLiuTree().to_networkx,
        lambda: RobustChowLiuTree().score(np.eye(2)),
    ],
)
def test_use_before_fit_says_so(use):
    with pytest.raises(NotFittedError):
        use()
