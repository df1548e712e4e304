"""The worker's side of an evaluation: solve the rows of a job, each from a nearby basis."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hses.arrays import Array
from hses.backends import open_backend
from hses.backends.base import FEASIBILITY, Control, Relaxation, Solution
from hses.backends.problem import Problem
from hses.errors import HsesError, InputError, SolverError
from hses.evaluation.dispatch.compiled_days import CompiledDay, CompiledDays
from hses.evaluation.dispatch.exclusivity import BranchAndBound
from hses.evaluation.dispatch.jobs import Answers, Job
from hses.evaluation.dispatch.starts import Anchors, Visited
from hses.game import Game
from hses.model.day import Day, Player
from hses.model.extensions import extensions_of, place
from hses.model.formulation import Bounds, Formulation
from hses.model.money import Payee

_STORED_STEPS = 6_000_000  # bases x paths x steps a day; about 100 MB with two products
_MOST_BASES = 512
_NONE = np.empty(0)


class DaySolver:
    """Solves any day of one game. Jobs may run at the same time, unless two that are not
    repeatable are for the same player and day."""

    def __init__(self, game: Game, solver: str) -> None:
        self.formulation = Formulation(game)
        self.backend = open_backend(solver)
        self.days = CompiledDays(self.formulation)
        self._anchors = Anchors(self.formulation, self.days, self.backend)
        self._rewards = self.formulation.dispatch_rewards()
        count = len(game.scenarios) * (len(game.stations) + 1)
        self._bases_kept = min(
            max(_STORED_STEPS // (count * game.paths * game.steps), 1), _MOST_BASES
        )
        self._known: dict[tuple[int, Player], tuple[Day, Bounds, Visited]] = {}

    def run(self, job: Job, control: Control) -> Answers:
        day, own_output, visited = self._day(job.scenario, job.player)
        compiled = self.days.get(day)
        columns = compiled.template.capacity
        problem = compiled.problem.bounded(compiled.template.output, *(job.output or own_output))
        constant = compiled.constant
        if job.least_to_others:
            problem = replace(problem, gain=-compiled.by_payee[0][Payee.OTHERS])
            constant = -compiled.by_payee[1][Payee.OTHERS]
        gains = problem.gain[columns] - job.rates
        points, sized = job.rates + job.least, bool(self.formulation.sized_products(job.player))
        repeatable = job.repeatable or job.least_to_others
        solutions, marginals = [], []
        lp = None
        for row, point in enumerate(points):
            sizes = job.least[row], job.most[row]
            basis, distance = (None, math.inf) if repeatable else visited.nearest(point)
            goes_on = lp is not None and distance < math.inf and not job.break_ties
            goes_on = goes_on and np.square(point - points[row - 1]).sum() <= 4 * distance
            # New lease prices change only costs, so a basis of this day is still feasible.
            primal = not sized and basis is not None
            if lp is None or basis is None:
                problem = problem.bounded(columns, *sizes)
                basis = basis or self._anchors.basis(day, bool(sizes[1].any()), control)
                lp = self.backend.load(problem, control, basis)
            elif not goes_on:
                lp.start_from(basis)
            lp.set_gain(columns, gains[row])
            if row and sized:
                problem = problem.bounded(columns, *sizes)
                lp.set_bounds(columns, *sizes)
            root = lp.solve(primal=primal)
            if not math.isfinite(root):
                if job.work is not None or (root > 0 and not job.least_to_others):
                    raise no_answer(self.formulation.game, day, root, storage=sizes[1].any())
                solutions.append(Solution(0 * problem.gain, root, root))
                marginals.append(0 * point)
                continue
            if not repeatable:
                visited.add(point, lp.basis())
            if job.work is None:
                marginals.append(lp.reduced_gain()[columns] + job.rates[row])
            found = self._enforce(job, day, lp, problem, root)
            solutions.append(
                self._break_ties(job, day, lp, problem, found) if job.break_ties else found
            )
        return self._answers(job, compiled, solutions, constant, np.array(marginals))

    def has_choices(self, scenario: int, player: Player) -> bool:
        """Whether a day has binaries, or integer variables of an extension."""
        return bool(self._day(scenario, player)[0].exclusive.any()) or self.has_integers(
            scenario, player
        )

    def has_integers(self, scenario: int, player: Player) -> bool:
        if not extensions_of(self.formulation.game, player.station):
            return False
        return len(self.days.get(self._day(scenario, player)[0]).choices.integers) > 0

    def _day(self, scenario: int, player: Player) -> tuple[Day, Bounds, Visited]:
        key = scenario, player
        if key not in self._known:
            day = self.formulation.day(*key)
            self._known[key] = day, self.formulation.output_bounds(day), Visited(self._bases_kept)
        return self._known[key]

    def _enforce(
        self,
        job: Job,
        day: Day,
        lp: Relaxation,
        problem: Problem,
        root: float,
        start: Solution | None = None,
    ) -> Solution:
        """The answer with its binaries, given the one without."""
        choices = self.days.get(day).choices
        if job.work is None or not choices:
            return Solution(lp.x(), root, root)
        search = BranchAndBound(lp, choices, problem.lower, problem.upper)
        if (found := search.solve(root, job.work, job.gap, start)) is None:
            raise no_answer(self.formulation.game, day, -math.inf, storage=job.most.any())
        return found

    def _break_ties(
        self, job: Job, day: Day, lp: Relaxation, problem: Problem, found: Solution
    ) -> Solution:
        """Hold the leases, and solve again with the rewards that make the dispatch unique.

        The value stays that of the first solve. A gap that the second leaves counts as regret.
        """
        if self._rewards is None:
            return found
        template = self.days.template(day)
        columns, dispatch = template.capacity, template.dispatch
        leases = found.x[columns].clip(problem.lower[columns], problem.upper[columns])
        lp.set_bounds(columns, leases, leases)
        lp.set_gain(dispatch, problem.gain[dispatch] + self._rewards)
        start = found.value + float(self._rewards @ found.x[dispatch])
        root = lp.solve(primal=True)
        if math.isfinite(root):  # round-off in the held leases could make it infeasible
            second = self._enforce(
                replace(job, gap=0.0), day, lp, problem, root, Solution(found.x, start, start)
            )
            found = Solution(second.x, found.value, found.bound + (second.bound - second.value))
        lp.set_bounds(columns, problem.lower[columns], problem.upper[columns])
        lp.set_gain(dispatch, problem.gain[dispatch])
        return found

    def _answers(
        self,
        job: Job,
        compiled: CompiledDay,
        solutions: list[Solution],
        constant: float,
        marginals: Array,
    ) -> Answers:
        template, xs = compiled.template, np.array([solution.x for solution in solutions])
        capacity = xs[:, template.capacity]
        for limit in (job.least, job.most):
            capacity = np.where(abs(capacity - limit) < FEASIBILITY / 100, limit, capacity)
        xs[:, template.capacity] = capacity = np.minimum(np.maximum(capacity, job.least), job.most)
        value, bound = np.array([(s.value, s.bound) for s in solutions]).T
        inflow = _NONE
        if job.break_ties:
            charge, discharge = xs[:, template.flows].sum(axis=3).swapaxes(0, 1)
            inflow = self.formulation.settlement.inflow(xs[:, template.output], discharge - charge)
        matrix, fixed = compiled.by_payee
        return Answers(
            value + constant,
            np.subtract(bound, value, out=np.zeros(len(value)), where=bound > value),
            capacity,
            xs @ matrix.T + fixed,
            marginals,
            inflow,
            [compiled.solved(x) for x in xs] if job.repeatable else [],
        )


def no_answer(game: Game, day: Day, value: float, *, storage: object) -> HsesError:
    """The error for a day that is infeasible (-inf), unbounded (inf) or either (NaN)."""
    station = day.player.station
    where, names = place(game, day.scenario, station), extensions_of(game, station)
    if not names:
        return SolverError(f"the solver found no optimum for {where}")
    culprit = "extension " + " with ".join(repr(extension.name) for extension in names)
    if value > 0:
        return InputError(f"{culprit} makes the profit of {where} unbounded")
    bare = "" if storage else " without storage, which the comparison with leasing needs"
    fault = "infeasible" if value < 0 else "infeasible or unbounded"
    return InputError(f"{culprit} is {fault} for {where}{bare}")
