"""Play the game's second and third stages for given prices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from hses.arrays import Array, Index
from hses.declared import FrozenDict
from hses.errors import CheckError
from hses.evaluation import ledger
from hses.evaluation.check import MONEY_TOLERANCE
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.followers import Followers, Responses
from hses.evaluation.sizing import Masters, Plan, SizedDays, Sizing
from hses.game import by_product
from hses.model import operator
from hses.model.day import MERCHANT, OPERATOR, Player
from hses.model.money import Payee
from hses.model.station import required_profit, station_profit
from hses.results.outcome import Outcome, OwnStorage
from hses.results.score import Score

Point = tuple[float, ...]
"""Prices in the order of the products."""


class Stages:
    """Holds the compiled problems and every score so far. It counts nothing against a budget."""

    def __init__(self, workers: Workers, solver: str, work: float) -> None:
        self.workers, self._solver, self.work = workers, solver, work
        self.formulation = workers.days.formulation
        self.game, self._settlement = self.formulation.game, self.formulation.settlement
        self.followers = Followers(self.formulation, workers)
        self._masters = Masters(self.formulation)
        self._scores: dict[tuple[Point, float], Score] = {}
        self._sizing_of = lru_cache(maxsize=16)(self._new_sizing)
        self._shares = (
            np.array([s.capacity_mw for s in self.game.stations]) / self.formulation.owner_mw
        )

    @cached_property
    def sizing(self) -> Sizing:
        """The operator's, on the pooled output. Where prices can change that, it may curtail."""
        return self._owner(OPERATOR)

    @cached_property
    def profits_without_storage(self) -> Array:
        return self.followers.yearly(-self.followers.without_storage.paid.sum(axis=1))

    @cached_property
    def required_profits(self) -> Array:
        unasked = self.game.min_station_gain is None
        return required_profit(self.game, np.empty(0) if unasked else self.profits_without_storage)

    @cached_property
    def cash_without_leasing(self) -> float:
        """Nobody leases, and the operator sizes its batteries anew."""
        bare = self.followers.without_storage
        sizing = self._sizing_for(bare.inflow, self.followers.index)
        plan = sizing.plan(self.followers.needed_mwh(bare.leases), self.work)
        return self._cash(plan, bare, 0.0)

    def scores(self, points: Sequence[Point], work: float) -> list[Score]:
        new = list(dict.fromkeys(point for point in points if (point, work) not in self._scores))
        if new:
            played = self.followers.play(np.array(new), work)
            if self.formulation.inflow_is_fixed:
                self.sizing.prepare([self.followers.needed_mwh(r.leases) for r in played])
            for point, responses in zip(new, played, strict=True):
                self._scores[point, work] = self._score(point, responses, work)
        return [self._scores[point, work] for point in points]

    def outcome(self, point: Point, work: float, built_mwh: Array | None = None) -> Outcome:
        """Solve every day afresh and check the result, also against an earlier score.

        With `built_mwh`, a station that wants more chooses again with that as its limit.
        """
        followers, usage = self.followers, self.workers.supervisor.usage
        fallbacks, index = usage.fallbacks, followers.index
        [responses] = followers.play(np.array([point]), work, final=True)
        if built_mwh is None:
            sizing = self._sizing_for(responses.inflow, index)
            plan = sizing.plan(followers.needed_mwh(responses.leases), work)
        else:
            responses, index = followers.limited_to(responses, np.array(point), built_mwh, work)
            sizing = self._sizing_for(responses.inflow, index)
            plan = sizing.at(built_mwh, work)
        bare = followers.without_storage
        outcome = ledger.settle(
            self.formulation,
            point,
            leasing=[[responses.days[j] for j in day] for day in index],
            without_storage=[[bare.days[j] for j in day] for day in followers.index],
            trading=[answers.days[0] for answers in sizing.trade(plan)],
            built_mwh=plan.built_mwh,
            station_regrets=responses.regret[index],
            operator_regret=plan.regret,
            cash_without_leasing=self.cash_without_leasing,
            solver=self._solver,
            solver_fallback="highs" if usage.fallbacks > fallbacks else None,
        )
        if built_mwh is None and (point, work) in self._scores:
            self._compare(self._scores[point, work], outcome)
        return outcome

    def own_storage(self, station: int | None, built_mwh: Array | None) -> OwnStorage:
        game, owner = self.game, MERCHANT if station is None else Player(station, leases=False)
        nothing = (
            np.zeros((len(game.scenarios), game.paths, game.steps)) if station is None else None
        )
        sizing = self._owner(owner, nothing)
        if built_mwh is None:
            plan = sizing.plan(np.zeros(len(game.products)), self.work)
        else:
            plan = sizing.at(built_mwh, self.work)
        days = [answers.days[0] for answers in sizing.trade(plan)]
        return ledger.own_storage(self.formulation, days, plan.built_mwh)

    def _sizing_for(self, inflows: Array, index: Index) -> Sizing:
        """`inflows` has the row `index[n, s]` for scenario n and station s."""
        if self.formulation.inflow_is_fixed:
            return self.sizing
        # Sorted and rounded, so that neither the stations' order nor round-off leaves a trace.
        total = np.sort(inflows[index] * self._shares[:, None, None], axis=1).sum(axis=1)
        return self._sizing_of((total.round(11) + 0.0).tobytes())

    def _new_sizing(self, inflow: bytes) -> Sizing:
        by_day = np.frombuffer(inflow).reshape(-1, self.game.paths, self.game.steps)
        return self._owner(OPERATOR, by_day)

    def _owner(self, owner: Player, inflow: Array | None = None) -> Sizing:
        days, game = SizedDays(self.workers, owner, inflow=inflow), self.game
        return Sizing(days, self._masters, operator.unit_costs(game), operator.build_limits(game))

    def _cash(self, plan: Plan, responses: Responses, lease_fees: float) -> float:
        paid = self.followers.weights @ responses.paid
        fees = lease_fees + paid[Payee.OPERATOR]
        return float(self._settlement.cash_profit(plan.value, fees, -paid[Payee.MARKET]))

    def _score(self, point: Point, responses: Responses, work: float) -> Score:
        game, followers, turnover = self.game, self.followers, self.formulation.turnover
        largest, peaks = operator.lease_sizes(game, followers.leases_mwh(responses.leases))
        needed = operator.needed_mwh(game, largest, peaks)
        plan = self._sizing_for(responses.inflow, followers.index).plan(needed, work)
        quantities = followers.yearly(followers.quantities(responses.leases))
        fees = quantities @ point
        profits = station_profit(followers.yearly(-responses.paid.sum(axis=1)), fees)
        cash = self._cash(plan, responses, fees.sum())
        objective = float(self._settlement.objective(cash, fees.sum()))
        # Round-off depends on the warm start. Rounded away, it cannot steer a search.
        objective = round(objective, 11 - math.ceil(math.log10(turnover)))
        shortfall = float((self.required_profits - profits).clip(0).sum())
        shortfall += turnover * operator.overbooked(game, needed).sum() / self.formulation.owner_mw
        worst = self._lowest_fitness
        return Score(
            prices=by_product(game, point),
            fitness=float(worst - shortfall) if shortfall else max(objective, worst),
            objective=objective,
            feasible=not shortfall,
            cash_profit=cash,
            lease_revenue=float(fees.sum()),
            lease_quantity=by_product(game, quantities.sum(axis=0)),
            built_mwh=by_product(game, plan.built_mwh),
            max_lease_mwh=by_product(game, largest),
            peak_leased_mwh=by_product(game, peaks),
            net_profit=FrozenDict(
                zip((station.name for station in game.stations), profits.tolist(), strict=True)
            ),
            regret=float(followers.weights @ responses.regret) + plan.regret,
            milp_work=work,
        )

    @cached_property
    def _lowest_fitness(self) -> float:
        """Of an allowed price. It is meant to lie below any objective: all is built, and every MW
        is traded and penalised at a loss. A lower objective would count as this."""
        game, market = self.game, self.game.market
        power = sum(p.max_lease_mwh_per_mw / p.duration_hours for p in game.products)
        lost = 4 + 2 * max(market.surplus_penalty, market.shortfall_penalty) + power
        built = operator.unit_costs(game) @ operator.build_limits(game)
        return float(-lost * self.formulation.turnover - built)

    def _compare(self, score: Score, outcome: Outcome) -> None:
        pairs = {"the objective": (score.objective, outcome.objective)}
        for name, station in outcome.stations.items():
            pairs[f"the profit of station {name!r}"] = score.net_profit[name], station.net_profit
        for what, (warm, cold) in pairs.items():
            if not abs(warm - cold) <= MONEY_TOLERANCE * (self.formulation.turnover + abs(cold)):
                raise CheckError(
                    f"the answer failed its check: at prices {dict(outcome.prices)}, {what} was "
                    f"{warm:,.2f} in the search, but is {cold:,.2f} when solved cold"
                )
