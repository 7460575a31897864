"""The finest levels that a column is counted at."""
