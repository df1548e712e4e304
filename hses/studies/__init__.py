"""Studies of a game and of the methods. Each is a function that returns pandas tables."""

from hses.evaluation.dispatch.rule import DispatchRule, FadingError, Moment
from hses.results.investment import OwnerPlan
from hses.studies.backtest import Backtest, backtest
from hses.studies.benchmarking.analysis import Benchmark
from hses.studies.benchmarking.campaign import benchmark
from hses.studies.downside import Downside
from hses.studies.equilibria import frontier, sensitivity
from hses.studies.modes import Modes, compare
from hses.studies.prices import demand, surface

__all__ = [
    "Backtest",
    "Benchmark",
    "DispatchRule",
    "Downside",
    "FadingError",
    "Modes",
    "Moment",
    "OwnerPlan",
    "backtest",
    "benchmark",
    "compare",
    "demand",
    "frontier",
    "sensitivity",
    "surface",
]
