"""What a pickle holds, and the ways to copy an estimator."""

import copy
import inspect
import io
import pickle
import warnings
from functools import cache

import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import assert_same_fit, graded, noisy_copy
from make_stored import CASES, LATER, results
from numpy.testing import assert_array_equal, assert_equal
from sklearn.base import clone

import skidm
from skidm import RobustChowLiuTree, RobustMISelector

each_estimator = pytest.mark.parametrize(
    "make",
    [lambda **params: RobustMISelector("all", **params), RobustChowLiuTree],
    ids=["selector", "tree"],
)
SMALL = [name for name, case in CASES.items() if case.n_rows < 1000]
VARIED = [
    *(f"{kind}_{name}" for kind in ("selector", "tree") for name in ("text", "stream")),
    "selector_stream_groups",
    "selector_stream_targets",
    "tree_stream_importance",
]


@cache
def built(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return CASES[name].build()


# Pickles name these paths, so a class that moves must leave its old one behind.
STORED_CLASSES = {
    getattr(skidm, name): (f"skidm.{module}", name)
    for module, name in [
        ("_results", "CredibleInterval"),
        ("_results", "Interval"),
        ("_selection.plot_contingency", "ContingencyDisplay"),
        ("_selection.plot_path", "SelectionPathDisplay"),
        ("_selection.plot_scores", "MutualInfoDisplay"),
        ("_selection.selector", "RobustMISelector"),
        ("_selection.stability", "SelectionFrequency"),
        ("_table_encoder.encoder", "TableEncoder"),
        ("_tree.chow_liu", "RobustChowLiuTree"),
        ("_tree.plot", "TreeDisplay"),
    ]
}


def test_public_classes_stay_at_their_stored_paths_and_show_their_source():
    public = [getattr(skidm, name) for name in skidm.__all__]
    assert set(filter(inspect.isclass, public)) == set(STORED_CLASSES)
    for cls, path in STORED_CLASSES.items():
        assert (cls.__module__, cls.__name__) == path
        assert f"class {cls.__name__}" in inspect.getsource(cls)


def test_records_are_matched_by_name_and_not_by_position(rng):
    def backwards(value):
        if isinstance(value, dict):
            return {key: backwards(value[key]) for key in reversed(value)}
        return list(map(backwards, value)) if isinstance(value, list) else value

    fitted = RobustMISelector().fit(*graded(rng))
    opened = RobustMISelector()
    opened.__setstate__(backwards(fitted.__getstate__()))
    pd.testing.assert_frame_equal(opened.summary(), fitted.summary())


class PlainUnpickler(pickle.Unpickler):
    """Opens nothing but arrays, built-in values and skidm's public classes."""

    def find_class(self, module, name):
        is_public = (module, name) in STORED_CLASSES.values()
        assert is_public or module.split(".")[0] in ("numpy", "builtins", "datetime")
        return super().find_class(module, name)


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_a_pickle_holds_plain_values_and_gives_the_same_results(name):
    opened = PlainUnpickler(io.BytesIO(pickle.dumps(built(name)))).load()
    assert_equal(results(opened, CASES[name]), results(built(name), CASES[name]))


@each_estimator
def test_a_newer_format_is_refused(make, rng):
    state = make().fit(*graded(rng)).__getstate__()
    assert (state["format"], state["release"]) == (2, skidm.__version__)
    message = f"format 3 by skidm 9.0, but skidm {skidm.__version__} .* 2. Upgrade"
    with pytest.raises(ValueError, match=message):
        make().__setstate__(state | {"format": 3, "release": "9.0"})


class Subclass(RobustMISelector):
    def __init__(self, k=2, *, colour="red"):
        super().__init__(k)
        self.colour = colour


def test_subclasses_and_settings_are_kept(rng):
    X, y = graded(rng)
    selector = Subclass(colour="blue").set_output(transform="pandas").fit(X, y)
    selector.owner = {"record": "mine"}
    opened = pickle.loads(pickle.dumps(selector))
    assert (opened.colour, opened.owner) == ("blue", {"record": "mine"})
    pd.testing.assert_frame_equal(opened.transform(X), selector.transform(X))


@each_estimator
@pytest.mark.parametrize("weight", [255, 256, 2**16, 2**32, 2**53, 0.25])
def test_counts_of_any_size_are_stored_exactly(make, weight):
    X, y, weights = [[0, 0], [0, 1], [1, 1]], [0, 1, 1], [weight, 1, 2]
    fitted = make(weighting="frequency").fit(X, y, weights)
    opened = pickle.loads(pickle.dumps(fitted))
    assert_same_fit(
        opened.partial_fit(X, y, weights), fitted.partial_fit(X, y, weights)
    )


def test_a_cell_of_few_rows_takes_one_byte(rng):
    X = rng.integers(30, size=(1000, 20))
    assert len(pickle.dumps(RobustChowLiuTree().fit(X))) < 190 * 900 + 20 * 900 * 12


def customers(n_rows):
    mails = [f"user{i}@example.org" for i in range(n_rows)]
    return pd.DataFrame({"mail": mails, "plan": np.arange(n_rows) % 3})


def as_category(X):
    return X.astype({"mail": "category"})


HOLDERS = {
    "text": lambda X: X,
    "array": lambda X: X.to_numpy(),
    "category": as_category,
    "ordered": lambda X: X.assign(mail=pd.Categorical(X["mail"], ordered=True)),
    "index": lambda X: X.set_index("mail", drop=False),
    "polars": pl.from_pandas,
    "polars categorical": lambda X: pl.from_pandas(as_category(X)),
    "enum": lambda X: pl.from_pandas(X).cast({"mail": pl.Enum(X["mail"].tolist())}),
    "arrow dictionary": lambda X: pa.Table.from_pandas(as_category(X)),
    "dask": lambda X: dd.from_pandas(X, npartitions=3),
    "dask category": lambda X: dd.from_pandas(as_category(X), npartitions=3),
}


def assert_holds_no_address(estimator):
    # The attributes themselves, since storing might leave out what they hold.
    assert b"@example.org" not in pickle.dumps(vars(estimator))
    assert len(stored := pickle.dumps(estimator)) < 10_000
    assert b"@example.org" not in stored


@each_estimator
@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("n_rows", [30, 3000])
def test_no_value_of_an_id_is_kept(make, holder, n_rows):
    X = customers(n_rows)
    assert_holds_no_address(make().fit(HOLDERS[holder](X), X["plan"].to_numpy()))


@each_estimator
def test_200_000_addresses_leave_no_trace(make):
    X = customers(200_000)
    assert_holds_no_address(make().fit(X, X["plan"]))


@each_estimator
def test_an_id_that_is_often_missing_is_not_kept(make):
    X = customers(600)
    assert_holds_no_address(make().fit(X.mask(X["plan"] == 0, axis=0), X["plan"]))


@pytest.mark.parametrize(
    "params",
    [
        {"criterion": "cmim"},
        {"keep": ["mail"]},
        {"discrete_features": True},
        {"feature_groups": {"both": ["mail", "plan"]}},
    ],
    ids=str,
)
@pytest.mark.parametrize("n_targets", [1, 2])
def test_no_option_keeps_an_id(params, n_targets):
    X = customers(60).assign(other=lambda X: X["plan"])
    y = X[["plan", "other"][:n_targets]]
    assert_holds_no_address(RobustMISelector(1, **params).fit(X, y))


def shops(rng):
    """The first 200 rows each have a shop of their own."""
    shop = np.append(np.arange(200), rng.integers(800, size=5800))
    y = noisy_copy(shop % 2, 0.8, 2, rng)
    return pd.DataFrame({"shop": [f"shop {i}" for i in shop], "y": y}), y


@each_estimator
def test_a_stored_stream_finds_that_an_id_was_none(make, rng):
    X, y = shops(rng)
    stream = make().partial_fit(X[:200], y[:200])
    assert stream.discretize(X)["shop"].nunique() == 1
    for rows in slice(200, 1000), slice(1000, None):
        stream = pickle.loads(pickle.dumps(stream)).partial_fit(X[rows], y[rows])
    assert_same_fit(stream, make().fit(X, y))
    assert stream.discretize(X)["shop"].nunique() == X["shop"].nunique()


@each_estimator
def test_partial_fit_after_fit_is_exact_and_silent_if_no_level_was_lost(make, rng):
    X, y = graded(rng, 1000, n_levels=6)
    X = np.column_stack([X, y + 0.5])
    fitted = pickle.loads(pickle.dumps(make().fit(X[:600], y[:600])))
    assert_same_fit(fitted.partial_fit(X[600:], y[600:]), make().fit(X, y))


@each_estimator
@pytest.mark.parametrize("lost", ["id", "bins"])
def test_partial_fit_after_fit_warns_once_of_lost_levels(make, lost, rng):
    X, y = shops(rng)
    X = X.assign(shop=y + rng.normal(size=len(y))) if lost == "bins" else X
    fitted = make().fit(X[:200], y[:200])
    with pytest.warns(UserWarning, match="column 'shop'.*first rows to partial_fit"):
        fitted.partial_fit(X[200:400], y[200:400])
    levels = fitted.partial_fit(X[400:], y[400:]).discretize(X)
    assert levels.notna().all(axis=None)


def mapped(estimator, folder):
    joblib.dump(estimator, folder / "estimator")
    return joblib.load(folder / "estimator", mmap_mode="r")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:fit keeps only")
@pytest.mark.parametrize("name", VARIED)
@pytest.mark.parametrize("way", ["copy", "deepcopy", "mmap"])
def test_a_copy_works_and_goes_on_alone(name, way, tmp_path):
    case, original = CASES[name], built(name)
    before = results(original, case)
    twin = mapped(original, tmp_path) if way == "mmap" else getattr(copy, way)(original)
    assert_equal(results(twin, case), before)
    if case.estimator is RobustChowLiuTree:
        assert twin.sample(5, 0).equals(original.sample(5, 0))
    expected = pickle.loads(pickle.dumps(original)).partial_fit(*case.arguments(LATER))
    assert_same_fit(twin.partial_fit(*case.arguments(LATER)), expected)
    assert_equal(results(original, case), before)


@each_estimator
def test_a_clone_starts_anew(make, rng):
    X, y = graded(rng)
    stream = pickle.loads(pickle.dumps(make(s=2).partial_fit(X[:100], y[:100])))
    assert_array_equal(
        clone(stream).partial_fit(X[100:], y[100:]).lower_,
        make(s=2).fit(X[100:], y[100:]).lower_,
    )


@each_estimator
@pytest.mark.parametrize(
    "labels",
    [
        pd.interval_range(0, 4),
        pd.interval_range(0.5, 4.5, closed="left"),
        pd.interval_range(pd.Timestamp("2024-01-01", tz="Europe/Rome"), periods=4),
        pd.interval_range(pd.Timedelta(days=-1), periods=4, freq="9h"),
        pd.period_range("2024Q1", periods=4, freq="Q"),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_intervals_and_periods_are_stored_plainly_and_keep_their_names(make, labels):
    X = pd.DataFrame({"x": pd.Categorical(labels.repeat(10)), "y": [0, 1] * 20})
    stored = pickle.dumps(make().fit(X, X["y"]))
    assert b"pandas._libs" not in stored
    found = pickle.loads(stored).discretize(X)["x"]
    assert found.tolist() == list(map(str, X["x"]))
