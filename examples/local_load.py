"""An extension with variables and money of its own: a station that has a load to serve."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

import hses


@dataclass(frozen=True)
class LocalLoad(hses.Extension):
    """The load costs the market price, and a network charge on what the station cannot supply."""

    station_name: str
    load_mw: Sequence[float]
    """By step."""
    network_charge_per_mwh: float

    allows_netting = True  # delivering more never raises the charge

    def station(self, block, day: hses.TradingDay) -> None:
        if day.station.name != self.station_name:
            return
        block.drawn_mw = pyo.Var(day.steps, within=pyo.NonNegativeReals)
        block.served = pyo.Constraint(
            day.steps, rule=lambda b, t: day.delivered_mw[t] + b.drawn_mw[t] >= self.load_mw[t]
        )
        energy = sum(p * mw for p, mw in zip(day.scenario.price, self.load_mw, strict=True))
        drawn = sum(block.drawn_mw.values())
        day.add_cost("load", day.step_hours * energy)
        day.add_cost("network charge", day.step_hours * self.network_charge_per_mwh * drawn)


if __name__ == "__main__":
    game = hses.load_case("tiny")
    factory = LocalLoad("pv-1", load_mw=[3] * game.steps, network_charge_per_mwh=25)
    outcome = hses.evaluate(game.replace(extensions=[factory]), {"daily": 0.8, "hourly": 0.2})
    print(outcome.ledger, outcome.variables, sep="\n")
