"""From any container to blocks of columns, and from their values to levels."""
