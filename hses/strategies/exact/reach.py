"""Whether a proof is within reach, for a search that has to end by itself."""

from __future__ import annotations

import math

import numpy as np

from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import tick_range
from hses.model.settlements import settlement_of
from hses.results.score import Score

VERTICES = 150
ANSWERS = 4_000
"""Out of reach, the search ends once so many corners, or answers with binaries, are known."""

MOST_WORK = 30_000
"""LPs for one station-day. A proof needs about a hundred such answers from each."""
SLOW_MILPS = (
    "A proof is out of reach: on days with binaries, as at negative prices, the best schedules "
    "take too long to prove. A wear_per_mwh that stops batteries from burning energy, or "
    "cycling_within_step = true, would make one possible; Exact() (--method exact) goes on "
    "regardless."
)

_MOST_SOLVES = 1_000_000
_AT_ONCE = 2


class Reach:
    """Whether a proof is still expected. A search that `persists` always expects one."""

    def __init__(self, evaluator: Evaluator, *, persists: bool) -> None:
        self._evaluator, self.persists, self.within = evaluator, persists, True
        self.most_work = math.inf if persists else MOST_WORK

    def give_up(self, reason: str) -> None:
        self._evaluator.report(note=reason)
        self.within = False

    def sharpened(self, score: Score) -> Score:
        """The same prices without regret, if that is within reach."""
        if score.regret and self.within:
            score = self._evaluator.score(score.prices, milp_work=4 * self.most_work)
            if score.regret:
                self.give_up(SLOW_MILPS)
        return score


def obstacle(evaluator: Evaluator, best: Score | None) -> str | None:
    """A note on why no proof is to be expected, and on what would make one possible."""
    game, followers = evaluator.game, evaluator.followers
    if not settlement_of(game).pools_output:
        ticked = [tick_range(p.price_range, p.price_tick) for p in game.products if p.price_tick]
        if (count := math.prod(map(len, ticked))) * followers.station_days > _MOST_SOLVES:
            return (
                f"A proof is out of reach: under delivery most of the {count:,} tariffs have to be "
                "evaluated. Fewer days (--typical-days), a larger price_tick or a narrower "
                "price_range would make one possible; Exact() (--method exact) goes on regardless."
            )
    if best is None or not best.regret or _closes(evaluator, best):
        return None
    return SLOW_MILPS


def _closes(evaluator: Evaluator, best: Score) -> bool:
    """Whether the stations' MILPs close at these prices. The widest gaps are tried first."""
    followers, prices = evaluator.followers, np.array([list(best.prices.values())])
    slow = np.flatnonzero(followers.has_binaries)
    if not 0 < len(slow) <= 200:
        return False
    regrets = followers.respond(slow, prices.repeat(len(slow), 0), work=0).regret
    slow = slow[np.argsort(-regrets, kind="stable")][: np.count_nonzero(regrets)]
    for first in range(0, len(slow), _AT_ONCE):
        some = slow[first : first + _AT_ONCE]
        work = MOST_WORK / math.sqrt(len(slow) / _AT_ONCE)
        if followers.respond(some, prices.repeat(len(some), 0), work=work).regret.any():
            return False
    return True
