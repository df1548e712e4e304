"""Alternatives to leasing all products: one alone, no leasing, and building one's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hses.arrays import Array
from hses.evaluation.ledger import by_product, settle
from hses.evaluation.sizing import Sizing
from hses.evaluation.stages import Stages
from hses.game import Product
from hses.model import operator
from hses.model.day import yearly_units
from hses.results.outcome import Outcome
from hses.studies.study import Study

_NOTHING = 1e-13  # MWh per MW; a build limit must be positive, and solvers take this for zero


class Owned(NamedTuple):
    """A year's accounts of batteries that their owner trades with."""

    built_mwh: Mapping[str, float]
    market_revenue: float
    penalty: float
    investment: float
    maintenance: float

    @property
    def profit(self) -> float:
        return self.market_revenue - self.penalty - self.investment - self.maintenance


def without_leasing(stages: Stages, built_mwh: Array) -> Owned:
    """The operator trades the batteries alone: no station's output, no fees, no payments."""
    nothing = np.zeros((len(stages.game.scenarios), stages.game.steps))
    return _trade(stages, stages.new_sizing(pooled=nothing), built_mwh)


def own_storage(stages: Stages, station: int) -> Owned:
    """A station builds its best mix of the batteries, once for all scenarios."""
    sizing = stages.new_sizing(owner=station)
    return _trade(stages, sizing, sizing.plan(np.zeros(len(stages.game.products))).built_mwh)


def at_size(study: Study, hybrid: Outcome, product: Product) -> Outcome | None:
    """One product alone, at its price and built size in `hybrid`. None if the time runs out.

    No lease may exceed that size, as (28) and (29) require.
    """
    price, size = hybrid.prices[product.name], hybrid.operator.built_mwh[product.name]
    limit = max(size, _NOTHING * min(station.capacity_mw for station in study.game.stations))
    game = study.game.replace(products=[product.replace(max_build_mwh=limit)])
    with study.sibling(game) as evaluator, study.limited(evaluator):
        stages, built = evaluator._stages, np.array([size])
        followers, bare = stages.followers, study.evaluator._stages.followers
        [answers] = followers.respond(np.array([[price]]), "final")
        return settle(
            game,
            [price],
            leasing=[[answers[j] for j in day] for day in followers.index],
            without_storage=[[bare.without_storage[j] for j in day] for day in bare.index],
            trading=stages.new_sizing(pooled=followers.pooled(answers)).trade(built),
            built_mwh=built,
            solver=evaluator.solver,
        )
    return None


def _trade(stages: Stages, sizing: Sizing, built_mwh: Array) -> Owned:
    game, days = stages.game, sizing.trade(built_mwh)
    money = yearly_units(game) * operator.unit_mw(game)
    penalty = float(money @ [day.penalty for day in days])
    sizes = list(zip(game.products, built_mwh.tolist(), strict=True))
    return Owned(
        built_mwh=by_product(game, built_mwh.tolist()),
        market_revenue=float(money @ [day.income for day in days]) + penalty,
        penalty=penalty,
        investment=sum(operator.annuity(game, product, size) for product, size in sizes),
        maintenance=sum(operator.maintenance(product, size) for product, size in sizes),
    )
