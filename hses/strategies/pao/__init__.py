"""The game as a bilevel program, solved by the `pao` package.

Only the child process imports `pao`, and with it `claims`, `bilevel` and `fortuny_amat`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from hses.declared import Count, Declared, Positive
from hses.errors import InputError, SolverError
from hses.evaluation.evaluator import Evaluator
from hses.processes import Child
from hses.strategies.base import Ending
from hses.strategies.pao import findings
from hses.strategies.pao.child import running
from hses.strategies.pao.messages import Claim, Failure, Finished, NoPrice, Reply, Request
from hses.strategies.pao.scope import require_in_scope

_SECONDS = 60.0
_GROWTH = 3  # a finer copy seldom takes less than this many times as long as the last
_POLL_SECONDS = 0.1


class PaoReformulation(Declared):
    """PAO replaces the stations by their KKT conditions, and solves one MILP on a price grid.

    It solves ever finer copies of the game, up to the game itself, and then the game on ever finer
    grids around its best point, while the time lasts. The result's first note says where its
    prices came from, and whether PAO's answer is in doubt.

    Args:
        bits: On the first grid each price takes at most ``2 ** bits`` values, spread evenly from
            end to end of its range. With a `price_tick` they are ticks: all of them, if they fit.
        big_m: One big-M for all complementarity rows, in the model's per-unit scale. By default
            each row gets its own, which is proved large enough.
        time_limit: Seconds for PAO, within the limit of the search. By default that limit, or
            else 60.
        refinements: The most finer grids. By default PAO goes on until neighbouring prices are
            a tick, or about 0.01%, apart.

    Raises:
        InputError: A setting is wrong. From `solve`: the settlement is ``"delivery"``, or an
            extension has integer variables.
        SolverError: From `solve`: PAO failed before its first answer.

    Example:
        >>> one_grid = hses.PaoReformulation(bits=2, refinements=0)
        >>> result = hses.solve(hses.load_case("micro"), one_grid)
        >>> result.details["prices_from"], result.details["in_doubt"]
        ('pao', False)
    """

    name: ClassVar[str] = "pao"

    bits: Annotated[Count, Field(le=16)] = 6
    big_m: Annotated[Positive, Field(le=1e9)] | None = None
    time_limit: Positive | None = None
    refinements: Annotated[int, Field(ge=0)] | None = None

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        require_in_scope(evaluator)
        replies: list[Claim | NoPrice] = []
        try:
            ending = self._collect(evaluator, replies)
            if evaluator.best is None:
                evaluator.score(evaluator.price_ranges.mean(axis=1))
        finally:
            findings.report(evaluator, replies, self.bits)
        return ending

    def _collect(self, evaluator: Evaluator, replies: list[Claim | NoPrice]) -> Ending:
        """Score each of PAO's answers as it comes, so that a limit or Ctrl-C loses none."""
        request = Request(
            game=evaluator.game,
            bits=self.bits,
            refinements=self.refinements,
            big_m=self.big_m,
            solver=evaluator.solver,
        )
        seconds = min(self.time_limit or math.inf, evaluator.seconds_left)
        # The rest of the time is for scoring the last answer.
        deadline = time.monotonic() + 0.95 * (seconds if seconds < math.inf else _SECONDS)
        with running(request) as child:
            for reply in _until(deadline, child, evaluator):
                if isinstance(reply, Finished):
                    return "convergence"
                if isinstance(reply, Failure):
                    self._fail(evaluator, reply, any(isinstance(r, Claim) for r in replies))
                    return "convergence"
                replies.append(reply)
                evaluator.report(usage=reply.usage)
                if isinstance(reply, Claim):
                    evaluator.scores([reply.prices, *reply.cross_check])
                if not evaluator.evaluations_left and (reply.coarsened or self.refinements != 0):
                    return "budget"  # a finer answer could not be scored
                if reply.coarsened and time.monotonic() + _GROWTH * reply.usage.seconds > deadline:
                    break
        return "time_limit"

    def _fail(self, evaluator: Evaluator, failure: Failure, answered: bool) -> None:
        if failure.of_input:
            raise InputError(failure.cause)
        cause = f"{failure.cause}." + (" Try the derived big_m." if self.big_m else "")
        if not answered:
            raise SolverError(f"PAO failed: {cause}")
        evaluator.report(note=f"PAO gave an answer, but failed on a finer copy or grid: {cause}")


def _until(deadline: float, child: Child[Reply], evaluator: Evaluator) -> Iterator[Reply]:
    """The child's replies, until the deadline passes or the search is cancelled."""
    while evaluator.seconds_left and (now := time.monotonic()) < deadline:
        if (reply := child.reply(min(deadline, now + _POLL_SECONDS))) is not None:
            yield reply
