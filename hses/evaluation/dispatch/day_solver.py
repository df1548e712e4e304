"""The worker's side of an evaluation: solve jobs, each from the nearest earlier answer."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hses.arrays import Array
from hses.backends import open_backend
from hses.backends.base import FEASIBILITY, Control, Solution
from hses.backends.program import Problem
from hses.evaluation.dispatch.compiled_days import PricedDay, Templates
from hses.evaluation.dispatch.jobs import Answer, Job, LeaseJob, Mode, TradeJob
from hses.game import Game
from hses.model.day import Day, curtailment_is_fixed, uncurtailed
from hses.model.operator import build_limits, unit_mw
from hses.model.station import available_output, lease_limits, window_products
from hses.model.ties import lease_tie_costs, output_reward

_STORED_STEPS = 6_000_000  # bases x steps a day; about 100 MB with two products
_MOST_STARTS = 512


class _Starts:
    """The latest bases and binary patterns of one player on one day, and where they were found."""

    def __init__(self, size: int) -> None:
        self._size, self._count = size, 0
        self._points = np.empty(0)
        self._found: dict[int, tuple[Any, Array | None]] = {}

    def nearest(self, point: Array) -> tuple[Any, Array | None]:
        if not self._found:
            return None, None
        offsets = self._points[: len(self._found)] - point
        return self._found[int(np.einsum("ij,ij->i", offsets, offsets).argmin())]

    def add(self, point: Array, basis: Any, pattern: Array | None) -> None:
        if not self._found:
            self._points = np.empty((self._size, len(point)))
        slot = self._count % self._size
        self._points[slot], self._found[slot] = point, (basis, pattern)
        self._count += 1


class DaySolver:
    """Solves any day of one game. Jobs for different players or days may run at the same time."""

    def __init__(self, game: Game, solver: str) -> None:
        self._game = game
        self.backend = open_backend(solver)
        self._templates = Templates(game)
        self._fixed = curtailment_is_fixed(game)
        self._lease_limits = lease_limits(game)[:, window_products(game)]
        self._build_limits = build_limits(game)
        days = len(game.scenarios) * (len(game.stations) + 1)
        self._starts_kept = min(max(_STORED_STEPS // (days * game.steps), 1), _MOST_STARTS)
        self._starts: dict[tuple[type, int, int | None], _Starts] = {}

    def run(self, job: Job, control: Control) -> list[Answer]:
        return self._lease(job, control) if isinstance(job, LeaseJob) else self._trade(job, control)

    def _lease(self, job: LeaseJob, control: Control) -> list[Answer]:
        priced = self._templates.day(job.scenario, leased=True)
        template, limits = priced.template, self._lease_limits[job.station]
        output = station_output(self._game, priced.day, job.scenario, job.station, self._fixed)
        problem = priced.problem.bounded(template.output, *output)
        if job.coefficients is None:
            problem = problem.bounded(template.capacity, 0 * limits, 0 * limits)
            solution = self.backend.solve_lp(problem, control)
            penalty = float(priced.penalty @ solution.x)
            return [Answer(solution.value, 0 * limits, 0.0, penalty=penalty)]
        problem = problem.bounded(template.capacity, 0 * limits, limits)
        tie_costs = lease_tie_costs(-priced.lease_gain)
        starts = self._starts_for(LeaseJob, job.scenario, job.station, job.mode)
        answers = []
        for row in job.coefficients:
            posed = problem.rewarded(template.capacity, row * priced.lease_gain - tie_costs)
            solution = self._solve(job, priced, posed, control, starts, row)
            if not self._fixed:
                solution = self._curtail_least(priced, posed, control, solution)
            answer = _answer(priced, posed, solution, job.mode)
            if not self._fixed:
                answer = replace(answer, output=solution.x[template.output].clip(*output))
            answers.append(answer)
        return answers

    def _curtail_least(
        self, priced: PricedDay, problem: Problem, control: Control, found: Solution
    ) -> Solution:
        template = priced.template
        leases = found.x[template.capacity].clip(0)
        second = problem.bounded(template.capacity, leases, leases)
        second = second.rewarded(template.output, output_reward(self._game.steps))
        relaxed = self.backend.solve_lp(second, control, found.basis, primal=True)
        pattern = template.switches.pattern(found.x)
        x = template.switches.enforce(self.backend, second, control, relaxed, pattern).x
        return replace(found, x=x)

    def _trade(self, job: TradeJob, control: Control) -> list[Answer]:
        priced = self._templates.day(job.scenario, leased=False)
        template = priced.template
        output = owner_output(self._game, job.scenario, job.owner, job.pooled)
        problem = priced.problem.bounded(template.output, *output)
        if job.rent is not None:
            problem = problem.rewarded(template.capacity, -job.rent)
        starts = self._starts_for(TradeJob, job.scenario, job.owner, job.mode)
        answers = []
        for sizes in job.sizes:
            most = sizes if job.rent is None else self._build_limits
            posed = problem.bounded(template.capacity, sizes, most)
            solution = self._solve(job, priced, posed, control, starts, sizes)
            answer = _answer(priced, posed, solution, job.mode)
            if job.mode == "relaxed" and solution.reduced_gain is not None:
                answer = replace(answer, marginal=solution.reduced_gain[template.capacity])
            answers.append(answer)
        return answers

    def _starts_for(self, kind: type, scenario: int, player: int | None, mode: Mode) -> _Starts:
        if mode == "final":
            return _Starts(1)
        return self._starts.setdefault((kind, scenario, player), _Starts(self._starts_kept))

    def _solve(
        self,
        job: Job,
        priced: PricedDay,
        problem: Problem,
        control: Control,
        starts: _Starts,
        point: Array,
    ) -> Solution:
        switches = priced.template.switches
        basis, pattern = starts.nearest(point)
        # New lease prices change only costs, so the old basis is still feasible.
        primal, gap = (True, job.gap) if isinstance(job, LeaseJob) else (False, 0.0)
        solution = relaxed = self.backend.solve_lp(problem, control, basis, primal=primal)
        if job.mode != "relaxed" and len(switches.charge):
            solution = switches.enforce(self.backend, problem, control, relaxed, pattern, gap)
            pattern = switches.pattern(solution.x)
        starts.add(point, relaxed.basis, pattern)
        return solution


def _answer(priced: PricedDay, problem: Problem, solution: Solution, mode: Mode) -> Answer:
    columns, x = priced.template.capacity, solution.x
    for limit in (problem.lower[columns], problem.upper[columns]):
        x[columns] = np.where(abs(x[columns] - limit) < FEASIBILITY / 100, limit, x[columns])
    x[columns] = x[columns].clip(problem.lower[columns], problem.upper[columns])
    answer = Answer(float(priced.problem.gain @ x), x[columns], solution.bound - solution.value)
    if mode == "final":
        return replace(
            answer, penalty=float(priced.penalty @ x), schedule=priced.template.schedule(x)
        )
    return answer


def station_output(
    game: Game, day: Day, scenario: int, station: int, fixed: bool
) -> tuple[Array, Array]:
    """The least and the most a station produces, per MW of its rating."""
    available = available_output(game, scenario, station)
    return (uncurtailed(day, available),) * 2 if fixed else (0 * available, available)


def owner_output(
    game: Game, scenario: int, owner: int | None, pooled: Array | None
) -> tuple[Array, Array]:
    """The least and the most that the owner of batteries has to trade, per `unit_mw`."""
    output = game.scenarios[scenario].output
    if owner is not None:
        available = np.array(output[game.stations[owner].name]) / unit_mw(game)
        return 0 * available, available
    if pooled is None:
        # Sorted, so that the order of the stations leaves no trace in the sum.
        total = np.sort(np.array(list(output.values())), axis=0).sum(axis=0)
        pooled = uncurtailed(Day.of(game, scenario), total) / unit_mw(game)
    return pooled, pooled
