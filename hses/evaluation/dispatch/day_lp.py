"""One player's day as a loaded LP, which goes from one row of a job to the next."""

import math
from typing import Any, NamedTuple

import numpy as np

from hses.arrays import Array
from hses.backends.base import FEASIBILITY, Backend, Control, Relaxation, Solution
from hses.errors import HsesError, InputError, SolverError
from hses.evaluation.dispatch.compiled_days import CompiledDay
from hses.evaluation.dispatch.exclusivity import BranchAndBound
from hses.evaluation.dispatch.jobs import NOTHING, Answers, Job
from hses.evaluation.dispatch.starts import Anchors, Visited
from hses.game import Game
from hses.model.day import Day
from hses.model.extensions import extensions_of, place
from hses.model.formulation import Bounds, Formulation


class Tools(NamedTuple):
    """What all days of a game share."""

    formulation: Formulation
    backend: Backend
    anchors: Anchors
    rewards: Array | None
    """Those of `Formulation.dispatch_rewards`."""


class PlayerDay(NamedTuple):
    """What is kept of one player's day between jobs."""

    day: Day
    compiled: CompiledDay
    output: Bounds
    visited: Visited


class DayLp:
    """Solve a row with `solve_warm` or `solve_afresh`, and then read or refine its answer.

    Numbers are in model units. The LP is loaded at the first solve.
    """

    def __init__(self, tools: Tools, known: PlayerDay, job: Job, control: Control) -> None:
        self._tools, self._known, self._job, self._control = tools, known, job, control
        self._template, output = known.compiled.template, job.output or known.output
        self._problem, self._given = known.compiled.posed(output, job.least[0], job.most[0])
        self._rewards = tools.rewards if job.break_ties else None
        self._lp: Relaxation
        self._row = -1

    def solve_afresh(self, row: int) -> float:
        """The optimum without binaries, from a basis that depends on the game alone."""
        return self._solve(row, None, primal=False)

    def solve_warm(self, row: int) -> float:
        """The same, from the nearest earlier basis, or from the last row's if that is as near."""
        job, visited = self._job, self._known.visited
        point = job.rates[row] + job.least[row]
        basis, distance = visited.nearest(point)
        stays = self._row >= 0 and self._rewards is None
        if stays:
            step = point - job.rates[self._row] - job.least[self._row]
            stays = step @ step <= 4 * distance
        # New lease prices change only costs, so a basis of this day is still feasible.
        primal = self._given is None and basis is not None
        value = self._solve(row, basis, primal=primal, stays=stays)
        if math.isfinite(value):
            visited.add(point, self._lp.basis())
        return value

    def _solve(self, row: int, basis: Any, *, primal: bool, stays: bool = False) -> float:
        job, given, columns = self._job, self._given, self._template.capacity
        most, is_loaded = job.most[row], self._row >= 0 and basis is not None
        resized = [(columns, job.least[row], most), given.bounds(most)] if given and row else []
        for bounds in resized:
            self._problem = self._problem.bounded(*bounds)
        if is_loaded:
            if not stays:
                self._lp.start_from(basis)
            for bounds in resized:
                self._lp.set_bounds(*bounds)
        else:
            basis = basis or self._tools.anchors.basis(
                self._known.day, self._control, storage=bool(most.any()), given=given is not None
            )
            self._lp = self._tools.backend.load(self._problem, self._control, basis)
        self._row = row
        self._lp.set_gain(columns, self._problem.gain[columns] - job.rates[row])
        if self._rewards is not None and given is not None and given.windows.all():
            # With no lease left to choose, reach the basis that breaks the ties first. It is
            # nearly always optimal without the rewards too, so both later solves take no step.
            self._reward(self._rewards)
            self._lp.solve()
            self._reward(0.0)
        return self._lp.solve(primal=primal)

    def reduced_gain(self, value: float) -> Array:
        """By column, where `value` is what the last solve returned."""
        if not math.isfinite(value):
            raise self._failure(value)
        return self._lp.reduced_gain()

    def marginal(self, reduced: Array) -> Array:
        """The row of `Answers.marginal`, from the reduced gains."""
        job = self._job
        by_window = reduced[self._template.capacity] + job.rates[self._row]
        if self._given is not None:
            by_window += self._given.marginal(reduced)
        return np.append(by_window, reduced[self._template.output] if job.output else [])[None]

    def relaxed(self, value: float) -> Solution:
        """The answer without binaries."""
        if not math.isfinite(value):
            raise self._failure(value)
        return self._settled(Solution(self._lp.x(), value, value), None)

    def with_binaries(self, value: float, work: float, gap: float) -> Solution:
        """The answer with them, as far as `work` LPs and the `gap` allow."""
        if not self._known.compiled.choices or not math.isfinite(value):
            return self.relaxed(value)
        return self._settled(self._branched(value, work, gap), work)

    def _branched(
        self, root: float, work: float, gap: float, start: Solution | None = None
    ) -> Solution:
        problem = self._problem
        search = BranchAndBound(
            self._lp, self._known.compiled.choices, problem.lower, problem.upper
        )
        if (found := search.solve(root, work, gap, start)) is None:
            raise self._failure(-math.inf)
        return found

    def _settled(self, found: Solution, work: float | None) -> Solution:
        """If ties matter, hold the leases and solve again with the rewards that settle them.

        The value stays that of the first solve. A gap that the second leaves counts as regret.
        """
        if self._rewards is None:
            return found
        lp, columns = self._lp, self._template.capacity
        lower, upper = self._problem.lower[columns], self._problem.upper[columns]
        leases = found.x[columns].clip(lower, upper)
        lp.set_bounds(columns, leases, leases)
        self._reward(self._rewards)
        # Round-off in the held leases could make this infeasible.
        if math.isfinite(root := lp.solve(primal=True)):
            if work is None:
                second = Solution(lp.x(), root, root)
            else:
                start = found.value + float(self._rewards @ found.x[self._template.dispatch])
                second = self._branched(root, work, 0.0, Solution(found.x, start, start))
            found = Solution(second.x, found.value, found.bound + (second.bound - second.value))
        lp.set_bounds(columns, lower, upper)
        self._reward(0.0)
        return found

    def _reward(self, rewards: Array | float) -> None:
        dispatch = self._template.dispatch
        self._lp.set_gain(dispatch, self._problem.gain[dispatch] + rewards)

    def _failure(self, value: float) -> HsesError:
        storage = self._job.most[self._row].any()
        return no_answer(self._tools.formulation.game, self._known.day, value, storage=storage)

    def answer(self, row: int, solution: Solution, marginal: Array = NOTHING) -> Answers:
        """A capacity within round-off of a limit moves to that limit, in `solution.x` too."""
        template, compiled, x = self._template, self._known.compiled, solution.x
        capacity, least, most = x[template.capacity], self._job.least[row], self._job.most[row]
        np.copyto(capacity, least, where=capacity < least + FEASIBILITY / 100)
        np.copyto(capacity, most, where=capacity > most - FEASIBILITY / 100)
        x[template.capacity], inflow = capacity, NOTHING
        if self._rewards is not None:
            charge, discharge = x[template.flows].sum(axis=2)
            settlement = self._tools.formulation.settlement
            inflow = settlement.inflow(x[template.output], discharge - charge)[None]
        matrix, fixed = compiled.by_payee
        gap = solution.bound - solution.value if solution.bound > solution.value else 0.0
        figures = np.array([[solution.value + compiled.constant], [gap]])
        paid = (matrix @ x + fixed)[None]
        return Answers(figures[0], figures[1], capacity[None], paid, marginal, inflow, [])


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
