"""The paper's own route: Pyomo MILPs with every binary, built and solved cold for each price.

It is the baseline for speed, and a cross-check: it takes none of the evaluator's shortcuts.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.backends.any_pyomo import PyomoSolver
from hses.evaluation import ledger
from hses.evaluation.alternatives import with_alternatives
from hses.evaluation.dispatch.day_lp import no_answer
from hses.evaluation.dispatch.jobs import SolvedDay
from hses.evaluation.evaluator import Evaluator
from hses.game import Game, Prices, price_vector
from hses.game.tariffs import window_prices
from hses.model import operator, station
from hses.model.day import OPERATOR, Day, Player
from hses.model.extensions import own_variables
from hses.model.formulation import Formulation, dispatch_variables
from hses.model.money import Payments
from hses.model.ties import build_tie_costs
from hses.results.outcome import Outcome
from hses.results.schedule import Schedule


def evaluate_literal(game: Game, prices: Prices, *, solver: Any = "highs") -> Outcome:
    """The same outcome as `evaluate`, the slow way. Call it from one thread only.

    With a lease by the year, a station's days are one MILP. The figures that the outcome is
    compared with, such as `cash_without_leasing`, are no part of the paper's route, and come from
    the evaluator.

    Args:
        game: The game.
        prices: A tariff, by name or in the order of `Game.price_names`.
        solver: Any MILP solver that Pyomo knows: a name such as ``"cplex_direct"``, or an object
            from `SolverFactory` with your own options. A gap that it leaves shows as regret.

    Returns:
        The checked outcome.

    Raises:
        InputError: The solver is unknown or not installed, or an extension has no answer.
        SolverError: The solver ended without an optimum.

    Example:
        >>> round(hses.evaluate_literal(hses.load_case("micro"), [1.1, 0.8]).objective)
        99105
    """
    route = _Route(Formulation(game), PyomoSolver(solver))
    point = np.array(price_vector(game, prices))
    leasing, regrets = route.stations(point)
    bare, _ = route.stations(None)
    built_mwh, trading, regret = route.operator(leasing)
    with Evaluator(game) as evaluator:
        outcome = ledger.settle(
            route.formulation,
            point.tolist(),
            leasing=leasing,
            without_storage=bare,
            trading=trading,
            built_mwh=built_mwh,
            station_regrets=regrets,
            operator_regret=regret,
            without_leasing=evaluator.stages.without_leasing(),
            solver=route.solver.name,
        )
        return with_alternatives(outcome, evaluator.stages, evaluator.stages.work)


class _Route:
    def __init__(self, formulation: Formulation, solver: PyomoSolver) -> None:
        self.formulation, self.solver, self._game = formulation, solver, formulation.game
        self._ratings = np.array([plant.capacity_mw for plant in self._game.stations])

    def stations(self, prices: Array | None) -> tuple[list[list[SolvedDay]], Array]:
        """Each scenario's and station's day, and its regret. Without prices, nothing is leased."""
        count, stations = len(self._game.scenarios), range(len(self._ratings))
        span = count if prices is not None and station.yearly_products(self._game).any() else 1
        days, regrets = list[list[SolvedDay]](), np.zeros((count, len(stations)))
        for first in range(0, count, span):
            answers = [self._respond(range(first, first + span), s, prices) for s in stations]
            days += map(list, zip(*(own for own, _ in answers), strict=True))
            regrets[first : first + span] = [gap for _, gap in answers]
        return days, regrets

    def _respond(
        self, scenarios: range, s: int, prices: Array | None
    ) -> tuple[list[SolvedDay], float]:
        """A station on the days that it decides together. Its goal is their weighted mean."""
        formulation, model, leases = self.formulation, pyo.ConcreteModel(), prices is not None
        days = [formulation.day(n, Player(s, leases=True), every_binary=leases) for n in scenarios]
        rates = np.array(list(map(formulation.fee_rates, days)))
        if prices is not None:
            rates = prices[window_prices(self._game)] * rates
            rates += list(map(formulation.tie_costs, days))
        outputs = {day: formulation.output_bounds(day, may_fix=False) for day in days}
        payments, profits = formulation.add_lessee(model, outputs, list(rates))
        weights = formulation.yearly[scenarios] if len(days) > 1 else np.ones(1)
        shares = (weights / weights.sum()).tolist()
        profit = sum(share * own for share, own in zip(shares, profits, strict=True))
        capacities = [lease for day in model.day.values() for lease in day.capacities]
        for lease in () if leases else capacities:
            lease.fix(0)
        gap = self._maximise(model, profit, days[0], storage=leases)
        if (rewards := formulation.dispatch_rewards()) is not None:
            for lease in capacities:
                lease.fix(max(lease.value, 0), skip_validation=True)
            model.same_battery.deactivate()
            for share, day in zip(shares, model.day.values(), strict=True):
                pairs = zip((share * rewards).tolist(), dispatch_variables(day), strict=True)
                profit = profit + sum(reward * entry for reward, entry in pairs)
            gap += self._maximise(model, profit, days[0])
        return list(map(self._solved, model.day.values(), payments)), gap

    def operator(
        self, leasing: Sequence[Sequence[SolvedDay]]
    ) -> tuple[Array, list[SolvedDay], float]:
        """What it builds, its days, and its regret."""
        game, formulation, model = self._game, self.formulation, pyo.ConcreteModel()
        by_day = [Schedule.stack([d.schedule for d in day], "station") for day in leasing]
        plans = Schedule.stack(by_day, "scenario").with_paths()
        inflows = formulation.settlement.inflow(plans.output, plans.net_discharge)
        inflow = np.einsum("s,nspt->npt", self._ratings / formulation.owner_mw, inflows)
        needed = operator.needed_for(game, plans.capacity * self._ratings[:, None])
        days = [formulation.day(n, OPERATOR, every_binary=True) for n in range(len(inflow))]
        payments = formulation.add_owner(
            model,
            {day: (power, power) for day, power in zip(days, inflow, strict=True)},
            np.minimum(needed, operator.build_limits(game)).tolist(),
        )
        sizes = zip(build_tie_costs(len(needed)).tolist(), model.built.values(), strict=True)
        unit = float(formulation.yearly.sum())
        goal = model.value / unit - sum(cost * size for cost, size in sizes)
        gap = self._maximise(model, goal, days[0])
        return (
            _values(model.built).clip(0) * formulation.owner_mw,
            list(map(self._solved, model.day.values(), payments)),
            gap * unit * formulation.owner_mw,
        )

    def _maximise(self, model: Any, goal: Any, day: Day, *, storage: bool = True) -> float:
        value, gap = self.solver.maximise(model, goal)
        if not np.isfinite(value):
            raise no_answer(self._game, day, value, storage=storage)
        return gap

    def _solved(self, block: Any, payments: Payments) -> SolvedDay:
        variables = [
            {
                name: v.value
                for name, v in own_variables(path)
                if v.value is not None and not v.fixed
            }
            for path in block.dispatches
        ]
        amounts = {item: float(pyo.value(amount)) for item, amount in payments.items()}
        return SolvedDay(Schedule.read(self._game, block, _values), amounts, variables)


def _values(variable: Any) -> Array:
    return np.array([entry.value for entry in variable.values()], dtype=float)
