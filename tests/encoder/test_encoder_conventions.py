"""TableEncoder with every kind of table, with scikit-learn, and in a pickle."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from encoder_tables import ENCODINGS, as_text, orders
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from table_kinds import cells, names_of

from skidm import RobustMISelector, TableEncoder

each_encoding = pytest.mark.parametrize("encode", ENCODINGS)
OPTIONS = {
    "bins": {"items": [0, 5], "plan": {"pro": "plus"}, "sent_hour": [12]},
    "date_parts": ["year", "hour"],
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@estimator_checks.parametrize_with_checks([TableEncoder(each) for each in ENCODINGS])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::UserWarning")
@each_encoding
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
def test_checks_that_are_not_run_by_default(name, encode):
    getattr(estimator_checks, name)("TableEncoder", TableEncoder(encode))


@each_encoding
def test_every_kind_of_frame_gives_the_result_of_pandas(encode, frame_kind, rng):
    X = as_text(orders(rng)[0])
    expected = TableEncoder(encode, **OPTIONS).fit_transform(X)
    table = frame_kind.make(X)
    encoder = TableEncoder(encode, **OPTIONS).fit(table)
    found = encoder.transform(table)
    assert cells(found) == cells(expected)
    assert hasattr(found, "dask") == frame_kind.is_lazy
    if encode == "values":
        assert type(found) is type(table)
        assert names_of(found) == encoder.get_feature_names_out().tolist()


@each_encoding
def test_every_kind_of_table_takes_numbers(encode, table_kind, rng):
    X = pd.DataFrame(rng.normal(size=(900, 3)).clip(0), columns=list("abc"))
    X["b"] = rng.integers(-1, 2, 900) * 1.0
    X.loc[5, "c"] = np.nan
    options = {"bins": {0: [1]}, "n_bins": 5}
    expected = TableEncoder(encode, **options).fit_transform(X.to_numpy())
    found = TableEncoder(encode, **options).fit_transform(table_kind.make(X))
    first = int(encode == "values" and table_kind.is_frame)  # which holds names
    assert cells(found)[first:] == cells(expected)[first:]


def test_values_of_an_array_of_text_are_floats_and_level_numbers():
    X = np.array([["$1.50", "b"], ["?", "a"], ["$3.25", None], ["$1.50", "b"]])
    expected = [[1.5, 1], [np.nan, 0], [3.25, np.nan], [1.5, 1]]
    assert_array_equal(TableEncoder().fit_transform(X), expected)


@pytest.mark.parametrize("kind", [sparse.csc_array, sparse.coo_matrix])
def test_values_of_a_sparse_table_store_no_more_cells(kind, rng):
    X = kind(sparse.random(300, 50, 0.02, random_state=0))
    found = TableEncoder().fit_transform(X)
    assert isinstance(found, sparse.sparray) == isinstance(X, sparse.sparray)
    assert found.nnz == X.nnz
    assert_array_equal(found.toarray(), X.toarray())


@each_encoding
def test_transform_computes_nothing_on_dask_and_fit_reads_rows_once_a_pass(encode, rng):
    X = as_text(orders(rng)[0])[["plan", "items"]]
    reads = []

    def read(start):
        reads.append(start)
        return X[start : start + 200]

    lazy = dd.from_map(read, [0, 200, 400], meta=X[:0])
    found = TableEncoder(encode).fit(lazy).transform(lazy)
    assert sorted(reads) == [0, 200, 400]
    assert cells(found) == cells(TableEncoder(encode).fit_transform(X))


@each_encoding
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_selector_after_the_encoder_has_no_doubt_of_dasks_row_order(encode, rng):
    lazy = dd.from_pandas(as_text(orders(rng)[0]), npartitions=3)
    pipeline = make_pipeline(TableEncoder(encode), RobustMISelector(1))
    pipeline.fit(lazy, lazy.plan.fillna("") == "pro")
    assert pipeline.get_feature_names_out()[0].startswith("plan")


@pytest.mark.slow
@pytest.mark.parametrize("library", [pd, pl])
def test_set_output_gives_categoricals_for_any_table(library, frame_kind, rng):
    X, y = orders(rng)
    encoder = TableEncoder(**OPTIONS).set_output(transform=library.__name__)
    found = encoder.fit_transform(frame_kind.make(as_text(X)))
    assert isinstance(found, library.DataFrame)
    assert cells(found) == cells(TableEncoder(**OPTIONS).fit_transform(X))
    model = HistGradientBoostingClassifier(max_iter=1).fit(found, y)
    assert model.is_categorical_.tolist() == [0, 0, 1, 1, 1, 0, 1]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_boosted_trees_take_an_empty_column(make, rng):
    x = rng.normal(size=50)
    found = TableEncoder().fit_transform(make({"x": x, "empty": x * np.nan}))
    assert cells(found)[1] == [None] * 50
    assert len(found["empty"].to_numpy()) == 50
    if make is not pa.table:  # which older releases of scikit-learn refuse
        HistGradientBoostingClassifier(max_iter=1).fit(found, x > 0)


def test_labels_that_are_not_strings_stay_unless_columns_are_added(rng):
    X = orders(rng)[0].iloc[:, :2].set_axis([2020, 2021], axis=1)
    found = TableEncoder(bins={2020: [5]}).fit_transform(X)
    assert found.columns.equals(X.columns)
    found = TableEncoder(date_parts="hour").fit_transform(X)
    assert found.columns.tolist() == ["x0", "x1", "x1_hour"]


@each_encoding
def test_a_pickle_gives_the_same_result_and_holds_no_id(encode, rng):
    X = as_text(orders(rng)[0])
    before = X.copy()
    encoder = TableEncoder(encode, **OPTIONS).fit(X)
    expected = cells(encoder.transform(X))
    stored = pickle.dumps(encoder)
    assert b"@shop" not in stored
    assert b"pandas.core" not in stored
    assert stored.count(b"skidm.") == 1
    assert cells(pickle.loads(stored).transform(X)) == expected
    pd.testing.assert_frame_equal(X, before)
