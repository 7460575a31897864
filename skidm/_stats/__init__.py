"""Turn contingency tables into intervals, chance levels and p-values."""
