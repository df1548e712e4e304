"""The second stage: every station answers the prices."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hses.arrays import Array, Index, Mask
from hses.evaluation.dispatch.jobs import NOTHING, Answers, RespondJob, ScheduleJob, SolvedDay
from hses.evaluation.dispatch.work import solve_with_binaries
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.years import Years
from hses.game.tariffs import window_prices
from hses.model.day import Player
from hses.model.extensions import extensions_of
from hses.model.formulation import Formulation
from hses.model.operator import needed_for
from hses.model.station import available_output, lease_limits, price_scales, window_products

_Job = TypeVar("_Job", bound=RespondJob)
_FEW_QUESTIONS = 16
_KEPT_DAYS = 10_000  # schedules of days with binaries, times their paths; about 100 MB
_FIRST_LEASE = 1e-4  # of a lease's limit: small enough to stand for the first MWh


class Responses(NamedTuple):
    """What followers do, as arrays with one entry for each question.

    All is per MW of rating, and money is in units of the day's mean absolute price.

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
    """MWh by lease: all leases of the first product, then those of the second."""
    paid: Array
    """To the market, to the operator and to others, lease fees aside. Income is negative."""
    inflow: Array
    """Once ties in the dispatch are broken, the power that the operator gets. It is by scenario if
    the follower owns all days, then by path if there are several, and then by step."""
    days: Sequence[SolvedDay]
    """The schedules, where they were kept: all days of the first question, then of the second."""


def _responses(arrays: Iterable[Array], days: Sequence[SolvedDay] = ()) -> Responses:
    profit, regret, leases, paid, inflow = arrays
    return Responses(profit, regret, leases, paid, inflow, days)


class Followers:
    """The stations' distinct problems, and the way from their answers to money and MWh.

    A follower is one station on the days that it has to decide together. That is a single day, or
    all days where a lease runs for the year. A station's problem scales with its size, so without
    extensions, stations with the same output and limits per MW are one follower.

    `Evaluator.respond` gives the same answers in real units. Ask here only for single followers.

    Attributes:
        members: For each follower, its first scenario and a station that it stands for.
        index: The follower of each scenario and station.
        weights: For each follower, the money a year that one unit of its money stands for.
        products: The product of each lease that a follower chooses.
        prices: The price that each of those leases pays, as its place in `Game.price_names`.
        entries: By scenario and window, which of its follower's leases holds there.
        rates: By follower and lease, the fee for one MWh at a price of 1.
        tie_costs: By follower and lease, the cost of one MWh that breaks ties.
        limits: By follower and lease, the most MWh per MW.
        has_binaries: Whether each follower's problem may need them.
        station_days: The days of all followers together, which measures an evaluation's cost.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     len(evaluator.followers)
        2
    """

    def __init__(self, formulation: Formulation, workers: Workers, years: Years | None) -> None:
        """`years` is given where a follower owns all days."""
        self._game = game = formulation.game
        self._pool, self._workers = workers, years or workers
        days = [formulation.day(n, Player(0, leases=True)) for n in range(len(game.scenarios))]
        self._span = len(days) if years else 1
        self._capacity_mw = np.array([station.capacity_mw for station in game.stations])
        self.members, self.index = distinct_followers(formulation, self._span)
        self.station_days = len(self) * self._span
        scenario, station = np.array(self.members).T
        rates = np.array([formulation.fee_rates(day) for day in days])
        tie_costs = np.array([formulation.tie_costs(day) for day in days])
        self.products, self.prices = window_products(game), window_prices(game)
        self.entries: Index = np.tile(np.arange(len(self.products)), (len(days), 1))
        if years:
            rates, tie_costs = years.summed(rates)[None], years.summed(tie_costs)[None]
            self.products, self.prices, self.entries = years.products, years.prices, years.entries
        self._pays = np.eye(len(game.price_names))[self.prices]
        self._firsts = np.unique(self.products, return_index=True)[1]
        self.rates: Array = rates[scenario]
        self.tie_costs: Array = tie_costs[scenario]
        self.limits: Array = lease_limits(game)[station][:, self.products]
        self._money: Array = np.outer(formulation.yearly, self._capacity_mw)
        self.weights: Array = np.bincount(self.index.ravel(), self._money.ravel()).astype(float)
        self.largest_mw: Array = np.zeros(len(self))
        """For each follower, the rating of the largest station that it stands for."""
        np.maximum.at(self.largest_mw, self.index, np.tile(self._capacity_mw, (len(days), 1)))
        exclusive = np.array([day.exclusive.any() for day in days]).reshape(-1, self._span)
        self.has_binaries: Mask = exclusive.sum(axis=1)[scenario] > 0
        if extensions_of(game, 0):
            has_choices, later = workers.days.has_choices, range(self._span)
            self.has_binaries = np.array(
                [any(has_choices(n + i, Player(s, True)) for i in later) for n, s in self.members]
            )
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
        by_lease: bool = False,
    ) -> Responses:
        """The answers of single followers.

        Args:
            followers: The follower that each question is for.
            prices: For each question, a tariff, or a price for each lease.
            gaps: By follower, the regret at which a day with binaries may stop.
            work: The LPs that such a day may solve after its dive.
            break_ties: Also settle the dispatch, where payments depend on it.
            by_lease: Says that the prices are by lease, where a tariff has as many.
        """
        asked = np.asarray(followers, np.intp)
        by_lease |= prices.shape[1] != self._pays.shape[1]
        by_window = prices if by_lease else prices[:, self.prices]
        order = np.argsort(asked, kind="stable")
        distinct, firsts = np.unique(asked[order], return_index=True)
        # A few days with binaries take long, so each of their questions may go to any thread.
        apart = self.has_binaries[distinct].sum() < _FEW_QUESTIONS and work > 0
        jobs = []
        for j, rows in zip(distinct.tolist(), np.split(by_window[order], firsts[1:]), strict=False):
            alone = bool(apart and self.has_binaries[j])
            settings = {"gap": 0.0 if gaps is None else float(gaps[j]), "work": work}
            kind = ScheduleJob if alone else RespondJob
            jobs += [
                self._job(kind, j, part, break_ties=break_ties, **settings)
                for part in (rows[:, None] if alone else [rows])
            ]
        found, back = self._joined(self._workers.run(jobs)), np.argsort(order)
        return _responses([*(array[back] for array in found[:4]), NOTHING])

    def play(self, prices: Array, work: float, *, final: bool = False) -> list[Responses]:
        """For each row of prices, the answers of all followers, which depend on nothing else.

        Those with binaries share `work`, and keep their schedules. If `final`, all keep them.

        Args:
            prices: One row for each question, with a column for each price.
            work: LPs of branch and bound for each row, as `milp_work`.
            final: Keep every schedule.
        """
        rows, easy = prices[:, self.prices], np.flatnonzero(~self.has_binaries).tolist()
        kind = ScheduleJob if final else RespondJob
        found = self._workers.run([self._job(kind, j, rows, break_ties=True) for j in easy])
        if len(easy) == len(self) and not final:
            arrays = self._joined(found)[:5]
            return [_responses(a[i :: len(rows)] for a in arrays) for i in range(len(rows))]
        played = []
        for i, row in enumerate(rows):
            answers = {j: answer.row(i) for j, answer in zip(easy, found, strict=True)}
            answers |= self._with_binaries(row, work)
            played.append(self._joined([answers[j] for j in range(len(self))]))
        return played

    def _with_binaries(self, row: Array, work: float) -> dict[int, Answers]:
        """The latest of these slow answers are kept, so that an outcome need not repeat them."""
        key, hard = (row.tobytes(), work), np.flatnonzero(self.has_binaries).tolist()
        if key not in self._recent:
            jobs = [self._job(ScheduleJob, j, row[None], break_ties=True) for j in hard]
            found = solve_with_binaries(self._workers.run, jobs, self.weights[hard], work)
            self._recent[key] = dict(zip(hard, found, strict=True))
            days = len(hard) * self._span * self._game.paths
            while len(self._recent) > max(_KEPT_DAYS // max(days, 1), 1):
                del self._recent[next(iter(self._recent))]
        return self._recent[key]

    def holding(self, prices: Array, leased_mwh: Array, work: float) -> tuple[Responses, Index]:
        """Every station's answer with its yearly leases given, and the row of each of its days.

        Args:
            prices: A tariff.
            leased_mwh: By station and product, the lease. It is NaN for a lease by the window.
            work: LPs of branch and bound, as `milp_work`.
        """
        stations = np.arange(len(self._capacity_mw))
        places, no_limit = (0 * stations, stations), np.full(len(self._game.products), np.inf)
        found = self._choose(places, prices, no_limit, leased_mwh, work)
        return found, np.broadcast_to(stations, self.index.shape)

    def limited_to(
        self,
        wanted: Responses,
        prices: Array,
        mwh: Array,
        work: float,
        leased_mwh: Array | None = None,
    ) -> tuple[Responses, Index]:
        """Stations whose `wanted` leases exceed `mwh` choose again, with that as their limit.

        Returns their answers after the earlier ones, and the row of each scenario and station.

        Args:
            wanted: The answers without this limit.
            prices: The tariff that they answered.
            mwh: By product, the largest lease.
            work: LPs of branch and bound, as `milp_work`.
            leased_mwh: If `wanted` comes from `holding`, the same as there.
        """
        index = self.index[:: self._span].copy()
        if leased_mwh is not None:
            index[:] = np.arange(len(leased_mwh))
        most = mwh[self.products] / self._capacity_mw[:, None]
        places = np.nonzero((wanted.leases[index] > most + 1e-9).any(axis=2))
        if len(places[0]):
            again = self._choose(places, prices, mwh, leased_mwh, work)
            index[places] = len(wanted.profit) + np.arange(len(again.profit))
            arrays = map(np.concatenate, zip(wanted[:5], again[:5], strict=True))
            wanted = _responses(arrays, [*wanted.days, *again.days])
        return wanted, index.repeat(self._span, axis=0)

    def _choose(
        self,
        places: tuple[Index, ...],
        prices: Array,
        most_mwh: Array,
        leased_mwh: Array | None,
        work: float,
    ) -> Responses:
        """The answers of these scenarios and stations, each within its own limits in MWh."""
        jobs = []
        for j, s in zip(self.index[places].tolist(), places[1], strict=True):
            job = self._job(ScheduleJob, j, prices[None, self.prices], break_ties=True)
            most = np.minimum(job.most, most_mwh[self.products] / self._capacity_mw[s])
            held = np.nan if leased_mwh is None else leased_mwh[s, self.products]
            held = held / self._capacity_mw[s]
            least = np.fmax(job.least, held)
            jobs.append(replace(job, least=least, most=np.where(np.isnan(held), most, least)))
        money = self._money.reshape(-1, self._span, len(self._capacity_mw)).sum(axis=1)
        return self._joined(solve_with_binaries(self._workers.run, jobs, money[places], work))

    def highest_price(self, product: int) -> float:
        """About the highest price at which some station would lease a product, and no other.

        That is the worth of a follower's first MWh over its fee. An answer's worth over its fee
        is a price at which it still pays, so asking again at the highest such price converges.

        Args:
            product: The place of its price in `Game.price_names`.
        """
        own, price = self.prices == product, 0.0
        scale = price_scales(self._game)[product]
        asked, bare = np.arange(len(self)), self.without_storage.profit
        while len(asked):
            jobs = [self._job(RespondJob, j, price * own[None], work=0) for j in asked.tolist()]
            jobs = [replace(job, most=job.most * own * _FIRST_LEASE) for job in jobs]
            found = self._joined(self._workers.run(jobs))
            fees = self.quantities(found.leases, asked)[:, product]
            rises = (found.profit - bare[asked]) / np.where(fees * scale > 1e-10, fees, np.inf)
            asked = asked[rises > 1e-4 * price + 1e-6 * scale]
            price += float(rises.max()) if len(asked) else 0.0
        return price

    @cached_property
    def without_storage(self) -> Responses:
        """Every follower's answer if it cannot lease."""
        none = np.zeros((1, len(self.products)))
        jobs = [
            replace(self._job(ScheduleJob, j, none, break_ties=True), most=none)
            for j in range(len(self))
        ]
        return self._joined(self._workers.run(jobs))

    @cached_property
    def least_to_others(self) -> Array:
        """For each follower, a lower bound on what any answer pays outside the game."""
        if not extensions_of(self._game, 0):
            return np.zeros(len(self))
        least, most = self._pool.days.least_to_others, lease_limits(self._game)
        most = most[:, window_products(self._game)]
        days = [(n + i, s) for n, s in self.members for i in range(self._span)]
        paid = self._pool.call([partial(least, n, Player(s, True), most[s]) for n, s in days])
        money = self._money[:, 0] if self._span > 1 else np.ones(1)
        return np.array(np.reshape(paid, (len(self), -1)) @ money / money.sum())

    def _job(self, kind: type[_Job], j: int, by_lease: Array, **settings: Any) -> _Job:
        n, s = self.members[j]
        rates = by_lease * self.rates[j] + self.tie_costs[j]
        least = np.zeros(rates.shape)
        return kind(n, Player(s, leases=True), rates, least, least + self.limits[j], **settings)

    def _joined(self, answers: Sequence[Answers]) -> Responses:
        if not answers:
            return Responses(NOTHING, NOTHING, self.limits[:0], np.empty((0, 3)), NOTHING, ())
        value, gap, capacity, paid, _, inflow, days = zip(*answers, strict=True)
        arrays = list(map(np.concatenate, (value, gap, capacity, paid, inflow)))
        if self._game.paths == 1 and arrays[-1].size:
            arrays[-1] = arrays[-1][..., 0, :]
        return _responses(arrays, [day for own in days for day in own])

    def yearly(self, values: Array) -> Array:
        """Each station's money a year, from one value (or array) for each follower.

        Args:
            values: By follower, money in the units of `Responses`.
        """
        total: Array = np.einsum("ns,ns...->s...", self._money, values[self.index])
        return total

    def quantities(self, leases: Array, followers: Index | slice = slice(None)) -> Array:
        """By price, the fee at a value of 1, for leases by follower and lease.

        Args:
            leases: By follower and lease, as in `Responses.leases`.
            followers: Those that the rows belong to. By default, all.
        """
        fees: Array = (self.rates[followers] * leases) @ self._pays
        return fees

    def largest(self, leases: Array) -> Array:
        """By product, the largest lease along the last axis.

        Args:
            leases: By lease along the last axis, as in `Responses.leases`.
        """
        return np.maximum.reduceat(leases, self._firsts, axis=-1)

    def leases_mwh(self, leases: Array, index: Index | None = None) -> Array:
        """By scenario, station and window, for leases by follower and lease.

        Args:
            leases: By follower and lease, as in `Responses.leases`.
            index: The row of each scenario and station, if it is not their follower's.
        """
        rows = (self.index if index is None else index)[:, :, None]
        mwh: Array = leases[rows, self.entries[:, None]] * self._capacity_mw[:, None]
        return mwh

    def day_rows(self, index: Index) -> Index:
        """By scenario and station, the place in `Responses.days`.

        Args:
            index: By scenario and station, the row of the responses.
        """
        rows: Index = index * self._span + np.arange(len(index))[:, None] % self._span
        return rows

    def needed_mwh(self, leases: Array) -> Array:
        """By product, the least that the operator must build for these leases.

        Args:
            leases: By follower and lease, as in `Responses.leases`.
        """
        return needed_for(self._game, self.leases_mwh(leases))


def distinct_followers(formulation: Formulation, span: int) -> tuple[list[tuple[int, int]], Index]:
    """`Followers.members` and `Followers.index`, for followers that own so many days each."""
    game, members = formulation.game, list[tuple[int, int]]()
    limits, index = lease_limits(game), np.empty((len(game.scenarios), len(game.stations)), np.intp)
    for n in range(0, len(index), span):
        seen: dict[object, int] = {}
        for s in range(len(game.stations)):
            outputs = [available_output(game, day, s) for day in range(n, n + span)]
            data = np.append(outputs, limits[s]).round(13).tobytes()
            j = seen.setdefault(data if formulation.merges_stations else s, len(members))
            index[n : n + span, s] = j
            if j == len(members):
                members.append((n, s))
    return members, index
