"""Run the chosen prices and built sizes over every day of a history."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hses.arrays import Array, Mask
from hses.backends import SolverName
from hses.display import notebook_html
from hses.errors import InputError, SolverError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.model.operator import total_mw
from hses.model.station import largest_window
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.verdict import comparison
from hses.studies.study import Study

if TYPE_CHECKING:
    from distributed import Client

FORMAT = 1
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
            "overbooked_products": list(self.realised.overbooked_products),
            "cash_without_leasing": self.realised.operator.cash_without_leasing,
            "regret": self.realised.regret,
            "exceeded_days": self.days.index[self.days["exceeded"]].tolist(),
            "exceeded": self.exceeded.reset_index().to_dict("records"),
            "notes": list(self.realised.notes),
        }

    def __repr__(self) -> str:
        return (
            f"Backtest(days={len(self.days)}, "
            f"promised_cash={self.promised.operator.cash_profit:.2f}, "
            f"realised_cash={self.realised.operator.cash_profit:.2f})"
        )

    def _repr_html_(self) -> str:
        title = f"{self.promised.game.name}: back-test on {len(self.days):,} days"
        lines = [comparison(self.realised)]
        return notebook_html(title, lines, [self.operator, self.stations], self.realised.notes)


def backtest(
    answer: Result | Outcome,
    history: Game,
    *,
    solver: SolverName = "highs",
    workers: int | None = None,
    client: Client | None = None,
    milp_work: float | None = None,
    time_limit: float | None = None,
) -> Backtest:
    """Hold the prices and built sizes of an answer fixed, and play every day of a history.

    A station that wants more than was built chooses again with the built size as its limit, as
    (28) and (29) require.

    Args:
        answer: What typical days gave. The rules are those of its game.
        history: Usually a preparation's `every_day`. Only its scenarios are used.
        solver: As for `Evaluator`.
        workers: As for `Evaluator`.
        client: As for `Evaluator`.
        milp_work: As for `Evaluator`.
        time_limit: Seconds. It ends by itself without one.

    Returns:
        What was promised, beside what is realised.

    Raises:
        InputError: The two games have different stations.
        SolverError: The time limit came before the last day.

    Example:
        >>> promised = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> hses.studies.backtest(promised, hses.load_case("tiny")).operator.columns.tolist()
        ['promised', 'realised']
    """
    promised = outcome_of(answer)
    game = on_history(promised.game, history)
    settings: dict[str, Any] = {"workers": workers, "client": client, "milp_work": milp_work}
    with Evaluator(game, solver=solver, **settings) as evaluator:
        study = Study(evaluator, time_limit, None)
        if test := play_every_day(study, evaluator, promised):
            return test
    if study.interrupted:
        raise KeyboardInterrupt
    raise SolverError("the time limit came before every day was played; raise it, or leave it out")


def play_every_day(study: Study, evaluator: Evaluator, promised: Outcome) -> Backtest | None:
    """The back-test on the evaluator's days. None if the study's time runs out."""
    game, realised = evaluator.game, None
    built = np.array([promised.operator.built_mwh[product.name] for product in game.products])
    with study.limited():
        leases = {name: station.max_lease_mwh for name, station in promised.stations.items()}
        wanted = largest_window(game, evaluator.wanted_leases(promised.prices, leases))
        realised = evaluator.evaluate(promised.prices, built_mwh=built, leased_mwh=leases)
    if realised is None:
        return None
    too_large = wanted > built + _ROUND_OFF * total_mw(game)
    index = pd.Index([scenario.name for scenario in game.scenarios], name="day")
    days = pd.DataFrame(dict(realised.daily_money), index).assign(
        exceeded=too_large.any(axis=(1, 2))
    )
    return Backtest(promised, realised, days, _exceeded(game, wanted, built, too_large))


def on_history(typical: Game, days: Game) -> Game:
    """The rules of one game, on the scenarios of another."""
    if not isinstance(days, Game):
        raise InputError(f"expected a Game, such as a preparation's every_day, not {days!r:.60}")
    own, others = (
        {station.name: station.capacity_mw for station in game.stations} for game in (typical, days)
    )
    if own != others:
        name = min(name for name in own | others if own.get(name) != others.get(name))
        raise InputError(
            f"the answer and the history differ in station {name!r}; they must have the same "
            "stations, with the same capacity_mw"
        )
    return typical.replace(scenarios=days.scenarios, notes=days.notes)


def _exceeded(game: Game, wanted: Array, built: Array, too_large: Mask) -> pd.DataFrame:
    places = np.nonzero(too_large)
    parts = game.scenarios, game.stations, game.products
    index = pd.MultiIndex.from_arrays(
        [[own[at].name for at in ats.tolist()] for own, ats in zip(parts, places, strict=True)],
        names=["day", "station", "product"],
    )
    return pd.DataFrame({"wanted_mwh": wanted[places], "built_mwh": built[places[2]]}, index)
