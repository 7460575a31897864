"""Tables that show what a fitted selector found, and why."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._counting.combinations import describe_combinations
from .._counting.counts import Counts
from .._counting.feature_groups import FeatureGroups
from .._counting.trends import scales_of
from .._frames.names import ColumnIndexer
from .._frames.output import Schema
from .._levels.describe import (
    are_mostly_single,
    as_distinct_texts,
    level_names,
    level_order,
    notes_on_columns,
    read_as,
)
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._stats.trend import Scale
from .._validation import Floats, Indices, Mask, import_extra, quote_some
from .effects import find_directions, find_leaks, step_starts
from .findings import Findings
from .page import Page
from .ranking import SelectionResult, Verdicts
from .univariate import ScoredTables


class ReportMixin(BaseEstimator):
    """The methods of the selector that only show its results."""

    keep: Any
    lower_: Floats
    upper_: Floats
    chance_: Floats
    scores_: Floats
    gains_: Floats
    explained_: Floats
    ranking_: Indices
    verdict_: Verdicts
    n_levels_: Indices
    binned_: Mask
    _header: Schema | None
    _targets: list[Any]  # the labels of y
    _feature_groups: FeatureGroups  # with their members as they were scored
    _scored: ScoredTables
    _result: SelectionResult
    _findings: Findings

    def summary(self) -> Any:
        """Return the evidence on each column, best first. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            One row a column, indexed by its name. Beside the fitted attributes it has
            `selected`; `share`, the score as a share of the entropy of y; `read_as`,
            one of "categories", "bins", "id", "constant" and "empty"; and a `note` on
            the reading. A greedy criterion adds `gain`, and `redundant_with`: the pick
            that explains most of a column that was passed over. `adjust_for` adds
            `gain` too, and "joint" adds `gain_lower`, `gain_upper` and `explained`. The
            credible limits, `label` and `group` appear when they are in use.

            `direction` is "rising", "falling" or "other": how y, or the share of its
            second class, goes with an ordered column in these rows. It is empty where
            either has no order. `flag` is "leak" for a column that nearly gives y away,
            "order" for an ID or row number that goes with y, and otherwise empty.

        See Also
        --------
        to_html : The same results as a page for a colleague.
        """
        check_is_fitted(self)
        return _summary(self)

    def contingency(self, feature: Any, target: Any = None) -> Any:
        """Return the counts behind a score. This needs pandas.

        Parameters
        ----------
        feature : str or int
            A column by label or position, or a group. A member stands for its group.
        target : str or int, optional
            The column of y, if it has several.

        Returns
        -------
        pandas.DataFrame
            The table that was scored, with levels or bins down and those of y across.
            A bin is named by the least and the greatest value in it. Weights that are
            not numbers of rows are scaled to their effective sample size.

        See Also
        --------
        ContingencyDisplay : Plot these counts.

        Examples
        --------
        >>> from skidm import RobustMISelector
        >>> X = [["red"], ["red"], ["blue"], ["blue"], ["blue"], [None]]
        >>> RobustMISelector(1).fit(X, list("aabbab")).contingency(0)
        y          a  b
        x0
        blue       1  2
        red        2  0
        (missing)  0  1
        """
        return self._table(*self._find_table(feature, target))

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """Return the results as one page for a colleague. This needs pandas.

        It says which columns were selected and how much they explain, and plots y
        against each. Then come the flags and warnings, why the other columns were left
        out, and the settings. The page loads nothing and has no script.

        It holds labels and counts from the data, but none of a column read as an ID.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the page to, in UTF-8.

        Returns
        -------
        str
            The page.

        See Also
        --------
        summary : The evidence on each column, as a table.

        Examples
        --------
        >>> from sklearn.datasets import load_wine
        >>> from skidm import RobustMISelector
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> "3 of 13 columns were selected" in RobustMISelector(3).fit(X, y).to_html()
        True
        """
        check_is_fitted(self)
        if path is not None and not isinstance(path, str | PathLike):
            raise TypeError(
                f"path must be the name of a file, or None; got {type(path).__name__}. "
                "To write elsewhere, use the text that to_html returns."
            )
        import_extra("pandas", "pandas", "to_html()")
        page = Page(self).render()
        if path is not None:
            Path(path).write_bytes(page.encode())
        return page

    def _table(
        self, variable: int, target: int, in_steps: tuple[bool, bool] = (False, False)
    ) -> Any:
        """Return `contingency` by positions. Either axis may be merged to few steps."""
        return _contingency(self, variable, target, in_steps)

    def _find_table(self, feature: Any, target: Any) -> tuple[int, int]:
        """Return the positions of a variable and of a target."""
        check_is_fitted(self)
        if isinstance(feature, str) and not hasattr(self, "feature_names_in_"):
            feature = self._position_of_output(feature)
        variable = self._feature_groups.find(
            feature, ColumnIndexer(self._labels(), "feature")
        )
        if target is None and len(self._targets) > 1:
            raise ValueError(
                "y had several columns. Pass one of them as target: "
                f"{quote_some(self._targets)}."
            )
        targets = ColumnIndexer(self._targets, "target", "y")
        return variable, 0 if target is None else targets.find(target)

    def _position_of_output(self, name: str) -> int | str:
        """Read a name such as "x3", which `summary` gives to a column without one."""
        names = self._output_names()
        is_taken = name in self._feature_groups.names or name in list(self._labels())
        return names.index(name) if name in names and not is_taken else name

    def _found(self) -> Findings:
        """Return the findings, which are empty if an earlier release made the fit."""
        nothing = np.zeros(0, np.intp)
        return getattr(self, "_findings", Findings(nothing, nothing, []))

    def _have_order(self, target: int) -> Mask:
        """Tell which variables, and last a target, have levels from low to high."""
        levels = self._scored.by_target[target].levels
        size = len(levels) - 1
        places = np.append(np.arange(size), size + target)
        is_declared = np.isin(places, self._found().declared_discrete)
        is_ordinal = scales_of(levels, is_declared, 1) == Scale.ORDINAL
        return is_ordinal | (levels.kinds == Kind.BOOLEAN)

    def _kept_variables(self) -> Indices:
        """Return the variables that `keep` names."""
        keep = [] if self.keep is None else self.keep
        return self._feature_groups.find_all(
            keep, ColumnIndexer(self._labels(), "keep")
        )

    def _shown_labels(self) -> Sequence[Any]:
        return self._labels() if self._header else self._output_names()


def _summary(selector: ReportMixin) -> Any:
    """Return the frame that `summary` describes."""
    pandas = import_extra("pandas", "pandas", "summary()")
    result = selector._result
    facts: dict[str, Any] = {"rank": selector.ranking_, "score": selector.scores_}
    if result.redundant_with is not None or result.confounders is not None:
        facts["gain"] = selector.gains_
    facts |= {"lower": selector.lower_, "upper": selector.upper_}
    facts["chance"] = selector.chance_
    if result.credible is not None:
        facts["credible_lower"], facts["credible_upper"] = result.credible
    facts |= {"verdict": selector.verdict_, "selected": result.support}
    facts |= {"n_levels": selector.n_levels_, "binned": selector.binned_}
    entropy = selector._scored.target_entropy
    facts |= {
        "pvalue": selector.pvalues_,
        "share": selector.scores_ / (entropy or np.inf),
    }
    facts |= _describe_columns(selector)
    index = pandas.Index(selector._output_names(), name="feature")
    for name, values in _names(selector).items():
        facts[name] = pandas.Series(np.fromiter(values, object), index, object)
    if result.gain_limits is not None:
        facts["gain_lower"], facts["gain_upper"] = result.gain_limits
        facts["explained"] = selector.explained_
    facts |= _describe_effects(selector)
    return pandas.DataFrame(facts, index=index).sort_values("rank", kind="stable")


def _contingency(
    selector: ReportMixin, variable: int, target: int, in_steps: tuple[bool, bool]
) -> Any:
    """Return the frame that `contingency` describes."""
    pandas = import_extra("pandas", "pandas", "contingency()")
    feature_groups = selector._feature_groups
    name = feature_groups.name_variables(selector._shown_labels())[variable]
    if selector._scored.is_id[variable]:
        raise ValueError(
            f"{name!r} is read as an ID: nearly every row or group has its own value, "
            "so its table would list them, and it is not kept. Merge its rare levels, "
            "or pass False for it in discrete_features if it holds numbers."
        )
    counts = selector._scored.by_target[target]
    table = counts.table(variable, counts.n_features)
    own = Levels.join([counts.levels[variable], counts.levels[-1]])
    counts = Counts(own, [table], counts.sample_size, 1, np.zeros(0))
    starts = [_bin_starts(own[k], in_steps[k]) for k in range(2)]
    counts = counts.merge(np.concatenate(starts)).effective()
    rows, down = _level_names(selector, counts.levels[0], variable)
    classes = counts.levels[1]
    columns = level_names(classes)
    across = level_order(classes)
    table = counts.tables[0][np.ix_(down, across)]
    is_whole = counts.sample_size.are_repeats and table.max() < 2**53
    return pandas.DataFrame(
        table.astype(np.int64) if is_whole else table,
        _axis(pandas, rows, down, name),
        _axis(pandas, columns, across, selector._targets[target]),
    )


def _bin_starts(column: Levels, in_steps: bool) -> Mask:
    is_bin_start = np.ones(len(column.low), bool)
    if in_steps:
        is_bin_start[: column.n_ordered[0]] = False
        is_bin_start[step_starts(column.n_ordered)] = True
    return is_bin_start


def _axis(pandas: Any, names: list[Any], order: Indices, title: Any) -> Any:
    names = [names[k] for k in order]
    names = names if len(set(names)) == len(names) else as_distinct_texts(names)
    return pandas.Index(names, name=title, tupleize_cols=False)


def _level_names(
    selector: ReportMixin, levels: Levels, variable: int
) -> tuple[list[Any], Indices]:
    feature_groups = selector._feature_groups
    labels = selector._shown_labels()
    if feature_groups.members is None or variable not in feature_groups.joint:
        return level_names(levels), level_order(levels)
    own = feature_groups.joint[variable]
    of_members = [labels[j] for j in feature_groups.member_columns[own].tolist()]
    return describe_combinations(
        levels.labels[0], feature_groups.members[own], of_members
    )


def _describe_columns(selector: ReportMixin) -> dict[str, Any]:
    """Say how each column was read. What holds for a group is said of its members."""
    feature_groups = selector._feature_groups
    scored = selector._scored
    levels = selector._levels_of_columns()
    is_id = feature_groups.broadcast_to_columns(scored.is_id)
    is_member = np.isin(np.arange(len(levels)), feature_groups.member_columns)
    was_tried = (
        feature_groups.broadcast_to_columns(scored.n_own_candidates > 1) & ~is_member
    )
    found = notes_on_columns(levels, is_id & ~is_member, was_tried, is_id & is_member)
    is_thin = (
        feature_groups.broadcast_to_columns(are_mostly_single(scored.levels))
        & is_member
    )
    for j in np.flatnonzero(is_thin):
        thin = "most combinations in its group occur only once"
        found[j] = "; ".join(filter(None, [thin, found[j]]))
    if selector._result.n_groups:  # where a column that names the groups is an ID too
        found = [
            each.replace("every row has", "every row or group has") for each in found
        ]
    return {"read_as": read_as(levels, is_id), "note": found}


def _describe_effects(selector: ReportMixin) -> dict[str, Any]:
    """Return the direction and the flag of each column."""
    by_column = selector._feature_groups.broadcast_to_columns
    have_order = list(map(selector._have_order, range(len(selector._targets))))
    directions = find_directions(selector._scored, have_order)
    flags = np.where(find_leaks(selector._scored), "leak", "").astype("U5")
    flags[selector._found().telling_ids] = "order"
    return {"direction": by_column(directions), "flag": by_column(flags)}


def _names(selector: ReportMixin) -> dict[str, list[Any]]:
    """Return those columns of the summary that hold names, which may be any objects."""
    feature_groups = selector._feature_groups
    found = {}
    if (picks := selector._result.redundant_with) is not None:
        names = feature_groups.name_variables(selector._output_names())
        found["redundant_with"] = [names[k] if k >= 0 else None for k in picks.tolist()]
    if selector._header is not None:
        found["label"] = list(selector._labels())
    if feature_groups.names:
        found["group"] = [None] * feature_groups.n_columns
        for name, columns in zip(
            feature_groups.names, feature_groups.columns, strict=True
        ):
            for j in columns:
                found["group"][j] = name
    return found
