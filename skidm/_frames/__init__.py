"""Read and write NumPy, SciPy, pandas, polars and Arrow tables."""
