"""A warranty that limits how much a battery may cycle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pyomo.core as pyo

from hses.declared import Coefficient
from hses.extensions.base import REACHED, NamedExtension
from hses.results.binding import BindingLimit, players

if TYPE_CHECKING:
    from hses import Outcome, TradingDay


class CycleLimit(NamedExtension):
    """In each window, `MWh discharged <= cycles_per_day x capacity x window / 24 hours`.

    It holds for every battery, leased or owned.

    Args:
        cycles_per_day: How many times its capacity a battery may discharge in 24 hours.

    Example:
        >>> warranty = hses.extensions.CycleLimit(cycles_per_day=1)
        >>> game = hses.load_case("micro").replace(extensions=[warranty])
        >>> hses.evaluate(game, [0.3, 0.1]).binding_limits[-1].setting
        'cycles_per_day'
    """

    kind: ClassVar[str] = "cycle_limit"
    batteries_only: ClassVar[bool] = True
    allows_netting: ClassVar[bool] = True  # it only lowers the discharge

    cycles_per_day: Coefficient

    def station(self, block: Any, day: TradingDay) -> None:
        block.cycles = pyo.ConstraintList()
        for battery in day.batteries.values():
            for capacity, steps in zip(battery.capacity_mwh, battery.windows, strict=True):
                discharged = day.step_hours * sum(battery.discharge_mw[t] for t in steps)
                days = len(steps) * day.step_hours / 24
                block.cycles.add(discharged <= self.cycles_per_day * capacity * days)

    operator = station

    def limits_reached(self, outcome: Outcome) -> Iterator[BindingLimit]:
        game, leases, built = outcome.game, outcome.station_schedule, outcome.operator_schedule
        first = 0
        for k, product in enumerate(game.products):
            count = round(24 / product.lease_hours)
            leased = leases.capacity[..., first : first + count]
            first += count
            at_limit = self._reached(leases.with_paths().discharge[..., k, :], leased).any(axis=0)
            names = tuple(s.name for s, at in zip(game.stations, at_limit, strict=True) if at)
            owner = self._reached(built.with_paths().discharge[..., k, :], built.capacity[:, [k]])
            if who := players(names, operator=owner.any()):
                text = (
                    f"The cycle limit of product {product.name!r} binds for {who}; "
                    f"cycles_per_day = {self.cycles_per_day:g} sets it."
                )
                yield BindingLimit(
                    setting="cycles_per_day", product=product.name, stations=names, text=text
                )

    def _reached(self, discharge_mw: Any, capacity_mwh: Any) -> Any:
        """Whether a day's battery reaches the limit. The last axes are path and step; window."""
        by_window = discharge_mw.reshape(*discharge_mw.shape[:-1], capacity_mwh.shape[-1], -1)
        mwh_per_day = 24 * by_window.mean(axis=-1).max(axis=-2)
        allowed = self.cycles_per_day * capacity_mwh * (1 - REACHED)
        return np.any((capacity_mwh > REACHED) & (mwh_per_day >= allowed), axis=-1)
