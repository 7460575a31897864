"""What a pickled estimator holds, and how those of earlier releases open."""
