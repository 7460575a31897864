"""Pairing on worker processes, where a shuffle's rows arrive in any order."""

import os

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, graded, scored


@pytest.fixture
def frame(client, rng):
    X, y = graded(rng, 600)
    frame = pd.DataFrame(X, rng.permutation(900)[:600], list("abcde"))
    real = y + rng.normal(size=600)
    return frame.assign(real=real, y=y, w=X[:, 4] + 1, key=np.arange(600) % 40)


def fit(frame):
    return scored(frame[["a", "b", "c", "real"]], frame["y"], frame["w"])


def merged(frame):
    keys = dd.from_pandas(pd.DataFrame({"key": range(40), "more": 1}), npartitions=4)
    lazy = dd.from_pandas(frame, npartitions=5)
    return lazy.merge(keys, on="key", shuffle_method="p2p", broadcast=False)


def test_a_merge_and_a_filter(frame):
    lazy = merged(frame)
    assert_same_fit(fit(lazy[lazy["d"] > 0]), fit(frame[frame["d"] > 0]))


def test_a_persisted_merge(frame):
    assert_same_fit(fit(merged(frame).persist()), fit(frame))


def test_a_shuffled_table_and_a_target_in_memory(frame):
    lazy = dd.from_pandas(frame, npartitions=5).shuffle("key", shuffle_method="p2p")
    X = lazy[["a", "b", "c", "real"]]
    assert_same_fit(scored(X, frame["y"], frame["w"]), fit(frame))
    with pytest.raises(ValueError, match="may not line up"):
        scored(X, frame["y"].to_numpy())


def test_an_array_that_is_rechunked_between_workers(frame):
    X, y = frame[["a", "b", "c"]].to_numpy(), frame["y"].to_numpy()
    lazy = da.from_array(X, (600, 1)).rechunk((200, 3), method="p2p")
    assert_same_fit(scored(lazy, y), scored(X, y))


def test_a_worker_is_lost_after_a_merge(frame, tmp_path):
    marker, parent = tmp_path / "died", os.getpid()

    def die_once(key):
        if key == 7 and os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        return 0

    lazy = merged(frame)
    y = lazy["y"] + lazy["key"].map(die_once, meta=("key", int))
    selector = scored(lazy[["a", "b", "c", "real"]], y, lazy["w"])
    assert marker.exists()
    assert_same_fit(selector, fit(frame))
