"""Files: cases, time series, typical days and results."""
