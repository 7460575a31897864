"""The scikit-learn estimator for dependency trees."""

from typing import Any, Self

import numpy as np
from sklearn.base import DensityMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._checks import Floats, check_whole, import_extra
from .._columns.keys import RETIRED
from .._columns.levels import Levels
from .._counts.batch import Batch, settled_levels
from .._counts.tally import Tally
from .._estimator import CountingEstimator, warn_if_weights_are_light
from .._intervals.evidence import Scorer
from .._tables.lazy import empty_like, is_dask
from .._tables.names import find_column, find_pairs
from .._tables.output import build_table, library_of
from .._workers import Workers
from .network import Network
from .structure import Constraints, Structure, learn


class RobustChowLiuTree(DensityMixin, CountingEstimator):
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
    root : str or int, optional
        The column that edges point away from. A tree without it starts at its first.
    required_edges, forbidden_edges : list of pairs of str or int, optional
        Edges that the tree must have, or must not, in either direction. Required edges
        count as strong. If the allowed edges cannot connect all columns, the result is
        a forest.
    discrete_features : "auto", bool or array-like, default="auto"
        Which columns of numbers or times are categories, as in `RobustMISelector`.
    n_bins : int or "auto", default="auto"
        The number of quantile bins. "auto" is the cube root of n, from 2 to 128.
    n_jobs : int, optional
        The number of threads. Results do not depend on it.
    verbose : int, default=0
        Above 0, show progress bars. They need the extra ``skidm[progress]``.

    Attributes
    ----------
    edges_ : list of tuple
        The best tree as (parent, child) pairs, by column name or else by position.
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
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had names that are all strings.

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

    def __init__(
        self,
        *,
        s: float = 1.0,
        idm: str = "full",
        method: str = "tight",
        tol: float = 0.01,
        adjust_for_chance: bool = True,
        credible_level: float | None = None,
        root: str | int | None = None,
        required_edges: Any = None,
        forbidden_edges: Any = None,
        discrete_features: Any = "auto",
        n_bins: int | str = "auto",
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.s = s
        self.idm = idm
        self.method = method
        self.tol = tol
        self.adjust_for_chance = adjust_for_chance
        self.credible_level = credible_level
        self.root = root
        self.required_edges = required_edges
        self.forbidden_edges = forbidden_edges
        self.discrete_features = discrete_features
        self.n_bins = n_bins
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
            How many observations each row stands for.

        Returns
        -------
        self
            The fitted tree. If the fit fails, it is left as it was.
        """
        with self._fitting() as workers:
            scorer, source = self._scorer(), self._open(X, None, sample_weight, workers)
            constraints, reading = self._constraints(), self._reading()

            def settle(levels: Levels, columns: slice) -> Levels:
                return _without_ids(reading[columns].settle(levels))

            if isinstance(source, Batch):
                self._tally = source.tally(settled_levels(settle))
            else:
                self._tally = source.tally(reading, settle)
            self._library = library_of(empty_like(X) if is_dask(X) else X)
            self._learn(self._tally, scorer, constraints, workers)
        return self

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add a batch of rows to those seen so far, and learn the tree anew.

        Batches may bring new levels and dtypes. For discrete columns the result is that
        of one `fit` on all rows; bin edges are approximate once a column has more than
        512 distinct values.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            The batch, with the same columns each time.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            How many observations each row stands for.

        Returns
        -------
        self
            The updated tree. If the batch fails, it is left as it was.
        """
        with self._fitting() as workers:
            scorer, tally = (
                self._scorer(),
                self._absorb(X, None, sample_weight, workers),
            )
            self._library = library_of(X)
            tally = tally.regroup(_without_ids(tally.levels))
            self._learn(tally, scorer, self._constraints(), workers)
        return self

    def score_samples(self, X: Any) -> Floats:
        """Return the log-likelihood of each row.

        A binned number counts as its bin, and ID columns are left out. A level that the
        fit never saw gets the probability ``1 / (n + 2)``.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            A table with the columns seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            Finite log-probabilities, in nats.
        """
        check_is_fitted(self)
        with Workers(self.n_jobs) as workers:
            batch = self._open_local(X, None, None, workers, reset=False)
            return self._network.log_likelihoods(batch)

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
        """
        scores = np.sort(self.score_samples(X))  # so that row order cannot matter
        return float(scores.mean())

    def sample(self, n_samples: int = 1, random_state: Any = None) -> Any:
        """Draw new rows from the tree.

        A binned number is drawn evenly from its bin. ID columns hold gaps, and times
        come without a zone, in UTC.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, optional
            The seed or the source of the draws.

        Returns
        -------
        dataframe or ndarray of shape (n_samples, n_features_in_)
            A frame of the same library if the tree was fitted on one.
        """
        check_is_fitted(self)
        check_whole("n_samples", n_samples, 1)
        if isinstance(random_state, np.random.Generator):
            random_state = np.random.RandomState(random_state.bit_generator)
        columns = list(
            self._network.sample(n_samples, check_random_state(random_state))
        )
        return build_table(columns, self._column_names(), self._library)

    def summary(self) -> Any:
        """Return the evidence on each possible edge. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            One row an edge: the strong ones, the rest of the tree, and the others, each
            by falling weight. The weight is what the best tree maximises.
        """
        check_is_fitted(self)
        pandas = import_extra("pandas", "pandas", "summary()")
        frame = pandas.DataFrame(self.possible_edges_, columns=["parent", "child"])
        frame = frame.assign(**self._edge_facts())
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
        """
        check_is_fitted(self)
        graph = import_extra("networkx", "graph", "to_networkx()").DiGraph()
        graph.add_nodes_from(self._column_names())
        facts = self._edge_facts()
        del facts["in_tree"]
        for k, edge in enumerate(self.edges_):
            graph.add_edge(*edge, **{name: facts[name][k].item() for name in facts})
        return graph

    def _edge_facts(self) -> dict[str, Any]:
        at, position = tuple(self._possible.T), np.arange(len(self._possible))
        return {
            "weight": self._weights,
            "lower": self.lower_[at],
            "upper": self.upper_[at],
            "chance": self.chance_[at],
            "in_tree": position < len(self._strong),
            "strong": np.isin(position, np.flatnonzero(self._strong)),
        }

    def _constraints(self) -> Constraints:
        names = self._column_names()
        return Constraints(
            None if self.root is None else find_column(names, "root", self.root),
            find_pairs(names, "required_edges", self.required_edges),
            find_pairs(names, "forbidden_edges", self.forbidden_edges),
            names,
        )

    def _learn(
        self, tally: Tally, scorer: Scorer, constraints: Constraints, workers: Workers
    ) -> None:
        warn_if_weights_are_light(tally)
        structure = learn(tally, scorer, constraints, workers)
        evidence = structure.evidence
        self.lower_, self.chance_ = evidence.lower, evidence.chance
        self.upper_ = _with_uncounted_pairs(evidence.upper, tally.levels)
        self._network = Network.from_counts(tally, structure.edges, scorer.model.s)
        self._store_edges(structure)

    def _store_edges(self, structure: Structure) -> None:
        tree, others = self._network.edges, structure.possible.copy()
        others[tree.min(axis=1), tree.max(axis=1)] = False
        self._possible = np.concatenate([tree, np.argwhere(others)])
        self._weights = structure.weights[tuple(self._possible.T)]
        self._strong = structure.strong
        names = self._column_names()
        self.possible_edges_ = [
            (names[u], names[v]) for u, v in self._possible.tolist()
        ]
        self.edges_ = self.possible_edges_[: len(tree)]
        self.strong_edges_ = [self.edges_[k] for k in np.flatnonzero(self._strong)]


def _without_ids(levels: Levels) -> Levels:
    """Retire ID columns, whose tables could be huge."""
    return levels.retire(levels.is_id)


def _with_uncounted_pairs(upper: Floats, levels: Levels) -> Floats:
    """Put the most that is possible where a column was not counted."""
    retired = levels.kinds == RETIRED
    sizes = np.where(retired, levels.copies[levels.offsets[:-1]], levels.sizes)
    uncounted = (retired | retired[:, None]) & ~np.eye(len(levels), dtype=bool)
    return np.where(uncounted, np.log(np.minimum.outer(sizes, sizes)), upper)
