"""The estimator: its arguments, its fit, and the kinds of table that it returns."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._base import TableEstimator
from .._counting.feature_groups import FeatureGroups
from .._counting.fit import FitData
from .._dask.arrays import map_to_sparse, zeros_for
from .._dask.collections import is_dask, map_lazily
from .._frames.names import ColumnNames
from .._frames.output import library_of
from .._frames.wrap import as_table
from .._levels.describe import bin_edges
from .._levels.params import FeatureType
from .._parallel import Pool
from .._validation import check_option, quote_some
from .date_parts import DateParts, check_date_parts, name_parts
from .encoding import ENCODINGS, EncodedColumns, Encoding
from .own_bins import OwnBins, apply_bins, check_bins, feature_type_for
from .reading import are_numbers, find_levels
from .recoding import Recoding

_NO_ROWS = object()


class TableEncoder(TransformerMixin, TableEstimator):
    """Turn a raw table into numbers and categories that a model can use.

    Each column is read by the rules of `RobustMISelector`, so numbers and dates may be
    saved as text, and any cell may be missing. The encoder does not look at y. An ID
    or a constant stays in the output, as one level. A new label or a stray cell never
    makes `transform` fail, and a row's result does not depend on the other rows.

    Parameters
    ----------
    encode : {"values", "ordinal", "onehot"}, default="values"
        What `transform` returns.

        - "values" gives the same kind of table as X, for boosted trees or a selector.
          Numbers are floats, dates are seconds since 1970 in UTC, durations are
          seconds, and any other cell among them is missing. Labels are categoricals in
          a frame, and level numbers in an array. Of more than 255 labels, the 254 most
          frequent are kept, and the others become "(other)".
        - "ordinal" gives a float array of level numbers, which start at 0 and rise with
          the bins. Missing and unseen values are NaN.
        - "onehot" gives a sparse array for linear models. It has a column for each
          level or bin, and one for missing values where `fit` saw any. An unseen label
          sets none of them, and a stray cell among bins counts as missing.
    n_bins : int or "auto", default="auto"
        The number of quantile bins for "ordinal" and "onehot". "auto" takes about the
        cube root of the number of rows. Up to 32 distinct whole numbers are categories.
    bins : dict, default=None
        Your own bins for some columns or parts of dates, which "values" returns as
        ordered categoricals. A list gives rising edges: a value on an edge belongs to
        the bin above it, and the outer bins are open. A dict merges labels: it leads
        from a label to the name of its bin, and labels that it leaves out stay.
    date_parts : sequence of {"year", "month", "weekday", "hour"}, default=()
        Each column of dates gets one more column for each part, named like
        "sent_weekday", after the columns of X. Monday is 0 and January is 1. If the
        column's dtype has a time zone in `fit`, the parts are in that zone.
    discrete_features : "auto", bool, dict, mask, indices or names, default="auto"
        Which columns are categories, as for `RobustMISelector`. Use it for numbers that
        are codes, as in ``{"zip": True}``. A column in `bins` is read as they require.

    Attributes
    ----------
    bin_edges_ : list of ndarray or None
        The rising inner edges of each column of X that comes back in bins, and None for
        the others.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, if all are strings.

    See Also
    --------
    RobustMISelector : Selects columns of a raw table, and keeps their cells.
    sklearn.preprocessing.OneHotEncoder : Takes every distinct value for a category.
    sklearn.preprocessing.KBinsDiscretizer : Bins a table of clean numbers.

    Examples
    --------
    >>> import pandas as pd
    >>> from skidm import TableEncoder
    >>> X = pd.DataFrame(
    ...     {
    ...         "price": ["$1,200.50", "$80.25", "?", "$315.75"],
    ...         "sent": ["2024-03-01", "2024-03-02", "2024-03-03", "2024-03-04"],
    ...         "plan": ["plus", "basic", "plus", "basic"],
    ...     }
    ... )
    >>> TableEncoder(date_parts=["weekday"]).fit_transform(X)
         price          sent   plan  sent_weekday
    0  1200.50  1.709251e+09   plus           4.0
    1    80.25  1.709338e+09  basic           5.0
    2      NaN  1.709424e+09   plus           6.0
    3   315.75  1.709510e+09  basic           0.0
    >>> encoder = TableEncoder("onehot", bins={"price": [100]})
    >>> encoder.fit(X[["price"]]).get_feature_names_out().tolist()
    ['price_below 100', 'price_from 100', 'price_(missing)']
    """

    _encoding: Encoding
    _stored_attributes: ClassVar[dict[str, str]] = {
        "header": "_header",
        "encoding": "_encoding",
    }

    def __init__(
        self,
        encode: str = "values",
        *,
        n_bins: int | str = "auto",
        bins: Any = None,
        date_parts: Any = (),
        discrete_features: Any = "auto",
    ) -> None:
        self.encode = encode
        self.n_bins = n_bins
        self.bins = bins
        self.date_parts = date_parts
        self.discrete_features = discrete_features

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find how each column is written, and its categories or bins.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            The raw table.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        check_option("encode", self.encode, ENCODINGS)
        parts = check_date_parts(self.date_parts)
        with self._fit_context() as pool:
            self._encoding = self._fit_encoding(self._open(X, pool), parts)
            _check_distinct(self._encoding.name(self._input_names()))
        return self

    def transform(self, X: Any) -> Any:
        """Return the rows as `encode` asks.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            A table with the columns seen in `fit`.

        Returns
        -------
        array, sparse array, dataframe or Dask collection
            A frame keeps its library and index under "values". Dask stays lazy, unless
            `set_output` asks for a frame in memory.
        """
        check_is_fitted(self)
        encoding = self._encoding
        if X is _NO_ROWS:
            return np.empty((0, len(encoding.name(self._input_names()))))
        table = self._check_table(X, reset=False)
        wanted = self._output_library()
        library = wanted or table.library
        if encoding.encode != "values" or not library:
            return self._to_array(X, is_lazy=not wanted)
        # Labels that are not strings stay, unless strings would come beside them.
        has_own_labels = self._header and table.labels == self._labels()
        keeps_labels = has_own_labels and not wanted and not encoding.date_parts
        names = None if keeps_labels else encoding.name(self._input_names())
        function = partial(_to_frame, encoding, library, names)
        if is_dask(X):
            return function(X.compute()) if wanted else map_lazily(X, function)
        return function(X)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Return the names of the columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the columns of X. They must be those seen in `fit`, if any.

        Returns
        -------
        ndarray of str
            One-hot columns are named by their column and level, like "plan_basic".
        """
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array(self._encoding.name(names.tolist()), object)

    @property
    def bin_edges_(self) -> list[NDArray[Any] | None]:
        """The rising inner edges of each binned column, and None for the others."""
        check_is_fitted(self)
        columns = self._encoding.columns
        edges = bin_edges(columns.levels)
        for j in columns.floats:
            edges[j] = None
        return edges

    def _open(self, X: Any, pool: Pool) -> FitData:
        table = self._check_table(X, reset=True)
        labels = self._labels()
        params = self._binning_params([FeatureType.AUTO])
        names = ColumnNames(labels, ["y"])
        # Against a y of one class, each column is counted on its own.
        y = zeros_for(X) if is_dask(X) else np.zeros(table.n_rows, np.uint8)
        rows = self._open_rows(X, table, y, None, names, pool)
        no_groups = FeatureGroups.check(None, labels)
        return FitData(rows, table, labels, params, names, no_groups, pool)

    def _fit_encoding(self, data: FitData, parts: list[str]) -> Encoding:
        names = self._input_names()
        bins, part_bins = check_bins(self.bins, data.labels, name_parts(names, parts))
        columns = _fit_columns(data, bins, self.encode)
        date_parts = DateParts.of(data.table, columns.levels, parts)
        part_names = date_parts.name(names) if date_parts else []
        if unknown := [name for name in part_bins if name not in part_names]:
            raise ValueError(
                f"bins has {unknown[0]!r}, a part of a column that is not read as "
                "dates. Convert that column to dates, or drop the part from bins."
            )
        if not date_parts:
            return Encoding(self.encode, columns)
        bins = {part_names.index(name): own for name, own in part_bins.items()}
        of_parts = _data_of_parts(data, date_parts, part_names)
        part_columns = _fit_columns(of_parts, bins, self.encode)
        return Encoding(self.encode, columns, date_parts, part_columns)

    def _input_names(self) -> list[str]:
        return list(OneToOneFeatureMixin.get_feature_names_out(self))

    def _output_library(self) -> str | None:
        """Return the library that `set_output` or the global configuration asks for."""
        # scikit-learn has no public getter, so see what it makes of an empty result.
        return library_of(TableEncoder.transform(self, _NO_ROWS))

    def _to_array(self, X: Any, *, is_lazy: bool) -> Any:
        function = partial(_to_array, self._encoding)
        if not is_dask(X):
            return function(X)
        apply = map_to_sparse if self._encoding.encode == "onehot" else map_lazily
        lazy = apply(X, function, len(self.get_feature_names_out()))
        return lazy if is_lazy else lazy.compute()


def _fit_columns(
    data: FitData, bins: dict[int, OwnBins], encode: str
) -> EncodedColumns:
    """Find the levels of some columns, and the categories that they become."""
    feature_types = data.params.feature_types.copy()
    for j, own in bins.items():
        feature_types[j] = feature_type_for(own)
    data = replace(data, params=replace(data.params, feature_types=feature_types))
    levels = find_levels(data, list(bins))
    is_float = are_numbers(levels, data.params[: len(levels)]) & (encode == "values")
    is_float[list(bins)] = False
    recoded = np.flatnonzero(~is_float)
    changed = {}
    recodings = []
    for j in recoded.tolist():
        column = levels[j]
        if j in bins:
            column, recoding = apply_bins(column, bins[j], data.column_names[j])
            changed[j] = column
        else:
            recoding = Recoding.of(column)
        if encode == "values" and not column.binned[0]:
            recoding = recoding.with_few_categories(column)
        elif encode == "onehot":
            recoding = recoding.with_missing_category(column)
        recodings.append(recoding)
    return EncodedColumns(levels.with_columns(changed), recoded, recodings)


def _data_of_parts(data: FitData, date_parts: DateParts, labels: list[str]) -> FitData:
    """Return the same rows with the parts of their dates for columns."""
    feature_types = np.full(len(labels) + 1, FeatureType.AUTO, np.int8)
    params = replace(data.params, feature_types=feature_types, n_features=len(labels))
    names = ColumnNames(labels, ["y"])
    return replace(
        data,
        rows=data.rows.with_columns(date_parts, names),
        labels=labels,
        params=params,
        column_names=names,
        feature_groups=FeatureGroups.check(None, labels),
    )


def _check_distinct(names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"The output would have more than one column named {quote_some(repeated)}. "
            "Rename the columns of X that these names come from."
        )


def _to_frame(encoding: Encoding, library: str, names: list[str] | None, X: Any) -> Any:
    return encoding.to_frame(as_table(X), library, names)


def _to_array(encoding: Encoding, X: Any) -> Any:
    return encoding.to_array(as_table(X))
