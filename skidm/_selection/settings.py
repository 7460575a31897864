"""The selector's arguments, checked against each other and against the columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from .._counting.feature_groups import FeatureGroups
from .._frames.names import ColumnIndexer
from .._stats.scoring import Scorer
from .._validation import Indices, Mask, check_option
from .criteria import CRITERIA
from .ranking import Cutoff


@dataclass(frozen=True)
class Settings:
    """How the variables are scored, ranked and cut."""

    criterion: str
    scorer: Scorer
    cutoff: Cutoff
    is_confounder: Mask
    ignores_missing: bool

    @classmethod
    def check(
        cls,
        selector: Any,
        scorer: Scorer,
        fdr: float | None,
        labels: Sequence[Any],
        feature_groups: FeatureGroups,
    ) -> Self:
        """Take the arguments of a selector, for a table with these labels."""

        def find(argument: str) -> Indices:
            given = getattr(selector, argument)
            columns = ColumnIndexer(labels, argument)
            return feature_groups.find_all([] if given is None else given, columns)

        check_option("criterion", selector.criterion, ("mi", *CRITERIA, "joint"))
        check_option("missing", selector.missing, ("level", "ignore"))
        is_confounder = np.zeros(len(feature_groups.first_columns), bool)
        is_confounder[find("adjust_for")] = True
        _check_combination(selector, bool(is_confounder.any()))
        limits = selector.k, selector.threshold, selector.min_features, selector.rule
        keep = find("keep")
        n_selectable = len(np.union1d(np.flatnonzero(~is_confounder), keep))
        cutoff = Cutoff.check(*limits, keep, fdr, n_selectable)
        cutoff = replace(cutoff, retain=_check_retain(selector, cutoff))
        ignores_missing = selector.missing == "ignore"
        return cls(selector.criterion, scorer, cutoff, is_confounder, ignores_missing)


def refuse_pairwise(argument: str, criterion: str) -> None:
    """Refuse the criteria that look at one pick at a time."""
    if criterion in CRITERIA:
        raise ValueError(
            f"{argument} cannot be used with criterion={criterion!r}, whose tests "
            "would not allow for it. Use criterion='joint' or 'mi'."
        )


def _check_combination(selector: Any, has_confounders: bool) -> None:
    criterion = selector.criterion
    if has_confounders:
        refuse_pairwise("adjust_for", criterion)
    if criterion == "mi" and not has_confounders:
        return
    rules = ("lower", "certain") if criterion == "joint" else ("lower",)
    for name, allowed in (("rule", rules), ("credible_level", (None,))):
        if (value := getattr(selector, name)) not in allowed:
            cause = "adjust_for" if criterion == "mi" else f"criterion={criterion!r}"
            way_out = (
                "leave adjust_for out" if criterion == "mi" else "use criterion='mi'"
            )
            raise ValueError(
                f"{name}={value!r} has no meaning with {cause}, which ranks by gains. "
                f"Leave {name} at {allowed[0]!r}, or {way_out}."
            )


def _check_retain(selector: Any, cutoff: Cutoff) -> float | None:
    retain = selector.retain
    if retain is None:
        return None
    if (
        isinstance(retain, bool)
        or not isinstance(retain, Real)
        or not 0 < float(retain) <= 1
    ):
        raise ValueError(
            f"retain must be a share above 0 and up to 1, such as 0.95; got {retain!r}."
        )
    if selector.criterion != "joint" or cutoff.count is not None:
        raise ValueError(
            "retain needs criterion='joint' and k='auto'. Set those, or leave it out."
        )
    return float(retain)
