"""A market whose price moves against the operator's batteries."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hses.arrays import Array
from hses.declared import NonNegative
from hses.extensions.base import NamedExtension

if TYPE_CHECKING:
    from hses import Game, TradingDay

# Between n and 1.32 n, a chord of the square lies at most 1.94% above it. Lowered by half of that,
# it is within 0.97% either way, so the pieces may grow by this ratio.
_RATIO = 1.32
_LOWERED = 2 / (1 + (1 + _RATIO) ** 2 / (4 * _RATIO))
_SMALLEST_SHARE = 1e-3


class PriceImpact(NamedExtension):
    """The net flow n of the operator's batteries costs it `per_mw x n^2` an hour.

    Linear pieces state that cost to within 1%, from the largest power that may be built down to a
    thousandth of that power or of the stations' total rating, whichever is less. A smaller flow
    pays the same price per MWh as that one. Stations still take the market price as given.

    Args:
        per_mw: How far each MW of net flow moves the price of a MWh.

    Example:
        >>> impact = hses.extensions.PriceImpact(per_mw=0.1)
        >>> game = hses.load_case("micro").replace(extensions=[impact])
        >>> list(hses.evaluate(game, [0.3, 0.1]).operator.other_costs)
        ['price impact']
    """

    kind: ClassVar[str] = "price_impact"
    batteries_only: ClassVar[bool] = True
    # It does not allow netting, which raises a net discharge and so its cost.

    per_mw: NonNegative

    def operator(self, block: Any, day: TradingDay) -> None:
        batteries, sizes = day.batteries.values(), _breakpoints_mw(day.game)
        net = [sum(b.discharge_mw[t] - b.charge_mw[t] for b in batteries) for t in day.steps]
        costs = _LOWERED * self.per_mw * day.step_hours * sizes**2
        day.add_convex_cost("price impact", net, sizes, costs)


def _breakpoints_mw(game: Game) -> Array:
    most = sum(game.build_limit_mwh(p) / p.duration_hours for p in game.products)
    least = _SMALLEST_SHARE * min(most, sum(station.capacity_mw for station in game.stations))
    return least * _RATIO ** np.arange(math.ceil(math.log(most / least, _RATIO)) + 1, dtype=float)
