"""From the rows of a fit to their counts at the finest levels, at once or in batches.

One pass over all rows gives exact bin edges, and batches give those of a sketch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._frames.names import ColumnNames
from .._frames.table import Table
from .._levels.keys import Kind
from .._levels.levels import Levels
from .._levels.params import BinningParams
from .._parallel import Pool
from .._persistence import stored
from . import group_members
from .combinations import recombine, with_feature_groups
from .counts import Counts
from .feature_groups import FeatureGroups
from .repeats import read_without_repeats
from .rows import InMemoryRows, Rows, count_within_limit
from .stream import add_batch, at_finest_levels


@dataclass(frozen=True)
class FitData:
    """The rows of one call to `fit` or `partial_fit`, and how to read them."""

    rows: Rows
    table: Table  # X, or only its header if the rows are on Dask
    labels: Sequence[Any]  # of the columns of X, in groups or not
    params: BinningParams
    column_names: ColumnNames
    feature_groups: FeatureGroups
    pool: Pool
    has_groups: bool = False  # of rows

    def by_variable(self, feature_groups: FeatureGroups) -> Self:
        """Return the same rows with each group, whose members have levels, as one."""
        params, names = feature_groups.of_variables(self.params, self.column_names)
        rows = with_feature_groups(self.rows, feature_groups, names)
        return replace(
            self,
            rows=rows,
            params=params,
            column_names=names,
            feature_groups=feature_groups,
        )


@stored("stream", groups="feature_groups")
@dataclass(frozen=True, eq=False)
class Stream:
    """What `partial_fit` goes on from."""

    counts: Counts
    feature_groups: FeatureGroups | None  # with the members' levels in those counts
    is_detailed: bool  # False after `fit`, which keeps no ID and only the chosen bins

    def find_lost_detail(self, columns: Levels) -> list[int]:
        """Return the columns of X and y whose levels `fit` has merged for good."""
        if self.is_detailed:
            return []
        levels = Levels.join([columns, self.counts.levels[self.counts.n_features :]])
        is_merged = levels.sum(levels.is_range) > 0
        return np.flatnonzero(is_merged | (levels.kinds == Kind.COLLAPSED)).tolist()


def count(data: FitData) -> tuple[Counts, FitData]:
    """Count all rows. In both results, a feature group is one column."""
    data = data.by_variable(
        group_members.read_members(
            data.feature_groups, data.rows, data.params, data.column_names
        )
    )
    return _finish(count_within_limit(data.rows, data.params), data)


def update_counts(
    stream: Stream | None, data: FitData
) -> tuple[Stream, Counts, FitData]:
    """Add a batch to a stream. Also return what `count` would for all its rows."""
    rows = data.rows
    assert isinstance(rows, InMemoryRows)
    data = replace(data, params=_params_of_all_rows(stream, rows, data.params))
    before = data.feature_groups.going_on_from(
        stream.feature_groups if stream else None
    )
    after = group_members.extend_members(before, rows, data.params)
    params, names = after.of_variables(data.params, data.column_names)
    batch = with_feature_groups(rows, after, names)
    seen = recombine(stream.counts, before, after) if stream else None
    stream = Stream(add_batch(seen, batch, params), after, is_detailed=True)

    binned = group_members.read_seen_members(after, data.params, data.column_names)
    counts = at_finest_levels(recombine(stream.counts, after, binned), params)
    return stream, *_finish(counts, data.by_variable(binned))


def _finish(counts: Counts, data: FitData) -> tuple[Counts, FitData]:
    counts = group_members.collapse_groups_with_ids(counts, data.feature_groups)
    params = replace(data.params, sample_size=counts.sample_size)
    return read_without_repeats(counts, params), replace(data, params=params)


def _params_of_all_rows(
    stream: Stream | None, batch: InMemoryRows, params: BinningParams
) -> BinningParams:
    size = batch.sample_size(params.sample_size.weighting)
    if stream is not None:
        size += stream.counts.sample_size
    if np.isnan(size.scale):
        raise ValueError(
            "The stored rows were weighted as frequencies, so weighting="
            "'importance' cannot go on from them. Start anew with a clone."
        )
    return replace(params, sample_size=size)
