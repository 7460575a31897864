"""Count rows that are in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._checks import MAX_CELLS, Floats
from .._codes.codes import Codes, CodeTable, Partner
from .._codes.parts import Part
from .._codes.survey import is_best_split_by_rows, survey
from .._columns.levels import Levels
from .._columns.matching import locate
from .._columns.rows import Rows
from .._tables.names import Titles
from .._workers import Workers
from .encoded import Encoded
from .tally import Tally, check_cells, check_tally

# Gives the levels to count a part by, from the part and its columns. y follows X's.
Choose = Callable[[Part, slice], Levels]
# The same, from the distinct values of those columns.
Settle = Callable[[Levels, slice], Levels]
Result = TypeVar("Result")


def settled_levels(settle: Settle) -> Choose:
    """Choose the levels that the rows at hand call for."""
    return lambda part, columns: settle(part.levels, columns)


def given_levels(levels: Levels) -> Choose:
    """Choose levels that are already known."""
    return lambda _, columns: levels[columns]


@dataclass(frozen=True)
class Batch:
    """Reads X part by part, and holds only one part's distinct values at a time."""

    rows: Rows
    titles: Titles
    workers: Workers
    max_cells: int = MAX_CELLS

    def survey(self, choose: Choose) -> Levels:
        """Return the levels of X, and of y if there is one."""
        target = self._read_target(choose)[0]
        return Levels.join(self._map_parts(choose) + target)

    def encode(self, choose: Choose) -> Encoded:
        """Return the codes of all columns, for counts of any pairs of them."""

        def encode_part(part: Part, columns: slice) -> tuple[Levels, Codes]:
            levels = choose(part, columns)
            return levels, part.encode(levels)

        target, partner = self._read_target(choose)
        levels, codes = zip(*self._map_parts(encode_part), strict=True)
        joined, table = Levels.join([*levels, *target]), CodeTable(list(codes))
        return Encoded(joined, table, partner, self.workers)

    def tally(self, choose: Choose) -> Tally:
        """Count each column against y or, without a y, against every other."""
        if self.rows.target is None:
            encoded = self.encode(choose)
            check_tally(encoded.levels, False, self.titles, self.max_cells)
            return encoded.with_bits().tally_pairs()
        target, partner = self._read_target(choose)
        sizes = np.zeros(self.rows.table.n_columns + 1, np.intp)
        sizes[-1] = partner.size

        def count_part(part: Part, columns: slice) -> tuple[Levels, Floats]:
            levels = choose(part, columns)
            sizes[columns] = levels.sizes
            cells = float(sizes[:-1].sum()) * partner.size
            check_cells(cells, sizes, self.titles, self.max_cells)
            return levels, _count(part, levels, partner)

        levels, strips = zip(*self._map_parts(count_part, partner), strict=True)
        return Tally(Levels.join([*levels, *target]), [np.concatenate(strips)])

    def _map_parts(
        self, function: Callable[[Part, slice], Result], partner: Partner | None = None
    ) -> list[Result]:
        """Apply a function to each part of X and its columns, from left to right."""
        rows, against = self.rows, partner or self._no_partner()

        def read(span: slice) -> Iterator[Result]:
            start = span.start
            for block in rows.blocks(rows.table, span):
                for part in survey(block, against, rows.weights):
                    self.workers.stop_if_over()
                    yield function(part, slice(start, start + part.n_columns))
                    start += part.n_columns

        n_threads = self.workers.count
        if n_threads > 1 and is_best_split_by_rows(rows.table.data):
            against, n_threads = replace(against, workers=self.workers), 1
        spans = rows.table.spans(n_threads)
        results = self.workers.map(
            lambda span: list(read(span)), spans, "Reading columns"
        )
        return [result for of_span in results for result in of_span]

    def _no_partner(self) -> Partner:
        return Partner.constant(len(self.rows), self.rows.weights.values)

    def _read_target(self, choose: Choose) -> tuple[list[Levels], Partner]:
        rows, nobody = self.rows, self._no_partner()
        if rows.target is None:
            return [], nobody
        (block,) = rows.blocks(rows.target, slice(0, 1))
        (part,) = survey(block, nobody, rows.weights)
        if np.isnan(part.levels.low[-1]):
            raise ValueError(
                "y contains NaN or other gaps. Drop those rows, give them a "
                "sample_weight of 0, or fill them with a label of their own."
            )
        levels = choose(part, slice(rows.table.n_columns, rows.table.n_columns + 1))
        codes = part.encode(levels).column(0)
        return [levels], Partner(codes, len(levels.low), nobody.weights)


def _count(part: Part, levels: Levels, partner: Partner) -> Floats:
    if part.counts is None:
        return part.encode(levels).count(partner, np.arange(part.n_columns))
    if levels is part.levels:
        return part.counts
    counts = np.zeros((len(levels.low), partner.size))
    np.add.at(counts, locate(part.levels, levels), part.counts)
    return counts
