"""The master problem of sizing: the sizes, cuts on most days' income, and a few days whole."""

from collections.abc import Collection, Sequence

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.backends.base import Backend, Control
from hses.backends.problem import Compiled, Problem
from hses.errors import SolverError
from hses.evaluation.sizing.days import Cut, SizedDays
from hses.model.day import Player
from hses.model.formulation import Formulation
from hses.model.money import income
from hses.model.storage import implied_by_exclusivity


class Master:
    """An LP over the sizes, or a MILP where the days that it holds whole have binaries.

    One variable stands for the income of all other days, and cuts bound it. Money is per MW, as
    a mean over the year's days in their own units of price.
    """

    def __init__(self, formulation: Formulation, player: Player, days: Collection[int]) -> None:
        self.days, model = sorted(days), pyo.ConcreteModel()
        whole = [formulation.day(n, player) for n in self.days]
        model.sizes = pyo.Var(formulation.sized_products(player), within=pyo.NonNegativeReals)
        outputs = {day: formulation.output_bounds(day) for day in whole}
        payments = formulation.add_days(model, outputs, model.sizes)
        dispatches = [[*day.dispatches] for day in model.day.values()]
        model.implied = pyo.ConstraintList()
        for battery in (b for day in dispatches for path in day for b in path.battery.values()):
            for t in battery.charging:
                for row in implied_by_exclusivity(battery, t):
                    model.implied.add(row <= 0)
        model.other_days = pyo.Var()
        weights = (formulation.yearly[self.days] / formulation.yearly.sum()).tolist()
        earned = sum(w * income(paid) for w, paid in zip(weights, payments, strict=True))
        # The sizes' own costs come later; a cost of 1 keeps their columns until then.
        goal = earned + model.other_days - sum(model.sizes.values())
        model.goal = pyo.Objective(expr=goal, sense=pyo.maximize)
        compiled = Compiled(model)
        self._sizes = compiled.columns(model.sizes.values())
        self._problem = compiled.problem.rewarded(self._sizes, np.ones(len(self._sizes)))
        self._constant = float(compiled.linear([goal])[1][0])
        self._other_days = compiled.columns([model.other_days])
        self._capacities = [compiled.columns(day.capacities) for day in model.day.values()]
        self._outputs = [
            compiled.columns(v for path in day for v in path.output.values()) for day in dispatches
        ]

    def posed(
        self, days: SizedDays, least: Array, most: Array, costs: Array, cuts: Sequence[Cut]
    ) -> Problem:
        """With the sizes' limits and costs, the data of the whole days, and the cuts."""
        problem = self._problem.bounded(self._sizes, least, most).rewarded(self._sizes, -costs)
        for n, outputs, capacities in zip(self.days, self._outputs, self._capacities, strict=True):
            if (output := days.output(n)) is not None:
                problem = problem.bounded(outputs, output[0].ravel(), output[1].ravel())
            largest = most @ days.spread + days.window_limits[n]
            problem = problem.bounded(capacities, 0 * largest, largest)
            problem = problem.rewarded(capacities, -days.weights[n] * days.rates[n])
        sizes, incomes, slopes = map(np.array, zip(*cuts, strict=True))
        rows = np.zeros((len(cuts), len(problem.gain)))
        rows[:, self._other_days], rows[:, self._sizes] = 1, -slopes
        heights = incomes - (slopes * sizes).sum(axis=1)
        # Scaled up, or the solver's feasibility tolerance would swallow the last cuts.
        return problem.with_rows(1e3 * rows, np.full(len(rows), -np.inf), 1e3 * heights)

    def read(self, problem: Problem, x: Array, costs: Array) -> tuple[Array, float, float]:
        """The sizes, the income that the cuts allow, and the income of the whole days."""
        sizes, others = x[self._sizes], float(x[self._other_days][0])
        return sizes, others, float(problem.gain @ x + costs @ sizes) + self._constant - others

    def slopes(self, problem: Problem, backend: Backend, control: Control) -> tuple[Array, Array]:
        """Those of the LP's optimum: by least size, and by whole day and step of its output."""
        if not np.isfinite((lp := backend.load(problem, control)).solve()):
            raise SolverError("the solver found no optimum when sizing the batteries")
        reduced = lp.reduced_gain()
        return reduced[self._sizes].clip(max=0), reduced[np.array(self._outputs)]


class Masters:
    """Compiles each master once, for all the sizings of a game."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._known: dict[tuple[Player, frozenset[int]], Master] = {}

    def get(self, player: Player, days: Collection[int]) -> Master:
        key = player, frozenset(days)
        if key not in self._known:
            self._known[key] = Master(self._formulation, player, days)
        return self._known[key]
