"""The benchmark's fixed cases, and its two presets."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import hses.cases
from hses.game import Game
from hses.io.case.files import load_case

METHODS = ("exact", "ga", "de", "pso", "optuna", "pao", "grid", "random")
_OWN_CASES = Path(hses.cases.__file__).parent / "suite"


@dataclass(frozen=True)
class Preset:
    cases: tuple[str, ...]
    seeds: int
    budget: int
    time_limit: float


_FULL_SUITE = (
    *("micro", "tiny", "six-stations", "negative-prices", "negative-hourly"),
    *("wind-long", "solar-lossy", "one-product", "fair-cash", "all-plants"),
    *("wear", "three-products", "delivery", "forecast-error", "contracts"),
)
PRESETS = {
    "quick": Preset(("micro", "tiny", "fair-cash"), seeds=3, budget=100, time_limit=20),
    "full": Preset(_FULL_SUITE, seeds=10, budget=400, time_limit=60),
}


def suite_case(name: str) -> Game:
    """A case of the suite by its name, or anything that `load_case` takes."""
    own = name in _FULL_SUITE and (_OWN_CASES / name).is_dir()
    return load_case(_OWN_CASES / name if own else name)
