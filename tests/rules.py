"""Extensions as a user writes them. No file can name these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

import hses


@dataclass(frozen=True)
class CycleLimit(hses.Extension):
    """In each window, MWh discharged <= cycles x capacity x window / 24 h."""

    cycles_per_day: float

    batteries_only = True  # so Exact proves the optimum over continuous prices
    allows_netting = True  # discharging less never breaks the limit, so most binaries can go

    def station(self, block, day: hses.TradingDay) -> None:
        block.cycles = pyo.ConstraintList()
        for battery in day.batteries.values():
            for capacity, steps in zip(battery.capacity_mwh, battery.windows, strict=True):
                discharged = day.step_hours * sum(battery.discharge_mw[t] for t in steps)
                days = len(steps) * day.step_hours / 24
                block.cycles.add(discharged <= self.cycles_per_day * capacity * days)

    operator = station


@dataclass(frozen=True)
class ExportLimit(hses.Extension):
    """Each named station delivers at most so many MW, after its leased storage."""

    limit_mw: Mapping[str, float]

    def station(self, block, day: hses.TradingDay) -> None:
        if day.station.name in self.limit_mw:
            limit = self.limit_mw[day.station.name]
            block.export = pyo.Constraint(day.steps, rule=lambda _, t: day.delivered_mw[t] <= limit)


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
