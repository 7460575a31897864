"""Tables that show what a fitted selector found, and why."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Indices, import_extra
from .._columns.levels import Levels
from .._groups.combinations import describe_combinations
from .._reading.describe import (
    are_mostly_single,
    as_distinct_texts,
    level_names,
    level_order,
    notes,
    read_as,
)

if TYPE_CHECKING:
    from .selector import RobustMISelector


def summarize(selector: "RobustMISelector") -> Any:
    """Return the frame that `summary` describes."""
    pandas, outcome = import_extra("pandas", "pandas", "summary()"), selector._outcome
    facts: dict[str, Any] = {"rank": selector.ranking_, "score": selector.scores_}
    if outcome.redundant_with is not None:
        facts["gain"] = selector.gains_
    facts |= {"lower": selector.lower_, "upper": selector.upper_}
    facts["chance"] = selector.chance_
    if outcome.credible is not None:
        facts["credible_lower"], facts["credible_upper"] = outcome.credible
    facts |= {"verdict": selector.verdict_, "selected": outcome.support}
    facts |= {"n_levels": selector.n_levels_, "binned": selector.binned_}
    entropy = selector._scored.target_entropy
    facts |= {
        "pvalue": selector.pvalues_,
        "share": selector.scores_ / (entropy or np.inf),
    }
    facts |= _readings(selector)
    index = pandas.Index(selector._output_names(), name="feature")
    for name, values in _names(selector).items():
        facts[name] = pandas.Series(np.fromiter(values, object), index, object)
    return pandas.DataFrame(facts, index=index).sort_values("rank", kind="stable")


def contingency(selector: "RobustMISelector", variable: int, target: int) -> Any:
    """Return the frame that `contingency` describes."""
    pandas, groups = import_extra("pandas", "pandas", "contingency()"), selector._groups
    name = groups.name_variables(selector._shown_labels())[variable]
    if selector._scored.is_id[variable]:
        raise ValueError(
            f"{name!r} is read as an ID: nearly every row has its own value, so its "
            "table would list the rows, and it is not kept. Merge its rare levels, or "
            "pass False for it in discrete_features if it holds numbers."
        )
    counts = selector._scored.by_target[target].effective()
    rows, down = _level_names(selector, counts.levels[variable], variable)
    classes = counts.levels[-1]
    columns, across = level_names(classes), level_order(classes)
    table = counts.table(variable, counts.n_features)[np.ix_(down, across)]
    is_whole = counts.size.are_repeats and table.max() < 2**53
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
    groups, labels = selector._groups, selector._shown_labels()
    if groups.members is None or variable not in groups.joint:
        return level_names(levels), level_order(levels)
    own = groups.joint[variable]
    of_members = [labels[j] for j in groups.member_columns[own].tolist()]
    return describe_combinations(levels.labels[0], groups.members[own], of_members)


def _readings(selector: "RobustMISelector") -> dict[str, Any]:
    """Say how each column was read. What holds for a group is said of its members."""
    groups, scored = selector._groups, selector._scored
    levels, is_id = selector._levels_of_columns(), groups.spread(scored.is_id)
    is_member = np.isin(np.arange(len(levels)), groups.member_columns)
    was_tried = groups.spread(scored.n_own_readings > 1) & ~is_member
    found = notes(levels, is_id & ~is_member, was_tried, is_id & is_member)
    is_thin = groups.spread(are_mostly_single(scored.levels)) & is_member
    for j in np.flatnonzero(is_thin):
        thin = "most combinations in its group occur only once"
        found[j] = "; ".join(filter(None, [thin, found[j]]))
    return {"read_as": read_as(levels, is_id), "note": found}


def _names(selector: "RobustMISelector") -> dict[str, list[Any]]:
    """Return those columns of the summary that hold names, which may be any objects."""
    groups, found = selector._groups, {}
    if (picks := selector._outcome.redundant_with) is not None:
        names = groups.name_variables(selector._output_names())
        found["redundant_with"] = [names[k] if k >= 0 else None for k in picks.tolist()]
    if selector._header is not None:
        found["label"] = list(selector._labels())
    if groups.names:
        found["group"] = [None] * groups.n_columns
        for name, columns in zip(groups.names, groups.columns, strict=True):
            for j in columns:
                found["group"][j] = name
    return found
