"""Measure the memory of fits with many cells, and how soon Ctrl-C stops one.

Usage: python benchmarks/limits.py
"""

import signal
import threading
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import print_setup, print_table

from skidm import RobustChowLiuTree, RobustMISelector


def labels(n_rows: int, n_columns: int, n_levels: int, seed: int = 0) -> pd.DataFrame:
    """Return unrelated categorical columns."""
    codes = np.random.default_rng(seed).integers(n_levels, size=(n_rows, n_columns))
    return pd.DataFrame(codes).astype("category")


def peak_bytes(fit: Callable[[], Any]) -> int:
    """Return the most that Python and NumPy have allocated during a call."""
    tracemalloc.start()
    fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def seconds_to_stop(fit: Callable[[], Any]) -> float:
    """Interrupt a call after half a second. Return the processor time used after."""
    before = set(threading.enumerate())
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    sent: list[float] = []

    def interrupt() -> None:
        sent.append(time.process_time())
        signal.raise_signal(signal.SIGALRM)

    timer = threading.Timer(0.5, interrupt)
    timer.start()
    try:
        fit()
        timer.cancel()
    except KeyboardInterrupt:
        pass
    for thread in set(threading.enumerate()) - before:
        thread.join()
    return time.process_time() - sent[0] if sent else np.nan


def main() -> None:
    """Print a row for each kind of fit."""
    print_setup()
    warnings.simplefilter("ignore")
    y = labels(50_000, 1, 100, seed=1)[0]
    selector = partial(RobustMISelector, 2, n_jobs=2)
    tree = RobustChowLiuTree(n_jobs=2)
    fits = {
        "Selector, 100 columns of 1,000 levels, 100 classes": (
            partial(selector().fit, labels(50_000, 100, 1000), y),
            100 * 1000 * 100,
        ),
        "Selector, 1 column of 10,000 levels, 1,000 classes": (
            partial(selector().fit, labels(10**5, 1, 10**4), labels(10**5, 1, 1000, 1)),
            10_000 * 1000,
        ),
        "cmim, 10 columns of 1,000 levels, 100 classes": (
            partial(selector(criterion="cmim").fit, labels(50_000, 10, 1000), y),
            10 * 1000 * 100,
        ),
        "Tree, 45 columns of 100 levels": (
            partial(tree.fit, labels(50_000, 45, 100)),
            45 * 44 // 2 * 100**2,
        ),
        "Tree, 1,000 columns of 2 levels": (
            partial(tree.fit, labels(50, 1000, 2).to_numpy()),
            1000 * 999 // 2 * 4,
        ),
    }
    rows = [
        [name, f"{n:,}", f"{peak_bytes(fit) / 1e6:.0f}", f"{seconds_to_stop(fit):.2f}"]
        for name, (fit, n) in fits.items()
    ]
    print_table(["Fit", "Cells", "Peak MB", "Seconds after Ctrl-C"], rows)


if __name__ == "__main__":
    main()
