"""PAO's search: which bilevel program it solves next, and on which grid."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from hses.arrays import Array
from hses.errors import SolverError
from hses.evaluation.evaluator import Evaluator
from hses.model.station import price_scales
from hses.reformulation.building import bilevel
from hses.reformulation.grid import price_grid
from hses.reformulation.linear import LinearBilevel, on_grid
from hses.reformulation.program import BilevelProgram
from hses.strategies.base import Ending
from hses.strategies.pao.child import Failure, PaoProcess, Request
from hses.strategies.pao.findings import Claim, tolerance
from hses.strategies.pao.grids import Grid, Point, holding, lattice, neighbours, refined
from hses.strategies.pao.known import KnownAnswers

if TYPE_CHECKING:
    from hses.strategies.pao import PaoReformulation

FULL_SIZE = 100
"""The most stations x days x paths x steps x products for which PAO gets the full program."""
_PRICES_AT_ONCE = 3
_SECONDS = 60.0
_SAFE_BIG_M = 1e3  # above this, the solver's integer tolerance outweighs the costs that break ties


class _StopError(Exception):
    """Ends the search from within, with the `Ending` as its argument."""


class Search:
    """All evaluations happen here, in the caller's evaluator. The child only solves programs.

    Attributes:
        claims: PAO's answers so far. A limit may have come before the last one was evaluated.
        points: The tariffs that it has asked the evaluator about.
    """

    def __init__(self, settings: PaoReformulation, evaluator: Evaluator, pao: PaoProcess) -> None:
        self._settings, self._evaluator, self._pao = settings, evaluator, pao
        seconds = min(settings.time_limit or math.inf, evaluator.seconds_left)
        # The rest of the time is for scoring the last answer.
        self._deadline = time.monotonic() + 0.95 * (seconds if seconds < math.inf else _SECONDS)
        self._full, self._known = _full_program(evaluator), KnownAnswers(evaluator)
        self.claims: list[Claim] = []
        self.points: set[Point] = set()

    def run(self) -> Ending:
        """First on a grid over the whole price ranges, and then on finer ones around the best."""
        settings, evaluator = self._settings, self._evaluator
        grid: Grid = price_grid(evaluator.game, settings.bits)
        try:
            budget, seconds = evaluator.evaluations_left, self._seconds_left()
            for point in () if self._full else lattice(grid):
                self._evaluate([point])
                if len(self.points) >= budget / 2 or self._seconds_left() < seconds / 2:
                    break  # the other half is for PAO's own answers
            for refinement in itertools.count():
                if self._full:
                    self._search_in_full(self._full, grid, refinement)
                else:
                    for part in self._parts(grid):
                        self._search_on_answers(part, refinement)
                if evaluator.best is None or refinement == settings.refinements:
                    break
                best = list(evaluator.best.prices.values())
                if not (grid := refined(evaluator.game, grid, best, settings.bits)):
                    break
        except _StopError as stop:
            ending: Ending = stop.args[0]
            return ending
        return "convergence"

    def _parts(self, grid: Grid) -> Iterator[Grid]:
        """The grid itself. Of many prices, two at a time are free, for as long as that gains."""
        evaluator, free = self._evaluator, [axis for axis in grid if axis.worths]
        if len(free) <= _PRICES_AT_ONCE or evaluator.best is None:
            yield grid
            return
        before = -math.inf
        while evaluator.best.objective > before + tolerance(evaluator.game):
            before = evaluator.best.objective
            for first in range(0, len(free), 2):
                part = holding(grid, list(evaluator.best.prices.values()), free[first : first + 2])
                self._evaluate(lattice(part))  # or no known answer may tell these prices apart
                yield part
            free = [*free[1:], free[0]]  # for other pairs

    def _search_in_full(self, program: BilevelProgram, grid: Grid, refinement: int) -> None:
        """One solve. On the first grid, hses then looks for a point that contradicts it."""
        if claim := self._solve(program, grid, refinement):
            self._learn(claim.prices)
        if not refinement:
            self._evaluate([*(neighbours(grid, claim.prices) if claim else ()), *lattice(grid)])

    def _search_on_answers(self, grid: Grid, refinement: int) -> None:
        """Solve, and let the stations answer, until PAO claims no more than has been found."""
        evaluator = self._evaluator
        while claim := self._solve(self._known.program(grid), grid, refinement):
            if claim.prices in self.points:
                return
            self._learn(claim.prices)
            best = -math.inf if evaluator.best is None else evaluator.best.objective
            if claim.objective <= best + tolerance(evaluator.game):
                return

    def _evaluate(self, points: Iterable[Point]) -> None:
        for point in points:
            if not self._seconds_left():
                raise _StopError("time_limit")
            self._learn(point)

    def _learn(self, point: Point) -> None:
        self.points.add(point)
        if self._full:
            self._evaluator.score(point)
        else:
            self._known.add(point)

    def _seconds_left(self) -> float:
        return min(max(self._deadline - time.monotonic(), 0), self._evaluator.seconds_left)

    def _solve(self, program: BilevelProgram, grid: Grid, refinement: int) -> Claim | None:
        """Record PAO's answer. There is none if the program allows no tariff of the grid."""
        if not self._evaluator.evaluations_left:
            raise _StopError("budget")
        linear, big_m = on_grid(program, grid), self._settings.big_m
        values, doubts = self._optimum(linear, big_m), list(_doubts(program, big_m))
        free = self._optimum(linear, None) if big_m else values
        if values is None:
            if free is not None:
                raise self._failure("the solver found no optimum: its status is 'Infeasible'")
            return None
        money = linear.gain * linear.unit_money
        if free is not None and money @ (free - values) > tolerance(program.game):
            doubts.append(f"big_m = {big_m:g} cuts off the optimum")
        bits = iter(values.round().astype(int).tolist())
        claim = Claim(
            prices=tuple(axis.price(itertools.islice(bits, len(axis.worths))) for axis in grid),
            objective=float(money @ values) + linear.constant * linear.unit_money,
            grid=grid,
            refinement=refinement,
            known_answers=None if self._full else sum(len(f.columns) for f in program.followers),
            station_days=sum(len(follower.scenarios) for follower in program.followers),
            big_m=big_m or 0.0,
            big_m_doubts=tuple(doubts),
        )
        self.claims.append(claim)
        return claim

    def _optimum(self, linear: LinearBilevel, big_m: float | None) -> Array | None:
        request = Request(linear, big_m, self._evaluator.solver)
        if (answer := self._pao.solve(request, self._seconds_left)) is None:
            raise _StopError("time_limit")
        if isinstance(answer, Failure):
            raise self._failure(answer.cause)
        self._evaluator.report(usage=answer.usage)
        return answer.values

    def _failure(self, cause: str) -> Exception:
        cause += "." + (" Try it without big_m." if self._settings.big_m else "")
        if not self.claims:
            return SolverError(f"PAO failed: {cause}")
        self._evaluator.report(note=f"PAO gave an answer, but failed on a later program: {cause}")
        return _StopError("convergence")


def _doubts(program: BilevelProgram, big_m: float | None) -> Iterator[str]:
    """Round-off in a large big-M makes a solver cut off good answers, and nothing disagrees."""
    if big_m and big_m > _SAFE_BIG_M:
        yield f"big_m = {big_m:g} is too large for the solver's tolerances"
    most = np.array([follower.max_quantity for follower in program.followers])
    if (fee := (most * price_scales(program.game)).max()) > _SAFE_BIG_M:
        yield (
            f"max_lease_mwh_per_mw gives the fee a big-M of {fee:,.0f}, too large for the "
            "solver's tolerances"
        )


def _full_program(evaluator: Evaluator) -> BilevelProgram | None:
    """The game itself, if it is small and linear. KKT conditions describe no other follower."""
    game = evaluator.game
    size = len(game.stations) * len(game.scenarios) * game.paths * game.steps * len(game.products)
    if size > FULL_SIZE or len(game.price_names) > _PRICES_AT_ONCE:
        return None
    program = bilevel(evaluator)
    levels = program.leader, *program.followers
    return None if any(level.integer.any() for level in levels) else program
