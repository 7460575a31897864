"""Pictures of fitted estimators. Matplotlib is imported on use."""
