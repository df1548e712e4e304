"""The second stage: every station-day answers the prices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hses.arrays import Array, Index, Mask
from hses.evaluation.dispatch.jobs import Answers, Job, SolvedDay
from hses.evaluation.dispatch.work import solve_with_binaries
from hses.evaluation.dispatch.workers import Workers
from hses.model.day import Player
from hses.model.extensions import extensions_of
from hses.model.formulation import Formulation
from hses.model.operator import needed_for
from hses.model.station import (
    available_output,
    fee_rates,
    lease_limits,
    lease_windows,
    window_products,
)
from hses.model.ties import lease_tie_costs

_FEW_QUESTIONS = 16
_KEPT_DAYS = 10_000  # schedules of days with binaries; about 100 MB


class Responses(NamedTuple):
    """What followers do, as arrays with one entry for each question. All is per MW of rating,
    and money is in units of the day's mean absolute price.

    Example:
        >>> import numpy as np
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     [responses] = evaluator.followers.play(np.array([[1.1, 0.8]]), 0)
        >>> responses.leases.shape
        (2, 4)
    """

    profit: Array
    """What the station maximises: its net profit, less the cost that breaks ties."""
    regret: Array
    """No answer earns more than `profit` plus this."""
    leases: Array
    """MWh by window: every window of the first product, then of the second."""
    paid: Array
    """To the market, to the operator and to others, lease fees aside. Income is negative."""
    inflow: Array
    """Once ties in the dispatch are broken, the power that the operator gets, by path and step."""
    days: Sequence[SolvedDay]
    """The schedules, where they were kept."""


def _responses(arrays: Iterable[Array], days: Sequence[SolvedDay] = ()) -> Responses:
    profit, regret, leases, paid, inflow = arrays
    return Responses(profit, regret, leases, paid, inflow, days)


class Followers:
    """The distinct station-days of a game, and the way from their answers to money and MWh.

    A station's problem scales with its size, so without extensions, stations with the same output
    and limits per MW are one follower.

    Attributes:
        members: For each follower, a scenario and a station that it stands for.
        index: The follower of each scenario and station.
        weights: For each follower, the money a year that one unit of its money stands for.
        products: The product of each lease window.
        rates: By follower and window, the fee for one MWh at a price of 1.
        tie_costs: By follower and window, the cost of one MWh that breaks ties.
        limits: By follower and window, the largest lease.
        has_binaries: Whether each follower's problem may need them.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     len(evaluator.followers)
        2
    """

    def __init__(self, formulation: Formulation, workers: Workers) -> None:
        self._game = game = formulation.game
        self._workers = workers
        limits, stations = lease_limits(game), range(len(game.stations))
        days = [formulation.day(n, Player(0, leases=True)) for n in range(len(game.scenarios))]
        self.products = window_products(game)
        self._first_windows = np.cumsum([0, *lease_windows(game)[:-1]])
        self._capacity_mw = np.array([station.capacity_mw for station in game.stations])
        self.members: list[tuple[int, int]] = []
        self.index = np.empty((len(days), len(stations)), dtype=np.intp)
        for n in range(len(days)):
            seen: dict[object, int] = {}
            for s in stations:
                data = np.append(available_output(game, n, s), limits[s]).round(13).tobytes()
                key = data if formulation.merges_stations else s
                self.index[n, s] = seen.setdefault(key, len(self.members))
                if self.index[n, s] == len(self.members):
                    self.members.append((n, s))
        scenario, station = np.array(self.members).T
        self.rates: Array = np.array([fee_rates(game, day.price) for day in days])[scenario]
        self.tie_costs = lease_tie_costs(self.rates)
        self.limits: Array = limits[station][:, self.products]
        self._money: Array = np.outer(formulation.yearly, self._capacity_mw)
        self.weights: Array = np.bincount(self.index.ravel(), self._money.ravel()).astype(float)
        self.largest_mw: Array = np.zeros(len(self))
        """For each follower, the rating of the largest station that it stands for."""
        np.maximum.at(self.largest_mw, self.index, np.tile(self._capacity_mw, (len(days), 1)))
        self.has_binaries: Mask = np.array([day.exclusive.any() for day in days])[scenario]
        if extensions_of(game, 0):
            self.has_binaries = np.array(
                [workers.days.has_choices(n, Player(s, leases=True)) for n, s in self.members]
            )
        self._ties_matter = formulation.dispatch_rewards() is not None
        self._recent: dict[tuple[bytes, float], dict[int, Answers]] = {}

    def __len__(self) -> int:
        return len(self.members)

    def respond(
        self,
        followers: Sequence[int] | Index,
        prices: Array,
        *,
        gaps: Array | None = None,
        work: float = math.inf,
        break_ties: bool = False,
    ) -> Responses:
        """The answers of single station-days.

        Args:
            followers: The follower that each question is for.
            prices: For each question, a price for each product, or for each window.
            gaps: By follower, the regret at which a day with binaries may stop.
            work: The LPs that such a day may solve after its dive.
            break_ties: Also settle the dispatch, where payments depend on it.
        """
        asked = np.asarray(followers, np.intp)
        by_window = prices if prices.shape[1] == len(self.products) else prices[:, self.products]
        order = np.argsort(asked, kind="stable")
        distinct, firsts = np.unique(asked[order], return_index=True)
        # A few days with binaries take long, so each of their questions may go to any thread.
        apart = self.has_binaries[distinct].sum() < _FEW_QUESTIONS and work > 0
        jobs = []
        for j, rows in zip(distinct.tolist(), np.split(by_window[order], firsts[1:]), strict=False):
            alone = bool(apart and self.has_binaries[j])
            settings = {"gap": 0.0 if gaps is None else float(gaps[j]), "work": work}
            jobs += [
                self._job(j, part, break_ties=break_ties, repeatable=alone, **settings)
                for part in (rows[:, None] if alone else [rows])
            ]
        found, back = self._joined(self._workers.run(jobs)), np.argsort(order)
        return _responses([*(array[back] for array in found[:4]), np.empty(0)])

    def play(self, prices: Array, work: float, *, final: bool = False) -> list[Responses]:
        """For each row of prices, the answers of all followers, which depend on nothing else.

        Those with binaries share `work`, and keep their schedules. If `final`, all keep them.

        Args:
            prices: One row for each question, with a column for each product.
            work: LPs of branch and bound for each row, as `milp_work`.
            final: Keep every schedule.
        """
        rows, easy = prices[:, self.products], np.flatnonzero(~self.has_binaries).tolist()
        ties = self._ties_matter
        found = self._workers.run(
            [self._job(j, rows, break_ties=ties, repeatable=final) for j in easy]
        )
        if len(easy) == len(self) and not final:
            arrays = self._joined(found)[:5]
            return [_responses(a[i :: len(rows)] for a in arrays) for i in range(len(rows))]
        played = []
        for i, row in enumerate(rows):
            answers = {j: _row(answer, i) for j, answer in zip(easy, found, strict=True)}
            answers |= self._with_binaries(row, work)
            played.append(self._joined([answers[j] for j in range(len(self))]))
        return played

    def _with_binaries(self, row: Array, work: float) -> dict[int, Answers]:
        """The latest of these slow answers are kept, so that an outcome need not repeat them."""
        key, hard = (row.tobytes(), work), np.flatnonzero(self.has_binaries).tolist()
        if key not in self._recent:
            jobs = [self._job(j, row[None], break_ties=self._ties_matter) for j in hard]
            found = solve_with_binaries(self._workers, jobs, self.weights[hard], work)
            self._recent[key] = dict(zip(hard, found, strict=True))
            while len(self._recent) > max(_KEPT_DAYS // max(len(hard), 1), 1):
                del self._recent[next(iter(self._recent))]
        return self._recent[key]

    def limited_to(
        self, wanted: Responses, prices: Array, mwh: Array, work: float
    ) -> tuple[Responses, Index]:
        """Stations whose `wanted` leases exceed `mwh` choose again, with that as their limit.

        Returns their answers after the followers', and the row of each scenario and station.

        Args:
            wanted: The followers' answers without this limit.
            prices: Those that they answered, by product.
            mwh: By product, the largest lease.
            work: LPs of branch and bound, as `milp_work`.
        """
        most = mwh[self.products] / self._capacity_mw[:, None]
        places = np.nonzero((wanted.leases[self.index] > most + 1e-9).any(axis=2))
        jobs = []
        for j, s in zip(self.index[places].tolist(), places[1], strict=True):
            job = self._job(j, prices[None, self.products], break_ties=self._ties_matter)
            jobs.append(replace(job, most=np.minimum(job.most, most[s])))
        if not jobs:
            return wanted, self.index
        again = self._joined(solve_with_binaries(self._workers, jobs, self._money[places], work))
        index = self.index.copy()
        index[places] = len(self) + np.arange(len(jobs))
        arrays = map(np.concatenate, zip(wanted[:5], again[:5], strict=True))
        return _responses(arrays, [*wanted.days, *again.days]), index

    @cached_property
    def without_storage(self) -> Responses:
        """Every follower's answer if it cannot lease."""
        none = np.zeros((1, len(self.products)))
        jobs = [
            replace(self._job(j, none, break_ties=self._ties_matter, repeatable=True), most=none)
            for j in range(len(self))
        ]
        return self._joined(self._workers.run(jobs))

    @cached_property
    def least_to_others(self) -> Array:
        """For each follower, a lower bound on what any answer pays outside the game."""
        if not extensions_of(self._game, 0):
            return np.zeros(len(self))
        none = np.zeros((1, len(self.products)))
        jobs = [
            replace(self._job(j, none, work=None, least_to_others=True), rates=none)
            for j in range(len(self))
        ]
        return -self._joined(self._workers.run(jobs)).profit

    def _job(self, j: int, by_window: Array, **settings: Any) -> Job:
        n, s = self.members[j]
        rates = by_window * self.rates[j] + self.tie_costs[j]
        least = np.zeros(rates.shape)
        return Job(n, Player(s, leases=True), rates, least, least + self.limits[j], **settings)

    def _joined(self, answers: Sequence[Answers]) -> Responses:
        if not answers:
            none = np.empty(0)
            return Responses(none, none, self.limits[:0], np.empty((0, 3)), none, ())
        value, gap, capacity, paid, _, inflow, days = zip(*answers, strict=True)
        arrays = map(np.concatenate, (value, gap, capacity, paid, inflow))
        return _responses(arrays, [day for own in days for day in own])

    def yearly(self, values: Array) -> Array:
        """Each station's money a year, from one value (or array) for each follower.

        Args:
            values: By follower, money in the units of `Responses`.
        """
        total: Array = np.einsum("ns,ns...->s...", self._money, values[self.index])
        return total

    def quantities(self, leases: Array, followers: Index | slice = slice(None)) -> Array:
        """The fee at a price of 1, by product, for leases by follower and window.

        Args:
            leases: By follower and window, as in `Responses.leases`.
            followers: Those that the rows belong to. By default, all.
        """
        return np.add.reduceat(self.rates[followers] * leases, self._first_windows, axis=-1)

    def leases_mwh(self, leases: Array) -> Array:
        """By scenario, station and window, for leases by follower and window.

        Args:
            leases: By follower and window, as in `Responses.leases`.
        """
        mwh: Array = leases[self.index] * self._capacity_mw[:, None]
        return mwh

    def needed_mwh(self, leases: Array) -> Array:
        """By product, the least that the operator must build for these leases.

        Args:
            leases: By follower and window, as in `Responses.leases`.
        """
        return needed_for(self._game, self.leases_mwh(leases))


def _row(answers: Answers, i: int) -> Answers:
    return Answers(*(part[i : i + 1] for part in answers))  # type: ignore[arg-type]
