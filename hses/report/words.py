"""Numbers and findings in plain words, for the terminal and the HTML report alike."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from hses.display import listed as listed
from hses.display import money as money
from hses.display import price_unit, price_units, upper_bound
from hses.game import Game
from hses.game.extension import record
from hses.game.tariffs import price_windows
from hses.model.settlements import settlement_of
from hses.results.outcome import Outcome
from hses.results.result import Headroom, Result

_ENDINGS = {
    "gap": "it reached its gap",
    "convergence": "it converged",
    "budget": "it used its budget",
    "time_limit": "it reached the time limit",
    "interrupt": "it was interrupted",
}
_BROKEN_RULES = {
    "min_station_gain": "a station misses its minimum gain",
    "own_battery_markup": "a station would rather build its own battery",
    "max_overbooking": "the leases exceed max_overbooking",
}


def price(value: float) -> str:
    """All the digits: on a cliff, a rounded price earns something else."""
    return np.format_float_positional(value, trim="-")


def setting(value: object) -> str:
    """A field of a case: a number, a range, a list, named periods, a word or nothing."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {setting(own)}" for name, own in value.items())
    if isinstance(value, tuple | list):
        return (" to " if isinstance(value, tuple) else ", ").join(map(setting, value))
    if isinstance(value, float):
        return price(float(f"{value:.8g}"))
    return "-" if value is None else str(value)


def extensions(game: Game) -> list[str]:
    """Each extension's name, with the settings that it was given."""
    texts = []
    for entry in map(record, game.extensions):
        given = entry["settings"] if isinstance(entry["settings"], Mapping) else {}
        own = "; ".join(f"{key} = {setting(v)}" for key, v in given.items() if v is not None)
        texts.append(entry["name"] + (f" ({own})" if own else ""))
    return texts


def lease(name: str) -> str:
    """A price's name within a sentence: ``the hourly@night lease``."""
    return f"the {name} lease"


def tariff(game: Game, prices: Mapping[str, float]) -> str:
    """Prices with their periods, their units and their products."""
    parts = []
    for product in game.products:
        own = [
            price(prices[name]) + f" ({name[len(product.name) + 1 :]})" * (name != product.name)
            for name in price_windows(product)
        ]
        parts.append(f"{', '.join(own)} {price_unit(game, product)} for {lease(product.name)}")
    return listed(parts)


def by_period(game: Game, prices: Mapping[str, float]) -> Iterator[str]:
    """A line for each product that has periods. Where it is folded, no price leaves its period."""
    for product in (product for product in game.products if product.price_periods):
        own = (
            f"{name[len(product.name) + 1 :]}={price(prices[name])}"
            for name in price_windows(product)
        )
        yield f"Prices of {lease(product.name)}: {', '.join(own)}."


def mwh(value: float) -> str:
    return f"{value:,.2f}"


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{round(fraction, 4) + 0.0:.2%}"


def profits(published: bool) -> dict[str, str]:
    """The titles of the operator's profits, by column. Only a published objective is not cash."""
    objective = {"objective": "Published objective"} if published else {}
    return objective | {"cash_profit": "Cash profit"}


def per_year(game: Game) -> str:
    return f"in {game.currency} per year" if game.currency else "per year"


def proof(result: Result) -> str:
    """What is proved, in a sentence or two."""
    ending = f"The search ended because {_ENDINGS[result.stopped_by]}."
    if result.bound is None:
        return f"Best found, not proved optimal. {ending}"
    gap = (
        "" if result.gap is None else f" (gap {price(float(f'{round(result.gap, 8) * 100:.2g}'))}%)"
    )
    ticked = any(product.price_tick for product in result.outcome.game.products)
    kind = "tariff" if ticked else "price"
    bound = f"no {kind} in the range earns more than {upper_bound(result.bound)}{gap}"
    if result.status == "optimal":
        return f"Proved optimal: {bound}."
    return f"Best found, not proved optimal: {bound}. {ending}"


def effort(result: Result) -> str:
    return (
        f"Method {result.method} made {result.evaluations:,} evaluations and "
        f"{result.inner_solves:,} inner solves in {result.seconds:.1f} s."
    )


def headroom(name: str, room: Headroom, unit: str) -> str:
    """How far a price can rise. The figure is rounded down, so that it is safe to use."""
    name = lease(name)
    digit = 10.0 ** (math.floor(math.log10(room.rise)) - 1) if room.rise > 0 else 1.0
    rounded = float(f"{math.floor(room.rise / digit * (1 - 1e-9)) * digit:.2g}")
    rise = f"{price(rounded)} {unit}"
    if room.ticks is not None:
        rise = f"{room.ticks:,} tick{'s' * (room.ticks != 1)} ({price(room.rise)} {unit})"
    if room.ends_at == "range":
        return f"The price of {name} can rise to the top of its range without a fall in profit."
    if room.ends_at == "unexplored":
        return f"The price of {name} can rise by at least {rise} without a fall in profit."
    if room.objective_beyond is not None:
        then = f"the objective falls to {money(room.objective_beyond)}"
    else:
        then = _BROKEN_RULES[room.ends_at]
    if room.ticks == 0:
        return f"If the price of {name} rises by one tick, {then}."
    return f"The price of {name} can rise by {rise} before {then}."


def margins(result: Result) -> list[str]:
    """The headroom of each price below the top of its range, and round prices off any cliff."""
    game = result.outcome.game
    units = price_units(game)
    rooms = result.headroom.items()
    lines = [
        headroom(k, room, units[k]) for k, room in rooms if room.rise or room.ends_at != "range"
    ]
    if safe := result.safe_tariff:
        prices = tariff(game, safe.prices)
        lines.append(
            f"A safe rounded tariff nearby is {prices}: its objective is {money(safe.objective)}, "
            f"which gives up {money(safe.gives_up)}."
        )
    return lines


def accounts(outcome: Outcome) -> dict[str, float]:
    """The operator's yearly income and payments, which add up to its cash profit."""
    operator = outcome.operator
    lines = [("Market income", operator.market_revenue - operator.penalty)]
    if settlement_of(outcome.game).pools_output:
        earned = sum(s.market_revenue - s.penalty for s in outcome.stations.values())
        lines.append(("Paid to stations", -earned))
    lines.append(("Lease revenue", operator.lease_revenue))
    lines += [(f"{name} fees", amount) for name, amount in operator.other_fees.items()]
    lines += [(f"{name} income", amount) for name, amount in operator.other_income.items()]
    lines += [(name, -amount) for name, amount in operator.other_costs.items()]
    lines += [("Investment", -operator.investment), ("Maintenance", -operator.maintenance)]
    totals: dict[str, float] = {}
    for name, amount in lines:
        label = capital(name)
        totals[label] = totals.get(label, 0.0) + amount
    return totals


def noted(notes: Iterable[object]) -> list[str]:
    """A line for each different note."""
    return [f"Note: {note}" for note in dict.fromkeys(map(str, notes))]


def capital(text: str) -> str:
    """With a capital first letter, and the others as they are."""
    return text[:1].upper() + text[1:]
