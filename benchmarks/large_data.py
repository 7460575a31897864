"""Fit on a generated Parquet data set with Dask, beside only reading its files.

Usage: python benchmarks/large_data.py [--rows N]
"""

import argparse
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from common import best_time, print_setup, print_table
from distributed import Client, LocalCluster

from skidm import RobustMISelector

ROWS_A_FILE = 500_000


def write_files(folder: Path, n_rows: int) -> None:
    """Write 20 columns of 8 levels, of which the first three tell of y."""
    rng = np.random.default_rng(0)
    for index in range(n_rows // ROWS_A_FILE):
        X = rng.integers(8, size=(20, ROWS_A_FILE), dtype=np.int32)
        y = X[:3].sum(axis=0) + rng.integers(8, size=ROWS_A_FILE) > 14
        pd.DataFrame(X.T).add_prefix("x").assign(y=y).to_parquet(
            folder / f"{index:04}.parquet"
        )


def peak_megabytes(function: Callable[[], Any], process_ids: list[int]) -> float:
    """Return the most resident memory that any of the processes has during a call."""
    processes, done, peak = (
        list(map(psutil.Process, process_ids)),
        threading.Event(),
        [0],
    )

    def watch() -> None:
        while not done.wait(0.02):
            peak.extend(process.memory_info().rss for process in processes)

    threading.Thread(target=watch, daemon=True).start()
    function()
    done.set()
    return max(peak) / 1e6


def measure(folder: Path, n_rows: int, n_workers: int) -> list[str]:
    """Time reading and fitting on workers of one thread and 1 GB each."""
    frame = dd.read_parquet(folder)

    def read() -> None:
        dask.compute(*map(dask.delayed(len), frame.to_delayed()))

    def fit() -> None:
        selector = RobustMISelector(3).fit(frame.drop(columns="y"), frame["y"])
        assert selector.get_support(indices=True).tolist() == [0, 1, 2]

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=n_workers, threads_per_worker=1, memory_limit="1GB", **local
        ) as cluster,
        Client(cluster) as client,
    ):
        peak = peak_megabytes(
            fit, list(client.run(lambda: psutil.Process().pid).values())
        )
        reading, fitting = np.min(
            [[best_time(read), best_time(fit)] for _ in range(2)], axis=0
        )
    times = f"{reading:.1f}", f"{fitting:.1f}", f"{fitting / reading:.2f}x"
    return [str(n_workers), *times, f"{n_rows / fitting / 1e6:.1f}", f"{peak:.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    n_rows = max(parser.parse_args().rows // ROWS_A_FILE, 1) * ROWS_A_FILE
    print_setup("pandas", "pyarrow", "dask")
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name), n_rows)
        header = (
            "Workers",
            "Reading (s)",
            "Fit (s)",
            "Ratio",
            "Million rows a second",
            "Peak a worker (MB)",
        )
        print_table(
            header, (measure(Path(name), n_rows, n_workers) for n_workers in (1, 2))
        )
