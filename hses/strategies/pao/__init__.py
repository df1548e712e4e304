"""The game as a bilevel program, solved by the `pao` package.

Only the child process imports `pao`, and with it `claims`, `bilevel` and `fortuny_amat`.
"""

from __future__ import annotations

import math
import time
from typing import Annotated, ClassVar

from pydantic import Field

from hses.declared import Count, Declared, Positive
from hses.errors import InputError, SolverError
from hses.evaluation.evaluator import Evaluator, supervisor_of
from hses.model.settlements import settlement_of
from hses.strategies.base import Ending
from hses.strategies.pao import findings
from hses.strategies.pao.messages import Claim, Failure, Request
from hses.strategies.pao.process import running

_SECONDS = 60.0
_GROWTH = 3  # a finer copy seldom takes less than this many times as long as the last


class PaoReformulation(Declared):
    """PAO replaces the stations by their KKT conditions, and solves one MILP on a price grid.

    It solves ever finer copies of the game, up to the game itself, while the time lasts.
    """

    name: ClassVar[str] = "pao"

    bits: Annotated[Count, Field(le=16)] = 6
    """Each price takes one of ``2 ** bits`` evenly spaced values, from end to end of its range."""
    big_m: Annotated[Positive, Field(le=1e9)] | None = None
    """In the model's per-unit scale. By default it is derived from the game."""
    time_limit: Positive | None = None
    """Seconds for PAO, within the limit of the search. By default that limit, or else 60."""

    def search(self, evaluator: Evaluator) -> Ending:
        if evaluator.game.extensions or not settlement_of(evaluator.game).pools_output:
            cause = (
                "no big-M can be derived for the rows of an extension"
                if evaluator.game.extensions
                else "under delivery it would settle the stations' ties in the operator's favour"
            )
            raise InputError(f"PAO does not apply: {cause}. Use another method")
        claims: list[Claim] = []
        try:
            ending = self._collect(evaluator, claims)
            # Where a gain is asked for, `solve` has scored the lowest prices already.
            if not claims and evaluator.game.min_station_gain is None:
                evaluator.score(evaluator.price_ranges.mean(axis=1))
        finally:
            findings.report(evaluator, claims, self.bits)
        return ending

    def _collect(self, evaluator: Evaluator, claims: list[Claim]) -> Ending:
        """Score each of PAO's answers as it comes, so that a limit or Ctrl-C loses none."""
        request = Request(
            game=evaluator.game, bits=self.bits, big_m=self.big_m, solver=evaluator.solver
        )
        seconds = min(self.time_limit or math.inf, evaluator.seconds_left)
        # The rest of the time is for scoring the last answer.
        deadline = time.monotonic() + 0.95 * (seconds if seconds < math.inf else _SECONDS)
        with running(request) as child:
            while (reply := child.reply(deadline)) is not None:
                if isinstance(reply, Failure):
                    cause = f"{reply.cause}." + (" Try the derived big_m." if self.big_m else "")
                    if not claims:
                        raise SolverError(f"PAO failed: {cause}")
                    evaluator.report(note=f"PAO solved a coarsened copy, but then failed: {cause}")
                    return "convergence"
                claims.append(reply)
                supervisor_of(evaluator).record(reply.usage)
                evaluator.score(reply.prices)
                if not reply.coarsened:
                    return "convergence"
                if time.monotonic() + _GROWTH * reply.usage.seconds > deadline:
                    break
        return "time_limit"
