"""From the intervals of all pairs of columns to a dependency tree."""
