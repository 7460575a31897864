"""From the scored tables of a fit to its ranking and selection, for any criterion."""

from dataclasses import dataclass, replace

import numpy as np

from .._counting.choose_bins import choose_bins
from .._counting.counts import Counts
from .._counting.dependent_rows import warn_of_dependent_rows
from .._counting.row_groups import RowGroups
from .._stats.scoring import Scores
from .._validation import Floats, Mask
from .additive.variables import Variables
from .adjusted import Design, score_variables
from .criteria import CRITERIA
from .forward import RecountedTables, forward_select
from .joint import select_jointly
from .ranking import Ranking, rank_features
from .settings import Settings, refuse_pairwise
from .univariate import ScoredTables


@dataclass(frozen=True)
class Selection:
    """What a fit has found, with one value for each variable."""

    scored: ScoredTables
    scores: Scores
    ranking: Ranking
    support: Mask
    n_groups: int | None


def select(tables: RecountedTables, settings: Settings) -> Selection:
    """Score the variables, allow for the study's design, rank them and cut."""
    data = tables.data
    cutoff = settings.cutoff
    scored = replace(tables.scored, ignores_missing=settings.ignores_missing)
    design = _find_design(tables, settings)
    gains = None
    if design and (design.groups or design.confounders):
        scored, scores, gains = _adjust(design, tables.finest, scored, settings)
    else:
        scored = scored.with_trends(tables.finest, data)
        scores = scored.score(settings.scorer, data.pool)
    if cutoff.fdr is not None and not data.has_groups:
        is_usable = ~(scored.is_id | scored.levels.is_constant)
        warn_of_dependent_rows(tables.finest, data, is_usable)

    ranking = _rank_alone(scored, scores, gains, settings)
    if design and settings.criterion == "joint":
        ranking = select_jointly(design, ranking, cutoff, settings.scorer.s)
    elif settings.criterion in CRITERIA:
        tables = replace(tables, scored=scored)
        parts = scores, ranking, settings.scorer, cutoff
        ranking = forward_select(settings.criterion, tables, *parts)
    order = ranking.order[~settings.is_confounder[ranking.order]]
    support = cutoff.ensure_min_features(ranking.passed, order)
    n_groups = design.groups.count if design and design.groups else None
    return Selection(scored, scores, ranking, support, n_groups)


def _find_design(tables: RecountedTables, settings: Settings) -> Design | None:
    """Prepare the rows for the additive model, if anything needs it."""
    data = tables.data
    confounders = np.flatnonzero(settings.is_confounder).tolist()
    if not (data.has_groups or confounders or settings.criterion == "joint"):
        return None
    if data.has_groups:
        refuse_pairwise("groups", settings.criterion)
    for j in confounders:
        if tables.scored.is_id[j]:
            raise ValueError(
                f"adjust_for has {data.column_names[j]}, where nearly every row has "
                "its own value, so nothing would be left of y. Take it out, or merge "
                "its rare levels."
            )
    variables = Variables(data, tables.finest, tables.scored, settings.ignores_missing)
    groups = RowGroups.of(variables.rows) if data.has_groups else None
    return Design(variables, confounders, groups)


def _adjust(
    design: Design, finest: Counts, scored: ScoredTables, settings: Settings
) -> tuple[ScoredTables, Scores, Floats | None]:
    """Return results that allow for confounders and groups, and any gains."""
    variables = design.variables
    if design.groups:
        names = design.groups.find_names(variables.rows, variables.n_variables)
        variables.is_usable &= ~names
        scored = replace(scored, is_id=scored.is_id | names)
    is_tested = variables.is_usable & ~settings.is_confounder
    found = score_variables(design, is_tested, with_gains=bool(design.confounders))
    if design.groups:
        params = variables.data.params
        selections = choose_bins(finest, params, found.design_effects)
        coarser = ScoredTables.of(finest, selections, params)
        scored = replace(
            coarser, is_id=scored.is_id, ignores_missing=scored.ignores_missing
        )
    scores = scored.score(settings.scorer, variables.data.pool)
    if design.groups:
        scores = scores.with_design_effects(found.design_effects)
    gains = found.gains if design.confounders else None
    return replace(scored, adjusted_pvalues=found.pvalues), scores, gains


def _rank_alone(
    scored: ScoredTables, scores: Scores, gains: Floats | None, settings: Settings
) -> Ranking:
    """Rank each variable on its own: by its score, or by its gain over confounders."""
    adjusted = settings.scorer.adjust_for_chance
    if gains is None:
        return rank_features(
            scored, scores, adjusted, settings.cutoff, settings.is_confounder
        )
    known = np.nan_to_num(gains, nan=-np.inf)
    zeros = np.zeros(len(gains))
    by_gain = Scores(known, known, zeros, known, known, zeros)
    ranking = rank_features(
        scored, by_gain, True, settings.cutoff, settings.is_confounder
    )
    return replace(ranking, gains=gains)
