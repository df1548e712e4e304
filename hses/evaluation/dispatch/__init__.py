"""Solve single trading days, on threads or on a Dask cluster."""
