"""What a station pays the grid for its imports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pyomo.core as pyo
from pydantic import field_validator

from hses.declared import NonNegative, Number
from hses.extensions.base import NamedExtension, StationNames

if TYPE_CHECKING:
    from hses import Game, Station, TradingDay


class GridTariff(NamedExtension):
    """On its imports, `max(-delivered, 0)`, a station pays for the energy and for the day's peak.

    Args:
        stations: The names of those who pay.
        per_mwh: The charge on each MWh: one number, or one for each of the 24 hours. A step pays
            the mean over the hours that it covers.
        per_peak_mw: Each day's charge on each MW of that day's highest import.

    Example:
        >>> tariff = hses.extensions.GridTariff(stations=["pv-1"], per_mwh=5, per_peak_mw=20)
        >>> game = hses.load_case("micro").replace(extensions=[tariff])
        >>> list(hses.evaluate(game, [0.3, 0.1]).stations["pv-1"].other_costs)
        ['grid energy charge', 'grid peak charge']
    """

    kind: ClassVar[str] = "grid_tariff"
    allows_netting: ClassVar[bool] = True  # it only lowers the imports

    stations: StationNames
    per_mwh: Number | Sequence[Number] = 0.0
    per_peak_mw: NonNegative = 0.0

    @field_validator("per_mwh", mode="wrap")
    @classmethod
    def _by_hour(cls, given: Any, validate: Any) -> float | Sequence[float]:
        try:
            charge: float | Sequence[float] = validate(list(given) if np.ndim(given) else given)
            hours = np.reshape(charge, 24 if np.ndim(charge) else 1)
        except ValueError:
            raise ValueError(
                f"must be one number, or 24 for the hours (got {given!r:.60})"
            ) from None
        if hours.min() < 0:
            when = f" at {hours.argmin():02d}:00" if np.ndim(charge) else ""
            raise ValueError(f"is {hours.min():g}{when}; a charge must be at least 0")
        return tuple(charge) if isinstance(charge, Sequence) else charge

    def adds_to(self, station: Station | None) -> bool:
        return station is not None and station.name in self.stations

    def check_game(self, game: Game) -> None:
        self._require_stations(self.stations, game)

    def station(self, block: Any, day: TradingDay) -> None:
        delivered, steps = day.delivered_mw, len(day.steps)
        if np.any(self.per_mwh):
            block.import_mw = pyo.Var(day.steps, within=pyo.NonNegativeReals)
            block.imports = pyo.Constraint(
                day.steps, rule=lambda b, t: b.import_mw[t] >= -delivered[t]
            )
            charges = np.broadcast_to(self.per_mwh, 24).repeat(steps).reshape(steps, 24).mean(1)
            energy = pyo.sum_product((day.step_hours * charges).tolist(), block.import_mw)
            day.add_cost("grid energy charge", energy)
        if self.per_peak_mw:
            block.peak_mw = pyo.Var(within=pyo.NonNegativeReals)
            block.peak = pyo.Constraint(day.steps, rule=lambda b, t: b.peak_mw >= -delivered[t])
            day.add_cost("grid peak charge", self.per_peak_mw * block.peak_mw)
