"""Threads and a progress bar for the steps of one fit."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray

from ._validation import check_whole, import_extra, is_whole

Item = TypeVar("Item")
Result = TypeVar("Result")


class Pool:
    """Runs tasks in order, or on threads. The kernels release the GIL.

    joblib only says how many threads: its own pool polls for results every 10 ms, which
    is longer than many of these steps.
    """

    def __init__(self, n_jobs: int | None = 1, verbose: int = 0) -> None:
        if n_jobs is not None and (not is_whole(n_jobs) or n_jobs == 0):
            raise ValueError(
                f"n_jobs must be None or an integer other than 0; got {n_jobs!r}. "
                "-1 uses all processors."
            )
        check_whole(
            "verbose", int(verbose) if isinstance(verbose, bool) else verbose, 0
        )
        self._is_over = False
        self.count = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
        self._pool = ThreadPoolExecutor(self.count) if self.count > 1 else None
        self._bars = (
            import_extra("tqdm.auto", "progress", "verbose") if verbose else None
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over = True
        if self._pool:  # no waiting, so that Ctrl-C returns at once
            self._pool.shutdown(wait=False, cancel_futures=True)

    def stop_if_over(self) -> None:
        """End a long task on a thread if the fit has failed or was interrupted."""
        if self._is_over:
            raise CancelledError

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], title: str = ""
    ) -> list[Result]:
        """Apply a function to each item. A step with a title gets a progress bar."""
        run = self._pool.map if self._pool and len(items) > 1 else map
        return list(self.progress(run(function, items), len(items), title))

    def imap(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yield the results in order, with only a few of them held at once."""
        if self._pool is None:
            yield from map(function, items)
            return
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(self._pool.submit(function, item))
            if len(running) > 2 * self.count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def progress(
        self, items: Iterable[Item], total: int | None, title: str
    ) -> Iterable[Item]:
        """Show a progress bar while the items are consumed, if asked to."""
        return self._bars.tqdm(items, title, total) if self._bars and title else items


def split_evenly(costs: NDArray[Any], most: float, at_least: int = 1) -> list[slice]:
    """Split items into runs of about equal cost, each not far above `most`."""
    total = float(costs.sum())
    n_runs = int(-(-total // (most * at_least))) * at_least
    if n_runs <= 1:
        return [slice(0, len(costs))] if len(costs) else []
    runs = (np.cumsum(costs, dtype=float) - costs / 2) * (n_runs / total) // 1
    cuts = [0, *(np.flatnonzero(runs[1:] != runs[:-1]) + 1).tolist(), len(costs)]
    return [slice(start, stop) for start, stop in pairwise(cuts)]
