"""What a player does through the day, as arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hses.arrays import Array
from hses.game import Game
from hses.model.blocks import Commitments

COMMITMENTS = ("capacity", "bid")
ARRAYS = ("capacity", "output", "bid", "charge", "discharge", "stored")


def schedule_axes(game: Game, *leading: str) -> tuple[str, ...]:
    """`Schedule.axes`: these, and then ``"path"`` in a game that has several."""
    return (*leading, "path") if game.paths > 1 else leading


@dataclass(frozen=True, eq=False)
class Schedule:
    """Power in MW and energy in MWh. Each array has the `axes` first, and then its own."""

    capacity: Array
    """By lease window; for the operator, by product."""
    output: Array
    """By step, after curtailment and less any load. The operator's is what it gets from the
    stations: under the delivery settlement, the negative of what it owes them."""
    bid: Array
    """By bid interval."""
    charge: Array
    """By product and step, as are `discharge` and `stored`."""
    discharge: Array
    stored: Array
    """At the end of the step."""
    axes: tuple[str, ...] = ()
    """Some of ``"scenario"``, ``"station"`` and ``"path"``, in that order. `capacity` and `bid`
    are commitments, so they lack the axis of paths."""

    @property
    def net_discharge(self) -> Array:
        """Of all products together, by step."""
        net: Array = (self.discharge - self.charge).sum(axis=-2)
        return net

    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in ARRAYS}

    def with_paths(self) -> Schedule:
        """The same with an axis of paths, even if it has only one."""
        if "path" in self.axes:
            return self
        arrays = {
            name: array if name in COMMITMENTS else np.expand_dims(array, len(self.axes))
            for name, array in self.arrays().items()
        }
        return Schedule(**arrays, axes=(*self.axes, "path"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and all(
            map(np.array_equal, self.arrays().values(), other.arrays().values())
        )

    def part(self, *position: int | slice) -> Schedule:
        """The schedule at this position along the first axes. A slice keeps its axis."""
        arrays = {name: array[position] for name, array in self.arrays().items()}
        taken = [axis for axis, at in zip(self.axes, position, strict=False) if isinstance(at, int)]
        return Schedule(**arrays, axes=tuple(axis for axis in self.axes if axis not in taken))

    def scaled(self, factor: float) -> Schedule:
        return Schedule(**{k: factor * array for k, array in self.arrays().items()}, axes=self.axes)

    @classmethod
    def stack(cls, parts: Sequence[Schedule], name: str, axis: int = 0) -> Schedule:
        """Join schedules along a new axis with this name."""
        arrays = {key: np.stack([getattr(part, key) for part in parts], axis) for key in ARRAYS}
        return cls(**arrays, axes=(*parts[0].axes[:axis], name, *parts[0].axes[axis:]))

    @classmethod
    def read(cls, game: Game, block: Commitments, values: Callable[[Any], Array]) -> Schedule:
        """From a solved trading day. `values` gives the numbers of an indexed Pyomo variable."""
        sizes = [values(battery.capacity).clip(0) for battery in block.battery.values()]
        output = np.array([values(path.output) for path in block.dispatches])
        batteries = [list(path.battery.values()) for path in block.dispatches]
        charge, discharge, usable = (
            np.array([[values(getattr(b, name)) for b in path] for path in batteries])
            for name in ("charge", "discharge", "usable")
        )
        charge, discharge = charge.clip(0), discharge.clip(0)
        if not game.cycling_within_step:
            # Where burning energy neither pays nor costs, as at a price of zero, a solver
            # may do it. Netting the two flows keeps the level and the income.
            round_trip = np.array(
                [[p.charge_efficiency * p.discharge_efficiency] for p in game.products]
            )
            net = charge * round_trip - discharge
            charge, discharge = net.clip(0) / round_trip, (-net).clip(0)
        floor = [
            product.soc_min * size.repeat(game.steps // len(size))
            for product, size in zip(game.products, sizes, strict=True)
        ]
        flows = np.array([charge, discharge, usable + floor]) + 0.0  # turns -0.0 into 0.0
        axes, paths = (("path",), slice(None)) if len(output) > 1 else ((), 0)
        charge, discharge, stored = flows[:, paths]
        capacity, bid = np.concatenate(sizes), values(block.bid)
        return cls(capacity, output[paths], bid, charge, discharge, stored, axes)
