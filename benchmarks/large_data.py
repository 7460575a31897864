"""Fit on a generated Parquet data set with Dask, beside only reading its files.

Usage: python benchmarks/large_data.py [--rows N] [--joint-rows N]
"""

import argparse
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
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
N_PICKS = 3
# On Linux, Dask's workers return freed memory at once, and must then fault it in again.
# The default comes first, since these variables stay in the environment.
ALLOCATORS = {
    "Dask's default": {},
    "workers keep freed memory": {
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
        "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    },
}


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


@contextmanager
def workers(count: int) -> Iterator[Client]:
    """Start workers of one thread and 1 GB each."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=count, threads_per_worker=1, memory_limit="1GB", **local
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def read(frame: Any) -> None:
    """Read every partition, and do nothing with it."""
    dask.compute(*map(dask.delayed(len), frame.to_delayed()))


def fit(frame: Any, criterion: str) -> None:
    """Select the three columns that tell of y."""
    selector = RobustMISelector(N_PICKS, criterion=criterion)
    selector.fit(frame.drop(columns="y"), frame["y"])
    assert selector.get_support(indices=True).tolist() == [0, 1, 2]


def measure(
    folder: Path, n_workers: int, criterion: str, n_rounds: int = 2
) -> tuple[float, float, float]:
    """Return the seconds of reading and of fitting, and a worker's peak memory."""
    frame = dd.read_parquet(folder)
    calls = partial(read, frame), partial(fit, frame, criterion)
    with workers(n_workers) as client:
        process_ids = list(client.run(lambda: psutil.Process().pid).values())
        peak = peak_megabytes(calls[1], process_ids)
        reading, fitting = np.min(
            [[*map(best_time, calls)] for _ in range(n_rounds)], axis=0
        )
    return reading, fitting, peak


def print_default(folder: Path, n_rows: int) -> None:
    """Print the default fit on one worker and on two."""

    def row(n_workers: int) -> list[str]:
        reading, fitting, peak = measure(folder, n_workers, "mi")
        times = f"{reading:.1f}", f"{fitting:.1f}", f"{fitting / reading:.2f}x"
        return [str(n_workers), *times, f"{n_rows / fitting / 1e6:.1f}", f"{peak:.0f}"]

    header = "Workers", "Reading (s)", "Fit (s)", "Ratio", "Million rows a second"
    print_table((*header, "Peak a worker (MB)"), map(row, (1, 2)))


def print_joint(folder: Path, n_rows: int) -> None:
    """Print the joint criterion on two workers. Each pick bears its share of all."""

    def row(name: str) -> list[str]:
        with dask.config.set(ALLOCATORS[name]):
            reading, fitting, peak = measure(folder, 2, "joint", n_rounds=1)
        ratio = f"{fitting / N_PICKS / reading:.1f}x"
        return [name, f"{reading:.2f}", f"{fitting:.1f}", ratio, f"{peak:.0f}"]

    header = f"{n_rows:,} rows", "Reading (s)", f"{N_PICKS} joint picks (s)"
    print_table(
        (*header, "Ratio for each pick", "Peak a worker (MB)"), map(row, ALLOCATORS)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000, help="0 to skip")
    parser.add_argument("--joint-rows", type=int, default=1_000_000, help="0 to skip")
    arguments = parser.parse_args()
    print_setup("pandas", "pyarrow", "dask")
    sizes = {print_default: arguments.rows, print_joint: arguments.joint_rows}
    for section, wanted in sizes.items():
        if n_rows := -(-wanted // ROWS_A_FILE) * ROWS_A_FILE:
            with tempfile.TemporaryDirectory() as name:
                write_files(Path(name), n_rows)
                section(Path(name), n_rows)
