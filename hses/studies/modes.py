"""Ways to use storage, compared: for the operator (Table 3) and for each station (Table 4)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hses.display import notebook_html
from hses.evaluation.evaluator import Evaluator
from hses.game import Game, Product, by_product
from hses.game.tariffs import price_windows
from hses.model.operator import storage_costs
from hses.model.station import retaining_profit
from hses.progress import Listener
from hses.results.outcome import Outcome, OwnStorage, StationOutcome
from hses.results.result import Result, outcome_of
from hses.results.verdict import own_battery_profits
from hses.search.study import At, Study, open_study
from hses.strategies.base import Strategy
from hses.studies.rows import described, product_columns, proof_row

ALL, NO_LEASING, SELF_BUILT, NO_STORAGE = "all products", "no leasing", "self-built", "no storage"
BEST_WITHOUT = "best without leasing"

_Row = dict[str, Any]


class Modes(NamedTuple):
    """The two tables of a comparison. docs/studies.md defines the modes and the columns.

    Example:
        >>> modes = hses.studies.compare(hses.load_case("micro"), [1.1, 0.8])
        >>> modes.operator.index[-2:].tolist()
        ['no leasing', 'best without leasing']
    """

    operator: pd.DataFrame
    """By mode: all products; each alone; `no leasing`, which trades the same batteries and no
    station's output; and `best without leasing`, the operator's `cash_without_leasing`."""
    stations: pd.DataFrame
    """By station and mode: all products, each alone, self-built storage, and none."""

    def __repr__(self) -> str:
        stations = len(self.stations.index.unique("station"))
        return f"Modes(operator={self.operator.index.tolist()}, stations={stations})"

    def _repr_html_(self) -> str:
        about = self.operator.attrs
        lines = [
            f"The price {k!r} is in {unit}." for k, unit in about.get("price_units", {}).items()
        ]
        lines.append(about.get("foresight", ""))
        return notebook_html("Ways to use storage", lines, [self.operator.T, self.stations])


def compare(
    game: Game | Evaluator,
    at: At = None,
    *,
    reoptimise: bool = False,
    strategy: Strategy | None = None,
    time_limit: float | None = None,
    progress: Listener | bool | None = None,
) -> Modes:
    """Compare leasing all products with each alone, with not leasing, and with own batteries.

    Args:
        game: A game, or an `Evaluator` whose work and settings to use.
        at: Prices, or an answer. By default the equilibrium.
        reoptimise: Give each product alone the equilibrium of its own game. Otherwise it
            keeps its price and the size built for it.
        strategy: The method of every search. By default, that of `solve`.
        time_limit: Seconds for each search, and as many for the rest. A warning says what it
            left out.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        A table for the operator, and one for the stations.

    Raises:
        InputError: An argument is wrong.

    Example:
        >>> modes = hses.studies.compare(hses.load_case("micro"), [1.1, 0.8])
        >>> round(modes.operator["cash_profit"]["all products"])
        -280416
    """
    with open_study(game, time_limit, progress) as study:
        if at is None:
            at = study.equilibrium(strategy)
        elif not isinstance(at, Result | Outcome):
            at = study.evaluator.evaluate(at)
        elif outcome_of(at).game != study.game:
            at = study.evaluator.evaluate(at.prices)
        at = with_alternative(study, at)
        return compare_modes(study, at, reoptimise=reoptimise, strategy=strategy)


def with_alternative(study: Study, answer: Result | Outcome) -> Result | Outcome:
    """The answer with its plan without leasing, which a result of an earlier version lacks."""
    outcome = outcome_of(answer)
    if outcome.operator.built_without_leasing is None:
        with study.limited():
            sizes = study.evaluator.stages.plan_without_leasing().built_mwh
            books = replace(
                outcome.operator,
                cash_without_leasing=study.evaluator.cash_without_leasing,
                built_without_leasing=by_product(study.game, sizes),
            )
            outcome = replace(outcome, operator=books)
            if isinstance(answer, Outcome):
                return outcome
            # The limits are worded anew, now that the sizes without leasing are known.
            worded = [limit.text for limit in answer.binding_limits]
            notes = tuple(note for note in answer.notes if note not in worded)
            return replace(answer, outcome=outcome, notes=notes)
    return answer


def compare_modes(
    study: Study,
    answer: Result | Outcome,
    *,
    reoptimise: bool = False,
    strategy: Strategy | None = None,
) -> Modes:
    """The tables, without the modes that the time did not allow."""
    game, evaluator, hybrid = study.game, study.evaluator, outcome_of(answer)
    singles = game.products if len(game.products) > 1 else ()
    total = 1 + len(singles) + len(game.stations)
    study.tell(NO_LEASING, 0, total)
    idle = None
    with study.limited():
        idle = evaluator.own_storage(None, hybrid.operator.built_mwh)

    leasing: dict[str, Result | Outcome | None] = {ALL: answer}
    for k, product in enumerate(singles):
        mode = f"only {product.name}"
        study.tell(mode, 1 + k, total)
        if reoptimise and not study.interrupted:
            leasing[mode] = study.search_other(game.replace(products=[product]), strategy)
        elif not study.over and (outcome := _at_size(study, hybrid, product)):
            leasing[mode] = outcome

    built = {}
    for s, station in enumerate(game.stations):
        study.tell(f"{SELF_BUILT}, {station.name}", 1 + len(singles) + s, total)
        if not study.over:
            with study.limited():
                built[station.name] = evaluator.own_storage(station.name)
    done = (idle is not None) + len(leasing) - 1 + len(built)
    study.tell("modes", done, total)
    study.count(done, total, "alternatives to leasing all products")

    operator = {mode: _leasing_operator(game, found) for mode, found in leasing.items()}
    if idle is not None:
        row = _batteries(game, idle) | _without_leases(hybrid, idle.trading_profit)
        operator[NO_LEASING] = _with_returns(game, row)
    if (without := hybrid.operator.cash_without_leasing) is not None:
        row = _without_leases(hybrid, without)
        if sizes := hybrid.operator.built_without_leasing:
            investment, maintenance = storage_costs(game, sizes.values())
            row |= {"investment": investment, "maintenance": maintenance}
            row = _with_returns(game, row | product_columns(built_mwh=sizes))
        operator[BEST_WITHOUT] = row
    stations: dict[tuple[str, str], _Row] = {}
    for name, station_outcome in hybrid.stations.items():
        for mode, found in leasing.items():
            own = None if found is None else outcome_of(found).stations[name]
            stations[name, mode] = {} if own is None else _leasing_station(game, own)
        if name in built:
            stations[name, SELF_BUILT] = _building_station(game, station_outcome, built[name])
        stations[name, NO_STORAGE] = _bare_station(game, station_outcome)
    by_mode = pd.DataFrame(list(operator.values()), index=pd.Index(list(operator), name="mode"))
    return Modes(
        described(game, by_mode),
        pd.DataFrame(list(stations.values()), index=_in_order(list(stations))),
    )


def _at_size(study: Study, hybrid: Outcome, product: Product) -> Outcome | None:
    """One product alone, at its price and built size in `hybrid`. None if the time runs out."""
    prices = [hybrid.prices[name] for name in price_windows(product)]
    with study.evaluator.for_game(study.game.replace(products=[product])) as alone, study.limited():
        return alone.evaluate(prices, built_mwh=[hybrid.operator.built_mwh[product.name]])
    return None


def _in_order(keys: list[tuple[str, str]]) -> pd.MultiIndex:
    """Codes in the table's own order count as sorted, so `.loc` slices without warning."""
    modes = sorted(dict.fromkeys(mode for _, mode in keys), key=lambda mode: mode == NO_STORAGE)
    names = {name: i for i, name in enumerate(dict.fromkeys(name for name, _ in keys))}
    codes = [[names[name] for name, _ in keys], [modes.index(mode) for _, mode in keys]]
    return pd.MultiIndex([list(names), modes], codes, names=["station", "mode"])


def _filled(game: Game, values: Mapping[str, float]) -> dict[str, float]:
    return {product.name: values.get(product.name, 0.0) for product in game.products}


def _leasing_operator(game: Game, answer: Result | Outcome | None) -> _Row:
    if answer is None:
        return {"status": "infeasible", "feasible": False}
    outcome = outcome_of(answer)
    books = outcome.operator
    row = {
        "status": "evaluated",
        "bound": math.nan,
        **product_columns(price={k: outcome.prices.get(k, math.nan) for k in game.price_names}),
        **_batteries(game, books),
        "lease_revenue": books.lease_revenue,
        "other_fees": sum(books.other_fees.values(), 0.0),
        "objective": outcome.objective,
        "cash_profit": books.cash_profit,
        "feasible": outcome.is_allowed,
    }
    return _with_returns(game, row | (proof_row(answer) if isinstance(answer, Result) else {}))


def _without_leases(hybrid: Outcome, cash: float) -> _Row:
    game, kept = hybrid.game, True
    if game.own_battery_markup is not None and (own := own_battery_profits(hybrid)):
        bare = [station.profit_without_storage for station in hybrid.stations.values()]
        kept = bool((retaining_profit(game, np.array(own)) <= bare).all())
    return {
        "status": "evaluated",
        "lease_revenue": 0.0,
        "other_fees": 0.0,
        "objective": cash,
        "cash_profit": cash,
        "feasible": kept and not game.min_station_gain,
    }


def _batteries(game: Game, owned: OwnStorage) -> _Row:
    return {
        **product_columns(built_mwh=_filled(game, owned.built_mwh)),
        "investment": owned.investment,
        "maintenance": owned.maintenance,
        "other_costs": sum(owned.other_costs.values(), 0.0),
        "other_income": sum(owned.other_income.values(), 0.0),
    }


def _with_returns(game: Game, row: _Row) -> _Row:
    """Return on the yearly investment, as in Table 3, and the undiscounted years to repay it."""
    capex = sum(p.capex_per_mwh * row[f"{p.name}_built_mwh"] for p in game.products)
    investment = row["investment"]
    for name, profit in (("objective", row["objective"]), ("cash", row["cash_profit"])):
        inflow = profit + investment
        row[f"{name}_return"] = profit / investment if investment else math.nan
        row[f"{name}_payback_years"] = capex / inflow if capex and inflow > 0 else math.nan
    return row


def _net_costs(books: StationOutcome | OwnStorage) -> float:
    return sum(books.other_costs.values()) - sum(books.other_income.values())


def _bare_station(game: Game, station: StationOutcome) -> _Row:
    base, penalty = station.profit_without_storage, station.penalty_without_storage
    return {
        **product_columns(max_lease_mwh=_filled(game, {}), built_mwh=_filled(game, {})),
        "market_revenue": station.market_revenue_without_storage,
        "penalty": penalty,
        "lease_cost": 0.0,
        "investment": 0.0,
        "maintenance": 0.0,
        "other_costs": station.market_revenue_without_storage - penalty - base,
        "net_profit": base,
        "gain": 0.0 if base else math.nan,
    }


def _leasing_station(game: Game, station: StationOutcome) -> _Row:
    return _bare_station(game, station) | {
        **product_columns(max_lease_mwh=_filled(game, station.max_lease_mwh)),
        "market_revenue": station.market_revenue,
        "penalty": station.penalty,
        "lease_cost": station.lease_cost,
        "other_costs": sum(station.other_fees.values()) + _net_costs(station),
        "net_profit": station.net_profit,
        "gain": math.nan if station.gain is None else station.gain,
        **({"forecast_error_cost": station.forecast_error_cost} if game.paths > 1 else {}),
    }


def _building_station(game: Game, station: StationOutcome, owned: OwnStorage) -> _Row:
    base = station.profit_without_storage
    return _bare_station(game, station) | {
        **product_columns(built_mwh=owned.built_mwh),
        "market_revenue": owned.market_revenue,
        "penalty": owned.penalty,
        "investment": owned.investment,
        "maintenance": owned.maintenance,
        "other_costs": _net_costs(owned),
        "net_profit": owned.trading_profit,
        "gain": (owned.trading_profit - base) / abs(base) if base else math.nan,
    }
