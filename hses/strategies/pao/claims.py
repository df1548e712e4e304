"""PAO's answers to ever finer copies of a game, each checked by our evaluator."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, islice

import numpy as np

from hses.backends.base import Control
from hses.errors import SolverError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import nearest_allowed
from hses.model.day import OPERATOR, Player
from hses.model.formulation import Formulation
from hses.strategies.pao.bilevel import TIE_BREAK, Bilevel
from hses.strategies.pao.coarsening import ladder
from hses.strategies.pao.fortuny_amat import SAFE_BIG_M, BigM, solve_bilevel
from hses.strategies.pao.messages import Claim, NoPrice, Request
from hses.strategies.pao.price_grid import (
    Axis,
    lattice,
    neighbours,
    price_grid,
    price_scales,
    refined,
)

_AGREEMENT = 1e-6  # as a share of the turnover
_CUTOFF_ROOM = 1e-4  # likewise; a cutoff close to the optimum makes a first answer hard to find


def claims(request: Request) -> Iterator[Claim | NoPrice]:
    """First on a grid over the whole price ranges, and then on finer ones around the best point.

    Only the game itself is refined, because the cliffs of a copy lie at other prices.
    """
    grid = price_grid(request.game, request.bits)
    earlier: list[tuple[float, ...]] = []
    for game in ladder(request.game):
        with _linear(game) as evaluator:
            reply = _claim(game, evaluator, request, grid, earlier)
        if isinstance(reply, Claim):
            earlier.append(reply.prices)
        yield reply
    if not isinstance(best := reply, Claim):
        return
    for refinement in islice(count(1), request.refinements):
        if (finer := refined(game, grid, best.prices, request.bits)) is None:
            return
        with _linear(game) as evaluator:
            reply = _claim(game, evaluator, request, grid := finer, refinement=refinement)
        if isinstance(reply, Claim) and reply.checked_objective > best.checked_objective:
            best = reply
        yield reply


def _linear(game: Game) -> Evaluator:
    """KKT conditions describe only a linear follower."""
    return Evaluator(game.replace(cycling_within_step=True), workers=1)


def _claim(
    game: Game,
    evaluator: Evaluator,
    request: Request,
    grid: Sequence[Axis],
    earlier: Sequence[tuple[float, ...]] = (),
    refinement: int = 0,
) -> Claim | NoPrice:
    formulation, control = Formulation(game), Control()
    coarsened = game is not request.game
    # These come first, so that a faulty extension is named by the evaluator and not by PAO.
    known = [score.objective for score in evaluator.scores(lattice(grid)) if score.feasible]
    # The grid's optimum earns at least what any of its points does, and saying so saves time.
    cutoff = max(known) - _CUTOFF_ROOM * formulation.turnover if known else None
    try:
        bilevel, big_m = _solved(evaluator, request, grid, cutoff, control)
    except SolverError:
        if known:
            raise
        control.usage.add(evaluator.usage)
        return NoPrice(coarsened=coarsened, usage=control.usage)

    prices, objective = bilevel.prices(), bilevel.objective()
    rivals = dict.fromkeys([*neighbours(grid, prices), *lattice(grid), *earlier])
    rivals.pop(prices, None)
    own, *others = evaluator.scores([prices, *rivals])
    tolerance = _AGREEMENT * formulation.turnover
    better = [s for s in others if s.feasible and s.objective > own.objective + tolerance]
    if refinement:
        # PAO's stations see slightly higher prices. On a fine grid that often puts the best point
        # past a cliff, so a rival counts only if it still earns more at those prices.
        raised = (np.add([*s.prices.values()], 2 * TIE_BREAK * price_scales(game)) for s in better)
        seen = evaluator.scores([nearest_allowed(game, row) for row in raised])
        better = [s for s in seen if s.feasible and s.objective > own.objective + tolerance]
    control.usage.add(evaluator.usage)
    disagrees = abs(objective - own.objective) > tolerance

    doubts = list(_big_m_doubts(evaluator, big_m, given=request.big_m is not None))
    if disagrees:
        doubts.append(
            f"PAO and hses disagree: PAO claims {objective:,.0f} where hses finds "
            f"{own.objective:,.0f}"
        )
    if known and not own.feasible:
        doubts.append("hses finds that its prices are not allowed")
    if better:
        doubts.append("another point of its grid earns more")
    players = OPERATOR, Player(0, leases=True)
    days = (formulation.day(n, player) for n in range(len(game.scenarios)) for player in players)
    return Claim(
        prices=prices,
        objective=objective,
        checked_objective=own.objective,
        disagrees=disagrees,
        doubts=tuple(doubts),
        rivals=tuple(rivals),
        big_m=big_m.used,
        coarsened=coarsened,
        relaxed=any(day.exclusive.any() for day in days),
        steps=game.steps,
        station_days=evaluator.followers.station_days,
        paths=game.paths,
        ranges=tuple((axis.values[0], axis.values[-1]) for axis in grid),
        refinement=refinement,
        usage=control.usage,
    )


def _solved(
    evaluator: Evaluator,
    request: Request,
    grid: Sequence[Axis],
    cutoff: float | None,
    control: Control,
) -> tuple[Bilevel, BigM]:
    """If PAO finds nothing above the cutoff, it answers without one, and the checks judge that."""
    if cutoff is not None:
        bilevel = Bilevel(evaluator, grid)
        bilevel.require(cutoff)
        with suppress(SolverError):
            return bilevel, solve_bilevel(bilevel.model, request.big_m, request.solver, control)
    bilevel = Bilevel(evaluator, grid)
    return bilevel, solve_bilevel(bilevel.model, request.big_m, request.solver, control)


def _big_m_doubts(evaluator: Evaluator, big_m: BigM, *, given: bool) -> Iterator[str]:
    """Round-off in a large big-M makes a solver cut off good answers, and nothing disagrees."""
    if given and big_m.used < big_m.needed:
        yield f"big_m = {big_m.used:g} is not proved large enough"
    if big_m.used > SAFE_BIG_M:
        yield f"big_m = {big_m.used:g} is too large for the solver's tolerances"
    followers = evaluator.followers
    most = followers.quantities(followers.limits) * price_scales(evaluator.game)
    if (fee := most.max()) > SAFE_BIG_M:
        yield (
            f"max_lease_mwh_per_mw gives the fee a big-M of {fee:,.0f}, too large for the "
            "solver's tolerances"
        )
    if evaluator.game.extensions:
        yield "the rows of an extension are in their own units, which may not suit a big-M"
