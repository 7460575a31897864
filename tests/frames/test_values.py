"""Values survive being read, converted and sampled, whatever their encoding."""

import datetime
import pickle
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import scored
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import FeatureUnion

from skidm import RobustChowLiuTree, RobustMISelector
from skidm._frames.blocks import Factorized
from skidm._frames.nested import as_cell, as_label

Y = np.repeat([0, 1], 20)
SECONDS = [1730610000, 1730613600]  # both are 01:00 in New York
REPEATED_HOUR = pa.array(SECONDS, pa.timestamp("s", "America/New_York"))
DECIMALS = pa.array([Decimal(0), Decimal(1)], pa.decimal256(50, 1))
NESTED = {
    "struct": pa.array([{"z": 1, "a": [1, 2]}, {"z": None, "a": []}]),
    "fixed size": pa.array([[1, 2], [3, 4]], pa.list_(pa.int8(), 2)),
    "moments": pa.ListArray.from_arrays([0, 1, 2], REPEATED_HOUR),
    "map": pa.array([[("a", 1)], [("b", 2)]], pa.map_(pa.string(), pa.int8())),
}
PAIRS = NESTED | {
    "repeated hour": REPEATED_HOUR,
    "decimal256": DECIMALS,
    "list of decimal256": pa.ListArray.from_arrays([0, 1, 2], DECIMALS),
    "list with NaN": pa.array([[1.0, np.nan], [2.0]]),
    "string view": pa.array(["a", "b"], pa.string_view()),
    "float16": pa.array(np.array([1, 2], np.float16)),
    "infinite date": pa.array([1, 2**31 - 1], pa.date32()),
    "infinite moment": pa.array([1, 2**63 - 1], pa.timestamp("us")),
}
ENCODINGS = {
    "plain": lambda pair: pa.concat_arrays([pair[k : k + 1] for k in Y]),
    "dictionary": lambda pair: pa.DictionaryArray.from_arrays(Y, pair),
    "runs": lambda pair: pa.RunEndEncodedArray.from_arrays([20, 40], pair),
    "runs of a dictionary": lambda pair: pa.RunEndEncodedArray.from_arrays(
        [20, 40], pa.DictionaryArray.from_arrays([0, 1], pair)
    ),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", PAIRS)
def test_two_values_stay_two_in_every_library(name, encoding):
    X = pa.table({"a": ENCODINGS[encoding](PAIRS[name])})
    selector = scored(X, Y)
    assert selector.n_levels_.tolist() == [2]
    for library in ("pandas", "polars"):
        converted = selector.set_output(transform=library).transform(X)
        assert scored(converted, Y).lower_ == selector.lower_


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_repeated_hour_keeps_its_moments(encoding, library):
    X = pa.table({"a": ENCODINGS[encoding](REPEATED_HOUR)})
    converted = scored(X, Y).set_output(transform=library).transform(X)
    assert [each.timestamp() for each in converted["a"]] == np.take(SECONDS, Y).tolist()


def test_the_repeated_hour_among_objects():
    zone = ZoneInfo("America/New_York")
    moments = [datetime.datetime.fromtimestamp(SECONDS[k], zone) for k in Y]
    selector = scored(np.array(moments, object)[:, None], Y)
    assert selector.lower_ == scored(Y[:, None], Y).lower_


def test_lists_with_nan_match_across_batches_and_pickles():
    def batch():
        return pd.DataFrame({"a": [(k, float("nan")) for k in Y.tolist()]})

    stream = pickle.loads(pickle.dumps(RobustMISelector(1).partial_fit(batch(), Y)))
    assert stream.partial_fit(batch(), Y).n_levels_.tolist() == [2]


@pytest.mark.parametrize("name", NESTED)
def test_samples_have_the_nested_type(name):
    X = pa.table({"a": ENCODINGS["plain"](NESTED[name]), "b": Y})
    sample = RobustChowLiuTree().fit(X).sample(30, 0)
    assert sample.schema == X.schema
    assert set(map(repr, sample["a"])) == set(map(repr, X["a"]))
    if name != "map":
        frame = pl.from_arrow(X)
        sample = RobustChowLiuTree().fit(frame).sample(30, 0)
        assert sample.schema == frame.schema
        assert set(map(repr, sample["a"].to_list())) == set(
            map(repr, frame["a"].to_list())
        )


@pytest.mark.parametrize("pair", [[{"u": [1]}, {}], [[1], []], [{1}, {2}], [(1,), ()]])
def test_samples_of_objects_have_their_containers(pair):
    X = pd.DataFrame({"a": [pair[k] for k in Y], "b": Y})
    sample = RobustChowLiuTree().fit(X).sample(30, 0)
    assert set(map(repr, sample["a"])) == set(map(repr, pair))


CELLS = st.recursive(
    st.none() | st.integers(0, 2) | st.sampled_from("ab"),
    lambda items: (
        st.lists(items, max_size=2)
        | st.dictionaries(st.sampled_from("uv"), items, max_size=2)
    ),
    max_leaves=4,
)


@given(st.lists(CELLS, max_size=6))
def test_cells_share_a_code_exactly_if_they_are_equal(cells):
    codes = Factorized.of(cells).codes.tolist()
    assert [a == b for a in codes for b in codes] == [
        a == b for a in cells for b in cells
    ]
    assert [as_cell(as_label(each)) for each in cells] == cells


@pytest.mark.filterwarnings("ignore:No features were selected")
@pytest.mark.parametrize("library", ["default", "pandas", "polars"])
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_an_empty_selection_keeps_its_rows(make, library):
    needs_height = make is pl.DataFrame or library == "polars"
    if needs_height and "height" not in pl.DataFrame.__init__.__code__.co_varnames:
        pytest.skip("this polars has no frames of rows alone")
    X = make({"a": Y})
    selector = RobustMISelector(min_features=0, threshold=5).fit(X, Y)
    selected = selector.set_output(transform=library).transform(X)
    assert selected.shape == (40, 0)
    assert selector.inverse_transform(selected).shape == (40, 1)


def test_an_arrow_table_takes_transformer_weights_as_a_frame():
    selector = RobustMISelector(1).set_output(transform="pandas")
    union = FeatureUnion([("s", selector)], transformer_weights={"s": 2})
    weighted = union.fit_transform(pa.table({"a": Y, "b": 0 * Y}), Y)
    assert np.ravel(weighted).tolist() == (2 * Y).tolist()
