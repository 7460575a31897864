"""`impute` and `score_cells`."""

import datetime
import gzip
import pickle
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import chain, untidy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.metrics import roc_auc_score
from table_kinds import cells

from skidm import RobustChowLiuTree

STORED = sorted((Path(__file__).parents[1] / "storage").glob("format*/tree_*.pkl.gz"))


def hide(X, rng, share=0.15):
    return X.mask(rng.random(X.shape) < share)


def types_of(table):
    return list(table.dtypes) if isinstance(table, pd.DataFrame) else table.schema


def assert_only_filled(before, after):
    assert type(after) is type(before)
    assert types_of(after) == types_of(before)
    for old, new in zip(cells(before), cells(after), strict=True):
        assert None not in new
        assert [b for a, b in zip(old, new, strict=True) if a is not None] == [
            a for a in old if a is not None
        ]


def test_impute_fills_only_the_gaps_and_keeps_the_dtypes(eager_frame_kind, rng):
    X = untidy(rng)[0].drop(columns="id").astype({"flag": "boolean"})
    X["real"] = rng.normal(size=400).astype(np.float32)
    X["large"] = pd.array(2**60 + rng.integers(3, size=400))
    X["price"] = [f"${each:,.2f}" for each in rng.lognormal(7, size=400)]
    X["moment"] = pd.to_datetime(rng.integers(10**18, size=400), utc=True)
    rows = eager_frame_kind.make(hide(X, rng))
    before = cells(rows)
    filled = RobustChowLiuTree().fit(rows).impute(rows)
    assert_only_filled(rows, filled)
    assert cells(rows) == before
    columns = dict(zip(X, cells(filled), strict=True))
    assert set(columns["large"]) == set(X["large"])
    assert set(columns["number"]) == set(X["number"])
    assert all(each[0] == "$" and each[-3] == "." for each in columns["price"])


@pytest.mark.parametrize(
    "kind",
    [
        (pa.decimal128(9, 2), lambda k: Decimal(k) / 4),
        (pa.date32(), lambda k: datetime.date(2020, 1, 1 + k)),
        (pa.time64("us"), lambda k: datetime.time(k)),
        (pa.duration("ms"), lambda k: datetime.timedelta(k)),
        (pa.timestamp("ms", "Asia/Tokyo"), lambda k: 10**9 * k),
        (pa.large_string(), "word {}".format),
        (pa.binary(), lambda k: bytes([k])),
        (pa.uint8(), int),
        (pa.list_(pa.int32()), lambda k: [k, 1]),
        (pa.struct({"u": pa.int8()}), lambda k: {"u": k}),
        (pa.dictionary(pa.int8(), pa.string()), "word {}".format),
    ],
    ids=lambda kind: str(kind[0]),
)
@pytest.mark.parametrize("build", [pa.table, pl.from_arrow, pa.Table.to_pandas])
def test_impute_restores_a_copy_of_any_type(kind, build):
    values = [kind[1](k % 3) for k in range(60)]
    full, rows = (
        build(pa.table({"*": pa.array(each, kind[0]), "b": list("xyz") * 20}))
        for each in (values, [None] * 3 + values[3:])
    )
    tree = RobustChowLiuTree().fit(rows)
    filled = tree.impute(rows)
    assert types_of(filled) == types_of(rows)
    assert np.array_equal(cells(filled)[0], cells(full)[0])
    drawn = tree.sample(1, 0, given={"*": cells(full)[0][1]})
    assert np.array_equal(cells(drawn)[0][0], cells(full)[0][1])


def test_impute_leaves_other_objects_alone():
    X = pd.DataFrame({"a": [[1], (2, 3), {4}, None] * 9, "b": list("xyzx") * 9})
    filled = RobustChowLiuTree().fit(X).impute(X)
    assert all(filled["a"][k] is X["a"][k] for k in range(3))


def test_impute_keeps_the_index_and_widens_a_dtype_that_lacks_the_value(rng):
    X = untidy(rng)[0].drop(columns="id")
    tree = RobustChowLiuTree().fit(X)
    rows = X[:4].set_axis([7, 7, 0, 3]).assign(word=np.nan, day=None)
    rows["category"] = pd.Categorical(["new", None, None, None])
    filled = tree.impute(rows)
    assert filled.index.equals(rows.index)
    assert set(filled["word"]) <= set("abc")
    assert filled["category"].dtype == "category"
    assert filled["category"].iat[0] == "new"
    assert not filled.isna().any(axis=None)
    filled = tree.impute(pl.from_pandas(X[:4]).with_columns(word=None))
    assert set(filled["word"]) <= set("abc")


def test_impute_takes_arrays_and_sparse_matrices(rng):
    X = hide(pd.DataFrame(chain(rng, 200)), rng).to_numpy(np.float32)
    tree = RobustChowLiuTree().fit(X)
    filled = tree.impute(X)
    assert filled.dtype == np.float32
    assert set(filled.ravel()) == {0, 1, 2}
    assert np.isnan(X).any()
    as_sparse = tree.impute(sparse.csr_array(X))
    assert as_sparse.format == "csr"
    assert_array_equal(as_sparse.toarray(), filled)
    masked = np.ma.array(np.nan_to_num(X).astype(int), mask=np.isnan(X))
    assert tree.impute(masked).tolist() == filled.tolist()
    assert masked.mask.any()
    assert not np.shares_memory(tree.impute(filled), filled)


def test_impute_gives_the_best_label_and_the_expected_number(rng):
    group = rng.choice(["a", "b"], 2000)
    income = np.round(rng.lognormal(np.where(group == "a", 7, 10)), 2)
    code = np.where(group == "a", rng.choice([1, 5, 9], 2000, p=[0.5, 0.1, 0.4]), 3)
    mostly = np.where(rng.random(2000) < 0.8, None, group)
    X = pd.DataFrame({"group": group, "income": income, "code": code, "mostly": mostly})
    rows = pd.DataFrame({"group": ["a", "b"]}).reindex(columns=X.columns)
    star = [("group", name) for name in X.columns[1:]]
    filled = RobustChowLiuTree(required_edges=star).fit(X).impute(rows)
    assert_allclose(filled["income"], X.groupby("group")["income"].mean(), rtol=0.06)
    assert filled["income"].equals(filled["income"].round(2))
    assert filled["mostly"].tolist() == ["a", "b"]
    assert filled["code"].tolist() == [5, 3]
    tree = RobustChowLiuTree(required_edges=star, discrete_features={"code": True})
    assert tree.fit(X).impute(rows)["code"].tolist() == [1, 3]


def test_impute_weighs_all_numbers_against_a_word(rng):
    group = np.repeat(["open", "shy"], [950, 50])
    pay = np.where(group == "shy", "Withheld", rng.normal(50, 5, 1000).round(2))
    tree = RobustChowLiuTree().fit(pd.DataFrame({"group": group, "pay": pay}))
    rows = pd.DataFrame({"group": ["shy", "open", None], "pay": None})
    word, *numbers = tree.impute(rows)["pay"]
    assert word == "Withheld"
    assert_allclose(np.array(numbers, float), 50, atol=0.5)


def test_impute_rounds_for_integers_and_copes_with_infinities(rng):
    X = pd.DataFrame({"a": np.append(rng.normal(9.2, 1, 300), [np.inf, -np.inf])})
    tree = RobustChowLiuTree().fit(X)
    filled = tree.impute(pd.DataFrame({"a": pd.array([None, 3], "Int8")}))
    pd.testing.assert_series_equal(filled["a"], pd.Series([9, 3], None, "Int8", "a"))
    assert np.isfinite(tree.score_cells(X)).all()


def test_impute_warns_of_the_columns_that_it_cannot_fill(rng):
    X = untidy(rng)[0].assign(empty=np.nan)
    with pytest.warns(UserWarning, match="cells of 'id', 'empty' stay missing"):
        filled = RobustChowLiuTree().fit(X).impute(hide(X, rng))
    assert filled.columns[filled.isna().any()].tolist() == ["id", "empty"]


def test_impute_beats_the_mean_on_a_real_table(rng):
    X = load_wine(as_frame=True).data
    rows = hide(X, rng, 0.1)
    errors = [
        (((filled - X) / X.std()) ** 2).sum().sum()
        for filled in (
            RobustChowLiuTree().fit(rows).impute(rows),
            rows.fillna(X.mean()),
        )
    ]
    assert errors[0] < 0.75 * errors[1]


def test_score_cells_falls_outside_the_range_and_finds_the_slip(rng):
    age = rng.integers(18, 70, 2000)
    income = rng.lognormal(9 + age / 40, 0.6).round()
    X = pd.DataFrame({"age": age, "income": income, "kids": rng.poisson(age / 40)})
    tree = RobustChowLiuTree().fit(X[:1000])
    for name, values in [
        ("age", [69, 75, 120, 999, 1e300, np.inf]),
        ("age", [18, 10, -50]),
        ("kids", [20, 50, 999]),
    ]:
        rows = X[:1].loc[[0] * len(values)].assign(**{name: values})
        scores = tree.score_cells(rows)[:, X.columns.get_loc(name)]
        assert np.isfinite(scores).all()
        assert (np.diff(scores) < 0).all()
    slipped = rng.random(1000) < 0.05
    rows = X[1000:].assign(income=income[1000:] * np.where(slipped, 1000, 1))
    scores = tree.score_cells(rows)
    assert roc_auc_score(slipped, -scores.min(axis=1)) > 0.99
    assert (scores[slipped].argmin(axis=1) == 1).all()
    as_text = rows.assign(income=rows["income"].astype(str))
    assert_array_equal(tree.score_cells(as_text), scores)


def test_score_cells_of_unseen_labels_and_ids(rng):
    X = untidy(rng)[0]
    scores = RobustChowLiuTree().fit(X).score_cells(X.assign(category="new"))
    assert_allclose(scores[:, 1], -np.log(402))
    assert not scores[:, -2:].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [each for each in STORED if "unfitted" not in each.name],
    ids=lambda path: f"{path.parent.name}-{path.name[5:-7]}",
)
def test_stored_trees_answer_questions(path):
    with warnings.catch_warnings(action="ignore"):
        tree = pickle.loads(gzip.decompress(path.read_bytes()))
        rows = tree.sample(20, 0)
        filled = tree.impute(rows)
        scores = tree.score_cells(rows)
    has_values = [any(v is not None for v in each) for each in cells(rows)]
    assert_array_equal([None not in each for each in cells(filled)], has_values)
    for j in {*tree._network.edges[0].tolist()}:
        answer = tree.query(rows, j).to_numpy()
        interval = tree.query_interval(rows, j)
        assert ((interval.lower <= answer) & (answer <= interval.upper)).all()
        gaps = np.abs(np.log(answer) - scores[:, [j]]).min(axis=1)
        assert np.nanmax(gaps) < 1e-9
        value = next(each for each in cells(rows)[j] if each is not None)
        assert set(cells(tree.sample(3, 0, given={j: value}))[j]) == {value}
