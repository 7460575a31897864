"""Time the whole fit beside a peer, and measure threads, memory and growth.

Usage: python benchmarks/speed.py [peers] [threads] [memory] [options] [interrupt]
"""

import os

os.environ["NUMBA_NUM_THREADS"] = "1"  # read when the peer is imported

import _thread
import sys
import threading
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import best_time, print_setup, print_table
from real_data import read_keel
from scipy import sparse
from sklearn.feature_selection import chi2, mutual_info_classif
from sklearn.preprocessing import KBinsDiscretizer, OrdinalEncoder
from threadpoolctl import threadpool_limits

from skidm import RobustChowLiuTree, RobustMISelector

Row = tuple[Any, ...]
LAYOUTS = ("C", "row-major"), ("F", "column-major")
rng = np.random.default_rng(0)
discrete_mi = partial(mutual_info_classif, discrete_features=True)


def codes(n_rows: int, n_columns: int, n_levels: int, dtype: Any = np.int64) -> Any:
    """Return uniform random codes and two classes."""
    X = rng.integers(n_levels, size=(n_rows, n_columns), dtype=np.int8)
    return X.astype(dtype, copy=False), rng.integers(2, size=n_rows)


def fit(X: Any, y: Any, **params: Any) -> Callable[[], Any]:
    """Return a call of the selector's fit."""
    return lambda: RobustMISelector(**{"k": 10} | params).fit(X, y)


def fit_tree(X: Any, **params: Any) -> Callable[[], Any]:
    """Return a call of the tree's fit."""
    return lambda: RobustChowLiuTree(**params).fit(X)


def best_times(*functions: Callable[[], Any]) -> Any:
    """Time calls in turn, so that a busy spell of the machine slows them alike."""
    return np.min(
        [[best_time(each, 0.4) for each in functions] for _ in range(6)], axis=0
    )


def versus(name: str, peer: str, own: float, theirs: float, goal: float) -> Row:
    """Compare two times. A goal below 1 limits how much slower to be."""
    ratio = theirs / own
    if goal < 1:
        result, target = f"{1 / ratio:.1f}x its time", f"at most {1 / goal:g}x"
    else:
        result, target = f"{ratio:,.1f}x faster", f"{goal:,g}x"
    times = f"{own * 1e3:,.1f}", peer, f"{theirs * 1e3:,.0f}"
    return name, *times, result, target, "yes" if ratio >= goal else "no"


def pairwise_peer(X: Any, y: Any) -> Callable[[], Any]:
    """Return a call of fast-select on each column, in its best layout."""
    from fast_select.mutual_information import calculate_mi_single_pair

    X, y = np.asfortranarray(X, np.int32), np.asarray(y, np.int32)
    return lambda: [calculate_mi_single_pair(x, y) for x in X.T]


def tall() -> Iterator[Row]:
    """Many rows, in each dtype and layout."""
    X, y = codes(1_000_000, 100, 8, np.int8)
    peer = pairwise_peer(X, y)
    for dtype in ("int8", "int32", "int64"):
        for order, layout in LAYOUTS:
            data = np.asarray(X, dtype, order)
            name = f"1,000,000 x 100, {dtype}, {layout}"
            if dtype == "int64":
                yield versus(
                    name, "`X.max()`", *best_times(fit(data, y), data.max), 1 / 2.5
                )
            else:
                yield versus(name, "fast-select", *best_times(fit(data, y), peer), 3)


def skewed() -> Iterator[Row]:
    """Time a real table of road accidents, where most columns have one common value."""
    X, y = read_keel("fars")
    X = np.tile(OrdinalEncoder().fit_transform(X).astype(np.int32), (10, 1))
    y = np.tile(pd.factorize(y)[0], 10)
    for order, layout in LAYOUTS:
        times = best_times(fit(np.asarray(X, order=order), y), pairwise_peer(X, y))
        yield versus(
            f"FARS {len(X):,} x {X.shape[1]}, {layout}", "fast-select", *times, 3
        )


def short() -> Iterator[Row]:
    """Few rows. The peer gets 2% of the wide table, and its time is scaled up."""
    X, y = codes(200, 20_000, 3)
    own, theirs = best_times(
        fit(X, y), partial(discrete_mi, np.asfortranarray(X[:, :400]), y)
    )
    yield versus("200 x 20,000", "scikit-learn", own, 50 * theirs, 1000)
    X, y = codes(1000, 30, 4)
    times = best_times(fit(X, y), partial(discrete_mi, np.asfortranarray(X), y))
    yield versus("1,000 x 30", "scikit-learn", *times, 50)


def untidy() -> Iterator[Row]:
    """Sparse matrices, strings and floats."""
    shape, n_stored = (20_000, 50_000), 2_000_000
    at = rng.integers(shape[0], size=n_stored), rng.integers(shape[1], size=n_stored)
    X, y = (
        sparse.csr_matrix((np.ones(n_stored), at), shape).sign(),
        rng.integers(20, size=20_000),
    )
    yield versus(
        "CSR 20,000 x 50,000",
        "`chi2`",
        *best_times(fit(X, y), partial(chi2, X, y)),
        1 / 4,
    )
    X, y = codes(200_000, 30, 8)
    frame = pd.DataFrame(np.array([f"level {k}" for k in range(8)], object)[X])
    times = best_times(
        fit(frame, y), lambda: discrete_mi(OrdinalEncoder().fit_transform(frame), y)
    )
    yield versus("strings 200,000 x 30", "scikit-learn", *times, 15)
    X = rng.normal(size=X.shape)
    binner = KBinsDiscretizer(58, encode="ordinal", quantile_method="linear")
    by_column = np.asfortranarray(X)
    times = best_times(
        fit(X, y), lambda: discrete_mi(binner.fit_transform(by_column), y)
    )
    yield versus("floats 200,000 x 30", "scikit-learn", *times, 5)


def pairs() -> Iterator[Row]:
    """Greedy criteria and the tree. The peer's mRMR is slow, and runs once."""
    from fast_select import mRMR
    from fast_select.mutual_information import calculate_mi_matrices

    X, y = codes(20_000, 500, 4)
    by_column, y32 = np.asfortranarray(X, np.int32), y.astype(np.int32)
    mRMR(2, backend="cpu").fit(by_column[:, :5], y32)  # leaves its JIT time out
    theirs = best_time(partial(mRMR(20, backend="cpu").fit, by_column, y32))
    for criterion, goal in (("mrmr", 150), ("jmi", 60), ("cmim", 400)):
        own = best_time(fit(X, y, k=20, criterion=criterion))
        yield versus(
            f"{criterion}, 20 of 20,000 x 500", "fast-select", own, theirs, goal
        )
    peer = partial(calculate_mi_matrices, by_column[:, :200], y32, backend="cpu")
    times = best_times(fit_tree(X[:, :200].copy()), peer)
    yield versus("tree, 20,000 x 200", "fast-select", *times, 3)


def peers() -> None:
    """Print each workload beside its peer."""
    header = "Workload", "skidm (ms)", "Peer", "Peer (ms)", "Result", "Target", "Met"
    groups = tall, skewed, short, untidy, pairs
    print_table(header, (row for group in groups for row in group()))


def threads() -> None:
    """Print the gain from a second thread."""
    cases: dict[str, Callable[..., Callable[[], Any]]] = {}
    X, y = codes(1_000_000, 100, 8, np.int32)
    cases["tall, int32, row-major"] = partial(fit, X, y)
    cases["tall, int32, column-major"] = partial(fit, np.asfortranarray(X), y)
    for n_rows in (20_000, 200_000):
        X, y = codes(n_rows, 500, 4)
        for name in ("mrmr", "jmi", "cmim"):
            cases[f"{name}, {n_rows:,} rows"] = partial(fit, X, y, k=20, criterion=name)
        cases[f"tree, {n_rows:,} rows"] = partial(fit_tree, X[:, :200].copy())

    def compare(name: str) -> Row:
        one, two = cases[name](n_jobs=1), cases[name](n_jobs=2)
        first, second = one(), two()
        order = "edges_" if name.startswith("tree") else "ranking_"
        is_same = all(
            np.array_equal(getattr(first, key), getattr(second, key))
            for key in ("lower_", order)
        )
        alone, paired = best_times(one, two)
        return (
            name,
            f"{alone * 1e3:.0f}",
            f"{paired * 1e3:.0f}",
            f"{alone / paired:.2f}x",
            is_same,
        )

    header = "Workload", "1 thread (ms)", "2 threads (ms)", "Gain", "Identical"
    print_table(header, map(compare, cases))


def peak_megabytes(function: Callable[[], Any]) -> float:
    """Return the most memory that a call allocates at once."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def memory() -> None:
    """Print time and peak memory beyond X and y, as rows and columns grow tenfold."""
    rows = []
    long, wide = (
        [(10**6, 100), (10**7, 100), (10**6, 1000)],
        [(200, 20_000), (200, 200_000)],
    )
    for shapes in (long, wide):
        runs = [fit(*codes(*shape, 8, np.int8)) for shape in shapes]
        for shape, run, seconds in zip(shapes, runs, best_times(*runs), strict=True):
            figures = f"{seconds * 1e3:.0f}", f"{peak_megabytes(run):.1f}"
            rows.append((f"{shape[0]:,} x {shape[1]:,}", *figures))
    print_table(("int8, 8 levels", "Time (ms)", "Peak (MB)"), rows)


def options() -> None:
    """Print what the dearer options cost on the wide workload."""
    X, y = codes(200, 20_000, 3)
    plain = best_time(fit(X, y))
    choices = {"idm": "product"}, {"credible_level": 0.9}
    times = ((params, best_time(fit(X, y, **params))) for params in choices)
    rows = ((params, f"{t * 1e3:.0f}", f"{t / plain:.1f}x") for params, t in times)
    print_table(("200 x 20,000 with", "Time (ms)", "Against the default"), rows)


def interrupt() -> None:
    """Print how long after Ctrl-C a long fit stops."""
    X, y = codes(100_000, 3000, 10, np.int8)
    estimators = {
        "product IDM": RobustMISelector(idm="product", tol=1e-4),
        "jmi": RobustMISelector("all", criterion="jmi"),
        "tree": RobustChowLiuTree(),
    }

    def delay(name: str, n_jobs: int) -> str:
        data = X[:, :900] if name == "tree" else X
        start = time.perf_counter()
        timer = threading.Timer(1, _thread.interrupt_main)
        timer.start()
        try:
            estimators[name].set_params(n_jobs=n_jobs).fit(data, X[:, 0] + y)
        except KeyboardInterrupt:
            return f"{time.perf_counter() - start - 1:.2f}"
        timer.cancel()
        return "ended first"

    rows = ((name, delay(name, 1), delay(name, 2)) for name in estimators)
    print_table(("Ctrl-C in", "1 thread (s)", "2 threads (s)"), rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Clustering metrics")  # the peer, on float codes
    print_setup("pandas", "fast-select")
    with threadpool_limits(1):
        for section in (peers, threads, memory, options, interrupt):
            if section.__name__ in sys.argv or len(sys.argv) == 1:
                section()
