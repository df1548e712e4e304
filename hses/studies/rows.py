"""One set of prices as a row of a study's table. docs/studies.md defines the columns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hses.display import price_units
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import price_windows
from hses.results.result import Result
from hses.results.score import Score
from hses.results.tables import yearly_fee_rates
from hses.results.verdict import what_is_known


def described(game: Game, table: pd.DataFrame) -> pd.DataFrame:
    """The table with `attrs` that say what its prices mean, for the figures and for notebooks."""
    table.attrs = {"price_units": price_units(game), "foresight": what_is_known(game)}
    return table


def product_columns(**figures: Mapping[str, float]) -> dict[str, float]:
    """``built_mwh={"daily": 1}`` as ``{"daily_built_mwh": 1}``."""
    return {
        f"{product}_{figure}": value
        for figure, values in figures.items()
        for product, value in values.items()
    }


def lowest_gain(evaluator: Evaluator, score: Score) -> float:
    """Over the stations that earn anything without storage; NaN if none does."""
    base = evaluator.profits_without_storage
    gains = (np.array(list(score.net_profit.values())) - base)[base != 0] / abs(base[base != 0])
    return round(float(gains.min()), 12) + 0.0 if gains.size else math.nan


def mean_leased(game: Game, score: Score) -> dict[str, float]:
    """All stations' leases together, averaged over the year with each window's fee as weight."""
    means = {}
    for product, rate in zip(game.products, yearly_fee_rates(game).tolist(), strict=True):
        quantity = sum(score.lease_quantity[name] for name in price_windows(product))
        means[product.name] = quantity / rate if quantity else 0.0
    return means


def score_row(evaluator: Evaluator, score: Score) -> dict[str, Any]:
    revenue = {name: price * score.lease_quantity[name] for name, price in score.prices.items()}
    return {
        **product_columns(price=score.prices),
        "objective": score.objective,
        "cash_profit": score.cash_profit,
        "lease_revenue": score.lease_revenue,
        "lowest_gain": lowest_gain(evaluator, score),
        "feasible": score.feasible,
        "regret": score.regret,
        **product_columns(
            lease_revenue=revenue,
            max_lease_mwh=score.max_lease_mwh,
            mean_leased_mwh=mean_leased(evaluator.game, score),
            peak_leased_mwh=score.peak_leased_mwh,
            built_mwh=score.built_mwh,
        ),
    }


def score_columns(game: Game) -> list[str]:
    """The keys of `score_row`, for a table in which no search found a price."""
    own = ("max_lease_mwh", "mean_leased_mwh", "peak_leased_mwh", "built_mwh")
    return [
        *(f"{name}_price" for name in game.price_names),
        *("objective", "cash_profit", "lease_revenue", "lowest_gain", "feasible", "regret"),
        *(f"{name}_lease_revenue" for name in game.price_names),
        *(f"{product.name}_{figure}" for figure in own for product in game.products),
    ]


def proof_row(result: Result) -> dict[str, Any]:
    return {"status": result.status, "bound": math.nan if result.bound is None else result.bound}
