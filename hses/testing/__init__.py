"""For your own tests: what every strategy should pass, games to draw, and a check of leases."""

from hses.testing.conformance import StrategyConformance
from hses.testing.drawing import games
from hses.testing.feasibility import assert_feasible

__all__ = ["StrategyConformance", "assert_feasible", "games"]
