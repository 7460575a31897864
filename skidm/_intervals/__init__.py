"""Count tables to intervals. Nothing here knows of scikit-learn or dataframes."""
