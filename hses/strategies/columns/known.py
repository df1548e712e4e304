"""The game as it would be if the stations had only the answers that are known.

A *follower* is a record of `Evaluator.respond`. Each of its answers earns ``income - p . quantity``
at prices p, and it takes the one that earns most. With cuts on the operator's value, that gives
the objective at any prices without a solve. An unknown answer may be better or worse for the
operator, so this is no bound.
"""

from __future__ import annotations

import copy

import numpy as np

from hses.arrays import Array, Index
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import nearest_allowed
from hses.model.operator import build_limits, needed_for, needed_mwh
from hses.model.settlements import settlement_of
from hses.model.station import largest_window
from hses.results.response import OperatorCut, Response
from hses.results.score import Score

_FLOW_CUTS = 60  # each has a coefficient for every answer, so only the latest are kept


class Known:
    """Money is per year, and sizes are in MWh.

    Attributes:
        incomes: By follower and answer, before the lease fees; -inf where there is no answer yet.
        quantities: By follower, answer and price, the fees at a value of 1.
        best: The score with the highest fitness so far.
    """

    best: Score
    incomes: Array
    quantities: Array
    _paid: Array
    _largest: Array
    _leases: Array

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self._game = evaluator, evaluator.game
        self._tariffs: set[tuple[float, ...]] = set()
        self._cuts: list[OperatorCut] = []
        self._limits, self._required = build_limits(self._game), evaluator.required_profits
        self._fee_weight = settlement_of(self._game).fee_weight
        self._limits_overbooking = any(product.max_overbooking for product in self._game.products)
        self._tables: list[Array] = []
        """By follower and answer, each of the figures that `_figures` lists."""

    @property
    def leader(self) -> Array:
        """The prices of `best`."""
        return np.array(list(self.best.prices.values()))

    def learn(self, prices: Array) -> bool:
        """Evaluate the nearest allowed tariff, unless it is known. Returns whether it was new."""
        if (tariff := nearest_allowed(self._game, prices)) in self._tariffs:
            return False
        responses, score = self.evaluator.respond(tariff), self.evaluator.score(tariff)
        if not self._tariffs or score.fitness > self.best.fitness:
            self.best = score
        self._tariffs.add(tariff)
        self._add_answers(responses)
        self._add_cut(responses)
        return True

    def _figures(self, answer: Response) -> tuple[object, ...]:
        return (
            *(answer.income, list(answer.lease_quantity.values()), answer.paid_to_operator),
            list(answer.max_lease_mwh.values()),
            answer.leased_mwh if self._limits_overbooking else [],
            [] if answer.inflow_mw is None else answer.inflow_mw.ravel(),
        )

    def _add_answers(self, responses: list[Response]) -> None:
        found = [np.array(part, float) for part in zip(*map(self._figures, responses), strict=True)]
        tables = self._tables or [np.zeros_like(part[:, None][:, :0]) for part in found]
        filled = np.isfinite(tables[0])
        distances = abs(tables[1] - found[1][:, None]).sum(axis=2)
        is_known = filled & (distances <= 1e-9 * found[1].sum(axis=1, keepdims=True))
        new = np.flatnonzero(~is_known.any(axis=1))
        places = filled.sum(axis=1)[new]
        if filled.shape[1] in places:
            tables = [
                np.hstack([t, 0 * part[:, None]]) for t, part in zip(tables, found, strict=True)
            ]
            tables[0][:, -1] = -np.inf
        for table, part in zip(tables, found, strict=True):
            table[new, places] = part[new]
        self._tables = tables
        self.incomes, self.quantities, self._paid, self._largest, self._leases, _ = tables

    def _add_cut(self, responses: list[Response]) -> None:
        """V is at most `_heights + _slopes . cover`, plus the `_flows` of the answers taken."""
        game, inflows = self._game, self._tables[-1]
        shape = len(game.stations), len(game.scenarios)
        leases = np.reshape([response.leased_mwh for response in responses], (*shape, -1))
        cover = np.minimum(needed_for(game, leases.swapaxes(0, 1)), self._limits)
        if flows := [r.inflow_mw for r in responses if r.inflow_mw is not None]:
            total = np.reshape(flows, (*shape, game.paths, -1)).sum(axis=0)
            self._cuts = [*self._cuts[-_FLOW_CUTS:], self.evaluator.operator_cut(cover, total)]
        elif not any(np.allclose(cover, cut.cover_mwh, rtol=1e-3) for cut in self._cuts):
            self._cuts.append(self.evaluator.operator_cut(cover))
        self._slopes = np.array([cut.slope for cut in self._cuts])
        self._heights = np.array([cut.value - cut.slope @ cut.cover_mwh for cut in self._cuts])
        self._flows = np.zeros((*self.incomes.shape, 1))
        if flows:
            slopes = np.array([cut.inflow_slope for cut in self._cuts])
            self._heights -= (slopes * np.array([c.inflow_mw for c in self._cuts])).sum(
                axis=(1, 2, 3)
            )
            by_day = slopes.reshape(len(slopes), -1, inflows.shape[2]).transpose(1, 2, 0)
            self._flows = inflows @ np.tile(by_day, (len(game.stations), 1, 1))

    def within(self, box: Array) -> Known:
        """A copy to read, without the answers that another beats throughout a box of prices."""
        followers, radius = np.c_[: len(self.incomes)], np.ptp(box, axis=1) / 2
        profits = self.incomes - self.quantities @ box.mean(axis=1)
        best = followers, profits.argmax(axis=1, keepdims=True)
        swings = abs(self.quantities - self.quantities[best]) @ (radius + 1e-6 * box[:, 1])
        beaten = profits[best] - profits > swings
        kept = (
            followers,
            np.argsort(beaten, axis=1, kind="stable")[:, : (~beaten).sum(axis=1).max()],
        )
        other = copy.copy(self)
        for name in ("incomes", "quantities", "_paid", "_largest", "_leases", "_flows"):
            setattr(other, name, getattr(self, name)[kept])
        return other

    def choices(self, points: Array) -> Index:
        """By tariff and follower, the answer that it takes."""
        fees = points @ self.quantities.reshape(-1, points.shape[1]).T
        taken: Index = (self.incomes - fees.reshape(-1, *self.incomes.shape)).argmax(axis=2)
        return taken

    def fitness(self, points: Array, choices: Index) -> Array:
        """By tariff, the objective with those choices, less a large sum if a rule is missed."""
        game, taken = self._game, (np.arange(len(self.incomes)), choices)
        by_station, peaks = (len(points), len(game.stations)), 0 * self._limits
        fees = np.einsum("tjp,tp->tj", self.quantities[taken], points)
        if self._limits_overbooking:
            leases = self._leases[taken].reshape(*by_station, len(game.scenarios), -1)
            peaks = largest_window(game, leases.sum(axis=1).max(axis=1))
        cover = needed_mwh(game, self._largest[taken].max(axis=1), peaks)
        values = self._heights + cover @ self._slopes.T + self._flows[taken].sum(axis=1)
        objective = values.min(axis=1) + (self._paid[taken] + self._fee_weight * fees).sum(axis=1)
        profits = (self.incomes[taken] - fees).reshape(*by_station, -1).sum(axis=2)
        money = abs(self.incomes[:, 0]).sum() + abs(self._heights).max()
        missed = (self._required - profits).clip(0).sum(axis=1)
        missed += money * (cover / self._limits - 1 - 1e-9).clip(0).sum(axis=1)
        fitness: Array = objective - 1e3 * (missed + money * (missed > 0))
        return fitness

    def spare_profits(self, prices: Array, taken: Index) -> tuple[Array, Array]:
        """By station: its profit beyond what the rules require, and its quantities by price."""
        own, stations = (np.arange(len(taken)), taken), len(self._required)
        quantities = self.quantities[own].reshape(stations, -1, len(prices)).sum(axis=1)
        incomes = self.incomes[own].reshape(stations, -1).sum(axis=1)
        return incomes - quantities @ prices - self._required, quantities
