"""Whether leasing pays in cash, in plain words, and what to try if it does not."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from hses.display import money, price_unit, typical_days
from hses.game import Game
from hses.model.settlements import settlement_of
from hses.model.station import retaining_profit
from hses.results.accounts import OperatorOutcome
from hses.results.binding import named
from hses.results.tables import cost_prices

if TYPE_CHECKING:
    from hses.results.outcome import Outcome

_ROUND_OFF = 1e-6  # share of the money that a player handles


def leasing_pays(operator: OperatorOutcome) -> bool:
    """Whether someone leases, and that leaves the operator more cash than it has without."""
    least = _ROUND_OFF * (abs(operator.market_revenue) + operator.lease_revenue)
    return any(operator.peak_leased_mwh.values()) and (operator.leasing_adds or 0) > least


def worth_building(operator: OperatorOutcome) -> bool:
    """Whether the plan both beats not leasing and makes a profit."""
    return leasing_pays(operator) and operator.cash_profit > 0


def is_good_news(outcome: Outcome) -> bool:
    """Whether the plan is worth building, and no station would leave it for its own battery."""
    return worth_building(outcome.operator) and not would_build(outcome)


def own_battery_profits(outcome: Outcome) -> list[float] | None:
    """Each station's `profit_with_own_battery`, or None where it was not solved or not saved."""
    if outcome.game.own_battery_markup is None and not leasing_pays(outcome.operator):
        return None
    profits = [station.profit_with_own_battery for station in outcome.stations.values()]
    return None if None in profits else cast(list[float], profits)


def would_build(outcome: Outcome) -> tuple[str, ...]:
    """See `Outcome.stations_that_would_build`."""
    if (own := own_battery_profits(outcome)) is None:
        return ()
    rows = zip(outcome.stations.items(), retaining_profit(outcome.game, np.array(own)), strict=True)
    return tuple(name for (name, station), least in rows if station.net_profit < least)


def what_is_known(game: Game) -> str:
    """What the stations know when they commit."""
    if game.paths == 1:
        return (
            "This game assumes perfect foresight: every station knows the day's output before it "
            "leases and bids. Give it several paths of output to include forecast error."
        )
    return (
        f"Stations lease and bid before they know which of {game.paths} paths their output takes."
    )


def foresight(outcome: Outcome) -> str:
    """See `Outcome.foresight`."""
    game = outcome.game
    if outcome.planned_paths:
        return (
            "These days were replayed without foresight. Each player committed the day before on "
            "forecasts, and then ran its batteries knowing only the output so far."
        )
    if game.paths == 1:
        return what_is_known(game)
    cost = money(sum(s.forecast_error_cost for s in outcome.stations.values()), game.currency)
    return f"{what_is_known(game)} That forecast error costs them {cost} a year together."


def own_battery_cost(game: Game) -> str:
    """What a station pays for a battery of its own, in words."""
    markup = game.own_battery_markup
    return f"{markup * 100:g}% above the operator's cost" if markup else "the operator's cost"


def earnings(outcome: Outcome) -> str:
    """The operator's cash profit, as in ``loses 120 USD a year``."""
    cash, currency = outcome.operator.cash_profit, outcome.game.currency
    return f"{'earns' if round(cash, 2) >= 0 else 'loses'} {money(abs(cash), currency)} a year"


def comparison(outcome: Outcome, signed: Outcome | None = None) -> str:
    """The cash with and without leasing and, if leasing pays, the stations' other choice.

    For a replay, `signed` is the outcome on which the stations made that choice.
    """
    game, operator = outcome.game, outcome.operator
    cash, without, adds = operator.cash_profit, operator.cash_without_leasing, operator.leasing_adds
    earns = earnings(outcome)
    if without is None or adds is None:
        return f"The operator {earns} in cash. What it would earn without leasing was not saved."
    if not any(operator.peak_leased_mwh.values()):
        anyway = (
            f"The operator {earns} anyway." if round(cash, 2) else "The operator earns nothing."
        )
        return f"Leasing does not pay: nobody leases at these prices. {anyway}"
    other = f"{'earn' if without > 0 else 'lose'} {money(abs(without))}"
    other = other if round(without, 2) else "earn nothing"
    way = "by only trading with the same battery" if _is_given(game) else "without leasing"
    both = f"The operator {earns}, and would {other} {way}."
    change = f"{money(abs(adds), game.currency)} a year in cash"
    if not leasing_pays(operator):
        return f"Leasing does not pay: it costs {change}. {both}"
    if cash <= 0:
        opening = f"Leasing adds {change}, but the batteries still make a loss."
    else:
        opening = f"Leasing pays: it adds {change}."
    return f"{opening} {both} {_other_choice(signed or outcome)}"


def verdict(outcome: Outcome, *, searched: bool, signed: Outcome | None = None) -> str:
    """The `comparison`, and why it is so or what to try, unless the plan is worth building."""
    sentences, operator = [comparison(outcome, signed)], outcome.operator
    if operator.cash_without_leasing is not None and not worth_building(operator):
        if signed is not None and worth_building(signed.operator):
            sentences.append("The days on which the tariff was chosen promised more.")
        else:
            sentences += [*_highest_prices(signed or outcome), _advice(signed or outcome, searched)]
    if days := typical_days(outcome.game):
        sentences.append(f"These figures rest on {days}, and the whole year may differ.")
    return " ".join(sentences)


def _is_given(game: Game) -> bool:
    return all(product.min_build_mwh == product.max_build_mwh for product in game.products)


def _other_choice(outcome: Outcome) -> str:
    stations, markup = outcome.stations, outcome.game.own_battery_markup
    if own_battery_profits(outcome) is None:
        return "Whether a station would rather build a battery of its own is not known here."
    cost = own_battery_cost(outcome.game)
    if not (names := would_build(outcome)):
        return f"No station would rather build its own battery at {cost}."
    who = "every station" if 1 < len(names) == len(stations) else f"station {named(names)}"
    advice = " Set own_battery_markup to allow only tariffs that keep them." * (markup is None)
    return f"But {who} would rather build its own battery at {cost}.{advice}"


def _highest_prices(outcome: Outcome) -> list[str]:
    """For each product, the most that a station would pay, beside what the battery costs."""
    game, highest = outcome.game, outcome.operator.highest_lease_prices
    sentences = []
    for product, cost in zip(game.products, cost_prices(game).values(), strict=True):
        if highest is not None and np.isfinite(cost):
            price, unit = highest[product.name], price_unit(game, product)
            demand = f"The highest price at which a station would lease {product.name!r} is about"
            if not price:
                demand = f"No station would lease {product.name!r} even at a price of"
            use = " if it is leased in every window" * (product.lease_term == "window")
            sentences.append(
                f"{demand} {_short(price)} {unit}, "
                f"and the battery costs {_short(cost)} {unit}{use}."
            )
    return sentences


def _short(price: float) -> str:
    return np.format_float_positional(price, precision=3, fractional=False, trim="-")


def _advice(outcome: Outcome, searched: bool) -> str:
    game, operator = outcome.game, outcome.operator
    if not leasing_pays(operator) and (cause := _no_deviation(outcome)):
        return f"The stations have no deviation for a battery to remove, because {cause}."
    if settlement_of(game).pools_output:
        role = "gains from pooling the output whether or not anyone leases"
        if len(game.stations) == 1:
            role = "trades the station's output, and pays it back all that a lease saves it"
        return (
            f"Under the {game.settlement} settlement the operator {role}. Try --settlement "
            "delivery with a wider price_range, as in the bundled case delivery."
        )
    if _is_given(game) and leasing_pays(operator):
        return "The battery is given, so leasing it is better than only trading with it."
    if not searched and not leasing_pays(operator):
        return "Try other prices: hses solve finds the best."
    if _is_given(game):
        return "The battery is given, so trade with it, or try a wider price_range."
    if leasing_pays(operator):
        least = any(product.min_build_mwh for product in game.products)
        return f"Try {'a lower min_build_mwh or ' * least}cheaper batteries."
    highest, costs = operator.highest_lease_prices, cost_prices(game)
    if highest is not None and all(highest[name] < cost for name, cost in costs.items()):
        return "Storage is worth less to the stations than it costs, so batteries must get cheaper."
    return "Try a wider price_range, a finer price_tick, looser limits or cheaper batteries."


def _no_deviation(outcome: Outcome) -> str | None:
    """Why no station pays a penalty even without storage. None if one does."""
    game, stations = outcome.game, outcome.stations.values()
    penalty = sum(station.penalty_without_storage for station in stations)
    if penalty > _ROUND_OFF * sum(abs(s.market_revenue_without_storage) for s in stations):
        return None
    if not (game.market.surplus_penalty and game.market.shortfall_penalty):
        return "a penalty is 0, so they can bid in a way that is never charged"
    if game.market.free_band:
        return "the free_band covers it"
    return (
        "their output is known in advance and does not change within a bid of "
        f"{game.market.bid_minutes:g} minutes. Give forecasts, or output in shorter steps"
    )
