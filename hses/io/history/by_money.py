"""Choose and weight typical days by the money that they hold: ``typical_days = "auto"``."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.optimize import nnls

from hses.arrays import Array, Index
from hses.display import TYPICAL_DAYS_NOTE
from hses.errors import HsesWarning, InfeasibleError
from hses.evaluation.clock import Limit
from hses.evaluation.daily import leasing_money, merchant_money
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import nearest_allowed, price_products
from hses.io.history.notes import Note
from hses.model.operator import own_cost_factor
from hses.model.settlements import settlement_of
from hses.model.station import lease_limits, yearly_products
from hses.progress import Listener
from hses.results.outcome import Outcome
from hses.results.tables import cost_prices
from hses.search.named import Automatic
from hses.search.solve import solve
from hses.search.study import Study, open_study

if TYPE_CHECKING:
    from hses.io.history.preparation import Preparation

_DAYS = 20
_SHORT_HISTORY = 31  # days; with no more, every day is solved
_GAP = 0.01
_EVALUATIONS = 300  # of the search, which ends by count so that the days never depend on the clock
_LEAST_LEASE = 0.02  # of its limit: the worth of a MWh is not defined at a lease of zero
# The error, as a share of each total, that counts as much as doubling the weight of a cluster.
_EXACT, _CASH, _DEMAND = 1e-5, 1e-4, 2e-3


def days_by_money(
    preparation: Preparation,
    game: Game | Evaluator,
    progress: Listener | bool | None,
    workers: int | None = None,
    time_limit: float | None = None,
    cancel: threading.Event | None = None,
) -> Preparation:
    """A preparation whose days give the year's cash at the tariff that they lead to.

    `game` is the preparation's, perhaps under other rules, or an evaluator of that. A limit keeps
    the best choice so far, which at first is the preparation's own.
    """
    count = len(preparation.dates)
    if count <= _SHORT_HISTORY:
        return preparation.with_days(np.arange(count), np.ones(count), "")
    choices = [preparation]
    with ExitStack() as stack:
        if not isinstance(game, Evaluator):
            game = stack.enter_context(Evaluator(game, workers=workers))
        if cancel is not None:
            stack.enter_context(game.clock.within(Limit(cancels=(cancel,))))
        study = stack.enter_context(open_study(game, time_limit, progress))
        with study.limited():
            choices.extend(_choices(preparation, study))  # a stop keeps those that it has yielded
            return choices[-1]
    if study.interrupted:
        raise KeyboardInterrupt
    cause = "a cancel" if cancel and cancel.is_set() else "the time limit"
    kept = "weighted for a pilot tariff" if len(choices) > 1 else "clustered, whatever their money"
    note = Note("stopped", None, f"{cause} ended the choice of days, so they are only {kept}")
    warnings.warn(str(note), HsesWarning, stacklevel=3)
    best = choices[-1]
    noted = best.game.replace(notes=[*best.game.notes, str(note)])
    return replace(best, game=noted, notes=(*best.notes, note))


def _choices(preparation: Preparation, study: Study) -> Iterator[Preparation]:
    """A first choice of days, and then a better one.

    Every day is solved at a pilot tariff. The days are clustered on their money, and one of each
    cluster is weighted so that the year's totals come out right. The game of those days is then
    solved, and the weights are fitted again at its answer.
    """
    count = len(preparation.dates)
    remark = (
        f"{TYPICAL_DAYS_NOTE} typical days, which were chosen from {count:,} by the money that "
        "they hold. To test an answer on every day, run `hses backtest` on the case with the "
        "history."
    )

    def weighted(days: Index, sizes: Array, figures: Array, slack: Array) -> Preparation:
        weights = _fitted(figures[:, days], figures.sum(axis=1), slack * _scale(figures), sizes)
        return preparation.with_days(days[weights > 0], weights[weights > 0], remark)

    with study.evaluator.for_game(_on_days(study.game, preparation.every_day)) as year:
        with study.counting("choosing days, 1 of 4: a pilot tariff"):
            pilot = study.evaluator.evaluate(_pilot_prices(study.game))
        with study.counting(f"choosing days, 2 of 4: all {count:,} days at that tariff"):
            unleased = _without_leasing(year, preparation, study.evaluator)
            figures, slack = _figures(year, pilot, unleased)
        days, sizes = _clusters(figures)
        yield (first := weighted(days, sizes, figures, slack))
        try:
            with (
                study.counting("choosing days, 3 of 4: the best tariff on the first choice"),
                year.for_game(_on_days(study.game, first.game)) as typical,
            ):
                found = solve(typical, Automatic(gap=_GAP), budget=_EVALUATIONS)
        except InfeasibleError:  # the search that follows explains it
            return
        if found.stopped_by == "interrupt":
            raise KeyboardInterrupt
        with study.counting(f"choosing days, 4 of 4: all {count:,} days at the best tariff"):
            figures, slack = _figures(year, found.outcome, unleased)
        yield weighted(days, sizes, figures, slack)


def _on_days(game: Game, days: Game) -> Game:
    return game.replace(scenarios=days.scenarios, notes=days.notes)


def _pilot_prices(game: Game) -> tuple[float, ...]:
    """A yearly lease tends to settle at what a station's own battery costs."""
    costs = cost_prices(game)
    return nearest_allowed(
        game,
        (
            costs[product.name] * own_cost_factor(game)
            if product.lease_term == "year" and np.isfinite(costs[product.name])
            else sum(product.price_range) / 2
            for product in price_products(game)
        ),
    )


def _without_leasing(year: Evaluator, preparation: Preparation, typical: Evaluator) -> Array:
    """Rows of money by day that decide `cash_without_leasing`, which no tariff changes."""
    game = year.game
    with year.for_game(_on_days(game, preparation.measured)) as one_path:
        rows = merchant_money(one_path.stages)
    if not settlement_of(game).pools_output:
        return rows
    built = typical.stages.plan_without_leasing().built_mwh
    cash, _ = leasing_money(year.stages, (0.0,) * len(built), built, 0 * lease_limits(game))
    return np.vstack([rows, cash])


def _figures(year: Evaluator, outcome: Outcome, unleased: Array) -> tuple[Array, Array]:
    """By row and day, what the chosen days must add up to; and by row, how closely."""
    game, built = year.game, np.array(list(outcome.operator.built_mwh.values()))
    limits = lease_limits(game) * np.c_[[station.capacity_mw for station in game.stations]]
    leased = np.array(
        [list(station.max_lease_mwh.values()) for station in outcome.stations.values()]
    )
    yearly = np.maximum(leased, _LEAST_LEASE * limits)
    leases = np.where(yearly_products(game), yearly, np.minimum(limits, built))
    cash, demand = leasing_money(year.stages, tuple(outcome.prices.values()), built, leases)
    demand = demand.reshape(-1, len(cash))
    figures = np.vstack([np.ones(len(cash)), unleased, cash, demand])
    return figures, np.repeat([_EXACT, _CASH, _DEMAND], [1 + len(unleased), 1, len(demand)])


def _scale(figures: Array) -> Array:
    scale: Array = abs(figures).sum(axis=1) + 1e-9
    return scale


def _clusters(figures: Array) -> tuple[Index, Array]:
    """Each cluster's most central day, in the order of the history, and the clusters' sizes."""
    points = (figures / _scale(figures)[:, None]).T.round(10)
    labels, sizes = fcluster(ward(points), _DAYS, "maxclust"), {}
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        distance = np.square(points[members] - points[members].mean(axis=0)).sum(axis=1)
        sizes[int(members[distance.round(14).argmin()])] = len(members)
    return np.array(sorted(sizes)), np.array([sizes[day] for day in sorted(sizes)], float)


def _fitted(figures: Array, totals: Array, slack: Array, sizes: Array) -> Array:
    """Weights of 0 or more that meet the totals, and otherwise stay near the clusters' sizes."""
    rows = np.vstack([figures / slack[:, None], np.diag(1 / sizes)])
    weights: Array = nnls(rows, np.append(totals / slack, np.ones(len(sizes))), maxiter=10_000)[0]
    return weights.round(4)
