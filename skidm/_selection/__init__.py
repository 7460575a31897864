"""From intervals to a ranking and a selection of columns."""
