"""What the selector and the tree share: their arguments, and how they take input."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from ._checks import is_whole, warn
from ._columns.binning import CONTINUOUS, DISCRETE, UNSTATED, Reading
from ._columns.rows import Rows, refuse_empty
from ._counts.batch import Batch
from ._counts.partitions import Partitions
from ._counts.stream import absorb
from ._counts.tally import Tally
from ._intervals.evidence import Scorer
from ._intervals.model import Model
from ._tables.containers import Container
from ._tables.lazy import empty_like, is_dask
from ._tables.names import Titles, find_columns
from ._tables.wrapping import as_table
from ._workers import Workers


class CountingEstimator(BaseEstimator):
    """An estimator whose fitted state follows from a tally of its rows."""

    s: float
    idm: str
    method: str
    tol: float
    adjust_for_chance: bool
    credible_level: float | None
    discrete_features: Any
    n_bins: int | str
    n_jobs: int | None
    verbose: int
    _tally: Tally

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        accepts = tags.input_tags
        accepts.allow_nan = accepts.string = accepts.sparse = True
        return tags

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
        model = Model(self.s, self.idm, self.method, self.tol)
        return Scorer(model, self.adjust_for_chance, self.credible_level)

    def _check_table(self, X: Any, *, reset: bool) -> Container:
        """Record or compare the columns. A Dask collection gives a table of no rows."""
        table = as_table(empty_like(X) if is_dask(X) else X)
        if not table.n_columns:
            raise refuse_empty(table.n_rows, 0)
        validate_data(self, table.data, skip_check_array=True, reset=reset)
        return table

    def _open(
        self,
        X: Any,
        y: Any,
        sample_weight: Any,
        workers: Workers,
        *,
        reset: bool = True,
    ) -> Batch | Partitions:
        """Check the input, and return the means to count it."""
        table = self._check_table(X, reset=reset)
        titles = Titles(self._column_names())
        if is_dask(X):
            return Partitions(X, y, sample_weight, titles, workers)
        rows = Rows.check(table, y, sample_weight)
        if not len(rows):
            raise refuse_empty(table.n_rows, table.n_columns)
        return Batch(rows, titles, workers)

    def _open_local(
        self, X: Any, y: Any, weights: Any, workers: Workers, *, reset: bool
    ) -> Batch:
        source = self._open(X, y, weights, workers, reset=reset)
        if not isinstance(source, Batch):
            raise ValueError(
                "Only fit takes a Dask collection as X. Pass it to fit, or pass this "
                "method one computed partition at a time."
            )
        return source

    def _absorb(self, X: Any, y: Any, sample_weight: Any, workers: Workers) -> Tally:
        """Add a batch to the stored counts, and return them as they are now read."""
        held = getattr(self, "_tally", None)
        batch = self._open_local(X, y, sample_weight, workers, reset=held is None)
        reading = self._reading()
        self._tally = absorb(held, batch, reading)
        return self._tally.regroup(reading.settle(self._tally.levels))

    def _reading(self) -> Reading:
        """Return how the columns of X are read."""
        choice, argument = self.discrete_features, "discrete_features"
        stated = np.full(self.n_features_in_, CONTINUOUS, np.int8)
        if isinstance(choice, str | bool | np.bool_):
            stated[:] = state_of(argument, choice, ", a mask, indices or names")
        else:
            stated[find_columns(self._column_names(), argument, choice)] = DISCRETE
        return Reading(stated, _check_n_bins(self.n_bins))

    def _column_names(self) -> Sequence[Any]:
        """Return the names of the columns, or else their positions."""
        names = getattr(self, "feature_names_in_", None)
        return range(self.n_features_in_) if names is None else names.tolist()


def _check_n_bins(n_bins: Any) -> int | None:
    if isinstance(n_bins, str) and n_bins == "auto":
        return None
    if is_whole(n_bins) and 2 <= n_bins <= 10**6:
        return int(n_bins)
    raise ValueError(
        f"n_bins must be 'auto' or an integer from 2 to a million; got {n_bins!r}."
    )


def state_of(argument: str, choice: Any, alternatives: str = "") -> int:
    """Read "auto", True or False as what the user says of a column."""
    if isinstance(choice, bool | np.bool_):
        return DISCRETE if choice else CONTINUOUS
    if isinstance(choice, str) and choice == "auto":
        return UNSTATED
    raise ValueError(
        f"{argument} must be 'auto', True, False{alternatives}; got {choice!r}."
    )


def warn_if_weights_are_light(tally: Tally) -> None:
    """Warn of weights that were scaled down, as if only their ratios mattered."""
    levels = tally.levels
    n_rows = levels.copies[levels.span(0)].sum()
    if levels.total < 0.4 * n_rows:
        warn(
            f"sample_weight sums to {levels.total:.3g} over {n_rows:,.0f} rows. "
            "Weights count as observations, so the intervals are those of a far "
            "smaller sample. Scale the weights to a mean of 1 unless you mean that."
        )
