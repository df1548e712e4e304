"""Figures of a game, an answer or a study. Each returns its Figure, and saves it to `path`."""

from hses.report.figures.days import dispatch, scenarios, tariff
from hses.report.figures.equilibria import frontier, sensitivity
from hses.report.figures.methods import benchmark
from hses.report.figures.money import cash_flows
from hses.report.figures.prices import demand, surface
from hses.report.figures.saving import save
from hses.report.figures.search import convergence

__all__ = [
    "benchmark",
    "cash_flows",
    "convergence",
    "demand",
    "dispatch",
    "frontier",
    "save",
    "scenarios",
    "sensitivity",
    "surface",
    "tariff",
]
