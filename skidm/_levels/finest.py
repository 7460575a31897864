"""Reduce distinct values to the finest levels that any reading could need."""

from dataclasses import replace

import numpy as np

from .._checks import Mask
from .._columns.keys import Kind
from .._columns.levels import Levels, boxed
from .ladder import Ladder
from .rules import Rules, Stated, find_ids, have_unique_values
from .text import Remark, read_text

# With fewer, labels that are all different may be rare ones that will recur.
_MANY_VALUES = 200


def finest_levels(levels: Levels, rules: Rules) -> Levels:
    """Return the finest levels of some columns of X, or of y.

    Ranges of values give the same result as the values, unless one is unresolved.
    """
    levels = read_text(levels, rules)
    measured = rules.are_measured(levels)
    levels = levels.forget(_not_worth_counting(levels, rules) & ~measured)
    if not measured.any():
        return levels
    if rules.is_target:
        levels = _remark_untried(levels, rules, measured)
    return levels.merge(_ladder(levels, rules, measured).cuts)


def finest_of_all(levels: Levels, rules: Rules) -> Levels:
    """Return the finest levels of X and y, which lie side by side."""
    return Levels.join([finest_levels(*each) for each in _parts(levels, rules)])


def find_unresolved(levels: Levels, rules: Rules) -> Mask:
    """Tell which ranges of X and y must be split for the finest levels to be exact."""
    return np.concatenate(
        [
            _ladder(part, own, own.are_measured(part)).unresolved
            for part, own in _parts(levels, rules)
        ]
    )


def _parts(levels: Levels, rules: Rules) -> list[tuple[Levels, Rules]]:
    if not rules.n_targets:
        return [(levels, rules)]
    split = rules.n_features
    targets = levels[split:], rules[split:]
    return [(levels[:split], rules.against(finest_levels(*targets))), targets]


def _ladder(levels: Levels, rules: Rules, measured: Mask) -> Ladder:
    merges = measured & ~rules.may_be_labels(levels)
    return Ladder.of(levels, rules, merges, ~merges)


def _remark_untried(targets: Levels, rules: Rules, measured: Mask) -> Levels:
    """Remark on whole numbers that could be classes, but have no room for a trial."""
    untried = measured & ~targets.binned & ~rules.may_be_labels(targets)
    untried &= (targets.kinds == Kind.INTEGER) & (rules.stated == Stated.NOTHING)
    untried &= targets.sizes <= min(rules.size.n_cases / 20, 2000)
    remark = Remark(
        "it has too many distinct whole numbers to try them as classes on so wide a "
        "table, so it is binned; pass discrete_target=True if they are class labels, "
        "or False to confirm",
        True,
    )
    return replace(targets, remarks=np.where(untried, boxed(remark), targets.remarks))


def _not_worth_counting(levels: Levels, rules: Rules) -> Mask:
    """Find IDs that a table has no room or use for.

    Of an ID that is often missing, only whether it is there can tell anything.
    """
    sizes = levels.sizes
    if rules.is_target or (rules.n_targets and sizes.max() < _MANY_VALUES):
        return np.zeros(len(levels), bool)
    is_id = find_ids(levels, rules.size)
    is_often_missing = have_unique_values(levels, rules.size, _MANY_VALUES) & ~is_id
    is_often_missing &= (levels.kinds >= Kind.OBJECT) & (
        rules.stated != Stated.DISCRETE
    )
    if rules.n_targets:
        is_id &= sizes >= max(rules.max_labels, _MANY_VALUES)
    return is_id | is_often_missing
