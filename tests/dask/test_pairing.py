"""Rows and columns on Dask are paired rightly, or refused."""

from contextlib import nullcontext

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dask.core import get, get_dependencies
from helpers import assert_same_fit, scored
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from table_kinds import cells

from skidm._dask.collections import map_lazily
from skidm._dask.lineage import shuffled_partitions
from skidm._dask.pairing import paired_partitions
from skidm._frames.wrap import as_targets

N = 60
REFUSAL = "may not line up: .*Take"


def numbered(index=None):
    """A frame in which a row's y and weight equal its "row"."""
    rows = np.arange(N)
    return pd.DataFrame({"row": rows, "key": rows % 7, "y": rows, "w": rows}, index)


def on_dask(data, **options):
    return dd.from_pandas(data, **{"npartitions": 3} | options)


def permuted(partition):
    return partition.take(np.random.default_rng().permutation(len(partition)))


def assert_paired(X, y, weights=None, **options):
    delayed = paired_partitions(X, y, weights)
    for _ in range(2):
        triples = dask.compute(*delayed, **options)
        assert sum(len(each[0]) for each in triples)
        for part, *others in triples:
            for each in others[: 1 + (weights is not None)]:
                assert cells(as_targets(each).data)[0] == cells(part)[0]


def assert_refused(X, y, weights=None, match=REFUSAL):
    with pytest.raises(ValueError, match=match):
        dask.compute(*paired_partitions(X, y, weights))


LOOKUP = pd.DataFrame({"key": np.arange(7), "more": 1}, np.arange(7)[::-1])
STEPS = {
    "nothing": lambda lazy: lazy,
    "filter": lambda lazy: lazy[lazy["key"] > 2],
    "empty partitions": lambda lazy: lazy[lazy["row"] > 45],
    "merge": lambda lazy: lazy.merge(on_dask(LOOKUP), on="key", broadcast=False),
    "broadcast": lambda lazy: lazy.merge(on_dask(LOOKUP), on="key", broadcast=True),
    "right join": lambda lazy: lazy.merge(LOOKUP, on="key", how="right"),
    "sample": lambda lazy: lazy.sample(frac=1),
    "lookup": lambda lazy: lazy.merge(LOOKUP, on="key"),
    "shuffle": lambda lazy: lazy.shuffle("key"),
    "shuffle by tasks": lambda lazy: lazy.shuffle("key", shuffle_method="tasks"),
    "two shuffles": lambda lazy: lazy.shuffle("key").shuffle("row", npartitions=1),
    "shuffle and mean": lambda lazy: (s := lazy.shuffle("key"))[s.w > s.w.mean()],
    "set_index": lambda lazy: lazy.set_index("key"),
    "sort": lambda lazy: lazy.sort_values("key").reset_index(drop=True),
    "repartition": lambda lazy: lazy.shuffle("key").repartition(npartitions=7),
    "persist": lambda lazy: lazy.shuffle("key", ignore_index=True).persist(),
    "random order": lambda lazy: lazy.map_partitions(permuted).reset_index(drop=True),
}
INDEXES = {
    "default": None,
    "shuffled": np.random.default_rng(0).permutation(N),
    "split": np.random.default_rng(0).permutation(2 * N)[:N],
    "repeated": np.arange(N) % 4,
    "text": [f"r{k * 7 % N}" for k in range(N)],
}


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("index", ["default", "split", "repeated"])
def test_columns_of_one_frame_line_up(step, index):
    lazy = STEPS[step](on_dask(numbered(INDEXES[index])))
    assert_paired(lazy[["row"]], lazy["y"], lazy["w"])


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("sort", [True, False])
def test_columns_that_were_converted_alike_line_up(index, sort):
    frame = numbered(INDEXES[index])
    assert_paired(*(on_dask(frame[each], sort=sort) for each in (["row"], "y", "w")))


@pytest.mark.slow
@pytest.mark.parametrize("index", ["default", "shuffled", "split", "text"])
@pytest.mark.parametrize("step", ["nothing", "shuffle", "shuffle by tasks"])
def test_a_series_in_memory_follows_its_labels(index, step):
    frame = numbered(INDEXES[index])
    assert_paired(STEPS[step](on_dask(frame))[["row"]], frame["y"], frame["w"])


def test_a_series_in_memory_follows_rows_that_move_each_time():
    frame = numbered(INDEXES["split"])
    X = on_dask(frame[["row"]], sort=False).map_partitions(permuted)
    assert_paired(X, frame["y"])
    with pytest.warns(UserWarning, match="row order"):
        assert_refused(X, frame["y"].to_numpy(), match="one computation to the next")


@pytest.mark.parametrize("index", ["shuffled", "split", "repeated", "text"])
def test_values_without_labels_are_refused_once_dask_has_sorted(index):
    frame = numbered(INDEXES[index])
    X, y = frame[["row"]], frame["y"]
    for values in (y.to_numpy(), y.reset_index(drop=True), da.from_array(y.values, 20)):
        assert_refused(on_dask(X), values, match="line up")
    assert_refused(on_dask(X), on_dask(y), y.tolist(), "X and sample_weight .*sorted")
    assert_refused(on_dask(X).to_dask_array(), y, match="may have sorted")
    assert_paired(on_dask(X, sort=False), y.to_numpy())
    doubt = pytest.warns(UserWarning, match="may have sorted")
    with doubt if index == "repeated" else nullcontext():
        assert_paired(on_dask(X), on_dask(y).to_dask_array())
    assert_paired(on_dask(X.reset_index(drop=True)), y.reset_index(drop=True))


@pytest.mark.parametrize("npartitions", [1, 3])
@pytest.mark.parametrize(
    "step",
    ["merge", "broadcast", "right join", "sample", "sort", "set_index"],
)
def test_values_without_labels_are_refused_once_rows_have_moved(step, npartitions):
    lazy = STEPS[step](on_dask(numbered(), npartitions=npartitions))
    assert_refused(lazy[["row"]], np.arange(N))


@pytest.mark.parametrize("step", ["shuffle", "shuffle by tasks"])
def test_values_without_labels_are_refused_after_a_shuffle(step):
    assert_refused(STEPS[step](on_dask(numbered()))[["row"]], np.arange(N))


def test_a_lookup_and_a_join_on_the_index_move_no_row():
    lazy = on_dask(numbered())
    for X in (STEPS["lookup"](lazy), lazy[["row"]].join(lazy[["key"]])):
        assert_paired(X, np.arange(N), lazy["w"])


def test_an_index_set_on_one_partition_sorts_it():
    frame = numbered().assign(key=INDEXES["shuffled"])
    X = on_dask(frame, npartitions=1).set_index("key")[["row"]]
    assert_refused(X, frame["y"].to_numpy())
    assert_paired(X, frame.set_index("key")["y"])


def test_the_new_index_of_a_merge_is_no_proof():
    merged = STEPS["merge"](on_dask(numbered()))
    assert_refused(merged[["row"]], merged["y"].compute())
    assert_refused(merged[["row"]].persist(), merged["y"])
    assert_refused(merged[["row"]].to_dask_array(), merged["y"].to_dask_array())


def test_two_collections_in_other_orders():
    frame = numbered(INDEXES["split"])
    X, backwards = on_dask(frame[["row"]], sort=False), frame["y"][::-1]
    assert_paired(on_dask(frame[["row"]]), on_dask(backwards))
    assert_paired(X, on_dask(frame["y"], sort=False).map_partitions(permuted))
    assert_refused(X, on_dask(backwards, sort=False), match="different labels")
    lazy = on_dask(numbered())
    assert_paired(lazy[["row"]], lazy["y"].map_partitions(permuted))
    assert_paired(lazy[["row"]].reset_index(drop=True), lazy["y"])
    repeated = on_dask(numbered(INDEXES["repeated"]), sort=False)
    assert_refused(repeated[["row"]], repeated["y"].map_partitions(permuted))


def test_labels_or_positions_are_not_guessed():
    frame = numbered(INDEXES["shuffled"])
    X = frame[["row"]].reset_index(drop=True)
    assert_refused(on_dask(X), frame["y"], match="either labels or positions")
    assert_refused(on_dask(frame, sort=False), frame["y"].reset_index(drop=True))


@given(
    st.permutations(range(8)),
    st.permutations(range(8)),
    st.tuples(*[st.booleans()] * 3),
    st.integers(1, 3),
)
def test_labelled_rows_are_never_paired_wrongly(ours, theirs, choices, npartitions):
    frame, (sort_x, sort_y, is_lazy) = numbered(INDEXES["text"]), choices
    X = on_dask(frame.iloc[ours, :1], sort=sort_x, npartitions=npartitions)
    y = frame["y"].iloc[theirs]
    y = on_dask(y, sort=sort_y, npartitions=npartitions) if is_lazy else y
    message = "line up"
    try:
        assert_paired(X, y)
    except ValueError as error:
        message = str(error) if is_lazy and npartitions > 1 else ""
    assert "line up" in message


@pytest.mark.parametrize("blocksize", [None, 200])
def test_a_csv_file_lines_up_with_itself_in_memory(blocksize, tmp_path):
    frame = numbered(INDEXES["split"])
    frame.to_csv(tmp_path / "a.csv", index=False)
    lazy = dd.read_csv(tmp_path / "a.csv", blocksize=blocksize)
    local = pd.read_csv(tmp_path / "a.csv")
    for y in (local["y"], frame["y"], np.arange(N)):
        assert_paired(lazy[["row"]], y)
    assert_paired(lazy[lazy.key > 0][["row"]], local[local.key > 0]["y"])
    assert_refused(lazy[["row"]], local["y"][::-1])


@pytest.mark.parametrize(
    "make",
    [
        np.array,
        np.ndarray.tolist,
        pd.DataFrame,
        pl.DataFrame,
        lambda y: pa.table(list(y.T), ["a", "b"]),
        sparse.coo_matrix,
        lambda y: da.from_array(y, (20, 1)),
        lambda y: on_dask(pd.DataFrame(y)),
    ],
)
def test_several_targets(make):
    y = np.arange(N)[:, None] * [1, -1]
    for X in (on_dask(numbered()), da.from_array(y, 20)):
        triples = dask.compute(*paired_partitions(X, make(y), 2.0))
        assert_array_equal(np.hstack([cells(each[1]) for each in triples]).T, y)
        assert [each[2] for each in triples] == [2.0] * 3


@pytest.mark.parametrize("is_lazy", [False, True])
def test_groups_are_paired_as_y_is(is_lazy):
    frame = numbered(INDEXES["split"]).assign(group=lambda rows: rows.row.astype(str))
    lazy = on_dask(frame)
    groups = (lazy if is_lazy else frame)["group"]
    for X, _, _, labels in dask.compute(*paired_partitions(lazy, lazy.y, None, groups)):
        assert cells(as_targets(labels).data) == cells(X[["group"]])
    with pytest.raises(ValueError, match="X and groups may not line up"):
        paired_partitions(lazy, lazy.y, None, frame["group"].tolist())


def test_the_index_can_be_the_target():
    lazy = on_dask(numbered())
    assert_paired(lazy[["row"]], lazy.index)
    assert_refused(lazy, dask.delayed(np.arange)(N), match="y must be a Series")


def test_only_values_in_memory_cost_a_pass():
    reads = []
    lazy = dd.from_map(lambda k: reads.append(k) or numbered(), [0, 1], meta=numbered())
    dask.compute(*paired_partitions(lazy[["row"]], lazy["y"], lazy["w"]))
    assert sorted(reads) == [0, 1]
    paired_partitions(lazy[["row"]], np.ones(2 * N), np.ones(2 * N))
    assert sorted(reads) == [0, 0, 1, 1]


def forgetful(graph, keys, **_):
    """A scheduler that computes all after a shuffle anew whenever it is needed."""
    graph = dict(graph.__dask_graph__() if hasattr(graph, "__dask_graph__") else graph)
    shuffled = list(shuffled_partitions(graph))
    kept = dict(zip(shuffled, get(graph, shuffled), strict=True))

    def compute(key):
        if isinstance(key, list):
            return list(map(compute, key))
        if key in kept:
            return permuted(kept[key])
        inputs = {each: compute(each) for each in get_dependencies(graph, key)}
        return get({key: graph[key]}, key, inputs)

    return compute(keys)


def test_a_shuffled_partition_may_be_computed_again_at_any_time():
    merged = STEPS["merge"](on_dask(numbered()))
    assert_paired(merged[["row"]], merged["y"], merged["w"], scheduler=forgetful)


@pytest.mark.parametrize("sort", [False, True])
@pytest.mark.parametrize("index", ["default", "shuffled", "split", "text"])
def test_dask_values_follow_the_labels_of_a_table_in_memory(index, sort):
    frame = numbered(INDEXES[index]) % [3, 3, 3, 4]
    lazy = on_dask(frame, sort=sort)
    assert_same_fit(
        scored(frame, lazy["y"], lazy["w"]), scored(frame, frame["y"], frame["w"])
    )


def test_a_table_in_memory_in_another_order_than_its_stored_target():
    frame = numbered(INDEXES["text"]) % 3
    y = on_dask(frame["y"].sort_index())
    assert_same_fit(scored(frame, y), scored(frame, frame["y"]))


def test_moved_dask_values_beside_a_table_in_memory_are_refused():
    frame = numbered(INDEXES["split"]) % 3
    X, lazy = frame.to_numpy(), on_dask(frame)
    shuffled = on_dask(frame.reset_index(drop=True)).shuffle("key")
    for arguments, message in [
        ((X, lazy["y"]), "X and y .*sorted"),
        ((X, frame["y"], lazy["w"]), "X and sample_weight .*sorted"),
        ((frame, lazy["y"].to_dask_array()), "X and y .*sorted"),
        ((X, shuffled["y"].to_dask_array()), "X and y .*shuffle"),
        ((frame[1:], lazy["y"]), "59 and 60 rows"),
        ((frame, dask.delayed(X[:, 0])), "y must be a Series"),
    ]:
        with pytest.raises(ValueError, match=message):
            scored(*arguments)


def from_pieces(*pieces):
    return dd.from_delayed(
        list(map(dask.delayed, pieces)), pieces[0], verify_meta=False
    )


def test_columns_are_matched_by_name():
    frame = numbered()
    lazy = from_pieces(frame, frame.iloc[:, ::-1])
    for X, y, _ in dask.compute(*paired_partitions(lazy, lazy, None)):
        assert X.equals(frame)
        assert y.equals(frame)
    assert cells(map_lazily(lazy, pd.DataFrame.copy)) == cells(pd.concat([frame] * 2))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (numbered().drop(columns="key"), "lacks 'key'"),
        (numbered().assign(new=1), "has the extra 'new'"),
        (numbered().rename(columns={"w": "W"}), "lacks 'w' and has the extra 'W'"),
        (numbered().iloc[:, [0, 1, 2, 3, 3]], "not unique"),
    ],
)
def test_a_missing_or_extra_column_is_named(other, message):
    assert_refused(from_pieces(numbered(), other), None, match=message)


def test_csv_files_with_their_columns_in_another_order(tmp_path):
    frame = numbered()[["row", "key"]]
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame[["key", "row"]].to_csv(tmp_path / "b.csv", index=False)
    y = np.tile(np.arange(N), 2)
    assert_paired(dd.read_csv(tmp_path / "*.csv"), y)
    assert_refused(dd.read_csv(tmp_path / "*.csv", blocksize=99), y, match="blocksize")
