"""Whether a proof is within reach, which it is not with many prices or very hard MILPs."""

import math

import numpy as np

from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import allowed_ranges, price_products, tariff_count
from hses.model.extensions import extensions_of
from hses.model.formulation import Formulation
from hses.model.settlements import settlement_of
from hses.results.score import Score

FEW_PRICES = 4
"""With no more free prices than these, a cell has few corners and its bound is of use."""
VERTICES = 150
ANSWERS = 4_000
"""Out of reach, the search ends once so many corners, or answers with binaries, are known."""

MOST_WORK = 30_000
"""LPs for one station-day. A proof needs about a hundred such answers from each."""
OPEN_MILPS = (
    "A proof is out of reach: on days with binaries, as at negative prices, the best schedules "
    "take too long to prove. A wear_per_mwh that stops batteries from burning energy, or "
    "cycling_within_step = true, would make one possible; Exact() (--method exact) goes on "
    "regardless."
)

_MOST_SOLVES = 1_000_000  # tariffs times station-days, where the bounds rule few tariffs out
_MOST_PRICES = 16  # the first cell alone then has 65,536 corners
_FINE = 100  # a continuous price costs about as much as so many ticks
_AT_ONCE = 2


class Reach:
    """Whether the MILPs still allow a proof. A search that `persists` waits for all of them."""

    def __init__(self, evaluator: Evaluator, *, persists: bool) -> None:
        self._evaluator, self.persists, self.within = evaluator, persists, True
        self.most_work = math.inf if persists else MOST_WORK

    def give_up(self) -> None:
        self._evaluator.report(note=OPEN_MILPS)
        self.within = False

    def without_regret(self, score: Score) -> Score:
        """The same prices without regret, if that is within reach."""
        if score.regret and self.within:
            score = self._evaluator.score(score.prices, milp_work=4 * self.most_work)
            if score.regret:
                self.give_up()
        return score


def free_prices(game: Game) -> list[float]:
    """For each price that is not fixed, how many values it has. A continuous one has infinity."""
    return [
        round((high - low) / product.price_tick) + 1 if product.price_tick else math.inf
        for product, (low, high) in zip(price_products(game), allowed_ranges(game), strict=True)
        if low < high
    ]


def too_many_prices(game: Game, most_solves: float = 100 * _MOST_SOLVES) -> str | None:
    """A note that says so, if the cells have too many corners and hold too many tariffs."""
    counts = free_prices(game)
    solves = math.prod(min(n, _FINE) for n in counts) * len(game.stations) * len(game.scenarios)
    in_reach = solves <= most_solves and len(counts) <= _MOST_PRICES and counts.count(math.inf) <= 2
    if len(counts) <= FEW_PRICES or in_reach:
        return None
    return (
        f"A proof is out of reach: with {len(counts)} prices, no known bound is tight. Fewer "
        "price_periods, or a price_tick that leaves few tariffs, would make one possible."
    )


def obstacle(game: Game) -> str | None:
    """Why the exact method refuses a game that ticks would let it prove, or None."""
    continuous, formulation = free_prices(game).count(math.inf), Formulation(game)
    undeclared = [e.name for e in extensions_of(game, 0) if not e.batteries_only]
    if not continuous or too_many_prices(game):
        return None
    if continuous > 2:
        kind = "products" if len(game.price_names) == len(game.products) else "prices"
        reason = f"the game has {continuous} {kind} without a tick, and the method handles two"
    elif not formulation.settlement.pools_output:
        reason = "what the operator owes under delivery depends on the lease prices"
    elif undeclared:
        reason = f"extension {undeclared[0]!r} does not declare batteries_only"
    elif not formulation.curtailment_is_fixed:
        reason = "with a penalty of 1 or more, curtailment can depend on the lease prices"
    else:
        return None
    return f"{reason}; a price_tick for each product (--price-tick) would make it apply"


def out_of_reach(game: Game) -> str | None:
    """A sentence on why no proof is to be expected, or None if one is. It solves nothing."""
    if reason := obstacle(game):
        return f"The exact method does not apply here, because {reason}."
    note = too_many_prices(game, _MOST_SOLVES)
    solves = tariff_count(game) * len(game.stations) * len(game.scenarios)
    if note or settlement_of(game).pools_output or solves <= _MOST_SOLVES:
        return note
    return (
        f"A proof is out of reach: under delivery most of the {tariff_count(game):,.0f} tariffs "
        "have to be evaluated. Fewer days (--typical-days), a larger price_tick or a narrower "
        "price_range would make one possible; Exact() (--method exact) goes on regardless."
    )


def milps_close(evaluator: Evaluator, best: Score | None) -> bool:
    """Whether the stations' MILPs close at these prices. The widest gaps are tried first."""
    if best is None or not best.regret:
        return True
    followers, prices = evaluator.followers, np.array([list(best.prices.values())])
    hard = np.flatnonzero(followers.has_binaries)
    if not 0 < len(hard) <= 200:
        return False
    regrets = followers.respond(hard, prices.repeat(len(hard), 0), work=0).regret
    hard = hard[np.argsort(-regrets, kind="stable")][: np.count_nonzero(regrets)]
    for first in range(0, len(hard), _AT_ONCE):
        some = hard[first : first + _AT_ONCE]
        work = MOST_WORK / math.sqrt(len(hard) / _AT_ONCE)
        if followers.respond(some, prices.repeat(len(some), 0), work=work).regret.any():
            return False
    return True
