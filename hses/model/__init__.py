"""Equations 1-40 of the paper, written once, in Pyomo. Nothing here calls a solver."""
