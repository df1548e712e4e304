"""The third stage: size the batteries once, and trade with them on every day.

Days are tied together by the sizes alone. A day without binaries earns a concave function
of the sizes, so it is solved on its own and enters the master problem as cutting planes
(Benders). Only days with binaries enter the master whole. A year thus needs no larger an LP
than a day, and the cuts serve all later prices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.backends.base import Control, Solution
from hses.backends.program import Compiled, Problem
from hses.errors import SolverError
from hses.evaluation.dispatch.day_solver import owner_output
from hses.evaluation.dispatch.exclusivity import Switches
from hses.evaluation.dispatch.jobs import Answer, Mode, TradeJob
from hses.evaluation.dispatch.workers import Workers
from hses.game import Game
from hses.model.day import Day, yearly_units
from hses.model.operator import add_operator, build_limits, storage_cost, unit_mw
from hses.model.storage import tighten_exclusivity

_TOLERANCE = 1e-11  # in model units, where a year's income is near 10
_MOST_ROUNDS = 1_000


@dataclass(frozen=True, eq=False)
class Plan:
    built_mwh: Array
    value: float
    """V: market income less investment and O&M, a year."""
    bound: float
    """No plan that covers the same leases has a higher value."""


class Master:
    """The compiled master problem, which all `Sizing`s of a game share."""

    def __init__(self, game: Game) -> None:
        days = [Day.of(game, n) for n in range(len(game.scenarios))]
        self.hard = [n for n, day in enumerate(days) if day.exclusive_steps]
        self.easy = [n for n, day in enumerate(days) if not day.exclusive_steps]
        self.unit_mw, self.limits = unit_mw(game), build_limits(game)
        units = yearly_units(game)
        unit = float(units.sum())
        self.money = unit * self.unit_mw
        self.weights = units / unit
        """What one model unit of each day counts in the master."""
        self.unit_cost = storage_cost(game, np.eye(len(game.products))) / unit
        model, output = pyo.ConcreteModel(), (np.zeros(game.steps), np.ones(game.steps))
        add_operator(model, game, {n: (days[n], output) for n in self.hard}, self.limits.tolist())
        batteries = [battery for n in self.hard for battery in model.day[n].battery.values()]
        for battery in batteries:
            tighten_exclusivity(battery)
        model.easy_income = pyo.Var()
        model.goal = pyo.Objective(
            expr=model.value + model.easy_income - model.tie_cost, sense=pyo.maximize
        )
        compiled = Compiled(model)
        self.problem = compiled.problem
        self.value = compiled.coefficients(model.value)
        self.built = compiled.columns(model.built.values())
        self.easy_income = compiled.columns([model.easy_income])
        self.outputs = {n: compiled.columns(model.day[n].output.values()) for n in self.hard}
        self.switches = Switches.of(compiled, batteries)


class Sizing:
    """The best batteries for one owner's output, given the least that must be built."""

    def __init__(
        self,
        game: Game,
        workers: Workers,
        master: Master,
        *,
        owner: int | None = None,
        pooled: Array | None = None,
    ) -> None:
        self._workers, self._master = workers, master
        self._owner, self._pooled = owner, pooled
        self._problem = master.problem
        for n, columns in master.outputs.items():
            output = owner_output(game, n, owner, None if pooled is None else pooled[n])
            self._problem = self._problem.bounded(columns, *output)
        self._cuts: dict[bytes, tuple[Array, float, Array]] = {}
        self._plans: dict[tuple[bytes, bool], Plan] = {}

    def prepare(self, floors_mwh: Sequence[Array]) -> None:
        """Solve the days at several floors in one round, ahead of `plan`."""
        self._cut([self._model_sizes(floor) for floor in floors_mwh])

    def plan(self, floor_mwh: Array, *, relaxed: bool = False) -> Plan:
        """The best plan that builds at least `floor_mwh`. `relaxed` gives a quick upper bound."""
        floor = self._model_sizes(floor_mwh)
        key = (floor.tobytes(), relaxed or not self._master.hard)
        if key not in self._plans:
            self._cut([floor])
            plan = self._stay_at(floor, key[1]) or self._search(floor, key[1])
            at_floor = plan.built_mwh <= (floor + 1e-11) * self._master.unit_mw
            self._plans[key] = replace(plan, built_mwh=np.where(at_floor, 0, plan.built_mwh))
        plan = self._plans[key]
        return replace(plan, built_mwh=np.maximum(plan.built_mwh, floor_mwh))

    def trade(self, built_mwh: Array) -> list[Answer]:
        """Each day at fixed sizes, solved cold, with its schedule. In model units."""
        days = range(len(self._master.weights))
        sizes = built_mwh[None] / self._master.unit_mw
        return [answers[0] for answers in self._ask(days, sizes, "final")]

    def _model_sizes(self, mwh: Array) -> Array:
        """Rounded, so that leases equal but for round-off share one solve."""
        sizes: Array = np.minimum((mwh / self._master.unit_mw).round(13), self._master.limits)
        return sizes + 0.0

    def _ask(
        self, days: Sequence[int], sizes: Array, mode: Mode, rents: Array | None = None
    ) -> list[list[Answer]]:
        pooled = [None if self._pooled is None else self._pooled[n] for n in days]
        jobs = [
            TradeJob(n, self._owner, sizes, mode, pooled[i], None if rents is None else rents[i])
            for i, n in enumerate(days)
        ]
        return self._workers.run(jobs)

    def _cut(self, points: Sequence[Array]) -> None:
        """Record the easy days' income and its slope at each new point."""
        new = {point.tobytes(): point for point in points if point.tobytes() not in self._cuts}
        if not new:
            return
        days, weights = self._master.easy, self._master.weights[self._master.easy]
        answers = self._ask(days, np.array(list(new.values())), "relaxed")
        for i, (key, point) in enumerate(new.items()):
            income = weights @ [day[i].income for day in answers]
            slopes = np.array([day[i].marginal for day in answers]).reshape(-1, len(point))
            self._cuts[key] = point, float(income), weights @ slopes

    def _stay_at(self, floor: Array, relaxed: bool) -> Plan | None:
        """The plan that builds just the floor, if the days, one by one, prove it best.

        What a MWh costs beyond the easy days' slope is shared out among the hard days as a
        rent. If none of them would add capacity at its rent, no larger battery pays.
        """
        master = self._master
        days, weights = master.hard, master.weights[master.hard]
        _, income, slope = self._cuts[floor.tobytes()]
        answers = [day[0] for day in self._ask(days, floor[None], "relaxed")] if days else []
        slopes = np.array([answer.marginal for answer in answers]).reshape(-1, len(floor))
        spare = master.unit_cost - slope - weights @ slopes
        if ((spare <= 0) & (floor < master.limits)).any():
            return None
        if not relaxed:
            rents = slopes + spare / weights.sum()
            answers = [day[0] for day in self._ask(days, floor[None], "warm", rents)]
            if any((answer.capacity > floor).any() for answer in answers):
                return None
        value = income + weights @ [a.income for a in answers] - master.unit_cost @ floor
        gap = weights @ [answer.gap for answer in answers]
        return Plan(floor * master.unit_mw, value * master.money, (value + gap) * master.money)

    def _search(self, floor: Array, relaxed: bool) -> Plan:
        """Kelley's cutting planes: first without the binaries, which makes most of the cuts."""
        master = self._master
        problem = self._problem.bounded(master.built, floor, master.limits)
        integer = False
        for _ in range(_MOST_ROUNDS):
            [solution] = self._workers.call([partial(self._solve_master, problem, integer)])
            sizes = solution.x[master.built].clip(floor, master.limits)
            known = sizes.tobytes() in self._cuts
            self._cut([sizes])
            income = self._cuts[sizes.tobytes()][1]
            excess = float(solution.x[master.easy_income][0]) - income
            if excess > _TOLERANCE and not known:
                continue
            if relaxed or integer or master.switches.hold(solution.x):
                value = float(master.value @ solution.x) + income
                bound = value + max(excess, 0) + solution.bound - solution.value
                return Plan(sizes * master.unit_mw, value * master.money, bound * master.money)
            integer = True
        raise SolverError(f"sizing the batteries did not converge in {_MOST_ROUNDS} rounds")

    def _solve_master(self, problem: Problem, integer: bool, control: Control) -> Solution:
        master, backend = self._master, self._workers.days.backend
        points, incomes, slopes = map(np.array, zip(*self._cuts.values(), strict=True))
        rows = np.zeros((len(incomes), len(problem.gain)))
        rows[:, master.easy_income], rows[:, master.built] = 1, -slopes
        heights = incomes - (slopes * points).sum(axis=1)
        # Scaled up, or the solver's feasibility tolerance would swallow the last cuts.
        problem = replace(problem, program=problem.program.with_rows(1e3 * rows, 1e3 * heights))
        solution = backend.solve_lp(problem, control)
        return master.switches.enforce(backend, problem, control, solution) if integer else solution
