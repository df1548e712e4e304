"""The money of a trading day, as named terms. Prices enter the model only here and in the fee.

Whatever `day_terms` lists reaches every route, the accounts, the ledger and the report.
"""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hses.arrays import Array
from hses.game import Game, Product
from hses.model.blocks import Dispatch
from hses.model.day import Day


class Payee(IntEnum):
    """Who receives a payment. Arrays of payments have this order."""

    MARKET = 0
    OPERATOR = 1
    OTHERS = 2


class Item(NamedTuple):
    """A line in a player's accounts."""

    name: str
    payee: Payee
    is_income: bool = False
    """Whether the accounts show it as income. As a payment it is then negative."""


Payments = Mapping[Item, Any]
"""What a player pays, as numbers or Pyomo expressions. Income is negative."""

REVENUE = Item("market revenue", Payee.MARKET)
PENALTY = Item("deviation penalty", Payee.MARKET)


class Term(NamedTuple):
    """A payment of `dt x sum over t of rate[t] x power[t]`, as a mean over the paths.

    Terms of one item add up.
    """

    item: Item
    power: Callable[[Dispatch], Sequence[Any]]
    """Takes one path's block."""
    rate: Callable[[Day], Array]
    """Per MWh, in the day's unit of price."""


def day_terms(game: Game, *, leases: bool) -> list[Term]:
    """All that a player pays on a day, but for lease fees and the money of extensions."""
    wearing = [product for product in game.products if product.wear_per_mwh]
    return [
        market_revenue(),
        *deviation_penalty(game),
        *(wear(product, leases=leases) for product in wearing),
    ]


def market_revenue() -> Term:
    """Market revenue, (3) + (4) and (24) + (25): the bid cancels, leaving `price x delivered`."""
    return Term(REVENUE, lambda block: block.delivered, lambda day: -day.price)


def deviation_penalty(game: Game) -> list[Term]:
    """Penalty, (5) and (26): `|price| x (surplus_penalty x surplus + shortfall_penalty x ...)`.

    A signed price would reward deviating without limit where it is negative.
    """
    above, below = game.market.surplus_penalty, game.market.shortfall_penalty
    return [
        Term(PENALTY, lambda b: list(b.surplus.values()), lambda day: above * abs(day.price)),
        Term(PENALTY, lambda b: list(b.shortfall.values()), lambda day: below * abs(day.price)),
    ]


def wear(product: Product, *, leases: bool) -> Term:
    """`wear_per_mwh x discharge`: a battery's owner bears it, and a lessee pays it as a fee."""
    return Term(
        Item("wear", Payee.OPERATOR if leases else Payee.OTHERS),
        lambda block: list(block.battery[product.name].discharge.values()),
        lambda day: np.full(len(day.price), product.wear_per_mwh / day.unit_price),
    )


def paid_to(payments: Payments, payee: Payee) -> Any:
    return sum(amount for item, amount in payments.items() if item.payee == payee)


def income(payments: Payments) -> Any:
    """What is left after all these payments."""
    return -sum(payments.values())
