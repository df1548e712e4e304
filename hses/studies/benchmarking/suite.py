"""The benchmark's presets."""

from hses.backends import SolverName
from hses.declared import Arguments, Count, Positive
from hses.instances.recipes import RECIPES

METHODS = ("exact", "ga", "de", "pso", "cmaes", "optuna", "pao", "cg", "grid", "random")


class Preset(Arguments):
    """The settings of a campaign. Those that its caller gives replace the preset's."""

    cases: tuple[str, ...]
    seeds: Count
    budget: Count
    time_limit: Positive
    solver: SolverName = "highs"
    workers: Count | None = None


_FULL_SUITE = (
    *("micro", "tiny", "six-stations", "negative-prices", "negative-hourly"),
    *("wind-long", "solar-lossy", "one-product", "fair-cash", "all-plants"),
    *("wear", "three-products", "delivery", "forecast-error", "contracts"),
)
_LIBRARY_SAMPLE = tuple(list(RECIPES)[i * len(RECIPES) // 36] for i in range(36))
"""Evenly spaced through the library: a fixed rule, so that none is picked for its results."""
PRESETS = {
    "quick": Preset(cases=("micro", "tiny", "fair-cash"), seeds=3, budget=100, time_limit=20),
    "full": Preset(cases=_FULL_SUITE, seeds=10, budget=400, time_limit=60),
    "library": Preset(cases=_LIBRARY_SAMPLE, seeds=6, budget=200, time_limit=6),
}
