"""What the report needs of a fit, and cannot work out from the scored tables."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._counting.counts import Counts
from .._counting.fit import FitData
from .._levels.labels import as_text
from .._levels.params import FeatureType
from .._persistence import stored
from .._validation import Indices
from .id_order import find_telling_ids
from .univariate import ScoredTables


@stored("findings")
@dataclass(frozen=True, eq=False)
class Findings:
    """Estimators that were stored before format 2 have no such record."""

    telling_ids: Indices  # the variables that get the flag "order"
    declared_discrete: Indices  # among the variables, and the targets after them
    warnings: list[str]

    @classmethod
    def of(
        cls, counts: Counts, data: FitData, scored: ScoredTables, warnings: list[str]
    ) -> Self:
        """Take the counts at the finest levels, and tables that still hold the IDs."""
        return cls(
            np.flatnonzero(find_telling_ids(counts, data, scored)),
            np.flatnonzero(data.params.feature_types == FeatureType.CATEGORICAL),
            _without_ids(list(dict.fromkeys(warnings)), scored),
        )


def _without_ids(messages: list[str], scored: ScoredTables) -> list[str]:
    """Blank the values of IDs that warnings quote, since none may be stored."""
    whole = "".join(messages)
    if "'" not in whole:
        return messages
    for labels in filter(None, scored.levels.labels[scored.is_id]):
        for quoted in filter(whole.__contains__, map(repr, map(as_text, labels))):
            messages = [each.replace(quoted, "'...'") for each in messages]
    return messages
