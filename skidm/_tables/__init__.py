"""The only stage that knows which library holds a table."""
