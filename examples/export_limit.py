"""An extension for some stations: a grid connection that is smaller than the plant."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyomo.environ as pyo

import hses


@dataclass(frozen=True)
class ExportLimit(hses.Extension):
    """Each named station delivers at most so many MW, after its leased storage."""

    limit_mw: Mapping[str, float]

    def station(self, block, day: hses.TradingDay) -> None:
        if day.station.name in self.limit_mw:
            limit = self.limit_mw[day.station.name]
            block.export = pyo.Constraint(day.steps, rule=lambda _, t: day.delivered_mw[t] <= limit)


if __name__ == "__main__":
    game = hses.load_case("tiny")
    # The limit makes curtailment depend on the lease prices, so the proof needs a tariff.
    tariff = [product.replace(price_tick=0.1) for product in game.products]
    print(hses.solve(game.replace(products=tariff, extensions=[ExportLimit({"wind-1": 12})])))
