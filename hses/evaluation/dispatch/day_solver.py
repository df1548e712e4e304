"""The worker's side of an evaluation: one function for each kind of request."""

import math
from dataclasses import replace

from hses.arrays import Array
from hses.backends import open_backend
from hses.backends.base import Control, Solution
from hses.evaluation.dispatch.compiled_days import CompiledDays
from hses.evaluation.dispatch.day_lp import DayLp, PlayerDay, Tools
from hses.evaluation.dispatch.intraday import Intraday
from hses.evaluation.dispatch.jobs import (
    Answers,
    CutJob,
    Job,
    ReplayJob,
    RespondJob,
    ScheduleJob,
    stacked,
)
from hses.evaluation.dispatch.recall import Recall
from hses.evaluation.dispatch.starts import Anchors, Visited
from hses.game import Game
from hses.model.day import Player
from hses.model.extensions import extensions_of
from hses.model.formulation import Formulation
from hses.model.money import Payee

_STORED_STEPS = 6_000_000  # bases x paths x steps a day; about 100 MB with two products
_MOST_BASES = 512


class DaySolver:
    """Solves any day of one game. Jobs may run at the same time, unless two that start from
    earlier solves are for the same player and day."""

    def __init__(self, game: Game, solver: str) -> None:
        self.formulation = formulation = Formulation(game)
        self.backend, self.days = open_backend(solver), CompiledDays(formulation)
        anchors = Anchors(formulation, self.days, self.backend)
        self._tools = Tools(formulation, self.backend, anchors, formulation.dispatch_rewards())
        steps = len(game.scenarios) * (len(game.stations) + 1) * game.paths * game.steps
        self._bases_kept = min(max(_STORED_STEPS // steps, 1), _MOST_BASES)
        self._known: dict[tuple[int, Player], PlayerDay] = {}
        self._recalls: dict[tuple[int, Player, bytes], Recall] = {}

    def run(self, job: Job, control: Control) -> Answers:
        known = self._day(job.scenario, job.player)
        if isinstance(job, ReplayJob):
            return self._replay(known, job, control)
        if isinstance(job, CutJob):
            return self._cut(known, job, control)
        if isinstance(job, ScheduleJob):
            return self._schedule(known, job, control)
        assert isinstance(job, RespondJob)
        return self._respond(known, job, control)

    def _respond(self, known: PlayerDay, job: RespondJob, control: Control) -> Answers:
        recall, lp, found = self._recall(known, job), None, []
        ties_broken = job.break_ties and self._tools.rewards is not None
        for row, rates in enumerate(job.rates):
            answer = recall.answer(rates, ties_broken=ties_broken) if recall else None
            if answer is None:
                lp = lp or DayLp(self._tools, known, job, control)
                answer = lp.answer(row, lp.with_binaries(lp.solve_warm(row), job.work, job.gap))
                if recall:
                    recall.add(rates, answer)
            found.append(answer)
        return stacked(found)

    def _schedule(self, known: PlayerDay, job: ScheduleJob, control: Control) -> Answers:
        lp, found = DayLp(self._tools, known, job, control), []
        for row in range(len(job.rates)):
            solution = lp.with_binaries(lp.solve_afresh(row), job.work, job.gap)
            found.append(lp.answer(row, solution))
            found[-1].days.append(known.compiled.solved(solution.x))
        return stacked(found)

    def _cut(self, known: PlayerDay, job: CutJob, control: Control) -> Answers:
        lp, found = DayLp(self._tools, known, job, control), []
        for row in range(len(job.rates)):
            value = lp.solve_afresh(row) if job.afresh else lp.solve_warm(row)
            if value == -math.inf:  # an extension rules these sizes out
                marginal = lp.marginal(zero := 0 * known.compiled.problem.gain)
                found.append(lp.answer(row, Solution(zero, value, value), marginal))
            else:
                marginal = lp.marginal(lp.reduced_gain(value))
                found.append(lp.answer(row, lp.relaxed(value), marginal))
        return stacked(found)

    def _replay(self, known: PlayerDay, job: ReplayJob, control: Control) -> Answers:
        day, compiled = known.day, known.compiled
        x = Intraday(self.formulation, self.backend, compiled, day, job, control).play()
        value = float(compiled.problem.gain @ x)
        answer = DayLp(self._tools, known, job, control).answer(0, Solution(x, value, value))
        return answer._replace(days=[compiled.solved(x)])

    def least_to_others(
        self, scenario: int, player: Player, most: Array, control: Control
    ) -> float:
        """A lower bound on what a day pays outside the game, with leases of at most `most`."""
        known = self._day(scenario, player)
        matrix, fixed = known.compiled.by_payee
        problem, _ = known.compiled.posed(known.output, 0 * most, most)
        lp = self.backend.load(replace(problem, gain=-matrix[Payee.OTHERS]), control)
        return float(fixed[Payee.OTHERS] - lp.solve())

    def has_choices(self, scenario: int, player: Player) -> bool:
        """Whether a day has binaries, or integer variables of an extension."""
        has_binaries = self.formulation.day(scenario, player).exclusive.any()
        return bool(has_binaries) or self.has_integers(scenario, player)

    def has_integers(self, scenario: int, player: Player) -> bool:
        if not extensions_of(self.formulation.game, player.station):
            return False
        return len(self._day(scenario, player).compiled.choices.integers) > 0

    def _recall(self, known: PlayerDay, job: Job) -> Recall | None:
        """For a job in which only the rates can differ from those of others."""
        if job.output or known.compiled.template.given is not None:
            return None
        key = job.scenario, job.player, job.least[0].tobytes() + job.most[0].tobytes()
        if key not in self._recalls:
            self._recalls[key] = Recall(2 * self._bases_kept, job.least[0], job.most[0])
        return self._recalls[key]

    def _day(self, scenario: int, player: Player) -> PlayerDay:
        key = scenario, player
        if key not in self._known:
            day = self.formulation.day(*key)
            output, visited = self.formulation.output_bounds(day), Visited(self._bases_kept)
            self._known[key] = PlayerDay(day, self.days.get(day), output, visited)
        return self._known[key]
