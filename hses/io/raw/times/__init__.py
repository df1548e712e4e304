"""From the time columns of a table to the start of each interval."""
