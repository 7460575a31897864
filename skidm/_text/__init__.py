"""Numbers and times that are written as text."""
