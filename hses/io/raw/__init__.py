"""Read one time series from a file as it was downloaded."""
