"""What the estimators share: their arguments, and how they take input."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._counting.counts import Counts
from ._counting.diagnostics import warn_of_lost_detail
from ._counting.discretize import discretize
from ._counting.feature_groups import FeatureGroups
from ._counting.fit import FitData, Stream, count, update_counts
from ._counting.row_encoder import RowEncoder
from ._counting.rows import InMemoryRows, Rows, refuse_empty
from ._dask.collections import empty_like, is_dask, map_lazily
from ._dask.pairing import computed_for
from ._dask.rows import DaskRows
from ._frames.names import ColumnIndexer, ColumnNames, check_header, record_header
from ._frames.output import Schema, labels_of
from ._frames.table import Table
from ._frames.wrap import as_table
from ._levels.describe import bin_edges
from ._levels.levels import Levels
from ._levels.params import BinningParams, FeatureType
from ._levels.weights import WEIGHTINGS, SampleSize
from ._parallel import Pool
from ._persistence import StoredEstimator
from ._stats.scoring import Scorer
from ._validation import check_level, check_option, is_whole, recording_warnings

Settings = TypeVar("Settings")


class TableEstimator(StoredEstimator):
    """An estimator that reads a raw table, and knows its columns afterwards."""

    discrete_features: Any
    n_bins: int | str
    # These values serve an estimator that has no such arguments.
    weighting: str = "auto"
    n_jobs: int | None = None
    verbose: int = 0

    _header: Schema | None  # the labels of the columns, unless they are all strings

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        accepts = tags.input_tags
        accepts.allow_nan = accepts.string = accepts.sparse = True
        return tags

    def _check_table(self, X: Any, *, reset: bool) -> Table:
        """Record or compare the columns. A Dask collection gives a table of no rows."""
        table = as_table(empty_like(X) if is_dask(X) else X)
        if not table.n_columns:
            raise refuse_empty(table.n_rows, 0)
        if reset:
            self._header = record_header(self, table)
        else:
            check_header(self, table, self._header)
        return table

    def _binning_params(self, targets: Sequence[int] = ()) -> BinningParams:
        """Return how columns are read, given what is stated of those of y."""
        check_option("weighting", self.weighting, WEIGHTINGS)
        feature_types = _check_discrete(self.discrete_features, self._labels(), targets)
        size = SampleSize.of(0, None, self.weighting)
        n_bins = _check_n_bins(self.n_bins)
        return BinningParams(
            feature_types, n_bins, self.n_features_in_, len(targets), size
        )

    def _reads_rows_again(self) -> bool:
        """Tell whether the fit returns to the rows after it has counted them."""
        return False

    def _open_rows(
        self,
        X: Any,
        table: Table,
        y: Any,
        sample_weight: Any,
        names: ColumnNames,
        pool: Pool,
        groups: Any = None,
    ) -> Rows:
        if is_dask(X):
            return DaskRows(X, y, sample_weight, names, pool, groups)
        weights = computed_for(table, sample_weight, "sample_weight")
        groups = computed_for(table, groups, "groups")
        is_read_twice = groups is not None or self._reads_rows_again()
        rows = InMemoryRows(table, y, weights, names, pool, is_read_twice, groups)
        is_later_batch = table.n_rows and hasattr(self, "_stream")
        if not rows.n_rows and not is_later_batch:
            raise refuse_empty(table.n_rows, table.n_columns)
        return rows

    def _forget_fit(self) -> None:
        for name in self._stored_attributes.values():
            self.__dict__.pop(name, None)

    @contextmanager
    def _fit_context(self) -> Iterator[Pool]:
        """Provide threads, and put the estimator back as it was if anything fails."""
        before = dict(vars(self))
        try:
            with Pool(self.n_jobs, self.verbose) as pool, recording_warnings():
                yield pool
        except BaseException:
            self.__dict__ = before
            raise

    def _column_names(self) -> Sequence[Any]:
        """Return the names of the columns if all are strings, or else positions."""
        names = getattr(self, "feature_names_in_", None)
        return range(self.n_features_in_) if names is None else names.tolist()

    def _labels(self) -> Sequence[Any]:
        """Return the labels of the columns, or their positions if they had none."""
        return (self._header and labels_of(self._header)) or self._column_names()


class CountingEstimator(TableEstimator, ABC, Generic[Settings]):
    """An estimator whose fitted state follows from the counts of its rows."""

    s: float
    idm: str
    method: str
    tol: float
    adjust_for_chance: bool
    credible_level: float | None
    fdr: float | None

    _stream: Stream
    _encoder: RowEncoder

    _stored_attributes: ClassVar[dict[str, str]] = {
        "header": "_header",
        "stream": "_stream",
    }
    _derived_attributes: ClassVar[tuple[str, ...]] = ("_encoder",)

    @property
    def bin_edges_(self) -> list[NDArray[Any] | None]:
        """The rising inner edges of each binned column, and None for the others."""
        check_is_fitted(self)
        return bin_edges(self._encoder.levels)

    def discretize(self, X: Any) -> Any:
        """Return X as the levels that were scored.

        A value on an edge belongs to the bin above it, and values outside the fitted
        range fall into the outer bins. A level that the fit never saw is missing in a
        frame, and has the number after the column's last in an array. An ID column has
        one level for all rows. A row's result does not depend on the other rows.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            A table with the columns seen in `fit`.

        Returns
        -------
        array, sparse matrix, dataframe or Dask collection
            The same kind of table as X. A frame holds the levels' names as
            categoricals, which are ordered for bins. Any other table holds their
            numbers, from 0.

        See Also
        --------
        TableEncoder : Bin and encode a table for a model.
        """
        check_is_fitted(self)
        self._check_table(X, reset=False)
        function = partial(discretize, encoder=self._encoder)
        return map_lazily(X, function) if is_dask(X) else function(X)

    def _fit(self, X: Any, y: Any, sample_weight: Any, groups: Any = None) -> Self:
        with self._fit_context() as pool:
            self._forget_fit()
            table = self._check_table(X, reset=True)
            data, settings = self._check_data(X, table, y, sample_weight, pool, groups)
            counts, data = count(data)
            self._stream = self._fit_counts(counts, data, settings)
            self._derive()
        return self

    def _partial_fit(self, X: Any, y: Any, sample_weight: Any) -> Self:
        with self._fit_context() as pool:
            stream = getattr(self, "_stream", None)
            table = self._check_table(X, reset=stream is None)
            check_in_memory(X)
            data, settings = self._check_data(X, table, y, sample_weight, pool)
            if isinstance(data.rows, InMemoryRows) and not data.rows.n_rows:
                return self
            self._stream, counts, variables = update_counts(stream, data)
            if stream:
                lost = stream.find_lost_detail(self._encoder.levels)
                warn_of_lost_detail(lost, data.column_names)
            self._fit_counts(counts, variables, settings)
            self._derive()
        return self

    @abstractmethod
    def _check_settings(self, feature_groups: FeatureGroups) -> Settings:
        """Check the estimator's own arguments, now that the columns are known."""

    @abstractmethod
    def _fit_counts(self, counts: Counts, data: FitData, settings: Settings) -> Stream:
        """Set the results. Return the counts with no more detail than those have."""

    def _check_data(
        self,
        X: Any,
        table: Table,
        y: Any,
        sample_weight: Any,
        pool: Pool,
        groups: Any = None,
    ) -> tuple[FitData, Settings]:
        """Check the input and the arguments, and then open the rows."""
        y, targets, target_types = self._check_targets(y, X)
        labels = self._labels()
        feature_groups = self._check_feature_groups(labels)
        settings = self._check_settings(feature_groups)
        params = self._binning_params(target_types)
        names = ColumnNames(labels, targets)
        rows = self._open_rows(X, table, y, sample_weight, names, pool, groups)
        parts = rows, table, labels, params, names, feature_groups, pool
        return FitData(*parts, has_groups=groups is not None), settings

    def _check_targets(
        self, y: Any, X: Any
    ) -> tuple[Any, Sequence[Any], Sequence[int]]:
        """Return y, and the label and the feature type of each of its columns."""
        return None, (), ()

    def _check_feature_groups(self, labels: Sequence[Any]) -> FeatureGroups:
        return FeatureGroups.check(None, labels)

    def _derive(self) -> None:
        self._encoder = RowEncoder(self._levels_of_columns())

    def _scorer(self) -> Scorer:
        bounds = self.s, self.idm, self.method, self.tol
        return Scorer(*bounds, self.adjust_for_chance, self.credible_level)

    def _check_fdr(self) -> float | None:
        return None if self.fdr is None else check_level("fdr", self.fdr, 0.05)

    @abstractmethod
    def _levels_of_columns(self) -> Levels:
        """Return the levels that each column was scored at."""


def check_in_memory(X: Any) -> None:
    """Refuse a Dask collection."""
    if is_dask(X):
        raise ValueError(
            "Only fit takes a Dask collection as X. Pass it to fit, or pass this "
            "method one computed partition at a time."
        )


def feature_type_of(argument: str, choice: Any, alternatives: str = "") -> int:
    """Read "auto", True or False as what the user says of a column."""
    if isinstance(choice, bool | np.bool_):
        return FeatureType.CATEGORICAL if choice else FeatureType.CONTINUOUS
    if isinstance(choice, str) and choice == "auto":
        return FeatureType.AUTO
    raise ValueError(
        f"{argument} must be 'auto', True, False{alternatives}; got {choice!r}."
    )


def _check_discrete(
    choice: Any, labels: Sequence[Any], targets: Sequence[int]
) -> NDArray[np.int8]:
    argument = "discrete_features"
    feature_types = np.empty(len(labels) + len(targets), np.int8)
    own = feature_types[: len(labels)]
    columns = ColumnIndexer(labels, argument)
    feature_types[len(labels) :] = targets
    if isinstance(choice, str | bool | np.bool_):
        own[:] = feature_type_of(argument, choice, ", a dict, a mask, indices or names")
    elif isinstance(choice, Mapping):
        own[:] = FeatureType.AUTO
        for column, value in choice.items():
            own[columns.find(column)] = feature_type_of(
                f"{argument}[{column!r}]", value
            )
    else:
        own[:] = FeatureType.CONTINUOUS
        own[columns.find_all(choice)] = FeatureType.CATEGORICAL
    return feature_types


def _check_n_bins(n_bins: Any) -> int | None:
    if isinstance(n_bins, str) and n_bins == "auto":
        return None
    if is_whole(n_bins) and 2 <= n_bins <= 10**6:
        return int(n_bins)
    raise ValueError(
        f"n_bins must be 'auto' or an integer from 2 to a million; got {n_bins!r}."
    )
