"""The game's equations, written once, in Pyomo. Nothing here calls a solver."""
