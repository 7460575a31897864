"""The questions that a fitted tree answers about new rows."""

from abc import ABC
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .._base import CountingEstimator, check_in_memory
from .._counting.row_encoder import RowEncoder
from .._counting.rows import refuse_empty
from .._frames.dtypes import ANY
from .._frames.fill import fill_cells, missing_cells
from .._frames.names import ColumnIndexer
from .._frames.output import Schema
from .._frames.table import Table
from .._frames.wrap import as_table
from .._levels.describe import as_distinct_texts, level_names
from .._levels.keys import Kind
from .._levels.params import FeatureType
from .._results import Interval
from .._stats.scoring import Scorer
from .._validation import Floats, import_extra, is_whole, quote_some, warn
from .cells import fill_values, score_cells
from .given import find_value
from .messages import Evidence, Inference
from .network import Network
from .pvalues import PairTests
from .query_bounds import query_interval
from .schema import as_fitted_type
from .structure import Constraints


class TreeQuestions(CountingEstimator[tuple[Scorer, Constraints]], ABC):
    """The methods of `RobustChowLiuTree` that pass messages."""

    _schema: Schema
    _pairs: PairTests
    _network: Network
    _inference: Inference

    def query(self, X: Any, column: Any) -> Any:
        """Return the probabilities of a column's levels, given each row's other cells.

        Missing cells, and labels that the fit never saw, are summed out. This needs
        pandas.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            A table with the columns seen in `fit`. The cells of `column` are not used,
            and a dataframe may lack it.
        column : str or int
            The column to predict, by label or position.

        Returns
        -------
        pandas.DataFrame
            A row for each row of X, with the levels across. A bin is named by the least
            and the greatest value in it.

        See Also
        --------
        query_interval : How much the answer depends on the prior.
        impute : One value for each missing cell.

        Examples
        --------
        >>> import pandas as pd
        >>> from skidm import RobustChowLiuTree
        >>> X = pd.DataFrame({
        ...     "rain": ["yes"] * 20 + ["no"] * 20,
        ...     "street": ["wet"] * 24 + ["dry"] * 16,
        ... })
        >>> rows = pd.DataFrame({"street": ["wet", None]})
        >>> RobustChowLiuTree().fit(X).query(rows, "rain").round(2)
        rain    no   yes
        0     0.17  0.83
        1     0.50  0.50
        """
        j = self._find_subject(column)
        pandas = import_extra("pandas", "pandas", "query()")
        table, evidence = self._read_others(X, j)
        index = table.data.index if table.library == "pandas" else None
        probabilities = self._inference.query(evidence, j)
        return pandas.DataFrame(probabilities, index, self._level_index(j, pandas))

    def query_interval(self, X: Any, column: Any) -> Interval:
        """Return the range of `query` over all priors of strength `s`.

        It is wide where few rows stand behind the answer. It takes the edges as given,
        and is no confidence interval.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            The rows, as for `query`.
        column : str or int
            The column to predict, by label or position.

        Returns
        -------
        Interval
            Its ends are arrays with the shape and the order of the result of `query`.

        See Also
        --------
        query : The answer under one prior.

        Examples
        --------
        >>> from skidm import RobustChowLiuTree
        >>> tree = RobustChowLiuTree().fit([["yes", "wet"]] * 9 + [["no", "dry"]] * 9)
        >>> interval = tree.query_interval([[None, "wet"]], 0)
        >>> interval.lower.round(2), interval.upper.round(2)
        (array([[0.  , 0.89]]), array([[0.11, 1.  ]]))
        """
        j = self._find_subject(column)
        evidence = self._read_others(X, j)[1]
        return query_interval(self._inference, self._pairs.counts, evidence, j)

    def impute(self, X: Any) -> Any:
        """Return a copy of X with its missing cells filled, from the rest of each row.

        A label is the most probable one. A number or time is the expected one, rounded
        as the column's own are, unless `discrete_features` declares it a label. ID and
        empty columns have no values to fill with, and stay as they are.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            A table with the columns seen in `fit`.

        Returns
        -------
        array, sparse matrix or dataframe
            The same kind of table, with the same dtypes where they can hold the values.

        See Also
        --------
        query : The probabilities behind a filled cell.

        Examples
        --------
        >>> from skidm import RobustChowLiuTree
        >>> tree = RobustChowLiuTree().fit([["cat", 4], ["dog", 30]] * 9)
        >>> tree.impute([["dog", None], [None, 4]])
        array([['dog', 30],
               ['cat', 4]], dtype=object)
        """
        table = self._check_rows(X)
        missing = missing_cells(table)
        has_no_values = np.isin(
            self._network.levels.kinds, [Kind.EMPTY, Kind.COLLAPSED]
        )
        if len(left := np.flatnonzero(has_no_values & missing.any(axis=0))):
            names = quote_some([self._labels()[j] for j in left.tolist()])
            warn(
                f"The missing cells of {names} stay missing, since the tree keeps no "
                "values of an ID or an empty column. Drop such columns, or fill them "
                "yourself."
            )
        missing[:, left] = False
        are_codes = self._pairs.is_declared
        if are_codes is None:  # which earlier formats did not store
            are_codes = self._binning_params().feature_types == FeatureType.CATEGORICAL
        evidence = self._inference.read(self._encoder.encode(table))
        values = fill_values(self._inference, evidence, missing, are_codes)
        dtypes = self._schema["dtypes"] or [ANY] * table.n_columns
        fills = {
            j: (np.flatnonzero(missing[:, j]), as_fitted_type(own, dtypes[j]))
            for j, own in values.items()
        }
        return fill_cells(table, fills)

    def score_cells(self, X: Any) -> Floats:
        """Return the log-probability of each cell, given the rest of its row.

        A number counts as its bin. Outside the fitted range, it scores lower the
        further out it is. An unseen label has the probability that `score_samples`
        gives it, and an ID scores 0.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            A table with the columns seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_features_in_)
            Log-probabilities in nats, and NaN for the missing cells.

        See Also
        --------
        score_samples : The log-probability of each whole row.

        Examples
        --------
        >>> from skidm import RobustChowLiuTree
        >>> tree = RobustChowLiuTree().fit([["cat", 4], ["dog", 30]] * 9)
        >>> tree.score_cells([["dog", 30], ["dog", 3000], ["dog", None]]).round(1)
        array([[ -0. ,  -0. ],
               [ -0.7, -19.3],
               [ -0.7,   nan]])
        """
        table = self._check_rows(X)
        evidence = self._inference.read(self._encoder.encode(table))
        scores = score_cells(self._inference, evidence, self._encoder.numbers(table))
        scores[missing_cells(table)] = np.nan
        return scores

    def probability_table(self, column: Any) -> Any:
        """Return the probabilities of a column's levels, given its parent's level.

        This needs pandas.

        Parameters
        ----------
        column : str or int
            The column, by label or position.

        Returns
        -------
        pandas.DataFrame
            The parent's levels down, and the column's across. Each row sums to 1. A
            column without a parent has a single row.

        See Also
        --------
        query : The probabilities given all other columns.

        Examples
        --------
        >>> import pandas as pd
        >>> from skidm import RobustChowLiuTree
        >>> X = pd.DataFrame({
        ...     "rain": ["yes"] * 20 + ["no"] * 20,
        ...     "street": ["wet"] * 24 + ["dry"] * 16,
        ... })
        >>> RobustChowLiuTree().fit(X).probability_table("street").round(2)
        street   dry   wet
        rain
        no      0.79  0.21
        yes     0.01  0.99
        """
        j = self._find_subject(column)
        pandas = import_extra("pandas", "pandas", "probability_table()")
        across = self._level_index(j, pandas)
        edges = self._network.edges
        for parent in edges[edges[:, 1] == j, 0].tolist():
            table = self._inference.links[j, parent].table.T
            down = self._level_index(parent, pandas)
            return pandas.DataFrame(table, down, across, copy=True)
        return pandas.DataFrame([self._inference.margins[j]], columns=across)

    def _check_rows(self, X: Any) -> Table:
        check_is_fitted(self)
        check_in_memory(X)
        table = self._check_table(X, reset=False)
        if not table.n_rows:
            raise refuse_empty(0, table.n_columns)
        return table

    def _read_others(self, X: Any, j: int) -> tuple[Table, Evidence]:
        """Read the rows of a query, which may lack the column that it asks for."""
        check_in_memory(X)
        table = as_table(X)
        labels = list(self._labels())
        if not table.n_rows or table.labels != labels[:j] + labels[j + 1 :]:
            table = self._check_rows(X)
            return table, self._inference.read(self._encoder.encode(table))
        levels = self._network.levels
        others = RowEncoder(levels.take(np.delete(np.arange(len(levels)), j)))
        codes = list(others.encode(table))
        codes.insert(j, np.zeros(table.n_rows, np.uint8))
        return table, self._inference.read(codes)

    def _find_column(self, column: Any, argument: str) -> int:
        labels = self._labels()
        j = ColumnIndexer(labels, argument).find(column)
        if not is_whole(column) and list(labels).count(labels[j]) > 1:
            raise ValueError(
                f"{argument} has {column!r}, which is the name of several columns. "
                "Give a position."
            )
        return j

    def _find_subject(self, column: Any, argument: str = "column") -> int:
        """Return the position of a column whose values the tree knows."""
        check_is_fitted(self)
        j = self._find_column(column, argument)
        if self._network.levels.is_uncounted[j]:
            raise ValueError(
                f"{argument} has {self._labels()[j]!r}, which was read as an ID, so "
                "the tree knows none of its values. Choose another column, or merge "
                "its rare levels and fit again."
            )
        return j

    def _level_index(self, j: int, pandas: Any) -> Any:
        names = level_names(self._network.levels[j])
        names = [names[k] for k in self._inference.orders[j]]
        if len(set(names)) < len(names):
            names = as_distinct_texts(names)
        return pandas.Index(names, name=self._labels()[j], tupleize_cols=False)

    def _read_given(self, given: Any) -> tuple[dict[int, int], dict[int, NDArray[Any]]]:
        """Return, by column, the code of each given value and the cell to write."""
        if not isinstance(given, Mapping):
            raise ValueError(
                "given must be a dict from columns to values, such as {'sex': "
                f"'female'}}; got {given!r}."
            )
        codes = {}
        cells = {}
        for column, value in given.items():
            j = self._find_subject(column, "given")
            if j in codes:
                raise ValueError(
                    f"given has column {self._labels()[j]!r} twice. Give it one value."
                )
            allowed = self._inference.orders[j]
            codes[j], cells[j] = find_value(value, self._encoder[j], allowed, column)
        return codes, cells
