"""Tables that show what a fitted selector found, and why."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._counting.combinations import describe_combinations
from .._levels.describe import (
    are_mostly_single,
    as_distinct_texts,
    level_names,
    level_order,
    notes_on_columns,
    read_as,
)
from .._levels.levels import Levels
from .._validation import Indices, import_extra

if TYPE_CHECKING:
    from .selector import RobustMISelector


def summary_frame(selector: "RobustMISelector") -> Any:
    """Return the frame that `summary` describes."""
    pandas = import_extra("pandas", "pandas", "summary()")
    result = selector._result
    facts: dict[str, Any] = {"rank": selector.ranking_, "score": selector.scores_}
    if result.redundant_with is not None:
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
    return pandas.DataFrame(facts, index=index).sort_values("rank", kind="stable")


def contingency(selector: "RobustMISelector", variable: int, target: int) -> Any:
    """Return the frame that `contingency` describes."""
    pandas = import_extra("pandas", "pandas", "contingency()")
    feature_groups = selector._feature_groups
    name = feature_groups.name_variables(selector._shown_labels())[variable]
    if selector._scored.is_id[variable]:
        raise ValueError(
            f"{name!r} is read as an ID: nearly every row has its own value, so its "
            "table would list the rows, and it is not kept. Merge its rare levels, or "
            "pass False for it in discrete_features if it holds numbers."
        )
    counts = selector._scored.by_target[target].effective()
    rows, down = _level_names(selector, counts.levels[variable], variable)
    classes = counts.levels[-1]
    columns = level_names(classes)
    across = level_order(classes)
    table = counts.table(variable, counts.n_features)[np.ix_(down, across)]
    is_whole = counts.sample_size.are_repeats and table.max() < 2**53
    return pandas.DataFrame(
        table.astype(np.int64) if is_whole else table,
        _axis(pandas, rows, down, name),
        _axis(pandas, columns, across, selector._targets[target]),
    )


def _axis(pandas: Any, names: list[Any], order: Indices, title: Any) -> Any:
    names = [names[k] for k in order]
    names = names if len(set(names)) == len(names) else as_distinct_texts(names)
    return pandas.Index(names, name=title, tupleize_cols=False)


def _level_names(
    selector: "RobustMISelector", levels: Levels, variable: int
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


def _describe_columns(selector: "RobustMISelector") -> dict[str, Any]:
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
    return {"read_as": read_as(levels, is_id), "note": found}


def _names(selector: "RobustMISelector") -> dict[str, list[Any]]:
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
