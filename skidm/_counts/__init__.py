"""From codes to count tables: in memory, batch by batch, or on Dask."""
