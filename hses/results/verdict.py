"""Choose between an owner's three plans, and put the choice into words.

Only `decide` chooses. The terminal, the report, the workbook and the JSON show its `Decision`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, cast

import numpy as np

from hses.declared import FrozenDict
from hses.display import money, price_unit, typical_days
from hses.game import Game, by_product
from hses.game.tariffs import price_windows
from hses.model.settlements import settlement_of
from hses.model.station import retaining_profit
from hses.results.accounts import OperatorOutcome, StationOutcome
from hses.results.binding import named
from hses.results.investment import OwnerPlan, owner_plan
from hses.results.tables import cost_prices

if TYPE_CHECKING:
    from hses.results.outcome import Outcome

PLAN_TITLES = {"lease": "Lease", "trade": "Only trade", "nothing": "Build nothing"}
_ROUND_OFF = 1e-6  # share of the money that a player handles


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The owner's plans, the best of them, and the words that say so."""

    plans: Mapping[str, OwnerPlan]
    recommended: OwnerPlan
    close: bool
    """Whether the replay moved the best plan's cash by more than its lead."""
    replayed: bool
    headline: str
    """One sentence: whether leasing pays and, if not, why."""
    reasons: tuple[str, ...]
    """The figures behind it, and each caveat."""
    colour: Literal["green", "yellow", "red"]
    """Red unless the plan is to lease. Green only if it was replayed, and has no caveat."""

    @property
    def badge(self) -> str:
        caveat = ", not replayed" if not self.replayed else ", a close decision" * self.close
        return PLAN_TITLES[self.recommended.plan] + caveat

    @property
    def verdict(self) -> str:
        return " ".join([self.headline, *self.reasons])


def decide(
    outcome: Outcome, signed: Outcome | None = None, planned: Outcome | None = None
) -> Decision:
    """Recommend the plan with the most cash, but no lease that a station would leave.

    Args:
        outcome: What the players earn.
        signed: For a whole history, the outcome on which the stations signed their leases.
        planned: For a replay, what the same days earn on their paths.
    """
    plans, operator = _plans(outcome), outcome.operator
    allowed = [plans["nothing"]]
    if (operator.cash_without_leasing or 0) > _round_off(operator):
        allowed.append(plans["trade"])
    if leasing_pays(operator) and operator.cash_profit > 0 and not losers(outcome):
        allowed.append(plans["lease"])
    *others, best = sorted(allowed, key=lambda plan: plan.cash_profit)
    lead = best.cash_profit - (others[-1].cash_profit if others else 0)
    moved = abs(best.cash_profit - _plans(planned)[best.plan].cash_profit) if planned else 0
    replayed, close = bool(outcome.planned_paths), lead < moved

    headline, *reasons = _finding(outcome)
    if best.plan == "lease":
        reasons.append(_other_choice(signed or outcome))
    else:
        reasons.append(_instead(best))
        if signed is not None and decide(signed).recommended.plan == "lease":
            reasons.append("Leasing did pay on the days on which the tariff was chosen.")
        elif operator.cash_without_leasing is not None:
            reasons += _causes(signed or outcome)
    if close:
        reasons.append(
            f"It is a close decision: the best plan leads by {money(lead)} a year, and the replay "
            f"moved its cash by {money(moved)}."
        )
    if not replayed:
        basis = f"rest on {days}, and " if (days := typical_days(outcome.game)) else ""
        reasons.append(f"These figures {basis}were not replayed: the players can see ahead.")
    broken = outcome.stations_below_min_gain or outcome.overbooked_products
    in_doubt = close or not replayed or broken or would_build(signed or outcome)
    return Decision(
        plans=plans,
        recommended=best,
        close=close,
        replayed=replayed,
        headline=headline,
        reasons=tuple(reasons),
        colour="red" if best.plan != "lease" else "yellow" if in_doubt else "green",
    )


def _plans(outcome: Outcome) -> Mapping[str, OwnerPlan]:
    game, books = outcome.game, outcome.operator
    plans = [OwnerPlan("lease", books.built_mwh, books.cash_profit, books.npv, books.irr)]
    if (cash := books.cash_without_leasing) is not None:
        plans.append(owner_plan(game, "trade", books.built_without_leasing or {}, cash))
    plans.append(OwnerPlan("nothing", by_product(game, [0.0] * len(game.products)), 0.0, 0.0))
    return FrozenDict((plan.plan, plan) for plan in plans)


def _round_off(operator: OperatorOutcome) -> float:
    return _ROUND_OFF * (abs(operator.market_revenue) + operator.lease_revenue)


def leasing_pays(operator: OperatorOutcome) -> bool:
    """Whether someone leases, and that leaves the operator more cash than it has without."""
    adds = operator.leasing_adds or 0
    return any(operator.peak_leased_mwh.values()) and adds > _round_off(operator)


def lease_gain(station: StationOutcome) -> float:
    """What its lease adds to a station's profit, or takes off its costs."""
    return station.net_profit - station.profit_without_storage


def losers(outcome: Outcome) -> tuple[str, ...]:
    """The stations that lease, and would be better off if they did not."""
    return tuple(
        name
        for name, own in outcome.stations.items()
        if any(own.max_lease_mwh.values())
        and lease_gain(own) < -_ROUND_OFF * (abs(own.market_revenue) + own.lease_cost)
    )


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


def _finding(outcome: Outcome) -> list[str]:
    """The headline, and then the cash with and without leasing."""
    game, operator = outcome.game, outcome.operator
    cash, without = operator.cash_profit, operator.cash_without_leasing
    earns = f"{'loses' if round(cash, 2) < 0 else 'earns'} {money(abs(cash), game.currency)} a year"
    if without is None:
        return [
            f"The operator {earns} in cash.",
            "What it would earn without leasing was not saved.",
        ]
    if not any(operator.peak_leased_mwh.values()):
        anyway = f"{earns} anyway" if round(cash, 2) else "earns nothing"
        return ["Leasing does not pay: nobody leases at these prices.", f"The operator {anyway}."]
    other = f"{'earn' if without > 0 else 'lose'} {money(abs(without))}"
    other = other if round(without, 2) else "earn nothing"
    given = all(product.min_build_mwh == product.max_build_mwh for product in game.products)
    way = "by only trading with the same battery" if given else "without leasing"
    for_now = " while the leases last" * bool(losers(outcome))
    both = f"The operator {earns}{for_now}, and would {other} {way}."
    change = f"{money(abs(cash - without), game.currency)} a year in cash"
    if names := losers(outcome):
        loss = money(-sum(lease_gain(outcome.stations[name]) for name in names), game.currency)
        cause = f"{named_stations(names)} would be {loss} a year better off without a lease"
        return [f"Leasing does not pay: {cause}, and so would leave.", both]
    if not leasing_pays(operator):
        return [f"Leasing does not pay: it costs {change}.", both]
    if cash <= 0:
        return [f"Leasing adds {change}, but the batteries still make a loss.", both]
    return [f"Leasing pays: it adds {change}.", both]


def _instead(best: OwnerPlan) -> str:
    if best.plan == "nothing":
        return "The best plan is to build nothing."
    size = sum(best.built_mwh.values())
    batteries = f", with {size:,.2f} MWh of batteries" if round(size, 2) else ", with no battery"
    return f"The best plan is to only trade{batteries if best.built_mwh else ''}."


def named_stations(names: Sequence[str]) -> str:
    """As in ``stations 'wind' and 'solar'``."""
    return f"station{'s' * (len(names) > 1)} {named(names)}"


def _other_choice(outcome: Outcome) -> str:
    if own_battery_profits(outcome) is None:
        return "Whether a station would rather build a battery of its own is not known here."
    cost = own_battery_cost(outcome.game)
    if not (names := would_build(outcome)):
        return f"No station would rather build its own battery at {cost}."
    who = "every station" if 1 < len(names) == len(outcome.stations) else named_stations(names)
    batteries = "their own batteries" if who.startswith("stations") else "its own battery"
    return f"But {who} would rather build {batteries} at {cost}."


def _causes(outcome: Outcome) -> list[str]:
    """Why leasing adds nothing, as far as the figures show. It advises nothing unmeasured."""
    game, sentences = outcome.game, _highest_prices(outcome)
    if leasing_pays(outcome.operator):
        return sentences
    if cause := _no_deviation(outcome):
        sentences.append(
            f"The stations have no deviation for a battery to remove, because {cause}."
        )
    elif settlement_of(game).pools_output:
        role = "gains from pooling the output whether or not anyone leases"
        if len(game.stations) == 1:
            role = "trades the station's output, and pays it back all that a lease saves it"
        sentences.append(f"Under the {game.settlement} settlement the operator {role}.")
    return sentences


def _highest_prices(outcome: Outcome) -> list[str]:
    """For each product, the most that a station would pay, beside what the battery costs."""
    game, highest = outcome.game, outcome.operator.highest_lease_prices
    sentences = []
    for product, cost in zip(game.products, cost_prices(game).values(), strict=True):
        if highest is not None and np.isfinite(cost):
            price = max(highest[name] for name in price_windows(product))
            unit, lease = price_unit(game, product), f"the {product.name} lease"
            demand = f"The highest price at which a station would take {lease} is about"
            if not price:
                demand = f"No station would take {lease} even at a price of"
            use = " if it is leased in every window" * (product.lease_term == "window")
            sentences.append(
                f"{demand} {_short(price)} {unit}, "
                f"and the battery costs {_short(cost)} {unit}{use}."
            )
    return sentences


def _short(price: float) -> str:
    return np.format_float_positional(price, precision=3, fractional=False, trim="-")


def _no_deviation(outcome: Outcome) -> str | None:
    """Why no station pays a penalty even without storage. None if one does."""
    game, stations = outcome.game, outcome.stations.values()
    penalty = sum(station.penalty_without_storage for station in stations)
    if penalty > _ROUND_OFF * sum(abs(s.market_revenue_without_storage) for s in stations):
        return None
    if not (game.market.surplus_penalty and game.market.shortfall_penalty):
        return "a penalty is 0, so they can bid in a way that is never charged"
    if game.market.free_band:
        return "the band that is free of penalties covers it"
    return (
        "their output is known in advance and does not change within a bid of "
        f"{game.market.bid_minutes:g} minutes"
    )
