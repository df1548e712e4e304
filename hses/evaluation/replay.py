"""Replay a year: commit on each day's paths, and then dispatch on what was measured."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hses.arrays import Array
from hses.evaluation import ledger
from hses.evaluation.dispatch.jobs import ReplayJob, SolvedDay
from hses.evaluation.dispatch.rule import DispatchRule
from hses.evaluation.stages import Stages
from hses.model.day import OPERATOR, Player
from hses.model.formulation import Formulation
from hses.results.outcome import Outcome
from hses.results.schedule import Schedule

_DAYS_AT_ONCE = 8  # between two reports of progress


class Replay:
    """Plays the measured days under commitments that were planned on their paths.

    Args:
        planning: Of the game whose days have the paths.
        measured: Of the same game with the measured output as its one path.
        rule: How the batteries are run during a day.
        tell: Takes a description, the days done and their number.
    """

    def __init__(
        self,
        planning: Stages,
        measured: Stages,
        rule: DispatchRule,
        tell: Callable[[str, float, float], None],
    ) -> None:
        self._planning, self._measured, self._rule, self._tell = planning, measured, rule, tell
        self._game = planning.game

    def outcome(self, planned: Outcome, unleased_mwh: Array) -> Outcome:
        """The checked outcome of a plan, beside what the players earn without leases.

        `unleased_mwh` is what the operator builds if nobody leases.
        """
        planning, followers = self._planning, self._planning.followers
        prices, ratings = (
            list(planned.prices.values()),
            [s.capacity_mw for s in self._game.stations],
        )
        days = planning.days(followers.without_storage, followers.index)
        bare = self._stations([[day.schedule for day in own] for own in days], "without storage")

        def settled(
            leasing: list[list[SolvedDay]], plans: Sequence[Schedule], built: Array, without: float
        ) -> Outcome:
            return ledger.settle(
                self._measured.formulation,
                prices,
                leasing=leasing,
                without_storage=bare,
                trading=self._operator(plans, leasing),
                built_mwh=built,
                station_regrets=np.zeros(followers.index.shape),
                operator_regret=0.0,
                without_leasing=(without, 0.0),
                best_responses=False,
                solver=planned.solver,
                solver_fallback=planned.solver_fallback,
            )

        scenarios, answers = range(len(days)), planning.plan_without_leasing(unleased_mwh).answers
        alone = settled(bare, [answers[n].days[0].schedule for n in scenarios], unleased_mwh, 0.0)
        own, total = planned.station_schedule, planning.formulation.owner_mw
        plans = [[own.part(n, s).scaled(1 / mw) for s, mw in enumerate(ratings)] for n in scenarios]
        realised = settled(
            self._stations(plans, "with leases") if own.capacity.any() else bare,
            [planned.operator_schedule.part(n).scaled(1 / total) for n in scenarios],
            np.array(list(planned.operator.built_mwh.values())),
            alone.operator.cash_profit,
        )
        return replace(realised, planned_paths=self._game.paths)

    def _stations(self, plans: Sequence[Sequence[Schedule]], what: str) -> list[list[SolvedDay]]:
        """By scenario and station, as the plans are."""
        formulation, jobs = self._planning.formulation, []
        for n, s in np.ndindex(len(plans), len(plans[0])):
            day = formulation.day(n, Player(s, leases=True))
            paths = formulation.output_bounds(day, may_fix=False)[1]
            jobs.append(self._job(n, day.player, plans[n][s], paths))
        days, count = self._play(jobs, f"replaying the stations {what}"), len(plans[0])
        return [days[first : first + count] for first in range(0, len(days), count)]

    def _operator(
        self, plans: Sequence[Schedule], stations: Sequence[Sequence[SolvedDay]]
    ) -> list[SolvedDay]:
        """It expected the inflow of its plans, and gets that of the replayed stations."""
        formulation, jobs = self._planning.formulation, []
        shares = np.array([s.capacity_mw for s in self._game.stations]) / formulation.owner_mw
        for n, (plan, days) in enumerate(zip(plans, stations, strict=True)):
            done = Schedule.stack([day.schedule for day in days], "station")
            inflow = shares @ formulation.settlement.inflow(done.output, done.net_discharge)
            job = self._job(n, OPERATOR, plan, plan.with_paths().output)
            jobs.append(replace(job, output=(inflow[None],) * 2))
        return self._play(jobs, "replaying the operator")

    def _job(self, n: int, player: Player, plan: Schedule, paths: Array) -> ReplayJob:
        start = _starting_levels(self._planning.formulation, player, plan)
        sizes, work = plan.capacity[None], self._planning.work / len(self._game.scenarios)
        day = n, player, 0 * sizes, sizes, sizes
        return ReplayJob(*day, bid=plan.bid, start=start, paths=paths, rule=self._rule, work=work)

    def _play(self, jobs: Sequence[ReplayJob], text: str) -> list[SolvedDay]:
        count, days = len(self._game.scenarios), list[SolvedDay]()
        each = len(jobs) // count
        for first in range(0, count, _DAYS_AT_ONCE):
            self._tell(text, first, count)
            some = jobs[first * each : (first + _DAYS_AT_ONCE) * each]
            days += [answers.days[0] for answers in self._measured.workers.run(some)]
        return days


def _starting_levels(formulation: Formulation, player: Player, plan: Schedule) -> Array:
    """By window, the usable energy at its end, which is that at its start."""
    windows, stored = formulation.windows(player), plan.with_paths().stored[0]
    ends = np.concatenate(
        [row.reshape(w, -1)[:, -1] for row, w in zip(stored, windows, strict=True)]
    )
    low, high = np.repeat([(p.soc_min, p.soc_max) for p in formulation.game.products], windows, 0).T
    levels: Array = (ends - low * plan.capacity).clip(0, (high - low) * plan.capacity)
    return levels
