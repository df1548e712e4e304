"""An extension with income: the operator sells its batteries' spare power as upward reserve."""

from dataclasses import dataclass

import pyomo.environ as pyo

import hses


@dataclass(frozen=True)
class Reserve(hses.Extension):
    """The operator is paid for standing ready to discharge. It is assumed never to be called."""

    per_mw_hour: float
    """The price of one MW of reserve for one hour."""
    sustain_hours: float
    """For how long the stored energy must be able to deliver the reserve."""

    batteries_only = True
    allows_netting = True  # netting keeps the stored energy, and leaves more power spare

    def operator(self, block, day: hses.TradingDay) -> None:
        block.reserve_mw = pyo.Var(list(day.batteries), day.steps, within=pyo.NonNegativeReals)
        block.backed = pyo.ConstraintList()
        for name, battery in day.batteries.items():
            product, [size] = battery.product, battery.capacity_mwh
            for t in day.steps:
                reserve = block.reserve_mw[name, t]
                block.backed.add(reserve + battery.discharge_mw[t] <= size / product.duration_hours)
                needed = reserve * self.sustain_hours / product.discharge_efficiency
                # At both ends of the step. The day is a cycle, so step 0 follows the last one.
                for stored in (battery.stored_mwh[t - 1], battery.stored_mwh[t]):
                    block.backed.add(needed <= stored - product.soc_min * size)
        offered = sum(block.reserve_mw.values())
        day.add_income("reserve", self.per_mw_hour * day.step_hours * offered)


if __name__ == "__main__":
    game = hses.load_case("micro").replace(extensions=[Reserve(per_mw_hour=5, sustain_hours=0.5)])
    outcome = hses.evaluate(game, {"daily": 1.1, "hourly": 0.8})
    print(outcome.ledger, outcome.verdict, sep="\n")
