"""An extension for stations and operator alike: a warranty that limits cycling."""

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


if __name__ == "__main__":
    print(hses.solve(hses.load_case("micro").replace(extensions=[CycleLimit(1)])))
