"""Run the chosen tariff, sizes and yearly leases over every day of a history."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hses.arrays import Array, Mask
from hses.backends import SolverName
from hses.declared import Arguments, NonNegative
from hses.display import notebook_html, price_units
from hses.errors import InputError, SolverError
from hses.evaluation import ledger
from hses.evaluation.alternatives import with_alternatives, yearly_leases
from hses.evaluation.dispatch.rule import DispatchRule, FadingError, require_rule
from hses.evaluation.evaluator import Evaluator
from hses.evaluation.replay import Replay
from hses.evaluation.stages import Stages
from hses.game import Game, by_product, price_vector
from hses.game.tariffs import price_windows
from hses.io.history.preparation import Preparation
from hses.model.extensions import replayed
from hses.model.operator import total_mw
from hses.model.station import largest_window
from hses.progress import Listener
from hses.results.document import heading, plain
from hses.results.investment import OwnerPlan, npv_with_change
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.verdict import Decision, decide, lease_gain, losers
from hses.search.study import Study, open_study
from hses.studies.downside import Downside, at_imbalance_prices, downside

if TYPE_CHECKING:
    from distributed import Client

_ROUND_OFF = 1e-9  # MWh per MW of all the stations


@dataclass(frozen=True, eq=False)
class Backtest:
    """What typical days promised, beside what the same decisions earn on every day.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> test = hses.studies.backtest(outcome, hses.load_case("tiny"))
        >>> len(test.days), list(test.tables())
        (1, ['operator', 'stations', 'days', 'exceeded'])
    """

    promised: Outcome
    realised: Outcome
    """The checked outcome on the history, scaled to 365 days. No lease exceeds what was built."""
    days: pd.DataFrame = field(repr=False)
    """For each day, that day's money, and whether a lease would have `exceeded` what was built."""
    exceeded: pd.DataFrame = field(repr=False)
    """By day, station and product: the lease that was wanted, and the size it was cut to."""
    planned: Outcome | None = None
    """In a replay, what the same decisions earn on every day's paths, each known once it begins."""
    downside: Downside | None = None
    """In a replay, the cash by month, the share of the best days, and a low year's cash."""
    at_imbalance_prices: dict[str, float] | None = None
    """In a replay of a history with those prices, each player's profit if they replace the
    penalties. The keys are ``"operator"`` and ``"station NAME"``."""
    searched: bool = field(default=False, repr=False)
    """Whether the tariff was searched for."""
    cash_if_stations_leave: float | None = None
    """The operator's cash profit over these days if the same batteries only trade."""
    contract_years: float = 1
    """The years for which the stations are bound to their leases."""

    @property
    def plans(self) -> Mapping[str, OwnerPlan]:
        """The plans ``"lease"``, ``"trade"`` and ``"nothing"``, over every day."""
        return decision_of(self).plans

    @property
    def recommended(self) -> OwnerPlan:
        """The plan with the most cash. It is to lease only if no station loses by its lease."""
        return decision_of(self).recommended

    @property
    def close_decision(self) -> bool:
        """Whether the replay moved the recommended plan's cash by more than its lead."""
        return decision_of(self).close

    @property
    def verdict(self) -> str:
        """Whether leasing pays over every day, the plan that is recommended, and why."""
        return decision_of(self).verdict

    @property
    def stations_that_lose(self) -> tuple[str, ...]:
        """Those that lease, and earn less over these days than they would without storage."""
        return losers(self.realised)

    @property
    def npv_if_stations_leave(self) -> float | None:
        """The leasing plan's NPV if its batteries only trade after `contract_years`."""
        if (cash := self.cash_if_stations_leave) is None:
            return None
        return npv_with_change(
            self.realised.game, self.realised.operator, self.contract_years, cash
        )

    @property
    def operator(self) -> pd.DataFrame:
        """The operator's yearly figures, promised and realised."""
        figures = {
            side: [outcome.objective, outcome.operator.cash_profit, outcome.operator.lease_revenue]
            for side, outcome in (("promised", self.promised), ("realised", self.realised))
        }
        names = pd.Index(["objective", "cash_profit", "lease_revenue"], name="figure")
        return pd.DataFrame(figures, names)

    @property
    def stations(self) -> pd.DataFrame:
        """Each station's yearly net profit, promised and realised, and realised without storage.

        `realised_gain` is what its lease adds over every day.
        """
        rows = {
            name: {
                "promised": self.promised.stations[name].net_profit,
                "realised": station.net_profit,
                "realised_without_storage": station.profit_without_storage,
                "realised_gain": lease_gain(station),
            }
            for name, station in self.realised.stations.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("station")

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables, by name."""
        return {name: getattr(self, name) for name in ("operator", "stations", "days", "exceeded")}

    def to_dict(self) -> dict[str, Any]:
        """The comparison, ready for JSON."""
        game, books, decision = self.promised.game, self.realised.operator, decision_of(self)
        document = heading("backtest", game) | {
            "verdict": decision.verdict,
            "recommended": decision.recommended,
            "close_decision": decision.close,
            "replayed": decision.replayed,
            "plans": decision.plans,
            "contract_years": self.contract_years,
            "cash_if_stations_leave": self.cash_if_stations_leave,
            "npv_if_stations_leave": self.npv_if_stations_leave,
            "foresight": self.realised.foresight,
            "prices": self.promised.prices,
            "price_units": price_units(game),
            "built_mwh": self.promised.operator.built_mwh,
            "days": len(self.days),
            "operator": self.operator.to_dict("index"),
            "stations": self.stations.to_dict("index"),
            "stations_below_min_gain": self.realised.stations_below_min_gain,
            "overbooked_products": self.realised.overbooked_products,
            "stations_that_lose": self.stations_that_lose,
            "cash_without_leasing": books.cash_without_leasing,
            "planned_cash_profit": self.planned and self.planned.operator.cash_profit,
            "npv": books.npv,
            "irr": books.irr,
            "downside": self.downside,
            "at_imbalance_prices": self.at_imbalance_prices,
            "regret": self.realised.regret,
            "exceeded_days": self.days.index[self.days["exceeded"]].tolist(),
            "exceeded": self.exceeded.reset_index().to_dict("records"),
            "notes": self.realised.notes,
        }
        return dict(plain(document))

    def __repr__(self) -> str:
        return (
            f"Backtest(days={len(self.days)}, "
            f"promised_cash={self.promised.operator.cash_profit:.2f}, "
            f"realised_cash={self.realised.operator.cash_profit:.2f})"
        )

    def _repr_html_(self) -> str:
        title = f"{self.promised.game.name}: back-test on {len(self.days):,} days"
        lines = [self.verdict, self.realised.foresight]
        return notebook_html(title, lines, [self.operator, self.stations], self.realised.notes)


def decision_of(test: Backtest) -> Decision:
    return decide(test.realised, test.planned and test.promised, test.planned)


class Contract(Arguments):
    """Checks the argument `contract_years`."""

    contract_years: NonNegative


def backtest(
    answer: Result | Outcome,
    history: Preparation | Game,
    *,
    rule: DispatchRule | None = None,
    settings: Game | None = None,
    contract_years: float = 1,
    solver: SolverName = "highs",
    workers: int | None = None,
    client: Client | None = None,
    milp_work: float | None = None,
    time_limit: float | None = None,
    progress: Listener | bool | None = None,
) -> Backtest:
    """Hold an answer's tariff, built sizes and yearly leases, and play every day of a history.

    A `Preparation` is replayed. Each player commits on a day's paths, and then dispatches on the
    measured output, knowing only the steps so far. A `Game` is solved as it stands, paths included.
    In both, a station that wants more than was built chooses again with that as its limit.

    Args:
        answer: What typical days gave.
        history: A preparation to replay, or a game whose scenarios to solve.
        rule: How a replay runs the batteries during a day. By default `FadingError`.
        settings: A game with the same stations and products, whose costs, penalties and other
            settings hold. By default the answer's own; those of `history` are never used.
        contract_years: After so many years the fees end, for `npv_if_stations_leave`.
        solver: As for `Evaluator`.
        workers: As for `Evaluator`.
        client: As for `Evaluator`.
        milp_work: As for `Evaluator`.
        time_limit: Seconds. It ends by itself without one.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        What was promised, beside what is realised.

    Raises:
        InputError: The games have different stations, or the rule fails or gives no valid flows.
        SolverError: The time limit came before the last day.

    Example:
        >>> promised = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> hses.studies.backtest(promised, hses.load_case("tiny")).operator.columns.tolist()
        ['promised', 'realised']
    """
    if rule is not None:
        require_rule(rule)
        if not isinstance(history, Preparation):
            raise InputError("rule needs a Preparation to replay")
    engine: dict[str, Any] = {"workers": workers, "client": client, "milp_work": milp_work}
    with (
        Evaluator(settings or outcome_of(answer).game, solver=solver, **engine) as evaluator,
        open_study(evaluator, time_limit, progress) as study,
    ):
        if test := play_every_day(study, answer, history, contract_years, rule):
            return test
    if study.interrupted:
        raise KeyboardInterrupt
    raise SolverError("the time limit came before every day was played; raise it, or leave it out")


def play_every_day(
    study: Study,
    answer: Result | Outcome,
    history: Preparation | Game,
    contract_years: float,
    rule: DispatchRule | None = None,
) -> Backtest | None:
    """The back-test under the settings of the study's game. None if its time runs out."""
    promised, prepared = outcome_of(answer), history if isinstance(history, Preparation) else None
    contract_years = Contract(contract_years=contract_years).contract_years
    _require_same_parts(promised.game, study.game)
    game = on_history(study.game, history)
    point, leases = price_vector(game, promised.prices), yearly_leases(promised)
    built = np.array(list(promised.operator.built_mwh.values()))
    with study.evaluator.for_game(game) as evaluator, study.limited():
        stages, unleased = evaluator.stages, None
        if prepared:  # sized on the answer's days, as the batteries that are leased were
            with study.evaluator.for_game(on_history(study.game, promised.game)) as typical:
                unleased = typical.stages.plan_without_leasing().built_mwh
        with study.counting(f"planning {len(game.scenarios):,} days"):
            wanted = stages.answers(point, stages.work, leases)
            solved = stages.outcome(
                point, stages.work, built, leases, unleased_mwh=unleased, wanted=wanted
            )
            realised = solved if prepared else with_alternatives(solved, stages, stages.work)
            left = _only_trading(stages, solved)
        if prepared and unleased is not None:
            # Without forecasts, the default rule would only repeat the plan.
            if len(prepared.forecast_errors) or rule is not None:
                with evaluator.for_game(replayed(on_history(game, prepared.measured))) as measured:
                    replay = Replay(stages, measured.stages, rule or FadingError(), study.tell)
                    realised, left = (replay.outcome(plan, unleased) for plan in (solved, left))
            sizes = by_product(game, unleased)
            solved, realised = (
                replace(own, operator=replace(own.operator, built_without_leasing=sizes))
                for own in (solved, realised)
            )
        largest = largest_window(game, stages.followers.leases_mwh(wanted[0].leases, wanted[1]))
        too_large = largest > built + _ROUND_OFF * total_mw(game)
        index = pd.Index([scenario.name for scenario in game.scenarios], name="day")
        days = pd.DataFrame(dict(realised.daily_money), index)
        days["exceeded"] = too_large.any(axis=(1, 2))
        traded = pd.Series(left.daily_money["cash_profit"], index)
        investment = realised.operator.investment
        real = prepared.imbalance_prices if prepared else None
        return Backtest(
            promised,
            realised,
            days,
            _exceeded(game, largest, built, too_large),
            planned=solved if prepared else None,
            downside=downside(days["cash_profit"], investment, traded) if prepared else None,
            at_imbalance_prices=real and at_imbalance_prices(realised, *real),
            searched=isinstance(answer, Result),
            cash_if_stations_leave=left.operator.cash_profit,
            contract_years=contract_years,
        )
    return None


def _only_trading(stages: Stages, leased: Outcome) -> Outcome:
    """The same days and the same batteries, once every station has given up its lease."""
    followers, built = stages.followers, np.array(list(leased.operator.built_mwh.values()))
    plan = stages.plan_without_leasing(built)
    bare = stages.days(followers.without_storage, followers.index)
    return ledger.settle(
        stages.formulation,
        list(leased.prices.values()),
        leasing=bare,
        without_storage=bare,
        trading=[plan.answers[n].days[0] for n in range(len(bare))],
        built_mwh=built,
        station_regrets=np.zeros(followers.index.shape),
        operator_regret=plan.regret,
        without_leasing=stages.without_leasing(built),
        best_responses=False,
        solver=leased.solver,
    )


def on_history(typical: Game, history: Preparation | Game) -> Game:
    """The rules of one game, on the scenarios of another or on every day of a preparation."""
    days = history.every_day if isinstance(history, Preparation) else history
    if not isinstance(days, Game):
        raise InputError(f"expected a Preparation or a Game, not {days!r:.60}")
    _require_same_stations(typical, days)
    return typical.replace(scenarios=days.scenarios, notes=days.notes)


def _require_same_stations(first: Game, second: Game) -> None:
    own, others = (
        {station.name: station.capacity_mw for station in game.stations} for game in (first, second)
    )
    if own != others:
        name = min(name for name in own | others if own.get(name) != others.get(name))
        raise InputError(
            f"the answer and the history differ in station {name!r}; they must have the same "
            "stations, with the same capacity_mw"
        )


def _require_same_parts(answered: Game, settings: Game) -> None:
    """The answer's prices and sizes must mean the same under other settings."""
    _require_same_stations(answered, settings)
    own, others = (
        (
            [s.name for s in game.stations],
            [(*price_windows(p), p.lease_term, p.price_unit) for p in game.products],
        )
        for game in (answered, settings)
    )
    if own != others:
        raise InputError(
            "the answer and the case must list the same stations and prices in the same order, "
            f"each with its lease_term and price_unit; the answer has {own}, and the case {others}"
        )


def _exceeded(game: Game, wanted: Array, built: Array, too_large: Mask) -> pd.DataFrame:
    places = np.nonzero(too_large)
    parts = game.scenarios, game.stations, game.products
    index = pd.MultiIndex.from_arrays(
        [[own[at].name for at in ats.tolist()] for own, ats in zip(parts, places, strict=True)],
        names=["day", "station", "product"],
    )
    return pd.DataFrame({"wanted_mwh": wanted[places], "built_mwh": built[places[2]]}, index)
