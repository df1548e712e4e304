"""Say why no price is allowed, and what to change."""

import numpy as np

from hses.arrays import Array
from hses.display import price_unit
from hses.errors import HsesError, InfeasibleError, SolverError, TimeLimitError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import price_products
from hses.model import operator
from hses.model.station import gainful_profit
from hses.results.score import Score
from hses.results.trace import StoppedBy

_NEWTON_STEPS = 8


def profit_rules(game: Game) -> list[str]:
    """The settings that ask a least profit for every station."""
    return [r for r in ("min_station_gain", "own_battery_markup") if getattr(game, r) is not None]


def require_profits(evaluator: Evaluator) -> None:
    """A station's profit never rises with a price, so the lowest prices decide."""
    game, score = evaluator.game, evaluator.score(evaluator.price_ranges[:, 0])
    if short := _short_of_gain(evaluator, score, score.regret):
        raise InfeasibleError(
            f"no price meets min_station_gain = {game.min_station_gain:g}: even at the "
            f"lowest prices, {short}. Ask for a smaller gain, or lower the price_range"
        )
    if (missed := evaluator.required_profits - _profits(score) - score.regret).max() > 0:
        builders = np.flatnonzero(missed > 0).tolist()
        share, s = min((_keeping_share(evaluator, s), s) for s in builders)
        names = ", ".join(repr(game.stations[s].name) for s in builders)
        prices = " and ".join(
            f"{share * price:.3g} {price_unit(game, product)} for {name!r}"
            for product, (name, price) in zip(
                price_products(game), score.prices.items(), strict=True
            )
        )
        remedy = (
            f"A price of about {prices} would keep station {game.stations[s].name!r}, the first "
            "to go. Lower the price_range to that, or raise own_battery_markup"
            if share >= 0
            else f"Not even a free lease would keep station {game.stations[s].name!r}. Raise "
            "own_battery_markup, or offer more: a longer lease_hours or a larger max_build_mwh"
        )
        raise InfeasibleError(
            f"no price meets own_battery_markup = {game.own_battery_markup:g}: even at the lowest "
            f"prices, station {names} would rather build its own battery. {remedy}"
        )


def _keeping_share(evaluator: Evaluator, station: int) -> float:
    """The share of the lowest prices at which a station earns what it must. Negative if none does.

    Its profit is convex in that share, so Newton's method approaches it from the allowed side.
    """
    followers, low = evaluator.followers, evaluator.price_ranges[:, 0]
    asked, share = np.unique(followers.index[:, station]), 0.0
    for _ in range(_NEWTON_STEPS):
        found = followers.respond(asked, np.tile(share * low, (len(asked), 1)), work=0)
        figures = np.zeros((len(followers), 2))
        figures[asked] = np.c_[found.profit, followers.quantities(found.leases, asked) @ low]
        profit, fee = followers.yearly(figures)[station]
        spare = profit - evaluator.required_profits[station]
        if spare < 0 or not fee:
            return share or -1.0
        share += spare / fee
    return share


def none_allowed(evaluator: Evaluator, stopped_by: StoppedBy) -> HsesError:
    """For a game whose stations earn enough at the lowest prices, if it asks for that."""
    game, top = evaluator.game, evaluator.score(evaluator.price_ranges[:, 1])
    if top.feasible:
        return (TimeLimitError if stopped_by == "time_limit" else SolverError)(
            "the search ended before it had tried an allowed price, though the highest prices, "
            f"{dict(top.prices)}, are allowed; give it a larger budget or time limit"
        )
    opening = "no price meets" if stopped_by == "gap" else "no price that was tried meets"
    sizes = (np.array(list(mwh.values())) for mwh in (top.max_lease_mwh, top.peak_leased_mwh))
    needed = operator.needed_mwh(game, *sizes)
    excess = zip(game.products, needed, operator.overbooked(game, needed), strict=True)
    large = [
        f"the leases of {p.name!r} need {mwh:,.2f} MWh built, "
        f"above max_build_mwh = {p.max_build_mwh:g}"
        for p, mwh, over in excess
        if over
    ]
    if large:
        return InfeasibleError(
            f"{opening} max_overbooking: even at the highest prices, {', and '.join(large)}. "
            "Raise max_build_mwh, max_overbooking or the top of the price_range"
        )
    rules = " with ".join(profit_rules(game))
    relax = (
        "Raise own_battery_markup" if game.min_station_gain is None else "Ask for a smaller gain"
    )
    if not any(product.max_overbooking for product in game.products):
        return InfeasibleError(
            f"{opening} {rules}, though exact play might at the lowest prices. {relax}, "
            "or set milp_work=inf (--zero-regret)"
        )
    builder = game.stations[int((evaluator.required_profits - _profits(top)).argmax())].name
    cause = _short_of_gain(evaluator, top) or f"station {builder!r} would rather build"
    return InfeasibleError(
        f"{opening} both {rules} and max_overbooking: low prices draw more leases than "
        f"max_build_mwh can back, and at the highest, {cause}. {relax}, or raise max_build_mwh or "
        "max_overbooking"
    )


def _profits(score: Score) -> Array:
    return np.array(list(score.net_profit.values()))


def _short_of_gain(evaluator: Evaluator, score: Score, regret: float = 0.0) -> str:
    bases = evaluator.profits_without_storage
    rows = zip(score.net_profit.items(), bases, gainful_profit(evaluator.game, bases), strict=True)
    return ", ".join(
        f"station {name!r} gains {(profit - base) / abs(base):.2%}"
        for (name, profit), base, required in rows
        if profit + regret < required
    )
