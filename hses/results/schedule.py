"""What a player does through the day, as arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hses.arrays import Array
from hses.game import Game


@dataclass(frozen=True, eq=False)
class Schedule:
    """Power in MW and energy in MWh. Leading axes, if any, are scenario and then station."""

    capacity: Array
    """By lease window; for the operator, by product."""
    output: Array
    """By step. The operator's is what it gets from the stations: under the delivery settlement,
    the negative of what it owes them."""
    bid: Array
    """By bid interval."""
    charge: Array
    """By product and step, as are `discharge` and `stored`."""
    discharge: Array
    stored: Array
    """At the end of the step."""

    @property
    def net_discharge(self) -> Array:
        """Of all products together, by step."""
        net: Array = (self.discharge - self.charge).sum(axis=-2)
        return net

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and all(
            map(np.array_equal, self.arrays().values(), other.arrays().values())
        )

    def scaled(self, factor: float) -> Schedule:
        return Schedule(**{name: factor * array for name, array in self.arrays().items()})

    @classmethod
    def stack(cls, parts: Sequence[Schedule], axis: int = 0) -> Schedule:
        names = parts[0].arrays()
        return cls(**{name: np.stack([getattr(p, name) for p in parts], axis) for name in names})

    @classmethod
    def read(cls, game: Game, block: Any, values: Callable[[Any], Array]) -> Schedule:
        """From a solved trading day. `values` gives the numbers of an indexed Pyomo variable."""
        capacity, charge, discharge, stored = [], [], [], []
        for product, battery in zip(game.products, block.battery.values(), strict=True):
            size = values(battery.capacity).clip(0)
            inflow, outflow = values(battery.charge).clip(0), values(battery.discharge).clip(0)
            if not game.cycling_within_step:
                # Where burning energy neither pays nor costs, as at a price of zero, a solver
                # may do it. Netting the two flows keeps the level and the income.
                round_trip = product.charge_efficiency * product.discharge_efficiency
                net = inflow * round_trip - outflow
                inflow, outflow = net.clip(0) / round_trip, (-net).clip(0)
            capacity.append(size)
            charge.append(inflow)
            discharge.append(outflow)
            floor = product.soc_min * np.repeat(size, battery.window_steps)
            stored.append(values(battery.usable) + floor)
        flows = np.array([charge, discharge, stored]) + 0.0  # adding zero turns -0.0 into 0.0
        return cls(np.concatenate(capacity), values(block.output), values(block.bid), *flows)
