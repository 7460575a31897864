"""The scikit-learn feature selector."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base import CountingEstimator, feature_type_of
from .._counting.choose_bins import choose_bins
from .._counting.counts import Counts
from .._counting.diagnostics import warn_about_data, warn_of_targets
from .._counting.feature_groups import FeatureGroups
from .._counting.fit import FitData, Stream
from .._counting.group_members import collapse_members
from .._levels.levels import Levels
from .._targets import check_same_targets, open_targets
from .._validation import (
    Floats,
    Mask,
    quote_some,
    recorded_warnings,
    warn,
)
from .findings import Findings
from .forward import RecountedTables
from .one_pass import one_pass_only
from .ranking import SelectionResult
from .report import ReportMixin
from .selection import Selection, select
from .settings import Settings
from .transform import TableSelectorMixin
from .univariate import ScoredTables


class RobustMISelector(TableSelectorMixin, ReportMixin, CountingEstimator[Settings]):
    """Select the columns of a raw table that tell most about y.

    By default it ranks each column by a robust lower bound on its mutual information
    with y, and `fdr` keeps those that are more than noise. ``criterion="joint"``
    chooses a small set for a model.

    It takes a table as it is: text, missing values, IDs and numbers, in NumPy, SciPy
    sparse, pandas, polars, Arrow or Dask. All information is in nats.

    Parameters
    ----------
    k : int, float, "all" or "auto", default="auto"
        How many columns to select: a count, a share in (0, 1) that is rounded down, all
        of them, or each one whose score is above `threshold`.
    s : float, default=1.0
        The strength of the prior, as a number of imagined rows. More gives wider
        intervals.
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
    fdr : float, optional
        A false discovery rate, such as 0.05. A column whose p-value does not pass it is
        not selected, and a number `k` becomes an upper limit. "joint" tests each pick
        given all earlier ones. The other greedy criteria stop when no column adds
        significantly to every pick.
    threshold : float, default=0.0
        The score that a column must exceed under ``k="auto"``.
    min_features : int, default=1
        A smaller selection is topped up by rank, with a warning.
    rule : {"lower", "certain", "possible"}, default="lower"
        Select by score, or only the verdict "in", or all but the verdict "out".
    criterion : {"mi", "joint", "cmim", "jmi", "mrmr"}, default="mi"
        "mi" ranks each column on its own. The others are greedy: they pick one column
        at a time, by what it adds. "joint" weighs it against all picks together, and
        is the one to choose a set for a model. The other three compare it with one
        pick at a time. Greedy criteria take no `credible_level`, and only "joint"
        takes ``rule="certain"``.
    keep : list of str or int, optional
        Columns or groups that are always selected. They count towards `k`, and greedy
        criteria take them as the first picks. They do not adjust `pvalues_`, so
        confounders belong in `adjust_for`.
    feature_groups : dict, optional
        From a name to columns, such as the dummies of one variable. A group is scored
        as its rows' combinations, counts once towards `k`, and stays or goes whole.
    discrete_features : "auto", bool, dict or array-like, default="auto"
        Which columns are categories (True), and which are binned if they hold numbers
        or times (False). A dict speaks only of the columns that it names. A mask,
        positions or names give the categories, and mean False for the rest. "auto"
        decides by the values, and tries whole numbers with many values both ways.
    discrete_target : "auto" or bool, default="auto"
        The same for y.
    n_bins : int or "auto", default="auto"
        The number of quantile bins. "auto" chooses from 2 to 128 for each column by
        Akaike's criterion, and gives y about the cube root of the number of rows.
    weighting : {"auto", "frequency", "importance"}, default="auto"
        Whether a sample weight is a number of rows, or only the ratios matter. "auto"
        takes whole weights as numbers of rows, and lets others stand for at most
        their effective sample size.
    retain : float, optional
        With ``criterion="joint"`` and ``k="auto"``, a share such as 0.95. The fewest
        picks are kept that explain this share of what all picks explain.
    adjust_for : list of str or int, optional
        Columns or feature groups that are confounders. `pvalues_` and `gains_` are
        given all of them together, and the ranking follows the gains. They are
        selected only if they are in `keep` too. For the criteria "mi" and "joint".
    missing : {"level", "ignore"}, default="level"
        Whether a missing value is a level of its own, or each column is scored on the
        rows that have a value. That score is multiplied by the share of those rows. A
        text such as "?" is a level either way.
    n_jobs : int, optional
        The number of threads. Results do not depend on it.
    verbose : int, default=0
        Above 0, show progress bars. They need the extra ``skidm[progress]``.

    Attributes
    ----------
    lower_, upper_ : ndarray of shape (n_features_in_,)
        The robust interval of each column's expected mutual information with y, for the
        bins that were chosen. With several targets, this and the scores are means.
    chance_ : ndarray of shape (n_features_in_,)
        The mean of that information over all shuffles of the column, plus what noise
        gains by the choice of bins.
    scores_ : ndarray of shape (n_features_in_,)
        `lower_`, or the lower credible limit, less `chance_` if `adjust_for_chance`.
    pvalues_ : ndarray of shape (n_features_in_,)
        The p-value of being unrelated to y, with allowance for the choice of bins. It
        tests the information and, where the column or y has an order, also a trend.
        It is approximate unless few tables are possible, and is computed on first use.
    ranking_ : ndarray of shape (n_features_in_,)
        1 is best, and ties go to the earlier column. Under a greedy criterion the picks
        come first, in their order.
    verdict_ : ndarray of shape (n_features_in_,)
        "in", "out" or "undecided": whether the intervals settle a column's place in the
        top `k`, or its side of `threshold`. Kept columns are "in". Under a greedy
        criterion, "in" marks picks whose gain is above `threshold`, or under "joint"
        the lower end of its interval, and "out" marks constants, IDs and copies of a
        pick. Confounders and what fails `fdr` are "out".
    gains_ : ndarray of shape (n_features_in_,)
        What each greedy pick added when it was picked. NaN for all other columns. With
        `adjust_for` under "mi", what each column adds to the confounders.
    explained_ : ndarray of shape (n_features_in_,)
        Only under "joint". For each pick or kept column, the share of the variance of y
        that it and those before it explain. NaN for all other columns.
    n_levels_ : ndarray of shape (n_features_in_,)
        The number of levels or bins, with missing values as one more. 0 for an ID whose
        values were too many to count.
    binned_ : ndarray of shape (n_features_in_,)
        Whether the column was binned.
    bin_edges_ : list of (ndarray or None)
        For each binned column, the least value of each bin but the first.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had names that are all strings.

    See Also
    --------
    TableEncoder : Turn the selected columns into what a model takes.
    MutualInfoDisplay : Plot the scores and the cut.
    SelectionPathDisplay : Plot what the picks of the joint criterion explain.
    selection_frequency : Measure how much the selection depends on the rows.
    sklearn.feature_selection.SelectKBest : Select from clean numbers by any score.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009.
    .. [2] J. Hemerik, J. Goeman and L. Finos, "Robust testing in generalized linear
       models by sign flipping score contributions", 2020. The test under `groups` and
       `adjust_for` builds on it.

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

    # A search that passes groups to its splitter alone must keep working.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}

    _stored_attributes: ClassVar[dict[str, str]] = {
        **CountingEstimator._stored_attributes,
        "targets": "_targets",
        "groups": "_feature_groups",
        "scored": "_scored",
        "outcome": "_result",
        "findings": "_findings",
    }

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
        fdr: float | None = None,
        threshold: float = 0.0,
        min_features: int = 1,
        rule: str = "lower",
        criterion: str = "mi",
        keep: Any = None,
        feature_groups: Any = None,
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        n_bins: int | str = "auto",
        weighting: str = "auto",
        retain: float | None = None,
        adjust_for: Any = None,
        missing: str = "level",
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
        self.fdr = fdr
        self.threshold = threshold
        self.min_features = min_features
        self.rule = rule
        self.criterion = criterion
        self.keep = keep
        self.feature_groups = feature_groups
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.n_bins = n_bins
        self.weighting = weighting
        self.retain = retain
        self.adjust_for = adjust_for
        self.missing = missing
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, groups: Any = None
    ) -> Self:
        """Score the columns of X and select among them.

        Parameters
        ----------
        X : array-like, sparse matrix, dataframe or Dask collection
            The table, of shape (n_samples, n_features).
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Classes or numbers without missing values, paired with X by position.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row. `weighting` says what it means.
        groups : array-like of shape (n_samples,), optional
            A label for each row, as for `GroupKFold`. Rows with the same label may
            depend on each other, and p-values, `fdr`, `chance_` and credible limits
            allow for that. For the criteria "mi" and "joint". Under metadata routing,
            ask for it with ``set_fit_request(groups=True)``.

        Returns
        -------
        self
            The fitted selector. If the fit fails, it is left as it was.

        See Also
        --------
        partial_fit : Take the rows in batches.
        """
        return self._fit(X, y, sample_weight, groups)

    @one_pass_only
    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Add a batch of rows to those seen so far, and select anew.

        Batches may bring new levels, classes and dtypes. The result is that of one
        `fit` on all rows, but bin edges are approximate once a column has more than
        512 distinct values. Greedy criteria and `adjust_for` lack this method.

        Parameters
        ----------
        X : array-like, sparse matrix or dataframe
            The batch, with the same columns each time.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Its target.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row. `weighting` says what it means.

        Returns
        -------
        self
            The updated selector. If the batch fails, it is left as it was.

        See Also
        --------
        fit : Take all rows at once, in memory or on Dask.
        """
        if hasattr(self, "_result") and self._result.n_groups:
            raise ValueError(
                "This selector was fitted with groups, which partial_fit cannot allow "
                "for. Pass all rows to fit, as a Dask collection if they are many."
            )
        return self._partial_fit(X, y, sample_weight)

    @property
    def pvalues_(self) -> Floats:
        """The p-value of each column, for being unrelated to y."""
        check_is_fitted(self)
        return self._feature_groups.broadcast_to_columns(self._scored.pvalues).copy()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self._result.support.copy()

    def _output_names(self) -> list[str]:
        return [
            name if isinstance(name, str) else f"x{name}"
            for name in self._column_names()
        ]

    def _levels_of_columns(self) -> Levels:
        return self._feature_groups.levels_of_columns(self._scored.levels)

    def _check_targets(
        self, y: Any, X: Any
    ) -> tuple[Any, Sequence[Any], Sequence[int]]:
        if y is None:
            raise ValueError(
                "RobustMISelector requires y to be passed, but the target y is None."
            )
        y, labels = open_targets(y, X)
        self._targets = check_same_targets(labels, getattr(self, "_targets", labels))
        feature_type = feature_type_of("discrete_target", self.discrete_target)
        return y, self._targets, [feature_type] * len(labels)

    def _check_feature_groups(self, labels: Sequence[Any]) -> FeatureGroups:
        return FeatureGroups.check(self.feature_groups, labels)

    def _check_settings(self, feature_groups: FeatureGroups) -> Settings:
        return Settings.check(
            self, self._scorer(), self._check_fdr(), self._labels(), feature_groups
        )

    def _reads_rows_again(self) -> bool:
        return self.criterion != "mi" or self.adjust_for is not None

    def _fit_counts(self, counts: Counts, data: FitData, settings: Settings) -> Stream:
        selections = choose_bins(counts, data.params)
        scored = ScoredTables.of(counts, selections, data.params)
        warn_about_data(counts, data)
        warn_of_targets(scored.by_target, data.column_names[counts.n_features :])
        selection = select(RecountedTables(data, counts, selections, scored), settings)
        self._set_attributes(selection, data.feature_groups, settings)
        self._findings = Findings.of(counts, data, scored, recorded_warnings())
        kept = self._scored.counts_to_keep(counts, selections)
        return Stream(kept, self._feature_groups, is_detailed=False)

    def _set_attributes(
        self, selection: Selection, feature_groups: FeatureGroups, settings: Settings
    ) -> None:
        scored = selection.scored
        scores = selection.scores
        ranking = selection.ranking
        cutoff = settings.cutoff
        by_column = feature_groups.broadcast_to_columns
        levels = scored.levels
        self.lower_ = by_column(scores.lower)
        self.upper_ = by_column(scores.upper)
        self.chance_ = by_column(scores.chance)
        self.scores_ = by_column(scores.score_lower)
        self.ranking_ = by_column(ranking.places)
        self.verdict_ = by_column(ranking.verdicts)
        self.gains_ = by_column(ranking.gains)
        self.n_levels_ = by_column(np.where(levels.is_uncounted, 0, levels.sizes))
        self._feature_groups = collapse_members(feature_groups, scored.is_id)
        self.binned_ = self._feature_groups.levels_of_columns(levels).binned.copy()
        self.__dict__.pop("explained_", None)
        if ranking.explained is not None:
            self.explained_ = by_column(ranking.explained)
        support = selection.support
        limits = np.array([scores.credible_lower, scores.credible_upper])

        def if_any(values: Any) -> Any:
            return None if values is None else by_column(values)

        self._result = SelectionResult(
            by_column(support),
            by_column(ranking.failed),
            if_any(None if self.credible_level is None else limits),
            if_any(ranking.redundant_with),
            cutoff.threshold if cutoff.count is None else None,
            if_any(ranking.gain_limits),
            if_any(settings.is_confounder if settings.is_confounder.any() else None),
            selection.n_groups,
        )
        self._scored = scored.without_ids()
        if not self.adjust_for_chance:
            self._warn_of_ids(
                np.setdiff1d(np.flatnonzero(scored.is_id & support), cutoff.keep)
            )

    def _warn_of_ids(self, variables: Any) -> None:
        if len(variables):
            names = self._feature_groups.name_variables(self._labels())
            listed = quote_some([names[j] for j in variables.tolist()])
            warn(
                f"Selected columns that look like row IDs: {listed}. The plain lower "
                "bound favours them. Drop them, or use adjust_for_chance=True."
            )
