"""Play the game's second and third stages for given prices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hses.arrays import Array
from hses.declared import FrozenDict
from hses.errors import CheckError
from hses.evaluation.check import MONEY_TOLERANCE
from hses.evaluation.dispatch.jobs import Answer
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.followers import Followers
from hses.evaluation.ledger import by_product, settle
from hses.evaluation.sizing import Master, Sizing
from hses.game import Game
from hses.model import operator
from hses.model.station import required_profit, station_profit
from hses.results.outcome import Outcome
from hses.results.score import Score

Point = tuple[float, ...]
"""Prices in the order of the products."""


class Stages:
    """Holds the compiled problems and every score so far. It counts nothing against a budget."""

    def __init__(self, game: Game, workers: Workers, solver: str) -> None:
        self.game, self.workers, self.solver = game, workers, solver
        self.followers = Followers(game, workers)
        self.turnover = operator.turnover(game)
        self._scores: dict[Point, Score] = {}

    @cached_property
    def _master(self) -> Master:
        return Master(self.game)

    @cached_property
    def sizing(self) -> Sizing:
        """The operator's problem, where lease prices cannot change curtailment."""
        return self.new_sizing()

    def new_sizing(self, *, owner: int | None = None, pooled: Array | None = None) -> Sizing:
        """A sizing problem with no history: the operator's, or that of station `owner`."""
        return Sizing(self.game, self.workers, self._master, owner=owner, pooled=pooled)

    @cached_property
    def profits_without_storage(self) -> Array:
        return self.followers.yearly([answer.income for answer in self.followers.without_storage])

    @cached_property
    def required_profits(self) -> Array:
        unasked = self.game.min_station_gain is None
        return required_profit(self.game, np.empty(0) if unasked else self.profits_without_storage)

    def scores(self, points: Sequence[Point]) -> list[Score]:
        new = list(dict.fromkeys(point for point in points if point not in self._scores))
        if new:
            responses = self.followers.respond(np.array(new))
            if self.followers.pooled(responses[0]) is None:
                self.sizing.prepare([self._floor(answers) for answers in responses])
            for point, answers in zip(new, responses, strict=True):
                self._scores[point] = self._score(point, answers)
        return [self._scores[point] for point in points]

    def outcome(self, point: Point) -> Outcome:
        """Solve every station cold and check the result, also against an earlier warm score."""
        followers, fallbacks = self.followers, self.workers.usage.fallbacks
        [answers] = followers.respond(np.array([point]), "final")
        sizing = self._sizing_for(answers)
        built = sizing.plan(self._floor(answers)).built_mwh
        outcome = settle(
            self.game,
            point,
            leasing=followers.by_station(answers),
            without_storage=followers.by_station(followers.without_storage),
            trading=sizing.trade(built),
            built_mwh=built,
            solver=self.solver,
            solver_fallback="highs" if self.workers.usage.fallbacks > fallbacks else None,
        )
        if point in self._scores:
            self._compare(self._scores[point], outcome)
        return outcome

    def _floor(self, answers: Sequence[Answer]) -> Array:
        """(28), (29): the largest single lease of each product, in MWh."""
        return self.followers.largest(self.followers.leases_mwh(answers).max(axis=(0, 1)))

    def _sizing_for(self, answers: Sequence[Answer]) -> Sizing:
        pooled = self.followers.pooled(answers)
        return self.sizing if pooled is None else self.new_sizing(pooled=pooled)

    def _score(self, point: Point, answers: Sequence[Answer]) -> Score:
        game, followers = self.game, self.followers
        floor = self._floor(answers)
        plan = self._sizing_for(answers).plan(floor)
        quantities = followers.yearly(followers.quantities(np.array([a.capacity for a in answers])))
        fees = quantities @ point
        profits = station_profit(followers.yearly([answer.income for answer in answers]), fees)
        cash = float(operator.cash_profit(plan.value, profits.sum()))
        objective = float(operator.objective(game, cash, fees.sum()))
        # Round-off depends on the warm start. Rounded away, it cannot steer a search.
        objective = round(objective, 11 - math.ceil(math.log10(self.turnover)))
        shortfall = float((self.required_profits - profits).clip(0).sum())
        peaks = followers.largest(followers.leases_mwh(answers).sum(axis=1).max(axis=0))
        return Score(
            prices=by_product(game, point),
            fitness=self._worst_objective - shortfall if shortfall else objective,
            objective=objective,
            feasible=not shortfall,
            cash_profit=cash,
            lease_revenue=float(fees.sum()),
            lease_quantity=by_product(game, quantities.sum(axis=0).tolist()),
            built_mwh=by_product(game, plan.built_mwh.tolist()),
            max_lease_mwh=by_product(game, floor.tolist()),
            peak_leased_mwh=by_product(game, peaks.tolist()),
            net_profit=FrozenDict(
                zip((station.name for station in game.stations), profits.tolist(), strict=True)
            ),
        )

    @cached_property
    def _worst_objective(self) -> float:
        """Below any objective: all is built, and every MW is traded and penalised at a loss."""
        game, market = self.game, self.game.market
        power = sum(p.max_lease_mwh_per_mw / p.duration_hours for p in game.products)
        lost = 4 + 2 * max(market.surplus_penalty, market.shortfall_penalty) + power
        most = [game.build_limit_mwh(product) for product in game.products]
        return float(-lost * self.turnover - operator.storage_cost(game, most))

    def _compare(self, score: Score, outcome: Outcome) -> None:
        pairs = {"the objective": (score.objective, outcome.objective)}
        for name, station in outcome.stations.items():
            pairs[f"the profit of station {name!r}"] = score.net_profit[name], station.net_profit
        for what, (warm, cold) in pairs.items():
            if not abs(warm - cold) <= MONEY_TOLERANCE * (self.turnover + abs(cold)):
                raise CheckError(
                    f"the answer failed its check: at prices {dict(outcome.prices)}, {what} was "
                    f"{warm:,.2f} in the search, but is {cold:,.2f} when solved cold"
                )
