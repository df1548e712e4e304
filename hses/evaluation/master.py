"""The master problem of sizing: the sizes, cuts on most days' income, and a few days whole."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.backends.problem import Compiled, Problem
from hses.model.day import Player
from hses.model.formulation import Bounds, Formulation
from hses.model.storage import implied_by_exclusivity
from hses.model.ties import build_tie_costs


class Master:
    """Money is per `Formulation.owner_mw` and per year of the mean absolute price."""

    def __init__(self, formulation: Formulation, owner: Player, days: Collection[int]) -> None:
        self.days = sorted(days)
        count, model = len(formulation.game.products), pyo.ConcreteModel()
        whole = [formulation.day(n, owner) for n in self.days]
        formulation.add_owner(model, {d: formulation.output_bounds(d) for d in whole}, [0] * count)
        model.implied = pyo.ConstraintList()
        for battery in (battery for day in model.day.values() for battery in day.battery.values()):
            for row in (
                row for t in battery.charging for row in implied_by_exclusivity(battery, t)
            ):
                model.implied.add(row <= 0)
        model.other_days = pyo.Var()
        value = model.value / float(formulation.yearly.sum())
        sizes = zip(build_tie_costs(count).tolist(), model.built.values(), strict=True)
        goal = value + model.other_days - sum(cost * size for cost, size in sizes)
        model.goal = pyo.Objective(expr=goal, sense=pyo.maximize)
        compiled = Compiled(model)
        self._problem, self._value = compiled.problem, compiled.linear([value])
        self._built = compiled.columns(model.built.values())
        self._other_days = compiled.columns([model.other_days])
        self._outputs = [compiled.columns(day.output.values()) for day in model.day.values()]

    def posed(self, least: Array, most: Array, outputs: Mapping[int, Bounds | None]) -> Problem:
        """With limits on the sizes, and the output of the whole days where it is given."""
        problem = self._problem.bounded(self._built, least, most)
        for n, columns in zip(self.days, self._outputs, strict=True):
            if (output := outputs[n]) is not None:
                problem = problem.bounded(columns, *output)
        return problem

    def with_cuts(self, problem: Problem, sizes: Array, incomes: Array, slopes: Array) -> Problem:
        """For each cut, `other days' income <= income + slope . (built - sizes)`."""
        rows = np.zeros((len(incomes), len(problem.gain)))
        rows[:, self._other_days], rows[:, self._built] = 1, -slopes
        heights = incomes - (slopes * sizes).sum(axis=1)
        # Scaled up, or the solver's feasibility tolerance would swallow the last cuts.
        return problem.with_rows(1e3 * rows, np.full(len(rows), -np.inf), 1e3 * heights)

    def read(self, x: Array) -> tuple[Array, float, float]:
        """The sizes, the income that the cuts allow, and the value of all the rest."""
        matrix, constant = self._value
        return x[self._built], float(x[self._other_days][0]), float((matrix @ x + constant)[0])


class Masters:
    """Compiles each master once, for all the sizings of a game."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._known: dict[tuple[Player, frozenset[int]], Master] = {}

    def get(self, owner: Player, days: Collection[int]) -> Master:
        key = owner, frozenset(days)
        if key not in self._known:
            self._known[key] = Master(self._formulation, owner, days)
        return self._known[key]
