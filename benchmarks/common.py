"""What the benchmarks share: timing and the report's format."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any


def best_time(function: Callable[[], Any], budget: float = 2.0) -> float:
    """Return the least time of the calls that fit into `budget` seconds."""
    times: list[float] = []
    while sum(times) < budget and len(times) < 200:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_setup(*packages: str) -> None:
    """Print the hardware and the versions that the figures belong to."""
    cpu, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists():
        names = [line for line in info.read_text().splitlines() if "model name" in line]
        cpu = names[0].partition(":")[2].strip() if names else cpu
    versions = [
        f"{name} {version(name)}" for name in ("numpy", "scikit-learn", *packages)
    ]
    print(f"{cpu}, {os.cpu_count()} logical processors, {platform.system()}.")
    print(f"Python {platform.python_version()}, {', '.join(versions)}.")
