"""The worker's side of an evaluation: solve the rows of a job, each from a nearby basis."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hses.arrays import Array
from hses.backends import open_backend
from hses.backends.base import FEASIBILITY, Control, Relaxation, Solution
from hses.backends.problem import Problem
from hses.errors import HsesError, InputError, SolverError
from hses.evaluation.dispatch.compiled_days import CompiledDay, CompiledDays
from hses.evaluation.dispatch.exclusivity import BranchAndBound
from hses.evaluation.dispatch.intraday import Intraday
from hses.evaluation.dispatch.jobs import Answers, Job, stacked
from hses.evaluation.dispatch.recall import Recall
from hses.evaluation.dispatch.starts import Anchors, Visited
from hses.game import Game
from hses.model.day import Day, Player
from hses.model.extensions import extensions_of, place
from hses.model.formulation import Bounds, Formulation
from hses.model.money import Payee

_STORED_STEPS = 6_000_000  # bases x paths x steps a day; about 100 MB with two products
_MOST_BASES = 512
_NONE = np.empty(0)
_FAR = 0.1  # squared distance between rates, from which a basis is a poor start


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
        self._recalls: dict[tuple[int, Player, bytes], Recall] = {}
        self._is_sized = {
            leases: bool(self.formulation.sized_products(Player(0, leases)))
            for leases in (False, True)
        }
        """For owners and for lessees, whether the rows of a job may differ in their limits."""

    def run(self, job: Job, control: Control, others: dict[bytes, Any] | None = None) -> Answers:
        """`others` holds, by point, a basis that another station has found on the same day."""
        if job.committed is not None:
            return self._replayed(job, control)
        if job.break_ties and self._rewards is None:
            job = replace(job, break_ties=False)
        recall, found, solve = self._recall(job), [], None
        for row, rates in enumerate(job.rates):
            answer = recall.answer(rates, ties_broken=job.break_ties) if recall else None
            if answer is None:
                solve = solve or self._solver(job, control, others)
                answer = solve(row)
                if recall:
                    recall.add(rates, answer)
            found.append(answer)
        return stacked(found)

    def _replayed(self, job: Job, control: Control) -> Answers:
        day = self._day(job.scenario, job.player)[0]
        compiled = self.days.get(day)
        x = Intraday(self.formulation, self.backend, compiled, day, job, control).play()
        value = float(compiled.problem.gain @ x)
        return self._answer(job, 0, compiled, Solution(x, value, value), compiled.constant, _NONE)

    def _recall(self, job: Job) -> Recall | None:
        """For a job in which only the rates vary, and whose schedules are not wanted."""
        if job.repeatable or job.work is None or job.output or self._is_sized[job.player.leases]:
            return None
        key = job.scenario, job.player, job.least[0].tobytes() + job.most[0].tobytes()
        if key not in self._recalls:
            self._recalls[key] = Recall(2 * self._bases_kept, job.least[0], job.most[0])
        return self._recalls[key]

    def _solver(
        self, job: Job, control: Control, others: dict[bytes, Any] | None
    ) -> Callable[[int], Answers]:
        """A function that solves one row of the job. Its calls share one loaded LP."""
        day, own_output, visited = self._day(job.scenario, job.player)
        compiled = self.days.get(day)
        columns, output = compiled.template.capacity, job.output or own_output
        problem, given = compiled.posed(output, job.least[0], job.most[0])
        constant = compiled.constant
        if job.least_to_others:
            problem = replace(problem, gain=-compiled.by_payee[0][Payee.OTHERS])
            constant = -compiled.by_payee[1][Payee.OTHERS]
        gains, points = problem.gain[columns] - job.rates, job.rates + job.least
        repeatable = job.repeatable or job.least_to_others
        lp: Relaxation | None = None
        last = points[0]
        shared = None if given or repeatable else others

        def solve(row: int) -> Answers:
            nonlocal lp, last, problem
            point, sizes = points[row], (job.least[row], job.most[row])
            basis, distance = (None, math.inf) if repeatable else visited.nearest(point)
            # New lease prices change only costs, so a basis of this day is still feasible.
            primal = given is None and basis is not None
            if shared is not None and distance > _FAR:
                # Another station at these prices is nearer than this one at others.
                basis, distance, primal = shared.get(point.tobytes(), basis), -1.0, False
            resized = [(columns, *sizes), given.bounds(sizes[1])] if given and row else []
            for bounds in resized:
                problem = problem.bounded(*bounds)
            if lp is None or basis is None:
                kind = {"storage": bool(sizes[1].any()), "given": given is not None}
                basis = basis or self._anchors.basis(day, control, **kind)
                lp = self.backend.load(problem, control, basis)
            else:
                if job.break_ties or np.square(point - last).sum() > 4 * distance:
                    lp.start_from(basis)
                for bounds in resized:
                    lp.set_bounds(*bounds)
            lp.set_gain(columns, gains[row])
            if job.break_ties and given is not None and given.windows.all():
                self._lean_to_ties(day, lp, problem)
            root, last, marginal = lp.solve(primal=primal), point, _NONE
            if not math.isfinite(root):
                if job.work is not None or (root > 0 and not job.least_to_others):
                    raise no_answer(self.formulation.game, day, root, storage=sizes[1].any())
                nothing = Solution(0 * problem.gain, root, root)
                return self._answer(job, row, compiled, nothing, constant, 0 * point[None])
            if not repeatable:
                visited.add(point, basis := lp.basis())
                if shared is not None:
                    shared[point.tobytes()] = basis
            if job.work is None:
                reduced = lp.reduced_gain()
                by_bounds = 0 if given is None else given.marginal(reduced)
                marginal = (reduced[columns] + job.rates[row] + by_bounds)[None]
            found = self._enforce(job, day, lp, problem, root)
            if job.break_ties:
                found = self._break_ties(job, day, lp, problem, found)
            return self._answer(job, row, compiled, found, constant, marginal)

        return solve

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

    def _lean_to_ties(self, day: Day, lp: Relaxation, problem: Problem) -> None:
        """With no lease left to choose, reach the basis of `_break_ties` first.

        It is nearly always optimal without the rewards too, so both later solves take no step.
        """
        assert self._rewards is not None
        dispatch = self.days.template(day).dispatch
        lp.set_gain(dispatch, problem.gain[dispatch] + self._rewards)
        lp.solve()
        lp.set_gain(dispatch, problem.gain[dispatch])

    def _break_ties(
        self, job: Job, day: Day, lp: Relaxation, problem: Problem, found: Solution
    ) -> Solution:
        """Hold the leases, and solve again with the rewards that make the dispatch unique.

        The value stays that of the first solve. A gap that the second leaves counts as regret.
        """
        assert self._rewards is not None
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

    def _answer(
        self,
        job: Job,
        row: int,
        compiled: CompiledDay,
        solution: Solution,
        constant: float,
        marginal: Array,
    ) -> Answers:
        template, x, inflow = compiled.template, solution.x.copy(), _NONE
        capacity, least, most = x[template.capacity], job.least[row], job.most[row]
        capacity = np.where(capacity < least + FEASIBILITY / 100, least, capacity)
        x[template.capacity] = capacity = np.where(
            capacity > most - FEASIBILITY / 100, most, capacity
        )
        if job.break_ties:
            charge, discharge = x[template.flows].sum(axis=2)
            inflow = self.formulation.settlement.inflow(x[template.output], discharge - charge)[
                None
            ]
        matrix, fixed = compiled.by_payee
        return Answers(
            np.array([solution.value + constant]),
            np.array([solution.bound - solution.value if solution.bound > solution.value else 0.0]),
            capacity[None],
            (matrix @ x + fixed)[None],
            marginal,
            inflow,
            [compiled.solved(x)] if job.repeatable else [],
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
