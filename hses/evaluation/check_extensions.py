"""Check extensions against the final schedules.

Each is built again on the schedule's own numbers, so nothing that was compiled for the solver
takes part.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.errors import CheckError
from hses.game import Game
from hses.model.extensions import Battery, Quantities, add_extensions, own_variables, place
from hses.model.money import Item
from hses.results.schedule import COMMITMENTS


def extension_costs(
    game: Game,
    station: int | None,
    plan: Mapping[str, Array],
    values: Sequence[Mapping[str, float]],
    slack: float,
) -> dict[Item, float]:
    """Raise unless a player's days obey their extensions. Returns what those cost it a year."""
    yearly: dict[Item, float] = {}
    years = enumerate(game.days_per_year)
    for i, ((n, days), path) in enumerate(itertools.product(years, range(game.paths))):
        model, where = pyo.ConcreteModel(), place(game, n, station)
        day = {k: array[n] if k in COMMITMENTS else array[n, path] for k, array in plan.items()}
        quantities = _quantities(model, game, station, day)
        payments = add_extensions(model, game, n, path, station, quantities)
        for name, variable in own_variables(model):
            if not variable.fixed:
                unused = max(variable.lb or 0, 0) + min(variable.ub or 0, 0)  # the nearest to zero
                variable.set_value(
                    (values[i] if values else {}).get(name, unused), skip_validation=True
                )
            whole = abs(variable.value - round(variable.value)) if variable.is_integer() else 0
            _require(
                max(_excess(variable.value, variable), whole), slack, where, f"variable {name}"
            )
        for label, block in model.extension.items():
            for row in block.component_data_objects(pyo.Constraint, active=True):
                what = f"constraint {row.local_name!r} of extension {label!r}"
                _require(_excess(pyo.value(row.body), row), slack, where, what)
        for item, amounts, ends, costs in quantities.convex_costs or ():
            sizes, slopes = np.abs(list(map(pyo.value, amounts))), np.diff(costs) / np.diff(ends)
            payments[item] += (costs[1:] + slopes * (sizes[:, None] - ends[1:])).max(axis=1).sum()
        for item, amount in payments.items():
            yearly[item] = yearly.get(item, 0.0) + days / game.paths * float(pyo.value(amount))
    return yearly


def _quantities(
    model: Any, game: Game, station: int | None, day: Mapping[str, Array]
) -> Quantities:
    """As variables that hold the numbers, since Pyomo refuses a constraint between constants."""
    model.schedule = pyo.VarList()

    def held(numbers: Array) -> list[Any]:
        variables = [model.schedule.add() for _ in numbers]
        for variable, number in zip(variables, numbers.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        return variables

    counts = [1 if station is None else round(24 / p.lease_hours) for p in game.products]
    sizes = np.split(day["capacity"], np.cumsum(counts)[:-1])
    batteries = {
        p.name: Battery(
            p, held(sizes[k]), *(held(day[f][k]) for f in ("charge", "discharge", "stored"))
        )
        for k, p in enumerate(game.products)
    }
    return Quantities(batteries, held(day["output"]), held(day["bid"]), convex_costs=[])


def _excess(value: float, limited: Any) -> float:
    """NaN stays NaN, and so fails."""
    lower, upper = limited.lb, limited.ub
    below = 0 * value if lower is None else lower - value
    return float(max(below, 0.0 if upper is None else value - upper))


def _require(excess: float, slack: float, where: str, what: str) -> None:
    if not excess <= slack:
        raise CheckError(
            f"the answer failed its check: {where}: {what} is broken (by {excess:.3g})"
        )
