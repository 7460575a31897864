"""No step pairs rows wrongly in silence, and plain steps raise no doubt."""

import warnings

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import assert_same_fit, scored
from table_kinds import cells

from skidm._dask import lineage
from skidm._dask.collections import map_lazily
from skidm._dask.pairing import computed_for, paired_partitions
from skidm._frames.wrap import as_table, as_targets

N = 36
ROWS = np.arange(N)
FRAME = pd.DataFrame({"row": ROWS, "key": ROWS * 5 % 7, "y": ROWS})
LOOKUP = pd.DataFrame({"key": np.arange(7)[::-1], "more": 1})
OTHER = pd.DataFrame({"more": ROWS}).sample(frac=1, random_state=0)


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture(scope="module")
def reads(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    FRAME.to_csv(folder / "a.csv", index=False)
    FRAME.to_json(folder / "a.json", orient="records", lines=True)
    dd.from_pandas(FRAME, 3).to_parquet(folder / "parquet")
    pieces = [dask.delayed(FRAME[start : start + 12]) for start in (0, 12, 24)]
    return {
        "pandas": dd.from_pandas(FRAME, 3),
        "one partition": dd.from_pandas(FRAME, 1),
        "csv": dd.read_csv(folder / "a.csv", blocksize=100),
        "parquet": dd.read_parquet(folder / "parquet"),
        "json": dd.read_json(folder / "a.json", blocksize=400),
        "delayed": dd.from_delayed(pieces, FRAME[:0]),
        "array": dd.from_dask_array(da.from_array(FRAME.values, 12), list(FRAME)),
    }


def outcome(X, y):
    """Return "right", "wrong", "warned" or "refused"."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if isinstance(X, pd.DataFrame):
                parts = [(X, computed_for(as_table(X), y, "y"))]
            else:
                parts = dask.compute(*paired_partitions(X, y, None))
        except ValueError as error:
            if "line up" not in str(error):
                raise
            return "refused"
    if any("row order" in str(each.message) for each in caught):
        return "warned"
    agree = (cells(as_targets(y).data)[0] == cells(X)[0] for X, y, *_ in parts)
    return "right" if all(agree) else "wrong"


def backwards(partition):
    return partition[::-1].reset_index(drop=True)


PLAIN = {
    "nothing": lambda lazy: lazy,
    "drop": lambda lazy: lazy.drop(columns="key").rename(columns={"y": "z"}),
    "arithmetic": lambda lazy: lazy.assign(key=np.log1p(lazy.key) * 2).fillna(0),
    "filter": lambda lazy: lazy[lazy.key >= 0].dropna().query("row >= 0").astype(float),
    "ours": lambda lazy: map_lazily(lazy, pd.DataFrame.copy),
}
PLAIN_IN_FRAMES = {
    "scalar": lambda lazy: lazy.assign(key=lazy.key / lazy.key.nunique()),
    "broadcast": lambda lazy: lazy - 0 * lazy.mean(),
    "lookup": lambda lazy: lazy.merge(LOOKUP, on="key"),
    "repartition": lambda lazy: lazy.repartition(npartitions=1),
    "optimize": lambda lazy: (lazy + 0).abs().optimize(),
    "side by side": lambda lazy: dd.concat([lazy[["row"]], lazy[["key"]]], axis=1),
}
MOVES = {
    "index join": lambda lazy: lazy.clear_divisions().join(
        dd.from_pandas(OTHER, 2, sort=False), how="inner"
    ),
    "merge": lambda lazy: lazy.merge(dd.from_pandas(LOOKUP, 2), on="key"),
    "right join": lambda lazy: lazy.merge(LOOKUP, on="key", how="right"),
    "sample": lambda lazy: lazy.sample(frac=1, random_state=0),
    "sort": lambda lazy: lazy.sort_values("key", ignore_index=True),
    "tasks": lambda lazy: lazy.shuffle("key", shuffle_method="tasks"),
    "function": lambda lazy: lazy.map_partitions(backwards),
    "split": lambda lazy: lazy.random_split([1, 0], 0, shuffle=True)[0],
}
DISGUISES = {
    "nothing": lambda lazy: lazy,
    "values": lambda lazy: lazy.values,
    "optimize": lambda lazy: lazy.optimize(),
    "persist": lambda lazy: lazy.persist(),
    "persisted array": lambda lazy: lazy.values.persist(),
    "delayed": lambda lazy: dd.from_delayed(lazy.to_delayed(), lazy),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "read", ["pandas", "csv", "parquet", "json", "delayed", "array"]
)
def test_plain_steps_raise_no_doubt(read, reads):
    lazy = reads[read]
    for name, step in (PLAIN | PLAIN_IN_FRAMES).items():
        for y in (ROWS, FRAME["y"]):
            assert outcome(step(lazy)[["row"]], y) == "right", name
    for name, step in PLAIN.items():
        X = step(lazy)[["row"]]
        assert outcome(X, lazy["y"]) == "right", name
        if read not in (
            "delayed",
            "json",
        ):  # older releases fuse these past recognition
            assert outcome(X.values, lazy["y"].values) == "right", name
    assert outcome(FRAME, lazy["y"]) == "right"


def test_arrays_from_parquet_files_that_dask_has_joined(tmp_path):
    wide = FRAME.assign(**{f"x{j}": ROWS for j in range(5)})
    dd.from_pandas(wide, 6).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    X = lazy[["row", "x0", "x1", "x2"]]
    for pair in [(X.values, lazy.y.values), (X.values, lazy.y), (X, lazy.y.values)]:
        assert len({each.npartitions for each in pair}) == 2
        assert outcome(*pair) == "right"


def test_plain_arrays_raise_no_doubt():
    A = da.from_array(FRAME.to_numpy(), (12, 2))
    noise = da.random.default_rng(0).normal(size=(N, 2), chunks=12)
    for X in (
        da.from_array(FRAME.to_numpy(), 12, name=False),
        A[:, [0, 2]].rechunk(9),
        da.where(A.mean(axis=0) < A, A, A.astype(float)),
        da.concatenate([A[A[:, 1] >= 0].compute_chunk_sizes(), noise], axis=1),
        da.from_delayed(dask.delayed(np.array)(FRAME.to_numpy()), (N, 3), int),
        map_lazily(A.persist(), np.copy),
    ):
        assert outcome(X, ROWS) == "right"
    unknown = A.map_blocks(np.flipud)
    assert outcome(unknown, ROWS) == "warned"
    assert outcome(unknown[:, :1], unknown[:, 2]) == "right"


@pytest.mark.slow
@pytest.mark.parametrize("read", ["pandas", "one partition", "csv"])
@pytest.mark.parametrize("move", MOVES)
def test_no_move_is_missed(move, read, reads):
    lazy = reads[read]
    moved = MOVES[move](lazy)
    assert outcome(moved[["row"]], moved["y"]) == "right"
    if (move, read) == ("index join", "csv"):
        return  # its index restarts in each block, so the join mixes up the labels
    for name, hide in DISGUISES.items():
        X = hide(moved[["row"]])
        for y in (ROWS, FRAME["y"], lazy["y"]):
            assert outcome(X, y) != "wrong", name
        assert outcome(FRAME, hide(moved["y"])) != "wrong", name


@pytest.mark.parametrize("name", ["f", "add", "replace", "clean_chunk"])
def test_a_function_is_not_trusted_for_its_name(name, reads):
    X = reads["csv"].map_partitions(backwards, token=name)
    assert outcome(X.values, ROWS) == outcome(X.persist(), ROWS) == "warned"


def test_labels_settle_a_doubt(reads):
    lazy = reads["pandas"]
    for X in (lazy.map_partitions(pd.DataFrame.copy), (lazy + 0).persist()):
        assert outcome(X, lazy["y"]) == outcome(X, FRAME["y"]) == "right"
        assert outcome(FRAME, X["y"]) == "right"
        assert outcome(X, ROWS) == "warned"
    assert outcome(MOVES["index join"](lazy), FRAME["y"]) == "right"


def test_equal_indexes_that_repeat_labels_settle_nothing():
    lazy = dd.from_pandas(FRAME.set_axis(ROWS // 4), 3)
    X = lazy.map_partitions(lambda rows: rows[::-1].sort_index(kind="stable"))
    assert outcome(X, lazy["y"]) == "warned"


def test_one_frame_is_paired_whatever_its_indexes_say():
    lazy = dd.from_pandas(FRAME.loc[OTHER.index], 1, sort=False)
    assert outcome(lazy.reset_index(drop=True), lazy["y"]) == "right"


def test_an_array_from_the_same_sample_is_paired_with_a_warning(reads):
    lazy = reads["pandas"].sample(frac=0.5, random_state=0) % 3
    X = lazy[["row", "key"]]
    with pytest.warns(UserWarning, match="row order of X and y.*Pass X and y"):
        found = scored(X.to_dask_array(lengths=True), lazy["y"])
    assert_same_fit(found, scored(X.compute().to_numpy(), lazy["y"].compute()))


@pytest.mark.parametrize("names", ["_SAME_ROWS", "_MOVES", "_anchor"])
def test_a_dask_that_has_changed_causes_a_warning(names, reads, monkeypatch):
    monkeypatch.setattr(lineage, names, "Renamed")
    X = reads["pandas"].sample(frac=1) if names == "_MOVES" else reads["pandas"] + 0
    assert outcome(X, ROWS) == "warned"


@pytest.mark.parametrize("setting", ["delayed", "active"])
def test_fusion_changes_nothing(setting, reads):
    lazy = reads["csv"] % 3
    expected = scored(FRAME[["row", "key"]] % 3, ROWS % 3)
    with dask.config.set({f"optimization.fuse.{setting}": True}):
        for y in (lazy["y"], ROWS % 3):
            assert_same_fit(scored(lazy[["row", "key"]], y), expected)


def test_arrow_values_in_any_encoding_are_cut_into_partitions():
    words = pa.array(["a", "b", "c"], pa.string_view())
    runs = pa.RunEndEncodedArray.from_arrays([10, 20, N + 2], ["a", "b", "c"])[2:]
    X = da.from_array(ROWS[:, None], 12)
    for y in (runs, pa.chunked_array([words] * 12)):
        parts = dask.compute(*paired_partitions(X, y, None))
        assert [v for each in parts for v in cells(each[1])[0]] == y.to_pylist()
