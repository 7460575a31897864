"""Small changes that break a proof, by the number of its lemma in docs/proofs.md.

Each is a file, a text that occurs once in it, and what `mutate.py` puts in its place.
"""

ASSIGNMENT = "_stats/kernels/assignment.pyx"
CONDITIONAL = "_stats/kernels/conditional.pyx"
CURVATURE = "_stats/kernels/curvature.pyx"
DIFFERENCES = "_stats/differences.py"
DIVERGENCE = "_stats/kernels/divergence.pyx"
DOMINANCE = "_tree/dominance.py"
EXPONENTIAL = "_stats/kernels/exponential.pyx"
FIRST_ORDER = "_stats/first_order.py"
LOWER = "_stats/kernels/full_lower.pyx"
MEMO = "_stats/kernels/memo.pyx"
PRODUCT = "_stats/kernels/product.pyx"
PROPAGATION = "_stats/kernels/propagation.pyx"
SEARCH = "_stats/kernels/search.pyx"
SIMPLEX = "_stats/kernels/simplex.pyx"
QUERY = "_tree/query_bounds.py"
SOLVER = "_stats/kernels/solver.pyx"
SPECIAL = "_stats/kernels/special.pyx"
SUPPORT = "_stats/kernels/support.pyx"
TABLE = "_stats/kernels/table.pyx"
UPPER = "_stats/kernels/full_upper.pyx"

MUTATIONS = {
    "1 values of g": [
        (SPECIAL, "ASYMPTOTIC = 10", "ASYMPTOTIC = 6"),
        (SPECIAL, "digamma_gain += psi_tail(inverse * inverse) - tail", "pass"),
        (SPECIAL, "2 * trigamma + a * tetragamma", "2 * trigamma"),
    ],
    "2 range": [
        (SOLVER, "most = log(self.table.cols)", "most = 0.9 * log(self.table.cols)"),
        (SOLVER, "self.rounding) / total, 0), most)\n        out[1]",
         "self.rounding) / total, 1e-4), most)\n        out[1]"),
    ],
    "2 extreme totals": [
        (FIRST_ORDER, "(total > 1e12)", "(total > 1e20)"),
        (FIRST_ORDER, "2 * total)", "total / 2)"),
    ],
    "2 equal tables": [
        (MEMO, "self.table.starts[earlier]], cells, size *",
         "self.table.starts[earlier]], cells, (size - 1) *"),
        (MEMO, "copy_starts[earlier]], cells, size *",
         "copy_starts[earlier]], cells, (size - 1) *"),
        (MEMO, "            and self.table.widths[left] == self.table.widths[right]\n",
         "            or True\n"),
    ],
    "3 duality gap": [
        (SIMPLEX, "return gap", "return 0.9 * gap"),
        (SIMPLEX, "gap += (self.slope[k] - least)", "gap = (self.slope[k] - least)"),
    ],
    "4 branching": [
        (SEARCH, "self.visit(parent, True)", "pass"),
        (SEARCH, "!= SOLVE_AGAIN:\n                self.visit",
         "!= SOLVE_AGAIN and parent % 7 != 6:\n                self.visit"),
        (SEARCH, "max(self.low[variable], cut)", "max(self.low[variable], 1.02 * cut)"),
        (SEARCH, "min(self.high[variable], cut)",
         "min(self.high[variable], 0.98 * cut)"),
    ],
    "4 pruning": [
        (SEARCH, "is_open = node.bound < self.inner",
         "is_open = node.bound < self.inner - self.problem.tolerance"),
        (SEARCH, "child += is_before(", "child += not is_before("),
        (SEARCH, "while slot > 0 and is_before", "while slot > 2 and is_before"),
    ],
    "5 ranges": [
        (SEARCH, "(held + spare + margin) / run", "(spare + margin) / run"),
        (SEARCH, "self.high[line] - excess - margin", "self.high[line] - 0.9 * excess"),
    ],
    "5 equal lines": [
        (SEARCH, "min(self.high[line], self.high[line - 1])",
         "min(self.high[line], 0.9 * self.high[line - 1])"),
        (SEARCH, "self.low[line - 1] = max(self.low[line - 1], self.low[line])",
         "self.low[line] = max(self.low[line - 1], self.low[line])"),
        (TABLE, "if self.cells[k] != self.cells[k - cols]:", "if False:"),
        (TABLE, "if self.cells[k] != self.cells[k - 1]:", "if False:"),
    ],
    "6 first pass, lower": [
        (LOWER, "best - max(0, end_slope", "best - 0.1 * max(0, end_slope"),
        (LOWER, "other_slope = min(other_slope, own_slope)", "pass"),
        (LOWER, "end_slope = cell.end_slope -", "end_slope = cell.slope -"),
    ],
    "7 multiplier": [
        (SUPPORT, "scratch.multiplier(1, least)", "0.9 * scratch.multiplier(1, least)"),
        (SUPPORT, "row.end_slope + column.slope,", "row.end_slope + column.end_slope,"),
    ],
    "7 screening": [
        (SUPPORT, "k += cell.slope - row.end_slope", "k += cell.slope - row.slope"),
        (SUPPORT, "- column.end_slope <=", "- column.slope <="),
    ],
    "8 curvature": [
        (CURVATURE, "min(1, 1 / ratio)", "min(1, 1.2 / ratio)"),
        (CURVATURE, "max(1 - ratio, 1e-30)", "max(1 - ratio / 2, 1e-30)"),
        (CURVATURE, "self.rate[line] = max(self.rate[line], 1 / spare)", "pass"),
        (CURVATURE, " + s * self.rate[line]) / end", ") / end"),
    ],
    "9 node, lower": [
        (LOWER, "return phi - errors", "return phi - 0.9 * errors"),
        (LOWER, "at_low - self.chord[line] * low", "at_low - self.chord[line] * high"),
        (LOWER, "high = max(high, low + 1e-9", "high = max(0.99 * high, low + 1e-9"),
        (LOWER, "share * step.slope + (1 - share) * self.chord[line]", "step.slope"),
    ],
    "10 one cell a line": [
        (UPPER, "self.owner[variable] = <Py_ssize_t>cut", "self.owner[variable] = 0"),
        (UPPER, "self.banned[variable * self.table.cols + <Py_ssize_t>cut]",
         "self.banned[<Py_ssize_t>cut]"),
        (UPPER, "not in (FREE, j)", "!= FREE"),
    ],
    "11 node, upper": [
        (UPPER, "mass * self.steepest[k] <= best or",
         "mass * (self.steepest[k] - 0.05) <= best or"),
        (UPPER, "== last_cell and self.table.sums[i] == last_sum", "== last_cell"),
        (UPPER, "self.gain(j, high, False) - at_low)",
         "self.gain(j, 0.99 * high, False) - at_low - 1e-4 * high)"),
        (UPPER, "max(bound, value - gap)", "max(bound, value)"),
    ],
    "12 first pass, upper": [
        (UPPER, "corner + max(0, other_slope", "corner + 0.1 * max(0, other_slope"),
        (UPPER, "column_terms(self.problem, best).end_slope",
         "column_terms(self.problem, best).slope"),
    ],
    "13 vertices": [
        (PRODUCT, "if value < bound:", "if value < bound and k != 2:"),
        (PRODUCT, "step.rise + step.slope * s * (w[j] - self.centre[j])",
         "step_from(self.problem, count, s * w[j]).rise"),
        (PRODUCT, "* (w[j] - self.centre[j])\n                        )",
         "* (w[j] - self.centre[j]) * 0.9\n                        )"),
        (PRODUCT, "moved, other = other, moved", "pass"),
    ],
    "14 parabolas": [
        (PRODUCT, "total = self.curvatures[i, m, cols]",
         "total = self.curvatures[i, m + 1, cols]"),
        (PRODUCT, "centre * (centre + 2 * shift)", "centre * centre"),
        (PRODUCT, "if shift < 0:", "if False:"),
    ],
    "14 multiplier": [
        (PRODUCT, "along * (climb - bend / 2 * (1 - along))", "along * climb"),
        (PRODUCT, "along = climb < 0", "along = 0"),
        (PRODUCT, "best - multiplier * self.low[i]",
         "best - 0.9 * multiplier * self.low[i]"),
    ],
    "15 mirrored nodes": [
        (PRODUCT, "if most <= 0:", "if most <= 0.2:"),
        (PRODUCT, "if self.repeats[self.table.rows + j]:", "if True:"),
    ],
    "16 conditional": [
        (CONDITIONAL, "stratum.slope - terms.chord", "stratum.chord - terms.chord"),
        (CONDITIONAL, "stratum.slope - terms.chord", "stratum.slope - terms.slope"),
        (CONDITIONAL, "terms.slope + self.slopes[y]", "terms.chord + self.slopes[y]"),
        (CONDITIONAL, "least - terms.chord", "least - terms.slope"),
        (CONDITIONAL, " + self.s * self.least_slopes[k]", ""),
    ],
    "16 conditional, both ends": [
        (FIRST_ORDER, "(added_chords - taken_tangents)", "at_corners"),
        (FIRST_ORDER, "(added_chords - taken_tangents)",
         "(added_tangents - taken_tangents)"),
        (FIRST_ORDER, "(added_tangents - taken_chords)", "at_corners"),
    ],
    "17 differences": [
        (DIFFERENCES, "cells[1] - chord[across]", "cells[1] - slope[across]"),
        (DIFFERENCES, "cells[2] - slope[across]", "cells[1] - slope[across]"),
        (DIFFERENCES, "cells[1] - chord[across]", "cells[2] - chord[across]"),
        (DIFFERENCES, "cells[2] - slope[across]", "cells[2] - chord[across]"),
        (DIFFERENCES, "least * (s / total) -", "most * (s / total) -"),
    ],
    "18 strong edges": [
        (DOMINANCE, "self.high[nodes[", "self.low[nodes["),
        (DOMINANCE, "None] + slopes <=", "None] <="),
        (DOMINANCE, "self.low[u, v] <=", "self.high[u, v] <="),
    ],
    "19 possible edges": [
        (DOMINANCE, "self.high[node, order", "self.low[node, order"),
        (DOMINANCE, "self.low_center[hubs] + slopes", "self.low_center[hubs]"),
        (DOMINANCE, "<= self.high[u, v, None]", "<= self.low[u, v, None]"),
    ],
    "20 rounding, search": [
        (SOLVER, "lower.outer - self.rounding", "lower.outer"),
        (SOLVER, "upper.outer + self.rounding", "upper.outer"),
        (SOLVER, "of_margins) + DBL_MIN", "of_margins)"),
    ],
    "20 rounding, sum rule": [
        (CONDITIONAL, "self.least_slopes[k] - rounding", "self.least_slopes[k]"),
        (CONDITIONAL, "(8 + n_terms) +", "0.01 +"),
        (FIRST_ORDER, "padding = 4 *", "padding = 0 *"),
        (FIRST_ORDER, " + underflow", ""),
        (DIFFERENCES, "padding = 8 *", "padding = 0.001 *"),
        (DIFFERENCES, "(s / total) + padding", "(s / total) - padding"),
    ],
    "21 pieces": [
        (EXPONENTIAL, "chord(EXPONENTIAL, k, 1)", "0.9 * chord(EXPONENTIAL, k, 1)"),
        (EXPONENTIAL, "chord(INVERSE, k, 1)", "1.1 * chord(INVERSE, k, 1)"),
        (EXPONENTIAL, "chord(EMPTY_CELL, k, 0)", "1.1 * chord(EMPTY_CELL, k, 0)"),
    ],
    "22 ratio": [
        (PROPAGATION, "self.ratio = ratio\n", "self.ratio = 0.99 * ratio\n"),
        (PROPAGATION, "exp(self.support.level + 1)", "exp(self.support.level + 0.9)"),
    ],
    "22 masses": [
        (PROPAGATION, "STEEPEST = 1.5", "STEEPEST = 0"),
        (PROPAGATION, "size += mass > 0", "size += mass > 0.1"),
        (PROPAGATION, "self.most[line], self.mass[line] = s, 0",
         "self.most[line], self.mass[line] = 0.9 * s, 0"),
    ],
    "23 divergence": [
        (DIVERGENCE, "share * (self.table.sums[other] + s)",
         "share * (self.table.sums[other] + s / 2)"),
        (DIVERGENCE, "convex.slope * (self.masses[after] - self.masses[k])",
         "1.5 * convex.slope * (self.masses[after] - self.masses[k])"),
        (DIVERGENCE, "-multiplier * s, 0", "-0.9 * multiplier * s, 0"),
        (DIVERGENCE, "by_rows -= most", "by_rows -= 0.9 * most"),
    ],
    "24 profits": [
        (ASSIGNMENT, "top = start + bend / 2 * along * along", "pass"),
        (ASSIGNMENT, "if steepest > multiplier:", "if steepest > multiplier + 0.2:"),
    ],
    "24 duals": [
        (ASSIGNMENT, "total += self.row_dual[i]", "total += 0.9 * self.row_dual[i]"),
        (ASSIGNMENT, "value = multiplier * s +", "value = (multiplier - 0.01) * s +"),
    ],
    "25 floors": [
        (QUERY, "lower.min(axis=1", "lower.max(axis=1"),
        (QUERY, "upper.max(axis=1", "upper.min(axis=1"),
        (QUERY, "floor = counts / (totals + s)", "floor = counts / (totals + s / 2)"),
    ],
    "26 rivals": [
        (QUERY, "np.add, without, 0) + gains", "np.add, without, 0) + 0.9 * gains"),
        (QUERY, "_of_others(np.add, lower, 0)", "_of_others(np.add, without, 0)"),
    ],
}  # fmt: skip
