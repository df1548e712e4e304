"""What surrounds every method: `solve`, its limits, and the finishing of its prices."""
