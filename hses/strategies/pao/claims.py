"""PAO's answers to ever finer copies of a game, each checked by our evaluator."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hses.backends.base import Control
from hses.errors import SolverError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.model.day import OPERATOR, Player
from hses.model.formulation import Formulation
from hses.strategies.pao.bilevel import Bilevel
from hses.strategies.pao.coarsening import ladder
from hses.strategies.pao.fortuny_amat import SAFE_BIG_M, BigM, solve_bilevel
from hses.strategies.pao.messages import Claim, NoPrice, Request
from hses.strategies.pao.price_grid import lattice, neighbours, price_grid

_AGREEMENT = 1e-6  # as a share of the turnover


def claims(request: Request) -> Iterator[Claim | NoPrice]:
    earlier: list[tuple[float, ...]] = []
    for game in ladder(request.game):
        # KKT conditions describe only a linear follower.
        with Evaluator(game.replace(cycling_within_step=True), workers=1) as evaluator:
            reply = _claim(game, evaluator, request, earlier)
        if isinstance(reply, Claim):
            earlier.append(reply.prices)
        yield reply


def _claim(
    game: Game, evaluator: Evaluator, request: Request, earlier: Sequence[tuple[float, ...]]
) -> Claim | NoPrice:
    formulation, control = Formulation(game), Control()
    grid, coarsened = price_grid(game, request.bits), game is not request.game
    # These come first, so that a faulty extension is named by the evaluator and not by PAO.
    any_allowed = any(score.feasible for score in evaluator.scores(lattice(grid)))
    bilevel = Bilevel(evaluator, grid)
    try:
        big_m = solve_bilevel(bilevel.model, request.big_m, request.solver, control)
    except SolverError:
        if any_allowed:
            raise
        control.usage.add(evaluator.usage)
        return NoPrice(coarsened=coarsened, usage=control.usage)

    prices, objective = bilevel.prices(), bilevel.objective()
    rivals = dict.fromkeys([*neighbours(grid, prices), *lattice(grid), *earlier])
    rivals.pop(prices, None)
    own, *others = evaluator.scores([prices, *rivals])
    control.usage.add(evaluator.usage)
    tolerance = _AGREEMENT * formulation.turnover
    disagrees = abs(objective - own.objective) > tolerance

    doubts = list(_big_m_doubts(evaluator, big_m, given=request.big_m is not None))
    if disagrees:
        doubts.append(
            f"PAO and hses disagree: PAO claims {objective:,.0f} where hses finds "
            f"{own.objective:,.0f}"
        )
    if any_allowed and not own.feasible:
        doubts.append("hses finds that its prices are not allowed")
    if any(other.feasible and other.objective > own.objective + tolerance for other in others):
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
        station_days=len(evaluator.followers),
        usage=control.usage,
    )


def _big_m_doubts(evaluator: Evaluator, big_m: BigM, *, given: bool) -> Iterator[str]:
    """Round-off in a large big-M makes a solver cut off good answers, and nothing disagrees."""
    if given and big_m.used < big_m.needed:
        yield f"big_m = {big_m.used:g} is not proved large enough"
    if big_m.used > SAFE_BIG_M:
        yield f"big_m = {big_m.used:g} is too large for the solver's tolerances"
    followers = evaluator.followers
    if (fee := followers.quantities(followers.limits).max()) > SAFE_BIG_M:
        yield (
            f"max_lease_mwh_per_mw gives the fee a big-M of {fee:,.0f}, too large for the "
            "solver's tolerances"
        )
    if evaluator.game.extensions:
        yield "the rows of an extension are in their own units, which may not suit a big-M"
