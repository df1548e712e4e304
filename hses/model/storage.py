"""A battery over one day: (6)-(17) for a station's lease, (30)-(40) for what the operator built.

Its commitments are `capacity[w]`, the MWh in window `w`, and `start[w]`, the level at which that
window starts and ends. The operator has one window, the day. Its dispatch is the rest.
The paper's stored energy E is `usable + soc_min * capacity`; with that shift the lower limit
on the state of charge is a bound on a variable instead of a row.
"""

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from hses.game import Game, Product
from hses.model.blocks import BatteryCommitments, BatteryDispatch


def add_battery_commitments(block: BatteryCommitments, windows: int, limit: float) -> None:
    """What is decided before the day, for a battery whose capacity is at most `limit`."""
    block.capacity = pyo.Var(range(windows), bounds=(0, limit))
    block.start = pyo.Var(range(windows), within=pyo.NonNegativeReals)


def add_battery_dispatch(
    block: BatteryDispatch,
    committed: BatteryCommitments,
    game: Game,
    product: Product,
    exclusive: Sequence[int],
) -> None:
    """The flows of one battery under its commitments. `exclusive` lists the steps with binaries."""
    block.steps = range(game.steps)
    block.window_steps = game.steps // len(committed.capacity)
    block.size = [committed.capacity[t // block.window_steps] for t in block.steps]
    block.charge = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.discharge = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.usable = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    cyclic_level(block, committed)
    energy_continuity(block, product, game.step_hours)
    energy_limits(block, product)
    power_limit(block, product)
    exclusivity(block, power(product, committed.capacity[0].ub), exclusive)


def power(product: Product, capacity: Any) -> Any:
    """Power from capacity, (16)-(17) and (39)-(40): `P = E / duration`."""
    return capacity / product.duration_hours


def cyclic_level(block: BatteryDispatch, committed: BatteryCommitments) -> None:
    """Cyclic level, (13)-(14) and (34)-(35): a window starts and ends at its committed level."""
    length = block.window_steps
    block.before = [
        block.usable[t - 1] if t % length else committed.start[t // length] for t in block.steps
    ]
    block.cyclic_level = pyo.Constraint(
        range(len(committed.start)),
        rule=lambda b, w: b.usable[(w + 1) * length - 1] == committed.start[w],
    )


def energy_continuity(block: BatteryDispatch, product: Product, step_hours: float) -> None:
    """Energy balance, (6)-(7) and (30)-(31): `e[t] = e[t-1] + dt (eta_c c[t] - d[t] / eta_d)`."""
    block.stored = [step_hours * product.charge_efficiency * block.charge[t] for t in block.steps]
    block.drawn = [
        step_hours / product.discharge_efficiency * block.discharge[t] for t in block.steps
    ]
    block.energy_continuity = pyo.Constraint(
        block.steps,
        rule=lambda b, t: b.usable[t] == b.before[t] + b.stored[t] - b.drawn[t],
    )


def energy_limits(block: BatteryDispatch, product: Product) -> None:
    """State of charge, (11)-(12) and (32)-(33): `soc_min E <= e[t] <= soc_max E`."""
    share = product.soc_max - product.soc_min
    block.room = [share * size for size in block.size]
    block.energy_limits = pyo.Constraint(block.steps, rule=lambda b, t: b.usable[t] <= b.room[t])


def power_limit(block: BatteryDispatch, product: Product) -> None:
    """Power limit, (9)-(10) and (37)-(38): `c[t] + d[t] <= P`, which exclusivity implies."""
    block.power_limit = pyo.Constraint(
        block.steps, rule=lambda b, t: b.charge[t] + b.discharge[t] <= power(product, b.size[t])
    )


def exclusivity(block: BatteryDispatch, big_m: float, steps: Sequence[int]) -> None:
    """Charge or discharge, (15) and (36): `c[t] <= M u[t]`, `d[t] <= M v[t]`, `u[t] + v[t] <= 1`.

    The paper multiplies each binary by the power, a variable. The largest power takes its
    place here, which with `power_limit` allows exactly the same schedules.
    """
    block.charging = pyo.Var(steps, within=pyo.Binary)
    block.discharging = pyo.Var(steps, within=pyo.Binary)
    block.one_state = pyo.Constraint(steps, rule=lambda b, t: b.charging[t] + b.discharging[t] <= 1)
    block.charge_state = pyo.Constraint(
        steps, rule=lambda b, t: b.charge[t] <= big_m * b.charging[t]
    )
    block.discharge_state = pyo.Constraint(
        steps, rule=lambda b, t: b.discharge[t] <= big_m * b.discharging[t]
    )


def implied_by_exclusivity(block: BatteryDispatch, t: int) -> tuple[Any, Any]:
    """Two expressions that (15) keeps at or below zero, and its relaxation does not.

    A step that only charges must find the room before it starts, and one that only
    discharges must find the energy. As rows they change no answer, only the speed.
    """
    before = block.before[t]
    return before + block.stored[t] - block.room[t], block.drawn[t] - before
