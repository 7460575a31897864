"""The scikit-learn estimator for dependency trees."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import DensityMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._base import CountingEstimator
from .._counting.choose_bins import choose_pairwise_bins
from .._counting.counts import Counts
from .._counting.diagnostics import warn_about_data
from .._counting.feature_groups import FeatureGroups
from .._counting.fit import FitData, Stream
from .._frames.fill import missing_cells
from .._frames.names import ColumnIndexer
from .._frames.table import Table
from .._levels.levels import Levels
from .._levels.params import FeatureType
from .._parallel import Pool
from .._stats.scoring import Scorer
from .._validation import Floats, check_option, check_whole, import_extra
from .messages import Inference
from .network import Network
from .pairs import symmetric
from .pvalues import PairTests
from .questions import TreeQuestions
from .sampling import keep_detail
from .schema import count_unseen, make_samples, tree_schema
from .structure import Constraints, Edges, learn
from .width import check_width


class RobustChowLiuTree(DensityMixin, TreeQuestions):
    """Learn a dependency tree, and say which of its edges the data settles.

    It reads tables as `RobustMISelector` does. Constant and ID columns stay isolated.

    Parameters
    ----------
    s : float, default=1.0
        The strength of the prior, in observations. More gives fewer strong edges and a
        smoother model.
    idm : {"full", "product"}, default="full"
        Allow every prior, or only products of one prior for each column.
    method : {"tight", "taylor", "crude"}, default="tight"
        Search for the bounds, or use one of the paper's wider ones.
    tol : float, default=0.01
        The share of an interval's width that "tight" may leave as slack.
    adjust_for_chance : bool, default=True
        Subtract from each edge what shuffled columns would score. Without it, columns
        with many levels become hubs.
    credible_level : float, optional
        Compare edges by approximate one-sided credible limits at this level, such as
        0.9. They cover sampling noise as well as the choice of prior.
    fdr : float, optional
        A false discovery rate, such as 0.05. Only pairs whose p-value passes it are
        joined, so the result is a forest.
    root : str or int, optional
        The column that edges point away from. A tree without it starts at its first.
    required_edges, forbidden_edges : list of pairs of str or int, optional
        Edges that the tree must have, or must not, in either direction. Required edges
        count as strong. If the allowed edges cannot connect all columns, the result is
        a forest.
    discrete_features : "auto", bool, dict or array-like, default="auto"
        Which columns are categories, as in `RobustMISelector`.
    n_bins : int or "auto", default="auto"
        The number of quantile bins. "auto" is the cube root of n, from 2 to 128.
    missing : {"level", "ignore"}, default="level"
        Whether a missing value is a level of its own. With "ignore", each pair is
        scored on the rows that have both values, times the share of those rows, and
        the model has no missing values.
    weighting : {"auto", "frequency", "importance"}, default="auto"
        What a sample weight means, as in `RobustMISelector`.
    n_jobs : int, optional
        The number of threads. Results do not depend on it.
    verbose : int, default=0
        Above 0, show progress bars. They need the extra ``skidm[progress]``.

    Attributes
    ----------
    edges_ : list of tuple
        The best tree as (parent, child) pairs, by column name. Positions serve where
        the names are not distinct strings.
    strong_edges_ : list of tuple
        Those of `edges_` that are in the best tree of every prior.
    possible_edges_ : list of tuple
        `edges_`, and then every other edge that the bounds cannot rule out.
    lower_, upper_ : ndarray of shape (n_features_in_, n_features_in_)
        The robust interval of each pair's expected mutual information, in nats. The
        diagonal is 0. An ID column is not counted, so its intervals span all that is
        possible.
    chance_ : ndarray of shape (n_features_in_, n_features_in_)
        The mean of that information over all shuffles of one of the pair.
    pvalues_ : ndarray of shape (n_features_in_, n_features_in_)
        The share of those shuffles that would show as much information, and 1 on the
        diagonal. A pair with an ordered column is also tested for a trend, and the
        p-value allows for both tests. It is approximate unless few tables are possible,
        and is computed on first use.
    bin_edges_ : list of (ndarray or None)
        For each binned column, the least value of each bin but the first.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had names that are all strings.

    See Also
    --------
    TreeDisplay : Plot the tree.
    RobustMISelector : Select the columns that tell most about a target.

    References
    ----------
    .. [1] M. Zaffalon and M. Hutter, "Robust inference of trees", 2005.
    .. [2] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009.

    Examples
    --------
    >>> import pandas as pd
    >>> from skidm import RobustChowLiuTree
    >>> X = pd.DataFrame({
    ...     "rain": ["yes"] * 20 + ["no"] * 20,
    ...     "street": ["wet"] * 24 + ["dry"] * 16,
    ...     "traffic": ["slow"] * 29 + ["fast"] * 11,
    ... })
    >>> RobustChowLiuTree().fit(X).strong_edges_
    [('rain', 'street'), ('street', 'traffic')]
    """

    _edges: Edges

    _stored_attributes: ClassVar[dict[str, str]] = {
        **CountingEstimator._stored_attributes,
        "schema": "_schema",
        "pairs": "_pairs",
        "network": "_network",
        "edges": "_edges",
    }
    _derived_attributes = ("_encoder", "_inference")

    def __init__(
        self,
        *,
        s: float = 1.0,
        idm: str = "full",
        method: str = "tight",
        tol: float = 0.01,
        adjust_for_chance: bool = True,
        credible_level: float | None = None,
        fdr: float | None = None,
        root: str | int | None = None,
        required_edges: Any = None,
        forbidden_edges: Any = None,
        discrete_features: Any = "auto",
        n_bins: int | str = "auto",
        missing: str = "level",
        weighting: str = "auto",
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.s = s
        self.idm = idm
        self.method = method
        self.tol = tol
        self.adjust_for_chance = adjust_for_chance
        self.credible_level = credible_level
        self.fdr = fdr
        self.root = root
        self.required_edges = required_edges
        self.forbidden_edges = forbidden_edges
        self.discrete_features = discrete_features
        self.n_bins = n_bins
        self.missing = missing
        self.weighting = weighting
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn the tree over the columns of X.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            The table, of shape (n_samples, n_features).
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row. `weighting` says what it means.

        Returns
        -------
        self
            The fitted tree. If the fit fails, it is left as it was.

        See Also
        --------
        partial_fit : Take the rows in batches.
        """
        return self._fit(X, y, sample_weight)

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add a batch of rows to those seen so far, and learn the tree anew.

        Batches may bring new levels and dtypes. The result is that of one `fit` on all
        rows, but bin edges are approximate once a column has more than 512 distinct
        values.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            The batch, with the same columns each time.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row. `weighting` says what it means.

        Returns
        -------
        self
            The updated tree. If the batch fails, it is left as it was.

        See Also
        --------
        fit : Take all rows at once, in memory or on Dask.
        """
        return self._partial_fit(X, y, sample_weight)

    @property
    def pvalues_(self) -> Floats:
        """The p-value of each pair of columns, for being unrelated."""
        check_is_fitted(self)
        return self._pairs.pvalues.copy()

    def score_samples(self, X: Any) -> Floats:
        """Return the log-likelihood of each row.

        A binned number counts as its bin, and ID columns are left out. A level that the
        fit never saw gets the probability ``1 / (n + 2)``. Declared categories that it
        never saw share that much, and take it from the others. With
        ``missing="ignore"``, missing cells are summed out.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            A table with the columns seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            Finite log-probabilities, in nats.

        See Also
        --------
        score_cells : A score for each cell.
        """
        table = self._check_rows(X)
        codes = self._encoder.encode(table)
        if self._pairs.ignores_missing:
            return self._inference.log_likelihoods(codes, missing_cells(table))
        return self._network.log_likelihoods(codes)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-likelihood of the rows.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            A table with the columns seen in `fit`.
        y : None
            Ignored.

        Returns
        -------
        float
            The mean of `score_samples`. Higher is better.

        See Also
        --------
        score_samples : A score for each row.
        """
        scores = np.sort(self.score_samples(X))  # so that row order cannot matter
        return float(scores.mean())

    def sample(
        self, n_samples: int = 1, random_state: Any = None, *, given: Any = None
    ) -> Any:
        """Draw new rows from the tree.

        Each row's levels are drawn independently. The numbers of a bin are spread over
        the distribution that the column had there. Numbers and times that were text
        are text again, and ID columns hold missing values. With ``missing="ignore"``,
        no other column does, unless it was empty.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, optional
            The seed or the source of the draws.
        given : dict, optional
            From columns to values that every drawn row has. The other columns follow
            their distribution given those. A number must lie in the fitted range, and
            counts as its bin.

        Returns
        -------
        dataframe or ndarray of shape (n_samples, n_features_in_)
            A table with the library, labels and dtypes that the tree was fitted on.

        See Also
        --------
        query : The probabilities of one column, without sampling.
        """
        check_is_fitted(self)
        check_whole("n_samples", n_samples, 1)
        if isinstance(random_state, np.random.Generator):
            random_state = np.random.RandomState(random_state.bit_generator)
        random = check_random_state(random_state)
        codes, cells = self._read_given({} if given is None else given)
        likelihoods = self._inference.likelihoods(codes) if codes else {}
        columns = list(self._network.sample(n_samples, random, likelihoods))
        for j, cell in cells.items():
            columns[j] = cell.repeat(n_samples)
        return make_samples(columns, self._schema)

    def summary(self) -> Any:
        """Return the evidence on each possible edge. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            One row an edge: the strong ones, the rest of the tree, and the others, each
            by falling weight. The weight is what the best tree maximises.

        See Also
        --------
        TreeDisplay : Plot the edges.
        """
        check_is_fitted(self)
        pandas = import_extra("pandas", "pandas", "summary()")
        labels = _unless_repeated(self._labels())
        pairs = self._edges.pairs
        ends = [(labels[u], labels[v]) for u, v in pairs.tolist()]
        frame = pandas.DataFrame(ends, columns=["parent", "child"])
        frame = frame.assign(**self._edge_facts(), pvalue=self.pvalues_[tuple(pairs.T)])
        order = ["strong", "in_tree", "weight"]
        return frame.sort_values(
            order, ascending=False, kind="stable", ignore_index=True
        )

    def to_networkx(self) -> Any:
        """Return the best tree as a graph. This needs the extra ``skidm[graph]``.

        Returns
        -------
        networkx.DiGraph
            A node for every column. Edges have the attributes weight, lower, upper,
            chance and strong.

        See Also
        --------
        summary : The edges as a table.
        """
        check_is_fitted(self)
        graph = import_extra("networkx", "graph", "to_networkx()").DiGraph()
        graph.add_nodes_from(self._node_names())
        facts = self._edge_facts()
        del facts["in_tree"]
        for k, edge in enumerate(self.edges_):
            graph.add_edge(*edge, **{name: facts[name][k].item() for name in facts})
        return graph

    def _edge_facts(self) -> dict[str, Any]:
        edges = self._edges
        at = tuple(edges.pairs.T)
        position = np.arange(len(edges.pairs))
        return {
            "weight": edges.weights,
            "lower": self.lower_[at],
            "upper": self.upper_[at],
            "chance": self.chance_[at],
            "in_tree": position < len(edges.strong),
            "strong": np.isin(position, np.flatnonzero(edges.strong)),
        }

    def _derive(self) -> None:
        super()._derive()
        if self._network.s is None:
            self._network = replace(self._network, s=self.s)
        self._inference = Inference(self._network)

    def _levels_of_columns(self) -> Levels:
        return self._network.levels

    def _check_table(self, X: Any, *, reset: bool) -> Table:
        table = super()._check_table(X, reset=reset)
        if reset:
            check_width(table)
        return table

    def _check_settings(self, _: FeatureGroups) -> tuple[Scorer, Constraints]:
        check_option("missing", self.missing, ("level", "ignore"))
        labels = self._labels()
        return self._scorer(), Constraints(
            None
            if self.root is None
            else ColumnIndexer(labels, "root").find(self.root),
            ColumnIndexer(labels, "required_edges").find_pairs(self.required_edges),
            ColumnIndexer(labels, "forbidden_edges").find_pairs(self.forbidden_edges),
            labels,
            self._check_fdr(),
        )

    def _fit_counts(
        self, counts: Counts, data: FitData, settings: tuple[Scorer, Constraints]
    ) -> Stream:
        warn_about_data(counts, data)
        binned = choose_pairwise_bins(counts, data.params)
        # After `partial_fit`, the stream's levels know more than the binned ones.
        detailed = self._stream.counts if hasattr(self, "_stream") else binned
        before = getattr(self, "_schema", None)
        self._schema = tree_schema(data.table, detailed.levels, before)
        if before is not None and binned.margins is not None:
            margins = keep_detail(self._network.margins, binned.margins)
            binned = replace(binned, margins=margins)
        is_declared = data.params.feature_types == FeatureType.CATEGORICAL
        self._pairs = PairTests(binned, self.missing == "ignore", is_declared)
        self._learn(*settings, data.pool)
        return Stream(binned, None, is_detailed=False)

    def _learn(self, scorer: Scorer, constraints: Constraints, pool: Pool) -> None:
        tests = self._pairs
        counts = tests.counts.effective()
        size = len(counts.levels)
        scores, edges = learn(counts, tests, scorer, constraints, pool)
        self.lower_ = symmetric(scores.lower, size)
        self.chance_ = symmetric(scores.chance, size)
        self.upper_ = symmetric(scores.upper, size)
        _bound_uncounted_pairs(self.upper_, counts)
        del scores
        self._edges = edges
        tree = edges.pairs[: len(edges.strong)]
        n_unseen = count_unseen(self._schema, counts.levels)
        self._network = Network.from_counts(
            counts, tree, scorer.s, n_unseen, tests.ignores_missing
        )
        names = list(self._node_names())
        self.possible_edges_ = [(names[u], names[v]) for u, v in edges.pairs.tolist()]
        self.edges_ = self.possible_edges_[: len(tree)]
        self.strong_edges_ = [self.edges_[k] for k in np.flatnonzero(edges.strong)]

    def _node_names(self) -> Sequence[Any]:
        return _unless_repeated(self._column_names())


def _unless_repeated(names: Sequence[Any]) -> Sequence[Any]:
    """Return the names, or else positions if an edge could not tell two apart."""
    return names if len(set(names)) == len(names) else range(len(names))


def _bound_uncounted_pairs(upper: Floats, counts: Counts) -> None:
    """Put the most that is possible where a column was not counted."""
    levels = counts.levels
    sizes = np.where(levels.is_uncounted, counts.sample_size.n_cases, levels.sizes)
    for j in np.flatnonzero(levels.is_uncounted):
        upper[j] = upper[:, j] = np.log(np.minimum(sizes, sizes[j]))
        upper[j, j] = 0
