"""PAO's answers to ever finer copies of a game, each checked by our evaluator."""

from __future__ import annotations

from collections.abc import Iterator

from hses.backends.base import Control
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.model.day import OPERATOR
from hses.model.formulation import Formulation
from hses.strategies.pao.bilevel import Bilevel
from hses.strategies.pao.coarsening import ladder
from hses.strategies.pao.fortuny_amat import solve_bilevel
from hses.strategies.pao.messages import Claim, Request

_AGREEMENT = 1e-6  # as a share of the turnover


def claims(request: Request) -> Iterator[Claim]:
    for game in ladder(request.game):
        yield _claim(game, request)


def _claim(game: Game, request: Request) -> Claim:
    # KKT conditions describe only a linear follower.
    formulation = Formulation(game)
    relaxed = any(formulation.day(n, OPERATOR).exclusive.any() for n in range(len(game.scenarios)))
    with Evaluator(game.replace(cycling_within_step=True), workers=1) as evaluator:
        control = Control()
        bilevel = Bilevel(evaluator, request.bits)
        derived = bilevel.big_m()
        big_m = request.big_m or derived
        solve_bilevel(bilevel.model, big_m, request.solver, control)
        prices, objective = bilevel.prices(), bilevel.objective()
        checked = evaluator.score(prices).objective
    return Claim(
        prices=prices,
        objective=objective,
        checked_objective=checked,
        disagrees=abs(objective - checked) > _AGREEMENT * formulation.turnover,
        big_m=big_m,
        derived_big_m=derived,
        coarsened=game is not request.game,
        relaxed=relaxed,
        steps=game.steps,
        station_days=len(evaluator.followers),
        usage=control.usage,
    )
