"""Time the whole fit beside a reference, and measure threads, memory and growth.

Usage: python benchmarks/speed.py [section ...]

A section is references, threads, growth, joint_growth or options, or a
group of workloads.py such as wide_floats. The default is all.
"""

import os

os.environ["NUMBA_NUM_THREADS"] = "1"  # read when the peer is imported

import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import best_time, print_setup, print_table
from threadpoolctl import threadpool_limits
from workloads import GROUPS, Call, Workload, amounts, codes, fit, fit_tree

Row = tuple[Any, ...]
SLOW_SECONDS = 5


def best_times(*functions: Call, n_rounds: int = 5) -> Any:
    """Time calls in turn, so that a busy spell of the machine slows them alike."""
    times = np.array([best_time(each, 0.4) for each in functions])
    for _ in range(n_rounds):
        for k in np.flatnonzero(times < SLOW_SECONDS):
            times[k] = min(times[k], best_time(functions[k], 0.4))
    return times


def compare(workload: Workload) -> Row:
    """Return both times and their ratio."""
    own, theirs = best_times(workload.own, workload.reference)
    theirs /= workload.share
    ratio = max(theirs / own, own / theirs)
    factor = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
    result = f"{factor} faster" if own <= theirs else f"{factor} its time"
    times = f"{own * 1e3:,.2f}", workload.reference_name, f"{theirs * 1e3:,.1f}"
    return workload.name, *times, result


def references(groups: Iterable[Callable[[], Iterator[Workload]]] = GROUPS) -> None:
    """Print each workload beside its reference."""
    header = "Workload", "skidm (ms)", "Reference", "Reference (ms)", "skidm is"
    print_table(header, (compare(each) for group in groups for each in group()))


def threads() -> None:
    """Print the gain from a second thread, on fits of about a second or more."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200_000, 500))
    y = X[:, :20].sum(axis=1) + rng.normal(size=len(X))
    X_codes, classes = codes(400_000, 1000, 8, np.int8)
    joint = partial(fit, k=20, criterion="joint")
    jmi = partial(fit, k=20, criterion="jmi")
    cases: dict[str, Callable[..., Call]] = {
        "4,000,000 × 50 floats": partial(fit, *amounts(4_000_000, 50)),
        "joint, 20 of 200,000 × 500 floats": partial(joint, X, y),
        "jmi, 20 of 200,000 × 500 floats": partial(jmi, X, y),
        "jmi, 20 of 400,000 × 1,000 codes": partial(jmi, X_codes, classes),
        "tree, 100,000 × 150 floats": partial(fit_tree, X[:100_000, :150].copy()),
        "tree, 400,000 × 250 codes": partial(fit_tree, X_codes[:, :250].copy()),
    }

    def gain(name: str) -> Row:
        one, two = cases[name](n_jobs=1), cases[name](n_jobs=2)
        first, second = one(), two()
        order = "edges_" if name.startswith("tree") else "ranking_"
        is_same = all(
            np.array_equal(getattr(first, key), getattr(second, key))
            for key in ("lower_", order)
        )
        alone, paired = best_times(one, two, n_rounds=2)
        return (
            name,
            f"{alone * 1e3:.0f}",
            f"{paired * 1e3:.0f}",
            f"{alone / paired:.2f}×",
            is_same,
        )

    header = "Workload", "1 thread (ms)", "2 threads (ms)", "Gain", "Identical"
    print_table(header, map(gain, cases))


def peak_megabytes(function: Callable[[], Any]) -> float:
    """Return the most memory that a call allocates at once."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth() -> None:
    """Print time and peak memory beyond X and y, as rows and columns grow tenfold."""
    small_codes = partial(codes, n_levels=8, dtype=np.int8)
    series = (
        ("floats", amounts, [(10**5, 50), (10**6, 50), (10**7, 50)]),
        ("int8 codes", small_codes, [(10**6, 100), (10**7, 100), (10**6, 1000)]),
        ("int8 codes", small_codes, [(200, 20_000), (200, 200_000)]),
    )

    def measure(kind: str, make: Any, shapes: list[tuple[int, int]]) -> Iterator[Row]:
        tables = [make(*shape) for shape in shapes]
        runs = [fit(X, y) for X, y in tables]
        for (X, _), run, seconds in zip(tables, runs, best_times(*runs), strict=True):
            figures = seconds * 1e3, X.nbytes / 1e6, peak_megabytes(run)
            name = f"{len(X):,} × {X.shape[1]:,} {kind}"
            yield name, *(f"{figure:,.0f}" for figure in figures)

    header = "Table", "Time (ms)", "X (MB)", "Peak (MB)"
    print_table(header, (row for each in series for row in measure(*each)))


def joint_growth() -> None:
    """Print the same for ten joint picks, among floats or beside many labels."""

    def measure(n_rows: int, n_columns: int, n_labels: int) -> Row:
        X = np.random.default_rng(0).normal(size=(n_rows, n_columns))
        name = f"{n_rows:,} × {n_columns} floats"
        if n_labels:
            X[:, 0] = np.arange(n_rows) % n_labels
            name += f", one of them {n_labels:,} labels"
        y = np.sin(X[:, 0]) + X[:, 1:10].sum(axis=1) / 3 + X[:, -1] ** 2
        discrete = {0: bool(n_labels)}
        run = fit(X, y, criterion="joint", discrete_features=discrete)
        figures = best_time(run) * 1e3, X.nbytes / 1e6, peak_megabytes(run)
        return name, *(f"{figure:,.0f}" for figure in figures)

    shapes = [(10**5, 100, 0), (10**6, 100, 0)]
    shapes += [(10**5, 20, 5000), (10**6, 20, 5000), (10**5, 200, 5000)]
    header = "Ten joint picks", "Time (ms)", "X (MB)", "Peak (MB)"
    print_table(header, (measure(*shape) for shape in shapes))


def options() -> None:
    """Print what the dearer options cost on the wide workload."""
    X, y = codes(200, 20_000, 3)
    plain = best_time(fit(X, y))
    choices = {"idm": "product"}, {"credible_level": 0.9}
    times = ((params, best_time(fit(X, y, **params))) for params in choices)
    rows = ((params, f"{t * 1e3:.0f}", f"{t / plain:.1f}×") for params, t in times)
    print_table(("200 x 20,000 with", "Time (ms)", "Against the default"), rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Clustering metrics")  # the peer, on float codes
    sections: dict[str, Call] = {
        each.__name__: each
        for each in (references, threads, growth, joint_growth, options)
    }
    names = sys.argv[1:] or list(sections)
    sections |= {each.__name__: partial(references, [each]) for each in GROUPS}
    if unknown := set(names) - set(sections):
        raise SystemExit(f"No section {min(unknown)}. Choose from {list(sections)}.")
    print_setup("pandas", "polars", "pyarrow", "fast-select")
    with threadpool_limits(1):
        for name in names:
            sections[name]()
