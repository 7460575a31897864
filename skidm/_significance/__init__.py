"""Permutation p-values of contingency tables, computed without shuffling."""
