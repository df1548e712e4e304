"""The games that PAO refuses."""

from __future__ import annotations

import itertools

import pyomo.core as pyo

from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.model.day import OPERATOR, Player
from hses.model.extensions import extensions_of, own_variables
from hses.model.formulation import Formulation
from hses.model.settlements import settlement_of


def require_in_scope(evaluator: Evaluator) -> None:
    if not settlement_of(evaluator.game).pools_output:
        cause = "under delivery it would settle the stations' ties in the operator's favour"
    elif name := _integer_variable(evaluator):
        cause = f"it takes only linear extensions, and the variable {name} is an integer"
    else:
        return
    raise InputError(f"PAO does not apply: {cause}. Use another method")


def _integer_variable(evaluator: Evaluator) -> str | None:
    game, formulation = evaluator.game, Formulation(evaluator.game)
    everyone = [OPERATOR, *(Player(s, leases=True) for s in range(len(game.stations)))]
    players = [player for player in everyone if extensions_of(game, player.station)]
    for scenario, player in itertools.product(range(len(game.scenarios)), players):
        if not evaluator.seconds_left:
            break
        block, day = pyo.ConcreteModel(), formulation.day(scenario, player)
        formulation.add_day(block, day, formulation.output_bounds(day))
        for name, variable in itertools.chain(*map(own_variables, block.dispatches)):
            if variable.is_integer() and not variable.fixed:
                return name
    return None
