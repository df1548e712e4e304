"""A station's whole year as one problem, for games with a lease by the year."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hses.arrays import Array, Index
from hses.evaluation.dispatch.jobs import NOTHING, Answers, RespondJob, ScheduleJob, stacked
from hses.evaluation.dispatch.recall import Recall
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.sizing import Masters, SizedDays, Sizing
from hses.game.tariffs import window_prices
from hses.model.day import Player
from hses.model.station import lease_windows, yearly_products

_KEPT_VALUES = 10_000_000  # numbers in the answers that are kept: 80 MB
_MOST_ANSWERS = 512  # for each station
_KEPT_RATES = 16  # for each station, the window prices whose cuts are kept


class Years:
    """Runs jobs as `Workers` does, but each job is one station on all days.

    A year's leases form one vector, product after product. A product that is leased by the year has
    one entry, and any other has an entry for each window of each day. Money is per MW, as a mean
    over the days in their own units of price.

    The yearly leases are the sizes of a `Sizing`. Its cuts bound what the days earn before the
    yearly fees, so they serve every yearly price.

    Attributes:
        entries: By scenario and window, the entry of the vector that holds its lease.
        products: By entry, its product.
        prices: By entry, the price that it pays.
    """

    def __init__(self, workers: Workers, masters: Masters) -> None:
        self._workers, self._masters = workers, masters
        self._formulation = formulation = workers.days.formulation
        game, days = formulation.game, len(formulation.yearly)
        self._weights = formulation.yearly / formulation.yearly.sum()
        blocks, first = [], 0
        for yearly, count in zip(yearly_products(game), lease_windows(game), strict=True):
            blocks.append(first + np.arange(days * count).reshape(days, count) * (not yearly))
            first = blocks[-1].max() + 1
        self.entries: Index = np.hstack(blocks)
        self.products: Index = np.repeat(np.arange(len(blocks)), [np.ptp(b) + 1 for b in blocks])
        self.prices: Index = np.empty_like(self.products)
        self.prices[self.entries] = window_prices(game)
        self._yearly = yearly_products(game)[self.products]
        self._has_ties = formulation.dispatch_rewards() is not None
        values = days * game.paths * game.steps + len(self.products)
        self._days_at = lru_cache(_KEPT_RATES * len(game.stations))(self._new_days)
        self._recalls: dict[tuple[Player, bytes], Recall] = {}
        self._recalled = min(max(_KEPT_VALUES // (values * len(game.stations)), 1), _MOST_ANSWERS)

    def summed(self, by_window: Array) -> Array:
        """By entry, the year's total of a cost that is given by scenario and window."""
        weighted = self._weights[:, None] * by_window
        return np.bincount(self.entries.ravel(), weighted.ravel()).astype(float)

    def days(self, player: Player, rates: Array, most: Array) -> SizedDays:
        """A station's days, given the costs and limits by entry. It reads those of the windows."""
        windows = np.array([rates, most]) * ~self._yearly
        return self._days_at(player, (windows + 0.0).tobytes())

    def run(self, jobs: Sequence[RespondJob]) -> list[Answers]:
        """The answers have an axis of scenarios in `inflow`, and all days of each row in `days`."""
        return [stacked([self._solve(job, row) for row in range(len(job.rates))]) for job in jobs]

    def _new_days(self, player: Player, windows: bytes) -> SizedDays:
        rates, most = np.frombuffer(windows).reshape(2, -1)[:, self.entries]
        return SizedDays(self._workers, player, windows=(rates / self._weights[:, None], most))

    def _solve(self, job: RespondJob, row: int) -> Answers:
        rates, least, most = job.rates[row], job.least[row], job.most[row]
        key = job.player, least.tobytes() + most.tobytes()
        if key not in self._recalls:
            self._recalls[key] = Recall(self._recalled, least, most)
        recall, afresh = self._recalls[key], isinstance(job, ScheduleJob)
        if afresh or (found := recall.answer(rates, ties_broken=self._has_ties)) is None:
            recall.add(rates, found := self._sized(job, rates, least, most))
        return found

    def _sized(self, job: RespondJob, rates: Array, least: Array, most: Array) -> Answers:
        """It always breaks the ties in the dispatch, which costs little beside the cuts."""
        days, unit_mw = self.days(job.player, rates, most), self._formulation.unit_mw(job.player)
        costs, year = rates[self._yearly], self._formulation.yearly.sum()
        floor, limits = least[self._yearly] * unit_mw, most[self._yearly] * unit_mw
        sizing = Sizing(days, self._masters, costs * year, limits, breaks_ties=False)
        plan = (sizing.plan if (floor < limits).any() else sizing.at)(floor, job.work)
        found = self._joined(sizing.trade(plan, type(job)))
        return found._replace(
            value=found.value - found.capacity[:, self._yearly] @ costs,
            gap=np.array([plan.regret / (year * unit_mw)]),
        )

    def _joined(self, days: Sequence[Answers]) -> Answers:
        """One row for the year, from one row for each day. The yearly fees are not yet in it."""
        leases = np.empty((1, len(self.products)))
        leases[0, self.entries] = [day.capacity[0] for day in days]
        return Answers(
            value=self._weights @ [day.value for day in days],
            gap=np.zeros(1),
            capacity=leases,
            paid=(self._weights @ [day.paid[0] for day in days])[None],
            marginal=NOTHING,
            inflow=np.array([[day.inflow[0] for day in days]]) if days[0].inflow.size else NOTHING,
            days=[solved for day in days for solved in day.days],
        )
