"""Studies of a game and of the methods. Each is a function that returns pandas tables."""

from hses.studies.backtest import backtest
from hses.studies.equilibria import frontier, sensitivity
from hses.studies.modes import Modes, compare
from hses.studies.prices import demand, surface

__all__ = ["Modes", "backtest", "compare", "demand", "frontier", "sensitivity", "surface"]
