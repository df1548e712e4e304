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
from hses.evaluation.audit import audit
from hses.evaluation.check import MONEY_TOLERANCE
from hses.evaluation.dispatch.jobs import SolvedDay
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.followers import Followers, Responses
from hses.evaluation.own_batteries import OwnBatteries
from hses.evaluation.sizing import Masters, Plan, SizedDays, Sizing
from hses.evaluation.years import Years
from hses.game import Game, by_price, by_product
from hses.model import operator
from hses.model.day import MERCHANT, OPERATOR, Player
from hses.model.money import Payee
from hses.model.station import gainful_profit, retaining_profit, station_profit, yearly_products
from hses.results.outcome import Outcome, OwnStorage
from hses.results.score import Score

_AUDITED_DAYS = 3  # after a search; a lone evaluation has one day audited

Point = tuple[float, ...]
"""A tariff, in the order of `Game.price_names`."""


class Stages:
    """Lets the stations answer a tariff, and then lets the operator build and trade.

    It holds the compiled problems and every score so far, and counts nothing against a budget.
    Money is per year, and sizes are in MWh.

    Attributes:
        followers: The stations' problems.
        own_batteries: Their other choice.
        work: The usual allowance of branch and bound, as `milp_work`.
    """

    def __init__(self, workers: Workers, work: float) -> None:
        self.workers, self.work = workers, work
        self.formulation = workers.days.formulation
        self.game, self._settlement = self.formulation.game, self.formulation.settlement
        self._masters = Masters(self.formulation)
        years = Years(workers, self._masters) if yearly_products(self.game).any() else None
        self.followers = Followers(self.formulation, workers, years)
        self.own_batteries = OwnBatteries(workers, self._masters, years)
        self._scores: dict[tuple[Point, float], Score] = {}
        self._unleased: dict[bytes | None, Plan] = {}
        self._sizing_of = lru_cache(maxsize=16)(self._new_sizing)
        self._shares = (
            np.array([s.capacity_mw for s in self.game.stations]) / self.formulation.owner_mw
        )

    def for_game(self, game: Game) -> Stages:
        """Those of another game, with the same settings and clock."""
        return Stages(self.workers.for_game(game), self.work)

    @cached_property
    def fingerprint(self) -> str:
        return self.game.fingerprint()

    @cached_property
    def sizing(self) -> Sizing:
        """The operator's, on the pooled output. Where prices can change that, it may curtail."""
        return self._owner(OPERATOR)

    @cached_property
    def profits_without_storage(self) -> Array:
        return self.followers.yearly(-self.followers.without_storage.paid.sum(axis=1))

    def required_profits(self, work: float) -> Array:
        """By station, the least net profit that the game's rules on tariffs allow."""
        game = self.game
        unasked = game.min_station_gain is None
        required = gainful_profit(game, np.empty(0) if unasked else self.profits_without_storage)
        if game.own_battery_markup is None:
            return required
        return np.maximum(required, retaining_profit(game, self.own_batteries.profits(work)[0]))

    def doubts(self, profits: Array, work: float) -> Array:
        """By station, what it might gain by building, beyond what the rule on tariffs knows of."""
        if self.game.own_battery_markup is None:
            return 0 * profits
        found, regret = self.own_batteries.profits(work)
        doubts: Array = (found + regret - np.maximum(profits, found)).clip(0) * (regret > 0)
        return doubts

    def plan_without_leasing(self, built_mwh: Array | None = None) -> Plan:
        """The operator's plan if nobody leases: at these sizes, or by default at the best."""
        key = None if built_mwh is None else built_mwh.tobytes()
        if key not in self._unleased:
            bare = self.followers.without_storage
            sizing = self._sizing_for(bare.inflow, self.followers.index)
            if built_mwh is None:
                self._unleased[key] = sizing.plan(self.followers.needed_mwh(bare.leases), self.work)
            else:
                self._unleased[key] = sizing.at(built_mwh, self.work)
        return self._unleased[key]

    def without_leasing(self, built_mwh: Array | None = None) -> tuple[float, float]:
        """The operator's cash under that plan, and its regret."""
        plan = self.plan_without_leasing(built_mwh)
        return self._cash(plan, self.followers.without_storage, 0.0), plan.regret

    @cached_property
    def highest_prices(self) -> Point:
        """By price, about the highest value at which some station would pay it."""
        return tuple(map(self.followers.highest_price, range(len(self.game.price_names))))

    def scores(self, points: Sequence[Point], work: float) -> list[Score]:
        new = list(dict.fromkeys(point for point in points if (point, work) not in self._scores))
        if new:
            played = self.followers.play(np.array(new), work)
            if self.formulation.inflow_is_fixed:
                self.sizing.prepare([self.followers.needed_mwh(r.leases) for r in played])
            for point, responses in zip(new, played, strict=True):
                self._scores[point, work] = self._score(point, responses, work)
        return [self._scores[point, work] for point in points]

    def answers(
        self, point: Point, work: float, leased_mwh: Array | None
    ) -> tuple[Responses, Index]:
        """The stations' answers with their schedules, and the row of each scenario and station.

        `leased_mwh` holds the yearly leases; see `Followers.holding`.
        """
        if leased_mwh is not None:
            return self.followers.holding(np.array(point), leased_mwh, work)
        return self.followers.play(np.array([point]), work, final=True)[0], self.followers.index

    def net_profits(self, point: Point, responses: Responses, index: Index) -> Array:
        """By station."""
        followers, money = self.followers, self.formulation.yearly
        rates = followers.rates[followers.index] * np.array(point)[followers.prices]
        fees = (rates * responses.leases[index]).sum(axis=2)
        per_mw = money @ station_profit(-responses.paid.sum(axis=1)[index], fees)
        profits: Array = per_mw * self._shares * self.formulation.owner_mw
        return profits

    def outcome(
        self,
        point: Point,
        work: float,
        built_mwh: Array | None = None,
        leased_mwh: Array | None = None,
        *,
        unleased_mwh: Array | None = None,
        wanted: tuple[Responses, Index] | None = None,
    ) -> Outcome:
        """Solve every day afresh and check the result, also against an earlier score.

        With `built_mwh`, a station that wants more chooses again with that as its limit.
        `unleased_mwh` holds the sizes behind `cash_without_leasing`. `wanted` is what `answers`
        gives for these arguments, if the caller has it already.
        """
        followers, usage = self.followers, self.workers.clock.usage
        fallbacks, prices = usage.fallbacks, np.array(point)
        responses, index = wanted or self.answers(point, work, leased_mwh)
        if built_mwh is None:
            sizing = self._sizing_for(responses.inflow, index)
            leases = followers.leases_mwh(responses.leases, index)
            plan = sizing.plan(operator.needed_for(self.game, leases), work)
        else:
            responses, index = followers.limited_to(responses, prices, built_mwh, work, leased_mwh)
            sizing = self._sizing_for(responses.inflow, index)
            plan = sizing.at(built_mwh, work)
        leasing = self.days(responses, index)
        outcome = ledger.settle(
            self.formulation,
            point,
            leasing=leasing,
            without_storage=self.days(followers.without_storage, followers.index),
            trading=[answers.days[0] for answers in sizing.trade(plan)],
            built_mwh=plan.built_mwh,
            station_regrets=responses.regret[index],
            operator_regret=plan.regret,
            without_leasing=self.without_leasing(unleased_mwh),
            best_responses=leased_mwh is None,
            solver=self.workers.solver,
            solver_fallback="highs" if usage.fallbacks > fallbacks else None,
        )
        searched = built_mwh is None and leased_mwh is None and (point, work) in self._scores
        if searched:
            self._compare(self._scores[point, work], outcome)
        most_mwh = np.full(len(self.game.products), np.inf) if built_mwh is None else built_mwh
        count = _AUDITED_DAYS if searched else 1
        audit(self.workers, prices, leasing, responses.regret[index], most_mwh, count)
        return outcome

    def own_storage(self, station: int | None, built_mwh: Array | None) -> OwnStorage:
        game = self.game
        if station is None:
            sizing = self._owner(MERCHANT, np.zeros((len(game.scenarios), game.paths, game.steps)))
        else:
            sizing = self.own_batteries.sizing(station)
        if built_mwh is None:
            plan = sizing.plan(np.zeros(len(game.products)), self.work)
        else:
            plan = sizing.at(built_mwh, self.work)
        days = [answers.days[0] for answers in sizing.trade(plan)]
        return ledger.own_storage(self.formulation, station, days, plan.built_mwh)

    def days(self, responses: Responses, index: Index) -> list[list[SolvedDay]]:
        """The solved days of some answers, by scenario and station."""
        return [[responses.days[i] for i in day] for day in self.followers.day_rows(index)]

    def _sizing_for(self, inflows: Array, index: Index) -> Sizing:
        """`inflows` has the row `index[n, s]` for scenario n and station s."""
        if self.formulation.inflow_is_fixed:
            return self.sizing
        by_day = inflows.reshape(-1, self.game.paths, self.game.steps)
        shares = by_day[self.followers.day_rows(index)] * self._shares[:, None, None]
        # Sorted, and then rounded, so that neither the stations' order nor round-off shows.
        return self.sizing_with(np.sort(shares, axis=1).sum(axis=1))

    def sizing_with(self, inflow: Array) -> Sizing:
        """The operator's, for the power that it gets by scenario, path and step, in model units."""
        return self._sizing_of((inflow.round(11) + 0.0).tobytes())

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
        shortfall = float((self.required_profits(work) - profits).clip(0).sum())
        shortfall += turnover * operator.overbooked(game, needed).sum() / self.formulation.owner_mw
        worst = self._lowest_fitness
        regret = followers.weights @ responses.regret + self.doubts(profits, work).sum()
        return Score(
            prices=by_price(game, point),
            fitness=float(worst - shortfall) if shortfall else max(objective, worst),
            objective=objective,
            feasible=not shortfall,
            cash_profit=cash,
            lease_revenue=float(fees.sum()),
            lease_quantity=by_price(game, quantities.sum(axis=0)),
            built_mwh=by_product(game, plan.built_mwh),
            max_lease_mwh=by_product(game, largest),
            peak_leased_mwh=by_product(game, peaks),
            net_profit=FrozenDict(
                zip((station.name for station in game.stations), profits.tolist(), strict=True)
            ),
            regret=float(regret) + plan.regret,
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
