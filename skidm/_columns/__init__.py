"""Columns as levels: their values in order, their labels and their weights."""
