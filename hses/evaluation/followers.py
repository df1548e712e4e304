"""The second stage: every station-day answers the prices."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hses.arrays import Array
from hses.evaluation.dispatch.jobs import Answer, LeaseJob, Mode
from hses.evaluation.dispatch.workers import Workers
from hses.game import Game
from hses.model.day import Day, yearly_units
from hses.model.operator import unit_mw
from hses.model.station import (
    available_output,
    fee_rates,
    lease_limits,
    lease_windows,
    window_products,
)
from hses.model.ties import lease_tie_costs


class Followers:
    """The distinct station-days of a game, and the way from their answers to money and MWh.

    A station's problem scales with its size, so stations with the same output and limits
    per MW are one follower.
    """

    def __init__(self, game: Game, workers: Workers) -> None:
        self._game, self._workers = game, workers
        days = [Day.of(game, n) for n in range(len(game.scenarios))]
        limits = lease_limits(game)
        self.products = window_products(game)
        """The product of each lease window."""
        self._first_windows = np.cumsum([0, *lease_windows(game)[:-1]])
        self.capacity_mw = np.array([station.capacity_mw for station in game.stations])
        self.members: list[tuple[int, int]] = []
        """For each follower, the scenario and the station that stands for it."""
        self.index = np.empty((len(days), len(game.stations)), dtype=np.intp)
        """The follower of each scenario and station."""
        for n in range(len(days)):
            seen: dict[bytes, int] = {}
            for s in range(len(game.stations)):
                key = np.append(available_output(game, n, s), limits[s]).round(13).tobytes()
                self.index[n, s] = seen.setdefault(key, len(self.members))
                if self.index[n, s] == len(self.members):
                    self.members.append((n, s))
        scenarios, stations = np.array(self.members).T
        self.rates: Array = np.array([fee_rates(game, day) for day in days])[scenarios]
        """The fee rate of each follower and window."""
        self.tie_costs = lease_tie_costs(self.rates)
        self.limits: Array = limits[stations][:, self.products]
        self.money: Array = np.outer(yearly_units(game), self.capacity_mw)
        """Money a year that one model unit of each scenario and station stands for."""
        self.has_binaries = any(day.exclusive_steps for day in days)

    def __len__(self) -> int:
        return len(self.members)

    def ask(
        self, questions: Sequence[tuple[int, Array]], mode: Mode = "warm", gap: float = 0.0
    ) -> list[list[Answer]]:
        """For each pair, one follower's answers to rows of price coefficients by window."""
        jobs = [LeaseJob(*self.members[j], rows, mode, gap) for j, rows in questions]
        return self._workers.run(jobs)

    def respond(self, prices: Array, mode: Mode = "warm") -> list[tuple[Answer, ...]]:
        """For each row of prices by product, the answers of all followers."""
        rows = prices[:, self.products]
        return list(zip(*self.ask([(j, rows) for j in range(len(self))], mode), strict=True))

    @cached_property
    def without_storage(self) -> list[Answer]:
        jobs = [LeaseJob(n, s, None) for n, s in self.members]
        return [answers[0] for answers in self._workers.run(jobs)]

    def yearly(self, values: Sequence[float] | Array) -> Array:
        """Each station's money a year, from one value (or row) per follower in model units."""
        total: Array = np.einsum("ns,ns...->s...", self.money, np.asarray(values)[self.index])
        return total

    def quantities(self, leases: Array, follower: int | slice = slice(None)) -> Array:
        """The fee at a coefficient of 1, by product, for leases by window."""
        return np.add.reduceat(self.rates[follower] * leases, self._first_windows, axis=-1)

    def largest(self, by_window: Array) -> Array:
        """Along the last axis, the largest value among each product's windows."""
        return np.maximum.reduceat(by_window, self._first_windows, axis=-1)

    def by_station(self, answers: Sequence[Answer]) -> list[list[Answer]]:
        """One answer for each follower, laid out by scenario and station."""
        return [[answers[j] for j in day] for day in self.index]

    def leases_mwh(self, answers: Sequence[Answer]) -> Array:
        """By scenario, station and window."""
        per_mw = np.array([answer.capacity for answer in answers])
        leases: Array = per_mw[self.index] * self.capacity_mw[:, None]
        return leases

    def pooled(self, answers: Sequence[Answer]) -> Array | None:
        """What the operator receives, per `unit_mw`; None if lease prices cannot change it."""
        if answers[0].output is None:
            return None
        outputs = np.array([answer.output for answer in answers])[self.index]
        total: Array = np.einsum("s,nst->nt", self.capacity_mw, outputs) / unit_mw(self._game)
        return total
