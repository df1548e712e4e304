"""Strategies by name, and the names and settings of strategies."""

import dataclasses
import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, Field

from hses.declared import Declared, NonNegative, Seed
from hses.errors import InputError, require_known
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.strategies.base import Ending, Strategy
from hses.strategies.bayesian import BayesianSearch
from hses.strategies.cmaes import CmaEs
from hses.strategies.columns import ColumnGeneration, usual_patience
from hses.strategies.differential import DifferentialEvolution
from hses.strategies.exact import Exact, out_of_reach
from hses.strategies.genetic import GeneticSearch
from hses.strategies.grid import GridSearch
from hses.strategies.pao import PaoReformulation
from hses.strategies.random import RandomSearch
from hses.strategies.swarm import ParticleSwarm

_KINDS: dict[str, Any] = {
    kind.name: kind
    for kind in (
        *(Exact, ColumnGeneration, GeneticSearch, DifferentialEvolution, ParticleSwarm, CmaEs),
        *(BayesianSearch, PaoReformulation, GridSearch, RandomSearch),
    )
}


def named_strategy(name: str, seed: int = 0, **settings: Any) -> Strategy:
    """One of our methods. The seed goes to those that take one."""
    require_known("method", name, _KINDS)
    kind = _KINDS[name]
    strategy: Strategy = kind(**settings | ({"seed": seed} if "seed" in kind.model_fields else {}))
    return strategy


def require_strategy(strategy: object) -> Strategy:
    if isinstance(strategy, type) or not isinstance(strategy, Strategy):
        raise InputError(
            "strategy must be an object with a search method, such as hses.Exact() "
            f"(got {strategy!r:.60})"
        )
    return strategy


class _ExactWithinReach(Exact):
    persists: ClassVar[bool] = False


class Automatic(Declared):
    """What `solve` does without a strategy. It ends by itself, and may differ from game to game."""

    seed: Seed = 0
    gap: Annotated[NonNegative, Field(lt=1)] = Exact().gap

    def choice(self, game: Game) -> Strategy:
        """The exact method wherever a proof is expected, and column generation elsewhere."""
        if out_of_reach(game) is None:
            return _ExactWithinReach(gap=self.gap)
        return ColumnGeneration(seed=self.seed, patience=usual_patience(game))

    def search(self, evaluator: Evaluator) -> Ending | None:
        return self.choice(evaluator.game).search(evaluator)


def strategy_name(strategy: Strategy) -> str:
    return str(getattr(strategy, "name", type(strategy).__name__))


def strategy_settings(strategy: Strategy) -> dict[str, Any]:
    """A strategy's fields as JSON data. An object is recorded by the name of its type."""
    if isinstance(strategy, BaseModel):
        fields = type(strategy).model_fields
        names = [name for name, field in fields.items() if not field.exclude]
    elif dataclasses.is_dataclass(strategy):
        names = [field.name for field in dataclasses.fields(strategy)]
    else:
        names = [name for name in getattr(strategy, "__dict__", ()) if not name.startswith("_")]

    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if isinstance(value, float):
            return value if math.isfinite(value) else str(value)
        return value if isinstance(value, int | str | None) else type(value).__name__

    return {name: plain(getattr(strategy, name)) for name in names}
