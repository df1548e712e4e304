"""Run the chosen prices and built sizes over every day of a history."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hses.arrays import Array
from hses.backends import SolverName
from hses.errors import InputError
from hses.evaluation.dispatch.jobs import Answer, LeaseJob, TradeJob
from hses.evaluation.evaluator import Evaluator
from hses.evaluation.ledger import settle
from hses.game import Game, price_vector
from hses.model import operator
from hses.model.day import yearly_units
from hses.model.station import station_profit
from hses.results.outcome import Outcome
from hses.results.result import Result

if TYPE_CHECKING:
    from distributed import Client

FORMAT = 1
_ROUND_OFF = 1e-9  # MWh per MW of all the stations


@dataclass(frozen=True, eq=False)
class Backtest:
    """What typical days promised, beside what the same decisions earn on every day."""

    promised: Outcome
    realised: Outcome
    """The checked outcome on the history, scaled to 365 days. No lease exceeds what was built."""
    days: pd.DataFrame = field(repr=False)
    """For each day, that day's money, and whether a lease would have `exceeded` what was built."""
    exceeded: pd.DataFrame = field(repr=False)
    """By day, station and product: the lease that was wanted, and the size it was cut to."""

    @property
    def operator(self) -> pd.DataFrame:
        """The operator's yearly figures, promised and realised."""
        sides = {"promised": self.promised, "realised": self.realised}
        figures = {
            side: {
                "objective": outcome.objective,
                "cash_profit": outcome.operator.cash_profit,
                "lease_revenue": outcome.operator.lease_revenue,
            }
            for side, outcome in sides.items()
        }
        return pd.DataFrame(figures).rename_axis("figure")

    @property
    def stations(self) -> pd.DataFrame:
        """Each station's yearly net profit, promised and realised, and realised without storage."""
        rows = {
            name: {
                "promised": self.promised.stations[name].net_profit,
                "realised": station.net_profit,
                "realised_without_storage": station.profit_without_storage,
            }
            for name, station in self.realised.stations.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("station")

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables, by name."""
        return {name: getattr(self, name) for name in ("operator", "stations", "days", "exceeded")}

    def to_dict(self) -> dict[str, Any]:
        """The comparison, ready for JSON."""
        game = self.promised.game
        return {
            "format": FORMAT,
            "kind": "backtest",
            "case": game.name,
            "currency": game.currency,
            "settlement": game.settlement,
            "prices": dict(self.promised.prices),
            "built_mwh": dict(self.promised.operator.built_mwh),
            "days": len(self.days),
            "operator": self.operator.to_dict("index"),
            "stations": self.stations.to_dict("index"),
            "stations_below_min_gain": list(self.realised.stations_below_min_gain),
            "exceeded_days": self.days.index[self.days["exceeded"]].tolist(),
            "exceeded": self.exceeded.reset_index().to_dict("records"),
        }


def backtest(
    answer: Result | Outcome,
    history: Game,
    *,
    solver: SolverName = "highs",
    workers: int | None = None,
    client: Client | None = None,
) -> Backtest:
    """Hold the prices and built sizes of `answer` fixed, and play every day of `history`.

    `history` is usually a preparation's `every_day`. Only its scenarios are used; the rules are
    those of the answer's game. A station that wants more than was built chooses again with the
    built size as its limit, as (28), (29) require.
    """
    promised = answer.outcome if isinstance(answer, Result) else answer
    game = _on_history(promised, history)
    prices = price_vector(game, promised.prices)
    built = np.array([promised.operator.built_mwh[product.name] for product in game.products])
    unit_mw = operator.unit_mw(game)
    with Evaluator(game, solver=solver, workers=workers, client=client) as evaluator:
        followers, pool = evaluator._stages.followers, evaluator._stages.workers
        [answers] = followers.respond(np.array([prices]), "final")
        leasing = followers.by_station(answers)
        wanted = followers.largest(followers.leases_mwh(answers))
        too_large = wanted > built + _ROUND_OFF * unit_mw
        if again := np.argwhere(too_large.any(axis=2)).tolist():
            rows = np.array([prices])[:, followers.products]
            jobs = [LeaseJob(n, s, rows, "final") for n, s in again]
            limited = _limited_to(game, built)
            with Evaluator(limited, solver=solver, workers=workers, client=client) as other:
                for (n, s), [cut] in zip(again, other._stages.workers.run(jobs), strict=True):
                    leasing[n][s] = cut
        trades = [
            TradeJob(n, None, built[None] / unit_mw, "final", _pooled(day, followers.capacity_mw))
            for n, day in enumerate(leasing)
        ]
        trading = [trade for [trade] in pool.run(trades)]
        realised = settle(
            game,
            prices,
            leasing=leasing,
            without_storage=followers.by_station(followers.without_storage),
            trading=trading,
            built_mwh=built,
            solver=solver,
            solver_fallback="highs" if pool.usage.fallbacks else None,
        )
    days = _days(realised, leasing, trading, built).assign(exceeded=too_large.any(axis=(1, 2)))
    return Backtest(promised, realised, days, _exceeded(game, wanted, built, too_large))


def _on_history(promised: Outcome, days: Game) -> Game:
    if not isinstance(promised, Outcome):
        raise InputError(f"expected a Result or an Outcome, not {promised!r:.60}")
    if not isinstance(days, Game):
        raise InputError(f"expected a Game, such as a preparation's every_day, not {days!r:.60}")
    own, others = (
        {station.name: station.capacity_mw for station in game.stations}
        for game in (promised.game, days)
    )
    if own != others:
        name = min(name for name in own | others if own.get(name) != others.get(name))
        raise InputError(
            f"the answer and the history differ in station {name!r}; they must have the same "
            "stations, with the same capacity_mw"
        )
    return promised.game.replace(scenarios=days.scenarios)


def _limited_to(game: Game, built: Array) -> Game:
    # A build limit must be positive, so a product that was not built gets one below round-off.
    least = 1e-3 * _ROUND_OFF * operator.unit_mw(game)
    sizes = zip(game.products, built.tolist(), strict=True)
    return game.replace(products=[p.replace(max_build_mwh=max(size, least)) for p, size in sizes])


def _pooled(day: Sequence[Answer], capacity_mw: Array) -> Array | None:
    if day[0].output is None:
        return None
    return np.asarray(np.average(np.array([a.output for a in day]), 0, capacity_mw))


def _days(
    outcome: Outcome, leasing: Sequence[Sequence[Answer]], trading: Sequence[Answer], built: Array
) -> pd.DataFrame:
    """Each day's money. A day bears a 365th of the yearly cost of the batteries."""
    game = outcome.game
    names = [scenario.name for scenario in game.scenarios]
    money = yearly_units(game) / game.days_per_year
    capacity = np.array([station.capacity_mw for station in game.stations])
    fees = outcome.leases.groupby("scenario")["fee"].sum()[names].to_numpy()
    incomes = money * (np.array([[a.income for a in day] for day in leasing]) @ capacity)
    profits = station_profit(incomes, fees)
    traded = money * operator.unit_mw(game) * [answer.income for answer in trading]
    cash = operator.cash_profit(traded - operator.storage_cost(game, built) / 365, profits)
    return pd.DataFrame(
        {
            "objective": operator.objective(game, cash, fees),
            "cash_profit": cash,
            "lease_revenue": fees,
            "station_profit": profits,
        },
        pd.Index(names, name="day"),
    )


def _exceeded(
    game: Game, wanted: Array, built: Array, too_large: NDArray[np.bool_]
) -> pd.DataFrame:
    places = np.nonzero(too_large)
    parts = game.scenarios, game.stations, game.products
    index = pd.MultiIndex.from_arrays(
        [[own[at].name for at in ats.tolist()] for own, ats in zip(parts, places, strict=True)],
        names=["day", "station", "product"],
    )
    return pd.DataFrame({"wanted_mwh": wanted[places], "built_mwh": built[places[2]]}, index)
