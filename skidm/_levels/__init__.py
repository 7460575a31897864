"""Decide a column's categories or bins from its distinct values."""
