"""The studies in a report, cut to a size that costs about as much as the search did."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from hses.results.outcome import Outcome
from hses.results.result import Result
from hses.studies.modes import Modes, compare_modes
from hses.studies.prices import sweep_prices
from hses.studies.study import Study

# A curve has every second point in common with the surface, so those are evaluated once.
_SURFACE_POINTS, _CURVE_POINTS = 9, 17
_FEW_SURFACE_POINTS, _FEW_CURVE_POINTS = 3, 5  # where one point takes seconds


class Evidence(NamedTuple):
    modes: Modes
    demand: dict[str, pd.DataFrame]
    """By product."""
    surface: pd.DataFrame | None

    @property
    def sweeps(self) -> list[pd.DataFrame]:
        return [*self.demand.values(), *([] if self.surface is None else [self.surface])]


def gather(study: Study, answer: Result | Outcome) -> Evidence:
    """Each study gets a share of the time, and leaves what it did not use to the next."""
    slow = study.is_slow
    free = [p.name for p in study.game.products if p.price_range[0] < p.price_range[1]]
    with study.share(2 if free else 1):
        modes = compare_modes(study, answer)
    curves = {}
    for k, name in enumerate(free):
        with study.share(len(free) - k + (len(free) > 1)):
            curve = sweep_prices(
                study, {name: None}, answer, _FEW_CURVE_POINTS if slow else _CURVE_POINTS
            )
        if len(curve) > 1:
            curves[name] = curve
    if len(free) < 2:
        return Evidence(modes, curves, None)
    points = _FEW_SURFACE_POINTS if slow else _SURFACE_POINTS
    surface = sweep_prices(study, dict.fromkeys(free[:2]), answer, points)
    return Evidence(modes, curves, surface if len(surface) >= 4 else None)
