"""Choose how each column is read, from its counts at the finest levels."""
