"""What the selector and the tree share: their arguments, and how they take input."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._checks import check_level, check_option, is_whole
from ._columns.keys import Kind
from ._columns.levels import Levels
from ._columns.weights import WEIGHTINGS, SampleSize
from ._counts.batch import Batch, refuse_empty
from ._counts.counts import Counts
from ._counts.partitions import Partitions
from ._counts.source import Source
from ._intervals.scorer import Scorer
from ._levels.rules import Rules, Stated
from ._reading.describe import bin_edges
from ._reading.discretize import discretize
from ._storage.state import restore, store
from ._tables.containers import Container
from ._tables.headers import check_header, record_header
from ._tables.lazy import empty_like, is_dask, map_lazily
from ._tables.names import Columns, Titles
from ._tables.schema import Schema, labels_of
from ._tables.wrapping import as_table
from ._workers import Workers


class CountingEstimator(BaseEstimator, ABC):
    """An estimator whose fitted state follows from the counts of its rows."""

    s: float
    idm: str
    method: str
    tol: float
    adjust_for_chance: bool
    credible_level: float | None
    fdr: float | None
    discrete_features: Any
    n_bins: int | str
    weighting: str
    n_jobs: int | None
    verbose: int

    _header: Schema | None  # the labels of the columns, unless they are all strings
    _counts: Counts  # what `partial_fit` goes on from
    _is_stream: bool  # whether those have more detail than the results need

    @property
    def bin_edges_(self) -> list[NDArray[Any] | None]:
        """The rising inner edges of each binned column, and None for the others."""
        check_is_fitted(self)
        return bin_edges(self._levels_of_columns())

    def discretize(self, X: Any) -> Any:
        """Return X as the levels that were scored.

        A value on an edge belongs to the bin above it, and values outside the fitted
        range fall into the outer bins. A level that the fit never saw is missing in a
        frame, and has the number after the column's last in an array. An ID column has
        one level for all rows.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            A table with the columns seen in `fit`.

        Returns
        -------
        array, sparse matrix, dataframe or Dask collection
            The same kind of table as X. A frame holds the levels' names as
            categoricals, and any other table their numbers, from 0.
        """
        check_is_fitted(self)
        self._check_table(X, reset=False)
        function = partial(discretize, levels=self._levels_of_columns())
        return map_lazily(X, function) if is_dask(X) else function(X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        accepts = tags.input_tags
        accepts.allow_nan = accepts.string = accepts.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return store(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore(self, state)

    @contextmanager
    def _fitting(self) -> Iterator[Workers]:
        """Provide threads, and put the estimator back as it was if anything fails."""
        before = dict(vars(self))
        try:
            with Workers(self.n_jobs, self.verbose) as workers:
                yield workers
        except BaseException:
            self.__dict__ = before
            raise

    def _scorer(self) -> Scorer:
        bounds = self.s, self.idm, self.method, self.tol
        return Scorer(*bounds, self.adjust_for_chance, self.credible_level)

    def _check_fdr(self) -> float | None:
        return None if self.fdr is None else check_level("fdr", self.fdr, 0.05)

    def _check_table(self, X: Any, *, reset: bool) -> Container:
        """Record or compare the columns. A Dask collection gives a table of no rows."""
        table = as_table(empty_like(X) if is_dask(X) else X)
        if not table.n_columns:
            raise refuse_empty(table.n_rows, 0)
        if reset:
            self._header = record_header(self, table)
        else:
            check_header(self, table, self._header)
        return table

    def _rules(self, targets: Sequence[int] = ()) -> Rules:
        """Return how columns are read, given what is stated of those of y."""
        check_option("weighting", self.weighting, WEIGHTINGS)
        stated = _check_discrete(self.discrete_features, self._labels(), targets)
        size, n_bins = (
            SampleSize.of(0, None, self.weighting),
            _check_n_bins(self.n_bins),
        )
        return Rules(stated, n_bins, self.n_features_in_, len(targets), size)

    def _rules_of_stream(self, rules: Rules, batch: Batch) -> Rules:
        """Return the rules for the rows so far and a batch together."""
        size = batch.size(self.weighting)
        held = getattr(self, "_counts", None)
        size = size if held is None else size + held.size
        if np.isnan(size.scale):
            raise ValueError(
                "The stored rows were weighted as frequencies, so weighting="
                "'importance' cannot go on from them. Start anew with a clone."
            )
        return replace(rules, size=size)

    def _find_lost_detail(self) -> list[int]:
        """Return the columns of X and y whose levels `fit` has merged for good."""
        if getattr(self, "_is_stream", True):
            return []
        targets = self._counts.levels[self._counts.n_features :]
        levels = Levels.join([self._levels_of_columns(), targets])
        is_merged = levels.sum(levels.is_range) > 0
        return np.flatnonzero(is_merged | (levels.kinds == Kind.FORGOTTEN)).tolist()

    @abstractmethod
    def _levels_of_columns(self) -> Levels:
        """Return the levels that each column was scored at."""

    def _column_names(self) -> Sequence[Any]:
        """Return the names of the columns if all are strings, or else positions."""
        names = getattr(self, "feature_names_in_", None)
        return range(self.n_features_in_) if names is None else names.tolist()

    def _labels(self) -> Sequence[Any]:
        """Return the labels of the columns, or their positions if they had none."""
        return (self._header and labels_of(self._header)) or self._column_names()


def open_rows(
    X: Any,
    table: Container,
    y: Any,
    sample_weight: Any,
    titles: Titles,
    workers: Workers,
    is_read_twice: bool = False,
) -> Source:
    """Return the means to count the rows, wherever they are."""
    if is_dask(X):
        return Partitions(X, y, sample_weight, titles, workers)
    return open_batch(X, table, y, sample_weight, titles, workers, is_read_twice)


def open_batch(X: Any, table: Container, *arguments: Any) -> Batch:
    """Do as `open_rows` does, for rows that must be in memory."""
    check_in_memory(X)
    batch = Batch(table, *arguments)
    if not batch.n_rows:
        raise refuse_empty(table.n_rows, table.n_columns)
    return batch


def check_in_memory(X: Any) -> None:
    """Refuse a Dask collection."""
    if is_dask(X):
        raise ValueError(
            "Only fit takes a Dask collection as X. Pass it to fit, or pass this "
            "method one computed partition at a time."
        )


def state_of(argument: str, choice: Any, alternatives: str = "") -> int:
    """Read "auto", True or False as what the user says of a column."""
    if isinstance(choice, bool | np.bool_):
        return Stated.DISCRETE if choice else Stated.ORDERED
    if isinstance(choice, str) and choice == "auto":
        return Stated.NOTHING
    raise ValueError(
        f"{argument} must be 'auto', True, False{alternatives}; got {choice!r}."
    )


def _check_discrete(
    choice: Any, labels: Sequence[Any], targets: Sequence[int]
) -> NDArray[np.int8]:
    argument, stated = (
        "discrete_features",
        np.empty(len(labels) + len(targets), np.int8),
    )
    own, columns = stated[: len(labels)], Columns(labels, argument)
    stated[len(labels) :] = targets
    if isinstance(choice, str | bool | np.bool_):
        own[:] = state_of(argument, choice, ", a dict, a mask, indices or names")
    elif isinstance(choice, Mapping):
        own[:] = Stated.NOTHING
        for column, value in choice.items():
            own[columns.find(column)] = state_of(f"{argument}[{column!r}]", value)
    else:
        own[:] = Stated.ORDERED
        own[columns.find_all(choice)] = Stated.DISCRETE
    return stated


def _check_n_bins(n_bins: Any) -> int | None:
    if isinstance(n_bins, str) and n_bins == "auto":
        return None
    if is_whole(n_bins) and 2 <= n_bins <= 10**6:
        return int(n_bins)
    raise ValueError(
        f"n_bins must be 'auto' or an integer from 2 to a million; got {n_bins!r}."
    )
