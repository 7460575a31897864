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
rng = np.random.default_rng(0)
discrete_mi = partial(mutual_info_classif, discrete_features=True)


def codes(n_rows: int, n_columns: int, n_levels: int, dtype: Any = np.int64) -> Any:
    """Return uniform random codes and two classes."""
    X = rng.integers(n_levels, size=(n_rows, n_columns), dtype=np.int8)
    return X.astype(dtype, copy=False), rng.integers(2, size=n_rows)


def fit(X: Any, y: Any, **params: Any) -> Callable[[], Any]:
    """Return a call of the selector's fit."""
    return lambda: RobustMISelector(**{"k": 10} | params).fit(X, y)


def versus(
    name: str, ours: Callable[[], Any], peer: str, seconds: float, goal: float
) -> Row:
    """Compare with a peer's time. A goal below 1 limits how much slower to be."""
    own = best_time(ours)
    ratio = seconds / own
    if goal < 1:
        result, target = f"{1 / ratio:.1f}x its time", f"at most {1 / goal:g}x"
    else:
        result, target = f"{ratio:,.1f}x faster", f"{goal:,g}x"
    times = f"{own * 1e3:,.1f}", peer, f"{seconds * 1e3:,.0f}"
    return name, *times, result, target, "yes" if ratio >= goal else "NO"


def pairwise_peer(X: Any, y: Any) -> float:
    """Time fast-select on each column, in its best layout and after its JIT."""
    from fast_select.mutual_information import calculate_mi_single_pair

    X, y = np.asfortranarray(X, np.int32), np.asarray(y, np.int32)
    calculate_mi_single_pair(X[:, 0], y)
    return best_time(lambda: [calculate_mi_single_pair(x, y) for x in X.T])


def tall() -> Iterator[Row]:
    """Many rows, in each dtype and layout."""
    X, y = codes(1_000_000, 100, 8, np.int8)
    peer = pairwise_peer(X, y)
    for dtype in ("int8", "int32", "int64"):
        for order, layout in (("C", "row"), ("F", "column")):
            data = np.asarray(X, dtype, order)
            name = f"1,000,000 x 100, {dtype}, {layout}-major"
            if dtype == "int64":
                yield versus(
                    name, fit(data, y), "X.max()", best_time(data.max), 1 / 2.5
                )
            else:
                yield versus(name, fit(data, y), "fast-select", peer, 3)


def skewed() -> Iterator[Row]:
    """Time a real table of road accidents, where most columns have one common value."""
    X, y = read_keel("fars")
    X = np.tile(OrdinalEncoder().fit_transform(X).astype(np.int32), (10, 1))
    y = np.tile(pd.factorize(y)[0], 10)
    name, peer = f"FARS 10 times over, {len(X):,} x {X.shape[1]}", pairwise_peer(X, y)
    for order, layout in (("C", "row"), ("F", "column")):
        data = np.asarray(X, order=order)
        yield versus(f"{name}, {layout}-major", fit(data, y), "fast-select", peer, 3)


def short() -> Iterator[Row]:
    """Few rows. The peer gets a tenth of the wide table, and its time is scaled up."""
    X, y = codes(200, 20_000, 3)
    peer = 10 * best_time(partial(discrete_mi, np.asfortranarray(X[:, :2000]), y))
    yield versus("200 x 20,000", fit(X, y), "mutual_info_classif", peer, 1000)
    X, y = codes(1000, 30, 4)
    peer = best_time(partial(discrete_mi, np.asfortranarray(X), y))
    yield versus("1,000 x 30", fit(X, y), "mutual_info_classif", peer, 50)


def untidy() -> Iterator[Row]:
    """Sparse matrices, strings and floats."""
    shape, n_stored = (20_000, 50_000), 2_000_000
    at = rng.integers(shape[0], size=n_stored), rng.integers(shape[1], size=n_stored)
    X, y = (
        sparse.csr_matrix((np.ones(n_stored), at), shape).sign(),
        rng.integers(20, size=20_000),
    )
    yield versus(
        "CSR 20,000 x 50,000", fit(X, y), "chi2", best_time(partial(chi2, X, y)), 1 / 4
    )
    X, y = codes(200_000, 30, 8)
    frame = pd.DataFrame(np.array([f"level {k}" for k in range(8)], object)[X])
    peer = best_time(lambda: discrete_mi(OrdinalEncoder().fit_transform(frame), y))
    yield versus("strings 200,000 x 30", fit(frame, y), "OrdinalEncoder + MI", peer, 15)
    X = rng.normal(size=X.shape)
    binner = KBinsDiscretizer(58, encode="ordinal", quantile_method="linear")
    by_column = np.asfortranarray(X)
    peer = best_time(lambda: discrete_mi(binner.fit_transform(by_column), y))
    yield versus("floats 200,000 x 30", fit(X, y), "KBinsDiscretizer + MI", peer, 5)


def pairs() -> Iterator[Row]:
    """Greedy criteria and the tree."""
    from fast_select import mRMR
    from fast_select.mutual_information import calculate_mi_matrices

    X, y = codes(20_000, 500, 4)
    by_column, y32 = np.asfortranarray(X, np.int32), y.astype(np.int32)
    mRMR(2, backend="cpu").fit(by_column[:, :5], y32)
    peer = best_time(partial(mRMR(20, backend="cpu").fit, by_column, y32))
    for criterion, goal in (("mrmr", 150), ("jmi", 60), ("cmim", 400)):
        ours = fit(X, y, k=20, criterion=criterion)
        yield versus(
            f"{criterion}, 20 of 20,000 x 500", ours, "fast-select mRMR", peer, goal
        )
    X, by_column = X[:, :200].copy(), by_column[:, :200]
    calculate_mi_matrices(by_column[:, :5], y32, backend="cpu")
    peer = best_time(partial(calculate_mi_matrices, by_column, y32, backend="cpu"))
    ours = partial(RobustChowLiuTree().fit, X)
    yield versus("tree, 20,000 x 200", ours, "fast-select matrices", peer, 3)


def peers() -> None:
    """Print each workload beside its peer."""
    header = "Workload", "skidm (ms)", "Peer", "Peer (ms)", "Result", "Target", "Met"
    groups = tall, skewed, short, untidy, pairs
    print_table(header, (row for group in groups for row in group()))


def threads() -> None:
    """Print the gain from a second thread, beside the gain that the machine allows."""
    X, y = codes(1_000_000, 100, 8, np.int32)
    G, z = codes(20_000, 500, 4)
    T = G[:, :200].copy()
    fits = {"tall, int32": partial(fit, X, y)}
    fits |= {
        name: partial(fit, G, z, k=20, criterion=name)
        for name in ("mrmr", "jmi", "cmim")
    }
    fits["tree"] = lambda n_jobs: partial(RobustChowLiuTree(n_jobs=n_jobs).fit, T)

    def compare(name: str) -> Row:
        one, two = fits[name](n_jobs=1), fits[name](n_jobs=2)
        is_same = np.array_equal(one().lower_, two().lower_)
        times = np.min(
            [[best_time(one, 1), best_time(two, 1)] for _ in range(3)], axis=0
        )
        return (
            name,
            *(f"{t * 1e3:.0f}" for t in times),
            f"{times[0] / times[1]:.2f}x",
            is_same,
        )

    header = "Workload", "1 thread (ms)", "2 threads (ms)", "Gain", "Identical"
    print_table(header, map(compare, fits))


def peak_megabytes(function: Callable[[], Any]) -> float:
    """Return the most memory that a call allocates at once."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def memory() -> None:
    """Print time and peak memory beyond X and y, as rows and columns grow tenfold."""

    def measure(shape: tuple[int, int]) -> Row:
        run = fit(*codes(*shape, 8, np.int8))
        milliseconds = f"{best_time(run) * 1e3:.1f}"
        return (
            f"{shape[0]:,} x {shape[1]:,}",
            milliseconds,
            f"{peak_megabytes(run):.1f}",
        )

    shapes = (10**6, 100), (10**7, 100), (10**6, 1000), (200, 20_000), (200, 200_000)
    print_table(("int8, 8 levels", "Time (ms)", "Peak (MB)"), map(measure, shapes))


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
    import warnings

    warnings.filterwarnings("ignore", "Clustering metrics")  # the peer, on float codes
    print_setup("pandas", "fast-select")
    with threadpool_limits(1):
        for section in (peers, threads, memory, options, interrupt):
            if section.__name__ in sys.argv or len(sys.argv) == 1:
                section()
