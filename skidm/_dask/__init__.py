"""Count the rows of Dask collections."""
