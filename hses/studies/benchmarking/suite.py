"""The benchmark's fixed cases, and its two presets."""

from __future__ import annotations

from pathlib import Path

import hses.cases
from hses.backends import SolverName
from hses.declared import Arguments, Count, Positive
from hses.game import Game
from hses.io.case.files import load_case

METHODS = ("exact", "ga", "de", "pso", "optuna", "pao", "grid", "random")
_OWN_CASES = Path(hses.cases.__file__).parent / "suite"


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
PRESETS = {
    "quick": Preset(cases=("micro", "tiny", "fair-cash"), seeds=3, budget=100, time_limit=20),
    "full": Preset(cases=_FULL_SUITE, seeds=10, budget=400, time_limit=60),
}


def suite_case(name: str) -> Game:
    """A case of the suite by its name, or anything that `load_case` takes."""
    own = name in _FULL_SUITE and (_OWN_CASES / name).is_dir()
    return load_case(_OWN_CASES / name if own else name)
