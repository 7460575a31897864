"""The scikit-learn feature selector."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks import (
    Indices,
    Mask,
    check_option,
    import_extra,
    quote_some,
    warn,
)
from .._columns.binning import Reading
from .._columns.keys import RETIRED, WHOLE
from .._columns.levels import Levels
from .._counts.batch import Batch, settled_levels
from .._counts.partitions import Partitions
from .._counts.tally import Tally, check_tally
from .._estimator import CountingEstimator, state_of, warn_if_weights_are_light
from .._intervals.evidence import Scorer
from .._tables.names import Titles, find_columns
from .._workers import Workers
from .criteria import CRITERIA, Pairs
from .cut import Cut
from .one_pass import one_pass_only
from .ranking import rank_alone, rank_greedily, weigh_columns
from .transforming import TableSelectorMixin


class RobustMISelector(TableSelectorMixin, CountingEstimator):
    """Select columns by a robust lower bound on their mutual information with y.

    It takes a table as it is: strings, gaps, IDs and numbers, in NumPy, SciPy sparse,
    pandas, polars, Arrow or Dask. All information is in nats.

    Parameters
    ----------
    k : int, float, "all" or "auto", default="auto"
        How many columns to select: a count, a share in (0, 1) that is rounded down, all
        of them, or each one whose score is above `threshold`.
    s : float, default=1.0
        The strength of the prior, in observations. More gives wider intervals.
    idm : {"full", "product"}, default="full"
        Allow every prior on a table's cells, or only products of a row and a column
        prior.
    method : {"tight", "taylor", "crude"}, default="tight"
        Search for the bounds, or use one of the paper's wider ones.
    tol : float, default=0.01
        The share of an interval's width that "tight" may leave as slack.
    adjust_for_chance : bool, default=True
        Subtract what a shuffled column would score, and rank ID columns last. False
        ranks by the plain lower bound, which favours columns with many levels.
    credible_level : float, optional
        Score by approximate one-sided credible limits at this level, such as 0.9. They
        cover sampling noise as well as the choice of prior.
    threshold : float, default=0.0
        The score that a column must exceed under ``k="auto"``.
    min_features : int, default=1
        A smaller selection is topped up by rank, with a warning.
    rule : {"lower", "certain", "possible"}, default="lower"
        Select by score, or only the verdict "in", or all but the verdict "out".
    criterion : {"mi", "cmim", "jmi", "mrmr"}, default="mi"
        Rank each column on its own, or pick greedily by what a column adds to those
        already picked. Greedy criteria take no `credible_level` and no other `rule`.
    keep : list of str or int, optional
        Columns that are always selected. They count towards `k`, and greedy criteria
        condition on them from the start.
    discrete_features : "auto", bool or array-like, default="auto"
        Which columns of numbers or times are categories; the others are binned. Give a
        mask, positions or names. "auto" bins whole numbers with more than
        ``max(32, n / 20)`` distinct values, and others with more than `n_bins`.
        Strings, booleans and categoricals are always categories.
    discrete_target : "auto" or bool, default="auto"
        The same for y.
    n_bins : int or "auto", default="auto"
        The number of quantile bins. "auto" is the cube root of n, from 2 to 128.
    n_jobs : int, optional
        The number of threads. Results do not depend on it.
    verbose : int, default=0
        Above 0, show progress bars. They need the extra ``skidm[progress]``.

    Attributes
    ----------
    lower_, upper_ : ndarray of shape (n_features_in_,)
        The robust interval of each column's expected mutual information with y.
    chance_ : ndarray of shape (n_features_in_,)
        The mean of that information over all shuffles of the column.
    scores_ : ndarray of shape (n_features_in_,)
        `lower_`, or the lower credible limit, less `chance_` if `adjust_for_chance`.
    ranking_ : ndarray of shape (n_features_in_,)
        1 is best, and ties go to the earlier column. Under a greedy criterion the picks
        come first, in their order.
    verdict_ : ndarray of shape (n_features_in_,)
        "in", "out" or "undecided": whether the intervals settle a column's place in the
        top `k`, or its side of `threshold`. Kept columns are "in". Under a greedy
        criterion, "in" marks picks whose gain is above `threshold`, and "out" marks
        constants, IDs and copies of a pick.
    gains_ : ndarray of shape (n_features_in_,)
        What each greedy pick added when it was picked. NaN for all other columns.
    n_levels_ : ndarray of shape (n_features_in_,)
        The number of levels or bins, with gaps as one more. 0 if they were too many to
        count across batches.
    binned_ : ndarray of shape (n_features_in_,)
        Whether the column was binned.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had names that are all strings.

    Examples
    --------
    >>> import pandas as pd
    >>> from skidm import RobustMISelector
    >>> X = pd.DataFrame({
    ...     "id": [f"row {i}" for i in range(40)],
    ...     "colour": ["red", "blue", "blue", None] * 10,
    ...     "size": ["small"] * 20 + ["large"] * 20,
    ... })
    >>> y = [0] * 18 + [1] * 22
    >>> selector = RobustMISelector().fit(X, y)
    >>> selector.get_feature_names_out().tolist()
    ['size']
    >>> selector.ranking_.tolist()
    [3, 2, 1]
    """

    def __init__(
        self,
        k: int | float | str = "auto",
        *,
        s: float = 1.0,
        idm: str = "full",
        method: str = "tight",
        tol: float = 0.01,
        adjust_for_chance: bool = True,
        credible_level: float | None = None,
        threshold: float = 0.0,
        min_features: int = 1,
        rule: str = "lower",
        criterion: str = "mi",
        keep: Any = None,
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        n_bins: int | str = "auto",
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.k = k
        self.s = s
        self.idm = idm
        self.method = method
        self.tol = tol
        self.adjust_for_chance = adjust_for_chance
        self.credible_level = credible_level
        self.threshold = threshold
        self.min_features = min_features
        self.rule = rule
        self.criterion = criterion
        self.keep = keep
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.n_bins = n_bins
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Score the columns of X and select among them.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            The table, of shape (n_samples, n_features).
        y : array-like of shape (n_samples,)
            Classes or numbers without gaps, paired with X by position.
        sample_weight : array-like of shape (n_samples,), optional
            How many observations each row stands for.

        Returns
        -------
        self
            The fitted selector. If the fit fails, it is left as it was.
        """
        with self._fitting() as workers:
            scorer = self._check_criterion(y)
            source = self._open(X, y, sample_weight, workers)
            cut = self._check_cut()
            self._tally, pairs = self._count(source)
            self._select(self._tally, scorer, cut, workers, pairs)
        return self

    @one_pass_only
    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Add a batch of rows to those seen so far, and select anew.

        Batches may bring new levels, classes and dtypes. For discrete columns the
        result is that of one `fit` on all rows; bin edges are approximate once a
        column has more than 512 distinct values. Greedy criteria lack this method.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            The batch, with the same columns each time.
        y : array-like of shape (n_samples,)
            Its target.
        sample_weight : array-like of shape (n_samples,), optional
            How many observations each row stands for.

        Returns
        -------
        self
            The updated selector. If the batch fails, it is left as it was.
        """
        with self._fitting() as workers:
            scorer = self._check_criterion(y)
            tally = self._absorb(X, y, sample_weight, workers)
            self._select(tally, scorer, self._check_cut(), workers)
        return self

    def summary(self) -> Any:
        """Return the evidence on each column, best first. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            One row a column, indexed by its name. It has the fitted attributes and
            whether the column is selected; the credible limits and the greedy gains
            appear when they are in use.
        """
        check_is_fitted(self)
        pandas = import_extra("pandas", "pandas", "summary()")
        facts: dict[str, Any] = {"rank": self.ranking_, "score": self.scores_}
        if self._is_greedy:
            facts["gain"] = self.gains_
        facts |= {"lower": self.lower_, "upper": self.upper_, "chance": self.chance_}
        if self._credible is not None:
            facts["credible_lower"], facts["credible_upper"] = self._credible
        facts |= {"verdict": self.verdict_, "selected": self._support}
        facts |= {"n_levels": self.n_levels_, "binned": self.binned_}
        index = pandas.Index(self._output_names(), name="feature")
        return pandas.DataFrame(facts, index=index).sort_values("rank")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self._support.copy()

    def _output_names(self) -> list[str]:
        return [
            name if isinstance(name, str) else f"x{name}"
            for name in self._column_names()
        ]

    def _check_criterion(self, y: Any) -> Scorer:
        if y is None:
            raise ValueError(
                "RobustMISelector requires y to be passed, but the target y is None."
            )
        check_option("criterion", self.criterion, ("mi", *CRITERIA))
        for name, default in (("rule", "lower"), ("credible_level", None)):
            if self.criterion != "mi" and getattr(self, name) != default:
                raise ValueError(
                    f"{name}={getattr(self, name)!r} has no meaning with criterion="
                    f"{self.criterion!r}, which picks by a bound on each gain. Leave "
                    f"{name} at {default!r}, or use criterion='mi'."
                )
        return self._scorer()

    def _check_cut(self) -> Cut:
        keep = find_columns(
            self._column_names(), "keep", [] if self.keep is None else self.keep
        )
        return Cut.check(
            self.k,
            self.threshold,
            self.min_features,
            self.rule,
            keep,
            self.n_features_in_,
        )

    def _reading(self) -> Reading:
        """Return how the columns of X are read, and y after them."""
        reading = super()._reading()
        target = np.int8(state_of("discrete_target", self.discrete_target))
        return Reading(np.append(reading.stated, target), reading.n_bins)

    def _count(self, source: Batch | Partitions) -> tuple[Tally, Pairs | None]:
        """Count each column against y. Greedy criteria get the means to count more."""
        reading, is_greedy = self._reading(), self.criterion != "mi"

        def settle(levels: Levels, columns: slice) -> Levels:
            return reading[columns].settle(levels)

        if isinstance(source, Partitions):
            return source.tally(reading, settle), source if is_greedy else None
        if not is_greedy:
            return source.tally(settled_levels(settle)), None
        encoded = source.encode(settled_levels(settle))
        check_tally(encoded.levels, True, source.titles)
        encoded = encoded.with_bits()
        return encoded.tally_target(), encoded

    def _select(
        self,
        tally: Tally,
        scorer: Scorer,
        cut: Cut,
        workers: Workers,
        pairs: Pairs | None = None,
    ) -> None:
        levels, evidence = tally.levels[:-1], weigh_columns(tally, scorer, workers)
        ranking = rank_alone(evidence, levels, cut, scorer.adjust_for_chance)
        if pairs is not None:
            titles = Titles(self._column_names())
            criterion = CRITERIA[self.criterion](
                pairs, scorer, workers, titles, evidence.low_score
            )
            ranking = rank_greedily(criterion, ranking.order, levels, cut)
        self.lower_, self.upper_ = evidence.lower, evidence.upper
        self.chance_, self.scores_ = evidence.chance, evidence.low_score
        self.ranking_, self.verdict_ = ranking.places, ranking.verdicts
        self.gains_, self._is_greedy = ranking.gains, pairs is not None
        self.n_levels_ = np.where(levels.kinds == RETIRED, 0, levels.sizes)
        self.binned_ = levels.binned.copy()
        self._support = cut.top_up(ranking.passed, ranking.order)
        is_credible = scorer.credible_level is not None
        self._credible = (
            np.array([evidence.least, evidence.most]) if is_credible else None
        )
        self._warn_of_doubts(tally, cut.keep)

    def _warn_of_doubts(self, tally: Tally, keep: Indices) -> None:
        levels = tally.levels
        warn_if_weights_are_light(tally)
        if (
            levels.binned[-1]
            and levels.kinds[-1] == WHOLE
            and self.discrete_target == "auto"
        ):
            warn(
                "y holds many distinct whole numbers, so it is binned as a regression "
                "target. Pass discrete_target=True if they are class labels, or False "
                "to confirm."
            )
        if self.adjust_for_chance:
            return
        ids = np.setdiff1d(np.flatnonzero(levels.is_id[:-1] & self._support), keep)
        if len(ids):
            names = self._column_names()
            listed = quote_some([names[j] for j in ids.tolist()])
            warn(
                f"Selected columns that look like row IDs: {listed}. The plain lower "
                "bound favours them. Drop them, or use adjust_for_chance=True."
            )
