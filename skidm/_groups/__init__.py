"""Columns made of columns: a group is scored as its rows' combinations."""
