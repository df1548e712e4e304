"""Say why no price is allowed, and what to change."""

from __future__ import annotations

import numpy as np

from hses.errors import InfeasibleError
from hses.evaluation.evaluator import Evaluator
from hses.model import operator
from hses.model.station import required_profit
from hses.results.score import Score


def require_gain(evaluator: Evaluator) -> None:
    """A station's profit never rises with a price, so the lowest prices decide."""
    score = evaluator.score(evaluator.price_ranges[:, 0])
    if short := _short_of_gain(evaluator, score, score.regret):
        raise InfeasibleError(
            f"no price meets min_station_gain = {evaluator.game.min_station_gain:g}: even at the "
            f"lowest prices, {short}. Ask for a smaller gain, or lower the price_range"
        )


def none_allowed(evaluator: Evaluator, *, proved: bool) -> InfeasibleError:
    """For a game that meets its gain at the lowest prices, if it asks for one."""
    game, top = evaluator.game, evaluator.score(evaluator.price_ranges[:, 1])
    opening = "no price meets" if proved else "no price that was tried meets"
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
    if not any(product.max_overbooking for product in game.products):
        return InfeasibleError(
            f"{opening} min_station_gain, though exact play might at the lowest prices. Ask for a "
            "smaller gain, or set milp_work=inf (--zero-regret)"
        )
    return InfeasibleError(
        f"{opening} both min_station_gain and max_overbooking: low prices draw more leases than "
        f"max_build_mwh can back, and at the highest, {_short_of_gain(evaluator, top)}. Ask for a "
        "smaller gain, or raise max_build_mwh or max_overbooking"
    )


def _short_of_gain(evaluator: Evaluator, score: Score, regret: float = 0.0) -> str:
    bases = evaluator.profits_without_storage
    rows = zip(score.net_profit.items(), bases, required_profit(evaluator.game, bases), strict=True)
    return ", ".join(
        f"station {name!r} gains {(profit - base) / abs(base):.2%}"
        for (name, profit), base, required in rows
        if profit + regret < required
    )
