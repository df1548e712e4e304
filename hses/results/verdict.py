"""Whether leasing pays in cash, in plain words, and what to try if it does not."""

from __future__ import annotations

from hses.display import money
from hses.game import Game
from hses.model.settlements import settlement_of
from hses.results.accounts import OperatorOutcome

_ROUND_OFF = 1e-6  # share of the money that the operator handles


def leasing_pays(operator: OperatorOutcome) -> bool:
    """Whether someone leases, and that leaves the operator more cash than it has without."""
    least = _ROUND_OFF * (abs(operator.market_revenue) + operator.lease_revenue)
    return any(operator.peak_leased_mwh.values()) and (operator.leasing_adds or 0) > least


def worth_building(operator: OperatorOutcome) -> bool:
    """Whether the plan both beats not leasing and makes a profit."""
    return leasing_pays(operator) and operator.cash_profit > 0


def comparison(game: Game, operator: OperatorOutcome) -> str:
    """The cash profit beside that without leasing."""
    cash, without, adds = operator.cash_profit, operator.cash_without_leasing, operator.leasing_adds
    earns = (
        f"{'earns' if round(cash, 2) >= 0 else 'loses'} {money(abs(cash), game.currency)} a year"
    )
    if without is None or adds is None:
        return f"The operator {earns} in cash. What it would earn without leasing was not saved."
    if not any(operator.peak_leased_mwh.values()):
        return f"Leasing does not pay: nobody leases at these prices. The operator {earns} anyway."
    other = f"{'earn' if without > 0 else 'lose'} {money(abs(without))}"
    other = other if round(without, 2) else "earn nothing"
    both = f"The operator {earns}, and would {other} without leasing."
    change = f"{money(abs(adds), game.currency)} a year in cash"
    if not leasing_pays(operator):
        return f"Leasing does not pay: it costs {change}. {both}"
    if cash <= 0:
        return f"Leasing adds {change}, but the batteries still make a loss. {both}"
    return f"Leasing pays: it adds {change}. {both}"


def verdict(game: Game, operator: OperatorOutcome, *, searched: bool) -> str:
    """The `comparison`, and what to try unless the plan is worth building."""
    text = comparison(game, operator)
    if operator.cash_without_leasing is None or worth_building(operator):
        return text
    if settlement_of(game).pools_output:
        return (
            f"{text} Under the {game.settlement} settlement the operator gains from pooling the "
            "output whether or not anyone leases. Try --settlement delivery with a wider "
            "price_range, as in the bundled case delivery."
        )
    if leasing_pays(operator):
        return f"{text} Try a lower min_build_mwh or cheaper batteries."
    if not searched:
        return f"{text} Try other prices: hses solve finds the best."
    return (
        f"{text} Try a wider price_range, a finer price_tick, looser limits or cheaper batteries."
    )
