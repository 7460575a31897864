"""Fitting on Dask collections."""

import os

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, graded, untidy
from numpy.testing import assert_array_equal

from skidm import RobustChowLiuTree, RobustMISelector
from skidm._dask import tasks

ESTIMATORS = {
    "mi": lambda: RobustMISelector(3),
    "cmim": lambda: RobustMISelector(3, criterion="cmim"),
    "jmi": lambda: RobustMISelector(3, criterion="jmi"),
    "mrmr": lambda: RobustMISelector(3, criterion="mrmr"),
    "tree": RobustChowLiuTree,
}
each_estimator = pytest.mark.parametrize(
    "make", ESTIMATORS.values(), ids=list(ESTIMATORS)
)


def table_with_floats(rng, n_rows=600):
    X, y = untidy(rng, n_rows)
    return X.assign(
        real=rng.normal(size=n_rows) + (y == "yes"),
        y=y,
        w=rng.integers(3, size=n_rows) / 2,
    )


def split(frame):
    return frame.drop(columns=["y", "w"]), frame["y"], frame["w"]


@each_estimator
@pytest.mark.parametrize("columns", [["real"], []], ids=["one pass", "two passes"])
def test_sorted_empty_and_unlike_partitions_equal_the_fit_in_memory(make, columns, rng):
    frame = table_with_floats(rng).sort_values(["category", "y"]).drop(columns=columns)
    pieces = [
        frame[start:stop]
        for start, stop in [(0, 0), (0, 90), (90, 90), (90, 400), (400, 600)]
    ]
    pieces = [
        each.assign(category=each["category"].cat.remove_unused_categories())
        for each in pieces
    ]
    lazy = dd.from_delayed(
        [dask.delayed(each) for each in pieces], frame[:0], verify_meta=False
    )
    assert_same_fit(make().fit(*split(lazy)), make().fit(*split(frame)))


@each_estimator
def test_arrays_in_any_blocks_equal_the_fit_in_memory(make, rng):
    X, y = graded(rng)
    weights, lazy = rng.uniform(0.5, 2, len(y)), da.from_array(X, (17, 2))
    assert_same_fit(make().fit(lazy, da.from_array(y, 17)), make().fit(X, y))
    assert_same_fit(make().fit(lazy, y, weights), make().fit(X, y, weights), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In column 'narrow', the values differ only")
@pytest.mark.parametrize("make", [lambda: RobustMISelector(3), RobustChowLiuTree])
def test_bins_come_from_the_whole_data(make, rng):
    x = np.sort(rng.normal(size=120_000))
    frame = pd.DataFrame(
        {
            "sorted": x,
            "skewed": np.where(x < 0, 0, np.exp(9 * rng.normal(size=len(x)))),
            "narrow": np.where(x > 2, np.nan, 1e6 + 1e-6 * rng.normal(size=len(x))),
            "large": 2**62 + rng.permutation(len(x)),
            "moment": (10**18 + rng.integers(10**6, size=len(x))).astype("M8[ns]"),
            "y": x + rng.normal(size=len(x)),
            "w": 1,
        }
    )
    lazy = dd.from_pandas(frame, npartitions=11)
    assert_same_fit(make().fit(*split(lazy)), make().fit(*split(frame)))


def test_parquet_files_line_up_and_take_one_pass(tmp_path, rng, monkeypatch):
    frame = table_with_floats(rng).drop(columns="real")
    dd.from_pandas(frame, npartitions=12).to_parquet(tmp_path)
    reads, read = [], tasks.read_partition
    monkeypatch.setattr(
        tasks, "read_partition", lambda *args: reads.append(1) or read(*args)
    )
    selector = RobustMISelector().fit(*split(dd.read_parquet(tmp_path)))
    assert_same_fit(selector, RobustMISelector().fit(*split(frame)))
    assert len(reads) == 12


def test_transform_stays_lazy(rng):
    def refuse(*_, **__):
        raise AssertionError("computed")

    X, y = graded(rng)
    frame = pd.DataFrame(X, columns=list("abcde"))
    for local, lazy in (
        (X, da.from_array(X, (50, 2))),
        (frame, dd.from_pandas(frame, npartitions=3)),
    ):
        selector = RobustMISelector(2).fit(local, y)
        with dask.config.set(scheduler=refuse):
            selected = selector.transform(lazy)
            restored = selector.inverse_transform(selected)
        assert_array_equal(selected.compute(), X[:, :2])
        assert_array_equal(restored.compute(), X * selector.get_support())


def test_bad_collections_are_named(rng):
    X, y = graded(rng)
    lazy = da.from_array(X, (100, 5))
    for arguments, message in [
        ((lazy, da.from_array(y, 150)), "X and y do not line up: X has 3"),
        ((lazy, da.from_array(y, 120)), "X and y do not line up: partition"),
        ((lazy, y, da.ones(300, chunks=120)), "X and sample_weight do not line up"),
        ((lazy, y[1:]), "X has 300 rows and y has 299"),
        ((lazy, y, da.zeros(300, chunks=100)), "sample_weight is zero"),
        ((lazy, np.where(y, y, np.nan)), "y contains NaN"),
        ((lazy[:0], y[:0]), "X has 0 sample"),
        ((lazy[:, 0], y), "2-D Dask array"),
    ]:
        with pytest.raises(ValueError, match=message):
            RobustMISelector().fit(*arguments)
    with pytest.raises(ValueError, match="Only fit takes a Dask collection"):
        RobustMISelector().partial_fit(lazy, y)


@each_estimator
def test_two_worker_processes_equal_the_fit_in_memory(make, client, rng):
    frame = table_with_floats(rng)
    lazy = dd.from_pandas(frame, npartitions=10)
    assert_same_fit(make().fit(*split(lazy)), make().fit(*split(frame)))
    assert all(
        client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    )


def test_a_lost_worker_changes_nothing(client, tmp_path, rng):
    frame, marker, parent = table_with_floats(rng), tmp_path / "died", os.getpid()

    def die_once(partition):
        if 300 in partition.index and os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        return partition

    lazy = dd.from_pandas(frame, npartitions=10)
    selector = RobustMISelector().fit(*split(lazy.map_partitions(die_once, meta=lazy)))
    assert marker.exists()
    assert_same_fit(selector, RobustMISelector().fit(*split(frame)))
